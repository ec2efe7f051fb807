"""RAPTOR from one stop to one other: the earliest arrival, the arrival for each number of rides, and the range search.

All three prune by the target: nothing is noted that comes no sooner than the best arrival there so far. The range
search takes the starts latest first and keeps the labels, so a start is worthwhile if it improves the target. A start
is a time at which one sets out just in time for some vehicle. `raptor_round` has the steps of a round.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015, where the range search is rRAPTOR.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.heap import earliest, empty_heap, pop, push
from esdg.benchmark.baselines.raptor_round import (
    Raptor,
    calls_to_scan,
    collect_patterns,
    improve,
    mark_source,
    relax_changes,
    reset,
    scan_pattern,
    stay_aboard,
    unmark,
)
from esdg.benchmark.baselines.rider_rules import arrival_at, earliest_vehicle, leaves, reverse
from esdg.routing.instance import Instance
from esdg.routing.query import PROFILE_SECONDS, add_entry
from esdg.routing.rider.graph import Adjacency
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.timetable.connections import UNREACHED


class StartQueue(NamedTuple):
    """The starts of a range search, latest first, merged from the boardings within a walk of the source."""

    heap: Array
    """The boardings, each keyed by minus the time at which one sets out for its `vehicle`."""
    vehicle: Indexes
    """Per boarding: the latest vehicle that no start has taken yet."""


def prepare(instance: Instance, counting: bool = False) -> tuple[Raptor, Adjacency]:
    """Return RAPTOR's data, and the walks into each stop."""
    raptor = Raptor.of(instance, counting)
    return raptor, reverse(raptor.labels.walks)


def prepare_pareto(instance: Instance) -> tuple[Raptor, Adjacency]:
    return prepare(instance, counting=True)


def prepare_profile(instance: Instance) -> tuple[Raptor, Adjacency, StartQueue]:
    raptor, last_walks = prepare(instance)
    boardings = len(raptor.boardings)
    return raptor, last_walks, StartQueue(empty_heap(boardings), np.zeros(boardings, np.uint32))


@kernel
def pair(data: tuple[Raptor, Adjacency], source: int, target: int, ready: int, answer: Times) -> int:
    """Write the arrival, and return the number of calls scanned. O(rounds x (calls + footpaths))."""
    raptor, last_walks = data
    reset(raptor)
    marked = mark_source(raptor, source, ready)
    answer[0], scanned = _rounds(raptor, last_walks, target, marked, answer[:0])
    return scanned


@kernel
def pareto(data: tuple[Raptor, Adjacency], source: int, target: int, ready: int, answer: Times) -> int:
    """List each round that improves the target, and return the number of calls scanned."""
    raptor, last_walks = data
    reset(raptor)
    marked = mark_source(raptor, source, ready)
    _, scanned = _rounds(raptor, last_walks, target, marked, answer)
    return scanned


@kernel
def profile(data: tuple[Raptor, Adjacency, StartQueue], source: int, target: int, ready: int, answer: Times) -> int:
    """List each start that improves the target, and return the number of calls scanned.

    One search from just after the window stands for all the starts beyond it. A start in the window marks only the
    stops whose vehicles it just catches: a later start serves the others better.
    """
    raptor, last_walks, starts = data
    labels = raptor.labels
    walks = labels.walks
    after = ready + PROFILE_SECONDS + 1
    reset(raptor)
    marked = mark_source(raptor, source, after)
    _, scanned = _rounds(raptor, last_walks, target, marked, answer[:0])

    size = _queue_last_starts(raptor, starts, int64(0), int64(source), int64(0), after)
    for step in range(walks.first[source], walks.first[source + 1]):
        size = _queue_last_starts(raptor, starts, size, int64(walks.slot[step]), int64(walks.seconds[step]), after)
    entries = int64(0)
    while size and -earliest(starts.heap)[0] >= ready:
        start = -earliest(starts.heap)[0]
        size, marked = _take_start(raptor, starts, size, start)
        labels.alighted[source] = start
        to_beat = arrival_at(labels, last_walks, target)
        arrival, calls = _rounds(raptor, last_walks, target, marked, answer[:0])
        scanned += calls
        if arrival < to_beat:
            entries = add_entry(answer, entries, start, arrival)
    return scanned


@inner_call
def _rounds(raptor: Raptor, last_walks: Adjacency, target: int, marked: int, by_rides: Times) -> tuple[int, int]:
    """Run rounds until no stop is marked. Return the arrival at the target, and the number of calls scanned.

    `by_rides` gets the rides and the arrival of each round that improves the target, as far as it is long enough.
    """
    best = arrival_at(raptor.labels, last_walks, target)
    rides = entries = scanned = int64(0)
    if best < UNREACHED:
        entries = add_entry(by_rides, entries, rides, best)
    while marked:
        rides += 1
        queued = collect_patterns(raptor, marked)
        improved = int64(0)
        for at in range(index(queued)):
            pattern = int64(raptor.queue[at])
            scanned += calls_to_scan(raptor, pattern)
            improved = scan_pattern(raptor, pattern, improved, min(best, raptor.labels.alighted[index(target)]))
        improved = stay_aboard(raptor, queued, improved, min(best, raptor.labels.alighted[index(target)]))
        arrival = arrival_at(raptor.labels, last_walks, target) if improved else best
        if arrival < best:
            best = arrival
            entries = add_entry(by_rides, entries, rides, arrival)
        unmark(raptor, marked)
        marked = int64(0)
        for at in range(index(improved)):
            marked = relax_changes(raptor, raptor.improved.member[at], marked, best)
    return best, scanned


@inner
def _queue_last_starts(raptor: Raptor, starts: StartQueue, size: int, stop: int, walk: int, after: int) -> int:
    """Queue the last start before `after` of each boarding at a stop, `walk` seconds away. Return the heap's size."""
    patterns = raptor.patterns
    for row in range(raptor.first_boarding[stop], raptor.first_boarding[stop + 1]):
        boarding = raptor.boardings[row]
        first = int64(patterns.first_vehicle[boarding["pattern"]])
        end = int64(patterns.first_vehicle[boarding["pattern"] + 1])
        if after + walk <= boarding["last_departure"]:
            end = earliest_vehicle(patterns, int64(boarding["call"]), after + walk, first, end)
        size = _queue_start(raptor, starts, size, int64(row), end - 1, walk)
    return size


@inner
def _take_start(raptor: Raptor, starts: StartQueue, size: int, start: int) -> tuple[int, int]:
    """Mark the stops whose vehicles the latest start just catches. Return the heap's size, and the number of marks."""
    marked = int64(0)
    while size and -earliest(starts.heap)[0] == start:
        row = earliest(starts.heap)[1]
        call = int64(raptor.boardings[index(row)]["call"])
        vehicle = int64(starts.vehicle[index(row)])
        departure = leaves(raptor.patterns, vehicle, call)
        marked = improve(raptor.labels.ready, int64(raptor.entry[index(call)]), departure, raptor.marked, marked)
        size = pop(starts.heap, size)
        size = _queue_start(raptor, starts, size, row, vehicle - 1, departure - start)
    return size, marked


@inner
def _queue_start(raptor: Raptor, starts: StartQueue, size: int, row: int, vehicle: int, walk: int) -> int:
    """Queue the start for a vehicle at a boarding, unless the pattern has no such vehicle. Return the heap's size."""
    boarding = raptor.boardings[index(row)]
    if vehicle < raptor.patterns.first_vehicle[boarding["pattern"]]:
        return size
    starts.vehicle[index(row)] = vehicle
    start = leaves(raptor.patterns, vehicle, int64(boarding["call"])) - walk
    return push(starts.heap, size, -start, row)
