"""An order for hops that take no time, in which one pass carries a traveller along any string of them."""

import numpy as np

from esdg.support.arrays import Array, Indexes, group_offsets, stable_order
from esdg.support.jit import compiled


def order_zero_hops(start: Array, end: Array) -> Array:
    """Return hop numbers such that, whenever b can be reached from a, some path from a to b is a subsequence.

    Strongly connected components come in topological order (Kosaraju). Within one, hops first
    gather everything at a root and then spread it again, so a hop on a cycle may appear twice.
    """
    vertices, numbers = np.unique(np.concatenate([start, end]), return_inverse=True)
    start, end = numbers.astype(np.uint32).reshape(2, -1)
    leaving, entering = stable_order(start), stable_order(end)
    first_out, first_in = (
        group_offsets(start[leaving], len(vertices)),
        group_offsets(end[entering], len(vertices)),
    )
    finished = _finishing_order(first_out, end[leaving])
    return _gather_and_spread(finished, start, end, (first_out, leaving), (first_in, entering))


@compiled
def _finishing_order(first_out: Indexes, target: Indexes) -> Array:
    vertices = len(first_out) - 1
    cursor, seen = first_out.copy(), np.zeros(vertices, np.bool_)
    path, finished = np.empty(vertices, np.int64), np.empty(vertices, np.int64)
    done = 0
    for root in range(vertices):
        depth = 0 if seen[root] else 1
        path[0], seen[root] = root, True
        while depth:
            vertex = path[depth - 1]
            if cursor[vertex] == first_out[vertex + 1]:
                finished[done] = vertex
                done, depth = done + 1, depth - 1
                continue
            child = target[cursor[vertex]]
            cursor[vertex] += 1
            if not seen[child]:
                path[depth], seen[child] = child, True
                depth += 1
    return finished


@compiled
def _gather_and_spread(
    finished: Array, start: Indexes, end: Indexes, out: tuple[Indexes, Indexes], into: tuple[Indexes, Indexes]
) -> Array:
    (first_out, leaving), (first_in, entering) = out, into
    root_of, spread = np.full(len(finished), -1), np.zeros(len(finished), np.bool_)
    queue, towards_root = np.empty(len(finished), np.int64), np.empty(len(finished), np.int64)
    order, count = np.empty(2 * len(start), np.int64), 0
    for root in finished[::-1]:
        if root_of[root] >= 0:
            continue
        queue[0], root_of[root], head, tail = root, root, 0, 1
        while head < tail:
            for hop in entering[first_in[queue[head]] : first_in[queue[head] + 1]]:
                if root_of[start[hop]] < 0:
                    queue[tail], towards_root[tail], root_of[start[hop]] = start[hop], hop, root
                    tail += 1
            head += 1
        for member in range(tail - 1, 0, -1):
            order[count] = towards_root[member]
            count += 1
        spread[root], head, tail = True, 0, 1
        while head < tail:
            for hop in leaving[first_out[queue[head]] : first_out[queue[head] + 1]]:
                order[count] = hop
                count += 1
                if root_of[end[hop]] == root and not spread[end[hop]]:
                    queue[tail], spread[end[hop]] = end[hop], True
                    tail += 1
            head += 1
    return order[:count]
