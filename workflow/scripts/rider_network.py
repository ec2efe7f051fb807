import checkout

from esdg.pipeline.jobs import job
from esdg.pipeline.reading import ReadingOptions, riders_day
from esdg.routing.instance import NetworkInstance
from esdg.routing.saving import save_network
from esdg.timetable.contents import FileContents

with job(snakemake):
    has_calendar = bool(FileContents(snakemake.input.network).about["service_dates"])
    options = ReadingOptions(**snakemake.params.reading)
    day = riders_day(snakemake.input.feed, options, has_calendar, snakemake.params.walk)
    save_network(NetworkInstance(day), snakemake.output.network)
