import gc

import checkout

from esdg.benchmark.compiling import compile_algorithms
from esdg.pipeline.jobs import job

with job(snakemake):
    gc.disable()  # the compiler makes millions of objects, and the process ends soon
    compile_algorithms(snakemake.params.algorithms)
