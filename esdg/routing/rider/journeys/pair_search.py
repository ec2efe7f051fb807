"""The rider's search, aimed at one target: the earliest arrival, that for each number of rides, and a profile.

Each function finds only journeys by vehicle that take up to `longest` seconds. Its caller sees to the walk all the way.

A goal is a journey to be found. This is the first step: when it arrives, and with how many rides.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import NO_LIMIT, NO_STOP, OWN, Places, add_entry
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.landmarks import take_aim
from esdg.routing.rider.model import RiderModel, with_walks
from esdg.routing.rider.search.answers import arrival_at
from esdg.routing.rider.search.kernel import spread
from esdg.routing.rider.search.labels import Search, clear, is_void, new_search
from esdg.routing.rider.search.seated import get_on
from esdg.routing.rider.search.starts import NO_START, find_leads, first_rides, next_start, ready_at, stir
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.timetable.connections import UNREACHED

NO_TARGET = -1


class Sides(NamedTuple):
    """The places that a search may be asked about, as they were given, and then `with_walks`."""

    sources: Places
    targets: Places
    near_sources: Places
    near_targets: Places

    @classmethod
    def of(cls, model: RiderModel, sources: Places, targets: Places) -> "Sides":
        near = with_walks(sources, model.footpaths), with_walks(targets, model.opposite.footpaths)
        return cls(sources, targets, *near)


class PairSearch(NamedTuple):
    graph: Graph
    search: Search
    heights: Array
    sides: Sides

    @classmethod
    def of(cls, model: RiderModel, sides: Sides, max_rides: int) -> "PairSearch":
        """With 1 for `max_rides`, it can also go on round by round."""
        graph = model.graph(max_rides)
        return cls(graph, new_search(graph, max_rides, 1), model.heights, sides)


@inner_call
def walk_between(sides: Sides, source: int, target: int) -> tuple[int, int, int]:
    """Return the seconds of the quickest way to a target's own stop without a ride, or UNREACHED, and its two ends."""
    near, targets, best = sides.near_sources, sides.targets, (int64(UNREACHED), int64(NO_STOP), int64(NO_STOP))
    for row in range(targets.first[target], targets.first[target + 1]):
        if targets.lead[row] != OWN:
            break
        origin = int64(NO_STOP)
        for at in range(near.first[source], near.first[source + 1]):
            if near.lead[at] == OWN:
                origin = int64(near.stop[at])
            if near.stop[at] == targets.stop[row] and near.lead[at] < best[0]:
                best = int64(near.lead[at]), origin, int64(near.stop[at])
    return max(best[0], 0), best[1], best[2]


@inner_call
def begin(pair: PairSearch, source: int, target: int) -> None:
    """Clear the search, and aim it at a target, or with NO_TARGET at all."""
    graph, search, heights, sides = pair
    clear(graph, search)
    if target == NO_TARGET:
        search.aim.size[0] = 0
        search.aim.ahead.fill(0)
        return
    take_aim(search.aim, heights, graph.slot, sides.near_targets, target)
    near, least = sides.near_sources, int64(UNREACHED)
    for at in range(near.first[source], near.first[source + 1]):
        least = min(least, search.aim.ahead[graph.slot[near.stop[at]]] + max(near.lead[at], 0))
    search.aim.ahead[-1] = least


@kernel
def soonest(pair: PairSearch, source: int, target: int, ready: int, longest: int) -> int:
    """Return the earliest arrival, or UNREACHED."""
    begin(pair, source, target)
    ready_at(pair.graph, pair.search, pair.sides.sources, source, ready, longest)
    return _arrival_by(pair, target, ready + longest)


@kernel
def by_rides(pair: PairSearch, ends: tuple[int, int], ready: int, limits: tuple[int, int], answer: Times) -> int:
    """Fill `answer` as for `pareto`, within the longest duration and the most rides. Return the number of entries."""
    (source, target), (longest, max_rides), graph, search = ends, limits, pair.graph, pair.search
    begin(pair, source, target)
    last, entries = ready + longest, int64(0)
    stirred = stir(graph, search, pair.sides.sources, source, ready, int64(0))
    for rides in range(1, max_rides + 1):
        stirred = spread(graph, search, ready, last, stirred, int64(0))[0]
        arrival = _arrival_by(pair, target, last)
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, rides, arrival)
            last = arrival - 1
        if not stirred:
            break
    return entries


@compiled
def by_departure(
    pair: PairSearch, ends: tuple[int, int], window: tuple[int, int], longest: int, halt: Array, answer: Times
) -> int:
    """Fill `answer` as for `profile`, and return the number of entries. It ends early once `halt` is set."""
    (source, target), (graph, search, _, sides) = ends, pair
    beaten_from = soonest(pair, source, target, window[1] + 1, longest)
    leads, entries = np.empty(len(search.on_foot), np.int32), int64(0)
    find_leads(graph, sides.sources, source, leads)
    rides = first_rides(graph, leads, window)
    while not (halt[0] or is_void(search)):
        start = next_start(graph, search, rides, longest, beaten_from - 1)
        if start == NO_START:
            break
        arrival = _arrival_by(pair, target, min(start + longest, beaten_from - 1))
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, start, arrival)
            beaten_from = arrival
    return entries


@inner
def _arrival_by(pair: PairSearch, target: int, last: int) -> int:
    arrival = arrival_at(pair.graph, pair.search, pair.sides.targets, target)
    return arrival if arrival <= min(last, NO_LIMIT) else int64(UNREACHED)


GOAL = np.dtype([(name, "i4") for name in ("source", "target", "start", "deadline", "walk", "walk_from")])
"""`walk` is the seconds all the way to a position, or UNREACHED, and starts at that stop or at NO_STOP."""
ARRIVAL = np.dtype([(name, "i4") for name in ("goal", "target", "time", "rides")])
"""The earliest that can be made with so many rides, and that fewer do not make."""

SOONEST, FEWEST, FEWEST_ON_THE_DOT = range(3)
"""The rules for which journey from the start to the deadline is wanted.

The first to arrive, with the fewest rides that do. Or the one with the fewest rides, and of those the first to arrive.
Or that among the journeys which leave at the very start. Fewest rides are found for many targets of one source at once.
"""


@inner
def walk_all_the_way(sides: Sides, goal: Array) -> tuple[int, int, int]:
    """Return its seconds, or UNREACHED, and its two ends."""
    if goal["walk"] != UNREACHED:
        return int64(goal["walk"]), int64(goal["walk_from"]), int64(NO_STOP)
    return walk_between(sides, int64(goal["source"]), int64(goal["target"]))


@inner
def end_of_search(goals: Array, first: int, rule: int) -> int:
    """Return the first goal after this one that cannot share its search."""
    end, source, start = first + 1, goals[first]["source"], goals[first]["start"]
    while rule != SOONEST and end < len(goals) and goals[end]["source"] == source and goals[end]["start"] == start:
        end += 1
    return end


@inner
def list_wanted(sides: Sides, goals: Array, rows: tuple[int, int], rule: int, wanted: Array) -> int:
    """List the goals for which a vehicle may beat the walk, each as the last arrival that does. Return how many."""
    count = int64(0)
    for number in range(*rows):
        goal, arrival = goals[index(number)], wanted[index(count)]
        walked = goal["start"] + walk_all_the_way(sides, goal)[0]
        arrival["goal"], arrival["target"], arrival["rides"] = number, goal["target"], 1
        arrival["time"] = min(goal["deadline"], walked - 1)
        count += goal["start"] <= arrival["time"] and (rule == SOONEST or walked > goal["deadline"])
    return count


@inner
def find_soonest(pair: PairSearch, source: int, start: int, wanted: Array) -> int:
    """Give the one wanted arrival its time, but not its rides. Return 1 if it is made, and else 0."""
    arrival = wanted[0]
    arrival["time"] = soonest(pair, source, int64(arrival["target"]), start, arrival["time"] - start)
    return int64(arrival["time"] != UNREACHED)


@inner_call
def find_fewest(pair: PairSearch, source: int, start: int, first_rides: Array, wanted: Array) -> int:
    """Search one ride at a time. Move each wanted arrival to the front once it is made, and return how many are.

    If there are `first_rides`, a journey must start with one of them.
    """
    graph, search, sides = pair.graph, pair.search, pair.sides
    begin(pair, source, int64(wanted[0]["target"] if len(wanted) == 1 else NO_TARGET))
    last, waiting, rides, made = int64(0), int64(0), int64(0), int64(0)
    for arrival in wanted:
        last = max(last, arrival["time"])
    for ride in first_rides:
        waiting = get_on(graph, search, graph.boarding[ride["call"]], int64(ride["vehicle"]), last, waiting)
    stirred = int64(0) if len(first_rides) else stir(graph, search, sides.sources, source, start, int64(0))
    while made < len(wanted) and (stirred or waiting):
        stirred = spread(graph, search, start, last, stirred, waiting)[0]
        waiting, rides = int64(0), rides + 1
        for at in range(made, len(wanted)):
            arrival, front = wanted[index(at)], wanted[index(made)]
            goal, target = arrival["goal"], int64(arrival["target"])
            time = arrival_at(graph, search, sides.targets, target)
            if time <= arrival["time"]:
                wanted[index(at)], made = front, made + 1
                front["goal"], front["target"], front["time"], front["rides"] = goal, target, time, rides
    stir(graph, search, sides.sources, source, start, int64(0))  # the way back needs labels at the first stops
    return made
