"""Walkable streets, as they are stored."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.checks import below
from esdg.support.jit import inner, kernel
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
        """The x, y and z of each node, in metres."""
        return pieces.mapped(lambda lat, lon: geography.points(lat / PER_DEGREE, lon / PER_DEGREE), self.lat, self.lon)

    def points_of(self, nodes: Array) -> Array:
        """Return the x, y and z of some nodes, in metres."""
        return self._replace(lat=pieces.taken(self.lat, nodes), lon=pieces.taken(self.lon, nodes)).points

    @property
    def box(self) -> Array:
        """The least and the greatest latitude, and the same of the longitude, in degrees."""
        return np.array([[axis.min(), axis.max()] for axis in (self.lat, self.lon)]) / PER_DEGREE

    def part(self, segments: Array) -> "Streets":
        """Return some segments with only their own nodes, which keep their order."""
        one, other = pieces.taken(self.one, segments), pieces.taken(self.other, segments)
        nodes, number = pieces.distinct(pieces.joined(one, other), len(self.lat)), np.empty(len(self.lat), np.uint32)
        number[nodes] = np.arange(len(nodes), dtype=np.uint32)
        lat, lon = pieces.taken(self.lat, nodes), pieces.taken(self.lon, nodes)
        return Streets(lat, lon, pieces.taken(number, one), pieces.taken(number, other))

    def connected(self) -> "Streets":
        """Leave out fragments, which would trap whoever stands nearest to one.

        A part is kept if it has 10 km of streets, or half as many as the largest. An island may be such a part.
        """
        points, parent = self.points, np.arange(len(self.lat), dtype=np.uint32)
        for rows in pieces.slices(len(self.one)):
            _join(parent, self.one[rows], self.other[rows])
        for rows in pieces.slices(len(parent)):
            _flatten(parent, rows.start, rows.stop)
        lengths = pieces.mapped(lambda one, other: geography.metres(points[one], points[other]), self.one, self.other)
        part = pieces.taken(parent, self.one)
        metres = np.bincount(part, lengths)
        return self.part(np.flatnonzero(pieces.taken(metres >= min(_DISTRICT_METRES, metres.max() / 2), part)))

    def is_safe(self) -> bool:
        """Return whether the arrays fit together, so that no kernel reads out of bounds, and lie on Earth."""
        return (
            len(self.lat) == len(self.lon)
            and len(self.one) == len(self.other) > 0
            and below(self.one, len(self.lat))
            and below(self.other, len(self.lat))
            and -90 * PER_DEGREE <= self.lat.min() <= self.lat.max() <= 90 * PER_DEGREE
        )


@kernel
def _join(parent: Indexes, one: Indexes, other: Indexes) -> None:
    """Merge the trees of the two nodes of each segment. A tree's root is its lowest node."""
    for segment in range(len(one)):
        a, b = _root(parent, one[segment]), _root(parent, other[segment])
        parent[max(a, b)] = min(a, b)


@kernel
def _flatten(parent: Indexes, begin: int, end: int) -> None:
    """Point these nodes at their roots, given that all lower nodes do."""
    for node in range(begin, end):
        parent[node] = parent[parent[node]]


@inner
def _root(parent: Array, node: int) -> int:
    """Return the root of the node's tree, and halve the way there."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
