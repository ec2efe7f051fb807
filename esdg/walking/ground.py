"""The walks between two sets of positions, along streets or in straight lines.

Where there are streets, a walk follows them unless `_direct_lines` finds that it can go straight.
docs/reference/walking.md states the rules. The modules for snapping and searching are imported only for a network
that has streets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import int64

from esdg.support import geography, pieces
from esdg.support.arrays import Array
from esdg.support.jit import index, inner, kernel
from esdg.walking.nearby import Bands, Budgets, Walks, neighbours_together, pairs_within, point_at
from esdg.walking.segments import STEPS_PER_LINE, Samples, crosses
from esdg.walking.streets import LANDING, OFF_LEVEL, TRACKS, WALL, WATER

if TYPE_CHECKING:
    from esdg.walking.neighbourhoods import Neighbourhoods, Streets
    from esdg.walking.streets import Terrain

_PREPARING = Lock()
"""The lock for preparing streets, and for filling in or copying snaps. Searches run outside it."""
_BESIDE = 25.0
"""Positions up to this many metres apart need no street between them."""
_NEVER = -1

_BothEnds = tuple[Array, Array]
"""The values at each walk's start and at its end."""


class Access(NamedTuple):
    """How far and how quickly one walks from or to a position."""

    metres: float
    """No walk is longer than this."""
    off_streets: float
    """Where no streets are known at one end of a walk, the other is at most so many metres away."""
    speed: float
    """The walking speed, in metres a second."""

    def within(self, metres: float) -> "Access":
        """Return this access without the walks of more than some metres."""
        return Access(min(self.metres, metres), min(self.off_streets, metres), self.speed)

    def seconds(self, metres: Array) -> Array:
        """Return the seconds that it takes to walk some distances, rounded up."""
        return np.ceil(metres / self.speed).astype(np.int32)


@dataclass
class Spots:
    """Positions between which one walks. Each is snapped to the streets when that is first needed."""

    point: Array
    """Each position's x, y and z in metres, or NaN if it is missing."""
    _snaps: Array | None = None
    _streets: "Neighbourhoods | None" = None

    @cached_property
    def bands(self) -> Bands:
        """The positions, sorted for finding those near a point."""
        return Bands.of(self.point)

    @cached_property
    def snap(self) -> Array | None:
        """Where each position joins the streets, as `snapping.SNAP`, or None without streets. This snaps them all."""
        if self._snaps is not None and self._streets:
            from esdg.walking.snapping import PENDING

            with _PREPARING:
                rows = np.flatnonzero(self._snaps["segment"] == PENDING)
                if len(rows):
                    self._streets.around(self.point, rows, 0).snap(self.point, self._snaps, rows)
        return self._snaps

    @property
    def outside(self) -> Array:
        """A mask of the spots that have a position, but lie outside the streets' extract."""
        if self.snap is None:
            return np.zeros(len(self.point), bool)
        return self.snap["outside"] & ~np.isnan(self.point[:, 0])

    def near_streets(self, metres: float) -> Array:
        """Return a mask of the spots that lie within `metres` of the street that they join."""
        assert self.snap is not None
        return (self.snap["segment"] >= 0) & (self.snap["offset"] <= metres)

    @property
    def in_water(self) -> Array:
        """A mask of the spots that lie in mapped water, and not on a bridge or a pier."""
        from esdg.walking.snapping import ON_THE_STREET, are_in_water

        assert self._streets
        in_water = ~self.near_streets(ON_THE_STREET) & ~np.isnan(self.point[:, 0])
        rows = np.flatnonzero(in_water)
        if len(rows):
            with _PREPARING:
                obstacles = self._streets.around(self.point, rows, 0).obstacles
            in_water[rows] = are_in_water(obstacles, pieces.taken(self.point, rows))
        return in_water

    def take(self, rows: Array | slice) -> "Spots":
        """Return some of the spots, chosen by a slice, a mask or row numbers."""

        def chosen(array: Array) -> Array:
            if isinstance(rows, slice):
                return np.ascontiguousarray(array[rows])
            return pieces.taken(array, np.flatnonzero(rows) if rows.dtype == bool else rows)

        with _PREPARING:
            snaps = None if self._snaps is None else chosen(self._snaps)
            return Spots(chosen(self.point), snaps, self._streets)

    def joined(self, more: "Spots") -> "Spots":
        """Return these spots, followed by `more`."""
        with _PREPARING:
            snaps = None if self._snaps is None or more._snaps is None else pieces.joined(self._snaps, more._snaps)
        return Spots(pieces.joined(self.point, more.point), snaps, self._streets)


class Ground:
    """What one walks on: the streets of an extract, or without any, straight lines."""

    def __init__(self, terrain: "Terrain | None" = None) -> None:
        self.terrain = terrain
        self.neighbourhoods: Neighbourhoods | None = None
        if terrain is not None:
            from esdg.walking import neighbourhoods

            self.neighbourhoods = neighbourhoods.Neighbourhoods(terrain)

    def spots(self, lat: Any, lon: Any) -> Spots:
        """Return the spots at these latitudes and longitudes, in degrees. A missing position is near nothing."""
        lat = np.asarray(lat, float)
        lon = np.asarray(lon, float)
        snaps = self.neighbourhoods.pending_snaps(lat, lon) if self.neighbourhoods else None
        return Spots(pieces.mapped(geography.points, lat, lon), snaps, self.neighbourhoods)

    def walks(self, one: Spots, other: Spots, limit: float, most: int = 2**62) -> Walks | None:
        """Return the walks of up to `limit` metres, or None if there are more than `most`."""
        found = []
        for walks in self.each_walks(one, other, limit, limit):
            found.append(Walks._make(map(np.copy, walks)))
            most -= len(walks.metres)
            if most < 0:
                return None
        return Walks._make(map(np.concatenate, zip(*found, strict=True)))

    def each_walks(
        self, one: Spots, other: Spots, limit: float, off_streets: float, budgets: Budgets | None = None
    ) -> Iterator[Walks]:
        """Yield the walks of up to `limit` metres in pieces, in order of `one`. The next piece overwrites each.

        If one end lies outside the extract, the other may be only `off_streets` metres away. A walk beyond any
        `budgets` may be left out.
        """
        for lines in pairs_within(one.point, other.bands, limit + 1e-6, budgets):  # no chord exceeds its arc
            for rows in pieces.slices(len(lines.metres)):
                lines.metres[rows] = geography.arc(lines.metres[rows])
            if self.neighbourhoods and len(lines.metres):
                self._follow_streets(one, other, lines, limit, off_streets)
            count = _keep_within(lines, float(limit))
            yield Walks._make(column[:count] for column in lines)

    def paths(self, one: Spots, other: Spots, limits: Array) -> tuple[Array, list[Array]]:
        """Return the metres of the walk from each spot to the other in the same row, and the points that it passes.

        All must have a position. A walk beyond its limit has more metres than that, and just its two ends as points.
        """
        metres = geography.metres(one.point, other.point)
        paths = list(np.stack([one.point, other.point], axis=1))
        if self.neighbourhoods and len(metres):
            from esdg.walking.paths import nodes_passed

            rows = np.arange(len(metres), dtype=np.uint32)
            lines = Walks(rows, rows, metres)
            longest = max(limits.max(), metres.max())
            streets, snaps, is_direct = self._on_streets(one, other, (rows, rows), lines, longest, np.inf)
            for row, nodes in nodes_passed(streets.graph, snaps, metres, is_direct, limits):
                first, last = (streets.snapped_point(side[row]) for side in snaps)
                paths[row] = np.vstack([one.point[row], first, streets.samples.point[nodes], last, other.point[row]])
        return metres, paths

    def _follow_streets(self, one: Spots, other: Spots, lines: Walks, limit: float, off_streets: float) -> None:
        """Replace the metres of straight lines with those along the streets."""
        from esdg.walking.paths import along_streets

        starts = pieces.distinct(lines.one, len(one.point))
        ends = pieces.distinct(lines.other, len(other.point))
        if len(starts) > len(ends):  # fewer searches are needed the other way round
            one, other = other, one
            starts, ends = ends, starts
            lines = Walks(lines.other, lines.one, lines.metres)
        streets, snaps, is_direct = self._on_streets(one, other, (starts, ends), lines, limit, off_streets)
        starts = starts[neighbours_together(pieces.taken(one.point, starts))]
        along_streets(streets.graph, snaps, lines, is_direct, starts, limit)

    def _on_streets(
        self, one: Spots, other: Spots, used: _BothEnds, lines: Walks, limit: float, off_streets: float
    ) -> tuple["Streets", _BothEnds, Array]:
        """Return the streets around some lines, where their ends join those, and which lines are walked straight.

        Only the `used` rows of the spots, at which a line starts or ends, are snapped.
        """
        assert self.neighbourhoods and one._snaps is not None and other._snaps is not None
        starts, ends = used
        with _PREPARING:
            near = self.neighbourhoods.around(one.point, starts, limit)
            near.snap(one.point, one._snaps, starts)
            near.snap(other.point, other._snaps, ends)
        snaps = near.streets.renumbered(one._snaps, starts), near.streets.renumbered(other._snaps, ends)
        assert self.terrain
        cuts_across = self.terrain.obstacles is not None
        is_direct = _direct_lines(near.obstacles, (one.point, other.point), snaps, lines, cuts_across, off_streets)
        return near.streets, snaps, is_direct


@kernel
def _keep_within(walks: Walks, limit: float) -> int:
    """Move the walks of up to `limit` metres to the front, and return how many there are."""
    count = int64(0)
    for row in range(index(len(walks.metres))):
        metres = walks.metres[row]
        walks.one[index(count)] = walks.one[row]
        walks.other[index(count)] = walks.other[row]
        walks.metres[index(count)] = metres
        count += metres <= limit
    return count


def _direct_lines(
    obstacles: Samples, points: _BothEnds, snaps: _BothEnds, lines: Walks, cuts_across: bool, off_streets: float
) -> Array:
    """Return a mask of the lines that are walked straight, and not along the streets.

    Without `cuts_across`, that holds only for lines with an end outside the street extract. Such a line becomes
    endless if it has more metres than `off_streets`.
    """
    is_direct = np.empty(len(lines.one), bool)
    rules = cuts_across, float(off_streets)
    pieces.run_in_pieces(_test_each, len(is_direct), obstacles, points, snaps, lines, *rules, is_direct)
    return is_direct


@kernel
def _test_each(
    row: int,
    steps: int,
    obstacles: Samples,
    points: _BothEnds,
    snaps: _BothEnds,
    lines: Walks,
    cuts_across: bool,
    off_streets: float,
    is_direct: Array,
) -> int:
    """Fill in `is_direct` from `row` on, for about `steps` steps, and return the next row."""
    while row < len(is_direct) and steps > 0:
        one = lines.one[index(row)]
        other = lines.other[index(row)]
        metres = lines.metres[index(row)]
        kinds = _blocking_kinds(snaps[0][one], snaps[1][other], metres, cuts_across)
        if (snaps[0][one]["outside"] | snaps[1][other]["outside"]) and metres > off_streets:
            lines.metres[row] = np.inf
            kinds = 0
        is_direct[index(row)] = kinds != _NEVER
        if kinds > 0:
            start = point_at(points[0], one)
            end = point_at(points[1], other)
            is_direct[row] = not crosses(obstacles, start, end, kinds, 0)
            steps -= STEPS_PER_LINE
        row += 1
        steps -= 1
    return row


@inner
def _blocking_kinds(start: Array, end: Array, metres: float, cuts_across: bool) -> int:
    """Return the kinds of obstacle that block the straight line between two snaps, or _NEVER if it is never walked."""
    if metres == 0:
        return 0
    is_beside = metres <= _BESIDE
    are_connected = start["component"] == end["component"]
    if start["outside"] or end["outside"]:
        return WATER if are_connected or is_beside else _NEVER
    if not cuts_across:
        return _NEVER
    # A line that is shorter than the two ways to the streets covers no more unmapped ground than they would.
    is_one_level = not (start["kind"] ^ end["kind"]) & OFF_LEVEL
    if metres <= start["offset"] + end["offset"] and (is_beside or (are_connected and is_one_level)):
        return WATER | WALL
    if not is_beside:
        return _NEVER
    return WATER | WALL if (start["kind"] | end["kind"]) & LANDING else WATER | WALL | TRACKS
