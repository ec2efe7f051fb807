import checkout

from esdg.algorithms.instance import NetworkInstance
from esdg.benchmark.preprocessing import record_preprocessing
from esdg.pipeline.jobs import job
from esdg.timetable.contents import FileContents

with job(snakemake, alone=True):
    record_preprocessing(NetworkInstance(FileContents(snakemake.input.network)), snakemake.output.seconds)
