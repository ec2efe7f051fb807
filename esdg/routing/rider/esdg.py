"""The edge-scan-dependency graph (ESDG) of the rider's model: which hop can usefully follow which.

A node is a hop of a vehicle. Its edges are stays, to the vehicle's next hop or to what the vehicle continues as, and
changes, which dependencies.py finds. The edges already obey all rules and walks, so those cost a query nothing.

A change leads to the first vehicle of a pattern. That will not do where a later vehicle continues as another trip, and
at a hub it would take an edge for every pair of patterns. Such departures are boarded from their stop's queue: a chain
with a node for each of them, which a change joins by one edge.

Nodes lie in time order. Each has a cell, in which a sweep gathers what reaches it. Cells are reused once their node is
past, so there are about as many as there are vehicles under way or waited for.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.dependencies import Hops, Queues, RiderDependencies, find_changes
from esdg.routing.rider.graph import Adjacency, build_graph, needed_continuations
from esdg.routing.rider.patterns import Patterns
from esdg.support import pieces
from esdg.support.arrays import (
    Array,
    Indexes,
    all_below,
    check_size,
    group_offsets,
    offsets,
    owners,
    ranges,
    sort_rows,
    stable_order,
    starts_of_runs,
)
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, kernel
from esdg.support.machine import prefetch
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import Stored

LAYOUT_VERSION = 1
"""Raise this number when the graph changes. A file with another number is served as if it had no graph."""
SPARE_EDGES = 32
"""The edges are padded by so many, so that a whole vector can be read from any node's first edge."""
_HUB = 128
"""A stop is a hub if more than so many patterns can be boarded there."""
_NODE = np.dtype([("cell", "u4"), ("call", "u4"), ("first_edge", "u4"), ("departure", "i4"), ("arrival", "i4")])
_CALL = np.dtype([("entry", "u4"), ("exit", "u4"), ("continues", "u4")])


class RiderEsdg(NamedTuple):
    """The graph that the sweeps read, as it is stored in a network's file."""

    nodes: Array
    """The nodes by departure and arrival, and one more to mark the end. Nodes that no edge enters have cell 0."""
    calls: Array
    """Per call: the stops where its nodes' riders board (`entry`) and alight (`exit`), or else the number of stops.

    Nodes that share a call are of one pattern, so an earlier one is as good as a later, unless some vehicle of the
    pattern continues as another trip (`continues`).
    """
    edges: Indexes
    """Per edge: twice the cell of the node that it leads to, plus one for a change. A node's stays come first."""
    cells: Indexes
    """One number: how many cells there are."""

    def is_safe(self, stops: int) -> bool:
        """Return whether a graph that was read from a file can be swept without leaving any array's bounds."""
        return (
            len(self.cells) == 1
            and 0 < self.cells[0] <= len(self.nodes)
            and self.nodes[-1]["arrival"] == UNREACHED
            and _are_sound(self.nodes, int(self.cells[0]), len(self.calls), len(self.edges) - SPARE_EDGES)
            and all_below(self.edges, 2 * int(self.cells[0]))
            and all(all_below(self.calls[end], stops + 1) for end in ("entry", "exit"))
        )


@kernel
def _are_sound(nodes: Array, cells: int, calls: int, edges: int) -> bool:
    """Return whether the nodes and their edges are in order, and point at nothing that does not exist."""
    sound = True
    time = edge = 0
    for at in range(index(len(nodes))):
        node = nodes[at]
        sound &= (node["cell"] < cells) & (node["call"] < calls)
        sound &= (edge <= node["first_edge"]) & (node["first_edge"] <= edges)
        sound &= (time <= node["departure"]) & (node["departure"] <= node["arrival"])
        time = node["departure"]
        edge = node["first_edge"]
    return sound


STORED = Stored("rider", RiderEsdg, {"nodes": _NODE, "calls": _CALL})


class EsdgBuilder:
    """The builder of an ESDG. Making one decides which boardings are queued, and bounds the graph's size.

    With `all_continuations`, the graph also keeps the continuations that a change could replace. Counting rides needs
    them.
    """

    def __init__(self, patterns: Patterns, footpaths: Footpaths, min_change: int, all_continuations: bool) -> None:
        self._patterns = patterns
        self._footpaths = footpaths
        self._min_change = min_change
        self._stops = stops = len(footpaths.first_path) - 1
        continuations = needed_continuations(patterns, footpaths.change_times(min_change), all_continuations)
        # Per continuation:
        self._to_vehicle = continuations.vehicle
        self._from_vehicle = owners(continuations.first) if len(continuations.first) else continuations.vehicle
        # Per call:
        pattern = owners(patterns.first_call)
        self._continues = np.isin(pattern, patterns.pattern_of(self._from_vehicle))
        at_hub = np.bincount(patterns.stop[patterns.boards], minlength=stops)[patterns.stop] > _HUB
        self.is_queued = patterns.boards & (self._continues | at_hub)

        # A change to a stop takes an edge for each boarding that is not queued, and one for the stop's queue.
        edges_into_stop = np.bincount(patterns.stop[patterns.boards & ~self.is_queued], minlength=stops)
        edges_into_stop[np.unique(patterns.stop[self.is_queued])] += 1
        origin, destination, _ = footpaths.changes(min_change)
        changes_from_stop = np.bincount(origin, edges_into_stop[destination], stops)
        changes_from_call = changes_from_stop[patterns.stop] * patterns.alights
        self._most_changes_of_a_vehicle = int(np.bincount(pattern, changes_from_call).max())
        edges_at_call = 1 + changes_from_call + 2 * self.is_queued
        vehicles_at_call = np.diff(patterns.first_vehicle)[pattern]
        self.most_edges = int(edges_at_call @ vehicles_at_call) + len(self._from_vehicle)

    def build(self, slot: Indexes) -> RiderEsdg:
        """Return the graph. `slot` is the search's numbering of the stops."""
        return self.lay_out(self.dependencies(slot))[0]

    def lay_out(self, found: RiderDependencies) -> tuple[RiderEsdg, "Numbering"]:
        """Return the graph of some dependencies, and how its nodes and edges correspond to theirs."""
        hops, call, departure, arrival, queues, queued, first_change, changed_to = found
        first_stay, stayed_to = self._stays(hops, owners(queues.first), queued)
        edge_count = len(changed_to) + len(stayed_to)
        check_size(edge_count, "edges in the rider's ESDG")

        call, calls = self._calls(hops, call.copy(), departure, arrival)
        departure = np.append(departure, queues.time)
        arrival = np.append(arrival, queues.time)
        is_hop = np.arange(len(departure)) < len(call)
        order = stable_order(departure, arrival - departure, is_hop)
        nodes = np.zeros(len(order) + 1, _NODE)
        nodes["call"][:-1] = np.append(call, np.full(len(queued), len(calls) - 1))[order]
        nodes["departure"] = np.append(departure[order], UNREACHED)
        nodes["arrival"] = np.append(arrival[order], UNREACHED)

        first_change = np.pad(first_change, (0, len(queued)), "edge")  # a queue's nodes have no changes
        numbering = Numbering(order, (first_stay, first_change), (stayed_to, changed_to))
        work = _CellAssignment(
            numbering,
            cell=np.zeros(len(order), np.uint32),
            free_cells=np.empty(len(order) + 1, np.uint32),
            counts=np.array([1, 0, 0]),
        )
        edges = np.zeros(edge_count + SPARE_EDGES, np.uint32)
        pieces.run_in_pieces(_assign_cells, len(order), work, nodes, edges)
        return RiderEsdg(nodes, calls, edges, work.counts[:1].astype(np.uint32)), numbering

    def dependencies(self, slot: Indexes) -> RiderDependencies:
        """Return the hops, the queues and the changes. `slot` is the search's numbering of the stops."""
        patterns = self._patterns
        pattern = owners(patterns.first_vehicle)
        hop_count = np.diff(patterns.first_call)[pattern] - 1
        first_call = patterns.first_call[pattern]
        first_hop = offsets(hop_count)
        hops = Hops(first_hop, first_hop[:-1].astype(np.int64) - first_call, starts_of_runs(pattern))
        vehicle = owners(first_hop)
        call = ranges(first_call, hop_count)
        departure = patterns.leaves(vehicle, call)
        arrival = patterns.arrives(vehicle, call + 1)

        unqueued = patterns._replace(boards=patterns.boards & ~self.is_queued)
        graph = build_graph(unqueued, self._footpaths, slot, self._min_change, counting=False)
        queued = np.flatnonzero(self.is_queued[call])
        queue, time, queued = sort_rows(slot[patterns.stop[call[queued]]], departure[queued], queued)
        queues = Queues(group_offsets(queue, graph.slot_count), time)
        change_times = Adjacency.of(slot, *self._footpaths.changes(self._min_change))
        first_change, changed_to = find_changes(graph, change_times, hops, queues, self._most_changes_of_a_vehicle)
        return RiderDependencies(hops, call, departure, arrival, queues, queued, first_change, changed_to)

    def _stays(self, hops: Hops, queue: Array, queued: Array) -> tuple[Indexes, Indexes]:
        """Return where each node's stays start, and the nodes that they lead to. A queue's edges count as stays."""
        hop_count = int(hops.first[-1])
        riding_on = np.delete(np.arange(hop_count), hops.first[1:] - 1)
        queue_nodes = hop_count + np.arange(len(queued))
        waiting_on = queue_nodes[:-1][~starts_of_runs(queue)[1:]]
        edges = [
            (riding_on, riding_on + 1),
            (self._continuing_hops(hops), hops.first[self._to_vehicle]),
            (queue_nodes, queued),
            (waiting_on, waiting_on + 1),
        ]
        origin, destination = (np.concatenate(column).astype(np.uint32) for column in zip(*edges, strict=True))
        origin, destination = sort_rows(origin, destination)
        return offsets(np.bincount(origin, minlength=hop_count + len(queued))), destination

    def _continuing_hops(self, hops: Hops) -> Array:
        """Return for each continuation the last hop of the vehicle that ends."""
        return hops.first[self._from_vehicle + 1] - 1

    def _calls(self, hops: Hops, call: Array, departure: Array, arrival: Array) -> tuple[Array, Array]:
        """Return each hop's call, and the table of calls, whose last row is for the queues' nodes.

        Within one second a sweep may come back to a hop that takes no time. Such a hop gets a call of its own if it
        ties with the vehicle before, which must not be taken for a later one, or if it leads into a continuation.
        """
        patterns = self._patterns
        nowhere = self._stops
        calls = np.empty(len(patterns.stop), _CALL)
        calls["entry"] = np.where(patterns.boards, patterns.stop, nowhere)
        calls["exit"] = np.roll(np.where(patterns.alights, patterns.stop, nowhere), -1)
        calls["continues"] = self._continues

        instant = np.flatnonzero(departure == arrival)
        shared_call, time, instant = sort_rows(call[instant], departure[instant], instant)
        is_continued = np.isin(instant, self._continuing_hops(hops))
        needs_own = is_continued | ~starts_of_runs(shared_call, time)
        own_calls = calls[shared_call[needs_own]]
        # Such a call stands for no other vehicle, so it need not pass on what it has seen.
        own_calls["continues"][is_continued[needs_own]] = 0
        call[instant[needs_own]] = len(calls) + np.arange(len(own_calls))
        return call, np.concatenate([calls, own_calls, np.array([(nowhere, nowhere, 1)], _CALL)])


@by_reference
class Numbering(NamedTuple):
    """The nodes and edges of an ESDG, under the numbers that the nodes have in `RiderDependencies`."""

    order: Indexes
    """The nodes in time order."""
    first_successor: tuple[Indexes, Indexes]
    successor: tuple[Indexes, Indexes]
    """Each node's successors as adjacency lists: one for the stays, and one for the changes."""


@by_reference
class _CellAssignment(NamedTuple):
    """What `_assign_cells` reads, and its state between calls."""

    numbering: Numbering
    cell: Indexes
    """Per node: its cell, or 0 while no edge leads to it."""
    free_cells: Indexes
    counts: Array
    """How many cells there are, how many are free, and how many nodes have given theirs back."""


@kernel
def _assign_cells(begin: int, steps: int, work: _CellAssignment, nodes: Array, edges: Indexes) -> int:
    """Fill in the cells and the edges of `steps` nodes from `begin` on. Return where to go on.

    A node that takes no time keeps its cell until the last such node of its second is past.
    """
    numbering = work.numbering
    order = numbering.order
    cell = work.cell
    cell_count = work.counts[0]
    free_count = work.counts[1]
    released = work.counts[2]
    end = min(begin + steps, len(order))
    edge_count = int64(nodes[begin]["first_edge"])
    for position in range(begin, end):
        node = order[position]
        prefetch(numbering.successor[1], numbering.first_successor[1][order[min(position + 8, end - 1)]])
        for is_change in range(2):
            first = numbering.first_successor[is_change]
            successors = numbering.successor[is_change]
            for edge in range(first[node], first[node + index(1)]):
                other = successors[edge]
                if not cell[other] and free_count:
                    free_count -= 1
                    cell[other] = work.free_cells[index(free_count)]
                elif not cell[other]:
                    cell[other] = cell_count
                    cell_count += 1
                edges[index(edge_count)] = 2 * cell[other] + is_change
                edge_count += 1
        nodes[position + 1]["first_edge"] = edge_count
        if nodes[position + 1]["arrival"] != nodes[position]["departure"]:
            for past in range(released, position + 1):
                given_back = cell[order[past]]
                nodes[past]["cell"] = given_back
                work.free_cells[index(free_count)] = given_back
                free_count += given_back != 0
            released = position + 1
    work.counts[0] = cell_count
    work.counts[1] = free_count
    work.counts[2] = released
    return end
