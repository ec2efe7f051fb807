"""Algorithm 4 of Srikanth and Ramakrishna again, for their application of finding the best time to set out.

It stands apart from the timed kernel, which keeps no starts. O(nodes + dependencies).
"""

from esdg.algorithms.paper.dependency import Esdg
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED, Array, Indexes, Times


@kernel
def best_starts(graph: Esdg, source: int, seen: Array, stack: Indexes, duration: Times, start: Times) -> None:
    """Fill in each stop's fastest duration, and the earliest start of a trip that is so fast.

    `seen` and `stack` are room for every node. The source, and a stop that is not reached, have the start UNREACHED.
    """
    seen.fill(0)
    duration.fill(UNREACHED)
    start.fill(UNREACHED)
    for seed in graph.leaving[graph.first_leaving[source] : graph.first_leaving[source + 1]][::-1]:
        if seen[seed]:
            continue
        time, stack[0], seen[seed], depth = graph.departure[seed], seed, 1, 1
        while depth:
            node, depth = stack[index(depth - 1)], depth - 1
            if graph.arrival[node] - time <= duration[graph.stop[node]]:
                duration[graph.stop[node]], start[graph.stop[node]] = graph.arrival[node] - time, time
            for successor in graph.successor[graph.first_successor[node] : graph.first_successor[node + 1]]:
                if not seen[successor]:
                    stack[index(depth)], seen[successor], depth = successor, 1, depth + 1
    duration[source], start[source] = 0, UNREACHED
