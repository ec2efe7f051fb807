"""Choosing among journeys that arrive equally early with equally few rides, for many targets at once.

The one chosen starts last. From there on, each ride is the first to leave that will do, and each walk the shortest.
That orders journeys like words in a dictionary. So a breadth-first search that lists rides in this order comes to each
stop, at each time, by the chosen way first, and its rides form a tree. It keeps within the times of rounds.py, and
drops a ride or a change that is no earlier than one listed before.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import NO_STOP, OWN, Places
from esdg.algorithms.rider.graph import Graph, arrives, leaves
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.rounds import ALIGHTING, BOARDING
from esdg.support.jit import index, inner, inner_growing
from esdg.timetable.connections import UNREACHED, Array, Indexes, Times
from esdg.timetable.footpaths import FORBIDDEN, Footpaths

NO_RIDE = -1
_NO_PATH = -1
_Row = tuple[int, int, int, int, int]
"""Something to be sorted. All are as long, so that one sort serves them."""


class Ride(NamedTuple):
    """A vehicle from one of its calls on."""

    vehicle: int
    call: int
    before: int
    """The number of the ride before it, or NO_RIDE."""
    left: int
    """The call at which that one was left. For a first ride, the stop from which one walks to it, or NO_STOP."""
    walk: int
    """The seconds on foot from there."""
    boarded: int
    """Its own number, or if one has stayed aboard for it, that of the ride that one boarded."""


class Ending(NamedTuple):
    """How a journey leaves the tree."""

    ride: int
    call: int
    walk: int
    stop: int
    """Where the last walk ends, or NO_STOP for a position."""


class Forester(NamedTuple):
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
    def of(cls, model: RiderModel) -> "Forester":
        graph, times = model.graph(1), model.footpaths.change_times(model.min_change)
        labels = np.empty((2, len(graph.first_boarding)), np.int32)
        return cls(
            *(graph, model.patterns.stop, model.footpaths, times, model.instance.stands_for),
            *(labels[0], labels[1], np.empty((labels.shape[1], 2), np.int32)),
            *(np.empty_like(graph.end_vehicle), np.empty(len(graph.continuations.first), np.bool_)),
        )


@inner_growing
def plant(forester: Forester, latest: Array, sources: Places, source: int, starts: tuple[int, int]) -> list[Ride]:
    """Return the first rides, which start between two times, the last first. `sources` come `with_walks`."""
    graph, none = forester.graph, int64(0)
    _clear(forester)
    rides, rows = [Ride(none, none, none, none, none, none)][:0], [(none, none, none, none, none)][:0]
    walks, origin = rows.copy(), int64(NO_STOP)
    for at in range(sources.first[source], sources.first[source + 1]):
        stop, lead = int64(sources.stop[at]), int64(sources.lead[at])
        origin = stop if lead == OWN else origin
        if starts[0] + lead <= latest[BOARDING, graph.slot[stop]]:
            walks.append((stop, lead, int64(at), origin, none))
    _sort(walks)
    for at in range(len(walks)):
        stop, lead = walks[at][:2]
        if at and walks[at - 1][0] == stop:
            continue
        slot, walk = graph.slot[stop], max(lead, 0)
        last = min(starts[1] + walk, latest[BOARDING, slot])
        for boarding in graph.boardings[graph.first_boarding[slot] : graph.first_boarding[slot + 1]]:
            call, end = int64(boarding["call"]), int64(boarding["end_vehicle"])
            vehicle = _first_vehicle(graph, call, starts[0] + walk, int64(boarding["first_vehicle"]), end)
            while vehicle < end and leaves(graph, vehicle, call) <= last:
                rows.append((walk - leaves(graph, vehicle, call), walk, at, vehicle, call))
                vehicle += 1
    _sort(rows)
    for _start, walk, at, vehicle, call in rows:
        rides.append(Ride(vehicle, call, int64(NO_RIDE), walks[at][3], walk, len(rides)))
    return rides


@inner_growing
def grow(forester: Forester, latest: Array, rides: list[Ride], begin: int, last: int) -> None:
    """Take the rides from `begin` on, and list those that may follow. No vehicle is of use after `last`."""
    graph, paths, none = forester.graph, forester.footpaths, int64(0)
    ways, departures = [(none, none, none, none, none)][:0], [(none, none, none, none, none)][:0]
    for number in range(begin, len(rides)):
        if rides[number].boarded != number:
            continue
        taken, stay = number, len(rides)
        while taken < len(rides):
            _ride(forester, latest, rides[taken].vehicle, rides[taken].call, taken, ways)
            if len(forester.continued):
                _stay_aboard(forester, rides, taken, last)
            taken, stay = stay, stay + 1
        _sort(ways)
        for _walking, before, left, path, ready in ways:
            slot = graph.slot[forester.stop[left] if path == _NO_PATH else paths.stop[path]]
            if ready < forester.ready[slot]:
                _list_departures(
                    forester, slot, ready, min(forester.ready[slot] - 1, latest[BOARDING, slot]), departures
                )
                forester.ready[slot], walk = ready, none if path == _NO_PATH else int64(paths.seconds[path])
                for departure in departures:
                    rides.append(Ride(departure[1], departure[2], before, left, walk, len(rides)))
                departures.clear()
        ways.clear()


@inner_growing
def ending(forester: Forester, rides: list[Ride], targets: Places, target: int, time: int) -> Ending:
    """Return the first way to arrive at a target by a time. `targets` come `with_walks`."""
    none, end = int64(UNREACHED), int64(NO_STOP)
    first, best = (none, none, none, none), Ending(int64(NO_RIDE), none, none, none)
    for at in range(targets.first[index(target)], targets.first[index(target + 1)]):
        stop, walk = int64(targets.stop[at]), int64(max(targets.lead[at], 0))
        end, slot = stop if targets.lead[at] == OWN else end, forester.graph.slot[index(stop)]
        if forester.alighted[slot] + walk <= time:
            ride, call = int64(forester.way_off[slot, 0]), int64(forester.way_off[slot, 1])
            order = rides[ride].boarded, _walking(forester, stop, end, walk), ride, call
            if order < first:
                first, best = order, Ending(ride, call, walk, end)
    return best


@inner
def _clear(forester: Forester) -> None:
    forester.alighted.fill(UNREACHED)
    forester.ready.fill(UNREACHED)
    forester.continued.fill(False)
    for call in range(index(len(forester.aboard))):
        forester.aboard[call] = forester.graph.end_vehicle[call]


@inner_growing
def _sort(rows: list[_Row]) -> None:
    """Shell's sort, which for most of these short lists is one pass of insertion."""
    gap = len(rows)
    while gap > 1:
        gap = max(gap >> 3, 1)
        for at in range(gap, len(rows)):
            moving, place = rows[at], at
            while place >= gap and moving < rows[place - gap]:
                rows[place], place = rows[place - gap], place - gap
            rows[place] = moving


@inner
def _walking(forester: Forester, stop: int, end: int, seconds: int) -> int:
    """Return a number by which walks are ordered. One between a stop and its twins is none, and comes first."""
    is_none = end != NO_STOP and forester.stands_for[index(stop)] == forester.stands_for[index(end)]
    return int64(0) if is_none else seconds + 1


@inner
def _first_vehicle(graph: Graph, call: int, time: int, first: int, end: int) -> int:
    """Return the first of some vehicles that leaves no earlier than `time`, or `end`."""
    while first < end:
        middle = (first + end) >> 1
        first, end = (middle + 1, end) if leaves(graph, middle, call) < time else (first, middle)
    return first


@inner_growing
def _ride(forester: Forester, latest: Array, vehicle: int, call: int, number: int, ways: list[_Row]) -> None:
    """Ride until a call has as early a vehicle, and list each way to be ready sooner somewhere."""
    graph, paths = forester.graph, forester.footpaths
    while vehicle < forester.aboard[index(call)]:
        forester.aboard[index(call)], slot, call = vehicle, graph.exit[index(call)], call + 1
        time, stop = arrives(graph, vehicle, call), int64(forester.stop[index(call)])
        if slot == latest.shape[1] or time > latest[ALIGHTING, slot] or time >= forester.alighted[slot]:
            continue
        forester.alighted[slot], forester.way_off[slot, 0], forester.way_off[slot, 1] = time, number, call
        ready = time + forester.change_times[index(stop)]
        if ready - time < FORBIDDEN and ready <= latest[BOARDING, slot] and ready < forester.ready[slot]:
            ways.append((int64(0), number, call, int64(_NO_PATH), ready))
        for path in range(paths.first_path[index(stop)], paths.first_path[index(stop + 1)]):
            ready, there = time + max(paths.seconds[path], graph.min_change), graph.slot[paths.stop[path]]
            if (ready <= latest[BOARDING, there]) & (ready < forester.ready[there]):
                walking = _walking(forester, stop, int64(paths.stop[path]), int64(paths.seconds[path]))
                ways.append((walking, number, call, int64(path), ready))


@inner_growing
def _stay_aboard(forester: Forester, rides: list[Ride], number: int, last: int) -> None:
    """List what a ride's vehicle continues as, unless that has been done."""
    graph, onward, ride = forester.graph, forester.graph.continuations, rides[number]
    if forester.continued[ride.vehicle] or onward.first[ride.vehicle] == onward.first[ride.vehicle + 1]:
        return
    forester.continued[ride.vehicle], end = True, ride.call
    while graph.end_vehicle[end]:
        end += 1
    for link in range(onward.first[ride.vehicle], onward.first[ride.vehicle + 1]):
        vehicle, call = int64(onward.vehicle[link]), int64(onward.call[link])
        if leaves(graph, vehicle, call) <= last:
            rides.append(Ride(vehicle, call, number, end, int64(0), ride.boarded))


@inner_growing
def _list_departures(forester: Forester, slot: int, ready: int, last: int, departures: list[_Row]) -> None:
    """List in order each pattern's first vehicle between two times, and any later one that continues."""
    graph, onward, none = forester.graph, forester.graph.continuations.first, int64(0)
    for row in range(graph.first_boarding[slot], graph.first_boarding[slot + index(1)]):
        boarding = graph.boardings[row]
        call, first, end = int64(boarding["call"]), int64(boarding["first_vehicle"]), int64(boarding["end_vehicle"])
        continues = len(onward) > 0 and onward[first] < onward[end]
        end = end if continues else int64(forester.aboard[index(call)])
        if first == end or leaves(graph, end - 1, call) < ready:
            continue
        first = _first_vehicle(graph, call, ready, first, end - 1)
        for vehicle in range(first, end if continues else first + 1):
            if leaves(graph, vehicle, call) > last:
                break
            departures.append((leaves(graph, vehicle, call), vehicle, call, none, none))
    _sort(departures)
