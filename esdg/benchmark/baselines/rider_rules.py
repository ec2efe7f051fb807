"""What the baselines share in order to obey the rider's rules: on walking and changing, boarding, and staying aboard.

Walking. Walks do not chain, so a stop that was reached on foot cannot hide a later arrival on a vehicle. Each stop
therefore has two labels: when one alights there, and when one is ready to board there.

Boarding. Vehicles are grouped into patterns, which are RAPTOR's routes, and a call is a pattern's visit to a stop.
A call at which riders may not board, or not alight, refers to a dummy stop instead. That is the last stop: nobody is
ever ready there, and no arrival improves it.

Staying aboard. A vehicle may continue as another, with its riders: that is a continuation. Whoever can board a vehicle
can also wait for a later one of its pattern, which may continue as something else. Whoever stayed aboard cannot. So the
continuations are followed one by one, and each at most once in a query.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.rider.graph import Adjacency, Continuations, needed_continuations
from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import Array, Indexes, Times, group_offsets, owners, sort_rows
from esdg.support.jit import index, inner
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED

_BOARDING = np.dtype([("pattern", "u4"), ("call", "u4"), ("last_departure", "i4")])


class StopLabels(NamedTuple):
    """The two labels of each stop, and the changes and walks that lead from the first to the second."""

    alighted: Times
    """Per stop: the earliest arrival on a vehicle. The source counts as reached in this way."""
    ready: Times
    """Per stop: the earliest time at which one can board."""
    changes: Adjacency
    """The seconds from leaving a vehicle to being ready for the next, at the same stop too."""
    walks: Adjacency
    """The walks before the first ride and after the last, to which no least change time applies."""
    min_change: int

    @classmethod
    def of(cls, instance: Instance, extra_stops: int = 0) -> "StopLabels":
        """Return labels for an instance's stops, for some extra ones at which changing is free, and for the dummy."""
        paths = instance.footpaths
        every_stop = np.arange(instance.stops + extra_stops + 1, dtype=np.uint32)
        extra = every_stop[instance.stops : -1]
        origin, destination, seconds = paths.changes(instance.min_change)
        changes = Adjacency.of(
            every_stop,
            np.append(origin, extra),
            np.append(destination, extra),
            np.append(seconds, np.zeros(extra_stops, np.int32)),
        )
        walks = Adjacency.of(every_stop, owners(paths.first_path), paths.stop, paths.seconds)
        alighted, ready = np.zeros((2, len(every_stop)), np.int32)
        return cls(alighted, ready, changes, walks, instance.min_change)

    @property
    def dummy_stop(self) -> int:
        return len(self.ready) - 1

    def entries_and_exits(self, patterns: Patterns) -> tuple[Indexes, Indexes]:
        """Return for each call the stop at which one may board, and the stop at which one may alight."""
        dummy = np.uint32(self.dummy_stop)
        return np.where(patterns.boards, patterns.stop, dummy), np.where(patterns.alights, patterns.stop, dummy)


def reverse(steps: Adjacency) -> Adjacency:
    """Return the walks or changes into each stop, with the stops that they come from."""
    every_stop = np.arange(len(steps.first) - 1, dtype=np.uint32)
    return Adjacency.of(every_stop, steps.slot, owners(steps.first), steps.seconds)


@inner
def clear(labels: StopLabels) -> None:
    labels.alighted.fill(UNREACHED)
    labels.ready.fill(UNREACHED)
    labels.alighted[-1] = 0  # so that no arrival improves the dummy stop


@inner
def has_arrived(labels: StopLabels, target: int, time: int) -> bool:
    """Return whether a target's labels show that nothing from this time on can get there sooner."""
    return min(labels.alighted[index(target)], labels.ready[index(target)]) <= time


@inner
def arrival_at(labels: StopLabels, last_walks: Adjacency, target: int) -> int:
    """Return the earliest arrival so far at one stop. `last_walks` are the `reverse` of the walks."""
    arrival = int64(labels.alighted[index(target)])
    for step in range(last_walks.first[index(target)], last_walks.first[index(target + 1)]):
        stay_rolled()
        arrival = min(arrival, int64(labels.alighted[last_walks.slot[step]]) + last_walks.seconds[step])
    return arrival


@inner
def write_arrivals(labels: StopLabels, arrival: Times) -> None:
    """Write the earliest arrival at every stop, on a vehicle or on foot."""
    for stop in range(index(len(arrival))):
        arrival[stop] = min(labels.alighted[stop], labels.ready[stop])
    if labels.min_change:  # without one, the last walks are among the changes
        add_last_walks(labels.walks, labels.alighted, arrival)


@inner
def add_last_walks(walks: Adjacency, off_vehicle: Times, answer: Times) -> None:
    """Improve the answers by one walk from each stop, which starts at that stop's time in `off_vehicle`."""
    for stop in range(index(len(answer))):
        for step in range(walks.first[stop], walks.first[stop + index(1)]):
            answer[walks.slot[step]] = min(answer[walks.slot[step]], off_vehicle[stop] + walks.seconds[step])


def boardings_by_stop(patterns: Patterns, stops: int) -> tuple[Indexes, Array]:
    """Return where each stop's boardings start, and the boardings. A boarding is a call at which riders may board."""
    stop, call = sort_rows(patterns.stop[patterns.boards], np.flatnonzero(patterns.boards))
    pattern = owners(patterns.first_call)[call]
    last_vehicle = patterns.first_vehicle[pattern + 1] - 1
    boardings = np.empty(len(call), _BOARDING)
    boardings["pattern"] = pattern
    boardings["call"] = call
    boardings["last_departure"] = patterns.leaves(last_vehicle, call)
    return group_offsets(stop, stops), boardings


@inner
def leaves(patterns: Patterns, vehicle: int, call: int) -> int:
    """Return a vehicle's departure time at a call of its pattern."""
    offset = index(patterns.offset_base[index(vehicle)] + int64(call))
    return patterns.start[index(vehicle)] + patterns.departure[offset]


@inner
def arrives(patterns: Patterns, vehicle: int, call: int) -> int:
    """Return a vehicle's arrival time at a call of its pattern."""
    offset = index(patterns.offset_base[index(vehicle)] + int64(call))
    return patterns.start[index(vehicle)] + patterns.arrival[offset]


@inner
def earliest_vehicle(patterns: Patterns, call: int, time: int, first: int, end: int) -> int:
    """Return the first vehicle in first..end that leaves a call no earlier than `time`.

    The last of them must do so. It is often the answer, so it is tried before the binary search.
    """
    if end - 1 == first or leaves(patterns, end - 2, call) < time:
        return end - 1
    count = end - 1 - first
    while count > 1:
        half = count >> 1
        first = pick(leaves(patterns, first + half - 1, call) < time, first + half, first)
        count -= half
    return first


class StayingAboard(NamedTuple):
    """The vehicles' continuations, and which of them the current query has followed."""

    onward: Continuations
    pattern: Indexes
    """Per continuation: the pattern of the vehicle that it leads to."""
    start: Times
    """Per continuation: when the vehicle that it leads to starts."""
    none_from: Indexes
    """Per pattern: neither this vehicle nor a later one has a continuation. Empty if no vehicle at all has one."""
    followed_from: Indexes
    """Per pattern: the continuations of this vehicle and of all later ones have been followed."""
    is_followed: Array
    """Per continuation: whether this query has followed it."""
    found: Indexes
    """The continuations that the last call of `follow` found."""

    @classmethod
    def of(cls, instance: Instance, patterns: Patterns, counting: bool = False) -> "StayingAboard":
        """Return the continuations. Unless one is `counting` rides, those that a change can replace are left out."""
        onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change), counting)
        count = len(onward.vehicle)
        none_from = np.zeros(len(patterns.first_call) - 1 if count else 0, np.uint32)
        if count:
            continuing = owners(onward.first)
            np.maximum.at(none_from, patterns.pattern_of(continuing), continuing + 1)
        return cls(
            onward=onward,
            pattern=patterns.pattern_of(onward.vehicle).astype(np.uint32),
            start=patterns.start[onward.vehicle],
            none_from=none_from,
            followed_from=none_from.copy(),
            is_followed=np.zeros(count, bool),
            found=np.zeros(count, np.uint32),
        )


@inner
def forget_followed(staying: StayingAboard) -> None:
    staying.is_followed.fill(False)
    for pattern in range(index(len(staying.none_from))):
        staying.followed_from[pattern] = staying.none_from[pattern]


@inner
def followed_from(staying: StayingAboard, pattern: int) -> int:
    """Return the vehicle of a pattern before which there may be something to `follow`."""
    return int64(staying.followed_from[index(pattern)]) if len(staying.followed_from) else int64(0)


@inner
def follow(staying: StayingAboard, pattern: int, vehicle: int, bound: int) -> int:
    """List in `found` the new continuations that are open to someone who can board a vehicle. Return their number.

    They include continuations of continuations, and none that starts at `bound` or later.
    """
    count = _list_new(staying, vehicle, int64(staying.followed_from[index(pattern)]), bound, int64(0))
    staying.followed_from[index(pattern)] = vehicle
    at = int64(0)
    while at < count:
        vehicle = int64(staying.onward.vehicle[staying.found[index(at)]])
        count = _list_new(staying, vehicle, vehicle + 1, bound, count)
        at += 1
    return count


@inner
def _list_new(staying: StayingAboard, begin: int, end: int, bound: int, count: int) -> int:
    """Add to `found` the continuations of the vehicles begin..end that are not followed yet. Return its new size."""
    for link in range(staying.onward.first[index(begin)], staying.onward.first[index(end)]):
        if not staying.is_followed[link] and staying.start[link] < bound:
            staying.is_followed[link] = True
            staying.found[index(count)] = link
            count += 1
    return count
