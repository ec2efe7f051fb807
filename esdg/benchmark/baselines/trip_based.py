"""Trip-based routing: the earliest arrival at one target, for each number of rides.

The changes worth making from each hop are found beforehand, and are those of the rider's ESDG. A search is breadth
first over segments, the stretches of vehicles that no earlier vehicle of their pattern has covered. Each round is one
more ride. It reads the target's arrival off the calls near it, cuts its segments short where they arrive no sooner,
and makes the changes of what is left.

Witt keeps the first call reached on each vehicle, and passes that on to the pattern's later vehicles. Here each
call keeps the first vehicle, which says the same. His paper has no continuations and no queues. A queue is a chain of
nodes for waiting at a stop that has too many changes to list (see routing/rider/esdg.py). A change into a queue boards
at its stop as a journey's start does, and what a vehicle continues as joins the same round.

Sascha Witt, "Trip-Based Public Transit Routing", ESA 2015. His trips, lines and transfers are vehicles, patterns and
changes here.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.rider_rules import (
    StayingAboard,
    boardings_by_stop,
    earliest_vehicle,
    follow,
    followed_from,
    forget_followed,
    reverse,
)
from esdg.routing.instance import Instance
from esdg.routing.query import add_entry
from esdg.routing.rider.dependencies import RiderDependencies
from esdg.routing.rider.esdg import EsdgBuilder
from esdg.routing.rider.graph import Adjacency
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times, group_offsets, owners, sort_rows
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.machine import prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import Footpaths

_HOP = np.dtype([("arrival", "i4"), ("first_change", "u4")], align=True)
_CHANGE = np.dtype([("call", "u4"), ("node", "u4")], align=True)
_SEGMENT = np.dtype([("begin", "u4"), ("end", "u4")], align=True)
_PREFETCH_AHEAD = 4
"""The changes of a segment are prefetched so many segments before they are made."""


class TripBased(NamedTuple):
    """The hops with their changes, and the workspace of a search."""

    patterns: Patterns
    hops: Array
    """The hops by vehicle, and then in riding order. One more marks the end."""
    hop_base: Array
    """Per vehicle: add a call to get the hop that leaves it."""
    changes: Array
    """A change leads to a hop, or to a node of a queue. A stop's queue counts as a call, after the patterns' calls."""
    queue_time: Times
    """Per node of a queue: its time."""
    first_boarding: Indexes
    boardings: Array
    first_exit: Indexes
    exits: Indexes
    """Per stop: the calls from which the next hop lets riders alight there."""
    first_walks: Adjacency
    """The walks from each stop, including one of no time to itself."""
    last_walks: Adjacency
    """The walks into each stop, including one of no time from itself."""
    staying: StayingAboard
    reached: Indexes
    """Per call: the hop of the earliest vehicle that has been reached there. For a queue, its earliest node reached."""
    unreached: Indexes
    """What `reached` is before a search: NONE, but 0 at a pattern's last call, where every segment ends."""
    segments: Array
    """The segments of all rounds so far, as ranges of hops. `_cut_short` turns each into the range of their changes."""


def prepare(instance: Instance, counting: bool = False) -> TripBased:
    """Find the changes. Unless one is `counting` rides, a continuation is left out if a change can replace it."""
    stops = instance.stops
    patterns = find_patterns(instance.connections, instance.vehicles)
    builder = EsdgBuilder(patterns, instance.footpaths, instance.min_change, counting)
    found = builder.dependencies(np.arange(stops, dtype=np.uint32))
    walks = _walks(instance.footpaths)
    hops = np.empty(len(found.first_change), _HOP)
    hops["arrival"] = np.append(found.arrival, UNREACHED)
    hops["first_change"] = found.first_change
    stop, call = sort_rows(patterns.stop[patterns.alights], np.flatnonzero(patterns.alights).astype(np.uint32))
    unreached = np.full(len(patterns.stop) + stops, NONE, np.uint32)
    unreached[patterns.first_call[1:] - 1] = 0
    first_boarding, boardings = boardings_by_stop(patterns, stops)
    return TripBased(
        patterns=patterns,
        hops=hops,
        hop_base=found.hops.hop_base,
        changes=_changes(found, len(patterns.stop)),
        queue_time=found.queues.time,
        first_boarding=first_boarding,
        boardings=boardings,
        first_exit=group_offsets(stop, stops),
        exits=call - 1,
        first_walks=walks,
        last_walks=reverse(walks),
        staying=StayingAboard.of(instance, patterns, counting),
        reached=unreached.copy(),
        unreached=unreached,
        segments=np.empty(len(hops), _SEGMENT),
    )


def prepare_counting(instance: Instance) -> TripBased:
    return prepare(instance, counting=True)


def _changes(found: RiderDependencies, calls: int) -> Array:
    call = np.append(found.call.astype(np.uint32), calls + owners(found.queues.first))
    changes = np.empty(len(found.changed_to), _CHANGE)
    changes["call"] = call[found.changed_to]
    changes["node"] = found.changed_to
    return changes


def _walks(paths: Footpaths) -> Adjacency:
    """Return the footpaths, and for each stop a walk of no time to itself."""
    every_stop = np.arange(len(paths.first_path) - 1, dtype=np.uint32)
    origin = np.append(owners(paths.first_path), every_stop)
    destination = np.append(paths.stop, every_stop)
    seconds = np.append(paths.seconds, np.zeros(len(every_stop), np.int32))
    return Adjacency.of(every_stop, origin, destination, seconds)


@kernel
def pair(data: TripBased, source: int, target: int, ready: int, answer: Times) -> int:
    """Fill in the earliest arrival, and return the number of hops whose changes were made."""
    answer[0], scanned = _search(data, source, target, ready, answer[:0])
    return scanned


@kernel
def pareto(data: TripBased, source: int, target: int, ready: int, answer: Times) -> int:
    """List each number of rides that arrives sooner than fewer do, and return the number of hops scanned."""
    _, scanned = _search(data, source, target, ready, answer)
    return scanned


@inner_call
def _search(data: TripBased, source: int, target: int, ready: int, front: Times) -> tuple[int, int]:
    """List as many entries as fit into `front`. Return the earliest arrival, and the number of hops scanned.

    A hop is in one segment at most, so this is O(hops + changes), but for the boardings at queues.
    """
    _clear(data)
    walks = data.first_walks
    best = int64(UNREACHED)
    entries = size = int64(0)
    for step in range(walks.first[source], walks.first[source + 1]):
        size = _board(data, int64(walks.slot[step]), ready + walks.seconds[step], best, size)
        if walks.slot[step] == target:
            best = min(best, ready + walks.seconds[step])
    if best < UNREACHED:
        entries = add_entry(front, entries, int64(0), best)
    begin = rides = scanned = int64(0)
    while begin < size:
        rides += 1
        arrival = _arrival(data, target)
        if arrival < best:
            best = arrival
            entries = add_entry(front, entries, rides, arrival)
        end = size
        scanned += _cut_short(data, begin, end, best)
        size = _change(data, begin, end, best)
        begin = end
    return best, scanned


@inner
def _clear(data: TripBased) -> None:
    for call in range(index(len(data.reached))):
        data.reached[call] = data.unreached[call]
    forget_followed(data.staying)


@inner
def _arrival(data: TripBased, target: int) -> int:
    """Return the earliest arrival at the target from any hop that has been reached."""
    walks = data.last_walks
    best = int64(UNREACHED)
    for step in range(walks.first[target], walks.first[target + 1]):
        stop = walks.slot[step]
        for row in range(data.first_exit[stop], data.first_exit[stop + index(1)]):
            stay_rolled()
            hop = min(int64(data.reached[data.exits[row]]), len(data.hops) - 1)
            best = min(best, int64(data.hops[index(hop)]["arrival"]) + walks.seconds[step])
    return best


@inner
def _cut_short(data: TripBased, first: int, last: int, best: int) -> int:
    """Turn the segments first..last into the changes of their hops that arrive before `best`. Count those hops."""
    hops = data.hops
    scanned = int64(0)
    for at in range(index(first), index(last)):
        segment = data.segments[at]
        begin = int64(segment["begin"])
        end = int64(segment["end"])
        if hops[index(end - 1)]["arrival"] >= best:
            end = begin
            while hops[index(end)]["arrival"] < best:
                end += 1
        segment["begin"] = hops[index(begin)]["first_change"]
        segment["end"] = hops[index(end)]["first_change"]
        scanned += end - begin
    return scanned


@inner
def _change(data: TripBased, first: int, last: int, best: int) -> int:
    """Make the changes of the segments first..last, and list the next round's after them. Return the list's size."""
    hops = len(data.hops) - 1
    calls = len(data.reached) - len(data.first_exit) + 1
    size = last
    for at in range(first, last):
        prefetch(data.changes, data.segments[index(min(at + _PREFETCH_AHEAD, last - 1))]["begin"])
        for row in range(data.segments[index(at)]["begin"], data.segments[index(at)]["end"]):
            call = int64(data.changes[row]["call"])
            node = int64(data.changes[row]["node"])
            if node >= data.reached[index(call)]:
                continue
            if node < hops:
                size = _ride(data, call, node, size)
            else:
                data.reached[index(call)] = node
                size = _board(data, call - calls, int64(data.queue_time[index(node - hops)]), best, size)
    return size


@inner
def _ride(data: TripBased, call: int, hop: int, size: int) -> int:
    """List the segment from a hop up to the first call that as early a vehicle has reached. Return the list's size."""
    end = hop
    while end < data.reached[index(call)]:
        data.reached[index(call)] = end
        call += 1
        end += 1
    data.segments[index(size)]["begin"] = hop
    data.segments[index(size)]["end"] = end
    return size + (end > hop)


@inner_call
def _board(data: TripBased, stop: int, time: int, best: int, size: int) -> int:
    """Ride the first vehicle of each pattern that can be caught at a stop, and what it and later ones continue as.

    Return the size of the list of segments.
    """
    first_vehicle = data.patterns.first_vehicle
    staying = data.staying
    for row in range(data.first_boarding[index(stop)], data.first_boarding[index(stop + 1)]):
        boarding = data.boardings[row]
        if time > boarding["last_departure"]:
            continue
        pattern = int64(boarding["pattern"])
        call = int64(boarding["call"])
        first = int64(first_vehicle[index(pattern)])
        end = int64(first_vehicle[index(pattern + 1)])
        vehicle = earliest_vehicle(data.patterns, call, time, first, end)
        size = _ride(data, call, data.hop_base[index(vehicle)] + call, size)
        if vehicle < followed_from(staying, pattern):
            for at in range(index(follow(staying, pattern, vehicle, best))):
                link = staying.found[at]
                call = int64(staying.onward.call[link])
                size = _ride(data, call, data.hop_base[staying.onward.vehicle[link]] + call, size)
    return size
