import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.stream import write_stream

with job(snakemake) as say:
    params = snakemake.params
    reading = params.date, params.strict, params.frequencies, params.encoding, params.limits
    write_stream(snakemake.input.feed, snakemake.output.stream, *reading, say)
