"""Choosing among journeys that arrive equally early with equally few rides, for many targets at once.

The one chosen starts last. From there on, each ride is the first to leave that will do, and each walk the shortest.
That orders journeys like words in a dictionary. So a breadth-first search that lists rides in this order comes to each
stop, at each time, by the chosen way first, and its rides form a tree. It keeps within the times of rounds.py, and
drops a ride or a change that is no earlier than one listed before.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import NO_STOP, OWN, Places
from esdg.routing.rider.graph import Graph, arrives, leaves
from esdg.routing.rider.journeys import buffers
from esdg.routing.rider.journeys.backward_search import ALIGHTING, BOARDING
from esdg.routing.rider.journeys.buffers import Pile
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.labels import Labels
from esdg.routing.rider.search.starts import find_leads
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, inner_call
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN, Footpaths

NO_RIDE = -1
BRANCH = np.dtype([(name, "i4") for name in ("vehicle", "call", "before", "left", "walk", "boarded")])
"""A ride on a vehicle from a call on. It follows `walk` seconds on foot from the call at which the ride `before` was
`left`, or from the source. `boarded` is its own number, or if one has stayed aboard for it, that of the ride boarded.
"""
CHOICE = np.dtype([("order", "i8"), *((name, "i4") for name in ("ride", "call", "walk", "slot", "time"))], align=True)
"""A way to be ready at a slot, by walking from a ride's call. Or a departure, with a vehicle in the ride's place."""


class Tree(NamedTuple):
    """What a tree is grown from, and its labels."""

    graph: Graph
    stop: Indexes
    """Per call."""
    footpaths: Footpaths
    change_times: Times
    stands_for: Indexes
    alighted: Times
    ready: Times
    way_off: Array
    """Per slot: the ride and the call by which one has `alighted`."""
    aboard: Times
    continued: Array

    @classmethod
    def of(cls, model: RiderModel) -> "Tree":
        graph, times = model.graph(max_rides=1), model.footpaths.change_times(model.min_change)
        slots = len(graph.first_boarding) - 1
        return cls(
            *(graph, model.patterns.stop, model.footpaths, times, model.instance.stands_for),
            *(np.empty(slots, np.int32), np.empty(slots, np.int32), np.empty((slots, 2), np.int32)),
            *(np.empty_like(graph.end_vehicle), np.empty(len(graph.continuations.first), np.bool_)),
        )


class Growth(NamedTuple):
    rides: Pile
    ways: Pile
    departures: Pile


@inner_call
def plant(tree: Tree, growth: Growth, sources: Places, source: int, starts: tuple[int, int], boarding: Times) -> None:
    """List the first rides, which start between two times and leave by the latest `boarding`, the last first."""
    graph, (rides, ways, departures), leads = tree.graph, growth, tree.ready
    find_leads(graph, sources, source, leads)
    buffers.cut(rides, 0)
    buffers.cut(ways, 0)
    buffers.cut(departures, 0)
    for stop in range(index(len(graph.slot))):
        slot = graph.slot[stop]
        if starts[0] + leads[slot] <= boarding[slot]:
            _choose(ways, int64(leads[slot]), int64(NO_RIDE), int64(0), int64(leads[slot]), int64(slot), int64(0))
    buffers.sort(ways)
    for way in ways.rows[: buffers.size(ways)]:
        walk, slot = int64(way["walk"]), int64(way["slot"])
        for row in graph.boardings[graph.first_boarding[slot] : graph.first_boarding[slot + 1]]:
            call, end = int64(row["call"]), int64(row["end_vehicle"])
            for vehicle in range(_first_vehicle(graph, call, starts[0] + walk, int64(row["first_vehicle"]), end), end):
                time = leaves(graph, vehicle, call)
                if time > min(starts[1] + walk, boarding[slot]):
                    break
                _choose(departures, walk - time, vehicle, call, walk, slot, time)
    buffers.sort(departures)
    for each in departures.rows[: buffers.size(departures)]:
        _add_ride(rides, each["ride"], each["call"], NO_RIDE, NO_RIDE, each["walk"], buffers.size(rides))


@inner
def clear_labels(tree: Tree, backwards: Labels) -> None:
    """Get ready to grow. A vehicle is shut out of each hop on which the search backwards had only earlier ones."""
    tree.alighted.fill(UNREACHED)
    tree.ready.fill(UNREACHED)
    tree.continued.fill(False)
    aboard, hops, vehicles = backwards.aboard[0], len(tree.stop) - 1, np.int32(len(tree.graph.vehicles))
    seated = backwards.seated[0] if len(tree.continued) else aboard
    for call in range(hops):
        last = min(aboard[index(hops - 1 - call)], seated[index(hops - 1 - call)])
        tree.aboard[index(call)] = min(tree.graph.end_vehicle[index(call)], np.int32(vehicles - last))
    tree.aboard[hops] = 0


@inner_call
def grow(tree: Tree, growth: Growth, latest: Array, begin: int, last: int) -> None:
    """Take the rides from `begin` on, and list those that may follow. No vehicle is of use after `last`."""
    rides, ways, departures = growth
    for number in range(begin, buffers.size(rides)):
        if rides.rows[index(number)]["boarded"] != number:
            continue
        buffers.cut(ways, 0)
        taken, stay = number, buffers.size(rides)
        while taken < buffers.size(rides):
            _ride(tree, latest, rides.rows[index(taken)], taken, ways)
            if len(tree.continued):
                _stay_aboard(tree, rides, taken, last)
            taken, stay = stay, stay + 1
        buffers.sort(ways)
        for way in ways.rows[: buffers.size(ways)]:
            slot, ready = index(way["slot"]), int64(way["time"])
            if ready < tree.ready[slot]:
                _list_departures(tree, slot, ready, min(tree.ready[slot] - 1, latest[BOARDING, slot]), departures)
                tree.ready[slot] = ready
                for each in departures.rows[: buffers.size(departures)]:
                    _add_ride(
                        rides, each["ride"], each["call"], way["ride"], way["call"], way["walk"], buffers.size(rides)
                    )


@inner
def ending(tree: Tree, rides: Pile, targets: Places, arrival: Array) -> tuple[int, int, int, int]:
    """Return the first way to make an arrival: a ride or NO_RIDE, its last call, and a walk's seconds and its end.

    `targets` come `with_walks`.
    """
    none, end, target = int64(UNREACHED), int64(NO_STOP), index(arrival["target"])
    first, best = (none, none, none, none), (int64(NO_RIDE), none, none, none)
    for at in range(targets.first[target], targets.first[target + index(1)]):
        stop, walk = int64(targets.stop[at]), int64(max(targets.lead[at], 0))
        end, slot = stop if targets.lead[at] == OWN else end, tree.graph.slot[index(stop)]
        if tree.alighted[slot] + walk <= arrival["time"]:
            ride, call = int64(tree.way_off[slot, 0]), int64(tree.way_off[slot, 1])
            order = int64(rides.rows[index(ride)]["boarded"]), _walking(tree, stop, end, walk), ride, call
            if order < first:
                first, best = order, (ride, call, walk, end)
    return best


@inner
def _choose(choices: Pile, rank: int, ride: int, call: int, walk: int, slot: int, time: int) -> None:
    """Add a choice, which sorts by its rank and then as it came."""
    order, choice = rank << 32 | buffers.size(choices), buffers.add(choices)
    choice["order"], choice["ride"], choice["call"] = order, ride, call
    choice["walk"], choice["slot"], choice["time"] = walk, slot, time


@inner
def _add_ride(rides: Pile, vehicle: int, call: int, before: int, left: int, walk: int, boarded: int) -> None:
    ride = buffers.add(rides)
    ride["vehicle"], ride["call"], ride["before"] = vehicle, call, before
    ride["left"], ride["walk"], ride["boarded"] = left, walk, boarded


@inner
def _walking(tree: Tree, stop: int, end: int, seconds: int) -> int:
    """Return a number by which walks are ordered. One between a stop and its twins is none, and comes first."""
    is_none = end != NO_STOP and tree.stands_for[index(stop)] == tree.stands_for[index(end)]
    return int64(0) if is_none else seconds + 1


@inner
def _first_vehicle(graph: Graph, call: int, time: int, first: int, end: int) -> int:
    """Return the first of some vehicles that leaves no earlier than `time`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if leaves(graph, middle, call) < time else (first, middle)
    return first


@inner
def _ride(tree: Tree, latest: Array, ride: Array, number: int, ways: Pile) -> None:
    """Ride until a call has as early a vehicle, and list each way to be ready sooner somewhere."""
    graph, paths, vehicle, call = tree.graph, tree.footpaths, int64(ride["vehicle"]), int64(ride["call"])
    while vehicle < tree.aboard[index(call)]:
        tree.aboard[index(call)], slot, call = vehicle, graph.exit[index(call)], call + 1
        time, stop = arrives(graph, vehicle, call), int64(tree.stop[index(call)])
        if slot == len(tree.alighted) or time > latest[ALIGHTING, slot] or time >= tree.alighted[slot]:
            continue
        tree.alighted[slot], tree.way_off[slot, 0], tree.way_off[slot, 1] = time, number, call
        ready = time + tree.change_times[index(stop)]
        if ready - time < FORBIDDEN and ready <= latest[BOARDING, slot] and ready < tree.ready[slot]:
            _choose(ways, int64(0), number, call, int64(0), int64(slot), ready)
        for path in range(paths.first_path[index(stop)], paths.first_path[index(stop + 1)]):
            walk, there = int64(paths.seconds[path]), graph.slot[paths.stop[path]]
            ready = time + max(walk, graph.min_change)
            if (ready <= latest[BOARDING, there]) & (ready < tree.ready[there]):
                _choose(
                    ways, _walking(tree, stop, int64(paths.stop[path]), walk), number, call, walk, int64(there), ready
                )


@inner
def _stay_aboard(tree: Tree, rides: Pile, number: int, last: int) -> None:
    """List what a ride's vehicle continues as, unless that has been done."""
    graph, onward, ride = tree.graph, tree.graph.continuations, rides.rows[index(number)]
    vehicle, end = ride["vehicle"], ride["call"]
    if tree.continued[vehicle] or onward.first[vehicle] == onward.first[vehicle + 1]:
        return
    tree.continued[vehicle] = True
    while graph.end_vehicle[end]:
        end += 1
    for link in range(onward.first[vehicle], onward.first[vehicle + 1]):
        if leaves(graph, int64(onward.vehicle[link]), int64(onward.call[link])) <= last:
            _add_ride(rides, onward.vehicle[link], onward.call[link], number, end, 0, ride["boarded"])


@inner
def _list_departures(tree: Tree, slot: int, ready: int, last: int, departures: Pile) -> None:
    """List in order each pattern's first vehicle between two times, and the later ones too if it continues."""
    graph, onward = tree.graph, tree.graph.continuations.first
    buffers.cut(departures, 0)
    for row in graph.boardings[graph.first_boarding[slot] : graph.first_boarding[slot + index(1)]]:
        call, first, end = int64(row["call"]), int64(row["first_vehicle"]), int64(row["end_vehicle"])
        continues = len(onward) > 0 and onward[first] < onward[end]
        end = end if continues else int64(tree.aboard[index(call)])
        if first == end or leaves(graph, end - 1, call) < ready:
            continue
        first = _first_vehicle(graph, call, ready, first, end - 1)
        for vehicle in range(first, end if continues else first + 1):
            time = leaves(graph, vehicle, call)
            if time > last:
                break
            _choose(departures, time, vehicle, call, int64(0), int64(slot), time)
    buffers.sort(departures)
