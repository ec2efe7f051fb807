"""Pruning: the connections worth riding, grouped by link.

A link is a pair of stops. A connection is dominated when its link has another that leaves no
earlier and arrives no later. The others are the nodes of every graph here; along a link both
their departures and their arrivals rise strictly.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support.arrays import Array, Indexes, Times, all_below, group_offsets, is_offsets, owners, sort_rows
from esdg.support.jit import compiled, index, inner
from esdg.support.machine import pick
from esdg.timetable.connections import Connections


class Links(NamedTuple):
    """The nodes, grouped by link, with the links in order of their first stop and then of their last."""

    first_link: Indexes
    """Per stop: where the links that leave it start."""
    destination: Indexes
    """Per link: the stop at which it arrives."""
    first_node: Indexes
    """Per link: where its nodes start."""
    departure: Times
    """Per node: when it leaves."""
    arrival: Times
    """Per node: when it arrives."""

    def connections(self) -> Connections:
        """Return the nodes as plain connections."""
        link = owners(self.first_node)
        return Connections(owners(self.first_link)[link], self.destination[link], self.departure, self.arrival)

    def is_safe(self, stops: int) -> bool:
        """Return whether the arrays fit together and fit `stops` stops, so that no kernel reads out of bounds."""
        return (
            is_offsets(self.first_link, stops, len(self.destination))
            and all_below(self.destination, stops)
            and is_offsets(self.first_node, len(self.destination), len(self.departure), filled=True)
            and len(self.arrival) == len(self.departure)
        )


def prune(connections: Connections, stops: int) -> Links:
    """Return the undominated connections, grouped by link."""
    origin, destination, departure, arrival = connections
    # Durations need fewer bits than arrivals, so the rows are more likely to sort as single words.
    origin, destination, departure, times = sort_rows(origin, destination, departure, arrival - departure)
    first_row, first_node = _keep_undominated(origin, destination, departure, times)
    nodes = first_node[-1]
    return Links(
        group_offsets(origin[first_row], stops),
        destination[first_row],
        first_node,
        departure[:nodes].copy(),
        times[:nodes].copy(),
    )


@compiled
def _keep_undominated(origin: Indexes, destination: Indexes, departure: Times, times: Times) -> tuple[Array, Array]:
    """Move the undominated rows to the front of `departure` and `times`, turning `times` from durations into arrivals.

    Return where each link starts among the sorted rows, and where it starts among the kept ones.
    """
    first_row = np.empty(len(origin), np.uint32)
    first_node = np.empty(len(origin) + 1, np.uint32)
    links = kept = link_start = 0
    for row in range(len(origin)):
        leaves = departure[row]
        arrives = leaves + times[row]
        if row == 0 or origin[row] != origin[row - 1] or destination[row] != destination[row - 1]:
            first_row[links] = row
            first_node[links] = kept
            links += 1
            link_start = kept
        elif leaves == departure[index(kept - 1)]:
            continue
        while kept > link_start and times[index(kept - 1)] >= arrives:
            kept -= 1
        departure[index(kept)] = leaves
        times[index(kept)] = arrives
        kept += 1
    first_node[links] = kept
    return first_row[:links], first_node[: links + 1].copy()


@inner
def first_from(times: Times, begin: int, end: int, time: int) -> int:
    """Return the first position in begin..end whose time is not before `time`, or else `end`, by binary search."""
    low = int64(begin)
    size = int64(end) - low
    while size > 1:  # no branch depends on the data
        half = size >> 1
        low = pick(times[index(low + half - 1)] < time, low + half, low)
        size -= half
    return low + (size > 0 and times[index(low)] < time)
