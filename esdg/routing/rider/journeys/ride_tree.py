"""Choosing among journeys that arrive equally early with equally few rides, for many targets at once.

The chosen journey is the one that starts last. From there on, each ride is the first to leave that will do, and each
walk is the shortest. That is a lexicographic order. So a breadth-first search that lists rides in this order comes to
each stop, at each time, by the chosen way first, and its rides form a tree. It keeps within the latest times of
backward_search.py, and drops a ride or a change that is no earlier than one listed before.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import NO_STOP, OWN, Places
from esdg.routing.rider.graph import SearchGraph, arrives, leaves
from esdg.routing.rider.journeys import buffers
from esdg.routing.rider.journeys.backward_search import ALIGHTING, BOARDING
from esdg.routing.rider.journeys.buffers import Buffer
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.labels import Labels
from esdg.routing.rider.search.starts import find_access_times
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, inner, inner_call
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN, Footpaths

NO_RIDE = -1
TREE_RIDE = np.dtype([(name, "i4") for name in ("vehicle", "call", "parent", "parent_call", "walk", "boarded")])
"""A node of the tree is a ride on a vehicle from a call on.

It follows `walk` seconds on foot from the `parent_call` at which its `parent` ride was left, or from the source if that
is NO_RIDE. `boarded` is the ride's own number, or if one has stayed aboard for it, that of the ride that was boarded.
"""
CHANGE = np.dtype([("order", "i8"), *((name, "i4") for name in ("ride", "call", "walk", "slot", "time"))], align=True)
"""A change is a way to be ready at a slot at a time, by walking from the call at which a ride is left."""
DEPARTURE = np.dtype([("order", "i8"), *((name, "i4") for name in ("vehicle", "call", "walk"))], align=True)
"""A departure is a vehicle that can be boarded at a call. For a first ride, `walk` is the seconds from the source."""


@by_reference
class TreeSearch(NamedTuple):
    """What the breadth-first search reads, and its labels."""

    graph: SearchGraph
    stop: Indexes
    """Per call: its stop."""
    footpaths: Footpaths
    change_times: Times
    real_stop: Indexes
    """Per stop: how long a change takes there, and the real stop that it stands for, which differs for a twin."""
    alighted: Times
    ready: Times
    """Per slot: the earliest times so far."""
    alighted_from: Array
    """Per slot: the ride and the call of its time in `alighted`."""
    aboard: Times
    """Per call: only vehicles before this one are still of use."""
    continued: Array
    """Per vehicle: whether its continuations have been listed. Empty without continuations."""

    @classmethod
    def of(cls, model: RiderModel) -> "TreeSearch":
        graph = model.graph(max_rides=1)
        return cls(
            graph=graph,
            stop=model.patterns.stop,
            footpaths=model.footpaths,
            change_times=model.footpaths.change_times(model.min_change),
            real_stop=model.instance.stands_for,
            alighted=np.empty(graph.slot_count, np.int32),
            ready=np.empty(graph.slot_count, np.int32),
            alighted_from=np.empty((graph.slot_count, 2), np.int32),
            aboard=np.empty_like(graph.end_vehicle),
            continued=np.empty(len(graph.continuations.first), np.bool_),
        )


@by_reference
class TreeBuffers(NamedTuple):
    """The rides of the tree, and the lists in which a ride's changes and a slot's departures are sorted."""

    rides: Buffer
    changes: Buffer
    departures: Buffer

    @classmethod
    def empty(cls) -> "TreeBuffers":
        return cls(Buffer.of(TREE_RIDE), Buffer.of(CHANGE), Buffer.of(DEPARTURE))


@inner_call
def list_first_rides(
    tree: TreeSearch, lists: TreeBuffers, sources: Places, source: int, starts: tuple[int, int], latest_boarding: Times
) -> None:
    """Begin a tree with the rides that start between two times and leave by their slot's latest boarding time.

    The last to start comes first, and then the one with the shortest walk.
    """
    graph = tree.graph
    earliest_start, latest_start = starts
    access = tree.ready  # borrowed, until the labels are cleared
    find_access_times(graph, sources, source, access)
    buffers.truncate(lists.changes, 0)
    for stop in range(index(len(graph.slot))):
        slot = int64(graph.slot[stop])
        walk = int64(access[index(slot)])
        if earliest_start + walk <= latest_boarding[index(slot)]:
            _add_change(lists.changes, walk, NO_RIDE, 0, walk, slot, 0)
    buffers.sort(lists.changes)

    buffers.truncate(lists.departures, 0)
    for at in range(index(buffers.size(lists.changes))):
        walk = int64(lists.changes.rows[at]["walk"])
        slot = int64(lists.changes.rows[at]["slot"])
        for row in range(graph.first_boarding[slot], graph.first_boarding[slot + 1]):
            boarding = graph.boardings[row]
            call = int64(boarding["call"])
            end = int64(boarding["end_vehicle"])
            first = _first_vehicle(graph, call, earliest_start + walk, int64(boarding["first_vehicle"]), end)
            for vehicle in range(first, end):
                time = leaves(graph, vehicle, call)
                if time > min(latest_start + walk, latest_boarding[slot]):
                    break
                _add_departure(lists.departures, walk - time, vehicle, call, walk)
    buffers.sort(lists.departures)

    buffers.truncate(lists.rides, 0)
    for at in range(index(buffers.size(lists.departures))):
        departure = lists.departures.rows[at]
        _add_ride(lists.rides, departure["vehicle"], departure["call"], NO_RIDE, NO_RIDE, departure["walk"])


@inner
def clear_labels(tree: TreeSearch, backward: Labels) -> None:
    """Clear the labels, but bar each vehicle from the hops on which the backward search had only earlier ones."""
    fill(tree.alighted, UNREACHED)
    fill(tree.ready, UNREACHED)
    fill(tree.continued, False)
    aboard = backward.aboard[0]
    seated = backward.seated[0] if len(tree.continued) else aboard
    last_call = len(tree.stop) - 1
    vehicle_count = np.int32(len(tree.graph.vehicles))
    for call in range(last_call):
        reversed_call = index(last_call - 1 - call)
        reversed_vehicle = min(aboard[reversed_call], seated[reversed_call])
        tree.aboard[index(call)] = min(tree.graph.end_vehicle[index(call)], np.int32(vehicle_count - reversed_vehicle))
    tree.aboard[last_call] = 0


@inner_call
def list_next_rides(tree: TreeSearch, lists: TreeBuffers, latest: Array, begin: int, deadline: int) -> None:
    """Take the rides from number `begin` on, and add to the tree those that may follow them.

    `latest` has the times of the backward search for this round. No vehicle is of use after the deadline.
    """
    rides = lists.rides
    changes = lists.changes
    departures = lists.departures
    for number in range(begin, buffers.size(rides)):
        if rides.rows[index(number)]["boarded"] != number:
            continue  # it was taken together with the ride that was boarded
        buffers.truncate(changes, 0)
        taken = number
        next_continuation = buffers.size(rides)
        while taken < buffers.size(rides):
            _ride(tree, latest, rides.rows[index(taken)], taken, changes)
            if len(tree.continued):
                _add_continuations(tree, rides, taken, deadline)
            taken = next_continuation
            next_continuation += 1

        buffers.sort(changes)
        for at in range(index(buffers.size(changes))):
            change = changes.rows[at]
            slot = index(change["slot"])
            ready = int64(change["time"])
            if ready >= tree.ready[slot]:
                continue
            _list_departures(tree, slot, ready, min(tree.ready[slot] - 1, latest[BOARDING, slot]), departures)
            tree.ready[slot] = ready
            for row in range(index(buffers.size(departures))):
                departure = departures.rows[row]
                _add_ride(
                    rides, departure["vehicle"], departure["call"], change["ride"], change["call"], change["walk"]
                )


@inner
def last_ride(tree: TreeSearch, rides: Buffer, targets: Places, arrival: Array) -> tuple[int, int, int, int]:
    """Return how the chosen journey to an ARRIVAL ends. `targets` come from `with_walks`.

    That is its last ride or NO_RIDE, the call at which it alights, the seconds of its last walk, and that walk's end.
    """
    target = index(arrival["target"])
    none = int64(UNREACHED)
    best_order = none, none, none, none
    best = int64(NO_RIDE), none, none, none
    own_stop = int64(NO_STOP)
    for at in range(targets.first[target], targets.first[target + index(1)]):
        stop = int64(targets.stop[at])
        if targets.access_time[at] == OWN:
            own_stop = stop
        walk = int64(max(targets.access_time[at], 0))
        slot = tree.graph.slot[index(stop)]
        if tree.alighted[slot] + walk <= arrival["time"]:
            ride = int64(tree.alighted_from[slot, 0])
            call = int64(tree.alighted_from[slot, 1])
            order = int64(rides.rows[index(ride)]["boarded"]), _walk_rank(tree, stop, own_stop, walk), ride, call
            if order < best_order:
                best_order = order
                best = ride, call, walk, own_stop
    return best


@inner
def _ride(tree: TreeSearch, latest: Array, ride: Array, number: int, changes: Buffer) -> None:
    """Follow a ride up to a call that already has as early a vehicle, and list each change that is ready sooner."""
    graph = tree.graph
    paths = tree.footpaths
    nowhere = len(tree.alighted)
    vehicle = int64(ride["vehicle"])
    call = int64(ride["call"])
    while vehicle < tree.aboard[index(call)]:
        tree.aboard[index(call)] = vehicle
        slot = graph.next_slot[index(call)]
        call += 1
        time = arrives(graph, vehicle, call)
        if slot == nowhere or time > latest[ALIGHTING, slot] or time >= tree.alighted[slot]:
            continue
        tree.alighted[slot] = time
        tree.alighted_from[slot, 0] = number
        tree.alighted_from[slot, 1] = call

        stop = int64(tree.stop[index(call)])
        change_time = tree.change_times[index(stop)]
        ready = time + change_time
        if change_time < FORBIDDEN and ready <= latest[BOARDING, slot] and ready < tree.ready[slot]:
            _add_change(changes, 0, number, call, 0, int64(slot), ready)
        for path in range(paths.first_path[index(stop)], paths.first_path[index(stop + 1)]):
            walk = int64(paths.seconds[path])
            there = graph.slot[paths.stop[path]]
            ready = time + max(walk, graph.min_change)
            if (ready <= latest[BOARDING, there]) & (ready < tree.ready[there]):
                rank = _walk_rank(tree, stop, int64(paths.stop[path]), walk)
                _add_change(changes, rank, number, call, walk, int64(there), ready)


@inner
def _add_continuations(tree: TreeSearch, rides: Buffer, number: int, deadline: int) -> None:
    """Add to the tree what a ride's vehicle continues as, unless that has been done."""
    graph = tree.graph
    continuations = graph.continuations
    ride = rides.rows[index(number)]
    vehicle = ride["vehicle"]
    if tree.continued[vehicle] or continuations.first[vehicle] == continuations.first[vehicle + 1]:
        return
    tree.continued[vehicle] = True
    last_call = int64(ride["call"])
    while graph.end_vehicle[last_call]:
        last_call += 1
    for link in range(continuations.first[vehicle], continuations.first[vehicle + 1]):
        following = int64(continuations.vehicle[link])
        call = int64(continuations.call[link])
        if leaves(graph, following, call) <= deadline:
            added = _add_ride(rides, following, call, number, last_call, 0)
            added["boarded"] = ride["boarded"]


@inner_call
def _list_departures(tree: TreeSearch, slot: int, ready: int, latest: int, departures: Buffer) -> None:
    """List by time each pattern's first departure from a slot between two times, and later ones if it continues."""
    graph = tree.graph
    first_continuation = graph.continuations.first
    buffers.truncate(departures, 0)
    for row in range(graph.first_boarding[slot], graph.first_boarding[slot + index(1)]):
        boarding = graph.boardings[row]
        call = int64(boarding["call"])
        first = int64(boarding["first_vehicle"])
        end = int64(boarding["end_vehicle"])
        continues = len(first_continuation) > 0 and first_continuation[first] < first_continuation[end]
        if not continues:
            end = int64(tree.aboard[index(call)])
        if first == end or leaves(graph, end - 1, call) < ready:
            continue
        first = _first_vehicle(graph, call, ready, first, end - 1)
        for vehicle in range(first, end if continues else first + 1):
            time = leaves(graph, vehicle, call)
            if time > latest:
                break
            _add_departure(departures, time, vehicle, call, 0)
    buffers.sort(departures)


@inner
def _first_vehicle(graph: SearchGraph, call: int, time: int, first: int, end: int) -> int:
    """Return the first of a range of vehicles that leaves a call no earlier than `time`, or else `end`."""
    while first < end:
        middle = (first + end) >> 1
        if leaves(graph, middle, call) < time:
            first = middle + 1
        else:
            end = middle
    return first


@inner
def _walk_rank(tree: TreeSearch, stop: int, destination: int, seconds: int) -> int:
    """Return a number by which walks are ordered. A step between a stop and its twins is no walk, and comes first."""
    is_no_walk = destination != NO_STOP and tree.real_stop[index(stop)] == tree.real_stop[index(destination)]
    return int64(0) if is_no_walk else seconds + 1


@inner
def _add_change(changes: Buffer, rank: int, ride: int, call: int, walk: int, slot: int, time: int) -> None:
    """Append a change, which sorts by its rank and then in the order in which it came."""
    order = rank << 32 | buffers.size(changes)
    change = buffers.append(changes)
    change["order"] = order
    change["ride"] = ride
    change["call"] = call
    change["walk"] = walk
    change["slot"] = slot
    change["time"] = time


@inner
def _add_departure(departures: Buffer, rank: int, vehicle: int, call: int, walk: int) -> None:
    """Append a departure, which sorts by its rank and then in the order in which it came."""
    order = rank << 32 | buffers.size(departures)
    departure = buffers.append(departures)
    departure["order"] = order
    departure["vehicle"] = vehicle
    departure["call"] = call
    departure["walk"] = walk


@inner
def _add_ride(rides: Buffer, vehicle: int, call: int, parent: int, parent_call: int, walk: int) -> Array:
    """Add to the tree a ride that is boarded, and return its record."""
    number = buffers.size(rides)
    ride = buffers.append(rides)
    ride["vehicle"] = vehicle
    ride["call"] = call
    ride["parent"] = parent
    ride["parent_call"] = parent_call
    ride["walk"] = walk
    ride["boarded"] = number
    return ride
