import checkout

from esdg.pipeline.jobs import job
from esdg.routing.paper.graphs import write_csr
from esdg.timetable.contents import FileContents

with job(snakemake):
    write_csr(FileContents(snakemake.input.network), snakemake.output.graph)
