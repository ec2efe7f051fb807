from pathlib import Path

import checkout

from esdg.algorithms.built import BuiltNetwork
from esdg.feeds.edges import read_edges
from esdg.feeds.limits import MOST_ROWS, Limits
from esdg.feeds.text import Reading
from esdg.pipeline.jobs import job
from esdg.support import defaults
from esdg.timetable.changes import Changes

with job(snakemake):
    timetable = read_edges(Path(snakemake.input.stream), Reading(Limits(max_connections=MOST_ROWS)))
    walk = snakemake.params.walk
    changes = None if walk is None else Changes(float(walk), defaults.WALK_SPEED, defaults.CHANGE_TIME)
    BuiltNetwork(timetable, changes).save(snakemake.output.network)
