"""Finding the segments near some points in a large extract, by the cell in which the middle of each lies.

The cells are about 600 m high, and a table of 256 by 256 repeats around the Earth. Places 156 km apart thus share
a cell, which only adds segments that are not needed. A segment that is longer than a cell is tested by itself.
"""

import math
from typing import NamedTuple

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import kernel
from esdg.walking.streets import PER_DEGREE, Lines

_SIDE = 256
_DEGREES = 360 / 2**16
"""The height and the width of a cell. The table goes around the Earth a whole number of times."""


class Selection(NamedTuple):
    """Some segments: all those of some cells, and some long ones."""

    cells: Array
    long: Array
    """Both are masks."""

    def covers(self, other: "Selection") -> bool:
        return not ((other.cells & ~self.cells).any() or (other.long & ~self.long).any())


class Cells(NamedTuple):
    """The segments of an extract, by cell."""

    first: Indexes
    """Per cell: where its segments start."""
    segment: Indexes
    long: Array
    """The segments that are higher or wider than a cell."""
    long_start: Array
    long_metres: Array
    """Per long segment: the point of its first node, and its length."""

    @classmethod
    def of(cls, lines: Lines) -> "Cells":
        cell, long = np.empty(len(lines.one), np.uint16), []
        for rows in pieces.slices(len(cell)):
            is_long = np.empty(rows.stop - rows.start, bool)
            _locate(lines.lat, lines.lon, lines.one[rows], lines.other[rows], cell[rows], is_long)
            long.append(np.flatnonzero(is_long) + rows.start)
        segments = np.concatenate(long)
        start, end = (lines.points_of(pieces.taken(nodes, segments)) for nodes in (lines.one, lines.other))
        return cls(*pieces.grouped(cell, _SIDE**2), segments, start, pieces.mapped(geography.metres, start, end))

    def near(self, points: Array, metres: float) -> Selection:
        """Select every segment that comes within `metres` of any of the points, and some that do not."""
        cells, polar, radius = np.zeros((_SIDE, _SIDE), bool), 0.0, 0.0
        for rows in pieces.slices(len(points)):
            lat, lon = geography.degrees(points[rows])
            cells[tuple(np.floor(axis / _DEGREES).astype(np.int64) % _SIDE for axis in (lat, lon))] = True
            polar = max(polar, abs(lat).max())
            radius = max(radius, geography.metres(points[rows], points[0]).max())
        north = metres / geography.DEGREE
        east = north / math.cos(math.radians(min(polar + north, 90)))
        for degrees in (north, east):
            # A segment that is not long reaches half a cell from its middle.
            span, own = math.ceil(min(degrees / _DEGREES + 0.51, _SIDE / 2)), np.vstack([cells] * 3)
            for shift in range(_SIDE - span, _SIDE + span + 1):
                cells |= own[shift : shift + _SIDE]
            cells = cells.T.copy()
        apart = pieces.mapped(lambda start: geography.metres(start, points[0]), self.long_start)
        return Selection(
            cells.ravel() & (self.first[1:] > self.first[:-1]), apart <= radius + metres + self.long_metres
        )

    def size(self, selection: Selection) -> int:
        """Return how many segments are selected. A long one may count twice."""
        return int(np.diff(self.first)[selection.cells].sum() + selection.long.sum())

    def segments(self, selection: Selection) -> Array:
        """Return the selected segments, in rising order."""
        chosen = np.zeros(len(self.segment), bool)
        chosen[self.long[selection.long]] = True
        for cell in np.flatnonzero(selection.cells):
            chosen[self.segment[self.first[cell] : self.first[cell + 1]]] = True
        return np.flatnonzero(chosen)


@kernel
def _locate(lat: Array, lon: Array, one: Indexes, other: Indexes, cell: Array, is_long: Array) -> None:
    """Fill in the cell of each segment, and whether it is long."""
    scale = 1 / (_DEGREES * PER_DEGREE)
    for segment in range(len(one)):
        a, b = one[segment], other[segment]
        y, x, next_y, next_x = lat[a] * scale, lon[a] * scale, lat[b] * scale, lon[b] * scale
        row, column = int((y + next_y) / 2 + 2**16), int((x + next_x) / 2 + 2**16)  # positive, so rounded down
        cell[segment] = row % _SIDE * _SIDE + column % _SIDE
        is_long[segment] = abs(y - next_y) > 1 or abs(x - next_x) > 1
