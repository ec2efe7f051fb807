"""Finding service that a feed describes more than once."""

import numpy as np
import pandas as pd

from esdg.feeds.gtfs.repair import Calls
from esdg.feeds.gtfs.vehicles import Periods
from esdg.support.arrays import Array, offsets, ranges

_MOST_VEHICLES = 10_000_000
"""How many are compared. A feed's size is not yet checked, so beyond this only the start of each period counts."""


def repeated(calls: Calls, periods: Periods, group: Array) -> Array:
    """Return, per period, whether it repeats another of its `group`. The original is not marked.

    A frequency period repeats others with the same stops if most of its vehicles leave at the very times of theirs.
    A trip that runs once repeats one with the same stops and times.

    Trips are first compared by their ends, and only those that agree have all their calls read.
    """
    begin, end = calls.first[periods.trip], calls.first[periods.trip + 1] - 1
    once, start = periods.headway == 0, calls.departure[begin] + periods.shift
    outline = _hashed(group, once, calls.stop[begin], calls.stop[end], start * once, calls.arrival[end] * once)
    rows = np.flatnonzero(pd.Index(outline).duplicated(keep=False))
    rows = rows[np.lexsort((start[rows], -periods.vehicles[rows]))]  # of two, the longer period is the original
    found = np.zeros(len(group), bool)
    if len(rows):
        alike = periods.take(rows)
        key = _hashed(outline[rows], _fingerprints(calls, alike.trip, once[rows]))
        vehicles = np.minimum(alike.vehicles, 1 + _MOST_VEHICLES // len(rows))
        period = np.repeat(np.arange(len(rows)), vehicles)
        leaves = start[rows][period] + ranges(np.zeros_like(vehicles), vehicles) * alike.headway[period]
        found[rows] = 2 * np.bincount(period, pd.Index(_hashed(key[period], leaves)).duplicated()) > vehicles
    return found


def _fingerprints(calls: Calls, trips: Array, timed: Array) -> Array:
    """Return a hash of each trip's stops in order, and of its times too where `timed`."""
    sizes = np.diff(calls.first)[trips]
    rows, timed = ranges(calls.first[trips], sizes), np.repeat(timed, sizes)
    position = rows - np.repeat(calls.first[trips], sizes)
    each = _hashed(position, calls.stop[rows], calls.arrival[rows] * timed, calls.departure[rows] * timed)
    return np.add.reduceat(each, offsets(sizes)[:-1])


def _hashed(*columns: Array) -> Array:
    """Return 64 bits a row, which differ where the rows do but for a negligible chance."""
    return pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns)), copy=False), index=False).to_numpy()
