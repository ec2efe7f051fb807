"""Inputs for the calls that the tools time."""

from pathlib import Path

import numpy as np

from esdg.support.times import DAY
from esdg.timetable.contents import FileContents


def stops_of_the_day(network: Path) -> list[str]:
    """Return the ids of the stops with a hop before midnight, which a release that holds no night serves too."""
    contents = FileContents(network)
    hops = contents.connections
    by_day = hops.departure < DAY
    return sorted(contents.stops["stop_id"][stop] for stop in np.union1d(hops.origin[by_day], hops.destination[by_day]))
