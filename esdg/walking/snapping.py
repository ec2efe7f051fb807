"""Where a position joins the streets: at the nearest point of the nearest segment."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography
from esdg.support.arrays import ranges
from esdg.support.jit import compiled, inner
from esdg.timetable.connections import Array, Indexes
from esdg.walking.nearby import Bands, bands_near, chord, entries_near
from esdg.walking.streets import PER_DEGREE, Streets

OUTSIDE = -1
FARTHEST, FARTHEST_BEYOND = 500.0, 100.0
"""The metres to a street past which a position is outside the extract: within the box around all streets, and not."""
_SPACING = 60.0
SNAP = np.dtype([("segment", "i8"), ("along", "f8"), ("aside", "f8")], align=True)
"""The segment or OUTSIDE, and the metres from its first node and from the position."""


class Snapper(NamedTuple):
    """Segments are found by samples along them, so every point of one lies within half a _SPACING of a sample."""

    point: Array
    one: Indexes
    other: Indexes
    samples: Bands
    segment: Indexes
    """Per entry of the samples."""
    box: Array

    @classmethod
    def of(cls, streets: Streets, points: Array, metres: Array) -> "Snapper":
        counts = (metres // _SPACING).astype(np.int64) + 1
        segment = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)
        share = ((ranges(np.zeros_like(counts), counts) + 0.5) / counts[segment])[:, None]
        samples = points[streets.one[segment]] * (1 - share) + points[streets.other[segment]] * share
        bands = Bands.of(samples * (geography.RADIUS / np.linalg.norm(samples, axis=1, keepdims=True)))
        box = np.array([[axis.min(), axis.max()] for axis in (streets.lat, streets.lon)]) / PER_DEGREE
        return cls(points, streets.one, streets.other, bands, segment[bands.row], box)

    def snap(self, lat: Array, lon: Array, points: Array) -> Array:
        (south, north), (west, east) = self.box
        within = (south <= lat) & (lat <= north) & (west <= lon) & (lon <= east)
        snaps = np.empty(len(points), SNAP)
        _snap_each(self, points, np.where(within, FARTHEST, FARTHEST_BEYOND), snaps)
        return snaps


@compiled
def _snap_each(snapper: Snapper, points: Array, farthest: Array, snaps: Array) -> None:
    foot = np.empty(3)
    for row in range(len(points)):
        point, snap, metres = points[row], snaps[row], 0.0
        snap["segment"], snap["along"], snap["aside"] = OUTSIDE, 0.0, farthest[row]
        while metres < snap["aside"]:
            metres = min(3 * metres + _SPACING / 2, snap["aside"])
            reach = metres + _SPACING / 2 + 1
            for band in range(*bands_near(snapper.samples, point, reach)):
                for entry in range(*entries_near(snapper.samples, point, reach, band)):
                    if chord(point, snapper.samples.point[entry]) <= snap["aside"] + _SPACING / 2 + 1:
                        _try_segment(snapper, snapper.segment[entry], point, foot, snap)


@inner
def _try_segment(snapper: Snapper, segment: int, point: Array, foot: Array, snap: Array) -> None:
    start, end = snapper.point[snapper.one[segment]], snapper.point[snapper.other[segment]]
    towards = 0.0
    for axis in range(3):
        towards += (point[axis] - start[axis]) * (end[axis] - start[axis])
    share = min(max(towards / max(chord(start, end) ** 2, 1e-12), 0.0), 1.0)
    for axis in range(3):
        foot[axis] = start[axis] + share * (end[axis] - start[axis])
    up = geography.RADIUS / np.sqrt(foot[0] ** 2 + foot[1] ** 2 + foot[2] ** 2)
    for axis in range(3):
        foot[axis] *= up
    aside = chord(point, foot)
    if aside < snap["aside"]:
        snap["segment"], snap["along"], snap["aside"] = segment, chord(start, foot), aside
