"""The origins or the destinations of a question, with the walks that join their positions to stops and each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.algorithms.query import OWN, Places
from esdg.analysis import notes
from esdg.analysis.places import End, PlaceFinder
from esdg.analysis.positions import check_positions
from esdg.analysis.request import NO_CHANGES
from esdg.support import geography
from esdg.support.arguments import listed
from esdg.support.arrays import group_offsets, owners, stable_order
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.connections import Array
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots

MOST_WALKS = 50_000_000
NO_STOP = -1


class _Footing(NamedTuple):
    """Where a direct walk starts or ends: at a position, or at any stop that an end consists of. In order of end."""

    end: Array
    stop: Array
    """The stop at which the walk starts or ends, or NO_STOP for a position."""
    spots: Spots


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
            from esdg.analysis.points import as_points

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
    def of_list(cls, contents: Contents, ends: Sequence[End], access: float | None) -> "Ends":
        ids, own = [end.label for end in ends], [end.stops for end in ends]
        stops = Places.of(own, [[OWN] * len(each) for each in own])
        rows = np.array([row for row, end in enumerate(ends) if end.position], np.int64)
        if not len(rows):
            return cls(contents, ids, stops, rows)
        lat, lon = np.array([ends[row].position for row in rows], float).T
        walking = walking_for(contents, access, f"{quoted(ids[rows[0]])} is a position, which")
        check_positions(contents, lat, lon, lambda at: quoted(ids[rows[at]]))
        near = cls.of_positions(contents, ids, lat, lon, walking)
        owner = np.append(owners(stops.first), rows[owners(near.places.first)])
        order = stable_order(owner)
        columns = (np.append(*both)[order] for both in zip(stops[1:], near.places[1:], strict=True))
        return cls(contents, ids, Places(group_offsets(owner[order], len(ids)), *columns), rows, near.spots, walking)

    @classmethod
    def of_positions(cls, contents: Contents, ids: Any, lat: Array, lon: Array, walking: Changes) -> "Ends":
        spots = contents.ground.spots(lat, lon)
        if (walks := contents.ground.walks(spots, contents.stop_spots, walking.walk, MOST_WALKS)) is None:
            raise EsdgError(
                f"walks of up to {walking.walk:g} m would join these positions to stops more than the limit of "
                f"{MOST_WALKS:,} times. Choose a shorter --access, in metres, or fewer points at a time."
            )
        count, leads = len(spots.point), walking.walking_time(walks.metres).astype(np.int32)
        places = Places(group_offsets(walks.one, count), walks.other, leads)
        return cls(contents, ids, places, np.arange(count), spots, walking)

    @property
    def stopless(self) -> Array:
        """Return the ends that have no stop in reach."""
        return np.flatnonzero(self.places.first[1:] == self.places.first[:-1])

    def why_stopless(self) -> str:
        """Return a message that the only end, a position, has no stop in reach, and which stop is nearest."""
        assert self.spots and self.walking
        metres = geography.metres(self.contents.stop_spots.point, self.spots.point[0])
        stop_id, name = (self.contents.stops[key][int(np.nanargmin(metres))] for key in ("stop_id", "stop_name"))
        return (
            f"no stop lies within {self.walking.walk:g} m of {quoted(self.ids[0])} (latitude,longitude)"
            f"{'' if self.spots.snap is None else ', along the streets'}. The nearest is {quoted(name)} "
            f"(id {quoted(stop_id)}), {np.nanmin(metres):,.0f} m away in a straight line. "
            "--access allows a longer walk."
        )

    def direct_walks(self, others: "Ends", begin: int, end: int) -> tuple[Array, Array, Array, Array]:
        """Return the walks between the ends from `begin` to `end` and all `others` that start or end at a position.

        The columns are this end, its stop or NO_STOP, the other end, and the seconds.
        """
        here, there, walking = self._footing, others._footing, self.walking or others.walking
        rows = slice(*here.end.searchsorted([begin, end]))
        walks = walking and self.contents.ground.walks(here.spots.take(rows), there.spots, walking.walk)
        assert walking and walks
        kept = (here.stop[rows][walks.one] == NO_STOP) | (there.stop[walks.other] == NO_STOP)
        one, other, metres = (column[kept] for column in walks)
        return here.end[rows][one], here.stop[rows][one], there.end[other], walking.walking_time(metres)

    @cached_property
    def _footing(self) -> _Footing:
        own = self.places.lead == OWN
        stop = self.places.stop[own].astype(np.int64)
        end, spots = np.append(owners(self.places.first)[own], self.positioned), self.contents.stop_spots.take(stop)
        order, stop = stable_order(end), np.append(stop, np.full(len(self.positioned), NO_STOP))
        return _Footing(end[order], stop[order], (spots.joined(self.spots) if self.spots else spots).take(order))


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
    faults = {notes.OUTSIDE: [ends.positioned[ends.spots.outside] for ends in placed.values() if ends.spots]}
    if stopless:
        fault = f"have no stop within {first.walking.walk:g} m on foot, and keep only what they can walk to"
        faults[fault] = [ends.stopless for ends in placed.values()]
    for fault, each in faults.items():
        if found := [(name, ends, rows) for (name, ends), rows in zip(placed.items(), each, strict=True) if len(rows)]:
            counts = " and ".join(f"{len(rows):,} of {ends.places.size:,} {name}" for name, ends, rows in found)
            notes.warn([f"{counts} {fault} (for example {quoted(found[0][1].ids[found[0][2][0]])})"])


def walking_for(contents: Contents, access: float | None, subject: str) -> Changes:
    """Return how far and how quickly one walks from or to a position. An error says that `subject` needs this."""
    changes = contents.changes or NO_CHANGES
    if access is None and not changes.walk:
        raise EsdgError(f"{subject} needs --access METRES, or a network built with --walk METRES")
    if not len(contents.stop_positions):
        raise EsdgError("walking needs the stops' positions, and this network has none")
    return Changes(changes.walk if access is None else number(access, "the access"), changes.walk_speed, 0)
