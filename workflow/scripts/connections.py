import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.reading import ReadingOptions, write_stream

with job(snakemake) as say:
    options = ReadingOptions(**snakemake.params.reading)
    write_stream(snakemake.input.feed, options, snakemake.output.stream, say)
