import checkout

from esdg.algorithms.built import BuiltNetwork
from esdg.benchmark.entrants import Entrant
from esdg.benchmark.measuring import Effort, record_timings
from esdg.benchmark.repetitions import QueryFiles
from esdg.pipeline.jobs import job

with job(snakemake, alone=True):
    files = snakemake.input
    record_timings(
        entrant=Entrant(**snakemake.params.entrant),
        built=BuiltNetwork.open(files.network),
        queries=QueryFiles(files.paper, files.daytime, files.drawing),
        effort=Effort(**snakemake.params.effort),
        path=snakemake.output.timed,
    )
