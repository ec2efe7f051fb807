"""The streets as a graph of junctions, which is what a search for walks goes through.

Most nodes are mere bends, with two neighbours. A chain is a run of segments from one junction through such bends to
the next, and it is one edge of the graph. A dead end counts as a junction, and so does one node of a ring without any.

Lengths along chains are whole nanometres. Their sums are exact, so a walk is equally long in both directions, and in
whichever part of an extract it is found.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from esdg.support import pieces
from esdg.support.arrays import NONE, Array, Indexes, offsets
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, kernel
from esdg.walking.segments import lengths

PER_METRE = 10**9
"""The nanometres in a metre."""
EDGES_IN_A_ROW = 4
"""A junction's edges are padded to a multiple of this, so that a loop over them nearly always has the same length."""
_ENDLESS = 2**62
"""The length of an edge that is only padding."""
_PLACE = np.dtype(
    [
        ("chain", "u4"),
        ("direction", "i4"),  # 1 if the chain leads from the segment's first node to its second, and else -1
        ("position", "i8"),  # the nanometres from the chain's start to the segment's first node
    ]
)
_CHAIN = np.dtype([("start", "u4"), ("end", "u4"), ("length", "i8")])
_EDGE = np.dtype([("junction", "u4"), ("chain", "u4"), ("length", "i8")])


@by_reference
class StreetGraph(NamedTuple):
    """Some streets as segments, as chains of those, and as edges between junctions."""

    ends: Indexes
    length: Array
    place: Array
    """Per segment: its two nodes, its metres, and where it lies on its chain."""
    chains: Array
    """Per chain: the junctions at which it starts and ends, and its nanometres."""
    first_segment: Indexes
    segments: Indexes
    """The segments of each chain, from its start to its end."""
    first_edge: Indexes
    edges: Array
    """The edges from each junction. None leads to a dead end, as no walk passes through one."""

    @classmethod
    def of(cls, points: Array, ends: Indexes) -> "StreetGraph":
        """Make the graph of the segments that join some `ends`, which are rows of `points`."""
        first, halves = pieces.grouped(ends.ravel(), len(points))
        count = len(ends)
        work = _Contraction(
            ends,
            lengths(points, ends),
            first,
            halves,
            junction=np.full(len(points), NONE, np.uint32),
            place=np.zeros(count, _PLACE),
            chains=np.empty(count, _CHAIN),
            first_segment=np.zeros(count + 1, np.uint32),
            segments=np.empty(count, np.uint32),
            is_dead_end=np.empty(len(points), bool),
            counts=np.zeros(2, np.int64),
        )
        pieces.run_in_pieces(_follow_chains, 2 * len(points), work)
        junction_count, chain_count = work.counts.tolist()
        chains = work.chains[:chain_count].copy()
        first_edge, edges = _edges(chains, work.is_dead_end[:junction_count])
        first_segment = work.first_segment[: chain_count + 1].copy()
        return cls(ends, work.length, work.place, chains, first_segment, work.segments, first_edge, edges)

    def nodes_along(self, chain: int, start: int, end: int) -> list[int]:
        """Return the nodes that one passes on a chain, from one position on it to another, both included."""
        segments = self.segments[self.first_segment[chain] : self.first_segment[chain + 1]]
        place = self.place[segments]
        one, other = self.ends[segments].T
        is_forward = place["direction"] > 0
        nodes = np.append(np.where(is_forward, one, other)[:1], np.where(is_forward, other, one))
        positions = np.append(0, np.cumsum(_nanometres_of(self.length[segments])))
        passed = nodes[(min(start, end) <= positions) & (positions <= max(start, end))].tolist()
        return list(passed if start <= end else reversed(passed))


@by_reference
class _Contraction(NamedTuple):
    """What `_follow_chains` reads, and what it has found so far. The arrays are as in `StreetGraph`."""

    ends: Indexes
    length: Array
    first: Indexes
    halves: Indexes
    """The segments that meet at each node: twice a segment's number, plus one if the node is its second."""
    junction: Indexes
    """Per node: its number as a junction, or NONE."""
    place: Array
    """A segment that is on no chain yet has the direction 0."""
    chains: Array
    first_segment: Indexes
    segments: Indexes
    is_dead_end: Array
    """Per junction: whether only one segment meets it."""
    counts: Array
    """How many junctions and how many chains there are."""


@kernel
def _follow_chains(row: int, steps: int, work: _Contraction) -> int:
    """Go through the nodes twice: for the chains from each junction, and then for the rings that are left.

    See `pieces.run_in_pieces`.
    """
    nodes = len(work.junction)
    while row < 2 * nodes and steps > 0:
        node = row % nodes
        if row >= nodes or not _is_bend(work, node):
            for at in range(work.first[node], work.first[node + 1]):
                if not work.place[work.halves[at] >> 1]["direction"]:
                    steps -= _follow_chain(work, node, int64(work.halves[at]))
        row += 1
        steps -= 1
    return row


@inner
def _follow_chain(work: _Contraction, start: int, half: int) -> int:
    """Record the chain that leaves a node by one of its `halves`, and return how many segments it has."""
    number = work.counts[1]
    first = int64(work.first_segment[number])
    count = position = int64(0)
    while True:
        segment = half >> 1
        is_backward = half & 1
        length = _nanometres_of(work.length[segment])
        place = work.place[segment]
        place["chain"] = number
        place["direction"] = 1 - 2 * is_backward
        place["position"] = position + length * is_backward
        position += length
        work.segments[first + count] = segment
        count += 1
        node = int64(work.ends[segment, 1 - is_backward])
        if node == start or not _is_bend(work, node):
            break
        at = work.first[node]
        half = int64(work.halves[index(at + (work.halves[at] == half ^ 1))])  # the one by which it was not entered
    chain = work.chains[number]
    chain["start"] = _junction_at(work, start)
    chain["end"] = _junction_at(work, node)
    chain["length"] = position
    work.first_segment[number + 1] = first + count
    work.counts[1] += 1
    return count


@inner
def _is_bend(work: _Contraction, node: int) -> bool:
    return work.first[node + 1] == work.first[node] + 2


@inner
def _junction_at(work: _Contraction, node: int) -> int:
    """Return a node's number as a junction. If it has none yet, it gets the next."""
    if work.junction[node] == NONE:
        work.junction[node] = work.counts[0]
        work.is_dead_end[work.counts[0]] = work.first[node + 1] == work.first[node] + 1
        work.counts[0] += 1
    return work.junction[node]


@inner
def _nanometres_of(metres: Any) -> Any:
    """Return the lengths of one or more segments. None is 0, so that a walk can be traced back without a circle."""
    return np.int64(metres * PER_METRE) + 1


def _edges(chains: Array, is_dead_end: Array) -> tuple[Indexes, Array]:
    """Return where each junction's edges start, and the edges: two for each chain, but for loops and dead ends."""
    origin = np.concatenate([chains["start"], chains["end"]])
    destination = np.concatenate([chains["end"], chains["start"]])
    kept = np.flatnonzero((origin != destination) & ~is_dead_end[destination])
    first, order = pieces.grouped(origin[kept], len(is_dead_end))
    rows = np.maximum(1, -(-np.diff(first).astype(np.int64) // EDGES_IN_A_ROW))
    first_edge = offsets(EDGES_IN_A_ROW * rows)
    edges = np.empty(first_edge[-1], _EDGE)
    edges["junction"] = np.repeat(np.arange(len(rows), dtype=np.uint32), EDGES_IN_A_ROW * rows)
    edges["length"] = _ENDLESS
    for some in pieces.slices(len(order)):
        half = kept[order[some]]
        at = np.arange(some.start, some.stop) - first[origin[half]] + first_edge[origin[half]]
        edges["junction"][at] = destination[half]
        edges["chain"][at] = half % len(chains)
        edges["length"][at] = chains["length"][half % len(chains)]
    return first_edge, edges
