"""The calls at which one can board at each stop, and the search for a vehicle there, for RAPTOR and Dijkstra."""

import numpy as np
from numba import int64

from esdg.algorithms.rider.patterns import Patterns
from esdg.support.arrays import Array, Indexes, group_offsets, owners, sort_rows
from esdg.support.jit import index, inner
from esdg.support.machine import pick

_BOARDING = np.dtype([("pattern", "u4"), ("call", "u4"), ("last_departure", "i4")])


def boardings_by_stop(patterns: Patterns, stops: int) -> tuple[Indexes, Array]:
    """Return where each stop's boardings start, and the boardings."""
    stop, call = sort_rows(patterns.stop[patterns.boards], np.flatnonzero(patterns.boards))
    boardings = np.empty(len(call), _BOARDING)
    boardings["pattern"], boardings["call"] = owners(patterns.first_call)[call], call
    boardings["last_departure"] = patterns.leaves(patterns.first_vehicle[boardings["pattern"] + 1] - 1, call)
    return group_offsets(stop, stops), boardings


@inner
def leaves(patterns: Patterns, vehicle: int, call: int) -> int:
    return patterns.start[index(vehicle)] + patterns.departure[index(patterns.pace[index(vehicle)] + int64(call))]


@inner
def arrives(patterns: Patterns, vehicle: int, call: int) -> int:
    return patterns.start[index(vehicle)] + patterns.arrival[index(patterns.pace[index(vehicle)] + int64(call))]


@inner
def earliest_vehicle(patterns: Patterns, call: int, time: int, first: int, end: int) -> int:
    """Return the first that leaves no earlier than `time`. The one before `end` does, and is often the answer."""
    if end - 1 == first or leaves(patterns, end - 2, call) < time:
        return end - 1
    count = end - 1 - first
    while count > 1:
        first = pick(leaves(patterns, first + (count >> 1) - 1, call) < time, first + (count >> 1), first)
        count -= count >> 1
    return first
