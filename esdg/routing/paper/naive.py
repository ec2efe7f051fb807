"""Algorithms 1 and 3 of Srikanth and Ramakrishna: a search of its own from each departure of the source.

The paper loops over every path from a departure. Only a path's last node counts, so one search
per departure gives the same answers, and ends even where hops that take no time form cycles.
Nothing is shared between searches: O(departures x (nodes + dependencies)).

Mithinti Srikanth and G. Ramakrishna, "Efficient Algorithms for Earliest and Fastest Paths in Public Transport
Networks".
"""

from typing import NamedTuple

import numpy as np
from numba import uint32

from esdg.routing.paper.dependency import Esdg
from esdg.routing.paper.graphs import Graphs
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, kernel
from esdg.support.machine import nanoseconds

OUT_OF_TIME = -1
"""A query that gave up at its deadline returns this in place of its number of nodes."""
_NODES_PER_CLOCK_READING = 100_000


class NaiveSearch(NamedTuple):
    """The graph, and the workspace of one thread's searches."""

    graph: Esdg
    reached_from: Indexes
    """Per node: the stamp of the last departure whose search reached it, or 0."""
    queue: Indexes
    deadline: Array
    """One moment on the monotonic clock, in nanoseconds. Past it a query returns OUT_OF_TIME."""


def prepare(graphs: Graphs) -> NaiveSearch:
    """Return the data for these kernels, with no deadline."""
    reached_from, queue = np.zeros((2, graphs.nodes), np.uint32)
    return NaiveSearch(graphs.esdg, reached_from, queue, np.array([np.iinfo(np.int64).max]))


@kernel
def earliest_arrival(search: NaiveSearch, source: int, ready: int, arrival: Times) -> int:
    """Fill in `arrival` by Algorithm 1. Return the number of nodes processed."""
    arrival[source] = ready
    return _search_each(search, source, ready, False, arrival)


@kernel
def fastest_duration(search: NaiveSearch, source: int, ready: int, duration: Times) -> int:
    """Fill in `duration` by Algorithm 3. Return the number of nodes processed."""
    duration[source] = 0
    return _search_each(search, source, 0, True, duration)


@inner
def _search_each(search: NaiveSearch, source: int, ready: int, from_start: bool, answer: Times) -> int:
    """Search from each departure at or after `ready`. With `from_start`, answers count from that departure."""
    graph, reached_from, queue, deadline = search
    reached_from.fill(0)
    processed = looked_at_clock = 0
    for at in range(graph.first_leaving[source], graph.first_leaving[source + 1]):
        seed = graph.leaving[at]
        stamp = uint32(at + 1)
        if graph.departure[seed] < ready:
            continue
        if processed - looked_at_clock > _NODES_PER_CLOCK_READING:
            looked_at_clock = processed
            if nanoseconds() > deadline[0]:
                return OUT_OF_TIME
        start = graph.departure[seed] if from_start else 0
        queue[0] = seed
        reached_from[seed] = stamp
        head = 0
        tail = 1
        while head < tail:
            node = queue[index(head)]
            head += 1
            answer[graph.stop[node]] = min(answer[graph.stop[node]], graph.arrival[node] - start)
            for dependency in range(graph.first_successor[node], graph.first_successor[node + 1]):
                successor = graph.successor[dependency]
                if reached_from[successor] != stamp:
                    queue[index(tail)] = successor
                    reached_from[successor] = stamp
                    tail += 1
        processed += tail
    return processed
