from pathlib import Path

import checkout

from esdg.benchmark.report.output import write_report
from esdg.benchmark.report.study import CityEntry
from esdg.pipeline.jobs import job

with job(snakemake):
    entries = [CityEntry(**fields) for fields in snakemake.params.cities]
    write_report(Path(snakemake.output.page).parent, entries, snakemake.params.references, snakemake.threads)
