"""RAPTOR from one stop to all: earliest arrivals, medians over a window of departures, and fastest durations.

Rounds follow each other until no stop is marked. Medians and fastest durations use the range search, rRAPTOR, which
takes the departures latest first and keeps the labels from one to the next. `raptor_round` has the steps of a round.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015.
"""

import numpy as np
from numba import int64

from esdg.benchmark.baselines.heap import PADDING, earliest, pop, push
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
from esdg.benchmark.baselines.rider_rules import add_last_walks, leaves, write_arrivals
from esdg.benchmark.problems import WINDOW_DEPARTURES, WINDOW_STEP, Window, note_arrivals, write_medians
from esdg.routing.instance import Instance
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.timetable.connections import UNREACHED

_NO_BOUND = 2**62
"""A bound so far beyond any sum of times that the compiler drops the comparisons with it."""


def prepare(instance: Instance) -> Raptor:
    return Raptor.of(instance)


def prepare_window(instance: Instance) -> tuple[Raptor, Window]:
    return Raptor.of(instance), Window.of(instance.stops)


@kernel
def earliest_arrival(raptor: Raptor, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of calls scanned. O(rounds x (calls + footpaths))."""
    reset(raptor)
    marked = mark_source(raptor, source, ready)
    scanned = _rounds(raptor, marked, ready, arrival[:0])
    write_arrivals(raptor.labels, arrival)
    return scanned


@kernel
def median_travel_time(data: tuple[Raptor, Window], source: int, ready: int, answer: Times) -> int:
    """Write the median travel times over the window that opens at `ready`. Return the number of calls scanned."""
    raptor, window = data
    reset(raptor)
    scanned = 0
    for departure in range(WINDOW_DEPARTURES - 1, -1, -1):
        time = ready + WINDOW_STEP * departure
        marked = mark_source(raptor, source, time)
        scanned += _rounds(raptor, marked, time, answer[:0])
        write_arrivals(raptor.labels, answer)
        note_arrivals(window, departure, time, answer)
    write_medians(window, answer)
    return scanned


@compiled
def fastest_duration(raptor: Raptor, source: int, ready: int, duration: Times) -> int:
    """Fill `duration`, and return the number of calls scanned.

    A start is a time at which one sets out just in time for some vehicle. It marks only the stops whose vehicles it
    just catches: a later start serves the others better.
    """
    walks = raptor.labels.walks
    reset(raptor)
    duration[source] = 0
    for step in range(walks.first[source], walks.first[source + 1]):
        duration[walks.slot[step]] = walks.seconds[step]
    on_foot = duration  # until the rides are added at the end
    starts = np.empty(_count_starts(raptor, on_foot) + PADDING, np.int64)
    size = _queue_starts(raptor, on_foot, starts)
    fastest = np.empty(len(duration), np.int32)
    fastest.fill(UNREACHED)

    scanned = 0
    while size:
        start = -earliest(starts)[0]
        marked = int64(0)
        while size and -earliest(starts)[0] == start:
            stop = earliest(starts)[1]
            size = pop(starts, size)
            marked = improve(raptor.labels.ready, stop, start + on_foot[stop], raptor.marked, marked)
        scanned += _rounds(raptor, marked, start, fastest)

    for stop in range(len(duration)):
        duration[index(stop)] = min(on_foot[index(stop)], fastest[index(stop)])
    add_last_walks(walks, fastest, duration)
    return scanned


@inner
def _count_starts(raptor: Raptor, on_foot: Times) -> int:
    """Return how many departures there are from the stops that can be reached on foot."""
    first_vehicle = raptor.patterns.first_vehicle
    count = int64(0)
    for stop in range(index(len(on_foot))):
        if on_foot[stop] != UNREACHED:
            for row in range(raptor.first_boarding[stop], raptor.first_boarding[stop + index(1)]):
                pattern = raptor.boardings[row]["pattern"]
                count += int64(first_vehicle[pattern + index(1)]) - int64(first_vehicle[pattern])
    return count


@inner
def _queue_starts(raptor: Raptor, on_foot: Times, starts: Array) -> int:
    """Queue a stop for each departure within a walk, keyed by minus its start: latest first. Return the heap's size."""
    first_vehicle = raptor.patterns.first_vehicle
    size = int64(0)
    for stop in range(index(len(on_foot))):
        if on_foot[stop] == UNREACHED:
            continue
        for row in range(raptor.first_boarding[stop], raptor.first_boarding[stop + index(1)]):
            pattern = raptor.boardings[row]["pattern"]
            call = int64(raptor.boardings[row]["call"])
            for vehicle in range(int64(first_vehicle[pattern + index(1)]) - 1, int64(first_vehicle[pattern]) - 1, -1):
                start = leaves(raptor.patterns, vehicle, call) - on_foot[stop]
                if start >= 0:
                    size = push(starts, size, -start, int64(stop))
    return size


@inner_call
def _rounds(raptor: Raptor, marked: int, start: int, fastest: Times) -> int:
    """Run rounds until no stop is marked, and return the number of calls scanned.

    Unless it is empty, `fastest` keeps each stop's least time from a start to alighting there.
    """
    scanned = 0
    while marked:
        queued = collect_patterns(raptor, marked)
        improved = int64(0)
        for at in range(index(queued)):
            pattern = int64(raptor.queue[at])
            scanned += calls_to_scan(raptor, pattern)
            improved = scan_pattern(raptor, pattern, improved, _NO_BOUND)
        improved = stay_aboard(raptor, queued, improved, _NO_BOUND)
        unmark(raptor, marked)
        marked = int64(0)
        for at in range(index(improved)):
            stop = raptor.improved.member[at]
            if len(fastest):
                fastest[stop] = min(fastest[stop], raptor.labels.alighted[stop] - start)
            marked = relax_changes(raptor, stop, marked, _NO_BOUND)
    return scanned
