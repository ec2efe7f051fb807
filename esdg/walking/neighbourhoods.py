"""The streets and obstacles around some positions, made ready for snapping and searching when they are first needed.

A part of an extract gives the very answers that all of it does. Snapping looks no further than SNAP_REACH, and meets
the segments in the same order. A walk stays within its own length of where it starts.

Finding the segments near some points in a large extract, by the cell in which the middle of each lies.

The cells are about 600 m high, and a table of 256 by 256 repeats around the Earth. Places 156 km apart thus share
a cell, which only adds segments that are not needed. A segment that is longer than a cell is tested by itself.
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
from esdg.walking.nearby import Axes
from esdg.walking.paths import StreetGraph
from esdg.walking.segments import Samples, sample_axes
from esdg.walking.snapping import PENDING, SNAP_REACH, pending_snaps
from esdg.walking.streets import PER_DEGREE, Lines, Terrain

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


_SMALL = 100_000
"""An extract of up to this many segments is prepared whole, which takes a few hundredths of a second."""
_MARGIN = 2000
"""The metres added around a part where that at most doubles it, so that a city's part serves its next questions too."""
_Prepared = TypeVar("_Prepared")


class Streets(NamedTuple):
    """Some of the streets. Their graph and samples number the nodes and segments from 0."""

    segments: Array | None
    """Per segment, rising: its number in the extract. None if this is all of the extract."""
    graph: StreetGraph
    samples: Samples

    @classmethod
    def of(cls, lines: Lines, segments: Array | None = None, axes: Axes | None = None) -> "Streets":
        part = lines if segments is None else lines.part(segments)
        points, ends = part.points, part.ends
        graph = StreetGraph.of(points, ends)
        return cls(segments, graph, Samples.of(points, ends, part.kind, graph.length, axes))

    def renumbered(self, snaps: Array, rows: Array) -> Array:
        """Return snaps of which these `rows`, which lie on these streets, have their numbers for the segments."""
        if self.segments is None:
            return snaps
        own = np.zeros(len(snaps), snaps.dtype)
        for piece in pieces.slices(len(rows)):
            found = snaps.take(rows[piece])
            inside = found["segment"] >= 0
            found["segment"][inside] = self.segments[:-1].searchsorted(found["segment"][inside])  # never past the end
            own[rows[piece]] = found
        return own

    def foot(self, snap: Array) -> Array:
        """Return the point at which a snap that is `renumbered` joins these streets."""
        one, other = self.samples.point[self.graph.ends[snap["segment"]]]
        return one + (other - one) * (snap["along"] and snap["along"] / self.graph.length[snap["segment"]])


class Neighbourhood(NamedTuple):
    streets: Streets
    obstacles: Samples
    land_first: Indexes
    """As in `Terrain`."""

    def snap(self, points: Array, snaps: Array, rows: Array) -> None:
        """Fill in those `rows` of `snaps` that are pending, with the extract's numbers for the segments."""
        for piece in pieces.slices(len(rows)):
            pending = rows[piece][snaps["segment"][rows[piece]] == PENDING]
            found = snaps.take(pending)
            snapping.snap(self.streets.samples, self.obstacles, points.take(pending, axis=0), found)
            if self.streets.segments is not None:
                inside = found["segment"] >= 0
                found["segment"][inside] = self.streets.segments[found["segment"][inside]]
            found["land"] = self.land_first.searchsorted(found["segment"], "right")
            snaps[pending] = found


class Neighbourhoods:
    """Prepares the parts of a terrain that questions need."""

    def __init__(self, terrain: Terrain) -> None:
        obstacles = Lines.none() if terrain.obstacles is None else terrain.obstacles
        self._terrain = terrain
        self._streets, self._obstacles = _Parts(terrain.streets, Streets.of), _Parts(obstacles, Samples.of_lines)

    def pending_snaps(self, lat: Array, lon: Array) -> Array:
        """Return the snaps of positions that are yet to be snapped, which prepares no streets."""
        return pieces.mapped(lambda *some: pending_snaps(self._box, *some), lat, lon)

    def around(self, points: Array, rows: Array, limit: float) -> Neighbourhood:
        """Return all that bears on walks of up to `limit` metres from `points[rows]`, and on snapping both ends."""
        metres = limit + SNAP_REACH + 1
        streets, obstacles = self._streets.around(points, rows, metres), self._obstacles.around(points, rows, metres)
        return Neighbourhood(streets, obstacles, self._terrain.land_first)

    @cached_property
    def _box(self) -> Array:
        return self._terrain.streets.box


class _Parts(Generic[_Prepared]):
    """Prepares the lines around some positions, and keeps them.

    Once the parts add up to half of the lines, all are prepared instead, for good.
    """

    def __init__(self, lines: Lines, prepare: Callable[[Lines, Array | None, Axes | None], _Prepared]) -> None:
        """`prepare` takes all the lines, and for a part its segments and the axes of the whole."""
        self._lines, self._prepare, self._spent = lines, prepare, 0
        self._kept: list[tuple[Selection, _Prepared]] = []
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
            self._spent += self._cells.size(wanted)
            if self._spent <= count / 2:
                part = self._prepare(self._lines, self._cells.segments(wanted), self._axes)
                self._kept.append((wanted, part))
                return part
        if self._whole is None:
            self._kept = []
            self._whole = self._prepare(self._lines, None, None)
        return self._whole

    @cached_property
    def _cells(self) -> Cells:
        return Cells.of(self._lines)

    @cached_property
    def _axes(self) -> Axes:
        return sample_axes(self._lines)
