"""The ends of a question: its origins or its destinations, with the walks that join them to stops and to each other.

An end is some stops or a position. The kernels know a position only by the stops that are one walk away. So a direct
walk, which leads all the way to a position without a ride, is found here, on the streets or in a straight line.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.places import End, PlaceFinder, check_positions
from esdg.routing.query import EVERY_STOP, NO_STOP, OWN, Places, Query
from esdg.support import geography, pieces
from esdg.support.arguments import listed
from esdg.support.arrays import Array, group_offsets, offsets, owners, ranges, stable_order
from esdg.support.errors import EsdgError, Note, quoted
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents
from esdg.walking.ground import Access, Ground, Spots
from esdg.walking.nearby import Budgets, Walks, neighbours_together

MOST_WALKS = 200_000_000
"""The most walks to stops that the positions on one side of a question may have together. Each takes 8 bytes."""
_ALLOW_MORE = "--access (access= in Python) allows a longer walk."


@dataclass(eq=False)
class Ends:
    """The origins or the destinations of a question, numbered from 0."""

    contents: Contents
    ids: Any
    """The ends' names in an answer: a list, or for a table of points a pandas index."""
    places: Places
    """The ends as the kernels take them: each as its own stops, or as the stops that are one walk away."""
    positioned: Array
    """The numbers of the ends that are positions."""
    spots: Spots | None = None
    """The spot of each end that is a position, which says where it joins the streets."""
    access: Access | None = None
    """How far and how quickly one walks from or to the ends that are positions."""
    is_every_stop: bool = False

    @classmethod
    def of(cls, finder: PlaceFinder, given: Any, name: str, access: Access, other: "Ends | None" = None) -> "Ends":
        """Make ends from None for all stops, from stops and positions, or from a table of points called `name`.

        If the question's `other` side has just the same positions as the table, the two share their walks.
        """
        contents = finder.contents
        if given is None:
            return cls.of_stops(contents)
        if not isinstance(given, list | tuple | str | int):
            from esdg.planning.tables.points import as_points  # which loads pandas

            if points := as_points(given, name):
                check_positions(contents, points.lat, points.lon, points.name)
                spots = contents.ground.spots(points.lat, points.lon)
                if other and other.lie_at(spots):
                    return replace(other, ids=points.ids)
                return cls.of_positions(contents, points.ids, spots, access)
        by_label = {end.label: end for end in map(finder.find, listed(given))}
        if not by_label:
            raise EsdgError("the list of origins or of destinations is empty")
        return cls.of_list(contents, list(by_label.values()), access)

    @classmethod
    def of_stops(cls, contents: Contents) -> "Ends":
        """Make an end of every stop with service."""
        ids = contents.stops["stop_id"][: contents.stop_count]
        return cls(contents, ids, Places.each_of(len(ids)), np.zeros(0, np.int64), is_every_stop=True)

    @classmethod
    def of_list(
        cls, contents: Contents, ends: Sequence[End], access: Access, name: Callable[[int], str] | None = None
    ) -> "Ends":
        """Make ends from those that a `PlaceFinder` found. An error calls one `name(its number)`, or by its label."""
        ids = [end.label for end in ends]
        own_stops = [end.stops for end in ends]
        positioned = np.array([row for row, end in enumerate(ends) if end.position], np.int64)
        if not len(positioned):
            return cls(contents, ids, _as_places(own_stops), positioned)

        def name_of_position(position: int) -> str:
            row = positioned[position]
            return name(row) if name else quoted(ids[row])

        lat, lon = np.array([ends[row].position for row in positioned], float).T
        check_positions(contents, lat, lon, name_of_position)
        spots = contents.ground.spots(lat, lon)
        return cls(contents, ids, _as_places(own_stops), positioned, spots).walking(access)

    @classmethod
    def of_positions(
        cls, contents: Contents, ids: Any, spots: Spots, access: Access, budgets: Budgets | None = None
    ) -> "Ends":
        """Make an end of each position, with its walks to the stops. Those beyond any `budgets` may be left out."""
        places = _stops_in_reach(contents.ground, spots, contents.stop_spots, access, budgets)
        return cls(contents, ids, places, np.arange(places.size), spots, access)

    def walking(self, access: Access) -> "Ends":
        """Return these ends with the walks to stops that an access allows, in the place of any that they had."""
        if not self.spots:
            return self
        walks = _stops_in_reach(self.contents.ground, self.spots, self.contents.stop_spots, access)
        if not self.are_positions:
            sizes = np.zeros(self.places.size, np.uint32)
            sizes[self.positioned] = np.diff(walks.first)
            own = _rows_where(self.places, self.places.access_time == OWN)
            walks = _merged(walks._replace(first=offsets(sizes)), own)
        return replace(self, places=walks, access=access)

    def walking_like(self, other: "Ends", own_stop: Array) -> "Ends":
        """Return these positions with the walks that they have as the `other` ends, in a network of the same streets.

        `own_stop` gives for each stop of that network the same stop in this one, or NO_STOP. Only the walks to this
        network's further stops are sought.
        """
        assert self.spots and other.access
        walks = other.places
        is_shared = own_stop != NO_STOP
        if not is_shared.all():
            walks = _rows_where(walks, is_shared[walks.stop])
        walks = walks._replace(stop=own_stop.astype(np.uint32)[walks.stop])
        further = np.setdiff1d(np.arange(self.contents.stop_count), own_stop).astype(np.uint32)
        if len(further):
            more = _stops_in_reach(
                self.contents.ground, self.spots, self.contents.stop_spots.take(further), other.access
            )
            walks = _merged(walks, more._replace(stop=further[more.stop]))
        return replace(self, places=walks, access=other.access)

    def take(self, rows: Array) -> "Ends":
        """Return the ends that have these numbers, which must rise."""
        if len(rows) == self.places.size:
            return self
        ids = [self.ids[row] for row in rows] if isinstance(self.ids, list) else self.ids[rows]
        is_taken = np.isin(self.positioned, rows)
        spots = self.spots.take(is_taken) if self.spots and is_taken.any() else None
        positioned = rows.searchsorted(self.positioned[is_taken])
        return Ends(self.contents, ids, self.places.take(rows), positioned, spots, self.access)

    def lie_at(self, spots: Spots) -> bool:
        """Return whether the ends are just these positions, in the same order."""
        return self.are_positions and self.spots is not None and np.array_equal(self.spots.point, spots.point)

    def neighbours_together(self, rows: range) -> Array:
        """Return the numbers of some ends, which must all be positions, so that any run of them lies close together."""
        assert self.spots
        return rows.start + neighbours_together(self.spots.point[rows.start : rows.stop])

    @property
    def are_positions(self) -> bool:
        """Whether every end is a position."""
        return len(self.positioned) == self.places.size

    @property
    def as_targets(self) -> Places:
        """The ends as the targets of a query, which has a quicker way to ask for every stop."""
        return EVERY_STOP if self.is_every_stop else self.places

    @property
    def without_stops(self) -> Array:
        """The numbers of the ends that have no stop in reach."""
        return np.flatnonzero(self.places.first[1:] == self.places.first[:-1])

    def why_no_stop(self) -> str:
        """Return a message that the only end, a position, has no stop in reach, and which stop is nearest."""
        assert self.spots and self.access
        metres = geography.metres(self.contents.stop_spots.point, self.spots.point[0])
        nearest = int(np.nanargmin(metres))
        stop_id = self.contents.stops["stop_id"][nearest]
        name = self.contents.stops["stop_name"][nearest]
        order = " (latitude,longitude)" if "," in self.ids[0] else ""  # a point goes by its id
        is_on_streets = self.spots.snap is not None and not self.spots.outside[0]
        limit = self.access.metres if is_on_streets else self.access.off_streets
        way = ", along the streets" if is_on_streets else ""
        return (
            f"no stop lies within {limit:g} m of {quoted(self.ids[0])}{order}{way}. The nearest is "
            f"{quoted(name)} (id {quoted(stop_id)}), {metres[nearest]:,.0f} m away in a straight line. {_ALLOW_MORE}"
        )

    @cached_property
    def endpoints(self) -> "_Endpoints":
        """Every spot at which a direct walk from or to one of the ends may start or stop."""
        is_own = self.places.access_time == OWN
        own_stop = self.places.stop[is_own].astype(np.int64)
        end = np.append(owners(self.places.first)[is_own], self.positioned)
        stop = np.append(own_stop, np.full(len(self.positioned), NO_STOP))
        spots = self.contents.stop_spots.take(own_stop)
        if self.spots:
            spots = spots.joined(self.spots)
        return _Endpoints(end, stop, spots).take(stable_order(end))


def _stops_in_reach(
    ground: Ground, spots: Spots, stop_spots: Spots, access: Access, budgets: Budgets | None = None
) -> Places:
    """Return each spot as the stops that are one walk away, which are numbered as in `stop_spots`."""
    sizes = np.zeros(len(spots.point), np.uint32)
    stops = []
    seconds = []
    for walks in ground.each_walks(spots, stop_spots, access.metres, access.off_streets, budgets):
        sizes += np.diff(group_offsets(walks.one, len(sizes)))
        stops.append(walks.other.copy())
        seconds.append(pieces.mapped(access.seconds, walks.metres))
        if sum(map(len, stops)) > MOST_WALKS:
            raise EsdgError(
                f"walks of up to {access.metres:g} m would join these positions to stops more than the limit of "
                f"{MOST_WALKS:,} times. Choose a shorter --access, in metres, or fewer points at a time."
            )
    return Places(offsets(sizes), np.concatenate(stops), np.concatenate(seconds))


def _rows_where(places: Places, is_kept: Array) -> Places:
    """Return some places with only the rows in a mask."""
    dropped_before = np.flatnonzero(~is_kept).searchsorted(places.first)
    return Places((places.first - dropped_before).astype(np.uint32), places.stop[is_kept], places.access_time[is_kept])


def _merged(places: Places, more: Places) -> Places:
    """Return some places, each with its rows in `more` too."""
    before = places.first[1:][owners(more.first)].astype(np.int64)
    return Places(
        places.first + more.first,
        np.insert(places.stop, before, more.stop),
        np.insert(places.access_time, before, more.access_time),
    )


def _as_places(own_stops: list[list[int]]) -> Places:
    """Return places that each consist of some stops."""
    return Places.of(own_stops, [[OWN] * len(stops) for stops in own_stops])


class Pairs(NamedTuple):
    """Pairs of an origin and a destination. Pair p leads from the end origin[p] to the end destination[p]."""

    origins: Ends
    destinations: Ends
    origin: Array
    destination: Array

    @classmethod
    def single(cls, origin: Ends, destination: Ends) -> "Pairs":
        """Make the one pair of one origin and one destination."""
        first = np.zeros(1, np.int64)
        return cls(origin, destination, first, first)

    def part(self, rows: slice) -> "Pairs":
        """Return some of the pairs, which keep all the ends."""
        return self._replace(origin=self.origin[rows], destination=self.destination[rows])

    def only(self, row: int) -> "Pairs":
        """Return one of the pairs, with no other ends than its own."""
        origin = self.origins.take(self.origin[[row]])
        destination = self.destinations.take(self.destination[[row]])
        return Pairs.single(origin, destination)

    def direct_walks(self) -> tuple[Array, Array] | None:
        """Return for each pair the seconds of its direct walk or UNREACHED, and the stop where it starts or NO_STOP.

        Return None if no destination is a position.
        """
        if not len(self.destinations.positioned):
            return None
        origins, origin = np.unique(self.origin, return_inverse=True)
        destinations, destination = np.unique(self.destination, return_inverse=True)
        asked, pair = np.unique(origin * len(destinations) + destination, return_inverse=True)
        here = self.origins.endpoints.of_ends(origins)
        there = self.destinations.endpoints.of_ends(destinations)
        there = there.take(there.stop == NO_STOP)

        # A pair's best walk is kept as one number: its seconds, and below them one more than the stop where it starts.
        best = np.full(len(asked), UNREACHED << 32)
        for walks, seconds in _direct_walks(self.destinations, here, there):
            walked = here.end[walks.one] * len(destinations) + there.end[walks.other]
            rows = np.flatnonzero(np.isin(walked, asked))
            numbers = seconds[rows].astype(np.int64) << 32 | here.stop[walks.one[rows]] + 1
            np.minimum.at(best, asked.searchsorted(walked[rows]), numbers)
        return best[pair] >> 32, best[pair] % 2**32 - 1


class _Endpoints(NamedTuple):
    """The spots at which direct walks start or stop, in order of their ends: a position, or each of an end's stops."""

    end: Array
    stop: Array
    """The stop of each endpoint, or NO_STOP for a position."""
    spots: Spots

    def take(self, rows: Array | slice) -> "_Endpoints":
        return _Endpoints(self.end[rows], self.stop[rows], self.spots.take(rows))

    def of_ends(self, ends: Array) -> "_Endpoints":
        """Return the endpoints of the ends with these numbers. Each gets its end's row in that list as its `end`."""
        first = self.end.searchsorted(ends)
        sizes = self.end.searchsorted(ends, "right") - first
        return self.take(ranges(first, sizes))._replace(end=np.repeat(np.arange(len(ends)), sizes))


def _direct_walks(positions: Ends, here: _Endpoints, there: _Endpoints) -> Iterator[tuple[Walks, Array]]:
    """Yield in pieces the walks between two sets of endpoints, and their seconds. `positions` sets the limits."""
    access = positions.access
    assert access
    for walks in positions.contents.ground.each_walks(here.spots, there.spots, access.metres, access.off_streets):
        yield walks, pieces.mapped(access.seconds, walks.metres)


def add_direct_walks(query: Query, sources: Ends, targets: Ends, rows: Array, answers: Array) -> None:
    """Lower the answers from the sources numbered `rows` to the travel times of any direct walks that are quicker."""
    destinations = sources if query.backwards else targets
    if not len(destinations.positioned):
        return
    here = sources.endpoints.of_ends(rows)
    there = targets.endpoints
    for walks, seconds in _direct_walks(destinations, here, there):
        _lower_to_walks(walks, seconds, (here.end, there.end), (here.stop, there.stop), query.longest_possible, answers)


@kernel
def _lower_to_walks(
    walks: Walks, seconds: Array, end: tuple[Array, Array], stop: tuple[Array, Array], longest: int, answers: Array
) -> None:
    """Lower the answers to some walks between endpoints, but for those between two stops, which are footpaths."""
    for row in range(index(len(seconds))):
        one = walks.one[row]
        other = walks.other[row]
        if seconds[row] <= longest and (stop[0][one] == NO_STOP or stop[1][other] == NO_STOP):
            for column in range(index(answers.shape[1])):  # a walk takes the same at any time
                cell = index(end[0][one]), column, index(end[1][other])
                answers[cell] = min(answers[cell], seconds[row])


def note_positions(
    access: float | None,
    without_stops: bool = True,
    find_stopless: Callable[[Ends], Array] = attrgetter("without_stops"),
    **sides: Ends,
) -> None:
    """Warn once of positions outside the streets, and with `without_stops` once of those with no stop in reach.

    A warning calls the ends of each side by their keyword, such as "origins". For ends whose walks are not known,
    `find_stopless` must give the numbers of those with no stop in reach.
    """
    sides = {name: ends for name, ends in sides.items() if len(ends.positioned)}
    if not sides:
        if access is not None:
            notes.warn([notes.no_effect("--access", "without a position or points")], Note)
        return
    first, *others = sides.values()
    if others and others[0] is first:
        sides = {"points": first}

    outside = [ends.positioned[ends.spots.outside] for ends in sides.values() if ends.spots]
    _warn_of_ends(sides, outside, notes.OUTSIDE)
    if without_stops:
        assert first.access
        limit = f"{first.access.metres:g} m on foot"
        if first.access.off_streets < first.access.metres and any(map(len, outside)):
            limit += f" ({first.access.off_streets:g} m outside the extract)"
        fault = f"have no stop within {limit}, and keep only what they can walk to"
        _warn_of_ends(sides, [find_stopless(ends) for ends in sides.values()], fault)


def _warn_of_ends(sides: dict[str, Ends], faulty: list[Array], fault: str) -> None:
    """Give one warning that counts the ends with some fault, if any has it. `faulty` has their numbers on each side."""
    counts = []
    examples = []
    for (name, ends), rows in zip(sides.items(), faulty, strict=True):
        if len(rows):
            counts.append(f"{len(rows):,} of {ends.places.size:,} {name}")
            examples.append(ends.ids[rows[0]])
    if counts:
        notes.warn([f"{' and '.join(counts)} {fault} (for example {quoted(examples[0])})"])
