"""Walkable streets and the obstacles between them, as they are stored."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes, below

PER_DEGREE = 10_000_000

OFF_LEVEL, LANDING = 1, 2
"""The flags of a street: it runs above or below the ground; it is a platform or a pier."""
WALL, TRACKS, WATERWAY, SHORE, BANK = 1, 2, 4, 8, 16
"""The kinds of obstacle. A waterway is the middle of a river or a canal. A shore has the water on its right, and a
bank is the edge of water whose side is unknown, as the extract lacks the rest of that edge."""
WATER = WATERWAY | SHORE | BANK


class Lines(NamedTuple):
    """Streets or obstacles, as straight segments between nodes. A street can be walked both ways."""

    lat: Array
    lon: Array
    """Per node, in 1 / PER_DEGREE."""
    one: Indexes
    other: Indexes
    """Per segment: its nodes."""
    kind: Array
    """Per segment: the flags of a street, or the kind of an obstacle."""

    @classmethod
    def none(cls) -> "Lines":
        degrees, nodes = np.zeros(0, np.int32), np.zeros(0, np.uint32)
        return cls(degrees, degrees, nodes, nodes, np.zeros(0, np.uint8))

    @property
    def ends(self) -> Indexes:
        """The two nodes of each segment, as rows."""
        return pieces.mapped(lambda *nodes: np.column_stack(nodes), self.one, self.other)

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

    def part(self, segments: Array) -> "Lines":
        """Return some segments with only their own nodes, which keep their order."""
        one, other = pieces.taken(self.one, segments), pieces.taken(self.other, segments)
        nodes, number = pieces.distinct(pieces.joined(one, other), len(self.lat)), np.empty(len(self.lat), np.uint32)
        number[nodes] = np.arange(len(nodes), dtype=np.uint32)
        lat, lon = pieces.taken(self.lat, nodes), pieces.taken(self.lon, nodes)
        return Lines(
            lat, lon, pieces.taken(number, one), pieces.taken(number, other), pieces.taken(self.kind, segments)
        )

    def is_safe(self) -> bool:
        """Return whether the arrays fit together, so that no kernel reads out of bounds, and lie on Earth."""
        return (
            len(self.lat) == len(self.lon)
            and len(self.one) == len(self.other) == len(self.kind)
            and below(self.one, len(self.lat))
            and below(self.other, len(self.lat))
            and -90 * PER_DEGREE <= self.lat.min(initial=0) <= self.lat.max(initial=0) <= 90 * PER_DEGREE
        )


class Terrain(NamedTuple):
    """All that is kept of an extract."""

    streets: Lines
    obstacles: Lines | None = None
    """None in a network from before they were read. There, nobody cuts across between streets."""
    land_first: Indexes = np.zeros(0, np.uint32)
    """A land is a set of streets that hang together. The largest comes first, and this is where each other starts."""
