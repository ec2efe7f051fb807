"""The layout that `board_search` works on: departure boards at the junctions, and the onward arrivals that lead there.

A board lists the next passage of each corridor that leaves a junction, as of one instant. The boards are the ESDG of
the passages, with two changes. Passages that catch the same instant share one list of successors. And that list holds
the successors' data in place of their numbers, so that settling a junction reads one stretch of memory. A component's
boards lie in time order, so the earlier of two has the lower position, and a search works within a sliding window.

Most sources lie inside a corridor, where following a vehicle from link to link would cost a cache miss at each stop.
So each node's onward arrivals, those along the rest of its corridor, are stored side by side.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.passages import Instants, Paces, Passages
from esdg.routing.paper.links import Links
from esdg.support.arrays import (
    NONE,
    Array,
    Indexes,
    all_below,
    check_size,
    column_maxima,
    is_offsets,
    owners,
    stable_order,
)
from esdg.support.jit import compiled

ENTRY = np.dtype([("board", "u4"), ("junction", "u4"), ("arrival", "i4"), ("pace", "u4")], align=True)
"""One entry of a board, for a passage: the board that it catches and at which junction, its first arrival, its pace.

A board is named by the position of its first entry. A passage that catches nothing has board 0, where none starts, and
the number of the dead end as its junction.
"""


class Boards(NamedTuple):
    """All departure boards, end to end, in order of component and then of time."""

    first_entry: Indexes
    """Per component: where its boards start."""
    entries: Array
    """A board has an ENTRY for each corridor that leaves its junction. Padding as long as the largest board follows."""

    def is_safe(self, corridors: Corridors, paces: Paces) -> bool:
        """Return whether every entry points within the arrays, so that no kernel reads out of bounds."""
        unpadded = len(self.entries) - largest_board(corridors)
        board, junction, _, pace = column_maxima(self.entries.view(np.uint32).reshape(-1, 4))
        return (
            is_offsets(self.first_entry - np.uint32(1), len(corridors.first_member) - 1, unpadded - 2)
            and board < unpadded
            and junction < len(corridors.first_corridor)
            and pace < len(paces.first_delay) - 1
        )


def largest_board(corridors: Corridors) -> int:
    """Return the greatest number of corridors that leave one junction."""
    return int(np.diff(corridors.first_corridor).max(initial=0))


def most_entries(links: Links, corridors: Corridors) -> int:
    """Return an upper bound on the boards' entries: a junction has no more boards than nodes arrive at it."""
    arriving = np.diff(links.first_node)[corridors.link[corridors.first_step[1:] - 1]]
    boards = np.bincount(corridors.end, arriving, len(corridors.first_corridor))[:-1]
    return int(boards @ np.diff(corridors.first_corridor))


class Placement(NamedTuple):
    """Where the boards will lie. Only the builders of the layouts need this."""

    board: Indexes
    """Per instant: where its board starts, or NONE if nothing catches it."""
    first_entry: Indexes
    """Per component: where its boards start."""


def place_boards(corridors: Corridors, instants: Instants) -> Placement:
    """Place a board for each instant that some node catches, or refuse if they would not fit into memory."""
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
    first_entry = first[np.searchsorted(component, np.arange(len(corridors.first_member)))]
    return Placement(board, first_entry.astype(np.uint32))


def build_boards(
    links: Links, corridors: Corridors, passages: Passages, instants: Instants, placement: Placement
) -> Boards:
    """Return the boards that have been placed."""
    board, first_entry = placement
    entries = np.zeros(first_entry[-1] + largest_board(corridors) + 1, ENTRY)
    entries["junction"] = len(corridors.first_corridor) - 1
    _fill_boards(links, corridors.first_corridor, passages, instants, board, entries)
    return Boards(first_entry, entries)


@compiled
def _fill_boards(
    links: Links, first_corridor: Indexes, passages: Passages, instants: Instants, board: Array, entries: Array
) -> None:
    """Write each board's entries. A junction's instants come in time order, so one cursor serves each corridor."""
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
            entry["arrival"] = links.arrival[passages.node[passage]]
            entry["pace"] = passages.pace[passage]
            if passages.last_node[passage] != NONE and instants.after_node[passages.last_node[passage]] != NONE:
                caught = instants.after_node[passages.last_node[passage]]
                entry["board"] = board[caught]
                entry["junction"] = instants.junction[caught]


class OnwardArrivals(NamedTuple):
    """The arrivals from each node to the end of its corridor. A node shares the row of one that catches it."""

    start: Indexes
    """Per node: where its own arrival lies in `arrivals`."""
    arrivals: Indexes
    """Rows of arrivals, each followed by the board that it catches. NONE ends a row early, or stands for no board."""

    def is_safe(self, corridors: Corridors, nodes: int) -> bool:
        """Return whether a whole corridor can be read from each node's start without going out of bounds."""
        return len(self.start) == nodes and all_below(self.start, len(self.arrivals) - _longest_corridor(corridors))


def _longest_corridor(corridors: Corridors) -> int:
    """Return the number of steps of the longest corridor."""
    return int(np.diff(corridors.first_step).max(initial=0))


def build_onward_arrivals(
    links: Links, corridors: Corridors, caught: Indexes, instants: Instants, placement: Placement
) -> OnwardArrivals:
    """Return every node's onward arrivals. `caught` is `Neighbours.caught`."""
    boards = np.append(placement.board, np.uint32(NONE))
    board = boards[np.minimum(instants.after_node, len(boards) - 1)]
    size = checked_arrival_count(links, corridors, caught)
    onward = OnwardArrivals(np.zeros(len(caught), np.uint32), np.full(size, NONE, np.uint32))
    _fill_arrivals(links, corridors, caught, board, onward)
    return onward


def checked_arrival_count(links: Links, corridors: Corridors, caught: Indexes, bytes_each: int = 4) -> int:
    """Return the padded length of the onward arrivals, or refuse if they would not fit. The paces are no longer."""
    size = count_arrivals(links, corridors, caught) + _longest_corridor(corridors) + 1
    what = f"arrivals along corridors, as many trips feed a line of {_longest_corridor(corridors):,} stops"
    check_size(size, what, bytes_each)
    return size


@compiled
def count_arrivals(links: Links, corridors: Corridors, caught: Indexes) -> int:
    """Return the total length of the rows of onward arrivals, without making them.

    A row starts at each node that no other catches. Many rows can run on through the same nodes.
    """
    length = np.full(len(caught), 2, np.uint32)  # of the row from each node on: at least its arrival and a board
    is_caught = np.zeros(len(caught), np.bool_)
    size = 0
    for link in corridors.link[::-1]:
        for node in range(links.first_node[link], links.first_node[link + 1]):
            if caught[node] != NONE:
                length[node] = length[caught[node]] + 1
                size -= int64(length[caught[node]]) * (not is_caught[caught[node]])
                is_caught[caught[node]] = True
            size += int64(length[node])
    return size


@compiled
def _fill_arrivals(links: Links, corridors: Corridors, caught: Indexes, board: Indexes, onward: OnwardArrivals) -> None:
    """Write a row of onward arrivals from each node that is on no row yet."""
    covered = np.zeros(len(caught), np.bool_)
    size = 0
    for link in corridors.link:
        for first in range(int64(links.first_node[link]), int64(links.first_node[link + 1])):
            if covered[first]:
                continue
            node = last = first
            while node != NONE:
                onward.start[node] = size
                onward.arrivals[size] = links.arrival[node]
                size += 1
                covered[node] = True
                last = node
                node = int64(caught[node])
            onward.arrivals[size] = board[last]
            size += 1
