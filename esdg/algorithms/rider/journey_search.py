"""Finding the journeys for any number of goals, in pieces and on threads."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places
from esdg.algorithms.rider.goals import SOONEST, Finder, find_legs
from esdg.algorithms.rider.legs import LEG, NO_VEHICLE, Journeys
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.pair_search import Sides
from esdg.algorithms.threads import Workers, every_core
from esdg.support.arrays import changes, stable_order
from esdg.timetable.connections import Array

_Part = TypeVar("_Part")
_SEARCHES_IN_A_PIECE, _GOALS_FOR_A_SEARCH = 32, 256
"""Reading the legs for so many goals is about as much work as a search."""


class JourneySearch:
    """Searches between some origins and destinations by one rule of goals.py."""

    def __init__(
        self,
        instance: Instance,
        origins: Places,
        destinations: Places,
        rule: int,
        max_rides: int = NO_LIMIT,
        threads: int | None = 1,
    ) -> None:
        self.instance, self.threads, self._model = instance, threads, RiderModel.of(instance)
        self.sides, self._halt = Sides.of(self._model, origins, destinations), np.zeros(1, np.uint8)
        self._finder, self._max_rides = Finder.of(self._model, self.sides, rule, max_rides), max_rides

    def journeys(self, goals: Array) -> Journeys:
        """Return a journey for each goal, in order."""

        def numbered(rows: Array, legs: Array, are_found: Array) -> Array:
            found[rows], legs["journey"] = are_found, rows[legs["journey"]]
            return legs

        found = np.empty(len(goals), bool)
        legs = np.concatenate([each.view(np.int32) for each in self.pieces(goals, numbered)]).view(LEG)[::-1]
        legs = legs.take(legs["journey"].argsort(kind="stable"))
        vehicle = legs["vehicle"]
        legs["vehicle"] = np.where(vehicle == NO_VEHICLE, vehicle, self._model.patterns.number[vehicle])
        return Journeys(found, legs)

    def pieces(self, goals: Array, finish: Callable[[Array, Array, Array], _Part]) -> Iterator[_Part]:
        """Yield finish(rows, legs, found) for some rows of the goals at a time, with the legs as `Legs` has them."""

        def search(finder: Finder, rows: Array) -> _Part:
            found = np.zeros(len(rows), bool)
            return finish(rows, find_legs(finder, goals.take(rows), self._halt, found).view(LEG)[:, 0], found)

        pieces = self._pieces(goals)
        if len(pieces) == 1:
            return iter([search(self._finder, pieces[0])])
        search(self._finder, pieces[0][:0])  # only this thread can be interrupted compiling
        return self._workers.map(search, pieces)

    def _pieces(self, goals: Array) -> list[Array]:
        """Return the rows of each piece. Goals that can share a search are together."""
        if self._finder.rule == SOONEST or len(goals) < 2:
            order, opening = np.arange(len(goals)), range(0, len(goals), _SEARCHES_IN_A_PIECE)
        else:
            order = stable_order(goals["source"], goals["start"])
            first = np.flatnonzero(changes(goals["source"][order], goals["start"][order]))
            work = np.arange(len(first)) + first // _GOALS_FOR_A_SEARCH
            opening = first[changes(work // _SEARCHES_IN_A_PIECE)].tolist()
        return [order[begin:end] for begin, end in pairwise([0, *opening[1:], len(goals)])]

    @cached_property
    def _workers(self) -> Workers[Finder]:
        others = range((self.threads or every_core()) - 1)
        more = [Finder.of(self._model, self.sides, self._finder.rule, self._max_rides) for _ in others]
        return Workers([self._finder, *more], self._halt)
