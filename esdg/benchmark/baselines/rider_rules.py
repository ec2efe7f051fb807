"""A stop's two labels, and the changes and walks between them, for connection scan, RAPTOR and Dijkstra.

Walks do not chain, so a stop that was reached on foot cannot hide a later arrival on a vehicle. One extra
stop, the last, stands for nowhere: nobody is ever ready there, and no arrival improves it.

The calls at which one can board at each stop, and the search for a vehicle there, for RAPTOR and Dijkstra.

Following continuations, for RAPTOR and Dijkstra.

Whoever can board a vehicle can also wait for a later one of its pattern, which may continue as something else. Who
stayed aboard cannot. So the continuations are followed one by one, and each at most once in a query.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.rider.graph import Continuations, Steps, needed_continuations
from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import Array, Indexes, Times, group_offsets, owners, sort_rows
from esdg.support.jit import index, inner
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED


class Walking(NamedTuple):
    alighted: Times
    ready: Times
    changes: Steps
    """From leaving a vehicle to being ready for the next, at the same stop too."""
    walks: Steps
    """Before the first ride and after the last."""
    min_change: int

    @classmethod
    def of(cls, instance: Instance, seats: int = 0) -> "Walking":
        """`seats` are further stops, each with a change to itself that takes no time."""
        every, paths = np.arange(instance.stops + seats + 1, dtype=np.uint32), instance.footpaths
        added = every[instance.stops : -1], every[instance.stops : -1], np.zeros(seats, np.int32)
        changes = Steps.of(every, *map(np.append, paths.changes(instance.min_change), added))
        walks = Steps.of(every, owners(paths.first_path), paths.stop, paths.seconds)
        alighted, ready = np.zeros((2, len(every)), np.int32)
        return cls(alighted, ready, changes, walks, instance.min_change)

    def ends(self, patterns: Patterns) -> tuple[Indexes, Indexes]:
        """Return for each call the stop at which one may board, and that at which one may alight."""
        nowhere = np.uint32(len(self.ready) - 1)
        return np.where(patterns.boards, patterns.stop, nowhere), np.where(patterns.alights, patterns.stop, nowhere)


def reverse(steps: Steps) -> Steps:
    """Return the steps into each stop, with the stops that they come from."""
    return Steps.of(np.arange(len(steps.first) - 1, dtype=np.uint32), steps.slot, owners(steps.first), steps.seconds)


@inner
def clear(walking: Walking) -> None:
    walking.alighted.fill(UNREACHED)
    walking.ready.fill(UNREACHED)
    walking.alighted[-1] = 0


@inner
def has_arrived(walking: Walking, target: int, time: int) -> bool:
    """Return whether a target's labels show that nothing from this time on can get there sooner."""
    return min(walking.alighted[index(target)], walking.ready[index(target)]) <= time


@inner
def arrival_at(walking: Walking, last_walks: Steps, target: int) -> int:
    """Return the earliest arrival so far at one stop. `last_walks` are the `reverse` of the walks."""
    arrival = int64(walking.alighted[index(target)])
    for step in range(last_walks.first[index(target)], last_walks.first[index(target + 1)]):
        stay_rolled()
        arrival = min(arrival, int64(walking.alighted[last_walks.slot[step]]) + last_walks.seconds[step])
    return arrival


@inner
def write_arrivals(walking: Walking, arrival: Times) -> None:
    for stop in range(index(len(arrival))):
        arrival[stop] = min(walking.alighted[stop], walking.ready[stop])
    if walking.min_change:  # or the last walks are among the changes
        add_last_walks(walking.walks, walking.alighted, arrival)


@inner
def add_last_walks(walks: Steps, off_vehicle: Times, answer: Times) -> None:
    for stop in range(index(len(answer))):
        for step in range(walks.first[stop], walks.first[stop + index(1)]):
            answer[walks.slot[step]] = min(answer[walks.slot[step]], off_vehicle[stop] + walks.seconds[step])


_BOARDING = np.dtype([("pattern", "u4"), ("call", "u4"), ("last_departure", "i4")])


def boardings_by_stop(patterns: Patterns, stops: int) -> tuple[Indexes, Array]:
    """Return where each stop's boardings start, and the boardings."""
    stop, call = sort_rows(patterns.stop[patterns.boards], np.flatnonzero(patterns.boards))
    boardings = np.empty(len(call), _BOARDING)
    boardings["pattern"], boardings["call"] = owners(patterns.first_call)[call], call
    boardings["last_departure"] = patterns.leaves(patterns.first_vehicle[boardings["pattern"] + 1] - 1, call)
    return group_offsets(stop, stops), boardings


@inner
def leaves(patterns: Patterns, vehicle: int, call: int) -> int:
    return patterns.start[index(vehicle)] + patterns.departure[index(patterns.pace[index(vehicle)] + int64(call))]


@inner
def arrives(patterns: Patterns, vehicle: int, call: int) -> int:
    return patterns.start[index(vehicle)] + patterns.arrival[index(patterns.pace[index(vehicle)] + int64(call))]


@inner
def earliest_vehicle(patterns: Patterns, call: int, time: int, first: int, end: int) -> int:
    """Return the first that leaves no earlier than `time`. The one before `end` does, and is often the answer."""
    if end - 1 == first or leaves(patterns, end - 2, call) < time:
        return end - 1
    count = end - 1 - first
    while count > 1:
        first = pick(leaves(patterns, first + (count >> 1) - 1, call) < time, first + (count >> 1), first)
        count -= count >> 1
    return first


class Staying(NamedTuple):
    onward: Continuations
    pattern: Indexes
    start: Times
    """Per continuation: those of the vehicle that it leads to."""
    none_from: Indexes
    """Per pattern: the vehicle from which on none continues. Empty if no vehicle does."""
    followed_from: Indexes
    """Per pattern: the vehicle from which on all continuations have been followed."""
    is_followed: Array
    found: Indexes

    @classmethod
    def of(cls, instance: Instance, patterns: Patterns, counting: bool = False) -> "Staying":
        """Unless one is `counting` rides, the continuations that a change can replace are left out."""
        onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change), counting)
        count = len(onward.vehicle)
        none_from = np.zeros(len(patterns.first_call) - 1 if count else 0, np.uint32)
        if count:
            ending = owners(onward.first)
            np.maximum.at(none_from, patterns.pattern_of(ending), ending + 1)
        leads_to = patterns.pattern_of(onward.vehicle).astype(np.uint32), patterns.start[onward.vehicle]
        return cls(onward, *leads_to, none_from, none_from.copy(), np.zeros(count, bool), np.zeros(count, np.uint32))


@inner
def forget_followed(staying: Staying) -> None:
    staying.is_followed.fill(False)
    for pattern in range(index(len(staying.none_from))):
        staying.followed_from[pattern] = staying.none_from[pattern]


@inner
def followed_from(staying: Staying, pattern: int) -> int:
    """Return the vehicle of a pattern before which there may be something to `follow`."""
    return int64(staying.followed_from[index(pattern)]) if len(staying.followed_from) else int64(0)


@inner
def follow(staying: Staying, pattern: int, vehicle: int, bound: int) -> int:
    """List in `found` the new continuations, starting before `bound`, for one who can board. Return their number."""
    count, at = _find(staying, vehicle, int64(staying.followed_from[index(pattern)]), bound, int64(0)), int64(0)
    staying.followed_from[index(pattern)] = vehicle
    while at < count:
        vehicle = int64(staying.onward.vehicle[staying.found[index(at)]])
        count, at = _find(staying, vehicle, vehicle + 1, bound, count), at + 1
    return count


@inner
def _find(staying: Staying, begin: int, end: int, bound: int, count: int) -> int:
    for link in range(staying.onward.first[index(begin)], staying.onward.first[index(end)]):
        if not staying.is_followed[link] and staying.start[link] < bound:
            staying.is_followed[link], staying.found[index(count)], count = True, link, count + 1
    return count
