"""The entry point for journeys: the legs of the best one, its alternatives, and the parts of a matrix's travel times.

A goal asks for one journey: it has an origin, a destination, a start and a deadline. Callers make goals without times,
by `new_goals`. Each question here then takes two steps. It first sets the start and the deadline, so that the wanted
journey is the best one between them. It then searches for the legs, in the same way for every question.

    Question                  Its journey                                Its times come from
    BestJourneys, leave at    arrives first, then has the fewest rides   the query, and the legs' own search
    BestJourneys, arrive by   leaves last, then has the fewest rides     the planner
    BestJourneys, any time    is fastest, then has the fewest rides      the planner
    alternative_journeys      is beaten by no other                      a search aimed at the destination
    Breakdown                 has a matrix's travel time                 the matrix, and the departure at a rank

docs/reference/journeys.md states these rules in full. The work is done in these files:

    planner.py                       travel times
    rider/journeys/legs.py           `JourneySearch`, which runs the kernel `find_legs` on threads
    rider/journeys/pair_search.py    the searches aimed at one destination, and the rules for choosing a journey
    rider/search/engine.py           the departure whose travel time has some rank
"""

import numpy as np

from esdg.routing.draws import drawn_instances
from esdg.routing.instance import Instance
from esdg.routing.planner import solve_all
from esdg.routing.query import NO_LIMIT, Places, Query
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.journeys.legs import LEG, MODES, RIDE, WALK, Journeys, JourneySearch
from esdg.routing.rider.journeys.pair_search import (
    EARLIEST_ARRIVAL,
    FEWEST_RIDES,
    FEWEST_RIDES_AT_START,
    GOAL,
    PairEnds,
    PairSearch,
    by_departure,
    by_rides,
    walk_between,
)
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.engine import departures_at_ranks, with_search
from esdg.routing.rider.search.labels import SearchState
from esdg.routing.threads import interruptibly
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED

__all__ = [
    "BREAKDOWN_COLUMNS",
    "LEG",
    "MODES",
    "WALK",
    "BestJourneys",
    "Breakdown",
    "Journeys",
    "alternative_journeys",
    "new_goals",
]

BREAKDOWN_COLUMNS = "access_s", "wait_s", "ride_s", "change_s", "egress_s", "rides"
"""A breakdown has these columns: the five parts of a travel time, and the number of rides."""
_ACCESS, _WAIT, _RIDING, _CHANGE, _EGRESS, _RIDES = range(len(BREAKDOWN_COLUMNS))
_NO_JOURNEY_BY = -1
"""A goal that is known to have no journey gets this deadline."""


def new_goals(origin: Array, destination: Array, direct_walks: tuple[Array, Array] | None = None) -> Array:
    """Return a goal, as yet without times, for each pair of the numbers of an origin and a destination.

    Routing knows no streets, so the caller gives any `direct_walks` to destinations that are positions: for each pair
    the seconds or UNREACHED, and the stop at which the walk starts or NO_STOP.
    """
    goals = np.empty(len(origin), GOAL)
    goals["source"] = origin
    goals["target"] = destination
    if direct_walks:
        goals["walk"], goals["walk_from"] = direct_walks
    else:
        goals["walk"] = UNREACHED
    return goals


class BestJourneys:
    """Finds the best journey for any pairs of a query's origins and destinations. The query must list its targets."""

    def __init__(self, instance: Instance, query: Query, threads: int | None) -> None:
        if query.backwards:
            rule = FEWEST_RIDES
        elif query.times:
            rule = EARLIEST_ARRIVAL
        else:
            rule = FEWEST_RIDES_AT_START
        self._query = query
        self._search = JourneySearch(instance, *_origins_and_destinations(query), rule, query.max_rides, threads)

    def find(self, goals: Array) -> Journeys:
        """Give some goals their times, and return a journey for each, in order."""
        query = self._query
        if query.backwards:
            seconds = np.minimum(_travel_times(self._search, query, goals)[0], goals["walk"])
            _set_times(goals, query.times[0] - seconds, seconds, seconds <= query.longest_possible)
        elif query.times:
            goals["start"] = query.times[0]
            goals["deadline"] = min(query.times[0] + query.longest, NO_LIMIT)
        else:
            _set_fastest_times(self._search, query, goals)
        return self._search.journeys(goals)


def _origins_and_destinations(query: Query) -> tuple[Places, Places]:
    """Return the two ends of a query in the order of travel."""
    if query.backwards:
        return query.targets, query.sources
    return query.sources, query.targets


def _travel_times(search: JourneySearch, query: Query, goals: Array) -> Array:
    """Return the planner's answers to a query for the pairs of some goals, by column and goal."""
    answers = np.empty((query.columns, len(goals)), np.int32)
    if not len(goals):
        return answers
    source_field, target_field = ("target", "source") if query.backwards else ("source", "target")
    sources, source = np.unique(goals[source_field], return_inverse=True)
    targets, target = np.unique(goals[target_field], return_inverse=True)
    between_goals = query._replace(sources=query.sources.take(sources), targets=query.targets.take(targets))
    by_source = source.argsort(kind="stable")
    sorted_source = source[by_source]
    for solved in solve_all(search.instance, between_goals, search.threads):
        begin, end = sorted_source.searchsorted([solved.sources.start, solved.sources.stop])
        rows = by_source[begin:end]
        answers[:, rows] = solved.answers[source[rows] - solved.sources.start, :, target[rows]].T
    return answers


def _set_times(goals: Array, start: Array, seconds: Array, has_journey: Array) -> None:
    """Give each goal that has a journey its start, and the deadline that lies its `seconds` later."""
    goals["start"] = np.where(has_journey, start, 0)
    goals["deadline"] = np.where(has_journey, start + seconds, _NO_JOURNEY_BY)


def _set_fastest_times(search: JourneySearch, query: Query, goals: Array) -> None:
    """Give each goal the times of its fastest trip. Of equally fast trips, the first with the fewest rides counts.

    The planner gives the first fastest trip, whatever its rides. So a goal is moved to a later start for as long as
    there is one that is as fast with fewer rides.
    """
    query = query._replace(starts=True)
    window_start = query.window[0]
    by_timetable, start = _travel_times(search, query, goals)
    seconds = np.minimum(by_timetable, goals["walk"])
    is_ridden = (start != UNREACHED) & (by_timetable < goals["walk"])
    _set_times(goals, np.where(is_ridden, start, window_start), seconds, seconds <= query.longest)

    rows = np.flatnonzero(is_ridden)
    while len(rows):
        legs = search.journeys(goals[rows]).legs
        rides = np.bincount(legs["journey"][legs["mode"] == RIDE], minlength=len(rows))
        moved = [rows[:0]]
        for count in np.unique(rides[rides > 1]).tolist():
            with_fewer_rides = query._replace(max_rides=count - 1)
            moved.append(_move_if_as_fast(search, with_fewer_rides, goals, rows[rides == count], seconds))
        rows = np.concatenate(moved)


def _move_if_as_fast(search: JourneySearch, query: Query, goals: Array, candidates: Array, seconds: Array) -> Array:
    """Move each candidate goal to a query's fastest trip, if that takes no more than its `seconds`. Return which."""
    # One search shows whether so few rides will do at any time. That is cheap: a window needs labels for each ride.
    window_start = query.window[0]
    at_any_time = query._replace(times=range(window_start, window_start + 1), starts=False, longest=NO_LIMIT)
    is_possible = _travel_times(search, at_any_time, goals[candidates])[0] != UNREACHED
    candidates = candidates[is_possible]

    no_slower = query._replace(longest=int(seconds[candidates].max(initial=0)))
    duration, start = _travel_times(search, no_slower, goals[candidates])
    as_fast = duration == seconds[candidates]
    moved = candidates[as_fast]
    goals["start"][moved] = start[as_fast]
    goals["deadline"][moved] = start[as_fast] + duration[as_fast]
    return moved


def alternative_journeys(instance: Instance, query: Query, goal: Array) -> Journeys:
    """Return the journeys of which none beats another, for the one goal of a query with one origin and one destination.

    If the query has a time, they differ in their rides, and otherwise in their departures. A walk all the way comes
    first, and every other journey is quicker than that.
    """
    search = JourneySearch(instance, query.sources, query.targets, FEWEST_RIDES)
    walk = min(walk_between(search.sides, 0, 0)[0], int(goal["walk"][0]))
    ready = (query.times or query.window)[0]
    times = [(ready, ready + walk)] if walk <= query.longest else []

    quicker_than_walking = query._replace(longest=min(query.longest, walk - 1))
    if query.times:
        times += _times_by_rides(RiderModel.of(instance), search.sides, quicker_than_walking)
    else:
        times += _times_by_departure(RiderModel.of(instance), search.sides, quicker_than_walking)

    goals = goal.repeat(len(times))
    goals["start"], goals["deadline"] = np.reshape(times, (-1, 2)).T
    return search.journeys(goals)


def _times_by_rides(model: RiderModel, sides: PairEnds, query: Query) -> list[tuple[int, int]]:
    """Return the ready time and the earliest arrival, for each number of rides that improves on fewer."""
    (ready,) = query.times
    answer = np.empty(2 * model.stops, np.int32)
    entries = by_rides(PairSearch.of(model, sides, 1), (0, 0), ready, (query.longest, query.max_rides), answer)
    arrivals = answer[1 : 2 * entries : 2]
    return [(ready, arrival) for arrival in arrivals.tolist()]


def _times_by_departure(model: RiderModel, sides: PairEnds, query: Query) -> list[tuple[int, int]]:
    """Return in order the departure and the arrival of each journey in the query's window that no later one beats."""
    most_entries = min(query.window[1] - query.window[0] + 1, model.instance.connection_count)
    answer = np.empty(2 * most_entries, np.int32)

    def fill_answer(halt: Array) -> int:
        def profile(graph: SearchGraph, search: SearchState) -> int:
            pair = PairSearch(graph, search, model.landmark_distances, sides)
            return by_departure(pair, (0, 0), query.window, query.longest, halt, answer)

        return with_search(model.instance, query, profile)

    entries = interruptibly(fill_answer)
    latest_first = answer[: 2 * entries].reshape(-1, 2)
    return latest_first[::-1].tolist()


class Breakdown:
    """Splits the travel times of a query into their parts. The query must list its targets.

    The parts are those of the journey that `BestJourneys` finds. For a percentile, that journey starts from the
    departure whose travel time has the percentile's rank.
    """

    def __init__(self, instance: Instance, query: Query, threads: int | None) -> None:
        self._instance = instance
        self._query = query
        self._threads = threads
        ends = _origins_and_destinations(query)
        rule = FEWEST_RIDES if query.times else FEWEST_RIDES_AT_START
        self._searches = [
            JourneySearch(draw, *ends, rule, threads=threads) for draw in drawn_instances(instance, query)
        ]

    def columns(self, goals: Array, seconds: Array) -> Array:
        """Return the BREAKDOWN_COLUMNS of each column of travel times in turn. Both are indexed by column and goal.

        All the parts of a travel time that is UNREACHED are UNREACHED too.
        """
        parts = np.empty((len(seconds), len(BREAKDOWN_COLUMNS), len(goals)), np.int32)
        draws, starts = self._departures(goals, seconds)
        for column, duration in enumerate(seconds):
            goals["start"] = starts[column]
            goals["deadline"] = np.where(duration == UNREACHED, _NO_JOURNEY_BY, starts[column] + duration)
            for draw, search in enumerate(self._searches):
                _break_down(search, goals, np.flatnonzero(draws[column] == draw), duration, parts[column])
        return parts.reshape(-1, len(goals))

    def _departures(self, goals: Array, seconds: Array) -> tuple[Array, Array]:
        """Return, by column and goal, the number of the draw in which each travel time is found, and when it starts."""
        query = self._query
        if len(query.times) > 1 or query.draws:
            return departures_at_ranks(self._instance, query, goals, self._threads)
        if query.backwards:
            starts = query.times[0] - seconds
        elif query.times:
            starts = np.broadcast_to(query.times[0], seconds.shape)
        else:
            _set_fastest_times(self._searches[0], query, goals)
            starts = goals["start"][None]
        return np.zeros(seconds.shape, np.uint8), starts


def _break_down(search: JourneySearch, goals: Array, chosen: Array, seconds: Times, parts: Array) -> None:
    """Search for the journeys of the `chosen` rows of the goals, and write those columns of `parts`."""

    def add_up(rows: Array, legs: Array, _found: Array) -> None:
        _add_up_legs(chosen[rows], legs, seconds, parts)

    chosen_goals = goals if len(chosen) == len(goals) else goals.take(chosen)
    list(search.pieces(chosen_goals, add_up))


@kernel
def _add_up_legs(rows: Array, legs: Array, seconds: Times, parts: Array) -> None:
    """Write the parts of the journeys of some goals. Journey j has the travel time seconds[rows[j]].

    The legs of a journey follow one another, the last leg first. So a walk is the egress if no ride has been met yet, a
    change if a further ride is met, and otherwise the access. A journey without a ride is all access.
    """
    for row in rows:
        for part in range(len(BREAKDOWN_COLUMNS)):
            parts[part, row] = seconds[row] if part == _ACCESS or seconds[row] == UNREACHED else 0
    at = 0
    while at < len(legs):
        journey = legs[at]["journey"]
        walk = riding = change = egress = rides = 0
        while at < len(legs) and legs[index(at)]["journey"] == journey:
            leg = legs[index(at)]
            at += 1
            duration = leg["arrival"] - leg["departure"]
            if leg["mode"] == WALK:
                walk = duration
                continue
            if rides:
                change += walk
            else:
                egress += walk
            walk = 0
            riding += duration
            rides += leg["mode"] == RIDE
        if rides:
            row = rows[journey]
            parts[_ACCESS, row] = walk
            parts[_WAIT, row] = seconds[row] - walk - riding - change - egress
            parts[_RIDING, row] = riding
            parts[_CHANGE, row] = change
            parts[_EGRESS, row] = egress
            parts[_RIDES, row] = rides
