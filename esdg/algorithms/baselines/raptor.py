"""RAPTOR, and its range search for fastest durations and for a window of departures.

A round collects the patterns that call at a marked stop, rides each once from the first such call on the earliest
vehicle that can be caught so far, and then changes from the stops that improved. No question here counts rides, so the
rounds share one set of labels. The range search takes the departures latest first, and keeps the labels.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015. What they call a route is a pattern here.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.baselines.walking import Walking, add_last_walks, clear, write_arrivals
from esdg.algorithms.instance import Instance
from esdg.algorithms.paper.links import first_from
from esdg.algorithms.rider.graph import Continuations, needed_continuations
from esdg.algorithms.rider.patterns import Patterns, find_patterns
from esdg.algorithms.window import DEPARTURES, STEP, Window, note_arrivals, write_medians
from esdg.support.arrays import group_offsets, owners, sort_rows
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import NONE, UNREACHED, Array, Indexes, Times

_BOARDING = np.dtype([("pattern", "u4"), ("call", "u4"), ("last_departure", "i4")])


class Marks(NamedTuple):
    """A set of numbers. Its size travels beside it."""

    member: Indexes
    holds: Array

    @classmethod
    def of(cls, count: int) -> "Marks":
        return cls(np.zeros(count + 1, np.uint32), np.zeros(count + 1, np.uint8))


class Raptor(NamedTuple):
    patterns: Patterns
    entry: Indexes
    exit: Indexes
    """Per call: the stop at which one may board, and that at which one may alight."""
    first_boarding: Indexes
    boardings: Array
    onward: Continuations
    walking: Walking
    marked: Marks
    """The stops at which one is ready sooner than in the round before."""
    improved: Marks
    queue: Indexes
    from_call: Indexes
    """Per pattern: where this round's ride starts, or NONE if it is not in the queue."""
    followed: Indexes
    """Per pattern: the vehicle from which on all continuations have been followed."""
    seated: Marks
    """The continuations that have been followed."""
    fastest: Times
    """Per stop: the least time from a start to alighting there."""


def prepare(instance: Instance) -> Raptor:
    patterns, walking = find_patterns(instance.connections, instance.vehicles), Walking.of(instance)
    onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change))
    stop, call = sort_rows(patterns.stop[patterns.boards], np.flatnonzero(patterns.boards))
    boardings, count = np.empty(len(call), _BOARDING), len(patterns.first_call) - 1
    boardings["pattern"], boardings["call"] = owners(patterns.first_call)[call], call
    boardings["last_departure"] = patterns.leaves(patterns.first_vehicle[boardings["pattern"] + 1] - 1, call)
    return Raptor(
        *(patterns, *walking.ends(patterns), group_offsets(stop, instance.stops), boardings, onward, walking),
        *(Marks.of(instance.stops), Marks.of(instance.stops), np.zeros(count + 1, np.uint32)),
        *(np.full(count, NONE, np.uint32), np.zeros(count if len(onward.vehicle) else 0, np.uint32)),
        *(Marks.of(len(onward.vehicle)), np.zeros(instance.stops, np.int32)),
    )


def prepare_window(instance: Instance) -> tuple[Raptor, Window]:
    return prepare(instance), Window.of(instance.stops)


@kernel
def earliest_arrival(raptor: Raptor, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of calls scanned. O(rounds x (calls + footpaths))."""
    _clear(raptor)
    scanned = _rounds(raptor, ready, _set_out(raptor, source, ready))
    write_arrivals(raptor.walking, arrival)
    return scanned


@kernel
def median_travel_time(data: tuple[Raptor, Window], source: int, ready: int, answer: Times) -> int:
    (raptor, window), scanned = data, 0
    _clear(raptor)
    for departure in range(DEPARTURES - 1, -1, -1):
        time = ready + STEP * departure
        scanned += _rounds(raptor, time, _set_out(raptor, source, time))
        write_arrivals(raptor.walking, answer)
        note_arrivals(window, departure, time, answer)
    write_medians(window, answer)
    return scanned


@compiled
def fastest_duration(raptor: Raptor, source: int, ready: int, duration: Times) -> int:
    """A start marks only the stops whose vehicles it just catches: a later start serves the others better."""
    walks, starts = raptor.walking.walks, [int64(0)][:0]
    _clear(raptor)
    duration[source] = 0
    for step in range(walks.first[source], walks.first[source + 1]):
        duration[walks.slot[step]] = walks.seconds[step]
    for stop in np.flatnonzero(duration != UNREACHED):
        for boarding in raptor.boardings[raptor.first_boarding[stop] : raptor.first_boarding[stop + 1]]:
            first_vehicle = raptor.patterns.first_vehicle[boarding["pattern"] :]
            for vehicle in range(first_vehicle[0], first_vehicle[1]):
                starts.append((_leaves(raptor.patterns, vehicle, boarding["call"]) - duration[stop]) << 32 | stop)
    starts.sort()
    at, scanned = len(starts) - 1, 0
    while at >= 0 and starts[at] >= 0:
        start, marked = starts[at] >> 32, int64(0)
        while at >= 0 and starts[at] >> 32 == start:
            stop, at = starts[at] & NONE, at - 1
            marked = _lower(raptor.walking.ready, stop, start + duration[stop], raptor.marked, marked)
        scanned += _rounds(raptor, start, marked)
    np.minimum(duration, raptor.fastest, duration)
    add_last_walks(walks, raptor.fastest, duration)
    return scanned


@inner
def _clear(raptor: Raptor) -> None:
    clear(raptor.walking)
    raptor.fastest.fill(UNREACHED)
    raptor.followed.fill(NONE)
    raptor.seated.holds.fill(0)


@inner
def _lower(labels: Times, stop: int, time: int, marks: Marks, size: int) -> int:
    """Lower a label, and mark its stop if so. Return the number of marks. A branch here would be mispredicted."""
    known, was = int64(labels[index(stop)]), marks.holds[index(stop)]
    labels[index(stop)], marks.member[index(size)] = pick(time < known, time, known), stop
    marks.holds[index(stop)] = now = was | (time < known)
    return size + int64(now) - int64(was)


@inner
def _set_out(raptor: Raptor, source: int, time: int) -> int:
    walking, walks = raptor.walking, raptor.walking.walks
    walking.alighted[source] = time
    marked = _lower(walking.ready, source, time, raptor.marked, int64(0))
    for step in range(walks.first[source], walks.first[source + 1]):
        marked = _lower(walking.ready, walks.slot[step], time + walks.seconds[step], raptor.marked, marked)
    return marked


@inner
def _leaves(patterns: Patterns, vehicle: int, call: int) -> int:
    return patterns.start[index(vehicle)] + patterns.departure[index(patterns.pace[index(vehicle)] + int64(call))]


@inner_call
def _rounds(raptor: Raptor, start: int, marked: int) -> int:
    alighted, ready, changes, scanned = raptor.walking.alighted, raptor.walking.ready, raptor.walking.changes, 0
    while marked:
        improved = int64(0)
        for at in range(index(_collect(raptor, marked))):
            pattern = int64(raptor.queue[at])
            scanned += raptor.patterns.first_call[index(pattern + 1)] - int64(raptor.from_call[index(pattern)])
            improved = _ride(raptor, pattern, improved)
        for at in range(index(marked)):
            raptor.marked.holds[raptor.marked.member[at]] = 0
        marked = int64(0)
        for at in range(index(improved)):
            stop = raptor.improved.member[at]
            time, raptor.improved.holds[stop] = int64(alighted[stop]), 0
            raptor.fastest[stop] = min(raptor.fastest[stop], time - start)
            for step in range(changes.first[stop], changes.first[stop + index(1)]):
                stay_rolled()
                marked = _lower(ready, changes.slot[step], time + changes.seconds[step], raptor.marked, marked)
    return scanned


@inner
def _collect(raptor: Raptor, marked: int) -> int:
    """Queue the patterns that can be boarded at a marked stop. Return how many there are."""
    queued = int64(0)
    for at in range(index(marked)):
        stop = raptor.marked.member[at]
        for row in range(raptor.first_boarding[stop], raptor.first_boarding[stop + index(1)]):
            stay_rolled()
            boarding = raptor.boardings[row]
            if raptor.walking.ready[stop] <= boarding["last_departure"]:
                known, raptor.queue[index(queued)] = raptor.from_call[boarding["pattern"]], boarding["pattern"]
                raptor.from_call[boarding["pattern"]], queued = min(known, boarding["call"]), queued + (known == NONE)
    return queued


@inner
def _ride(raptor: Raptor, pattern: int, improved: int) -> int:
    patterns, alighted, ready = raptor.patterns, raptor.walking.alighted, raptor.walking.ready
    call, first = int64(raptor.from_call[index(pattern)]), int64(patterns.first_vehicle[index(pattern)])
    last, end = patterns.first_call[index(pattern + 1)] - 1, int64(patterns.first_vehicle[index(pattern + 1)])
    raptor.from_call[index(pattern)], vehicle = NONE, end
    while call < last:
        vehicle = _earliest_vehicle(patterns, call, ready[raptor.entry[index(call)]], first, vehicle)
        start, pace = int64(patterns.start[index(vehicle)]), patterns.pace[index(vehicle)]
        while call < last:
            call += 1
            time = start + patterns.arrival[index(pace + call)]
            if time < alighted[raptor.exit[index(call)]]:
                improved = _lower(alighted, raptor.exit[index(call)], time, raptor.improved, improved)
            stop = raptor.entry[index(call)]
            if raptor.marked.holds[stop] and vehicle > first and ready[stop] <= _leaves(patterns, vehicle - 1, call):
                break
    if len(raptor.followed) and vehicle < raptor.followed[pattern]:
        improved = _stay_aboard(raptor, vehicle, min(end, int64(raptor.followed[pattern])), improved)
        raptor.followed[pattern] = vehicle
    return improved


@inner
def _earliest_vehicle(patterns: Patterns, call: int, time: int, first: int, end: int) -> int:
    """Return the first that leaves no earlier than `time`. The one before `end` does, and is often the answer."""
    if end - 1 == first or _leaves(patterns, end - 2, call) < time:
        return end - 1
    count = end - 1 - first
    while count > 1:
        first = pick(_leaves(patterns, first + (count >> 1) - 1, call) < time, first + (count >> 1), first)
        count -= count >> 1
    return first


@inner_call
def _stay_aboard(raptor: Raptor, begin: int, end: int, improved: int) -> int:
    """Ride all that these vehicles continue as."""
    patterns, onward, seated = raptor.patterns, raptor.onward, raptor.seated
    size = _seat(raptor, begin, end, int64(0))
    while size:
        size -= 1
        vehicle, first = int64(onward.vehicle[seated.member[size]]), int64(onward.call[seated.member[size]])
        pattern = first_from(patterns.first_call, 0, len(patterns.first_call), first)
        for call in range(first + 1, patterns.first_call[pattern + 1]):
            time = patterns.start[vehicle] + patterns.arrival[patterns.pace[vehicle] + call]
            improved = _lower(raptor.walking.alighted, raptor.exit[call], time, raptor.improved, improved)
        size = _seat(raptor, vehicle, vehicle + 1, size)
    return improved


@inner
def _seat(raptor: Raptor, begin: int, end: int, size: int) -> int:
    for link in range(raptor.onward.first[begin], raptor.onward.first[end]):
        if not raptor.seated.holds[link]:
            raptor.seated.holds[link], raptor.seated.member[size], size = 1, link, size + 1
    return size
