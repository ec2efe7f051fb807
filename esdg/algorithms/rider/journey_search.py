"""Finding the journeys for any number of goals, in pieces and on threads."""

import operator
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places
from esdg.algorithms.rider.goals import ARRIVAL, SOONEST
from esdg.algorithms.rider.legs import LEG, Finder, Journeys, Room, find_legs
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.pair_search import PairSearch, Sides
from esdg.algorithms.rider.ride_tree import BRANCH, CHOICE, Tree
from esdg.algorithms.rider.rounds import LOG_ENTRY, Backwards
from esdg.algorithms.threads import Workers, every_core
from esdg.support.arrays import Array, changes, stable_order
from esdg.support.piles import Pile

_Part = TypeVar("_Part")
_SEARCHES_IN_A_PIECE, _GOALS_FOR_A_SEARCH = 32, 256
"""Reading the legs for so many goals is about as much work as a search."""


class _Worker:
    """What one thread searches with."""

    def __init__(self, model: RiderModel, sides: Sides, rule: int, max_rides: int) -> None:
        pair = PairSearch.of(model, sides, max_rides if rule == SOONEST else 1)
        self._finder = Finder(pair, Backwards.of(model), Tree.of(model), model.patterns.number, rule)
        self._room = Room._make(map(Pile.of, (LEG, LOG_ENTRY, BRANCH, CHOICE, CHOICE)))

    def find(self, goals: Array, halt: Array) -> tuple[Array, Array]:
        """Return the legs as `find_legs` lists them, which hold until the next call, and which goals are found."""
        arrivals, found = np.empty(len(goals), ARRIVAL), np.zeros(len(goals), bool)
        while True:
            room = self._room
            find_legs(self._finder, room, goals, arrivals, halt, found)
            self._room = Room._make(pile.with_enough_room() for pile in room)
            if all(map(operator.is_, room, self._room)):
                return room.legs.held, found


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
        model, self.instance, self.threads, self._rule = RiderModel.of(instance), instance, threads, rule
        self.sides, self._halt = Sides.of(model, origins, destinations), np.zeros(1, np.uint8)
        self._new_worker = partial(_Worker, model, self.sides, rule, max_rides)
        self._worker = self._new_worker()

    def journeys(self, goals: Array) -> Journeys:
        """Return a journey for each goal, in order."""

        def numbered(rows: Array, legs: Array, are_found: Array) -> Array:
            found[rows], legs["journey"] = are_found, rows[legs["journey"]]
            return legs.view(np.int32).copy()  # numpy is slow to join records

        found = np.empty(len(goals), bool)
        legs = np.concatenate(list(self.pieces(goals, numbered))).view(LEG)[::-1]
        return Journeys(found, legs.take(legs["journey"].argsort(kind="stable")))

    def pieces(self, goals: Array, finish: Callable[[Array, Array, Array], _Part]) -> Iterator[_Part]:
        """Yield finish(rows, legs, found) for some rows of the goals at a time, with the legs of `find_legs`."""

        def search(worker: _Worker, rows: Array) -> _Part:
            return finish(rows, *worker.find(goals.take(rows), self._halt))

        pieces = self._pieces(goals)
        if len(pieces) == 1:
            return iter([search(self._worker, pieces[0])])
        search(self._worker, pieces[0][:0])  # only this thread can be interrupted compiling
        return self._workers.map(search, pieces)

    def _pieces(self, goals: Array) -> list[Array]:
        """Return the rows of each piece. Goals that can share a search are together."""
        if self._rule == SOONEST or len(goals) < 2:
            order, opening = np.arange(len(goals), dtype=np.uint32), range(0, len(goals), _SEARCHES_IN_A_PIECE)
        else:
            order = stable_order(goals["source"], goals["start"])
            first = np.flatnonzero(changes(goals["source"][order], goals["start"][order]))
            work = np.arange(len(first)) + first // _GOALS_FOR_A_SEARCH
            opening = first[changes(work // _SEARCHES_IN_A_PIECE)].tolist()
        return [order[begin:end] for begin, end in pairwise([0, *opening[1:], len(goals)])]

    @cached_property
    def _workers(self) -> Workers[_Worker]:
        others = [self._new_worker() for _ in range((self.threads or every_core()) - 1)]
        return Workers([self._worker, *others], self._halt)
