"""The rider's search between pairs of places, which landmark distances direct at the target.

It finds the earliest arrival, the arrival for each number of rides, a window's profile, or the fewest rides that meet
a deadline. Each search finds only journeys by vehicle. Its caller compares them with the walk all the way.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import NO_LIMIT, NO_STOP, OWN, Places, add_entry
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.landmarks import set_target
from esdg.routing.rider.model import RiderModel, with_walks
from esdg.routing.rider.search.answers import arrival_at
from esdg.routing.rider.search.kernel import run_rounds
from esdg.routing.rider.search.labels import SearchState, clear, is_out_of_layers, new_search
from esdg.routing.rider.search.starts import (
    NO_START,
    find_access_times,
    first_rides,
    mark_place,
    search_from,
    search_next_start,
    take_first_ride,
)
from esdg.support.arrays import Array, Times
from esdg.support.by_reference import by_reference, copy_record, fill
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED

GOAL = np.dtype([(name, "i4") for name in ("source", "target", "start", "deadline", "walk", "walk_from")])
"""A goal asks for a journey from a source to a target, between a start and a deadline.

If the target is a position, `walk` is the seconds on foot all the way, and `walk_from` is the stop at which that walk
starts, or NO_STOP. Without such a walk, `walk` is UNREACHED.
"""
ARRIVAL = np.dtype([(name, "i4") for name in ("goal", "target", "time", "rides")])
"""An arrival is the earliest time at which a goal's target is reached with `rides` rides, the fewest that will do."""

# The rules for which of the journeys between a goal's start and its deadline is wanted:
EARLIEST_ARRIVAL = 0
"""This rule picks the journey that arrives first, and then has the fewest rides."""
FEWEST_RIDES = 1
"""This rule picks the journey that has the fewest rides, and then arrives first."""
FEWEST_RIDES_AT_START = 2
"""This rule picks as FEWEST_RIDES does, but only among the journeys that leave exactly at the start."""

_NO_TARGET = -1


@by_reference
class PairEnds(NamedTuple):
    """The sources and targets that a search may be asked about, both as given and as `with_walks` extends them."""

    sources: Places
    targets: Places
    sources_with_walks: Places
    targets_with_walks: Places

    @classmethod
    def of(cls, model: RiderModel, sources: Places, targets: Places) -> "PairEnds":
        return cls(
            sources, targets, with_walks(sources, model.footpaths), with_walks(targets, model.opposite.footpaths)
        )


@by_reference
class PairSearch(NamedTuple):
    """A search with all that it needs to go from any of some sources to any of some targets."""

    graph: SearchGraph
    search: SearchState
    landmark_distances: Array
    sides: PairEnds

    @classmethod
    def of(cls, model: RiderModel, sides: PairEnds, max_rides: int) -> "PairSearch":
        """Return a new search. With 1 for `max_rides`, it stops after each round, so that rides can be counted."""
        graph = model.graph(max_rides)
        return cls(graph, new_search(graph, max_rides, 1), model.landmark_distances, sides)


@inner_call
def earliest_arrival(pair: PairSearch, source: int, target: int, ready: int, longest: int) -> int:
    """Return the earliest arrival within `longest` seconds of the ready time, or UNREACHED."""
    _reset(pair, source, target)
    search_from(pair.graph, pair.search, pair.sides.sources, source, ready, longest)
    return _arrival_by(pair, target, ready + longest)


@kernel
def by_rides(pair: PairSearch, ends: tuple[int, int], ready: int, limits: tuple[int, int], answer: Times) -> int:
    """List each number of rides that arrives sooner than fewer do, with its arrival. Return the number of entries.

    `limits` are the longest duration and the most rides. The search must stop after each round.
    """
    source, target = ends
    longest, max_rides = limits
    _reset(pair, source, target)
    deadline = ready + longest
    entries = int64(0)
    marked = mark_place(pair.graph, pair.search, pair.sides.sources, source, ready, int64(0))
    for rides in range(1, max_rides + 1):
        marked, _ = run_rounds(pair.graph, pair.search, ready, deadline, marked, int64(0))
        arrival = _arrival_by(pair, target, deadline)
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, rides, arrival)
            deadline = arrival - 1
        if not marked:
            break
    return entries


@compiled
def by_departure(
    pair: PairSearch, ends: tuple[int, int], window: tuple[int, int], longest: int, halt: Array, answer: Times
) -> int:
    """List each start in a window that arrives sooner than any later start, with its arrival, the latest first.

    Return the number of entries. The search ends early once `halt` is set.
    """
    source, target = ends
    arrival_to_beat = earliest_arrival(pair, source, target, window[1] + 1, longest)
    access = np.empty(len(pair.search.on_foot), np.int32)
    find_access_times(pair.graph, pair.sides.sources, source, access)
    rides = first_rides(pair.graph, access, window)
    entries = int64(0)
    while not (halt[0] or is_out_of_layers(pair.search)):
        start = search_next_start(pair.graph, pair.search, rides, longest, arrival_to_beat - 1)
        if start == NO_START:
            break
        arrival = _arrival_by(pair, target, min(start + longest, arrival_to_beat - 1))
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, start, arrival)
            arrival_to_beat = arrival
    return entries


@inner_call
def fewest_rides(pair: PairSearch, source: int, start: int, allowed_first: Array, wanted: Array) -> int:
    """Search one ride at a time, until the `wanted` arrivals are made. Return how many of them are.

    Each ARRIVAL comes with its deadline as its time. Once it is made, it gets its true time and rides, and moves to the
    front. If `allowed_first` holds rides, each a vehicle and a call, a journey must start with one of them.
    """
    graph = pair.graph
    search = pair.search
    sides = pair.sides
    _reset(pair, source, int64(wanted[0]["target"] if len(wanted) == 1 else _NO_TARGET))
    deadline = latest_time(wanted)
    marked = pending = rides = made = int64(0)
    for ride in allowed_first:
        boarding = int64(graph.boarding[ride["call"]])
        pending = take_first_ride(graph, search, boarding, int64(ride["vehicle"]), deadline, pending)
    if not len(allowed_first):
        marked = mark_place(graph, search, sides.sources, source, start, int64(0))
    while made < len(wanted) and (marked or pending):
        marked, _ = run_rounds(graph, search, start, deadline, marked, pending)
        pending = int64(0)
        rides += 1
        for at in range(made, len(wanted)):
            arrival = wanted[index(at)]
            goal = arrival["goal"]
            target = int64(arrival["target"])
            time = arrival_at(graph, search, sides.targets, target)
            if time <= arrival["time"]:
                front = wanted[index(made)]
                copy_record(front, arrival)
                front["goal"] = goal
                front["target"] = target
                front["time"] = time
                front["rides"] = rides
                made += 1
    # The search backwards needs labels at the first stops, which boarding `allowed_first` did not give them.
    mark_place(graph, search, sides.sources, source, start, int64(0))
    return made


@inner
def latest_time(arrivals: Array) -> int:
    """Return the latest time among some ARRIVAL records."""
    latest = int64(0)
    for at in range(index(len(arrivals))):
        stay_rolled()
        latest = max(latest, arrivals[at]["time"])
    return latest


@inner_call
def walk_between(sides: PairEnds, source: int, target: int) -> tuple[int, int, int]:
    """Return the quickest way to a target's own stop without a ride: its seconds or UNREACHED, and its two ends."""
    sources = sides.sources_with_walks
    targets = sides.targets
    seconds = int64(UNREACHED)
    origin = destination = int64(NO_STOP)
    for row in range(targets.first[target], targets.first[target + 1]):
        if targets.access_time[row] != OWN:
            break
        own_stop = int64(NO_STOP)
        for at in range(sources.first[source], sources.first[source + 1]):
            if sources.access_time[at] == OWN:
                own_stop = int64(sources.stop[at])
            if sources.stop[at] == targets.stop[row] and sources.access_time[at] < seconds:
                seconds = int64(sources.access_time[at])
                origin = own_stop
                destination = int64(sources.stop[at])
    return max(seconds, 0), origin, destination


@inner_call
def _reset(pair: PairSearch, source: int, target: int) -> None:
    """Clear the search, and direct it at a target, or with _NO_TARGET at none."""
    graph = pair.graph
    bounds = pair.search.bounds
    clear(graph, pair.search)
    if target == _NO_TARGET:
        bounds.size[0] = 0
        fill(bounds.remaining, 0)
        return
    set_target(bounds, pair.landmark_distances, graph.slot, pair.sides.targets_with_walks, target)
    sources = pair.sides.sources_with_walks
    from_source = int64(UNREACHED)
    for at in range(sources.first[source], sources.first[source + 1]):
        stay_rolled()
        from_source = min(from_source, bounds.remaining[graph.slot[sources.stop[at]]] + max(sources.access_time[at], 0))
    bounds.remaining[-1] = from_source


@inner
def _arrival_by(pair: PairSearch, target: int, deadline: int) -> int:
    """Return the arrival at a target that has been found so far, or UNREACHED if that is after the deadline."""
    arrival = arrival_at(pair.graph, pair.search, pair.sides.targets, target)
    return arrival if arrival <= min(deadline, NO_LIMIT) else int64(UNREACHED)
