import checkout

from esdg.benchmark.repetitions import QueryFiles, write_first
from esdg.graphs.storage import NetworkFile
from esdg.pipeline.jobs import job

with job(snakemake):
    stops, params = NetworkFile(snakemake.input.network).facts["stops"], snakemake.params
    write_first(QueryFiles(**snakemake.output), stops, params.query_count, params.seed, params.given)
