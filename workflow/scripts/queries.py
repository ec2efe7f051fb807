import checkout

from esdg.benchmark.repetitions import QueryFiles, write_first
from esdg.graphs.storage import NetworkFile
from esdg.pipeline.jobs import job

with job(snakemake):
    stops, given = NetworkFile(snakemake.input.network).facts["stops"], next(iter(snakemake.input.given), None)
    write_first(QueryFiles(**snakemake.output), stops, snakemake.params.query_count, snakemake.params.seed, given)
