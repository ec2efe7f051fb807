"""Onward arrivals: from any node, those along the rest of its corridor, side by side in memory.

Most sources lie inside a corridor. Following a vehicle from link to link would cost a cache miss a stop.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.contracted.boards import place_boards
from esdg.algorithms.contracted.corridors import Corridors
from esdg.algorithms.contracted.instants import Instants
from esdg.algorithms.paper.links import Links
from esdg.support.arrays import NONE, Indexes
from esdg.support.checks import below, check_size
from esdg.support.jit import compiled


class OnwardArrivals(NamedTuple):
    start: Indexes
    """Per node: where its own arrival lies in `arrivals`."""
    arrivals: Indexes
    """Rows of arrivals, each followed by the board that it catches. NONE ends a row early, or stands for no board."""

    def is_safe(self, corridors: Corridors, nodes: int) -> bool:
        return len(self.start) == nodes and below(self.start, len(self.arrivals) - _longest(corridors))


def _longest(corridors: Corridors) -> int:
    return int(np.diff(corridors.first_step).max(initial=0))


def build_onward_arrivals(links: Links, corridors: Corridors, caught: Indexes, instants: Instants) -> OnwardArrivals:
    boards = np.append(place_boards(corridors, instants)[0], np.uint32(NONE))
    board = boards[np.minimum(instants.after_node, len(boards) - 1)]
    size = room_for_arrivals(links, corridors, caught)
    onward = OnwardArrivals(np.zeros(len(caught), np.uint32), np.full(size, NONE, np.uint32))
    _lay(links, corridors, caught, board, onward)
    return onward


def room_for_arrivals(links: Links, corridors: Corridors, caught: Indexes, bytes_each: int = 4) -> int:
    """Return the size of the rows, or refuse it. It bounds that of the paces too."""
    size = count_arrivals(links, corridors, caught) + _longest(corridors) + 1
    what = f"arrivals along corridors, as many trips feed a line of {_longest(corridors):,} stops"
    check_size(size, what, bytes_each)
    return size


@compiled
def count_arrivals(links: Links, corridors: Corridors, caught: Indexes) -> int:
    """A row starts at each node that no other catches. Many can run on through the same nodes."""
    length, is_caught, size = np.full(len(caught), 2, np.uint32), np.zeros(len(caught), np.bool_), 0
    for link in corridors.link[::-1]:
        for node in range(links.first_node[link], links.first_node[link + 1]):
            if caught[node] != NONE:
                length[node] = length[caught[node]] + 1
                size -= int64(length[caught[node]]) * (not is_caught[caught[node]])
                is_caught[caught[node]] = True
            size += int64(length[node])
    return size


@compiled
def _lay(links: Links, corridors: Corridors, caught: Indexes, board: Indexes, onward: OnwardArrivals) -> None:
    """Lay a row from each node that is on none yet."""
    covered, size = np.zeros(len(caught), np.bool_), 0
    for link in corridors.link:
        for first in range(int64(links.first_node[link]), int64(links.first_node[link + 1])):
            if covered[first]:
                continue
            node = last = first
            while node != NONE:
                onward.start[node], onward.arrivals[size] = size, links.arrival[node]
                covered[node], last, node, size = True, node, int64(caught[node]), size + 1
            onward.arrivals[size] = board[last]
            size += 1
