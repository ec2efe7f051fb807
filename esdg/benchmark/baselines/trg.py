"""Earliest arrivals and fastest durations by searching the time-respecting graph (TRG), after Gheibi et al.

Every path in the graph is a journey and every journey is a path, so the nodes that a search
reaches are exactly the departures that can be caught. Both searches take O(connections).

They are breadth-first, like those of the ESDG, and follow a stop's chain edges at once. A stop's nodes and their hops
lie side by side in memory, so on a large city that is two to five times as quick as taking one node at a time.

Sanaz Gheibi, Tania Banerjee, Sanjay Ranka and Sartaj Sahni, "An Effective Data Structure for Contact Sequence
Temporal Graphs", IEEE Symposium on Computers and Communications (ISCC), 2021.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numba import int32, int64

from esdg.routing.paper.links import first_from
from esdg.support.arrays import NONE, Array, Indexes, Times, group_offsets, sort_rows, starts_of_runs
from esdg.support.jit import index, inner, kernel
from esdg.support.machine import store_atomically
from esdg.timetable.connections import Connections

HOP = np.dtype([("stop", "u4"), ("arrival", "i4"), ("node", "u4")], align=True)


class Trg(NamedTuple):
    """The graph has a node for each stop and departure time. A chain edge leads to the same stop's next node."""

    first_node: Indexes
    """Per stop: where its nodes start."""
    time: Times
    """Per node: its departure time."""
    chained: Array
    """Per node: whether it has a chain edge."""
    first_hop: Indexes
    """Per node: where its hops start."""
    hops: Array
    """HOP records: a connection's destination, its arrival, and the node that it catches there, or NONE."""


class TrgSearch(NamedTuple):
    """The graph, and the workspace of a search."""

    graph: Trg
    seen: Array
    queue: Indexes


class Step(IntEnum):
    """What the traced search is doing. Another thread samples this, to find where its time goes."""

    OUTSIDE = 0
    """No query is under way."""
    CHAIN_EDGE = 1
    OTHER = 2


def prepare(connections: Connections, stops: int) -> TrgSearch:
    graph = build_trg(connections, stops)
    nodes = len(graph.time)
    return TrgSearch(graph, np.zeros(nodes, np.uint8), np.zeros(nodes, np.uint32))


def build_trg(connections: Connections, stops: int) -> Trg:
    origin, destination, departure, arrival = connections
    origin, departure, destination, duration = sort_rows(origin, departure, destination, arrival - departure)
    hops = np.empty(len(origin), HOP)
    hops["stop"] = destination
    hops["arrival"] = departure + duration
    first_hop = np.flatnonzero(starts_of_runs(origin, departure))
    stop = origin[first_hop]
    graph = Trg(
        first_node=group_offsets(stop, stops),
        time=departure[first_hop],
        chained=np.append(stop[1:] == stop[:-1], False),
        first_hop=np.append(first_hop, len(hops)).astype(np.uint32),
        hops=hops,
    )
    _find_caught_nodes(graph.first_node, graph.time, hops)
    return graph


@kernel
def _find_caught_nodes(first_node: Indexes, time: Times, hops: Array) -> None:
    """Fill in for each hop the first node of its destination that it arrives in time for."""
    for at in range(index(len(hops))):
        hop = hops[at]
        end = first_node[hop["stop"] + 1]
        node = first_from(time, first_node[hop["stop"]], end, int64(hop["arrival"]))
        hop["node"] = node if node < end else NONE


@kernel
def earliest_arrival(search: TrgSearch, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, searching from the source's first node at or after `ready`. Return the nodes visited."""
    root = _start(search, source, ready, arrival)
    if root == NONE:
        return 0
    return _explore(search, root, int64(0), arrival, None)


@kernel
def earliest_arrival_traced(data: tuple[TrgSearch, Array], source: int, ready: int, arrival: Times) -> int:
    """Do what `earliest_arrival` does, and keep the current `Step` in the array that comes with the search."""
    search, step = data
    store_atomically(step, Step.OTHER.value)
    root = _start(search, source, ready, arrival)
    visited = 0 if root == NONE else _explore(search, root, int64(0), arrival, step)
    store_atomically(step, Step.OUTSIDE.value)
    return visited


@inner
def _start(search: TrgSearch, source: int, ready: int, arrival: Times) -> int:
    """Reset the search, and return the source's first node at or after `ready`, or NONE."""
    graph = search.graph
    search.seen.fill(0)
    arrival[source] = ready
    end = graph.first_node[source + 1]
    root = first_from(graph.time, graph.first_node[source], end, ready)
    return root if root < end else NONE


@kernel
def fastest_duration(search: TrgSearch, source: int, ready: int, duration: Times) -> int:
    """Fill `duration`, searching from the source's nodes latest first. Return the nodes visited.

    A node that a later start has reached is no use to an earlier one.
    """
    graph = search.graph
    search.seen.fill(0)
    duration[source] = 0
    visited = 0
    for root in range(int64(graph.first_node[source + 1]) - 1, int64(graph.first_node[source]) - 1, -1):
        if not search.seen[root]:
            visited += _explore(search, root, int64(graph.time[root]), duration, None)
    return visited


@inner
def _explore(search: TrgSearch, root: int, start: int, answer: Times, step: Array | None) -> int:
    """Visit all that `root` leads to, and return how many nodes that is. `answer` keeps times counted from `start`.

    Where `step` is None, numba compiles no tracing.
    """
    graph, seen, queue = search
    queue[0] = root
    seen[root] = 1
    head = 0
    tail = 1
    by_chain = 0
    while head < tail:
        first = int64(queue[index(head)])
        head += 1
        if step is not None:
            store_atomically(step, Step.CHAIN_EDGE.value)
        last = first
        while graph.chained[index(last)] and not seen[index(last + 1)]:
            last += 1
            seen[index(last)] = 1
        by_chain += last - first
        if step is not None:
            store_atomically(step, Step.OTHER.value)
        at = int64(graph.first_hop[index(first)])
        end = int64(graph.first_hop[index(last + 1)])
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
