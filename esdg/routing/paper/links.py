"""Pruning: the connections worth riding, grouped by link.

A link is a pair of stops. A connection is dominated when its link has another that leaves no
earlier and arrives no later. The others are the nodes of every graph here; along a link both
their departures and their arrivals rise strictly.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support.arrays import Array, Indexes, Times, below, group_offsets, is_offsets, owners, sort_rows
from esdg.support.jit import compiled, index, inner
from esdg.support.machine import pick
from esdg.timetable.connections import Connections


class Links(NamedTuple):
    first_link: Indexes
    """Per stop: where the links that leave it start."""
    destination: Indexes
    """Per link."""
    first_node: Indexes
    """Per link: where its nodes start."""
    departure: Times
    arrival: Times

    def connections(self) -> Connections:
        link = owners(self.first_node)
        return Connections(owners(self.first_link)[link], self.destination[link], self.departure, self.arrival)

    def is_safe(self, stops: int) -> bool:
        return (
            is_offsets(self.first_link, stops, len(self.destination))
            and below(self.destination, stops)
            and is_offsets(self.first_node, len(self.destination), len(self.departure), filled=True)
            and len(self.arrival) == len(self.departure)
        )


def prune(connections: Connections, stops: int) -> Links:
    origin, destination, departure, arrival = connections
    origin, destination, departure, duration = sort_rows(origin, destination, departure, arrival - departure)
    first_row, first_node = _keep_undominated(origin, destination, departure, duration)
    nodes = first_node[-1]
    return Links(
        group_offsets(origin[first_row], stops),
        destination[first_row],
        first_node,
        departure[:nodes].copy(),
        duration[:nodes].copy(),
    )


@compiled
def _keep_undominated(origin: Indexes, destination: Indexes, departure: Times, times: Times) -> tuple[Array, Array]:
    """Move the nodes to the front, turning `times` from durations into arrivals. Return each link's start."""
    first_row, first_node = np.empty(len(origin), np.uint32), np.empty(len(origin) + 1, np.uint32)
    links = kept = floor = 0
    for row in range(len(origin)):
        leaves, arrives = departure[row], departure[row] + times[row]
        if row == 0 or origin[row] != origin[row - 1] or destination[row] != destination[row - 1]:
            first_row[links], first_node[links] = row, kept
            links, floor = links + 1, kept
        elif leaves == departure[index(kept - 1)]:
            continue
        while kept > floor and times[index(kept - 1)] >= arrives:
            kept -= 1
        departure[index(kept)], times[index(kept)] = leaves, arrives
        kept += 1
    first_node[links] = kept
    return first_row[:links], first_node[: links + 1].copy()


@inner
def first_from(times: Times, begin: int, end: int, time: int) -> int:
    """Return the first position in begin..end whose time is not before `time`, or `end`."""
    low, size = int64(begin), int64(end) - int64(begin)
    while size > 1:  # no branch depends on the data
        half = size >> 1
        low = pick(times[index(low + half - 1)] < time, low + half, low)
        size -= half
    return low + (size > 0 and times[index(low)] < time)
