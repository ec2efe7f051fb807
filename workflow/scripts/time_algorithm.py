from pathlib import Path

import checkout

from esdg.benchmark.repetitions import QueryFiles
from esdg.pipeline.jobs import job
from esdg.pipeline.timing import time_algorithm

with job(snakemake, alone=True):
    files = snakemake.input
    queries = QueryFiles(files.paper, files.daytime, files.drawing)
    time_algorithm(files.network, queries, dict(snakemake.params.items()), Path(snakemake.output.timed))
