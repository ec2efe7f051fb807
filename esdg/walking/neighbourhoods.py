"""The streets around some positions, made ready for snapping and searching when they are first needed.

A part of an extract gives the very answers that all of it does. Snapping looks no further than SNAP_REACH, and meets
the segments in the same order. A walk stays within its own length of where it starts.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from esdg.support import pieces
from esdg.timetable.connections import Array
from esdg.walking.cells import Cells, Selection
from esdg.walking.nearby import Axes
from esdg.walking.paths import StreetGraph
from esdg.walking.snapping import PENDING, SNAP_REACH, Snapper, pending_snaps, sample_axes
from esdg.walking.streets import Streets

_SMALL = 100_000
"""An extract of up to this many segments is prepared whole, which takes a few hundredths of a second."""
_MARGIN = 2000
"""The metres added around a part where that at most doubles it, so that a city's part serves its next questions too."""


class Neighbourhood(NamedTuple):
    """Some of the streets. Its graph and snapper number the nodes and segments from 0."""

    segments: Array | None
    """Per segment, rising: its number in the extract. None if this is all of the extract."""
    graph: StreetGraph
    snapper: Snapper

    @classmethod
    def of(cls, streets: Streets, segments: Array | None = None, axes: Axes | None = None) -> "Neighbourhood":
        part = streets if segments is None else streets.part(segments)
        points, ends = part.points, pieces.mapped(lambda *nodes: np.column_stack(nodes), part.one, part.other)
        graph = StreetGraph.of(points, ends)
        return cls(segments, graph, Snapper.of(points, ends, graph.length, axes))

    def snap(self, points: Array, snaps: Array, rows: Array) -> None:
        """Fill in those `rows` of `snaps` that are pending, with the extract's numbers for the segments."""
        for piece in pieces.slices(len(rows)):
            pending = rows[piece][snaps["segment"][rows[piece]] == PENDING]
            found = snaps.take(pending)
            self.snapper.snap(points.take(pending, axis=0), found)
            if self.segments is not None:
                inside = found["segment"] >= 0
                found["segment"][inside] = self.segments[found["segment"][inside]]
            snaps[pending] = found

    def renumbered(self, snaps: Array, rows: Array) -> Array:
        """Return snaps of which these `rows`, which lie in this neighbourhood, have its numbers for the segments."""
        if self.segments is None:
            return snaps
        own = np.zeros(len(snaps), snaps.dtype)
        for piece in pieces.slices(len(rows)):
            found = snaps.take(rows[piece])
            inside = found["segment"] >= 0
            found["segment"][inside] = self.segments[:-1].searchsorted(found["segment"][inside])  # never past the end
            own[rows[piece]] = found
        return own


class Neighbourhoods:
    """Prepares the parts of an extract that questions need, and keeps them.

    Once the parts add up to half of the extract, all of it is prepared instead, for good.
    """

    def __init__(self, streets: Streets) -> None:
        self._streets, self._spent = streets, 0
        self._kept: list[tuple[Selection, Neighbourhood]] = []
        self._whole: Neighbourhood | None = None

    def pending_snaps(self, lat: Array, lon: Array) -> Array:
        """Return the snaps of positions that are yet to be snapped, which prepares no streets."""
        return pieces.mapped(lambda *some: pending_snaps(self._box, *some), lat, lon)

    def around(self, points: Array, rows: Array, limit: float) -> Neighbourhood:
        """Return the streets for walks of up to `limit` metres from `points[rows]`, and for snapping both ends."""
        count = len(self._streets.one)
        if self._whole is None and count > _SMALL:
            points, metres = pieces.taken(points, rows), limit + SNAP_REACH + 1
            wanted = self._cells.near(points, metres)
            for selection, kept in self._kept:
                if selection.covers(wanted):
                    return kept
            wider = self._cells.near(points, metres + _MARGIN)
            if self._cells.size(wider) <= 2 * self._cells.size(wanted):
                wanted = wider
            self._spent += self._cells.size(wanted)
            if self._spent <= count / 2:
                part = Neighbourhood.of(self._streets, self._cells.segments(wanted), self._axes)
                self._kept.append((wanted, part))
                return part
        if self._whole is None:
            self._kept = []
            self._whole = Neighbourhood.of(self._streets)
        return self._whole

    @cached_property
    def _box(self) -> Array:
        return self._streets.box

    @cached_property
    def _cells(self) -> Cells:
        return Cells.of(self._streets)

    @cached_property
    def _axes(self) -> Axes:
        return sample_axes(self._streets)
