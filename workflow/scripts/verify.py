import checkout

from esdg.benchmark.checks.referee import verify_timings
from esdg.pipeline.jobs import job
from esdg.timetable.contents import FileContents

with job(snakemake):
    contents = FileContents(snakemake.input.network)
    verify_timings(snakemake.input.timings, contents, snakemake.params.causes, snakemake.output.measurements)
