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
from esdg.support.jit import index, kernel
from esdg.support.machine import nanoseconds

OUT_OF_TIME = -1


class Search(NamedTuple):
    graph: Esdg
    reached_from: Indexes
    queue: Indexes
    deadline: Array
    """One moment on the monotonic clock, in nanoseconds. Past it a query returns OUT_OF_TIME."""


def prepare(graphs: Graphs) -> Search:
    room = np.zeros((2, graphs.nodes), np.uint32)
    return Search(graphs.esdg, room[0], room[1], np.array([np.iinfo(np.int64).max]))


@kernel
def earliest_arrival(search: Search, source: int, ready: int, arrival: Times) -> int:
    """Algorithm 1. Fill `arrival`, and return the nodes processed."""
    arrival[source] = ready
    return _search_each(search, source, ready, False, arrival)


@kernel
def fastest_duration(search: Search, source: int, ready: int, duration: Times) -> int:
    """Algorithm 3. Fill `duration`, and return the nodes processed."""
    duration[source] = 0
    return _search_each(search, source, 0, True, duration)


@kernel
def _search_each(search: Search, source: int, ready: int, from_start: bool, answer: Times) -> int:
    graph, reached_from, queue, deadline = search
    reached_from.fill(0)
    processed = looked_at_clock = 0
    for at in range(graph.first_leaving[source], graph.first_leaving[source + 1]):
        seed, stamp = graph.leaving[at], uint32(at + 1)
        if graph.departure[seed] < ready:
            continue
        if processed - looked_at_clock > 100_000:
            looked_at_clock = processed
            if nanoseconds() > deadline[0]:
                return OUT_OF_TIME
        start = graph.departure[seed] if from_start else 0
        queue[0], reached_from[seed], head, tail = seed, stamp, 0, 1
        while head < tail:
            node, head = queue[index(head)], head + 1
            answer[graph.stop[node]] = min(answer[graph.stop[node]], graph.arrival[node] - start)
            for dependency in range(graph.first_successor[node], graph.first_successor[node + 1]):
                successor = graph.successor[dependency]
                if reached_from[successor] != stamp:
                    queue[index(tail)], reached_from[successor], tail = successor, stamp, tail + 1
        processed += tail
    return processed
