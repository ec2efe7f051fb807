"""The origins or the destinations of a question, with the walks that join their positions to stops and each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.places import End, PlaceFinder
from esdg.planning.request import NO_CHANGES
from esdg.planning.tables.points import check_positions
from esdg.routing.query import EVERY_STOP, NO_STOP, OWN, Places, Query
from esdg.support import geography
from esdg.support.arguments import listed
from esdg.support.arrays import Array, group_offsets, owners, ranges, stable_order
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots

MOST_WALKS = 50_000_000
_ALLOW_MORE = "--access (access= in Python) allows a longer walk."


class _Footing(NamedTuple):
    """Where a direct walk starts or ends: at a position, or at any stop that an end consists of. In order of end."""

    end: Array
    stop: Array
    """The stop at which the walk starts or ends, or NO_STOP for a position."""
    spots: Spots

    def take(self, rows: Array | slice) -> "_Footing":
        return _Footing(self.end[rows], self.stop[rows], self.spots.take(rows))

    def of_ends(self, ends: Array) -> "_Footing":
        first = self.end.searchsorted(distinct := np.unique(ends))
        return self.take(ranges(first, self.end.searchsorted(distinct, "right") - first))


@dataclass(eq=False)
class Ends:
    contents: Contents
    ids: Any
    places: Places
    positioned: Array
    """The numbers of the ends that are positions."""
    spots: Spots | None = None
    """Where each end that is a position joins the streets."""
    walking: Changes | None = None
    """How far and how quickly one walks from or to a position."""
    is_every_stop: bool = False

    @classmethod
    def of(cls, finder: PlaceFinder, given: Any, name: str, access: float | None) -> "Ends":
        """Take None for all stops, one or several stops and positions, or a table of points, called `name`."""
        contents = finder.contents
        if given is None:
            return cls.of_stops(contents)
        if not isinstance(given, list | tuple | str | int):
            from esdg.planning.tables.points import as_points

            if points := as_points(given, name):
                walking = walking_for(contents, access, f"{points.name(0)} is a position, which")
                check_positions(contents, points.lat, points.lon, points.name)
                return cls.of_positions(contents, points.ids, points.lat, points.lon, walking)
        if not (found := {end.label: end for end in map(finder.find, listed(given))}):
            raise EsdgError("the list of origins or of destinations is empty")
        return cls.of_list(contents, list(found.values()), access)

    @classmethod
    def of_stops(cls, contents: Contents) -> "Ends":
        ids = contents.stops["stop_id"][: contents.stop_count]
        return cls(contents, ids, Places.each_of(len(ids)), np.zeros(0, np.int64), is_every_stop=True)

    @classmethod
    def of_list(
        cls, contents: Contents, ends: Sequence[End], access: float | None, name: Callable[[int], str] | None = None
    ) -> "Ends":
        """Take ends that were found. An error calls one by the `name` of its number, or else by its label."""
        ids, own = [end.label for end in ends], [end.stops for end in ends]
        rows = np.array([row for row, end in enumerate(ends) if end.position], np.int64)
        if not len(rows):
            return cls(contents, ids, _own_stops(own), rows)
        lat, lon = np.array([ends[row].position for row in rows], float).T
        called = name or (lambda row: quoted(ids[row]))
        walking = walking_for(contents, access, f"{called(rows[0])} is a position, which")
        check_positions(contents, lat, lon, lambda at: called(rows[at]))
        return cls.of_positions(contents, ids, lat, lon, walking)._among(own, rows)

    @classmethod
    def of_positions(cls, contents: Contents, ids: Any, lat: Array, lon: Array, walking: Changes) -> "Ends":
        return cls._of_spots(contents, ids, contents.ground.spots(lat, lon), walking)

    @classmethod
    def _of_spots(cls, contents: Contents, ids: Any, spots: Spots, walking: Changes) -> "Ends":
        if (walks := contents.ground.walks(spots, contents.stop_spots, walking.walk, MOST_WALKS)) is None:
            raise EsdgError(
                f"walks of up to {walking.walk:g} m would join these positions to stops more than the limit of "
                f"{MOST_WALKS:,} times. Choose a shorter --access, in metres, or fewer points at a time."
            )
        count, leads = len(spots.point), walking.walking_time(walks.metres).astype(np.int32)
        places = Places(group_offsets(walks.one, count), walks.other, leads)
        return cls(contents, ids, places, np.arange(count), spots, walking)

    def some(self, rows: Array, access: float | None) -> "Ends":
        """Return some of the ends, in rising order, with another limit on the walks of those that are positions."""
        ids, is_position, first = [self.ids[row] for row in rows], np.isin(rows, self.positioned), self.places.first
        own: list[list[int]] = [
            [] if walks else self.places.stop[first[row] : first[row + 1]].tolist()
            for row, walks in zip(rows, is_position, strict=True)
        ]
        if not (self.spots and is_position.any()):
            return Ends(self.contents, ids, _own_stops(own), rows[:0])
        spots = self.spots.take(self.positioned.searchsorted(rows[is_position]))
        near = self._of_spots(self.contents, ids, spots, walking_for(self.contents, access, "a position"))
        return near._among(own, np.flatnonzero(is_position))

    def _among(self, own: list[list[int]], rows: Array) -> "Ends":
        """Return these positions as the `rows` of a list, in which the other ends are their `own` stops."""
        stops = _own_stops(own)
        owner = np.append(owners(stops.first), rows[owners(self.places.first)])
        order = stable_order(owner)
        columns = (np.append(*both)[order] for both in zip(stops[1:], self.places[1:], strict=True))
        return replace(self, places=Places(group_offsets(owner[order], len(own)), *columns), positioned=rows)

    @property
    def as_targets(self) -> Places:
        return EVERY_STOP if self.is_every_stop else self.places

    @property
    def stopless(self) -> Array:
        """Return the ends that have no stop in reach."""
        return np.flatnonzero(self.places.first[1:] == self.places.first[:-1])

    def why_stopless(self) -> str:
        """Return a message that the only end, a position, has no stop in reach, and which stop is nearest."""
        assert self.spots and self.walking
        metres = geography.metres(self.contents.stop_spots.point, self.spots.point[0])
        stop_id, name = (self.contents.stops[key][int(np.nanargmin(metres))] for key in ("stop_id", "stop_name"))
        order = " (latitude,longitude)" if "," in self.ids[0] else ""  # a point goes by its id
        return (
            f"no stop lies within {self.walking.walk:g} m of {quoted(self.ids[0])}{order}"
            f"{'' if self.spots.snap is None else ', along the streets'}. The nearest is {quoted(name)} "
            f"(id {quoted(stop_id)}), {np.nanmin(metres):,.0f} m away in a straight line. "
            f"{_ALLOW_MORE}"
        )

    def direct_walks(self, others: "Ends", begin: int, end: int) -> tuple[Array, Array, Array, Array]:
        """Return the walks between the ends from `begin` to `end` and all `others` that start or end at a position.

        The columns are this end, its stop or NO_STOP, the other end, and the seconds.
        """
        rows = slice(*self._footing.end.searchsorted([begin, end]))
        return self._walks(self._footing.take(rows), others._footing, self.walking or others.walking)

    def walks_to(self, others: "Ends", one: Array, other: Array) -> tuple[Array, Array]:
        """Return for some pairs the seconds of the direct walk to a position, or UNREACHED, and its stop or NO_STOP."""
        there = others._footing.of_ends(other)
        end, stop, to, seconds = self._walks(
            self._footing.of_ends(one), there.take(there.stop == NO_STOP), others.walking
        )
        walked, asked = end.astype(np.int64) << 32 | to, one.astype(np.int64) << 32 | other
        order = np.lexsort((stop, seconds, walked))
        row = np.append(order, len(order))[walked[order].searchsorted(asked)]
        row[np.append(walked, -1)[row] != asked] = len(order)
        return np.append(seconds, UNREACHED)[row], np.append(stop, NO_STOP)[row]

    def _walks(self, here: _Footing, there: _Footing, walking: Changes | None) -> tuple[Array, Array, Array, Array]:
        walks = walking and self.contents.ground.walks(here.spots, there.spots, walking.walk)
        assert walking and walks
        kept = (here.stop[walks.one] == NO_STOP) | (there.stop[walks.other] == NO_STOP)
        one, other, metres = (column[kept] for column in walks)
        return here.end[one], here.stop[one], there.end[other], walking.walking_time(metres)

    @cached_property
    def _footing(self) -> _Footing:
        own = self.places.lead == OWN
        stop = self.places.stop[own].astype(np.int64)
        end, spots = np.append(owners(self.places.first)[own], self.positioned), self.contents.stop_spots.take(stop)
        order, stop = stable_order(end), np.append(stop, np.full(len(self.positioned), NO_STOP))
        return _Footing(end[order], stop[order], (spots.joined(self.spots) if self.spots else spots).take(order))


def _own_stops(own: list[list[int]]) -> Places:
    return Places.of(own, [[OWN] * len(each) for each in own])


def add_direct_walks(query: Query, sources: Ends, targets: Ends, first: int, seconds: Array) -> None:
    """Lower the seconds, by source from `first`, column and target, to those of a walk all the way to a position."""
    if not len((sources if query.backwards else targets).positioned):
        return
    source, _, target, walk = sources.direct_walks(targets, first, first + len(seconds))
    cells, near = (source - first) * seconds[0].size + target, walk <= query.longest_possible
    for column in range(query.columns):  # a walk takes the same at any time
        np.minimum.at(seconds.reshape(-1), cells[near] + column * seconds.shape[2], walk[near].astype(np.int32))


def note_positions(access: float | None, stopless: bool = True, **sides: Ends) -> None:
    """Give one warning for all positions outside the streets, and if `stopless` one for those with no stop in reach."""
    placed = {name: ends for name, ends in sides.items() if len(ends.positioned)}
    if not placed:
        if access is not None:
            notes.warn([notes.no_effect("--access", "without a position or points")], Note)
        return
    first, *rest = placed.values()
    if rest and rest[0] is first:
        placed = {"points": first}
    assert first.walking

    def warn(fault: str, each: list[Array], advice: str = "") -> None:
        if found := [(name, ends, rows) for (name, ends), rows in zip(placed.items(), each, strict=True) if len(rows)]:
            counts = " and ".join(f"{len(rows):,} of {ends.places.size:,} {name}" for name, ends, rows in found)
            notes.warn([f"{counts} {fault} (for example {quoted(found[0][1].ids[found[0][2][0]])}){advice}"])

    warn(notes.OUTSIDE, [ends.positioned[ends.spots.outside] for ends in placed.values() if ends.spots])
    if stopless:
        changes, walk = first.contents.changes, first.walking.walk
        is_default = access is None and changes and walk == changes.walk
        fault = f"have no stop within {walk:g} m on foot, and keep only what they can walk to"
        warn(fault, [ends.stopless for ends in placed.values()], f". {_ALLOW_MORE}" if is_default else "")


def walking_for(contents: Contents, access: float | None, subject: str) -> Changes:
    """Return how far and how quickly one walks from or to a position. An error says that `subject` needs this."""
    changes = contents.changes or NO_CHANGES
    if access is None and not changes.walk:
        raise EsdgError(f"{subject} needs --access METRES, or a network built with --walk METRES")
    if not len(contents.stop_positions):
        raise EsdgError("walking needs the stops' positions, and this network has none")
    return Changes(changes.walk if access is None else number(access, "the access"), changes.walk_speed, 0)
