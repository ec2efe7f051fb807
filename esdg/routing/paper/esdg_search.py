"""Algorithms 2 and 4 of Srikanth and Ramakrishna: breadth-first searches of the ESDG.

Paths of the ESDG are the journeys that take the first possible connection on every link, and
some such journey is as good as any other. Each node is queued at most once in a query, so both
take O(nodes + dependencies).

Mithinti Srikanth and G. Ramakrishna, "Efficient Algorithms for Earliest and Fastest Paths in Public Transport
Networks".
"""

from typing import NamedTuple

import numpy as np
from numba import int32, int64, uint64

from esdg.routing.paper.dependency import Esdg
from esdg.routing.paper.graphs import Graphs
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, kernel


class EsdgSearch(NamedTuple):
    """The graph, and the workspace of one thread's searches."""

    graph: Esdg
    marks: Array
    """Per node: whether it was visited (a bit or a byte), or the latest start that reaches it."""
    queue: Indexes


def prepare(graphs: Graphs, mark: type, nodes_per_mark: int = 1) -> EsdgSearch:
    """Return the data for these kernels. An element of `marks` has the type `mark`, for `nodes_per_mark` nodes."""
    marks: Array = np.zeros(graphs.nodes // nodes_per_mark + 1, mark)
    return EsdgSearch(graphs.esdg, marks, np.zeros(graphs.nodes, np.uint32))


@kernel
def earliest_arrival(search: EsdgSearch, source: int, ready: int, arrival: Times) -> int:
    """Fill in `arrival` by Algorithm 2 with both of its optimisations. Return the number of nodes processed."""
    return _earliest_arrival(search, source, ready, arrival, True)


@kernel
def earliest_arrival_unskipped(search: EsdgSearch, source: int, ready: int, arrival: Times) -> int:
    """Fill in `arrival` by Algorithm 2 as printed, which also follows the nodes that do not improve their stop."""
    return _earliest_arrival(search, source, ready, arrival, False)


@inner
def _earliest_arrival(search: EsdgSearch, source: int, ready: int, arrival: Times, skip: bool) -> int:
    """Search from each departure of the source in turn, earliest first. The searches share their marks.

    With `skip`, a node that does not improve its stop is not followed, as an earlier arrival there already was.
    """
    graph, marks, queue = search
    marks.fill(0)
    arrival[source] = ready
    processed = 0
    for at in range(graph.first_leaving[source], graph.first_leaving[source + 1]):
        seed = graph.leaving[at]
        if graph.departure[seed] < ready or not _visit(marks, seed):
            continue
        queue[0] = seed
        head = 0
        tail = 1
        while head < tail:
            node = queue[index(head)]
            head += 1
            if graph.arrival[node] < arrival[graph.stop[node]]:
                arrival[graph.stop[node]] = graph.arrival[node]
            elif skip:
                continue
            for dependency in range(graph.first_successor[node], graph.first_successor[node + 1]):
                successor = graph.successor[dependency]
                if _visit(marks, successor):
                    queue[index(tail)] = successor
                    tail += 1
        processed += tail
    return processed


@inner
def _visit(marks: Array, node: int) -> bool:
    """Mark a node, and return whether it was new. Bytes hold a mark each, and 64-bit words one per bit."""
    if marks.itemsize == 1:
        at = index(node)
        bit = uint64(1)
    else:
        at = index(node >> 6)
        bit = uint64(1) << uint64(node & 63)
    if marks[at] & bit:
        return False
    marks[at] |= bit
    return True


@kernel
def fastest_duration(search: EsdgSearch, source: int, ready: int, duration: Times) -> int:
    """Fill in `duration` by Algorithm 4. Return the number of nodes processed."""
    return _fastest_duration(search, source, duration, None)


@kernel
def fastest_duration_cut_off(data: tuple[EsdgSearch, int], source: int, ready: int, duration: Times) -> int:
    """Fill in `duration` by Algorithm 4, but only up to a limit, as the paper proposes for coverage.

    `data` is the search and that limit in seconds. The stops that take longer stay UNREACHED.
    """
    search, longest = data
    return _fastest_duration(search, source, duration, longest)


@inner
def _fastest_duration(search: EsdgSearch, source: int, duration: Times, longest: int | None) -> int:
    """Search from each departure of the source, latest first, so that the first start to reach a node is its best.

    A node that takes more than `longest` from that start does so from every other too. If `longest` is None, numba
    compiles no such test.
    """
    graph, start, queue = search
    start.fill(-1)
    duration[source] = 0
    processed = 0
    for at in range(int64(graph.first_leaving[source + 1]) - 1, int64(graph.first_leaving[source]) - 1, -1):
        seed = graph.leaving[at]
        if start[seed] >= 0:
            continue
        time = start[seed] = graph.departure[seed]
        queue[0] = seed
        head = 0
        tail = 1
        while head < tail:
            node = queue[index(head)]
            head += 1
            if longest is not None and graph.arrival[node] - time > longest:
                continue
            duration[graph.stop[node]] = min(duration[graph.stop[node]], int32(graph.arrival[node] - time))
            for dependency in range(graph.first_successor[node], graph.first_successor[node + 1]):
                successor = graph.successor[dependency]
                if start[successor] < 0:
                    queue[index(tail)] = successor
                    start[successor] = time
                    tail += 1
        processed += tail
    return processed
