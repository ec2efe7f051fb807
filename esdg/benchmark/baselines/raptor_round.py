"""RAPTOR's data, and the steps of one round.

A round collects the patterns that call at a marked stop, rides each once from the first such call on the earliest
vehicle that can be caught so far, and then changes from the stops that improved. Rides read only the labels for being
ready and write only those for alighting, so one set of labels serves all rounds, and each round is one more ride.
No step sets a label to its `bound` or later.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015. What they call a route is a pattern here.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.rider_rules import (
    Staying,
    Walking,
    arrives,
    boardings_by_stop,
    clear,
    earliest_vehicle,
    follow,
    followed_from,
    forget_followed,
    leaves,
)
from esdg.routing.instance import Instance
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import index, inner
from esdg.support.machine import pick, stay_rolled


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
    staying: Staying
    walking: Walking
    marked: Marks
    """The stops at which one is ready sooner than in the round before."""
    improved: Marks
    queue: Indexes
    from_call: Indexes
    """Per pattern: where this round's ride starts, or NONE if it is not in the queue."""
    caught: Indexes
    """Per pattern: the earliest vehicle of its last scan."""
    stayed_for: Indexes
    """Per pattern: the earliest vehicle that one has stayed aboard for."""

    @classmethod
    def of(cls, instance: Instance, counting: bool = False) -> "Raptor":
        """Only if one is `counting` rides is staying aboard never taken for a change."""
        patterns, walking = find_patterns(instance.connections, instance.vehicles), Walking.of(instance)
        staying, count = Staying.of(instance, patterns, counting), len(patterns.first_call) - 1
        return cls(
            *(patterns, *walking.ends(patterns), *boardings_by_stop(patterns, instance.stops), staying, walking),
            *(Marks.of(instance.stops), Marks.of(instance.stops), np.zeros(count + 1, np.uint32)),
            *(np.full(count, NONE, np.uint32), np.zeros(count, np.uint32), np.zeros_like(staying.none_from)),
        )


@inner
def reset(raptor: Raptor) -> None:
    clear(raptor.walking)
    forget_followed(raptor.staying)
    raptor.stayed_for.fill(NONE)


@inner
def lower(labels: Times, stop: int, time: int, marks: Marks, size: int) -> int:
    """Lower a label, and mark its stop if so. Return the number of marks. A branch here would be mispredicted."""
    known, was = int64(labels[index(stop)]), marks.holds[index(stop)]
    labels[index(stop)], marks.member[index(size)] = pick(time < known, time, known), stop
    marks.holds[index(stop)] = now = was | (time < known)
    return size + int64(now) - int64(was)


@inner
def set_out(raptor: Raptor, source: int, time: int) -> int:
    """Mark the source and the stops one walk from it. Return the number of marks."""
    walking, walks = raptor.walking, raptor.walking.walks
    walking.alighted[source] = time
    marked = lower(walking.ready, source, time, raptor.marked, int64(0))
    for step in range(walks.first[source], walks.first[source + 1]):
        marked = lower(walking.ready, walks.slot[step], time + walks.seconds[step], raptor.marked, marked)
    return marked


@inner
def collect(raptor: Raptor, marked: int) -> int:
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
def calls_to_ride(raptor: Raptor, pattern: int) -> int:
    return raptor.patterns.first_call[index(pattern + 1)] - int64(raptor.from_call[index(pattern)])


@inner
def ride(raptor: Raptor, pattern: int, improved: int, bound: int) -> int:
    """Scan a queued pattern. Return the number of stops improved so far."""
    patterns, ready = raptor.patterns, raptor.walking.ready
    call, first = int64(raptor.from_call[index(pattern)]), int64(patterns.first_vehicle[index(pattern)])
    last, vehicle = patterns.first_call[index(pattern + 1)] - 1, int64(patterns.first_vehicle[index(pattern + 1)])
    raptor.from_call[index(pattern)] = NONE
    while call < last:
        vehicle = earliest_vehicle(patterns, call, ready[raptor.entry[index(call)]], first, vehicle)
        start, pace = int64(patterns.start[index(vehicle)]), patterns.pace[index(vehicle)]
        while call < last and vehicle == first:  # there is no earlier one to look for
            call += 1
            improved = _alight(raptor, call, start + patterns.arrival[index(pace + call)], improved, bound)
        while call < last:
            call += 1
            improved = _alight(raptor, call, start + patterns.arrival[index(pace + call)], improved, bound)
            stop = raptor.entry[index(call)]
            if raptor.marked.holds[stop] and ready[stop] <= leaves(patterns, vehicle - 1, call):
                break
    raptor.caught[index(pattern)] = vehicle
    return improved


@inner
def _alight(raptor: Raptor, call: int, time: int, improved: int, bound: int) -> int:
    stop = raptor.exit[index(call)]
    if time < min(raptor.walking.alighted[stop], bound):
        return lower(raptor.walking.alighted, stop, time, raptor.improved, improved)
    return improved


@inner
def stay_aboard(raptor: Raptor, queued: int, improved: int, bound: int) -> int:
    """After a round's rides, ride all that their vehicles continue as. Return the number of stops improved so far."""
    for at in range(index(queued if len(raptor.staying.found) else 0)):
        pattern = int64(raptor.queue[at])
        vehicle = int64(raptor.caught[index(pattern)])
        if vehicle < followed_from(raptor.staying, pattern):
            improved = _ride_found(raptor, follow(raptor.staying, pattern, vehicle, bound), improved, bound)
    return improved


@inner
def _ride_found(raptor: Raptor, found: int, improved: int, bound: int) -> int:
    patterns, staying = raptor.patterns, raptor.staying
    for at in range(index(found)):
        link = staying.found[at]
        pattern, vehicle = staying.pattern[link], staying.onward.vehicle[link]
        if vehicle < raptor.stayed_for[pattern]:
            raptor.stayed_for[pattern] = vehicle
            for call in range(int64(staying.onward.call[link]) + 1, int64(patterns.first_call[pattern + index(1)])):
                improved = _alight(raptor, call, arrives(patterns, int64(vehicle), call), improved, bound)
    return improved


@inner
def unmark(raptor: Raptor, marked: int) -> None:
    for at in range(index(marked)):
        raptor.marked.holds[raptor.marked.member[at]] = 0


@inner
def change(raptor: Raptor, stop: int, marked: int, bound: int) -> int:
    """Mark the stops that the changes from an improved one improve. Return the number of marks."""
    walking, changes = raptor.walking, raptor.walking.changes
    time, raptor.improved.holds[stop] = int64(walking.alighted[stop]), 0
    for step in range(changes.first[stop], changes.first[stop + index(1)]):
        stay_rolled()
        ready = time + changes.seconds[step]
        if ready >= bound:
            break
        marked = lower(walking.ready, changes.slot[step], ready, raptor.marked, marked)
    return marked
