from pathlib import Path

import checkout

from esdg.pipeline.freezing import freeze_city
from esdg.pipeline.jobs import job

with job(snakemake):
    params = dict(snakemake.params.items())
    measurements = Path(snakemake.input.measurements)
    freeze_city(measurements, params, snakemake.config.get("timeout_seconds"), Path(snakemake.output.folder))
