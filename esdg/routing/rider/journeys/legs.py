"""The legs for some goals: a search forwards for their arrivals, one backwards for their slack, and a tree of rides.

Finding the journeys for any number of goals, in pieces and on threads.
"""

import operator
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, NO_STOP, OWN, Places
from esdg.routing.rider.graph import arrives, leaves
from esdg.routing.rider.journeys import buffers
from esdg.routing.rider.journeys.backward_search import BOARDING, LOG_ENTRY, Backwards, go_back, latest_start, restore
from esdg.routing.rider.journeys.buffers import Pile
from esdg.routing.rider.journeys.pair_search import (
    ARRIVAL,
    FEWEST_ON_THE_DOT,
    SOONEST,
    PairSearch,
    Sides,
    end_of_search,
    find_fewest,
    find_soonest,
    list_wanted,
    walk_all_the_way,
)
from esdg.routing.rider.journeys.ride_tree import (
    BRANCH,
    CHOICE,
    NO_RIDE,
    Growth,
    Tree,
    clear_labels,
    ending,
    grow,
    plant,
)
from esdg.routing.rider.model import RiderModel
from esdg.routing.threads import Workers, every_core
from esdg.support.arrays import Array, changes, stable_order
from esdg.support.jit import index, inner, kernel
from esdg.support.times import LATEST

MODES = "walk", "ride", "stay"
"""The last is for staying aboard into another trip."""
WALK, RIDE, STAY = range(len(MODES))
NO_VEHICLE = -1
_FIELDS = "journey", "mode", "origin", "destination", "departure", "arrival", "hops", "vehicle"
LEG = np.dtype([(name, "i4") for name in _FIELDS])
"""Its ends are real stops, or NO_STOP for a position. Its vehicle is a number in the timetable, or NO_VEHICLE."""


class Journeys(NamedTuple):
    found: Array
    """Per journey: whether there is one. It has no legs if its two ends are the same."""
    legs: Array
    """In order."""


class Finder(NamedTuple):
    """The searches of one thread."""

    pair: PairSearch
    backwards: Backwards
    tree: Tree
    number: Array
    """Per vehicle: its number in the timetable."""
    rule: int


class Room(NamedTuple):
    """The lists of one thread."""

    legs: Pile
    log: Pile
    rides: Pile
    ways: Pile
    departures: Pile


@kernel
def find_legs(finder: Finder, room: Room, goals: Array, arrivals: Array, halt: Array, found: Array) -> None:
    """List the legs for some goals, and mark those that are `found`. It ends early once `halt` is set.

    The journeys of one search come in any order, and each has its last leg first. `arrivals` has room for every goal.
    """
    (pair, backwards, tree, _, rule), growth = finder, Growth(room.rides, room.ways, room.departures)
    sides, latest_boarding, end = pair.sides, backwards.latest[BOARDING], int64(0)
    buffers.cut(room.legs, 0)
    found.fill(False)
    while end < len(goals) and not halt[0]:
        first, end = end, end_of_search(goals, end, rule)
        source, start = int64(goals[first]["source"]), int64(goals[first]["start"])
        starts = start, start if rule == FEWEST_ON_THE_DOT else int64(LATEST)
        wanted, made = arrivals[: list_wanted(sides, goals, (first, end), rule, arrivals)], int64(0)
        if len(wanted) and rule == SOONEST:
            made = find_soonest(pair, source, start, wanted)
        elif len(wanted):
            buffers.cut(room.rides, 0)
            if rule == FEWEST_ON_THE_DOT:
                latest_boarding.fill(LATEST)
                plant(tree, growth, sides.sources, source, starts, latest_boarding)
            made = find_fewest(pair, source, start, room.rides.rows[: buffers.size(room.rides)], wanted)
        if made:
            rounds = go_back(backwards, pair.search.labels, sides, source, start, wanted[:made], room.log)
            if made == 1 and rule != FEWEST_ON_THE_DOT:  # no earlier start can then be of use
                starts = latest_start(backwards, sides.near_sources, source), starts[1]
            plant(tree, growth, sides.sources, source, starts, latest_boarding)
            clear_labels(tree, backwards.search.labels)
            _add_journeys(finder, room, source, rounds, wanted[:made], found)
        for number in range(first, end):
            if not found[index(number)]:
                found[index(number)] = _walk_instead(room.legs, number, sides, goals[index(number)])


@inner
def _walk_instead(legs: Pile, journey: int, sides: Sides, goal: Array) -> bool:
    """Add a goal's walk all the way if that is in time, and return whether it is."""
    seconds, origin, destination = walk_all_the_way(sides, goal)
    is_in_time = goal["start"] + seconds <= goal["deadline"]
    if is_in_time:
        _add_walk(legs, journey, origin, destination, int64(goal["start"]), seconds)
    return is_in_time


@inner
def _add_journeys(finder: Finder, room: Room, source: int, rounds: int, arrivals: Array, found: Array) -> None:
    """Grow the tree round by round, and add the legs of each arrival when its round comes."""
    latest, growth = finder.backwards.latest, Growth(room.rides, room.ways, room.departures)
    last, grown, done = int64(0), int64(0), int64(0)
    for arrival in arrivals:
        last = max(last, arrival["time"])
    for to_come in range(rounds - 1, -1, -1):
        restore(latest, room.log, to_come)
        first, grown = grown, buffers.size(room.rides)
        grow(finder.tree, growth, latest, first, last)
        while done < len(arrivals) and arrivals[index(done)]["rides"] + to_come == arrivals[-1]["rides"]:
            arrival, done = arrivals[index(done)], done + 1
            way_off = ending(finder.tree, room.rides, finder.pair.sides.near_targets, arrival)
            if way_off[0] != NO_RIDE:
                found[index(arrival["goal"])] = True
                _add_journey(finder, room, source, int64(arrival["goal"]), way_off)


@inner
def _add_journey(finder: Finder, room: Room, source: int, journey: int, way_off: tuple[int, int, int, int]) -> None:
    """Add the legs that lead back through the tree from an `ending`."""
    (number, last, walk, walked_to), tree, mode = way_off, finder.tree, RIDE
    while number != NO_RIDE:
        ride = room.rides.rows[index(number)]
        vehicle, call = int64(ride["vehicle"]), int64(ride["call"])
        on, off = int64(tree.stands_for[tree.stop[index(call)]]), int64(tree.stands_for[tree.stop[index(last)]])
        departure, arrival = leaves(tree.graph, vehicle, call), arrives(tree.graph, vehicle, last)
        if mode == RIDE:  # that of the leg after this one
            _add_walk(room.legs, journey, off, walked_to, arrival, walk)
        mode = RIDE if ride["boarded"] == number else STAY
        leg = _add_leg(room.legs, journey, on, off, departure, arrival)
        leg["mode"], leg["hops"], leg["vehicle"] = mode, last - call, finder.number[index(vehicle)]
        number, last, walk, walked_to = int64(ride["before"]), int64(ride["left"]), int64(ride["walk"]), on
    origin = _walked_from(finder.pair.sides.near_sources, source, int64(tree.stop[index(call)]))
    _add_walk(room.legs, journey, origin, walked_to, departure - walk, walk)


@inner
def _walked_from(sources: Places, source: int, stop: int) -> int:
    """Return where the quickest walk from a place to a stop starts. `sources` come `with_walks`."""
    origin, best, quickest = int64(NO_STOP), int64(NO_STOP), int64(LATEST)
    for at in range(sources.first[source], sources.first[source + 1]):
        origin = int64(sources.stop[at]) if sources.lead[at] == OWN else origin
        if sources.stop[at] == stop and sources.lead[at] < quickest:
            best, quickest = origin, int64(sources.lead[at])
    return best


@inner
def _add_walk(legs: Pile, journey: int, origin: int, destination: int, start: int, seconds: int) -> None:
    """Add a walk, unless it goes nowhere."""
    if origin != destination or (origin == NO_STOP and seconds):
        leg = _add_leg(legs, journey, origin, destination, start, start + seconds)
        leg["mode"], leg["hops"], leg["vehicle"] = WALK, 0, NO_VEHICLE


@inner
def _add_leg(legs: Pile, journey: int, origin: int, destination: int, departure: int, arrival: int) -> Array:
    leg = buffers.add(legs)
    leg["journey"], leg["origin"], leg["destination"] = journey, origin, destination
    leg["departure"], leg["arrival"] = departure, arrival
    return leg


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
