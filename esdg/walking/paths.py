"""The shortest walks along streets, by Dijkstra's search up to a limit.

Most nodes are mere bends, with two neighbours. The search walks straight through those, and queues only the others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support import pieces
from esdg.support.arrays import NONE, Array, Indexes
from esdg.support.jit import index, inner, kernel
from esdg.walking.nearby import Walks
from esdg.walking.segments import lengths


class StreetGraph(NamedTuple):
    """The segments that meet at each node."""

    ends: Indexes
    """Per segment: its two nodes."""
    length: Array
    first: Indexes
    """Per node: where its neighbours start."""
    neighbour: Indexes
    metres: Array
    """Per neighbour: the length of the segment that leads there."""

    @classmethod
    def of(cls, points: Array, ends: Indexes) -> "StreetGraph":
        length = lengths(points, ends)
        first, order = pieces.grouped(ends.ravel(), len(points))
        neighbour = pieces.mapped(lambda some: ends.take(some ^ 1), order)
        return cls(ends, length, first, neighbour, pieces.mapped(lambda some: length.take(some >> 1), order))


class _Pairs(NamedTuple):
    """Pairs of snapped positions, grouped by their start."""

    first: Indexes
    """Per start: where its pairs begin in `order`."""
    order: Indexes
    end: Indexes
    """Per pair."""
    metres: Array
    is_direct: Array


class _Search(NamedTuple):
    """The state of the search from one start, which lasts from one piece of work to the next."""

    reached_from: Indexes
    """Per node: one more than the last start that reached it. So nothing is cleared between searches."""
    known: Array
    """Per node: the fewest metres from that start so far."""
    before: Indexes
    """Per node: the one before it on that walk, or NONE for the first."""
    heap_metres: Array
    heap_node: Indexes
    queued: Array
    """One number: the size of the heap, which is 0 between searches."""

    @classmethod
    def of(cls, graph: StreetGraph) -> "_Search":
        nodes, room = len(graph.first) - 1, len(graph.neighbour) + 2  # a node is left once, and queues its neighbours
        heap = np.empty(room), np.empty(room, np.uint32), np.zeros(1, np.int64)
        return cls(np.zeros(nodes, np.uint32), np.empty(nodes), np.empty(nodes, np.uint32), *heap)


def along_streets(graph: StreetGraph, snaps: tuple[Array, Array], lines: Walks, is_direct: Array, limit: float) -> None:
    """Replace the straight metres between pairs of snapped positions with those on foot, or more than `limit`.

    A pair that `is_direct` stays as it is. Each start takes a search, which touches only the nodes within the limit.
    """
    pairs = _Pairs(*pieces.grouped(lines.one, len(snaps[0])), lines.other, lines.metres, is_direct)
    pieces.resumed(_search_each, len(snaps[0]), graph, _Search.of(graph), *snaps, pairs, float(limit))


def nodes_passed(
    graph: StreetGraph, snaps: tuple[Array, Array], lines: Walks, is_direct: Array, limits: Array
) -> Iterator[tuple[int, list[int]]]:
    """Do as `along_streets` does for lines from each start to the end in the same row, each with a limit of its own.

    Yield the row of each walk that follows the streets within its limit, and the nodes that it passes, in order.
    """
    (starts, ends), search = snaps, _Search.of(graph)
    pairs = _Pairs(*pieces.grouped(lines.one, len(starts)), lines.other, lines.metres, is_direct)
    for row in np.flatnonzero(~is_direct).tolist():
        _search_each(row, 2**62, graph, search, starts[: row + 1], ends, pairs, float(limits[row]))
        if lines.metres[row] <= limits[row]:
            nodes = [_last_node(graph, search, row + 1, starts[row], ends[row])]
            while nodes[-1] != NONE:
                nodes.append(int(search.before[nodes[-1]]))
            yield row, nodes[-2::-1]


def _last_node(graph: StreetGraph, search: _Search, mark: int, start: Array, end: Array) -> int:
    """Return the node through which `_metres_to` reaches `end`, or NONE if it stays within the start's segment."""
    segment, along = end["segment"], end["along"]
    sides = zip(graph.ends[segment].tolist(), (along, graph.length[segment] - along), strict=True)
    metres = {node: search.known[node] + rest for node, rest in sides if search.reached_from[node] == mark}
    if segment == start["segment"]:
        metres[NONE] = start["aside"] + abs(along - start["along"])
    return int(min(metres, key=metres.__getitem__))


@kernel
def _search_each(
    row: int, steps: int, graph: StreetGraph, search: _Search, starts: Array, ends: Array, pairs: _Pairs, limit: float
) -> int:
    """Search from each start, and fill in the metres of its pairs. See `pieces.resumed`."""
    while row < len(starts) and steps > 0:
        start, mark = starts[row], row + 1
        if pairs.first[row] < pairs.first[row + 1]:
            if start["segment"] >= 0 and not search.queued[0]:
                for side in range(2):
                    node = graph.ends[start["segment"], side]
                    along = graph.length[start["segment"]] - start["along"] if side else start["along"]
                    if _improve(search, mark, node, start["aside"] + along, NONE):
                        _push(search, node)
            while search.queued[0]:
                if steps <= 0:
                    return row
                steps -= _leave_nearest(graph, search, mark, limit)
            for at in range(pairs.first[row], pairs.first[row + 1]):
                pair, steps = pairs.order[at], steps - 1
                if not pairs.is_direct[pair]:
                    pairs.metres[pair] = _metres_to(graph, search, mark, start, ends[pairs.end[pair]])
        row, steps = row + 1, steps - 1
    return row


@inner
def _leave_nearest(graph: StreetGraph, search: _Search, mark: int, limit: float) -> int:
    """Follow each street from the nearest queued node to its next junction, and return the steps that this took."""
    junction, so_far, steps = search.heap_node[0], search.heap_metres[0], 1
    _pop(search)
    if so_far > search.known[junction]:
        return steps
    for street in range(graph.first[junction], graph.first[junction + 1]):
        way, before, metres = index(street), junction, so_far
        while True:
            node, metres, steps = graph.neighbour[way], metres + graph.metres[way], steps + 1
            if metres > limit or not _improve(search, mark, node, metres, before):
                break
            onward = graph.first[node]
            if graph.first[index(node + 1)] != onward + 2:
                _push(search, node)
                break
            way, before = index(onward + (graph.neighbour[onward] == before)), node
    return steps


@inner
def _metres_to(graph: StreetGraph, search: _Search, mark: int, start: Array, end: Array) -> float:
    """Return the shortest walk to `end`, through either node of its segment, or within the start's segment."""
    if start["segment"] < 0 or end["segment"] < 0:
        return np.inf
    segment, along = index(end["segment"]), end["along"]
    one, other = graph.ends[segment, 0], graph.ends[segment, 1]
    best = search.known[one] + along if search.reached_from[one] == mark else np.inf
    if search.reached_from[other] == mark:
        best = min(best, search.known[other] + graph.length[segment] - along)
    if end["segment"] == start["segment"]:
        best = min(best, start["aside"] + abs(along - start["along"]))
    return best + end["aside"]


@inner
def _improve(search: _Search, mark: int, node: int, metres: float, before: int) -> bool:
    """Record a walk to the node, and return True, if it is the shortest so far."""
    if search.reached_from[node] == mark and search.known[node] <= metres:
        return False
    search.reached_from[node], search.known[node], search.before[node] = mark, metres, before
    return True


@inner
def _push(search: _Search, node: int) -> None:
    """Queue the node at its known metres."""
    keys, nodes, at, metres = search.heap_metres, search.heap_node, search.queued[0], search.known[node]
    search.queued[0] = at + 1
    while at > 0:
        parent = (at - 1) >> 1
        if keys[index(parent)] <= metres:
            break
        keys[index(at)], nodes[index(at)] = keys[index(parent)], nodes[index(parent)]
        at = parent
    keys[index(at)], nodes[index(at)] = metres, node


@inner
def _pop(search: _Search) -> None:
    """Remove the nearest node from the heap."""
    keys, nodes, at, last = search.heap_metres, search.heap_node, int64(0), search.queued[0] - 1
    search.queued[0] = last
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += keys[index(child + 1)] < keys[index(child)]
        if keys[index(child)] >= keys[index(last)]:
            break
        keys[index(at)], nodes[index(at)] = keys[index(child)], nodes[index(child)]
        at = child
    keys[index(at)], nodes[index(at)] = keys[index(last)], nodes[index(last)]
