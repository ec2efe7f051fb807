"""RAPTOR from one stop to all, and its range search for fastest durations and for a window of departures.

Rounds follow each other until no stop is marked. The range search takes the departures latest first, and keeps the
labels.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015.
"""

import numpy as np
from numba import int64

from esdg.benchmark.baselines.raptor_round import (
    Raptor,
    calls_to_ride,
    change,
    collect,
    lower,
    reset,
    ride,
    set_out,
    stay_aboard,
    unmark,
)
from esdg.benchmark.baselines.rider_rules import add_last_walks, leaves, write_arrivals
from esdg.benchmark.problems import DEPARTURES, STEP, Window, note_arrivals, write_medians
from esdg.routing.instance import Instance
from esdg.support.arrays import NONE, Times
from esdg.support.jit import compiled, index, inner_call, kernel
from esdg.timetable.connections import UNREACHED

_NO_BOUND = 2**62
"""So far beyond any sum of times that the compiler drops the comparisons with it."""


def prepare(instance: Instance) -> Raptor:
    return Raptor.of(instance)


def prepare_window(instance: Instance) -> tuple[Raptor, Window]:
    return Raptor.of(instance), Window.of(instance.stops)


@kernel
def earliest_arrival(raptor: Raptor, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of calls scanned. O(rounds x (calls + footpaths))."""
    reset(raptor)
    scanned = _rounds(raptor, set_out(raptor, source, ready), ready, arrival[:0])
    write_arrivals(raptor.walking, arrival)
    return scanned


@kernel
def median_travel_time(data: tuple[Raptor, Window], source: int, ready: int, answer: Times) -> int:
    (raptor, window), scanned = data, 0
    reset(raptor)
    for departure in range(DEPARTURES - 1, -1, -1):
        time = ready + STEP * departure
        scanned += _rounds(raptor, set_out(raptor, source, time), time, answer[:0])
        write_arrivals(raptor.walking, answer)
        note_arrivals(window, departure, time, answer)
    write_medians(window, answer)
    return scanned


@compiled
def fastest_duration(raptor: Raptor, source: int, ready: int, duration: Times) -> int:
    """A start marks only the stops whose vehicles it just catches: a later start serves the others better."""
    walks, starts = raptor.walking.walks, [int64(0)][:0]
    reset(raptor)
    fastest = np.full(len(duration), UNREACHED, np.int32)
    duration[source] = 0
    for step in range(walks.first[source], walks.first[source + 1]):
        duration[walks.slot[step]] = walks.seconds[step]
    for stop in np.flatnonzero(duration != UNREACHED):
        for boarding in raptor.boardings[raptor.first_boarding[stop] : raptor.first_boarding[stop + 1]]:
            first_vehicle = raptor.patterns.first_vehicle[boarding["pattern"] :]
            for vehicle in range(first_vehicle[0], first_vehicle[1]):
                starts.append((leaves(raptor.patterns, vehicle, boarding["call"]) - duration[stop]) << 32 | stop)
    starts.sort()
    at, scanned = len(starts) - 1, 0
    while at >= 0 and starts[at] >= 0:
        start, marked = starts[at] >> 32, int64(0)
        while at >= 0 and starts[at] >> 32 == start:
            stop, at = starts[at] & NONE, at - 1
            marked = lower(raptor.walking.ready, stop, start + duration[stop], raptor.marked, marked)
        scanned += _rounds(raptor, marked, start, fastest)
    np.minimum(duration, fastest, duration)
    add_last_walks(walks, fastest, duration)
    return scanned


@inner_call
def _rounds(raptor: Raptor, marked: int, start: int, fastest: Times) -> int:
    """Return the number of calls scanned.

    Unless it is empty, `fastest` keeps each stop's least time from a start to alighting there.
    """
    scanned = 0
    while marked:
        queued, improved = collect(raptor, marked), int64(0)
        for at in range(index(queued)):
            pattern = int64(raptor.queue[at])
            scanned += calls_to_ride(raptor, pattern)
            improved = ride(raptor, pattern, improved, _NO_BOUND)
        improved = stay_aboard(raptor, queued, improved, _NO_BOUND)
        unmark(raptor, marked)
        marked = int64(0)
        for at in range(index(improved)):
            stop = raptor.improved.member[at]
            if len(fastest):
                fastest[stop] = min(fastest[stop], raptor.walking.alighted[stop] - start)
            marked = change(raptor, stop, marked, _NO_BOUND)
    return scanned
