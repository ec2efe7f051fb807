"""The shortest walks along streets, by Dijkstra's search up to a limit."""

import heapq
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support import geography
from esdg.support.arrays import group_offsets, stable_order
from esdg.support.jit import compiled
from esdg.timetable.connections import Array, Indexes
from esdg.walking.streets import Streets


class StreetGraph(NamedTuple):
    ends: Indexes
    """Per segment: its two nodes."""
    length: Array
    first: Indexes
    """Per node: where its neighbours start."""
    neighbour: Indexes
    metres: Array

    @classmethod
    def of(cls, streets: Streets, points: Array) -> "StreetGraph":
        ends = np.column_stack([streets.one, streets.other])
        length, order = geography.metres(*points[ends.T]), stable_order(ends.ravel())
        first = group_offsets(ends.ravel()[order], len(points))
        return cls(ends, length, first, ends.ravel()[order ^ 1], length[order // 2])


@compiled
def along_streets(graph: StreetGraph, snaps: tuple[Array, Array], one: Indexes, other: Indexes, limit: float) -> Array:
    """Return the metres between pairs of snapped positions, or more than `limit`. Each run of `one` takes a search."""
    known, found = np.full(len(graph.first) - 1, np.inf), np.empty(len(one))
    heap, seen = [(0.0, int64(0))][:0], [int64(0)][:0]
    for pair in range(len(one)):
        start, end = snaps[0][one[pair]], snaps[1][other[pair]]
        if not pair or one[pair] != one[pair - 1]:
            while seen:
                known[seen.pop()] = np.inf
            for side, metres in enumerate((start["along"], graph.length[start["segment"]] - start["along"])):
                heapq.heappush(heap, (start["aside"] + metres, int64(graph.ends[start["segment"], side])))
            while heap:
                metres, node = heapq.heappop(heap)
                if known[node] < np.inf:
                    continue
                known[node] = metres
                seen.append(node)
                for way in range(graph.first[node], graph.first[node + 1]):
                    if known[graph.neighbour[way]] == np.inf and metres + graph.metres[way] <= limit:
                        heapq.heappush(heap, (metres + graph.metres[way], int64(graph.neighbour[way])))
        segment, along = end["segment"], end["along"]
        best = min(known[graph.ends[segment, 0]] + along, known[graph.ends[segment, 1]] + graph.length[segment] - along)
        if segment == start["segment"]:
            best = min(best, start["aside"] + abs(along - start["along"]))
        found[pair] = best + end["aside"]
    return found
