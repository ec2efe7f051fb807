"""The shortest walks along streets, up to a limit, from several starts at once.

Each start has a lane of a vector, which holds for a junction what is left of the limit on reaching it, or 0. A junction
is pending whenever a lane has improved, until that is passed on along its edges. So the result is exact in any order.

The order only saves work. As in Dijkstra's search, junctions take their turn by their distance from the nearest
start: a round takes those within a horizon, which moves on by a few metres each time. Starts that lie close together
then share nearly every step, and a junction has one or two turns for them all. chains.py explains junctions and chains.

Hiroki Yanagisawa, "A multi-source label-correcting algorithm for the all-pairs shortest paths problem", IPDPS 2010.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support import pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inlined, inner, inner_call, kernel
from esdg.support.lanes import any_lane, exceeds, load, minus, most, store, zeros_of
from esdg.support.machine import stay_rolled
from esdg.walking.chains import EDGES_IN_A_ROW, PER_METRE, StreetGraph
from esdg.walking.nearby import Walks

_LANES = 8
"""A search serves so many starts. Their lanes of 64 bits fill a cache line."""
_STRIDE = 40 * PER_METRE
_BUSY = 20
"""The horizon moves on by _STRIDE after an empty round, and by half of that after a round of _BUSY junctions."""
_LONGEST = 1e9
"""No walk has more metres than this, so that its nanometres fit into a lane."""
_PENDING = 1
_VISITED = 2
"""The two bits of a junction's state: whether it awaits a turn, and whether it has had one."""


@by_reference
class _Pairs(NamedTuple):
    """Pairs of snapped positions, grouped by their start."""

    starts: Array
    ends: Array
    """The snaps of the positions at which pairs start, and of those at which they end."""
    first: Indexes
    """Per start: where its pairs begin in `order`."""
    order: Indexes
    end: Indexes
    metres: Array
    is_direct: Array
    """Per pair: its end, its metres, and whether it is walked in a straight line."""


@by_reference
class _Workspace(NamedTuple):
    """The arrays of a search. Between two searches, the first three hold only zeros."""

    left: Array
    """Per junction and lane: the nanometres that are left on reaching it."""
    most_left: Array
    state: Array
    """Per junction: the most that any lane has left, and the bits _PENDING and _VISITED."""
    pending: Indexes
    due: Indexes
    visited: Indexes
    """The junctions that await a turn, those that have it in this round, and those that have had one."""

    @classmethod
    def of(cls, graph: StreetGraph) -> "_Workspace":
        junctions = len(graph.first_edge) - 1
        padded = np.zeros((junctions + 1) * _LANES, np.int64)
        left = padded[-padded.ctypes.data // 8 % _LANES :]  # so that no vector straddles two cache lines
        lists = np.empty((3, junctions + 1), np.uint32)
        return cls(left, np.zeros(junctions, np.int64), np.zeros(junctions, np.uint8), *lists)


def along_streets(
    graph: StreetGraph, snaps: tuple[Array, Array], lines: Walks, is_direct: Array, starts: Array, limit: float
) -> None:
    """Replace the straight metres between pairs of snapped positions with those on foot, or more than `limit`.

    A pair that `is_direct` stays as it is. `starts` lists the lines' starts, and is quickest with neighbours together.
    """
    pairs = _Pairs(*snaps, *pieces.grouped(lines.one, len(snaps[0])), lines.other, lines.metres, is_direct)
    on_streets = starts[snaps[0]["segment"][starts] >= 0]
    off_streets = starts[snaps[0]["segment"][starts] < 0]  # last, so that they take no lane from a search
    starts = np.concatenate([on_streets, off_streets])
    pieces.run_in_pieces(_search_each, len(starts), graph, _Workspace.of(graph), starts, pairs, _budget(limit))


def nodes_passed(
    graph: StreetGraph, snaps: tuple[Array, Array], metres: Array, is_direct: Array, limits: Array
) -> Iterator[tuple[int, list[int]]]:
    """Yield the row of each walk that follows the streets within its limit, and the nodes that it passes, in order.

    Each walk leads from a start to the end in the same row. Its straight `metres` are replaced with those on foot.
    """
    starts, ends = snaps
    work = _Workspace.of(graph)
    for row in np.flatnonzero(~is_direct).tolist():
        budget = _budget(limits[row])
        visited = _search(graph, work, starts, np.array([row]), budget)
        metres[row] = _metres_to(graph, work, 0, budget, starts[row], ends[row])
        if metres[row] <= limits[row]:
            yield row, _traced_back(graph, work.left[::_LANES], budget, starts[row], ends[row])[::-1]
        _clear(work, visited)


def _budget(limit: float) -> int:
    """Return the nanometres with which a search sets out. A little is left after a walk of exactly `limit` metres."""
    return int(min(limit, _LONGEST) * PER_METRE) + 1000


def _traced_back(graph: StreetGraph, left: Array, budget: int, start: Array, end: Array) -> list[int]:
    """Return the nodes of the shortest walk between two snaps, last first, given what is `left` at each junction."""
    start_chain, start_position, offset = _on_chain(graph, start)
    chain, position, _ = _on_chain(graph, end)
    best, junction, at = max((left[there] - abs(position - at), there, at) for there, at in _ends_of(graph, chain))
    if chain == start_chain and budget - offset - abs(position - start_position) >= best:
        return graph.nodes_along(chain, position, start_position)

    nodes = graph.nodes_along(chain, position, at)
    while True:
        for there, at in _ends_of(graph, start_chain):
            if there == junction and left[junction] == budget - offset - abs(at - start_position):
                return nodes + graph.nodes_along(start_chain, at, start_position)[1:]
        edges = graph.edges[graph.first_edge[junction] : graph.first_edge[junction + 1]]
        before, chain, length = edges[np.argmax(left[edges["junction"]] - edges["length"])].tolist()
        at = dict(_ends_of(graph, chain))[junction]
        nodes += graph.nodes_along(chain, at, length - at)[1:]
        junction = before


def _ends_of(graph: StreetGraph, chain: int) -> list[tuple[int, int]]:
    """Return the junction at each end of a chain, with its position on the chain."""
    start, end, length = graph.chains[chain].tolist()
    return [(start, 0), (end, length)]


@kernel
def _search_each(
    row: int, steps: int, graph: StreetGraph, work: _Workspace, starts: Array, pairs: _Pairs, budget: int
) -> int:
    """Search from _LANES of the `starts` at a time, and fill in their pairs' metres. See `pieces.run_in_pieces`."""
    while row < len(starts) and steps > 0:
        group = starts[row : row + _LANES]
        visited = _search(graph, work, pairs.starts, group, budget)
        for lane in range(len(group)):
            start = group[lane]
            for at in range(pairs.first[start], pairs.first[start + 1]):
                pair = pairs.order[at]
                if not pairs.is_direct[pair]:
                    end = pairs.ends[pairs.end[pair]]
                    pairs.metres[pair] = _metres_to(graph, work, lane, budget, pairs.starts[start], end)
                steps -= 1
        _clear(work, visited)
        row += _LANES
        steps -= 1 + visited * _LANES
    return row


@kernel
def _search(graph: StreetGraph, work: _Workspace, snaps: Array, starts: Array, budget: int) -> int:
    """Search from some of the snaps, each in a lane, and return how many junctions were visited."""
    pending = int64(0)
    for lane in range(len(starts)):
        if snaps[starts[lane]]["segment"] >= 0:
            number, position, offset = _on_chain(graph, snaps[starts[lane]])
            chain = graph.chains[number]
            pending = _set_out(work, chain["start"], lane, budget - offset - position, pending)
            pending = _set_out(work, chain["end"], lane, budget - offset - (chain["length"] - position), pending)

    horizon = budget
    visited = due = int64(0)
    while pending:
        horizon -= _STRIDE * _BUSY // (_BUSY + due) + 1
        pending, due = _list_due(work, pending, horizon)
        for at in range(index(due)):
            junction = work.due[at]
            work.visited[index(visited)] = junction
            visited += work.state[junction] == _PENDING
            work.state[junction] = _VISITED
            pending = _pass_on(graph, work, junction, pending)
    return visited


@inner_call
def _set_out(work: _Workspace, junction: int, lane: int, left: int, pending: int) -> int:
    """Reach a junction from a lane's start, with so much left. Return the number of pending junctions."""
    cell = int64(junction) * _LANES + lane
    if left <= work.left[cell]:
        return pending
    work.left[cell] = left
    work.most_left[junction] = max(work.most_left[junction], left)
    work.pending[pending] = junction
    is_new = not work.state[junction]
    work.state[junction] = _PENDING
    return pending + is_new


@inner
def _list_due(work: _Workspace, pending: int, horizon: int) -> tuple[int, int]:
    """List the pending junctions within the horizon as due. Return how many are still pending, and how many are due."""
    still_pending = due = int64(0)
    for at in range(index(pending)):
        stay_rolled()
        junction = work.pending[at]
        is_due = work.most_left[junction] >= horizon
        work.due[index(due)] = junction
        work.pending[index(still_pending)] = junction
        due += is_due
        still_pending += not is_due
    return still_pending, due


@inner
def _pass_on(graph: StreetGraph, work: _Workspace, junction: int, pending: int) -> int:
    """Follow a junction's edges in every lane, without a branch on the outcome. Return the number that are pending."""
    left = load(work.left, junction, zeros_of(work.left, _LANES))
    most_left = work.most_left[junction]
    first = int64(graph.first_edge[junction])
    end = int64(graph.first_edge[junction + index(1)])
    while True:
        for at in range(EDGES_IN_A_ROW):
            edge = graph.edges[index(first + at)]
            there = edge["junction"]
            known = load(work.left, there, left)
            offered = minus(left, edge["length"])
            store(work.left, there, most(known, offered))
            work.most_left[there] = max(work.most_left[there], most_left - edge["length"])
            becomes_pending = any_lane(exceeds(offered, known)) & ~work.state[there] & _PENDING
            work.state[there] |= becomes_pending
            work.pending[index(pending)] = there
            pending += int64(becomes_pending)
        first += EDGES_IN_A_ROW
        if first >= end:
            return pending


@kernel
def _clear(work: _Workspace, visited: int) -> None:
    """Make the workspace ready for the next search."""
    for at in range(index(visited)):
        junction = work.visited[at]
        store(work.left, junction, zeros_of(work.left, _LANES))
        work.most_left[junction] = 0
        work.state[junction] = 0


@inlined
def _metres_to(graph: StreetGraph, work: _Workspace, lane: int, budget: int, start: Array, end: Array) -> float:
    """Return the metres from a lane's start to `end`, through a junction or within one chain, or else infinity."""
    if start["segment"] < 0 or end["segment"] < 0:
        return np.inf
    number, position, offset = _on_chain(graph, end)
    chain = graph.chains[index(number)]
    from_its_start = work.left[index(int64(chain["start"]) * _LANES + lane)] - position
    from_its_end = work.left[index(int64(chain["end"]) * _LANES + lane)] - (chain["length"] - position)
    left = max(from_its_start, from_its_end)
    if graph.place[index(start["segment"])]["chain"] == number:
        _, start_position, start_offset = _on_chain(graph, start)
        left = max(left, budget - start_offset - abs(position - start_position))
    left -= offset
    return (budget - left) / PER_METRE if left > 0 else np.inf


@inlined
def _on_chain(graph: StreetGraph, snap: Array) -> tuple[int, int, int]:
    """Return the chain that a snap joins, and in nanometres its position on that chain and its way to it."""
    segment = index(snap["segment"])
    place = graph.place[segment]
    along = int64(min(snap["along"], graph.length[segment]) * PER_METRE)
    return int64(place["chain"]), place["position"] + place["direction"] * along, int64(snap["offset"] * PER_METRE)
