"""The edge-scan-dependency graph (ESDG) of the rider's model: which hop can usefully follow which.

A node is a hop of a vehicle. Its edges are stays, to the vehicle's next hop or to what the vehicle continues as, and
changes, which dependencies.py finds. Rules, walks and change times are spent on those, and cost a query nothing.

A change leads to the first vehicle of a pattern. That will not do where a later vehicle continues as another trip, and
at a hub it would take an edge for every pair of patterns. Such departures are boarded from their stop's queue: a chain
with a node for each of them, which a change joins by one edge.

Nodes lie in time order. Each has a cell, in which a sweep gathers what reaches it. Cells are reused once their node is
past, so there are about as many as there are vehicles under way or waited for.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.dependencies import Dependencies, Hops, Queues, find_changes
from esdg.routing.rider.graph import Steps, build_graph, needed_continuations
from esdg.routing.rider.patterns import Patterns
from esdg.support import pieces
from esdg.support.arrays import (
    Array,
    Indexes,
    below,
    changes,
    check_size,
    group_offsets,
    offsets,
    owners,
    ranges,
    sort_rows,
    stable_order,
)
from esdg.support.jit import index, kernel
from esdg.support.machine import prefetch
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import Stored

LAYOUT_VERSION = 1
"""Raise it when this graph changes. A file with another is served as if it had none."""
SPARE_EDGES = 32
"""So many edges that no node has come last, so that a vector can be read from any node's first."""
_HUB = 128
"""A stop at which more patterns can be boarded is a hub."""
_NODE = np.dtype([("cell", "u4"), ("call", "u4"), ("first_edge", "u4"), ("departure", "i4"), ("arrival", "i4")])
_CALL = np.dtype([("entry", "u4"), ("exit", "u4"), ("continues", "u4")])


class RiderEsdg(NamedTuple):
    nodes: Array
    """By departure and arrival. One more marks the end. Cell 0 is for the nodes that no edge leads to."""
    calls: Array
    """Where a node's riders board and alight, or the number of stops if they may not.

    Nodes that share a call are of one pattern, so an earlier one is as good as a later, unless the pattern `continues`.
    """
    edges: Indexes
    """Twice the cell of the node that each leads to, plus one for a change. A node's stays come first."""
    cells: Indexes
    """One number: how many cells there are."""

    def is_safe(self, stops: int) -> bool:
        return (
            len(self.cells) == 1
            and 0 < self.cells[0] <= len(self.nodes)
            and self.nodes[-1]["arrival"] == UNREACHED
            and _are_sound(self.nodes, int(self.cells[0]), len(self.calls), len(self.edges) - SPARE_EDGES)
            and below(self.edges, 2 * int(self.cells[0]))
            and all(below(self.calls[end], stops + 1) for end in ("entry", "exit"))
        )


@kernel
def _are_sound(nodes: Array, cells: int, calls: int, edges: int) -> bool:
    """Return whether the nodes and their edges are in order, and point at nothing that does not exist."""
    sound, time, edge = True, 0, 0
    for at in range(index(len(nodes))):
        node = nodes[at]
        sound &= (node["cell"] < cells) & (node["call"] < calls)
        sound &= (edge <= node["first_edge"]) & (node["first_edge"] <= edges)
        sound &= (time <= node["departure"]) & (node["departure"] <= node["arrival"])
        time, edge = node["departure"], node["first_edge"]
    return sound


STORED = Stored("rider", RiderEsdg, {"nodes": _NODE, "calls": _CALL})


class Blueprint:
    """What is decided before the graph is built: which boardings are queued, and how large it can get.

    With `all_continuations` it also keeps those that a change could replace, which matter when rides are counted.
    """

    def __init__(self, patterns: Patterns, footpaths: Footpaths, min_change: int, all_continuations: bool) -> None:
        self._patterns, self._footpaths, self._min_change = patterns, footpaths, min_change
        self._stops = stops = len(footpaths.first_path) - 1
        self._onward = needed_continuations(patterns, footpaths.change_times(min_change), all_continuations)
        self._ending = owners(self._onward.first) if len(self._onward.first) else self._onward.vehicle
        pattern = owners(patterns.first_call)
        self._continues = np.isin(pattern, patterns.pattern_of(self._ending))
        at_hub = np.bincount(patterns.stop[patterns.boards], minlength=stops)[patterns.stop] > _HUB
        self._queued = patterns.boards & (self._continues | at_hub)

        ways_in = np.bincount(patterns.stop[patterns.boards & ~self._queued], minlength=stops)
        ways_in[np.unique(patterns.stop[self._queued])] += 1
        origin, destination, _ = footpaths.changes(min_change)
        after_call = np.bincount(origin, ways_in[destination], stops)[patterns.stop] * patterns.alights
        self._most_a_vehicle = int(np.bincount(pattern, after_call).max())
        per_call = 1 + after_call + 2 * self._queued
        self.most_edges = int(per_call @ np.diff(patterns.first_vehicle)[pattern]) + len(self._ending)

    def dependencies(self, slot: Indexes) -> Dependencies:
        """Return the hops, the queues and the changes. `slot` is the search's numbering of the stops."""
        patterns = self._patterns
        pattern = owners(patterns.first_vehicle)
        sizes, first_call = np.diff(patterns.first_call)[pattern] - 1, patterns.first_call[pattern]
        first = offsets(sizes)
        hops = Hops(first, first[:-1].astype(np.int64) - first_call, changes(pattern))
        vehicle, call = owners(first), ranges(first_call, sizes)
        departure, arrival = patterns.leaves(vehicle, call), patterns.arrives(vehicle, call + 1)

        queued = np.flatnonzero(self._queued[call])
        queue, time, queued = sort_rows(slot[patterns.stop[call[queued]]], departure[queued], queued)
        unqueued = patterns._replace(boards=patterns.boards & ~self._queued)
        graph = build_graph(unqueued, self._footpaths, slot, self._min_change, False)
        steps = Steps.of(slot, *self._footpaths.changes(self._min_change))
        queues = Queues(group_offsets(queue, len(graph.first_boarding) - 1), time)
        found = find_changes(graph, steps, hops, queues, self._most_a_vehicle)
        return Dependencies(hops, call, departure, arrival, queues, queued, *found)

    def build(self, slot: Indexes) -> RiderEsdg:
        """Return the graph. `slot` is the search's numbering of the stops."""
        hops, call, departure, arrival, (first_queued, time), queued, first_change, changed_to = self.dependencies(slot)
        first_stay, stayed_to = self._stays(hops, owners(first_queued), queued)
        check_size(len(changed_to) + len(stayed_to), "edges in the rider's ESDG")

        call, calls = self._calls(hops, call, departure, arrival)
        departure, arrival = np.append(departure, time), np.append(arrival, time)
        order = stable_order(departure, arrival - departure, np.arange(len(departure)) < len(call))
        nodes = np.zeros(len(order) + 1, _NODE)
        edges = np.zeros(len(changed_to) + len(stayed_to) + SPARE_EDGES, np.uint32)
        nodes["call"][:-1] = np.append(call, np.full(len(time), len(calls) - 1))[order]
        nodes["departure"], nodes["arrival"] = (np.append(each[order], UNREACHED) for each in (departure, arrival))
        first_change = np.pad(first_change, (0, len(time)), "edge")
        cells = _Cells(np.zeros(len(order), np.uint32), np.empty(len(order) + 1, np.uint32), np.array([1, 0, 0]))
        kinds = (first_stay, stayed_to), (first_change, changed_to)
        pieces.resumed(_assign_cells, len(order), order, kinds, cells, nodes, edges)
        return RiderEsdg(nodes, calls, edges, cells.counts[:1].astype(np.uint32))

    def _stays(self, hops: Hops, queue: Array, queued: Array) -> tuple[Indexes, Indexes]:
        """Return where each node's stays start, and the nodes that they lead to. Waiting in a queue is one too."""
        count = int(hops.first[-1])
        riding = np.delete(np.arange(count), hops.first[1:] - 1)
        waiting, not_last = count + np.arange(len(queued)), ~changes(queue)[1:]
        pairs = [
            (riding, riding + 1),
            (hops.first[self._ending + 1] - 1, hops.first[self._onward.vehicle]),
            (waiting, queued),
            (waiting[:-1][not_last], waiting[1:][not_last]),
        ]
        one, other = sort_rows(*(np.concatenate(column).astype(np.uint32) for column in zip(*pairs, strict=True)))
        return offsets(np.bincount(one, minlength=count + len(queued))), other

    def _calls(self, hops: Hops, call: Array, departure: Array, arrival: Array) -> tuple[Array, Array]:
        """Return each hop's call, and the table of calls. Its last is for the queues.

        Within one second a sweep may come back to a hop that takes no time. Such a hop gets a call of its own if it
        ties with the vehicle before, which must not be taken for a later one, or if it leads into a continuation.
        """
        patterns, nowhere = self._patterns, self._stops
        calls = np.empty(len(patterns.stop), _CALL)
        calls["entry"] = np.where(patterns.boards, patterns.stop, nowhere)
        calls["exit"] = np.roll(np.where(patterns.alights, patterns.stop, nowhere), -1)
        calls["continues"] = self._continues

        instant = np.flatnonzero(departure == arrival)
        shared, time, instant = sort_rows(call[instant], departure[instant], instant)
        ends = np.isin(instant, hops.first[self._ending + 1] - 1)
        apart = ends | ~changes(shared, time)
        own = calls[shared[apart]]
        own["continues"][ends[apart]] = 0  # it stands for no other vehicle, so it need not pass on what it has seen
        call[instant[apart]] = len(calls) + np.arange(len(own))
        return call, np.concatenate([calls, own, np.array([(nowhere, nowhere, 1)], _CALL)])


class _Cells(NamedTuple):
    """The state of `_assign_cells` between its calls."""

    of_node: Indexes
    free: Indexes
    counts: Array
    """How many cells there are, how many are free, and how many nodes have given theirs back."""


@kernel
def _assign_cells(
    begin: int,
    steps: int,
    order: Indexes,
    kinds: tuple[tuple[Indexes, Indexes], ...],
    state: _Cells,
    nodes: Array,
    edges: Indexes,
) -> int:
    """Fill in the cells and edges of some nodes, from the `kinds` of edges: stays and changes. Return where to go on.

    A node that takes no time keeps its cell until the last such node of its second is past.
    """
    (cell, free, (cells, spare, released)), end = state, min(begin + steps, len(order))
    size = int64(nodes[begin]["first_edge"])
    for place in range(begin, end):
        prefetch(kinds[1][1], kinds[1][0][order[min(place + 8, end - 1)]])
        for is_change, (first, target) in enumerate(kinds):
            for edge in range(first[order[place]], first[order[place] + index(1)]):
                other = target[edge]
                if not cell[other] and spare:
                    cell[other], spare = free[index(spare - 1)], spare - 1
                elif not cell[other]:
                    cell[other], cells = cells, cells + 1
                edges[index(size)], size = 2 * cell[other] + is_change, size + 1
        nodes[place + 1]["first_edge"] = size
        if nodes[place + 1]["arrival"] != nodes[place]["departure"]:
            for past in range(released, place + 1):
                nodes[past]["cell"] = free[index(spare)] = cell[order[past]]
                spare += cell[order[past]] != 0
            released = place + 1
    state.counts[0], state.counts[1], state.counts[2] = cells, spare, released
    return end
