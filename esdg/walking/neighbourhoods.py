"""The streets and obstacles around some positions, prepared for snapping and searching when they are first needed.

A part of an extract gives exactly the answers that all of it does. Snapping looks no further than SNAP_REACH, and
meets the segments in the same order. A walk stays within its own length of where it starts.

To find a part, the segments are filed by the cell in which their middle lies. Cells are about 600 m high, and one
table of 256 by 256 repeats around the Earth. Places 156 km apart thus share a cell, which only adds segments that are
not needed. A segment that is longer than a cell is tested by itself.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from esdg.support import geography, pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import kernel
from esdg.walking import snapping
from esdg.walking.chains import StreetGraph
from esdg.walking.nearby import Axes
from esdg.walking.segments import Samples, sample_axes
from esdg.walking.snapping import PENDING, SNAP_REACH, pending_snaps
from esdg.walking.streets import PER_DEGREE, Lines, Terrain

_SIDE = 256
"""The number of rows, and of columns, in the table of cells."""
_DEGREES = 360 / 2**16
"""The height and the width of a cell, in degrees. The table goes around the Earth a whole number of times."""


_SMALL = 100_000
"""An extract of up to this many segments is prepared whole, which takes a few hundredths of a second."""
_MARGIN = 2000
"""The metres added around a part where that at most doubles it, so that a city's part serves its next questions too."""
_Prepared = TypeVar("_Prepared")


class Streets(NamedTuple):
    """A part of an extract's streets, whose graph and samples number its own nodes and segments from 0."""

    segments: Array | None
    """Each segment's number in the extract, in rising order, or None if the part is the whole extract."""
    graph: StreetGraph
    samples: Samples

    @classmethod
    def of(cls, lines: Lines, segments: Array | None = None, axes: Axes | None = None) -> "Streets":
        part = lines if segments is None else lines.part(segments)
        points = part.points
        ends = part.ends
        graph = StreetGraph.of(points, ends)
        return cls(segments, graph, Samples.of(points, ends, part.kind, graph.length, axes))

    def renumbered(self, snaps: Array, rows: Array) -> Array:
        """Return the snaps with this part's segment numbers. Only `rows`, which must lie in the part, are filled in."""
        if self.segments is None:
            return snaps
        own = np.zeros(len(snaps), snaps.dtype)
        for piece in pieces.slices(len(rows)):
            found = snaps.take(rows[piece])
            inside = found["segment"] >= 0
            # Leaving out the last segment keeps every result within bounds.
            found["segment"][inside] = self.segments[:-1].searchsorted(found["segment"][inside])
            own[rows[piece]] = found
        return own

    def snapped_point(self, snap: Array) -> Array:
        """Return the point at which a snap that is `renumbered` joins these streets."""
        one, other = self.samples.point[self.graph.ends[snap["segment"]]]
        share = snap["along"] / self.graph.length[snap["segment"]] if snap["along"] else 0.0
        return one + (other - one) * share


class Neighbourhood(NamedTuple):
    """The streets and the obstacles around some positions."""

    streets: Streets
    obstacles: Samples
    land_first: Indexes
    """The first segment of each connected component of the extract's streets but the largest."""

    def snap(self, points: Array, snaps: Array, rows: Array) -> None:
        """Snap the points in `rows` that are still pending. `snaps` gets the whole extract's segment numbers."""
        for piece in pieces.slices(len(rows)):
            pending = rows[piece][snaps["segment"][rows[piece]] == PENDING]
            found = snaps.take(pending)
            snapping.snap(self.streets.samples, self.obstacles, points.take(pending, axis=0), found)
            if self.streets.segments is not None:
                inside = found["segment"] >= 0
                found["segment"][inside] = self.streets.segments[found["segment"][inside]]
            found["component"] = self.land_first.searchsorted(found["segment"], "right")
            snaps[pending] = found


class Neighbourhoods:
    """A terrain, of which those parts are prepared that questions need."""

    def __init__(self, terrain: Terrain) -> None:
        obstacles = Lines.none() if terrain.obstacles is None else terrain.obstacles
        self._terrain = terrain
        self._streets = _Parts(terrain.streets, Streets.of)
        self._obstacles = _Parts(obstacles, Samples.of_lines)

    def pending_snaps(self, lat: Array, lon: Array) -> Array:
        """Return the snaps of positions that are yet to be snapped, which prepares no streets."""
        return pieces.mapped(lambda *some: pending_snaps(self._box, *some), lat, lon)

    def around(self, points: Array, rows: Array, limit: float) -> Neighbourhood:
        """Return what is needed to walk up to `limit` metres from `points[rows]`, and to snap both ends."""
        metres = limit + SNAP_REACH + 1
        streets = self._streets.around(points, rows, metres)
        obstacles = self._obstacles.around(points, rows, metres)
        return Neighbourhood(streets, obstacles, self._terrain.land_first)

    @cached_property
    def _box(self) -> Array:
        return self._terrain.streets.box


class _Parts(Generic[_Prepared]):
    """The parts of some streets or obstacles that have been prepared so far.

    Once the parts add up to half of the segments, the whole is prepared instead, and serves from then on.
    """

    def __init__(self, lines: Lines, prepare: Callable[[Lines, Array | None, Axes | None], _Prepared]) -> None:
        """`prepare` is given all the lines, and for a part also its segments and the axes of the whole."""
        self._lines = lines
        self._prepare = prepare
        self._segments_prepared = 0
        self._kept: list[tuple[_Selection, _Prepared]] = []
        self._whole: _Prepared | None = None

    def around(self, points: Array, rows: Array, metres: float) -> _Prepared:
        """Return a part with every segment that comes within `metres` of `points[rows]`."""
        count = len(self._lines.one)
        if self._whole is None and count > _SMALL:
            points = pieces.taken(points, rows)
            wanted = self._cells.near(points, metres)
            for selection, kept in self._kept:
                if selection.covers(wanted):
                    return kept
            wider = self._cells.near(points, metres + _MARGIN)
            if self._cells.size(wider) <= 2 * self._cells.size(wanted):
                wanted = wider
            self._segments_prepared += self._cells.size(wanted)
            if self._segments_prepared <= count / 2:
                part = self._prepare(self._lines, self._cells.segments(wanted), self._axes)
                self._kept.append((wanted, part))
                return part
        if self._whole is None:
            self._kept = []
            self._whole = self._prepare(self._lines, None, None)
        return self._whole

    @cached_property
    def _cells(self) -> "_Cells":
        return _Cells.of(self._lines)

    @cached_property
    def _axes(self) -> Axes:
        return sample_axes(self._lines)


class _Selection(NamedTuple):
    """A choice of an extract's segments: all those of some cells, and some long ones."""

    cells: Array
    long: Array
    """A mask of the cells, and a mask of the long segments."""

    def covers(self, other: "_Selection") -> bool:
        return not ((other.cells & ~self.cells).any() or (other.long & ~self.long).any())


class _Cells(NamedTuple):
    """The segments of an extract, by cell."""

    first: Indexes
    """Where each cell's segments start in `segment`."""
    segment: Indexes
    long: Array
    """The segments that are higher or wider than a cell."""
    long_start: Array
    long_metres: Array
    """The point of each long segment's first node, and that segment's length."""

    @classmethod
    def of(cls, lines: Lines) -> "_Cells":
        cell = np.empty(len(lines.one), np.uint16)
        long = []
        for rows in pieces.slices(len(cell)):
            is_long = np.empty(rows.stop - rows.start, bool)
            _locate(lines.lat, lines.lon, lines.one[rows], lines.other[rows], cell[rows], is_long)
            long.append(np.flatnonzero(is_long) + rows.start)
        segments = np.concatenate(long)
        start = lines.points_of(pieces.taken(lines.one, segments))
        end = lines.points_of(pieces.taken(lines.other, segments))
        first, by_cell = pieces.grouped(cell, _SIDE**2)
        return cls(first, by_cell, segments, start, pieces.mapped(geography.metres, start, end))

    def near(self, points: Array, metres: float) -> _Selection:
        """Select every segment that comes within `metres` of any of the points, and some that do not."""
        cells = np.zeros((_SIDE, _SIDE), bool)
        highest_lat = 0.0
        radius = 0.0
        for rows in pieces.slices(len(points)):
            lat, lon = geography.degrees(points[rows])
            row = np.floor(lat / _DEGREES).astype(np.int64) % _SIDE
            column = np.floor(lon / _DEGREES).astype(np.int64) % _SIDE
            cells[row, column] = True
            highest_lat = max(highest_lat, abs(lat).max())
            radius = max(radius, geography.metres(points[rows], points[0]).max())
        north = metres / geography.DEGREE
        east = north / math.cos(math.radians(min(highest_lat + north, 90)))
        for degrees in (north, east):  # widen the choice along one axis, then transpose it for the other
            # A segment that is not long reaches half a cell from its middle.
            span = math.ceil(min(degrees / _DEGREES + 0.51, _SIDE / 2))
            thrice = np.vstack([cells] * 3)
            for shift in range(_SIDE - span, _SIDE + span + 1):
                cells |= thrice[shift : shift + _SIDE]
            cells = cells.T.copy()
        apart = pieces.mapped(lambda start: geography.metres(start, points[0]), self.long_start)
        has_segments = self.first[1:] > self.first[:-1]
        return _Selection(cells.ravel() & has_segments, apart <= radius + metres + self.long_metres)

    def size(self, selection: _Selection) -> int:
        """Return how many segments are selected. A long one may count twice."""
        return int(np.diff(self.first)[selection.cells].sum() + selection.long.sum())

    def segments(self, selection: _Selection) -> Array:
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
        y = lat[one[segment]] * scale
        x = lon[one[segment]] * scale
        next_y = lat[other[segment]] * scale
        next_x = lon[other[segment]] * scale
        row = int((y + next_y) / 2 + 2**16)  # made positive, so that `int` rounds down
        column = int((x + next_x) / 2 + 2**16)
        cell[segment] = row % _SIDE * _SIDE + column % _SIDE
        is_long[segment] = abs(y - next_y) > 1 or abs(x - next_x) > 1
