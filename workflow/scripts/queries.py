import checkout

from esdg.benchmark.harness.tracks import QueryFiles, read_given, write_first
from esdg.pipeline.jobs import job
from esdg.timetable.contents import FileContents

with job(snakemake):
    params = snakemake.params
    contents = FileContents(snakemake.input.network)
    given = read_given(params.given, FileContents(snakemake.input.numbering), contents) if params.given else None
    files = QueryFiles(**snakemake.output)
    write_first(files, contents.stop_count, params.query_count, params.seed, given, contents.about["span"])
