from pathlib import Path

import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.sources import fetch

with job(snakemake) as say:
    file, record = map(Path, snakemake.output)
    fetch(snakemake.params.origin, snakemake.config["download"], file, record, say)
