from pathlib import Path

import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.verifying import verify_city

with job(snakemake):
    params = dict(snakemake.params.items())
    output = Path(snakemake.output.measurements)
    verify_city(snakemake.input.timings, params, snakemake.config.get("timeout_seconds"), output)
