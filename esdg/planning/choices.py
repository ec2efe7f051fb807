"""Which journey a question means, for each pair of an origin and a destination. docs/guide.md states the rules.

The journeys between two ends of which none beats another: by their rides, or by their departures.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esdg.planning.ends import Ends
from esdg.planning.request import Request
from esdg.routing.instance import Instance
from esdg.routing.planner import solve_all
from esdg.routing.query import NO_LIMIT, Query
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.journeys.legs import RIDE, Journeys, JourneySearch
from esdg.routing.rider.journeys.pair_search import (
    FEWEST,
    FEWEST_ON_THE_DOT,
    GOAL,
    SOONEST,
    PairSearch,
    Sides,
    by_departure,
    by_rides,
    walk_between,
)
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.engine import searching
from esdg.routing.rider.search.labels import Search
from esdg.routing.threads import interruptibly
from esdg.support.arrays import Array
from esdg.timetable.connections import UNREACHED

_PAIRS_IN_A_BLOCK = 2048
NO_JOURNEY_BY = -1
"""The deadline of a goal that is known to have no journey."""


class Pairs(NamedTuple):
    origins: Ends
    destinations: Ends
    origin: Array
    destination: Array
    """Per pair: the numbers of its two ends."""

    def part(self, rows: slice) -> "Pairs":
        return self._replace(origin=self.origin[rows], destination=self.destination[rows])

    def goals(self) -> Array:
        """Return a goal for each, as yet without its times."""
        goals = np.empty(len(self.origin), GOAL)
        goals["source"], goals["target"], goals["walk"] = self.origin, self.destination, UNREACHED
        if len(self.destinations.positioned):
            goals["walk"], goals["walk_from"] = self.origins.walks_to(self.destinations, self.origin, self.destination)
        return goals


def best_journeys(instance: Instance, request: Request, query: Query, pairs: Pairs) -> Iterator[Journeys]:
    """Yield the journeys of a block of pairs at a time. The query has the pairs' ends as its sources and targets."""
    rule = FEWEST if query.backwards else SOONEST if query.times else FEWEST_ON_THE_DOT
    ends = request.oriented(query.sources, query.targets)
    search = JourneySearch(instance, *ends, rule, query.max_rides, request.thread_count)
    for first in range(0, max(len(pairs.origin), 1), _PAIRS_IN_A_BLOCK):
        goals = pairs.part(slice(first, first + _PAIRS_IN_A_BLOCK)).goals()
        if query.backwards:
            seconds = np.minimum(_solved(search, query, goals)[0], goals["walk"])
            _set_times(goals, query.times[0] - seconds, seconds, seconds <= query.longest_possible)
        elif query.times:
            goals["start"], goals["deadline"] = query.times[0], min(query.times[0] + query.longest, NO_LIMIT)
        else:
            time_fastest(search, query, goals)
        yield search.journeys(goals)


def time_fastest(search: JourneySearch, query: Query, goals: Array) -> None:
    """Give each goal the times of its fastest trip: of those with the fewest rides, the first."""
    query, opens = query._replace(starts=True), query.window[0]
    by_timetable, start = _solved(search, query, goals)
    seconds, is_ridden = np.minimum(by_timetable, goals["walk"]), (start != UNREACHED) & (by_timetable < goals["walk"])
    _set_times(goals, np.where(is_ridden, start, opens), seconds, seconds <= query.longest)
    rows = np.flatnonzero(is_ridden)
    while len(rows):
        legs, moved = search.journeys(goals[rows]).legs, [rows[:0]]
        rides = np.bincount(legs["journey"][legs["mode"] == RIDE], minlength=len(rows))
        for count in np.unique(rides[rides > 1]).tolist():
            some, fewer = rows[rides == count], query._replace(max_rides=count - 1)
            # One search shows whether so few rides will do at any time. That of a window needs room for each ride.
            whenever = fewer._replace(times=range(opens, opens + 1), starts=False, longest=NO_LIMIT)
            some = some[_solved(search, whenever, goals[some])[0] != UNREACHED]
            with_fewer, start = _solved(search, fewer._replace(longest=int(seconds[some].max(initial=0))), goals[some])
            moved.append(some[as_fast := with_fewer == seconds[some]])
            goals["start"][moved[-1]], goals["deadline"][moved[-1]] = start[as_fast], (start + with_fewer)[as_fast]
        rows = np.concatenate(moved)


def _set_times(goals: Array, start: Array, seconds: Array, exists: Array) -> None:
    goals["start"] = np.where(exists, start, 0)
    goals["deadline"] = np.where(exists, start + seconds, NO_JOURNEY_BY)


def _solved(search: JourneySearch, query: Query, goals: Array) -> Array:
    """Return the planner's answers by column and goal."""
    answers = np.empty((query.columns, len(goals)), np.int32)
    ends = ("target", "source") if query.backwards else ("source", "target")
    (sources, source), (targets, target) = (np.unique(goals[end], return_inverse=True) for end in ends)
    order = source.argsort(kind="stable")
    in_order = source[order]

    def pick(first: int, block: Array) -> None:
        rows = order[slice(*in_order.searchsorted([first, first + len(block)]))]
        answers[:, rows] = block[source[rows] - first, :, target[rows]].T

    if len(goals):
        among = query._replace(sources=query.sources.take(sources), targets=query.targets.take(targets))
        list(solve_all(search.instance, among, search.threads, pick))
    return answers


def alternative_journeys(instance: Instance, query: Query, pair: Pairs) -> Journeys:
    """Return those of one pair, by their rides or their departures. A walk all the way comes first."""
    search, goal = JourneySearch(instance, query.sources, query.targets, FEWEST), pair.goals()
    walk, opens = min(walk_between(search.sides, 0, 0)[0], int(goal["walk"][0])), (query.times or query.window)[0]
    times = [(opens, opens + walk)] if walk <= query.longest else []
    find = _for_each_number_of_rides if query.times else _for_each_departure
    times += find(RiderModel.of(instance), search.sides, query._replace(longest=min(query.longest, walk - 1)))
    goals = goal.repeat(len(times))
    goals["start"], goals["deadline"] = np.reshape(times, (-1, 2)).T
    return search.journeys(goals)


def _for_each_number_of_rides(model: RiderModel, sides: Sides, query: Query) -> list[tuple[int, int]]:
    (ready,), answer = query.times, np.empty(2 * model.stops, np.int32)
    entries = by_rides(PairSearch.of(model, sides, 1), (0, 0), ready, (query.longest, query.max_rides), answer)
    return [(ready, arrival) for arrival in answer[1 : 2 * entries : 2].tolist()]


def _for_each_departure(model: RiderModel, sides: Sides, query: Query) -> list[tuple[int, int]]:
    answer = np.empty(2 * min(query.window[1] - query.window[0] + 1, model.instance.connection_count), np.int32)

    def profile(halt: Array) -> int:
        def use(graph: Graph, search: Search) -> int:
            pair = PairSearch(graph, search, model.heights, sides)
            return by_departure(pair, (0, 0), query.window, query.longest, halt, answer)

        return searching(model.instance, query, use)

    return answer[: 2 * interruptibly(profile)].reshape(-1, 2)[::-1].tolist()
