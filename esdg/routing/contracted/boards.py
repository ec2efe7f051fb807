"""Departure boards: the layout that the EAT search works on.

This is the ESDG of the passages, with two changes. Passages that catch the same instant share one list
of successors, a board. And a board holds its successors' data in place of their numbers, so that
settling a junction reads one stretch of memory. A component's boards lie in time order, so of two
boards the earlier has the lower position, and a search works within a window that slides along.

Onward arrivals: from any node, those along the rest of its corridor, side by side in memory.

Most sources lie inside a corridor. Following a vehicle from link to link would cost a cache miss a stop.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.passages import Instants, Paces, Passages
from esdg.routing.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, below, check_size, column_maxima, is_offsets, owners, stable_order
from esdg.support.jit import compiled

ENTRY = np.dtype([("board", "u4"), ("junction", "u4"), ("arrival", "i4"), ("pace", "u4")], align=True)
"""A corridor's next passage: the board that it catches and at which junction, its first arrival, and its pace.

Where it catches nothing, the board is entry 0, which starts none, and the junction is the dead end.
"""


class Boards(NamedTuple):
    first_entry: Indexes
    """Per component."""
    entries: Array
    """A board has an ENTRY for each corridor that leaves its junction. Padded by the largest board."""

    def is_safe(self, corridors: Corridors, paces: Paces) -> bool:
        room = len(self.entries) - largest_board(corridors)
        board, junction, _, pace = column_maxima(self.entries.view(np.uint32).reshape(-1, 4))
        return (
            is_offsets(self.first_entry - np.uint32(1), len(corridors.first_member) - 1, room - 2)
            and board < room
            and junction < len(corridors.first_corridor)
            and pace < len(paces.first_delay) - 1
        )


def largest_board(corridors: Corridors) -> int:
    return int(np.diff(corridors.first_corridor).max(initial=0))


def most_entries(links: Links, corridors: Corridors) -> int:
    """Return a bound on the entries: a junction has no more boards than nodes arrive at it."""
    arriving = np.diff(links.first_node)[corridors.link[corridors.first_step[1:] - 1]]
    boards = np.bincount(corridors.end, arriving, len(corridors.first_corridor))[:-1]
    return int(boards @ np.diff(corridors.first_corridor))


def place_boards(corridors: Corridors, instants: Instants) -> tuple[Indexes, Indexes]:
    """Return where each instant's board starts, or NONE if nothing catches it, and where each component's do."""
    is_caught = np.zeros(len(instants.time), bool)
    is_caught[instants.after_node[instants.after_node != NONE]] = True
    caught = np.flatnonzero(is_caught)
    component = owners(corridors.first_junction)[instants.junction[caught]]
    caught = caught[stable_order(component, instants.time[caught])]
    first = np.cumsum(np.append(1, np.diff(corridors.first_corridor)[instants.junction[caught]]))
    what = f"entries in departure boards, as one stop has links to {largest_board(corridors):,} others"
    check_size(first[-1] + largest_board(corridors) + 1, what, ENTRY.itemsize)
    board = np.full(len(is_caught), NONE, np.uint32)
    board[caught] = first[:-1]
    return board, first[np.searchsorted(component, np.arange(len(corridors.first_member)))].astype(np.uint32)


def build_boards(links: Links, corridors: Corridors, passages: Passages, instants: Instants) -> Boards:
    board, first_entry = place_boards(corridors, instants)
    entries = np.zeros(first_entry[-1] + largest_board(corridors) + 1, ENTRY)
    entries["junction"] = len(corridors.first_corridor) - 1
    _fill(links, corridors.first_corridor, passages, instants, board, entries)
    return Boards(first_entry, entries)


@compiled
def _fill(
    links: Links, first_corridor: Indexes, passages: Passages, instants: Instants, board: Array, entries: Array
) -> None:
    cursor = passages.first_passage.copy()
    for instant in range(len(board)):
        if board[instant] == NONE:
            continue
        begin = np.int64(first_corridor[instants.junction[instant]])
        for corridor in range(begin, np.int64(first_corridor[instants.junction[instant] + 1])):
            while (
                cursor[corridor] < passages.first_passage[corridor + 1]
                and instants.of_passage[cursor[corridor]] < instant
            ):
                cursor[corridor] += 1
            passage = cursor[corridor]
            if passage == passages.first_passage[corridor + 1]:
                continue
            entry = entries[board[instant] + corridor - begin]
            entry["arrival"], entry["pace"] = links.arrival[passages.node[passage]], passages.pace[passage]
            if passages.last_node[passage] != NONE and instants.after_node[passages.last_node[passage]] != NONE:
                caught = instants.after_node[passages.last_node[passage]]
                entry["board"], entry["junction"] = board[caught], instants.junction[caught]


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
