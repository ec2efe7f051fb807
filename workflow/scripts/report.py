from pathlib import Path

import checkout

from esdg.pipeline.jobs import job
from esdg.report.output import write_report
from esdg.report.study import Entry

with job(snakemake):
    entries = [Entry(**fields) for fields in snakemake.params.cities]
    write_report(Path(snakemake.output.page).parent, entries, snakemake.params.references, snakemake.threads)
