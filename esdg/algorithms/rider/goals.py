"""Journeys for some goals: forwards for the arrivals, backwards for the latest times, and forwards for the legs."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import NO_STOP
from esdg.algorithms.rider.labels import clear, new_search
from esdg.algorithms.rider.legs import Legs, add_journey, add_walk
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.pair_search import PairSearch, Sides, begin, soonest, walk_between
from esdg.algorithms.rider.ride_tree import NO_RIDE, Forester, ending, grow, plant
from esdg.algorithms.rider.rounds import Arrival, Backwards, go_back, undo
from esdg.algorithms.rider.search import spread
from esdg.algorithms.rider.search_answers import arrival_at
from esdg.algorithms.rider.setting_out import find_leads, first_rides, stir, take_first_rides
from esdg.support.jit import compiled, inner, inner_growing
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED, Array

GOAL = np.dtype([(name, "i4") for name in ("source", "target", "start", "deadline", "walk", "walk_from")])
"""A journey to be found. `walk` is the seconds all the way to a position, or UNREACHED, from that stop or NO_STOP."""

SOONEST, FEWEST, FEWEST_ON_THE_DOT = range(3)
"""Which journey from the start to the deadline is wanted.

The first to arrive, with the fewest rides that do. Or the one with the fewest rides, of those the first to arrive. Or
that among the journeys which leave at the very start. Fewest rides are found for many targets of one source at once.
"""


class Finder(NamedTuple):
    """Room for one thread."""

    pair: PairSearch
    backwards: Backwards
    forester: Forester
    rule: int

    @classmethod
    def of(cls, model: RiderModel, sides: Sides, rule: int, max_rides: int) -> "Finder":
        graph = model.opposite.graph(1)
        backwards = Backwards(graph, new_search(graph, 1, 1), np.empty((2, len(graph.first_boarding) - 1), np.int32))
        return cls(
            PairSearch.of(model, sides, max_rides if rule == SOONEST else 1), backwards, Forester.of(model), rule
        )


@compiled
def find_legs(finder: Finder, goals: Array, halt: Array, found: Array) -> Array:
    """Return the legs for some goals, and mark those that are `found`. It ends early once `halt` is set.

    Neighbours with one source and one start are searched together, and their journeys may come in any order.
    """
    none, first = int64(0), int64(0)
    legs = [(none, none, none, none, none, none, none, none)][:0]
    while first < len(goals) and not halt[0]:
        end = first + 1
        while finder.rule != SOONEST and end < len(goals) and _set_out_together(goals, first, end):
            end += 1
        arrivals = _arrivals(finder, goals, first, end)
        if arrivals:
            _add_rides(finder, int64(goals[first]["source"]), int64(goals[first]["start"]), arrivals, legs, found)
        for number in range(first, end):
            if not found[number]:
                found[number] = _add_walk(finder.pair.sides, goals, number, legs)
        first = end
    packed = np.empty((len(legs), len(legs[0]) if legs else 8), np.int32)
    for row, leg in enumerate(legs):
        for column, value in enumerate(leg):
            packed[row, column] = value
    return packed


@inner
def _set_out_together(goals: Array, one: int, other: int) -> bool:
    return goals[one]["source"] == goals[other]["source"] and goals[one]["start"] == goals[other]["start"]


@inner
def _walk(sides: Sides, goals: Array, number: int) -> tuple[int, int, int]:
    """Return the seconds of a goal's walk all the way, or UNREACHED, and its two ends."""
    goal = goals[number]
    if goal["walk"] != UNREACHED:
        return int64(goal["walk"]), int64(goal["walk_from"]), int64(NO_STOP)
    return walk_between(sides, int64(goal["source"]), int64(goal["target"]))


@inner_growing
def _add_walk(sides: Sides, goals: Array, number: int, legs: Legs) -> bool:
    seconds, origin, destination = _walk(sides, goals, number)
    will_do = goals[number]["start"] + seconds <= goals[number]["deadline"]
    if will_do:
        add_walk(legs, number, origin, destination, int64(goals[number]["start"]), seconds)
    return will_do


@inner_growing
def _arrivals(finder: Finder, goals: Array, first: int, end: int) -> list[Arrival]:
    """Return those of some goals for which a vehicle is needed, by their rides."""
    pair, none = finder.pair, int64(0)
    source, start = int64(goals[first]["source"]), int64(goals[first]["start"])
    arrivals, wanted = [Arrival(none, none, none, none)][:0], [Arrival(none, none, none, none)][:0]
    for number in range(first, end):
        walked, deadline = start + _walk(pair.sides, goals, number)[0], int64(goals[number]["deadline"])
        if finder.rule == SOONEST or walked > deadline:
            wanted.append(Arrival(number, int64(goals[number]["target"]), min(deadline, walked - 1), int64(1)))
    if finder.rule == SOONEST:
        time = soonest(pair, source, wanted[0].target, start, wanted[0].time - start)
        if time != UNREACHED:
            arrivals.append(Arrival(first, wanted[0].target, time, int64(1)))
    elif wanted:
        _by_rounds(pair, source, start, finder.rule == FEWEST_ON_THE_DOT, wanted, arrivals)
    return arrivals


@inner_growing
def _by_rounds(pair: PairSearch, source: int, start: int, on_the_dot: bool, wanted: list, arrivals: list) -> None:
    """Search one ride at a time, and move each of the `wanted` to the `arrivals` once it is made in time."""
    graph, search, sides = pair.graph, pair.search, pair.sides
    if len(wanted) == 1:
        begin(pair, source, wanted[0].target)
    else:
        clear(graph, search)
        search.aim.size[0] = 0
        search.aim.ahead.fill(0)
    last, stirred, waiting, rides = int64(0), int64(0), int64(0), int64(0)
    for each in wanted:
        last = max(last, each.time)
    if on_the_dot:
        leads = np.empty(len(search.on_foot), np.int32)
        find_leads(graph, sides.sources, source, leads)
        waiting = take_first_rides(graph, search, first_rides(graph, leads, (start, start)), start, last)
    else:
        stirred = stir(graph, search, sides.sources, source, start, int64(0))
    while wanted and (stirred or waiting):
        stirred = spread(graph, search, start, last, stirred, waiting)[0]
        waiting, rides, left = int64(0), rides + 1, 0
        for each in wanted:
            time = arrival_at(graph, search, sides.targets, each.target)
            if time <= each.time:
                arrivals.append(Arrival(each.goal, each.target, time, rides))
            else:
                wanted[left], left = each, left + 1
        del wanted[left:]
    stir(graph, search, sides.sources, source, start, int64(0))  # the way back needs labels at the first stops


@inner_growing
def _add_rides(finder: Finder, source: int, start: int, arrivals: list, legs: Legs, found: Array) -> None:
    """Add the legs of the journeys that make some arrivals."""
    sides, forester, latest = finder.pair.sides, finder.forester, finder.backwards.latest
    forwards = finder.pair.search.labels
    log, sizes = go_back(finder.backwards, forwards, sides.near_sources, source, start, sides.targets, arrivals)
    starts, last = (start, start if finder.rule == FEWEST_ON_THE_DOT else int64(LATEST)), int64(0)
    rides, grown, done = plant(forester, latest, sides.near_sources, source, starts), 0, 0
    for arrival in arrivals:
        last = max(last, arrival.time)
    while sizes:
        undo(latest, log, sizes.pop())
        first, grown = grown, len(rides)
        grow(forester, latest, rides, first, last)
        while done < len(arrivals) and arrivals[done].rides + len(sizes) == arrivals[-1].rides:
            arrival, done = arrivals[done], done + 1
            end = ending(forester, rides, sides.near_targets, arrival.target, arrival.time)
            if end.ride != NO_RIDE:
                found[arrival.goal] = True
                add_journey(legs, arrival.goal, forester, rides, end)
