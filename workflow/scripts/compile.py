import checkout

from esdg.benchmark.compiling import compile_algorithms
from esdg.pipeline.jobs import job

with job(snakemake):
    compile_algorithms(snakemake.params.algorithms)
