"""The flagged graph: for each group of targets, those edges of the rider's ESDG that have a flag.

Stops are taken in an order in which neighbours lie together. A few in a row make a region, and 16 regions a group. Most
edges are flagged for no region of a group, so each group lists its own, and a search reads nothing else. Smaller
regions make quicker searches but more lists, so they are as small as a bound on memory allows.

Nodes are numbered here by vehicle and in riding order, and then by queue and time. Riding on and waiting in a queue
then both lead to the next number, and need no edge. Any other flagged edge, or a flagged exit, is an arc. A group's
arcs lie in the order of their nodes, so whoever rides on or waits comes to the following arc.

Ernestine Großmann, Jonas Sauer, Christian Schulz, Patrick Steil and Sascha Witt, "FLASH-TB: Integrating Arc-Flags and
Trip-Based Public Transit Routing", Transportation Science, 2024. They search from every stop, where we sweep.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.instance import Instance
from esdg.routing.query import Places
from esdg.routing.rider.dependencies import RiderDependencies
from esdg.routing.rider.esdg import EsdgBuilder, Numbering, RiderEsdg
from esdg.routing.rider.flags.sweep import FLAGS, LANES, REGIONS, Flags, FlagSweep
from esdg.routing.rider.model import RiderModel, with_walks
from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import (
    Array,
    Indexes,
    Times,
    group_offsets,
    offsets,
    owners,
    ranges,
    sort_rows,
    stable_order,
    starts_of_runs,
)
from esdg.support.by_reference import by_reference
from esdg.timetable.footpaths import Footpaths

BLOCK = 32
"""A group notes where its arcs start for each block of so many nodes."""
_MOST_NODES_TIMES_GROUPS = 2**26
"""Regions grow until the nodes times the groups are at most so many. A group takes about 12 bytes for each node."""
_ARC = np.dtype([("node", "u4"), ("time", "i4"), ("head", "i4"), ("taken", FLAGS), ("passed", FLAGS)])


@by_reference
class Boardings(NamedTuple):
    """The starts, which are the nodes with which a journey can begin, by stop, boarding and time.

    A boarding has the hops of one call, or the nodes of a stop's queue. So an earlier start is as good as a later one.
    """

    first_of_stop: Indexes
    """Per stop: where its boardings begin."""
    first: Indexes
    """Per boarding: where its starts begin."""
    node: Indexes
    departure: Times


@by_reference
class FlaggedGraph(NamedTuple):
    """The flagged starts and the arcs of every group. Arcs are numbered within their group."""

    region: Indexes
    """Per target: its region. Region r is number r % REGIONS in group r // REGIONS."""
    first_walks: Places
    last_walks: Places
    """The walks from each real stop and to it, including one of no time from the stop to itself."""
    boardings: Boardings
    boarding_flags: Array
    """Per group and boarding: the regions for which any of its starts is flagged."""
    start_flags: Array
    """Per group: a bit for each start, which is set if any region flags it. Eight bits lie in a byte."""
    first_of_block: Indexes
    """Per group and block of nodes: the first arc that is not before the block."""
    first_arc: Array
    """Per group: where its arcs begin."""
    arcs: Array
    """An arc has its `node`, and that node's arrival as its `time`.

    Its `head` is the first arc that one comes to after taking it. An exit has the complement of its stop there.
    `taken` has the regions for which the arc is flagged, and `passed` those for which one goes on to the following arc.
    """


def find_flags(instance: Instance) -> FlaggedGraph:
    """Build the rider's ESDG, sweep it for every target, and keep what is flagged."""
    model = RiderModel.of(instance)
    whole = _WholeGraph(model)
    boardings = whole.boardings
    nodes = len(whole.esdg.nodes)
    targets = np.argsort(model.place_on_the_map[: instance.real_stops])
    last_walks = _walks(len(targets), model.opposite.footpaths)
    latest = int(whole.esdg.nodes["arrival"][:-1].max()) + int(last_walks.access_time.max())
    sweep = FlagSweep(whole.esdg, instance.stops, whole.start_stop, latest)

    region_size = _region_size(len(targets), nodes)
    groups = np.split(targets, range(REGIONS * region_size, len(targets), REGIONS * region_size))
    blocks = np.arange(0, nodes, BLOCK, dtype=np.uint32)
    boarding_flags = []
    start_flags = []
    first_of_block = []
    arcs = []
    for group in groups:
        flags = sweep.flags_for(last_walks.take(group), region_size)
        starts = flags.starts[whole.start_positions]
        boarding_flags.append(np.bitwise_or.reduceat(starts, boardings.first[:-1]))
        start_flags.append(np.packbits(starts != 0, bitorder="little"))
        arcs.append(whole.flagged_arcs(flags))
        first_of_block.append(np.searchsorted(arcs[-1]["node"], blocks).astype(np.uint32))
    return FlaggedGraph(
        region=(np.argsort(targets) // region_size).astype(np.uint32),
        first_walks=_walks(len(targets), model.footpaths),
        last_walks=last_walks,
        boardings=boardings,
        boarding_flags=np.array(boarding_flags),
        start_flags=np.array(start_flags),
        first_of_block=np.array(first_of_block),
        first_arc=np.cumsum([0, *map(len, arcs)]),
        arcs=_joined(arcs),
    )


def _walks(stops: int, footpaths: Footpaths) -> Places:
    """Return the footpaths from each of the first stops, after a walk of no time to the stop itself."""
    walks = with_walks(Places.each_of(stops), footpaths)
    return walks._replace(access_time=walks.access_time.clip(min=0))


def _region_size(targets: int, nodes: int) -> int:
    """Return how many targets a region has: enough for a group to fill a sweep, and at most a sweep's."""
    size = LANES // REGIONS
    while size < LANES and nodes * targets > _MOST_NODES_TIMES_GROUPS * REGIONS * size:
        size *= 2
    return size


def _joined(lists: list[Array]) -> Array:
    """Return the lists of arcs end to end. Each is let go once it is copied, so that the arcs are never held twice."""
    end = sum(map(len, lists))
    arcs = np.empty(end, _ARC)
    while lists:
        last = lists.pop()
        arcs[end - len(last) : end] = last
        end -= len(last)
    return arcs


class _WholeGraph:
    """The rider's ESDG, and the way from a node's position in it, which is by time, to its number here and back."""

    def __init__(self, model: RiderModel) -> None:
        builder = EsdgBuilder(model.patterns, model.footpaths, model.min_change, all_continuations=False)
        found = builder.dependencies(np.arange(model.stops, dtype=np.uint32))
        self.esdg, numbering = builder.lay_out(found)
        self._node = numbering.order
        self._position = stable_order(self._node)

        self.boardings = _boardings(model.patterns, builder.is_queued, found, model.stops)
        self.start_positions = self._position[self.boardings.node]
        self.start_stop = np.full(len(self.esdg.nodes), model.stops, np.uint32)
        self.start_stop[self.start_positions] = owners(self.boardings.first[self.boardings.first_of_stop])

        # Per edge of the ESDG:
        self._tail = self._node[owners(self.esdg.nodes["first_edge"])]
        self._head = _heads(self.esdg, numbering)
        is_change = self.esdg.edges[: len(self._tail)] & 1 != 0
        self._is_arc = is_change | (self._head != self._tail + 1)
        # Per node: its edge to the next number, or else a spare edge, which is never flagged.
        self._edge_to_next = np.full(len(self._node), len(self._tail), np.uint32)
        self._edge_to_next[self._tail[~self._is_arc]] = np.flatnonzero(~self._is_arc)

    def flagged_arcs(self, flags: Flags) -> Array:
        """Return one group's arcs."""
        nodes = self.esdg.nodes
        exits = np.flatnonzero(flags.exits != 0)
        edges = np.flatnonzero((flags.edges[: len(self._is_arc)] != 0) & self._is_arc)
        node = np.append(self._node[exits], self._tail[edges])
        node, order = sort_rows(node, np.arange(len(node), dtype=np.uint32))
        first_of_node = offsets(np.bincount(node, minlength=len(nodes))).astype(np.int32)
        exit_stop = self.esdg.calls["exit"][nodes["call"][exits]].astype(np.int32)
        arcs = np.empty(len(node), _ARC)
        arcs["node"] = node
        arcs["time"] = nodes["arrival"][self._position[node]]
        arcs["head"] = np.append(~exit_stop, first_of_node[self._head[edges]])[order]
        arcs["taken"] = np.append(flags.exits[exits], flags.edges[edges])[order]
        is_last_of_node = np.append(node[1:] != node[:-1], True)
        arcs["passed"] = np.where(is_last_of_node, flags.edges[self._edge_to_next[node]], np.iinfo(FLAGS).max)
        return arcs


def _boardings(patterns: Patterns, is_queued: Array, found: RiderDependencies, stops: int) -> Boardings:
    """Return the boardings. `is_queued` says for each call whether its hops are boarded from a queue."""
    hops = np.flatnonzero((patterns.boards & ~is_queued)[found.call])
    queue = owners(found.queues.first)
    queue_nodes = len(found.call) + np.arange(len(queue))
    stop = np.append(patterns.stop[found.call[hops]], queue)
    boarding = np.append(found.call[hops], len(patterns.stop) + queue)
    stop, boarding, node = sort_rows(stop, boarding, np.append(hops, queue_nodes).astype(np.uint32))
    first = np.flatnonzero(starts_of_runs(boarding))
    return Boardings(
        first_of_stop=group_offsets(stop[first], stops),
        first=np.append(first, len(node)).astype(np.uint32),
        node=node,
        departure=np.append(found.departure, found.queues.time)[node],
    )


def _heads(esdg: RiderEsdg, numbering: Numbering) -> Indexes:
    """Return the number of the node that each edge of the ESDG leads to."""
    order = numbering.order
    kind = esdg.edges[: esdg.nodes[-1]["first_edge"]] & 1
    head = np.empty_like(kind)
    for is_change in range(2):
        first = numbering.first_successor[is_change]
        head[kind == is_change] = numbering.successor[is_change][ranges(first[order], np.diff(first)[order])]
    return head
