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

        self._starts = self.origins
        """The ends whose walks are the origins'. They are the destinations if those are just the same positions."""
        first = self.destinations[0]
        if self.origins[0] is not first and first.are_positions and first.spots and self.origins[0].lie_at(first.spots):
            self._starts = self.destinations
            self.origins = [replace(ends, ids=self.origins[0].ids) for ends in self.destinations]
        self._walked: dict[tuple[Ends, tuple[Access, ...]], list[Ends]] = {}
        """The walks that were found for a whole side, by its ends in the first network and by the access in each."""
        self._has_stop = {ends: np.zeros(ends.places.size, bool) for ends in (self._starts[0], first)}
        """For each side, a mask of the ends that are known by now to have a stop in reach in every network."""

    def matrices(self, request: Request, rows: Array | None = None, cutoffs: tuple[int, ...] = ()) -> list[Matrix]:
        """Return each network's matrix from the origins numbered `rows`, or from all. `request` may limit the time.

        Only the numbers of a matrix's ends hold, and not their ids.
        """
        if self._starts is self.destinations and rows is not None and 2 * len(rows) > self.origins[0].places.size:
            self._walking(self.destinations, request)  # first, so that the origins find their walks among these
        origins = self._walking(self._starts, request, rows)
        if any(len(ends.places.stop) for ends in origins):
            destinations = self._walking(self.destinations, request)
        else:  # only direct walks are left, which need no stops and are the same in every draw
            accesses = self._accesses(request)
            destinations = [replace(ends, access=each) for ends, each in zip(self.destinations, accesses, strict=True)]
            request = replace(request, draws=0)

        def matrix(side: int) -> Matrix:
            instance = self.networks[side].questions.instance
            return Matrix(instance, *request.oriented(origins[side], destinations[side]), request, cutoffs)

        return notes.for_each_network(matrix, len(self.networks))

    def has_draws(self, request: Request) -> bool:
        """Return whether a request is answered by draws in any of the networks."""
        return any(notes.for_each_network(lambda side: self._query(request, side).draws, len(self.networks)))

    def give_notes(self) -> None:
        """Give the warnings that the whole matrix would, and those on the baseline. After `matrices` this is quick."""
        stopless = dict(zip(self.origins, self._without_stops(self._starts), strict=True))
        stopless |= zip(self.destinations, self._without_stops(self.destinations), strict=True)

        def note(side: int) -> None:
            sides = {"origins": self.origins[side], "destinations": self.destinations[side]}
            note_positions(self._request.access, True, stopless.__getitem__, **sides)
            notes.note_request(self._contents[side], self._request, self._query(self._request, side))

        notes.for_each_network(note, len(self.networks))
        if len(self.networks) > 1:
            new, old = self._contents
            notes.warn(notes.on_the_baseline(new, old, self._request, self._has_same_streets))
            notes.warn(notes.on_the_baselines_changes(new, old), Note)

    def _without_stops(self, ends: list[Ends]) -> list[Array]:
        """Return for each network the numbers of a side's positions that have no stop in reach."""
        positioned = ends[0].positioned
        in_doubt = positioned[~self._has_stop[ends[0]][positioned]]
        return [in_doubt[each.without_stops] for each in self._walking(ends, self._request, in_doubt)]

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
            access = self._accesses(self._request)[side]
            if named:
                found = Ends.of_list(self._contents[side], named[side], access.within(0))
            else:
                found = Ends.of(self._finders[side], given, table_name, access.within(0))
            return replace(found, access=access)

        return notes.for_each_network(ends, len(self.networks))

    def _accesses(self, request: Request) -> tuple[Access, ...]:
        """Return how far one walks in each network. If only one has streets, the other's default holds for both."""
        accesses = tuple(map(request.useful_access, self._contents))
        if request.access is None and not all("streets" in each.about for each in self._contents):
            return tuple(access.within(ACCESS_IN_A_STRAIGHT_LINE * access.speed) for access in accesses)
        return accesses

    def _walking(self, ends: list[Ends], request: Request, rows: Array | None = None) -> list[Ends]:
        """Return a side's ends numbered `rows`, or all, with the walks that a request allows."""
        if rows is None:
            rows = np.arange(ends[0].places.size)
        accesses = self._accesses(request)
        if known := self._walked.get((ends[0], accesses)):
            return [each.take(rows) for each in known]

        found: list[Ends] = []
        for each, access in zip(ends, accesses, strict=True):
            chosen = each.take(rows)
            if found and chosen.spots and chosen.are_positions and access == accesses[0] and self._has_same_streets:
                found.append(chosen.walking_like(found[0], self._stop_in_baseline))
            else:
                found.append(chosen.walking(access))
        self._has_stop[ends[0]][rows] |= np.all([np.diff(each.places.first) > 0 for each in found], axis=0)
        if len(rows) == ends[0].places.size:
            self._walked[ends[0], accesses] = found
        return found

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
