"""The legs of the journeys for any number of goals (see GOAL in pair_search.py).

Three steps find them, for one goal or for all goals with one source and start. A search forwards finds each goal's
arrival. A search backwards from there finds how late one may be at each stop. Within those times a tree of rides breaks
the ties, and a journey's legs are read from it. `JourneySearch` cuts the goals into pieces and hands them to threads.
"""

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
from esdg.routing.rider.journeys.backward_search import (
    BOARDING,
    LOG_ENTRY,
    BackwardSearch,
    latest_start,
    restore,
    search_backwards,
)
from esdg.routing.rider.journeys.buffers import Buffer
from esdg.routing.rider.journeys.pair_search import (
    ARRIVAL,
    EARLIEST_ARRIVAL,
    FEWEST_RIDES_AT_START,
    PairEnds,
    PairSearch,
    earliest_arrival,
    fewest_rides,
    latest_time,
    walk_between,
)
from esdg.routing.rider.journeys.ride_tree import (
    NO_RIDE,
    TreeBuffers,
    TreeSearch,
    clear_labels,
    last_ride,
    list_first_rides,
    list_next_rides,
)
from esdg.routing.rider.model import RiderModel
from esdg.routing.threads import Workers, every_core
from esdg.support.arrays import Array, stable_order, starts_of_runs
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.machine import stay_rolled
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED

MODES = "walk", "ride", "stay"
"""A leg has one of these modes. A stay is a ride that begins by staying aboard into another trip."""
WALK, RIDE, STAY = range(len(MODES))
NO_VEHICLE = -1
_FIELDS = "journey", "mode", "origin", "destination", "departure", "arrival", "hops", "vehicle"
LEG = np.dtype([(name, "i4") for name in _FIELDS])
"""A leg's ends are real stops, or NO_STOP for a position. Its vehicle is a number in the timetable, or NO_VEHICLE."""

_Part = TypeVar("_Part")
_SEARCHES_IN_A_PIECE = 32
_GOALS_FOR_A_SEARCH = 256
"""Reading the legs for so many goals is about as much work as a search."""


class Journeys(NamedTuple):
    """The journeys for some goals, which are numbered like the goals."""

    found: Array
    """Per goal: whether it has a journey. A journey has no legs if its two ends are the same."""
    legs: Array
    """The LEG records, by journey and then in the order of travel."""


class JourneySearch:
    """Finds journeys between some origins and destinations, by one of the rules in pair_search.py."""

    def __init__(
        self,
        instance: Instance,
        origins: Places,
        destinations: Places,
        rule: int,
        max_rides: int = NO_LIMIT,
        threads: int | None = 1,
    ) -> None:
        model = RiderModel.of(instance)
        self.instance = instance
        self.threads = threads
        self.sides = PairEnds.of(model, origins, destinations)
        self._rule = rule
        self._halt = np.zeros(1, np.uint8)
        self._new_finder = partial(_LegFinder, model, self.sides, rule, max_rides)
        self._finder = self._new_finder()

    def journeys(self, goals: Array) -> Journeys:
        """Return a journey for each goal, in order."""
        found = np.empty(len(goals), bool)

        def renumbered(rows: Array, legs: Array, found_in_piece: Array) -> Array:
            found[rows] = found_in_piece
            legs["journey"] = rows[legs["journey"]]
            return legs.view(np.int32).copy()  # numpy is slow to join records

        legs = np.concatenate(list(self.pieces(goals, renumbered))).view(LEG)[::-1]
        return Journeys(found, legs.take(legs["journey"].argsort(kind="stable")))

    def pieces(self, goals: Array, finish: Callable[[Array, Array, Array], _Part]) -> Iterator[_Part]:
        """Yield finish(rows, legs, found) for some rows of the goals at a time, with the legs of `find_legs`."""

        def search(finder: _LegFinder, rows: Array) -> _Part:
            return finish(rows, *finder.find(goals.take(rows), self._halt))

        pieces = self._rows_of_pieces(goals)
        if len(pieces) == 1:
            return iter([search(self._finder, pieces[0])])
        search(self._finder, pieces[0][:0])  # only this thread can be interrupted while it compiles
        return self._workers.map(search, pieces)

    def _rows_of_pieces(self, goals: Array) -> list[Array]:
        """Cut the goals into pieces of about equal work, with those that can share a search together."""
        if self._rule == EARLIEST_ARRIVAL or len(goals) < 2:
            order = np.arange(len(goals), dtype=np.uint32)
            first_of_piece = list(range(0, len(goals), _SEARCHES_IN_A_PIECE))
        else:
            order = stable_order(goals["source"], goals["start"])
            first_of_search = np.flatnonzero(starts_of_runs(goals["source"][order], goals["start"][order]))
            work_before = np.arange(len(first_of_search)) + first_of_search // _GOALS_FOR_A_SEARCH
            first_of_piece = first_of_search[starts_of_runs(work_before // _SEARCHES_IN_A_PIECE)].tolist()
        return [order[begin:end] for begin, end in pairwise([0, *first_of_piece[1:], len(goals)])]

    @cached_property
    def _workers(self) -> Workers["_LegFinder"]:
        others = [self._new_finder() for _ in range((self.threads or every_core()) - 1)]
        return Workers([self._finder, *others], self._halt)


@by_reference
class LegSearches(NamedTuple):
    """The three searches with which one thread finds legs."""

    forward: PairSearch
    backward: BackwardSearch
    tree: TreeSearch
    vehicle_number: Array
    """Per vehicle: its number in the timetable."""
    rule: int


@by_reference
class LegBuffers(NamedTuple):
    """The lists that one thread's searches write to."""

    legs: Buffer
    log: Buffer
    """The log of the backward search."""
    tree: TreeBuffers


class _LegFinder:
    """Calls `find_legs` for one thread, and again with larger buffers if any has overflowed."""

    def __init__(self, model: RiderModel, sides: PairEnds, rule: int, max_rides: int) -> None:
        forward = PairSearch.of(model, sides, max_rides if rule == EARLIEST_ARRIVAL else 1)
        backward = BackwardSearch.of(model)
        self._searches = LegSearches(forward, backward, TreeSearch.of(model), model.patterns.number, rule)
        self._lists = LegBuffers(Buffer.of(LEG), Buffer.of(LOG_ENTRY), TreeBuffers.empty())

    def find(self, goals: Array, halt: Array) -> tuple[Array, Array]:
        """Return the legs as `find_legs` lists them, and which goals are found. The next call overwrites the legs."""
        arrivals = np.empty(len(goals), ARRIVAL)
        found = np.zeros(len(goals), bool)
        while True:
            find_legs(self._searches, self._lists, goals, arrivals, halt, found)
            legs, log, tree = self._lists
            if not any(buffer.has_overflowed for buffer in (legs, log, *tree)):
                return legs.records, found
            tree = TreeBuffers._make(buffer.large_enough() for buffer in tree)
            self._lists = LegBuffers(legs.large_enough(), log.large_enough(), tree)


@kernel
def find_legs(
    searches: LegSearches, lists: LegBuffers, goals: Array, arrivals: Array, halt: Array, found: Array
) -> None:
    """List the legs for some goals, and mark the goals that are `found`. This ends early once `halt` is set.

    The journeys of one search come in any order, and each has its last leg first. `arrivals` has a row for every goal.
    """
    sides = searches.forward.sides
    buffers.truncate(lists.legs, 0)
    fill(found, False)
    end = int64(0)
    while end < len(goals) and not halt[0]:
        first = end
        end = _end_of_shared_search(goals, first, searches.rule)
        source = int64(goals[first]["source"])
        start = int64(goals[first]["start"])
        wanted = _list_wanted_arrivals(sides, goals, first, end, searches.rule, arrivals)
        made = _search_forwards(searches, lists.tree, source, start, arrivals[:wanted]) if wanted else int64(0)
        if made:
            _add_journeys(searches, lists, source, start, arrivals[:made], found)
        for number in range(first, end):
            if not found[index(number)]:
                found[index(number)] = _walk_instead(lists.legs, number, sides, goals[index(number)])


@inner
def _end_of_shared_search(goals: Array, first: int, rule: int) -> int:
    """Return the first goal after this one that cannot share its search."""
    source = goals[first]["source"]
    start = goals[first]["start"]
    end = first + 1
    while (
        rule != EARLIEST_ARRIVAL
        and end < len(goals)
        and goals[end]["source"] == source
        and goals[end]["start"] == start
    ):
        end += 1
    return end


@inner
def _list_wanted_arrivals(sides: PairEnds, goals: Array, first: int, end: int, rule: int, wanted: Array) -> int:
    """List the goals of a range for which a vehicle may beat the walk, each with the last arrival that does.

    Return how many there are.
    """
    count = int64(0)
    for number in range(first, end):
        goal = goals[index(number)]
        arrival_on_foot = goal["start"] + _walk_all_the_way(sides, goal)[0]
        arrival = wanted[index(count)]
        arrival["goal"] = number
        arrival["target"] = goal["target"]
        arrival["rides"] = 1
        arrival["time"] = min(goal["deadline"], arrival_on_foot - 1)
        count += goal["start"] <= arrival["time"] and (rule == EARLIEST_ARRIVAL or arrival_on_foot > goal["deadline"])
    return count


@inner_call
def _search_forwards(searches: LegSearches, lists: TreeBuffers, source: int, start: int, wanted: Array) -> int:
    """Move the wanted arrivals that can be made to the front, with their true times. Return how many there are.

    Under EARLIEST_ARRIVAL there is one wanted arrival, and only the backward search counts its rides.
    """
    forward = searches.forward
    if searches.rule == EARLIEST_ARRIVAL:
        arrival = wanted[0]
        arrival["time"] = earliest_arrival(forward, source, int64(arrival["target"]), start, arrival["time"] - start)
        return int64(arrival["time"] != UNREACHED)
    buffers.truncate(lists.rides, 0)
    if searches.rule == FEWEST_RIDES_AT_START:
        latest_boarding = searches.backward.latest[BOARDING]
        fill(latest_boarding, LATEST)
        list_first_rides(searches.tree, lists, forward.sides.sources, source, (start, start), latest_boarding)
    return fewest_rides(forward, source, start, lists.rides.rows[: buffers.size(lists.rides)], wanted)


@inner_call
def _add_journeys(
    searches: LegSearches, lists: LegBuffers, source: int, start: int, arrivals: Array, found: Array
) -> None:
    """Search backwards from the arrivals, grow the tree round by round, and add each journey when its round comes."""
    sides = searches.forward.sides
    backward = searches.backward
    tree = searches.tree
    rides = lists.tree.rides
    rounds = search_backwards(backward, searches.forward.search.labels, sides, source, start, arrivals, lists.log)

    starts = start, int64(LATEST)
    if searches.rule == FEWEST_RIDES_AT_START:
        starts = start, start
    elif len(arrivals) == 1:  # no earlier start than the latest can then be of use
        starts = latest_start(backward, sides.sources_with_walks, source), int64(LATEST)
    list_first_rides(tree, lists.tree, sides.sources, source, starts, backward.latest[BOARDING])
    clear_labels(tree, backward.search.labels)

    deadline = latest_time(arrivals)
    most_rides = arrivals[-1]["rides"]
    rides_taken = arrivals_done = int64(0)
    for rounds_left in range(rounds - 1, -1, -1):
        restore(backward.latest, lists.log, rounds_left)
        first_of_round = rides_taken
        rides_taken = buffers.size(rides)
        list_next_rides(tree, lists.tree, backward.latest, first_of_round, deadline)
        while arrivals_done < len(arrivals) and arrivals[index(arrivals_done)]["rides"] + rounds_left == most_rides:
            arrival = arrivals[index(arrivals_done)]
            arrivals_done += 1
            ending = last_ride(tree, rides, sides.targets_with_walks, arrival)
            if ending[0] != NO_RIDE:
                found[index(arrival["goal"])] = True
                _add_legs(searches, lists, source, int64(arrival["goal"]), ending)


@inner
def _add_legs(
    searches: LegSearches, lists: LegBuffers, source: int, journey: int, ending: tuple[int, int, int, int]
) -> None:
    """Add one journey's legs, from what `last_ride` returned back through the tree to the source."""
    tree = searches.tree
    number, last_call, walk, walked_to = ending
    mode_of_next = RIDE
    while number != NO_RIDE:
        ride = lists.tree.rides.rows[index(number)]
        vehicle = int64(ride["vehicle"])
        call = int64(ride["call"])
        origin = int64(tree.real_stop[tree.stop[index(call)]])
        destination = int64(tree.real_stop[tree.stop[index(last_call)]])
        departure = leaves(tree.graph, vehicle, call)
        arrival = arrives(tree.graph, vehicle, last_call)
        if mode_of_next == RIDE:
            _add_walk(lists.legs, journey, destination, walked_to, arrival, walk)
        leg = _add_leg(lists.legs, journey, origin, destination, departure, arrival)
        leg["mode"] = mode_of_next = RIDE if ride["boarded"] == number else STAY
        leg["hops"] = last_call - call
        leg["vehicle"] = searches.vehicle_number[index(vehicle)]
        number = int64(ride["parent"])
        last_call = int64(ride["parent_call"])
        walk = int64(ride["walk"])
        walked_to = origin
    walked_from = _walked_from(searches.forward.sides.sources_with_walks, source, int64(tree.stop[index(call)]))
    _add_walk(lists.legs, journey, walked_from, walked_to, departure - walk, walk)


@inner
def _walked_from(sources: Places, source: int, stop: int) -> int:
    """Return the stop at which the quickest walk from a source to a stop starts. `sources` come from `with_walks`."""
    own_stop = origin = int64(NO_STOP)
    quickest = int64(LATEST)
    for at in range(sources.first[source], sources.first[source + 1]):
        stay_rolled()
        if sources.access_time[at] == OWN:
            own_stop = int64(sources.stop[at])
        if sources.stop[at] == stop and sources.access_time[at] < quickest:
            origin = own_stop
            quickest = int64(sources.access_time[at])
    return origin


@inner
def _walk_instead(legs: Buffer, journey: int, sides: PairEnds, goal: Array) -> bool:
    """Add a goal's walk all the way if that is in time, and return whether it is."""
    seconds, origin, destination = _walk_all_the_way(sides, goal)
    is_in_time = goal["start"] + seconds <= goal["deadline"]
    if is_in_time:
        _add_walk(legs, journey, origin, destination, int64(goal["start"]), seconds)
    return is_in_time


@inner
def _walk_all_the_way(sides: PairEnds, goal: Array) -> tuple[int, int, int]:
    """Return the walk from a goal's source to its target: its seconds or UNREACHED, and its two ends."""
    if goal["walk"] != UNREACHED:
        return int64(goal["walk"]), int64(goal["walk_from"]), int64(NO_STOP)
    return walk_between(sides, int64(goal["source"]), int64(goal["target"]))


@inner
def _add_walk(legs: Buffer, journey: int, origin: int, destination: int, start: int, seconds: int) -> None:
    """Add a walk to the legs, unless it goes nowhere."""
    if origin != destination or (origin == NO_STOP and seconds):
        leg = _add_leg(legs, journey, origin, destination, start, start + seconds)
        leg["mode"] = WALK
        leg["hops"] = 0
        leg["vehicle"] = NO_VEHICLE


@inner
def _add_leg(legs: Buffer, journey: int, origin: int, destination: int, departure: int, arrival: int) -> Array:
    """Append a leg, and return its record for the caller to complete."""
    leg = buffers.append(legs)
    leg["journey"] = journey
    leg["origin"] = origin
    leg["destination"] = destination
    leg["departure"] = departure
    leg["arrival"] = arrival
    return leg
