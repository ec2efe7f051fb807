from pathlib import Path

import checkout

from esdg.benchmark.city_facts import record_facts
from esdg.benchmark.harness.tracks import Track
from esdg.pipeline.jobs import job

with job(snakemake):
    track = Track.of(Path(snakemake.output.survey).parent, "paper")
    causes = snakemake.params.causes | {"inputs": track.digest()}
    record_facts(track, snakemake.input.record, causes, snakemake.output.survey, snakemake.threads)
