"""Finding the segments of streets or obstacles near a point, and those that a straight line crosses.

Each segment is sampled at even intervals, and the samples are sorted into bands (see nearby.py). A segment near a point
has a sample nearly as near.
"""

from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import inner, inner_call
from esdg.walking.nearby import Axes, Bands, Point, axes_at, bands_near, chord, difference, entries_near, point_at
from esdg.walking.streets import Lines

_SPACING = 60.0
SAMPLE_REACH = _SPACING / 2 + 1
"""Every point of a segment lies within this many metres of one of its samples."""
STEPS_PER_LINE = 100
"""The rough cost of testing a line for obstacles, in the steps of `pieces.run_in_pieces`."""
_TOUCHING = 0.001
"""A line that ends within this many metres of an obstacle does not cross it."""
_POLLED = 1 << 14
"""The number of segments from which `sample_axes` first estimates the mean of all samples."""


class Samples(NamedTuple):
    """Some streets or obstacles, with their samples sorted for searching."""

    point: Array
    """The x, y and z of each node."""
    ends: Indexes
    kind: Array
    """The two nodes and the kind of each segment."""
    bands: Bands
    segment: Indexes
    """The segment of each sample, in the order of `bands`."""

    @classmethod
    def of(cls, points: Array, ends: Indexes, kind: Array, metres: Array, axes: Axes | None = None) -> "Samples":
        """Sample segments whose lengths are `metres`. A part of an extract needs the `sample_axes` of the whole."""
        samples, segment = _samples(points, ends, metres)
        bands = Bands.of(samples, axes)
        return cls(points, ends, kind, bands, pieces.taken(segment, bands.row))

    @classmethod
    def of_lines(cls, lines: Lines, segments: Array | None = None, axes: Axes | None = None) -> "Samples":
        """Sample all of the lines, or some of their segments."""
        part = lines if segments is None else lines.part(segments)
        points = part.points
        ends = part.ends
        return cls.of(points, ends, part.kind, lengths(points, ends), axes)


def lengths(points: Array, ends: Indexes) -> Array:
    """Return the metres between the two nodes of each segment."""
    return pieces.mapped(lambda some: geography.metres(*points.take(some.T, axis=0)), ends)


def sample_axes(lines: Lines) -> Axes:
    """Return the axes of the bands that the samples of all the lines would have, without sampling them all.

    The axes decide between equally near segments, so every part of an extract must use the same. They follow from the
    mean of the samples, which is estimated from some of the segments. All are read only if two coordinates of that
    estimate lie within a tenth of the samples' spread, which is about ten standard errors.
    """

    def samples_of(segments: Array) -> Array:
        nodes = np.column_stack([lines.one[segments], lines.other[segments]]).ravel()
        points = lines.points_of(nodes)
        ends = np.arange(len(nodes)).reshape(-1, 2)
        return _samples(points, ends, geography.metres(points[::2], points[1::2]))[0]

    count = len(lines.one)
    if count > _POLLED:
        evenly_scattered = np.arange(_POLLED) * (5**0.5 - 1) / 2 % 1  # multiples of the golden ratio
        polled = samples_of((evenly_scattered * count).astype(np.int64))
        centre = polled.mean(axis=0)
        spread = np.linalg.norm(polled.std(axis=0))
        if np.diff(np.sort(abs(centre))).min() > spread / 10:
            return axes_at([polled])
    return axes_at(samples_of(np.arange(rows.start, rows.stop)) for rows in pieces.slices(count))


def _samples(points: Array, ends: Array, metres: Array) -> tuple[Array, Indexes]:
    """Return evenly spaced points on the ground along the segments, and the segment of each."""
    counts = pieces.mapped(lambda some: (some // _SPACING).astype(np.int64) + 1, metres)
    first = np.cumsum(counts) - counts
    segment = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)

    def place(sample: Indexes, of_segment: Indexes) -> Array:
        share = ((sample - first[of_segment] + 0.5) / counts[of_segment])[:, None]
        one, other = points.take(ends.take(of_segment, axis=0).T, axis=0)
        between = one * (1 - share) + other * share
        return between * (geography.RADIUS / np.linalg.norm(between, axis=1, keepdims=True))

    return pieces.mapped(place, np.arange(len(segment), dtype=np.uint32), segment), segment


@inner_call
def crosses(obstacles: Samples, start: Point, end: Point, kinds: int, from_left: int) -> bool:
    """Return whether a line crosses an obstacle of the `kinds` either way, or one of `from_left` from its left side."""
    bands = obstacles.bands
    length = chord(start, end)
    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, (start[2] + end[2]) / 2
    reach = SAMPLE_REACH + length * length / geography.RADIUS  # the ground bulges above a long line
    reach_across = reach + abs(start[bands.across] - middle[bands.across])
    reach_along = reach + abs(start[bands.along] - middle[bands.along])
    low, high = bands_near(bands, middle, reach_across)
    for band in range(low, high):
        begin, stop = entries_near(bands, middle, reach_along, band)
        for entry in range(begin, stop):
            segment = obstacles.segment[entry]
            kind = obstacles.kind[segment]
            if not kind & (kinds | from_left):
                continue
            one = point_at(obstacles.point, obstacles.ends[segment, 0])
            other = point_at(obstacles.point, obstacles.ends[segment, 1])
            if _left_of(start, end, one) * _left_of(start, end, other) <= 0:
                before = _left_of(one, other, start)
                after = _left_of(one, other, end)
                is_across = before * after < 0 and min(abs(before), abs(after)) > _TOUCHING * chord(one, other)
                if is_across and (kind & kinds or before > 0):
                    return True
    return False


@inner
def _left_of(start: Point, end: Point, point: Point) -> float:
    """Return the metres by which a point lies to the left of a line, times the length of the line."""
    x, y, z = difference(end, start)
    u, v, w = difference(point, start)
    return ((y * w - z * v) * start[0] + (z * u - x * w) * start[1] + (x * v - y * u) * start[2]) / geography.RADIUS
