"""Searches of the time-respecting graph, after Gheibi et al.

Every path in the graph is a journey and every journey is a path, so the nodes that a search
reaches are exactly the departures that can be caught. Both searches take O(connections).

They are breadth-first, like those of the ESDG, and follow a stop's chain edges at once. Its nodes and their hops lie
side by side in memory, so on a large city that is two to five times as quick as taking one node at a time.

Sanaz Gheibi, Tania Banerjee, Sanjay Ranka and Sartaj Sahni, "An Effective Data Structure for Contact Sequence
Temporal Graphs", IEEE Symposium on Computers and Communications (ISCC), 2021.

The time-respecting graph (TRG), which trg.py searches.

What a traced kernel can say that it is doing, so that another thread can sample where its time goes.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import int32, int64

from esdg.routing.paper.links import first_from
from esdg.support.arrays import NONE, Array, Indexes, Times, changes, group_offsets, sort_rows
from esdg.support.jit import compiled, index, inner, kernel
from esdg.support.machine import announce
from esdg.timetable.connections import Connections

HOP = np.dtype([("stop", "u4"), ("arrival", "i4"), ("node", "u4")], align=True)


class Trg(NamedTuple):
    """A node per stop and departure time. A chain edge leads to the stop's next node."""

    first_node: Indexes
    time: Times
    chained: Array
    first_hop: Indexes
    hops: Array
    """HOP records: a connection's last stop, its arrival, and the node that it catches there, or NONE."""


def build_trg(connections: Connections, stops: int) -> Trg:
    origin, destination, departure, arrival = connections
    origin, departure, destination, duration = sort_rows(origin, departure, destination, arrival - departure)
    first = np.flatnonzero(changes(origin, departure))
    hops = np.empty(len(origin), HOP)
    hops["stop"], hops["arrival"] = destination, departure + duration
    stop = origin[first]
    chained = np.append(stop[1:] == stop[:-1], False)
    graph = Trg(group_offsets(stop, stops), departure[first], chained, np.append(first, len(hops)).astype("u4"), hops)
    _point_hops(graph)
    return graph


@compiled
def _point_hops(graph: Trg) -> None:
    for hop in graph.hops:
        end = graph.first_node[hop["stop"] + 1]
        node = first_from(graph.time, graph.first_node[hop["stop"]], end, hop["arrival"])
        hop["node"] = node if node < end else NONE


class Step(IntEnum):
    OUTSIDE = 0
    """No query is under way."""
    CHAIN_EDGE = 1
    OTHER = 2


class Search(NamedTuple):
    graph: Trg
    seen: Array
    queue: Indexes


def prepare(connections: Connections, stops: int) -> Search:
    graph = build_trg(connections, stops)
    return Search(graph, np.zeros(len(graph.time), np.uint8), np.zeros(len(graph.time), np.uint32))


@kernel
def earliest_arrival(search: Search, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival` from the source's first node at or after `ready`. Return the nodes visited."""
    return _earliest_arrival(search, source, ready, arrival, None)


@kernel
def earliest_arrival_traced(both: tuple[Search, Array], source: int, ready: int, arrival: Times) -> int:
    """Do the same, and keep the step that it is at in an array."""
    search, step = both
    announce(step, Step.OTHER.value)
    visited = _earliest_arrival(search, source, ready, arrival, step)
    announce(step, Step.OUTSIDE.value)
    return visited


@inner
def _earliest_arrival(search: Search, source: int, ready: int, arrival: Times, step: Array | None) -> int:
    graph = search.graph
    search.seen.fill(0)
    arrival[source] = ready
    root = first_from(graph.time, graph.first_node[source], graph.first_node[source + 1], ready)
    return _explore(search, root, 0, arrival, step) if root < graph.first_node[source + 1] else 0


@kernel
def fastest_duration(search: Search, source: int, ready: int, duration: Times) -> int:
    """Fill `duration`, searching from the source's nodes latest first. Return the nodes visited.

    A node that a later start has reached is no use to an earlier one.
    """
    graph = search.graph
    search.seen.fill(0)
    duration[source] = 0
    visited = 0
    for root in range(int64(graph.first_node[source + 1]) - 1, int64(graph.first_node[source]) - 1, -1):
        if not search.seen[root]:
            visited += _explore(search, root, graph.time[root], duration, None)
    return visited


@inner
def _explore(search: Search, root: int, start: int, answer: Times, step: Array | None) -> int:
    """Visit all that `root` leads to, and return how many nodes that is. Without `step`, numba compiles no tracing."""
    graph, seen, queue = search
    queue[0] = root
    seen[root] = 1
    head, tail = 0, 1
    by_chain = 0
    while head < tail:
        first = last = int64(queue[index(head)])
        head += 1
        if step is not None:
            announce(step, Step.CHAIN_EDGE.value)
        while graph.chained[index(last)] and not seen[index(last + 1)]:
            last += 1
            seen[index(last)] = 1
        by_chain += last - first
        if step is not None:
            announce(step, Step.OTHER.value)
        at, end = int64(graph.first_hop[index(first)]), int64(graph.first_hop[index(last + 1)])
        while at < end:
            hop = graph.hops[index(at)]
            at += 1
            answer[hop["stop"]] = min(answer[hop["stop"]], int32(hop["arrival"] - start))
            caught = hop["node"]
            if caught != NONE and not seen[caught]:
                seen[caught] = 1
                queue[index(tail)] = caught
                tail += 1
    return tail + by_chain
