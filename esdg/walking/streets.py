"""Walkable streets, as they are stored."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography
from esdg.support.checks import below
from esdg.support.jit import compiled, inner
from esdg.timetable.connections import Array, Indexes

PER_DEGREE = 10_000_000
_DISTRICT_METRES = 10_000


class Streets(NamedTuple):
    """A segment is a straight piece of street between two nodes, which can be walked both ways."""

    lat: Array
    lon: Array
    """Per node, in 1 / PER_DEGREE."""
    one: Indexes
    other: Indexes
    """Per segment: its nodes."""

    @property
    def points(self) -> Array:
        return geography.points(self.lat / PER_DEGREE, self.lon / PER_DEGREE)

    def connected(self) -> "Streets":
        """Leave out fragments, which would trap whoever stands nearest to one.

        A part is kept if it has 10 km of streets, or half as many as the largest. An island may be such a part.
        """
        points, part = self.points, _parts(len(self.lat), self.one, self.other)[self.one]
        metres = np.bincount(part, geography.metres(points[self.one], points[self.other]))
        kept = metres[part] >= min(_DISTRICT_METRES, metres.max() / 2)
        nodes, ends = np.unique([self.one[kept], self.other[kept]], return_inverse=True)
        return Streets(self.lat[nodes], self.lon[nodes], *ends.reshape(2, -1).astype(np.uint32))

    def is_safe(self) -> bool:
        return (
            len(self.lat) == len(self.lon)
            and len(self.one) == len(self.other) > 0
            and below(self.one, len(self.lat))
            and below(self.other, len(self.lat))
        )


@compiled
def _parts(nodes: int, one: Indexes, other: Indexes) -> Array:
    """Return for each node the lowest that it is connected with."""
    parent = np.arange(nodes)
    for segment in range(len(one)):
        a, b = _root(parent, np.int64(one[segment])), _root(parent, np.int64(other[segment]))
        parent[max(a, b)] = min(a, b)
    for node in range(nodes):
        parent[node] = parent[parent[node]]
    return parent


@inner
def _root(parent: Array, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
