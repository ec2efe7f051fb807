import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.reading import Options, write_stream

with job(snakemake) as say:
    write_stream(snakemake.input.feed, Options(**snakemake.params.reading), snakemake.output.stream, say)
