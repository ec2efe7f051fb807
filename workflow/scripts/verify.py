import checkout

from esdg.algorithms.built import BuiltNetwork
from esdg.benchmark.checks.referee import verify_timings
from esdg.pipeline.jobs import job

with job(snakemake):
    built = BuiltNetwork.open(snakemake.input.network)
    verify_timings(snakemake.input.timings, built, snakemake.params.causes, snakemake.output.measurements)
