from pathlib import Path

import checkout

from esdg.feeds.edge_files import read_edges
from esdg.feeds.limits import MOST_ROWS, Limits
from esdg.feeds.text import Reading
from esdg.pipeline.jobs import job
from esdg.routing.instance import NetworkInstance
from esdg.routing.saving import save_network
from esdg.timetable.contents import MemoryContents

with job(snakemake):
    timetable = read_edges(Path(snakemake.input.stream), Reading(Limits(max_connections=MOST_ROWS)))
    save_network(NetworkInstance(MemoryContents(timetable)), snakemake.output.network)
