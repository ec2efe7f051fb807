import checkout

from esdg.benchmark.city_facts import record_facts
from esdg.benchmark.repetitions import QueryFiles
from esdg.pipeline.jobs import job
from esdg.timetable.contents import FileContents

with job(snakemake):
    files = snakemake.input
    queries = QueryFiles(files.paper, files.daytime, files.drawing)
    record_facts(FileContents(files.network), queries, files.record, snakemake.params.causes, snakemake.output.survey)
