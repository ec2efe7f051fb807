"""Finding the changes that are worth making from each hop of each vehicle.

A change leads to the first vehicle of a pattern that can be caught. Each vehicle's calls are visited from the last to
the first, and a call's changes are tried in order of departure. A change is kept only if its ride reaches some stop
sooner than staying aboard does, and sooner than every change kept before. The best journeys need no other changes,
whether or not rides are counted.

That is the reduction of Sascha Witt, "Trip-Based Public Transit Routing", ESA 2015. Queues are explained in esdg.py,
slots in graph.py, and calls in patterns.py.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.paper.links import first_from
from esdg.routing.rider.graph import Adjacency, SearchGraph, arrives, leaves
from esdg.routing.rider.search.kernel import find_vehicles, list_boardings
from esdg.routing.rider.search.labels import BOARDINGS, MARKED, VEHICLES, SearchState, clear, new_search
from esdg.support.arrays import Array, Indexes, Times, offsets
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, kernel
from esdg.support.lanes import FAR
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED

_PIECE = 1 << 20
"""After about so many changes are found, or hops tried, Python gets a turn and can be interrupted."""


@by_reference
class Hops(NamedTuple):
    """The numbering of all hops: by vehicle, and then in riding order."""

    first: Indexes
    """Per vehicle: its first hop."""
    hop_base: Array
    """Per vehicle: the number to add to a call to get the hop that leaves it."""
    opens_pattern: Array
    """Per vehicle: whether it is the first of its pattern."""


@by_reference
class Queues(NamedTuple):
    """The departures that are boarded from a queue, by slot and time. Their nodes are numbered after the hops."""

    first: Indexes
    time: Times


class RiderDependencies(NamedTuple):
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
    """Per change: the node that it leads to."""


@by_reference
class _Reduction(NamedTuple):
    """What `find_changes` reads beside the graph, and the arrays that it works in."""

    hops: Hops
    queues: Queues
    changes: Adjacency
    kept: Indexes
    """Per hop: how many changes were kept."""
    found: Indexes
    """The nodes that one piece's changes lead to, last first."""
    candidates: Array
    """The boardings to try after one hop. Each has its departure in the high half, and its row of BOARDINGS below."""
    touched: Times
    """The calls whose labels have been lowered for the current vehicle."""


def find_changes(
    graph: SearchGraph, changes: Adjacency, hops: Hops, queues: Queues, most: int
) -> tuple[Indexes, Indexes]:
    """Return where each hop's changes start, and the nodes that they lead to.

    `graph` must allow no boarding that is queued, and no vehicle may have more than `most` changes.
    """
    work = _Reduction(
        hops,
        queues,
        changes,
        kept=np.zeros(hops.first[-1], np.uint32),
        found=np.empty(_PIECE + most, np.uint32),
        candidates=np.empty(len(graph.boardings), np.int64),
        touched=np.empty(len(graph.end_vehicle) + 1, np.int32),
    )
    search = new_search(graph, max_rides=1, layers=1)
    vehicles_left = len(graph.vehicles)
    pieces = []
    while vehicles_left:
        vehicles_left, size = _find_piece(graph, search, work, vehicles_left)
        pieces.append(work.found[:size][::-1].copy())
    return offsets(work.kept), np.concatenate(pieces[::-1])


@kernel
def _find_piece(graph: SearchGraph, search: SearchState, work: _Reduction, vehicles_left: int) -> tuple[int, int]:
    """List one piece of changes, from the last vehicle back. Return how many vehicles are left, and the list's size."""
    clear(graph, search)
    size = int64(0)
    end_hop = int64(work.hops.first[vehicles_left])
    while vehicles_left and size + end_hop - work.hops.first[vehicles_left] < _PIECE:
        vehicles_left -= 1
        size = _list_changes(graph, search, work, vehicles_left, size)
    return vehicles_left, size


@inner
def _list_changes(graph: SearchGraph, search: SearchState, work: _Reduction, vehicle: int, size: int) -> int:
    """Append one vehicle's changes to `work.found`, last first, and leave the labels clear. Return the list's size."""
    labels = search.labels
    nowhere = len(search.off_vehicle)
    touched = int64(0)
    for hop in range(int64(work.hops.first[vehicle + 1]) - 1, int64(work.hops.first[vehicle]) - 1, -1):
        call = hop - work.hops.hop_base[vehicle]
        _, touched = _ride(graph, search, work, vehicle, call, touched)
        slot = int64(graph.next_slot[index(call)])
        if slot == nowhere:
            continue
        size_before = size
        marked, size = _change(search, work, slot, arrives(graph, vehicle, call + 1), size)
        for at in range(index(_list_candidates(graph, search, work, marked))):
            listed = index(work.candidates[at] & 0xFFFFFFFF)
            other_call = int64(graph.boardings[index(search.lists[BOARDINGS, listed])]["call"])
            other = int64(search.lists[VEHICLES, listed])
            if other < labels.aboard[0, index(other_call)]:
                is_useful, touched = _ride(graph, search, work, other, other_call, touched)
                work.found[index(size)] = work.hops.hop_base[index(other)] + other_call
                size += is_useful
        work.kept[index(hop)] = size - size_before
    for at in range(index(touched)):
        call = work.touched[at]
        boarding = graph.boarding[index(call)]
        labels.aboard[0, index(call)] = graph.end_vehicle[index(call)]
        labels.missed[0, boarding] = graph.last_departure[boarding]
        labels.alighted[0, graph.next_slot[index(call)]] = UNREACHED
    labels.alighted[0, nowhere] = 0
    return size


@inner
def _change(search: SearchState, work: _Reduction, slot: int, time: int, size: int) -> tuple[int, int]:
    """Mark the slots that one can change to after alighting, and append the changes into their queues to `work.found`.

    Return the number of marked slots, and the size of that list.
    """
    changes = work.changes
    queues = work.queues
    begin = int64(changes.first[index(slot)])
    end = int64(changes.first[index(slot + 1)])
    for change in range(index(begin), index(end)):
        stay_rolled()
        there = changes.slot[change]
        ready = time + changes.seconds[change]
        search.labels.ready[0, there] = 2 * ready
        search.lists[MARKED, index(int64(change) - begin)] = there
        queue_begin = queues.first[there]
        queue_end = queues.first[there + index(1)]
        if queue_begin < queue_end and ready <= queues.time[queue_end - 1]:
            work.found[size] = len(work.kept) + int64(first_from(queues.time, queue_begin, queue_end, ready))
            size += 1
    return end - begin, size


@inner
def _list_candidates(graph: SearchGraph, search: SearchState, work: _Reduction, marked: int) -> int:
    """List the boardings that catch an earlier vehicle than before, by departure. Return how many there are."""
    candidates = work.candidates
    count = list_boardings(graph, search, 0, marked)
    find_vehicles(graph, search, 0, count)
    for at in range(index(count)):
        stay_rolled()
        call = graph.boardings[index(search.lists[BOARDINGS, at])]["call"]
        candidates[at] = leaves(graph, int64(search.lists[VEHICLES, at]), int64(call)) << 32 | int64(at)
    gap = count
    while gap > 1:  # Shell's sort, which for most of these short lists is one pass of insertion
        gap = max(gap >> 3, 1)
        for at in range(gap, count):
            moving = candidates[index(at)]
            place = at
            while place >= gap and candidates[index(place - gap)] > moving:
                candidates[index(place)] = candidates[index(place - gap)]
                place -= gap
            candidates[index(place)] = moving
    return count


@inner
def _ride(
    graph: SearchGraph, search: SearchState, work: _Reduction, vehicle: int, call: int, touched: int
) -> tuple[bool, int]:
    """Ride a vehicle from a call, up to a call that already has as early a vehicle.

    Return whether any arrival improved, and the number of touched calls.
    """
    aboard = search.labels.aboard[0]
    missed = search.labels.missed[0]
    alighted = search.labels.alighted[0]
    untouched = graph.end_vehicle[index(call)]
    own = graph.vehicles[index(vehicle)]
    start = int64(own["start"])
    arrival_base = int64(own["offset_base"]) + 1
    is_first = work.hops.opens_pattern[index(vehicle)]
    previous = graph.vehicles[index(vehicle - 1 + is_first)]
    previous_start = pick(is_first, -FAR, previous["start"])
    previous_base = int64(previous["offset_base"])
    is_useful = False
    while vehicle < aboard[index(call)]:
        is_new = aboard[index(call)] == untouched
        work.touched[index(touched)] = call
        touched += is_new
        aboard[index(call)] = vehicle
        missed[graph.boarding[index(call)]] = previous_start + graph.departure[index(previous_base + call)]
        slot = graph.next_slot[index(call)]
        time = start + graph.arrival[index(arrival_base + call)]
        known = int64(alighted[slot])
        alighted[slot] = pick(time < known, time, known)
        is_useful |= time < known
        call += 1
    return is_useful, touched
