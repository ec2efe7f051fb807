"""Asking a network and its baseline the same question between many places. Without a baseline, just the one is asked.

Both get the same places and options. Draws need no care: a line's phases depend only on the seed and the line, and a
percentile over draws that are all alike is the percentile without draws.

Tables are read once. If both networks have the same streets and walking speed, the walks to the stops that they have in
common are found once too.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.cluster import Cluster
from esdg.planning.ends import Ends, note_positions
from esdg.planning.matrices import Matrix
from esdg.planning.one_to_all import Questions
from esdg.planning.request import Request
from esdg.planning.same_places import same_places, stop_numbers
from esdg.planning.tables.points import Points, as_points
from esdg.routing.query import NO_STOP, Query
from esdg.support.arguments import ACCESS_IN_A_STRAIGHT_LINE
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note
from esdg.timetable.network_file import street_sections
from esdg.walking.ground import Access


class Asked(NamedTuple):
    """A network that is asked, with any workers that share its matrices."""

    questions: Questions
    cluster: Cluster | None


def with_opportunities(origins: Any, destinations: Any) -> tuple[Any, Points]:
    """Return the origins, and the destinations as a table that can hold opportunities. By default the two are one."""
    to_the_origins = destinations is None or destinations is origins
    points = as_points(origins if to_the_origins else destinations, "the table of destinations")
    if not points:
        raise EsdgError("the destinations must be a table of points, with id, lat, lon and the opportunities")
    return points if to_the_origins else origins, points


class Comparison:
    """The origins and the destinations of one question, in a network and then in any baseline.

    Its lists have an entry for each network. The ends in them have no walks yet, as each matrix needs its own.
    """

    def __init__(
        self, networks: Sequence[Asked], request: Request, origins: Any, destinations: Any, kept: Array | None = None
    ) -> None:
        """Take each side as a user gives it. Of the destinations, only those numbered `kept` count, or else all."""
        self.networks = networks
        self._request = request
        self._contents = [network.questions.contents for network in networks]
        self._finders = notes.for_each_network(lambda side: networks[side].questions.finder, len(networks))
        self.origins = self.destinations = self._ends(origins, "origins")
        if destinations is not origins or (len(networks) > 1 and isinstance(self.origins[0].ids, list)):
            self.destinations = self._ends(destinations, "destinations")
        if kept is not None:
            self.destinations = [ends.take(kept) for ends in self.destinations]
        self._has_stop = {ends: np.diff(ends.places.first) > 0 for ends in (*self.origins, *self.destinations)}
        """For some ends, a mask of those that are known by now to have a stop in reach."""

    def matrices(self, request: Request, rows: Array | None = None, cutoffs: tuple[int, ...] = ()) -> list[Matrix]:
        """Return each network's matrix from the origins numbered `rows`, or from all. `request` may limit the time."""
        if rows is None:
            rows = np.arange(self.origins[0].places.size)
        if self._has_same_positions and 2 * len(rows) > self.origins[0].places.size:
            destinations = self._walking(self.destinations, request)
            origins = [
                replace(ends, ids=own.ids).take(rows) for ends, own in zip(destinations, self.origins, strict=True)
            ]
        else:
            origins = self._walking(self.origins, request, rows)
            can_ride = any(len(ends.places.stop) for ends in origins)
            destinations = self._walking(self.destinations, request, to_stops=can_ride)
            if not can_ride:
                request = replace(request, draws=0)  # a walk is the same in every draw
        for own, walking in zip(self.origins, origins, strict=True):
            self._has_stop[own][rows] |= np.diff(walking.places.first) > 0
        for own, walking in zip(self.destinations, destinations, strict=True):
            self._has_stop[own] |= np.diff(walking.places.first) > 0

        def matrix(side: int) -> Matrix:
            instance = self.networks[side].questions.instance
            return Matrix(instance, *request.oriented(origins[side], destinations[side]), request, cutoffs)

        return notes.for_each_network(matrix, len(self.networks))

    def has_draws(self, request: Request) -> bool:
        """Return whether a request is answered by draws in any of the networks."""
        return any(notes.for_each_network(lambda side: self._query(request, side).draws, len(self.networks)))

    def give_notes(self) -> None:
        """Give the warnings that the whole matrix would, and those on the baseline. After `matrices` this is quick."""

        def without_stops(ends: Ends) -> Array:
            assert ends.access
            doubtful = ends.positioned[~self._has_stop[ends][ends.positioned]]
            if not len(doubtful):
                return doubtful
            return doubtful[ends.take(doubtful).walking(ends.access).without_stops]

        def note(side: int) -> None:
            sides = {"origins": self.origins[side], "destinations": self.destinations[side]}
            note_positions(self._request.access, True, without_stops, **sides)
            notes.note_request(self._contents[side], self._request, self._query(self._request, side))

        notes.for_each_network(note, len(self.networks))
        if len(self.networks) > 1:
            new, old = self._contents
            notes.warn(notes.on_the_baseline(new, old, self._request, self._has_same_streets))
            notes.warn(notes.on_the_baselines_changes(new, old), Note)

    def _query(self, request: Request, side: int) -> Query:
        """Return a request as a query on a network's clock, between the ends without their walks."""
        places = request.oriented(self.origins[side].places, self.destinations[side].places)
        return request.query(self._contents[side], *places)

    def _ends(self, given: Any, name: str) -> list[Ends]:
        """Return the side that `name` calls "origins" or "destinations" in each network, without any walks."""
        table_name = f"the table of {name}"
        given = as_points(given, table_name) or given
        are_named = len(self.networks) > 1 and not isinstance(given, Points)
        named = same_places(self._finders, given, name == "origins") if are_named else None

        def ends(side: int) -> Ends:
            access = self._access(self._request, side)
            if named:
                found = Ends.of_list(self._contents[side], named[side], access.within(0))
            else:
                found = Ends.of(self._finders[side], given, table_name, access.within(0))
            return replace(found, access=access)

        return notes.for_each_network(ends, len(self.networks))

    def _access(self, request: Request, side: int) -> Access:
        """Return how far one walks in a network. If only one has streets, the other's default holds for both."""
        contents = self._contents[side]
        access = request.useful_access(contents)
        if request.access is None and not all("streets" in each.about for each in self._contents):
            return access.within(ACCESS_IN_A_STRAIGHT_LINE * contents.walk_speed)
        return access

    def _walking(
        self, ends: list[Ends], request: Request, rows: Array | None = None, to_stops: bool = True
    ) -> list[Ends]:
        """Return the ends numbered `rows`, or all, with the walks that a request allows, or only the direct ones."""
        found: list[Ends] = []
        for side, each in enumerate(ends):
            access = self._access(request, side)
            chosen = each if rows is None else each.take(rows)
            if not to_stops:
                found.append(replace(chosen, access=access))
            elif found and chosen.are_positions and access == found[0].access and self._has_same_streets:
                found.append(chosen.walking_like(found[0], self._stop_in_baseline))
            else:
                found.append(chosen.walking(access))
        return found

    @cached_property
    def _has_same_positions(self) -> bool:
        """Whether the origins and the destinations are the same positions, so that they have the same walks."""
        destinations = self.destinations[0]
        return bool(destinations.are_positions and destinations.spots and self.origins[0].lie_at(destinations.spots))

    @cached_property
    def _has_same_streets(self) -> bool:
        """Whether both networks have just the same streets and obstacles, or neither has any."""
        new, old = (street_sections(contents.ground.terrain) for contents in self._contents)
        return new.keys() == old.keys() and all(np.array_equal(new[name], old[name]) for name in new)

    @cached_property
    def _stop_in_baseline(self) -> Array:
        """For each stop of the network, the baseline's stop with the same id and position, or NO_STOP."""
        new, old = self._contents
        number = stop_numbers(old)
        stop = np.array([number.get(stop_id, NO_STOP) for stop_id in stop_numbers(new)])
        has_moved = (new.stop_spots.point != old.stop_spots.point[stop]).any(axis=1)
        return np.where(has_moved, NO_STOP, stop)
