"""Where a position joins the streets: at the nearest point of the nearest segment."""

from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.jit import inner, kernel
from esdg.timetable.connections import Array, Indexes
from esdg.walking.nearby import Axes, Bands, Point, axes_at, bands_near, chord, entries_near, point_at
from esdg.walking.streets import Streets

OUTSIDE, PENDING = -1, -2
SNAP = np.dtype([("segment", "i8"), ("along", "f8"), ("aside", "f8")], align=True)
"""The segment or OUTSIDE, and the metres from its first node and from the position.

Until a position is snapped, its segment is PENDING, and `aside` is the farthest that a street may be.
"""
_FARTHEST, _FARTHEST_BEYOND = 500.0, 100.0
"""The metres to a street past which a position is outside the extract: within the box around all streets, and not."""
_SPACING = 60.0
SNAP_REACH = _FARTHEST + _SPACING / 2 + 1
"""No street that is more metres than this from a position has any bearing on where that is snapped."""
_POLLED = 1 << 14


def pending_snaps(box: Array, lat: Array, lon: Array) -> Array:
    """Return the SNAP of positions that are yet to be snapped. `box` is that of all streets."""
    (south, north), (west, east) = box
    within = (south <= lat) & (lat <= north) & (west <= lon) & (lon <= east)
    snaps = np.zeros(len(lat), SNAP)
    snaps["segment"], snaps["aside"] = PENDING, np.where(within, _FARTHEST, _FARTHEST_BEYOND)
    return snaps


class Snapper(NamedTuple):
    """Segments are found by samples along them, so every point of one lies within half a _SPACING of a sample.

    Of segments that are equally near, the one whose sample is met first counts.
    """

    point: Array
    """Per node."""
    ends: Indexes
    """Per segment: its two nodes."""
    samples: Bands
    segment: Indexes
    """Per entry of the samples."""

    @classmethod
    def of(cls, points: Array, ends: Indexes, metres: Array, axes: Axes | None) -> "Snapper":
        """`metres` are the segments' lengths. A part of an extract needs the `sample_axes` of all of it."""
        samples, segment = _samples(points, ends, metres)
        bands = Bands.of(samples, axes)
        return cls(points, ends, bands, pieces.taken(segment, bands.row))

    def snap(self, points: Array, snaps: Array) -> None:
        """Fill in the pending `snaps` of the points."""
        pieces.resumed(_snap_each, len(points), self, points, snaps)


def sample_axes(streets: Streets) -> Axes:
    """Return the axes that a Snapper of all the streets has. They decide between equally near segments.

    They follow from the mean of the samples. A poll of the segments settles them, unless two coordinates of its
    mean are within a tenth of the samples' spread, which is some ten standard errors. Then all segments are read.
    """

    def samples_of(segments: Array) -> Array:
        nodes = np.column_stack([streets.one[segments], streets.other[segments]]).ravel()
        points, ends = streets.points_of(nodes), np.arange(len(nodes)).reshape(-1, 2)
        return _samples(points, ends, geography.metres(points[::2], points[1::2]))[0]

    count = len(streets.one)
    if count > _POLLED:
        polled = samples_of((np.arange(_POLLED) * (5**0.5 - 1) / 2 % 1 * count).astype(np.int64))
        centre, spread = polled.mean(axis=0), np.linalg.norm(polled.std(axis=0))
        if np.diff(np.sort(abs(centre))).min() > spread / 10:
            return axes_at([polled])
    return axes_at(samples_of(np.arange(rows.start, rows.stop)) for rows in pieces.slices(count))


def _samples(points: Array, ends: Array, metres: Array) -> tuple[Array, Indexes]:
    """Return evenly spaced points on the ground along the segments, and the segment of each."""
    counts = pieces.mapped(lambda some: (some // _SPACING).astype(np.int64) + 1, metres)
    first, segment = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts), dtype=np.uint32), counts)

    def place(sample: Indexes, own: Indexes) -> Array:
        share = ((sample - first[own] + 0.5) / counts[own])[:, None]
        one, other = points.take(ends.take(own, axis=0).T, axis=0)
        between = one * (1 - share) + other * share
        return between * (geography.RADIUS / np.linalg.norm(between, axis=1, keepdims=True))

    return pieces.mapped(place, np.arange(len(segment), dtype=np.uint32), segment), segment


@kernel
def _snap_each(row: int, steps: int, snapper: Snapper, points: Array, snaps: Array) -> int:
    """Search ever wider around each point, until no nearer segment can be left. See `pieces.resumed`."""
    samples = snapper.samples
    while row < len(points) and steps > 0:
        point, snap, metres = point_at(points, row), snaps[row], 0.0
        snap["segment"] = OUTSIDE
        while metres < snap["aside"]:
            metres = min(3 * metres + _SPACING / 2, snap["aside"])
            reach = metres + _SPACING / 2 + 1
            low, high = bands_near(samples, points, row, reach)
            for band in range(low, high):
                begin, end = entries_near(samples, points, row, reach, band)
                for entry in range(begin, end):
                    if chord(point, point_at(samples.point, entry)) <= snap["aside"] + _SPACING / 2 + 1:
                        _try_segment(snapper, snapper.segment[entry], point, snap)
                steps -= 1 + end - begin
        row, steps = row + 1, steps - 1
    return row


@inner
def _try_segment(snapper: Snapper, segment: int, point: Point, snap: Array) -> None:
    """Move `snap` to the segment's nearest point, if that is nearer than what it holds."""
    start, end = point_at(snapper.point, snapper.ends[segment, 0]), point_at(snapper.point, snapper.ends[segment, 1])
    x, y, z = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    towards, length = (
        (point[0] - start[0]) * x + (point[1] - start[1]) * y + (point[2] - start[2]) * z,
        chord(start, end),
    )
    share = min(max(towards / max(length * length, 1e-12), 0.0), 1.0)
    x, y, z = start[0] + share * x, start[1] + share * y, start[2] + share * z
    up = geography.RADIUS / np.sqrt(x * x + y * y + z * z)
    foot = x * up, y * up, z * up
    aside = chord(point, foot)
    if aside < snap["aside"]:
        snap["segment"], snap["along"], snap["aside"] = segment, chord(start, foot), aside
