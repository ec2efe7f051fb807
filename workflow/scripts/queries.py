import checkout

from esdg.benchmark.repetitions import QueryFiles, write_first
from esdg.pipeline.jobs import job
from esdg.timetable.network_file import NetworkFile

with job(snakemake):
    facts, params = NetworkFile(snakemake.input.network).facts, snakemake.params
    files = QueryFiles(**snakemake.output)
    write_first(files, facts["stops"], params.query_count, params.seed, params.given, facts.get("span"))
