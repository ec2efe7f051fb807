import checkout

from esdg.algorithms.paper.graphs import write_csr
from esdg.pipeline.jobs import job
from esdg.timetable.contents import FileContents

with job(snakemake):
    write_csr(FileContents(snakemake.input.network), snakemake.output.graph)
