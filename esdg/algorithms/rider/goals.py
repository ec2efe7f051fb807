"""A goal is a journey to be found. This is the first step: when it arrives, and with how many rides."""

import numpy as np
from numba import int64

from esdg.algorithms.query import NO_STOP
from esdg.algorithms.rider.pair_search import NO_TARGET, PairSearch, Sides, begin, soonest, walk_between
from esdg.algorithms.rider.search import spread
from esdg.algorithms.rider.search_answers import arrival_at
from esdg.algorithms.rider.seated import get_on
from esdg.algorithms.rider.setting_out import stir
from esdg.support.arrays import Array
from esdg.support.jit import index, inner, inner_call
from esdg.timetable.connections import UNREACHED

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
