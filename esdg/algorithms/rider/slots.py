"""Slots: a numbering of the stops in which most walks from one lead into a few blocks, each as wide as a vector."""

import numpy as np

from esdg.support.arrays import NONE, Indexes
from esdg.support.jit import compiled

BLOCK = 8


@compiled
def assign_slots(first_path: Indexes, neighbour: Indexes) -> Indexes:
    """Return each stop's slot. A block grows by the stop that has the largest share of its walks inside it."""
    stops = len(first_path) - 1
    slot, near = np.full(stops, NONE, np.uint32), np.empty(stops, np.uint32)
    inside, taken = np.zeros(stops, np.int64), np.zeros(stops, np.int64)
    count = lowest = 0
    for number in range(stops):
        while slot[lowest] != NONE:
            lowest += 1
        chosen, best = lowest, 0.0
        for stop in near[:count]:
            share = inside[stop] / (max(first_path[stop + 1] - first_path[stop] - taken[stop], 0) + 1)
            if slot[stop] == NONE and share > best:
                chosen, best = stop, share
        slot[chosen] = number
        if number % BLOCK == 0:
            for stop in near[:count]:
                inside[stop] = 0
            count = 0
        for stop in neighbour[first_path[chosen] : first_path[chosen + 1]]:
            if not inside[stop]:
                near[count], count = stop, count + 1
            inside[stop] += 1
            taken[stop] += 1
    return slot
