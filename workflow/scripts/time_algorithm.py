from pathlib import Path

import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.timing import time_algorithm

with job(snakemake, alone=True):
    params = dict(snakemake.params.items())
    time_algorithm(params, snakemake.config.get("timeout_seconds"), Path(snakemake.output.timed))
