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
    length: Array
    """The two nodes and the length of each segment."""
    first: Indexes
    """Where each node's entries start in `neighbour` and `metres`."""
    neighbour: Indexes
    metres: Array
    """Each node's neighbours, and the length of the segment that leads to each."""

    @classmethod
    def of(cls, points: Array, ends: Indexes) -> "StreetGraph":
        length = lengths(points, ends)
        # `order` holds twice a segment's number, plus one for its second node.
        first, order = pieces.grouped(ends.ravel(), len(points))
        neighbour = pieces.mapped(lambda some: ends.take(some ^ 1), order)
        metres = pieces.mapped(lambda some: length.take(some >> 1), order)
        return cls(ends, length, first, neighbour, metres)


class _Pairs(NamedTuple):
    """Pairs of snapped positions, grouped by their start."""

    first: Indexes
    """Where each start's pairs begin in `order`."""
    order: Indexes
    end: Indexes
    metres: Array
    is_direct: Array
    """Each pair's end, its metres, and whether it is walked in a straight line."""


class _Workspace(NamedTuple):
    """The state of the search from one start, which lasts from one piece of work to the next."""

    reached_from: Indexes
    """For each node, one more than the last start that reached it, so that nothing is cleared between searches."""
    distance: Array
    """For each node, the fewest metres so far from the last start that reached it."""
    before: Indexes
    """For each node, the node before it on its shortest walk, or NONE for the first node."""
    heap_metres: Array
    heap_node: Indexes
    queued: Array
    """The size of the heap, as an array of one number. It is 0 between searches."""

    @classmethod
    def of(cls, graph: StreetGraph) -> "_Workspace":
        nodes = len(graph.first) - 1
        capacity = len(graph.neighbour) + 2  # a node is settled once, and queues its neighbours
        return cls(
            reached_from=np.zeros(nodes, np.uint32),
            distance=np.empty(nodes),
            before=np.empty(nodes, np.uint32),
            heap_metres=np.empty(capacity),
            heap_node=np.empty(capacity, np.uint32),
            queued=np.zeros(1, np.int64),
        )


def along_streets(graph: StreetGraph, snaps: tuple[Array, Array], lines: Walks, is_direct: Array, limit: float) -> None:
    """Replace the straight metres between pairs of snapped positions with those on foot, or more than `limit`.

    A pair that `is_direct` stays as it is. Each start takes a search, which touches only the nodes within the limit.
    """
    pairs = _Pairs(*pieces.grouped(lines.one, len(snaps[0])), lines.other, lines.metres, is_direct)
    pieces.run_in_pieces(_search_each, len(snaps[0]), graph, _Workspace.of(graph), *snaps, pairs, float(limit))


def nodes_passed(
    graph: StreetGraph, snaps: tuple[Array, Array], lines: Walks, is_direct: Array, limits: Array
) -> Iterator[tuple[int, list[int]]]:
    """Yield the row of each walk that follows the streets within its limit, and the nodes that it passes, in order.

    Each line leads from a start to the end in the same row. Its metres are replaced with those on foot.
    """
    starts, ends = snaps
    workspace = _Workspace.of(graph)
    pairs = _Pairs(*pieces.grouped(lines.one, len(starts)), lines.other, lines.metres, is_direct)
    for row in np.flatnonzero(~is_direct).tolist():
        _search_each(row, 2**62, graph, workspace, starts[: row + 1], ends, pairs, float(limits[row]))
        if lines.metres[row] <= limits[row]:
            nodes = [_last_node(graph, workspace, row + 1, starts[row], ends[row])]
            while nodes[-1] != NONE:
                nodes.append(int(workspace.before[nodes[-1]]))
            yield row, nodes[-2::-1]


def _last_node(graph: StreetGraph, workspace: _Workspace, mark: int, start: Array, end: Array) -> int:
    """Return the node through which `_metres_to` reaches `end`, or NONE if it stays within the start's segment."""
    segment = end["segment"]
    along = end["along"]
    sides = zip(graph.ends[segment].tolist(), (along, graph.length[segment] - along), strict=True)
    metres = {node: workspace.distance[node] + rest for node, rest in sides if workspace.reached_from[node] == mark}
    if segment == start["segment"]:
        metres[NONE] = start["offset"] + abs(along - start["along"])
    return int(min(metres, key=metres.__getitem__))


@kernel
def _search_each(
    row: int,
    steps: int,
    graph: StreetGraph,
    workspace: _Workspace,
    starts: Array,
    ends: Array,
    pairs: _Pairs,
    limit: float,
) -> int:
    """Search from each start, and fill in the metres of its pairs. See `pieces.run_in_pieces`."""
    while row < len(starts) and steps > 0:
        start = starts[row]
        mark = row + 1
        if pairs.first[row] < pairs.first[row + 1]:
            if start["segment"] >= 0 and not workspace.queued[0]:
                for side in range(2):
                    node = graph.ends[start["segment"], side]
                    along = graph.length[start["segment"]] - start["along"] if side else start["along"]
                    if _improve(workspace, mark, node, start["offset"] + along, NONE):
                        _push(workspace, node)
            while workspace.queued[0]:
                if steps <= 0:
                    return row
                steps -= _settle_nearest(graph, workspace, mark, limit)
            for at in range(pairs.first[row], pairs.first[row + 1]):
                pair = pairs.order[at]
                steps -= 1
                if not pairs.is_direct[pair]:
                    pairs.metres[pair] = _metres_to(graph, workspace, mark, start, ends[pairs.end[pair]])
        row += 1
        steps -= 1
    return row


@inner
def _settle_nearest(graph: StreetGraph, workspace: _Workspace, mark: int, limit: float) -> int:
    """Follow each street from the nearest queued node to its next junction, and return the steps that this took."""
    junction = workspace.heap_node[0]
    so_far = workspace.heap_metres[0]
    steps = 1
    _pop(workspace)
    if so_far > workspace.distance[junction]:
        return steps
    for street in range(graph.first[junction], graph.first[junction + 1]):
        way = index(street)
        before = junction
        metres = so_far
        while True:
            node = graph.neighbour[way]
            metres += graph.metres[way]
            steps += 1
            if metres > limit or not _improve(workspace, mark, node, metres, before):
                break
            onward = graph.first[node]
            if graph.first[index(node + 1)] != onward + 2:
                _push(workspace, node)
                break
            way = index(onward + (graph.neighbour[onward] == before))  # at a bend, go on to the other neighbour
            before = node
    return steps


@inner
def _metres_to(graph: StreetGraph, workspace: _Workspace, mark: int, start: Array, end: Array) -> float:
    """Return the shortest walk to `end`, through either node of its segment, or within the start's segment."""
    if start["segment"] < 0 or end["segment"] < 0:
        return np.inf
    segment = index(end["segment"])
    along = end["along"]
    one = graph.ends[segment, 0]
    other = graph.ends[segment, 1]
    best = workspace.distance[one] + along if workspace.reached_from[one] == mark else np.inf
    if workspace.reached_from[other] == mark:
        best = min(best, workspace.distance[other] + graph.length[segment] - along)
    if end["segment"] == start["segment"]:
        best = min(best, start["offset"] + abs(along - start["along"]))
    return best + end["offset"]


@inner
def _improve(workspace: _Workspace, mark: int, node: int, metres: float, before: int) -> bool:
    """Record a walk to the node, and return True, if it is the shortest so far."""
    if workspace.reached_from[node] == mark and workspace.distance[node] <= metres:
        return False
    workspace.reached_from[node] = mark
    workspace.distance[node] = metres
    workspace.before[node] = before
    return True


@inner
def _push(workspace: _Workspace, node: int) -> None:
    """Queue the node at its distance."""
    keys = workspace.heap_metres
    nodes = workspace.heap_node
    at = workspace.queued[0]
    metres = workspace.distance[node]
    workspace.queued[0] = at + 1
    while at > 0:
        parent = (at - 1) >> 1
        if keys[index(parent)] <= metres:
            break
        keys[index(at)] = keys[index(parent)]
        nodes[index(at)] = nodes[index(parent)]
        at = parent
    keys[index(at)] = metres
    nodes[index(at)] = node


@inner
def _pop(workspace: _Workspace) -> None:
    """Remove the nearest node from the heap."""
    keys = workspace.heap_metres
    nodes = workspace.heap_node
    at = int64(0)
    last = workspace.queued[0] - 1
    workspace.queued[0] = last
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += keys[index(child + 1)] < keys[index(child)]
        if keys[index(child)] >= keys[index(last)]:
            break
        keys[index(at)] = keys[index(child)]
        nodes[index(at)] = nodes[index(child)]
        at = child
    keys[index(at)] = keys[index(last)]
    nodes[index(at)] = nodes[index(last)]
