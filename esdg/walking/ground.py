"""The walks between two sets of positions. docs/door-to-door.md states the model."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from esdg.support import geography
from esdg.support.arrays import stable_order
from esdg.timetable.connections import Array, Indexes
from esdg.walking.nearby import Bands, pairs_within

if TYPE_CHECKING:
    from esdg.walking.streets import Streets


@dataclass
class Spots:
    """Positions on the ground."""

    point: Array
    snap: Array | None = None
    """None without streets."""

    @cached_property
    def bands(self) -> Bands:
        return Bands.of(self.point)

    @property
    def outside(self) -> Array:
        """Which have a position, but lie outside the streets' extract."""
        if self.snap is None:
            return np.zeros(len(self.point), bool)
        return (self.snap["segment"] < 0) & ~np.isnan(self.point[:, 0])

    def take(self, rows: Array | slice) -> "Spots":
        return Spots(self.point[rows], None if self.snap is None else self.snap[rows])

    def joined(self, more: "Spots") -> "Spots":
        snap = None if self.snap is None or more.snap is None else np.concatenate([self.snap, more.snap])
        return Spots(np.vstack([self.point, more.point]), snap)


class Walks(NamedTuple):
    """In order of `one`."""

    one: Indexes
    other: Indexes
    metres: Array


class Ground:
    def __init__(self, streets: "Streets | None" = None) -> None:
        self.streets = streets
        if streets is not None:
            from esdg.walking.paths import StreetGraph
            from esdg.walking.snapping import Snapper

            points = streets.points
            self._graph = StreetGraph.of(streets, points)
            self._snapper = Snapper.of(streets, points, self._graph.length)

    def spots(self, lat: Any, lon: Any) -> Spots:
        lat, lon = np.array(lat, float), np.array(lon, float)
        points = geography.points(lat, lon)
        return Spots(points, None if self.streets is None else self._snapper.snap(lat, lon, points))

    def walks(self, one: Spots, other: Spots, limit: float, most: int = 2**62) -> Walks | None:
        """Return those of up to `limit` metres, or None if more than `most` straight lines are as short."""
        starts, ends, chords = pairs_within(one.point, other.bands, limit + 1e-6, most + 1)  # no chord exceeds its arc
        if len(chords) > most:
            return None
        metres = geography.arc(chords)
        if self.streets is not None:
            from esdg.walking.paths import along_streets

            rows = np.flatnonzero(~one.outside[starts] & ~other.outside[ends] & (metres > 0))
            snaps, pairs = (one.snap, other.snap), (starts, ends)
            if len(one.point) > len(other.point):  # fewer searches are needed the other way round
                rows, snaps, pairs = rows[stable_order(ends[rows])], snaps[::-1], pairs[::-1]
            metres[rows] = along_streets(self._graph, snaps, pairs[0][rows], pairs[1][rows], float(limit))
        near = metres <= limit
        return Walks(starts[near], ends[near], metres[near])
