"""Finding the changes that are worth making from each hop of each vehicle.

A change leads to the first vehicle of a pattern that can be caught. Each vehicle is gone through from its last call
back, and a call's changes are tried in order of departure. One is kept only if its ride alights somewhere sooner than
staying aboard would, or any change that was kept before. The best journeys need no other, whether or not rides count.

That is the reduction of Sascha Witt, "Trip-Based Public Transit Routing", ESA 2015. Queues are explained in esdg.py.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.paper.links import first_from
from esdg.routing.rider.graph import Graph, Steps, arrives, leaves
from esdg.routing.rider.search.kernel import catch, find_vehicles
from esdg.routing.rider.search.labels import SCRATCH, STIRRED, Search, clear, new_search
from esdg.support.arrays import Array, Indexes, Times, offsets
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import FAR
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED

_PIECE = 1 << 20
"""About how many changes are found, or hops tried, before Python gets a turn and can be interrupted."""


class Hops(NamedTuple):
    """How hops are numbered: by vehicle, and then in riding order."""

    first: Indexes
    """Per vehicle: its first hop."""
    zero: Array
    """Per vehicle: add a call to get the hop that leaves it."""
    opens: Array
    """Per vehicle: whether it is the first of its pattern."""


class Queues(NamedTuple):
    """The departures that are boarded from a queue, by slot and time. Their nodes are numbered after the hops."""

    first: Indexes
    time: Times


class Dependencies(NamedTuple):
    """The nodes and the changes between them, from which the rider's ESDG and trip-based routing are laid out."""

    hops: Hops
    call: Array
    departure: Times
    arrival: Times
    """Per hop: the call that it leaves, and its times."""
    queues: Queues
    queued: Array
    """Per node of a queue: the hop that it boards."""
    first_change: Indexes
    """Per hop: where its changes start."""
    changed_to: Indexes


class _Task(NamedTuple):
    hops: Hops
    queues: Queues
    changes: Steps
    kept: Indexes
    """Per hop: how many changes were kept."""
    found: Indexes
    """Room for the nodes that they lead to."""
    candidates: Array
    touched: Times
    """Room for the calls whose labels one vehicle has lowered."""


def find_changes(graph: Graph, changes: Steps, hops: Hops, queues: Queues, most: int) -> tuple[Indexes, Indexes]:
    """Return where each hop's changes start, and the nodes that they lead to.

    `graph` must allow no boarding that is queued, and no vehicle may have more than `most` changes.
    """
    task = _Task(
        *(hops, queues, changes, np.zeros(hops.first[-1], np.uint32), np.empty(_PIECE + most, np.uint32)),
        *(np.empty(len(graph.boardings), np.int64), np.empty(len(graph.end_vehicle) + 1, np.int32)),
    )
    search, vehicles, pieces = new_search(graph, 1, 1), len(graph.vehicles), []
    while vehicles:
        vehicles, size = _find_piece(graph, search, task, vehicles)
        pieces.append(task.found[:size][::-1].copy())
    return offsets(task.kept), np.concatenate(pieces[::-1])


@compiled
def _find_piece(graph: Graph, search: Search, task: _Task, vehicles: int) -> tuple[int, int]:
    """Go back through the first so many vehicles. Return how many are left, and how many changes were found."""
    clear(graph, search)
    size, last_hop = int64(0), int64(task.hops.first[vehicles])
    while vehicles and size + last_hop - task.hops.first[vehicles] < _PIECE:
        vehicles -= 1
        size = _go_back(graph, search, task, vehicles, size)
    return vehicles, size


@inner_call
def _go_back(graph: Graph, search: Search, task: _Task, vehicle: int, size: int) -> int:
    """List one vehicle's changes, last first, and leave the labels clear. Return the list's size."""
    labels, touched, nowhere = search.labels, int64(0), len(search.off_vehicle)
    for hop in range(int64(task.hops.first[vehicle + 1]) - 1, int64(task.hops.first[vehicle]) - 1, -1):
        call, before = hop - task.hops.zero[vehicle], size
        _, touched = _ride(graph, search, task, vehicle, call, touched)
        slot, time = int64(graph.exit[index(call)]), arrives(graph, vehicle, call + 1)
        if slot == nowhere:
            continue
        stirred, size = _change(search, task, slot, time, size)
        for candidate in task.candidates[: _list_candidates(graph, search, task, stirred)]:
            listed = index(candidate & 0xFFFFFFFF)
            row, other = graph.boardings[index(search.lists[SCRATCH, listed])], int64(search.lists[SCRATCH + 1, listed])
            if other < labels.aboard[0, row["call"]]:
                useful, touched = _ride(graph, search, task, other, int64(row["call"]), touched)
                task.found[index(size)], size = task.hops.zero[index(other)] + row["call"], size + useful
        task.kept[index(hop)] = size - before
    for call in task.touched[:touched]:
        boarding = graph.boarding[index(call)]
        labels.aboard[0, index(call)] = graph.end_vehicle[index(call)]
        labels.missed[0, boarding] = graph.last_departure[boarding]
        labels.alighted[0, graph.exit[index(call)]] = UNREACHED
    labels.alighted[0, nowhere] = 0
    return size


@inner
def _change(search: Search, task: _Task, slot: int, time: int, size: int) -> tuple[int, int]:
    """Stir the slots that one can change to, and list the changes into their queues. Return the sizes of both lists."""
    changes, queues = task.changes, task.queues
    begin, end = int64(changes.first[index(slot)]), int64(changes.first[index(slot + 1)])
    for step in range(index(begin), index(end)):
        stay_rolled()
        there, ready = changes.slot[step], time + changes.seconds[step]
        search.labels.ready[0, there], search.lists[STIRRED, index(int64(step) - begin)] = 2 * ready, there
        first, last = queues.first[there], queues.first[there + index(1)]
        if first < last and ready <= queues.time[last - 1]:
            task.found[size], size = len(task.kept) + int64(first_from(queues.time, first, last, ready)), size + 1
    return end - begin, size


@inner
def _list_candidates(graph: Graph, search: Search, task: _Task, stirred: int) -> int:
    """List the boardings that catch an earlier vehicle than before, by departure. Return how many there are."""
    caught, candidates = catch(graph, search, 0, stirred), task.candidates
    find_vehicles(graph, search, 0, caught)
    for at in range(index(caught)):
        stay_rolled()
        call = graph.boardings[index(search.lists[SCRATCH, at])]["call"]
        candidates[at] = leaves(graph, search.lists[SCRATCH + 1, at], call) << 32 | int64(at)
    gap = caught
    while gap > 1:  # Shell's sort, which for most of these short lists is one pass of insertion
        gap = max(gap >> 3, 1)
        for at in range(gap, caught):
            moving, place = candidates[index(at)], at
            while place >= gap and candidates[index(place - gap)] > moving:
                candidates[index(place)], place = candidates[index(place - gap)], place - gap
            candidates[index(place)] = moving
    return caught


@inner
def _ride(graph: Graph, search: Search, task: _Task, vehicle: int, call: int, touched: int) -> tuple[bool, int]:
    """Ride a vehicle from a call, until one has as early a vehicle.

    Return whether any arrival improved, and the number of touched calls.
    """
    aboard, missed, alighted = search.labels.aboard[0], search.labels.missed[0], search.labels.alighted[0]
    opens, end, useful = task.hops.opens[index(vehicle)], graph.end_vehicle[index(call)], False
    own, before = graph.vehicles[index(vehicle)], graph.vehicles[index(vehicle - 1 + opens)]
    start, pace = int64(own["start"]), int64(own["pace"]) + 1
    start_before, pace_before = pick(opens, -FAR, before["start"]), int64(before["pace"])
    while vehicle < aboard[index(call)]:
        task.touched[index(touched)], touched = call, touched + (aboard[index(call)] == end)
        aboard[index(call)] = vehicle
        missed[graph.boarding[index(call)]] = start_before + graph.departure[index(pace_before + call)]
        slot, time = graph.exit[index(call)], start + graph.arrival[index(pace + call)]
        known = int64(alighted[slot])
        alighted[slot], useful, call = pick(time < known, time, known), useful | (time < known), call + 1
    return useful, touched
