from pathlib import Path

import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.sources import fetch

with job(snakemake) as say:
    fetch(snakemake.params.origin, snakemake.config["download"], *map(Path, snakemake.output), say)
