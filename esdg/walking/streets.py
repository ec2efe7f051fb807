"""Walkable streets and the obstacles between them, as they are stored."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes, all_below

PER_DEGREE = 10_000_000
"""The units to a degree in which latitudes and longitudes are stored."""

# The flags of a street.
OFF_LEVEL = 1  # it runs above or below the ground
LANDING = 2  # it is a platform or a pier

# The kinds of obstacle.
WALL = 1
TRACKS = 2
WATERWAY = 4  # the middle of a river or a canal
SHORE = 8  # the edge of water that lies on its right
BANK = 16  # the edge of water whose side is unknown, as the extract lacks the rest of that edge
WATER = WATERWAY | SHORE | BANK


class Lines(NamedTuple):
    """Streets or obstacles, as straight segments between nodes. A street can be walked both ways."""

    lat: Array
    lon: Array
    """The latitude and the longitude of each node, in units of 1 / PER_DEGREE."""
    one: Indexes
    other: Indexes
    """The two nodes of each segment."""
    kind: Array
    """Each segment's flags if it is a street, or its kind if it is an obstacle."""

    @classmethod
    def none(cls) -> "Lines":
        degrees = np.zeros(0, np.int32)
        nodes = np.zeros(0, np.uint32)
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
        """The range of the nodes' latitudes and that of their longitudes, in degrees."""
        return np.array([[axis.min(), axis.max()] for axis in (self.lat, self.lon)]) / PER_DEGREE

    def part(self, segments: Array) -> "Lines":
        """Return some segments with only their own nodes, which keep their order."""
        one = pieces.taken(self.one, segments)
        other = pieces.taken(self.other, segments)
        nodes = pieces.distinct(pieces.joined(one, other), len(self.lat))
        number = np.empty(len(self.lat), np.uint32)
        number[nodes] = np.arange(len(nodes), dtype=np.uint32)
        lat = pieces.taken(self.lat, nodes)
        lon = pieces.taken(self.lon, nodes)
        return Lines(
            lat, lon, pieces.taken(number, one), pieces.taken(number, other), pieces.taken(self.kind, segments)
        )

    def is_safe(self) -> bool:
        """Return whether the arrays fit together, so that no kernel reads out of bounds, and lie on Earth."""
        return (
            len(self.lat) == len(self.lon)
            and len(self.one) == len(self.other) == len(self.kind)
            and all_below(self.one, len(self.lat))
            and all_below(self.other, len(self.lat))
            and -90 * PER_DEGREE <= self.lat.min(initial=0) <= self.lat.max(initial=0) <= 90 * PER_DEGREE
        )


class Terrain(NamedTuple):
    """The streets and the obstacles that are kept of an OpenStreetMap extract."""

    streets: Lines
    obstacles: Lines | None = None
    """The obstacles, or None in a network file that stores none. Nobody then cuts across between streets."""
    land_first: Indexes = np.zeros(0, np.uint32)
    """The first segment of each connected component of the streets but the largest, which starts at segment 0."""
