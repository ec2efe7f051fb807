import checkout

from esdg.benchmark.preprocessing import record_preprocessing
from esdg.pipeline.jobs import job
from esdg.routing.instance import Instance
from esdg.timetable.contents import FileContents

with job(snakemake, alone=True):
    record_preprocessing(Instance.of(FileContents(snakemake.input.network)), snakemake.output.seconds)
