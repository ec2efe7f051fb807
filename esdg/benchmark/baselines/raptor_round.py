"""RAPTOR's data, and the steps of one round, for `raptor` and `raptor_pairs`.

A round collects the patterns that call at a marked stop, scans each once from the first such call on the earliest
vehicle that can be caught so far, and then relaxes the changes from the stops that improved. Scans read only the labels
for being ready and write only those for alighting, so one set of labels serves all rounds, and each round is one more
ride. No step sets a label to its `bound` or later.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015. What they call a route is a pattern here.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.rider_rules import (
    StayingAboard,
    StopLabels,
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


class StopSet(NamedTuple):
    """A set of stops, as a list and as a flag for each stop. The caller keeps the list's length."""

    member: Indexes
    holds: Array

    @classmethod
    def of(cls, stops: int) -> "StopSet":
        return cls(np.zeros(stops + 1, np.uint32), np.zeros(stops + 1, np.uint8))


class Raptor(NamedTuple):
    """The timetable as patterns, and the workspace of a search."""

    patterns: Patterns
    entry: Indexes
    """Per call: the stop at which one may board."""
    exit: Indexes
    """Per call: the stop at which one may alight."""
    first_boarding: Indexes
    boardings: Array
    staying: StayingAboard
    labels: StopLabels
    marked: StopSet
    """The stops at which one is ready sooner than in the round before."""
    improved: StopSet
    """The stops at which one alights sooner in this round."""
    queue: Indexes
    """The patterns to scan in this round."""
    from_call: Indexes
    """Per pattern: where this round's scan starts, or NONE if it is not in the queue."""
    caught: Indexes
    """Per pattern: the earliest vehicle that its last scan caught."""
    stayed_for: Indexes
    """Per pattern: the earliest vehicle that one has stayed aboard for."""

    @classmethod
    def of(cls, instance: Instance, counting: bool = False) -> "Raptor":
        """Prepare a search. Unless it is `counting` rides, it may take a change in the place of staying aboard."""
        patterns = find_patterns(instance.connections, instance.vehicles)
        pattern_count = len(patterns.first_call) - 1
        labels = StopLabels.of(instance)
        staying = StayingAboard.of(instance, patterns, counting)
        entries, exits = labels.entries_and_exits(patterns)
        first_boarding, boardings = boardings_by_stop(patterns, instance.stops)
        return cls(
            patterns=patterns,
            entry=entries,
            exit=exits,
            first_boarding=first_boarding,
            boardings=boardings,
            staying=staying,
            labels=labels,
            marked=StopSet.of(instance.stops),
            improved=StopSet.of(instance.stops),
            queue=np.zeros(pattern_count + 1, np.uint32),
            from_call=np.full(pattern_count, NONE, np.uint32),
            caught=np.zeros(pattern_count, np.uint32),
            stayed_for=np.zeros_like(staying.none_from),
        )


@inner
def reset(raptor: Raptor) -> None:
    clear(raptor.labels)
    forget_followed(raptor.staying)
    raptor.stayed_for.fill(NONE)


@inner
def improve(times: Times, stop: int, time: int, stops: StopSet, size: int) -> int:
    """Lower a stop's label if `time` is earlier, and then add it to a set. Return the set's size.

    It has no branch, as that would be mispredicted.
    """
    known = int64(times[index(stop)])
    was_held = stops.holds[index(stop)]
    times[index(stop)] = pick(time < known, time, known)
    stops.member[index(size)] = stop
    is_held = was_held | (time < known)
    stops.holds[index(stop)] = is_held
    return size + int64(is_held) - int64(was_held)


@inner
def mark_source(raptor: Raptor, source: int, time: int) -> int:
    """Mark the source and the stops one walk from it. Return the number of marked stops."""
    labels = raptor.labels
    walks = labels.walks
    labels.alighted[source] = time
    marked = improve(labels.ready, source, time, raptor.marked, int64(0))
    for step in range(walks.first[source], walks.first[source + 1]):
        marked = improve(labels.ready, int64(walks.slot[step]), time + walks.seconds[step], raptor.marked, marked)
    return marked


@inner
def collect_patterns(raptor: Raptor, marked: int) -> int:
    """Queue the patterns that can be boarded at a marked stop. Return how many there are."""
    queued = int64(0)
    for at in range(index(marked)):
        stop = raptor.marked.member[at]
        for row in range(raptor.first_boarding[stop], raptor.first_boarding[stop + index(1)]):
            stay_rolled()
            boarding = raptor.boardings[row]
            if raptor.labels.ready[stop] <= boarding["last_departure"]:
                known = raptor.from_call[boarding["pattern"]]
                raptor.queue[index(queued)] = boarding["pattern"]
                raptor.from_call[boarding["pattern"]] = min(known, boarding["call"])
                queued += known == NONE
    return queued


@inner
def calls_to_scan(raptor: Raptor, pattern: int) -> int:
    """Return how many calls the scan of a queued pattern will visit."""
    return raptor.patterns.first_call[index(pattern + 1)] - int64(raptor.from_call[index(pattern)])


@inner
def scan_pattern(raptor: Raptor, pattern: int, improved: int, bound: int) -> int:
    """Ride along a queued pattern, on the earliest vehicle that can be caught. Return the number of improved stops."""
    patterns = raptor.patterns
    ready = raptor.labels.ready
    call = int64(raptor.from_call[index(pattern)])
    last_call = patterns.first_call[index(pattern + 1)] - 1
    first_vehicle = int64(patterns.first_vehicle[index(pattern)])
    vehicle = int64(patterns.first_vehicle[index(pattern + 1)])
    raptor.from_call[index(pattern)] = NONE
    while call < last_call:
        vehicle = earliest_vehicle(patterns, call, int64(ready[raptor.entry[index(call)]]), first_vehicle, vehicle)
        start = int64(patterns.start[index(vehicle)])
        offset_base = patterns.offset_base[index(vehicle)]
        while call < last_call and vehicle == first_vehicle:  # there is no earlier one to look for
            call += 1
            improved = _alight(raptor, call, start + patterns.arrival[index(offset_base + call)], improved, bound)
        while call < last_call:
            call += 1
            improved = _alight(raptor, call, start + patterns.arrival[index(offset_base + call)], improved, bound)
            stop = raptor.entry[index(call)]
            if raptor.marked.holds[stop] and ready[stop] <= leaves(patterns, vehicle - 1, call):
                break
    raptor.caught[index(pattern)] = vehicle
    return improved


@inner
def _alight(raptor: Raptor, call: int, time: int, improved: int, bound: int) -> int:
    """Leave a vehicle at a call, if that improves its stop. Return the number of improved stops."""
    stop = raptor.exit[index(call)]
    if time < min(raptor.labels.alighted[stop], bound):
        return improve(raptor.labels.alighted, int64(stop), time, raptor.improved, improved)
    return improved


@inner
def stay_aboard(raptor: Raptor, queued: int, improved: int, bound: int) -> int:
    """After a round's scans, ride all that their vehicles continue as. Return the number of improved stops."""
    continuing = queued if len(raptor.staying.found) else 0
    for at in range(index(continuing)):
        pattern = int64(raptor.queue[at])
        vehicle = int64(raptor.caught[index(pattern)])
        if vehicle < followed_from(raptor.staying, pattern):
            found = follow(raptor.staying, pattern, vehicle, bound)
            improved = _ride_continuations(raptor, found, improved, bound)
    return improved


@inner
def _ride_continuations(raptor: Raptor, found: int, improved: int, bound: int) -> int:
    """Ride the vehicles that `follow` has found, from their first calls. Return the number of improved stops."""
    patterns = raptor.patterns
    staying = raptor.staying
    for at in range(index(found)):
        link = staying.found[at]
        pattern = staying.pattern[link]
        vehicle = staying.onward.vehicle[link]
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
def relax_changes(raptor: Raptor, stop: int, marked: int, bound: int) -> int:
    """Change from an improved stop, and mark the stops that gain by it. Return the number of marked stops."""
    labels = raptor.labels
    changes = labels.changes
    time = int64(labels.alighted[stop])
    raptor.improved.holds[stop] = 0
    for step in range(changes.first[stop], changes.first[stop + index(1)]):
        stay_rolled()
        ready = time + changes.seconds[step]
        if ready >= bound:
            break
        marked = improve(labels.ready, int64(changes.slot[step]), ready, raptor.marked, marked)
    return marked
