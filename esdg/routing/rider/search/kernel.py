"""The rounds of the rider's search: earliest arrivals from one source, for one start after another.

A stop has two labels: when one can alight there, and when one can be ready to board. A call has one: the earliest
vehicle that anyone is on as it leaves. Each round boards at the marked stops, which became ready sooner, and rides on
until a call has as early a vehicle. The stops where one then alights sooner are pending, until their changes are made.
A label is followed again whenever it improves, so the answers are exact in any order, with hops that take no time too.

The order only saves work. A round makes the changes of the pending stops that are due, which means before a horizon.
The horizon moves on by minutes, and most stops are then followed once. With one target, a stop's time counts with a
lower bound on the time that remains, as in A*, and the search ends when the horizon has passed the arrival there.

To count rides, there is no horizon, which is RAPTOR. Starts come latest first and keep the labels, as a later start
that arrived no later prunes this one, and each round then needs its own layer of them. That is RAPTOR's range search,
and the idea of Srikanth and Ramakrishna's Algorithm 4.

On a pattern, an earlier vehicle is as good as a later one, unless the later one continues as another trip. So
continuations are followed vehicle by vehicle, each once. patterns.py explains patterns and calls, and graph.py slots
and boardings.

A stop's boardings, a ride's calls and a stop's changes are few and uneven, so a loop over them would end in a
mispredicted branch. Each step therefore reads them as a vector, and writes a flat list for the next.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015. The horizon follows Ulrich Meyer and Peter Sanders, "Delta-stepping: a parallelizable shortest path algorithm",
Journal of Algorithms 49(1), 2003.
"""

import numpy as np
from numba import int64

from esdg.routing.query import NO_LIMIT
from esdg.routing.rider.graph import BLOCK, WIDTH, SearchGraph, arrives, leaves
from esdg.routing.rider.search.labels import (
    BATCH,
    BOARDINGS,
    DUE,
    MARKED,
    PENDING,
    SCRATCH,
    VEHICLES,
    SearchState,
    improve,
    open_layer,
)
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.lanes import (
    FAR,
    bits,
    exceeds,
    least_unsigned,
    load_at,
    odd_difference,
    plus,
    ramp,
    store_at,
    where,
    zeros,
)
from esdg.support.machine import count_bits, pick, prefetch, stay_rolled

_PREFETCH_AHEAD = 12
"""Loading starts so far ahead in a list. A large city's timetable does not fit into the processor's cache."""
_STRIDE = 600
_STRIDE_TO_A_TARGET = 300
"""The horizon moves on by at least so many seconds in a round."""
_PENDING_PER_DUE = 4
"""Where service is sparse, few of the pending slots are due. With fewer than one in so many, the stride doubles."""
_SET_BITS = np.array(
    [sorted(range(BLOCK), key=lambda bit: ~mask >> bit & 1) for mask in range(2**BLOCK)], np.int32
).ravel()
"""This table has a row for each byte: the positions of the bits that are set, and then those of the others."""
_CONTINUED = 1
_CONTINUED_WITH_LATER_ONES = 2
"""`Labels.continued` says whether a vehicle has been listed alone, or with the rest of its pattern."""


@kernel
def run_rounds(
    graph: SearchGraph, search: SearchState, start: int, deadline: int, marked: int, pending: int
) -> tuple[int, int]:
    """Run rounds until every arrival up to the deadline is exact, or the target's arrival if there is a target.

    `marked` and `pending` are the sizes of those lists at the outset.

    Until the search is cleared, no later call may have a later start or deadline. If the rides run out, return how many
    slots the last round marked, and how many were due in it. Otherwise return zeros.
    """
    bounds = search.bounds
    counting = search.max_rides != NO_LIMIT
    is_layered = len(search.labels.alighted) > 1
    horizon = start + bounds.remaining[-1]
    stride = least_stride = int64(_STRIDE_TO_A_TARGET if bounds.size[0] else _STRIDE)
    rides = layer = due = int64(0)
    while rides < search.max_rides:
        boardings = list_boardings(graph, search, layer, marked)
        find_vehicles(graph, search, layer, boardings)
        pending = _ride(graph, search, layer, boardings, pending)
        if len(graph.continuations.first):
            ending = _list_ending_vehicles(graph, search, layer, boardings)
            pending = follow_continuations(graph, search, layer, ending, deadline, pending)
        if not pending:
            return int64(0), int64(0)

        for at in range(index(bounds.size[0])):
            stay_rolled()
            deadline = min(deadline, (search.labels.alighted[layer, index(bounds.slot[at])] >> 1) + bounds.egress[at])
        horizon = deadline if counting else min(horizon + stride, deadline)
        pending, due = _list_due(search, layer, pending, horizon, deadline)
        stride = pick(_PENDING_PER_DUE * due < pending, min(2 * stride, FAR), max(stride >> 1, least_stride))
        marked = _change(graph, search, layer, layer + is_layered, due, start)
        if graph.min_change or layer + 1 < search.layers_in_use[0]:
            _pass_on(graph, search, layer, due)

        rides += counting
        layer += is_layered
        if layer == search.layers_in_use[0] and layer < search.max_rides:
            if layer == len(search.labels.alighted):
                search.layers_in_use[0] += 1
                break
            open_layer(graph, search, layer)
    for at in range(index(marked)):
        stay_rolled()
        _unmark(search, search.labels.ready[layer], index(search.lists[MARKED, at]))
    return marked, due


@inner
def list_boardings(graph: SearchGraph, search: SearchState, layer: int, marked: int) -> int:
    """List the boardings at which the marked slots catch an earlier vehicle than before. Return how many there are."""
    ready = search.labels.ready[layer]
    missed = search.labels.missed[layer]
    slots = search.lists[MARKED]
    boardings = search.lists[BOARDINGS]
    count = int64(0)
    for at in range(index(marked)):
        stay_rolled()
        slot = index(slots[at])
        time = _unmark(search, ready, slot)
        first = int64(graph.first_boarding[slot])
        end = int64(graph.first_boarding[slot + index(1)])
        while True:
            at_this_slot = ~(-1 << min(end - first, WIDTH))
            in_time = bits(exceeds(load_at(missed, first, zeros(WIDTH)), time - 1)) & at_this_slot
            count = _list_bits(boardings, count, first, in_time & 255)
            count = _list_bits(boardings, count, first + BLOCK, in_time >> BLOCK)
            first += WIDTH
            if first >= end:
                break
    return count


@inner
def _unmark(search: SearchState, ready: Times, slot: int) -> int:
    """Clear a slot's mark, note the time at which one is ready there as an arrival on foot, and return that time."""
    time = int64(ready[slot]) >> 1
    ready[slot] = 2 * time
    search.on_foot[slot] = min(search.on_foot[slot], time)
    return time


@inner
def _list_bits(listed: Times, size: int, first: int, byte: int) -> int:
    """Append to a list `first` plus the position of each bit that is set in a byte. Return the list's size."""
    store_at(listed, size, plus(load_at(_SET_BITS, byte * BLOCK, zeros(BLOCK)), first))
    return size + count_bits(byte)


@inner
def find_vehicles(graph: SearchGraph, search: SearchState, layer: int, count: int) -> None:
    """List the earliest vehicle that is caught at each of the `count` listed boardings.

    Mostly that is the vehicle just before the one in `aboard`. The other boardings jump to about the right vehicle by
    the time index, and then step back side by side, so that their loads overlap.
    """
    ready = search.labels.ready[layer]
    aboard = search.labels.aboard[layer]
    boardings = search.lists[BOARDINGS]
    vehicles = search.lists[VEHICLES]
    unfinished = search.lists[SCRATCH]
    left = int64(0)
    for at in range(index(count)):
        stay_rolled()
        prefetch(graph.boardings, boardings[at + index(_PREFETCH_AHEAD)])
        prefetch(graph.time_index.scale, boardings[at])
        boarding = graph.boardings[index(boardings[at])]
        vehicle = int64(aboard[boarding["call"]]) - 1
        steps_back = _catches_previous(graph, ready, boarding, vehicle)
        vehicles[at] = vehicle
        unfinished[index(left)] = at
        left += steps_back

    for at in range(index(left)):
        stay_rolled()
        listed = index(unfinished[at])
        boarding = graph.boardings[index(boardings[listed])]
        scale = graph.time_index.scale[index(boardings[listed])]
        time = int64(ready[boarding["slot"]]) >> 1
        period = boarding["first_vehicle"] + (max(time - scale["earliest"], 0) * int64(scale["rate"]) >> 32)
        estimate = graph.time_index.vehicle[index(min(period, int64(boarding["end_vehicle"]) - 1))]
        vehicles[listed] = min(vehicles[listed] - 1, estimate)
        prefetch(graph.vehicles, estimate - 1)

    while left:
        stepping = left
        left = int64(0)
        for at in range(index(stepping)):
            stay_rolled()
            listed = unfinished[index(left)] = unfinished[at]
            boarding = graph.boardings[index(boardings[index(listed)])]
            vehicle = int64(vehicles[index(listed)])
            steps_back = _catches_previous(graph, ready, boarding, vehicle)
            vehicles[index(listed)] = vehicle - steps_back
            left += steps_back


@inner
def _catches_previous(graph: SearchGraph, ready: Times, boarding: Array, vehicle: int) -> bool:
    """Return whether one is in time at a boarding for the vehicle before this one."""
    exists = vehicle > boarding["first_vehicle"]
    return exists & (2 * leaves(graph, vehicle - exists, int64(boarding["call"])) >= ready[boarding["slot"]])


@inner
def _ride(graph: SearchGraph, search: SearchState, layer: int, count: int, pending: int) -> int:
    """Ride each listed vehicle up to a call that already has as early a one. Return the number of pending slots.

    The hops of a batch of rides are first listed, a vector at a time, and then written to the labels.
    """
    aboard = search.labels.aboard[layer]
    missed = search.labels.missed[layer]
    alighted = search.labels.alighted[layer]
    lists = search.lists
    hop_slot = lists[SCRATCH]
    hop_label = lists[SCRATCH + 1]
    hop_boarding = lists[SCRATCH + 2]
    hop_missed = lists[SCRATCH + 3]
    like = zeros(WIDTH)
    at = int64(0)
    while at < count:
        hops = int64(0)
        while at < count and hops < BATCH:
            boarding = graph.boardings[index(lists[BOARDINGS, index(at)])]
            vehicle = int64(lists[VEHICLES, index(at)])
            at += 1
            call = int64(boarding["call"])
            is_first = vehicle == boarding["first_vehicle"]
            own = graph.vehicles[index(vehicle)]
            previous = graph.vehicles[index(vehicle - 1 + is_first)]
            while True:
                known = load_at(aboard, call, like)
                improves = bits(exceeds(known, vehicle))
                ridden = count_bits(improves & ~(improves + 1))  # the calls before the first that does not improve
                store_at(aboard, call, where(exceeds(ridden, ramp(like)), vehicle, known))
                arrivals = load_at(graph.arrival, own["offset_base"] + call + 1, like)
                store_at(hop_slot, hops, load_at(graph.next_slot, call, like))
                store_at(hop_label, hops, plus(plus(arrivals, arrivals), 2 * own["start"] + 1))
                store_at(hop_boarding, hops, load_at(graph.boarding, call, like))
                departures = load_at(graph.departure, previous["offset_base"] + call, like)
                store_at(hop_missed, hops, plus(departures, pick(is_first, -FAR, previous["start"])))
                hops += ridden
                call += ridden
                if ridden < WIDTH:
                    break
        for hop in range(index(hops)):
            stay_rolled()
            missed[index(hop_boarding[hop])] = hop_missed[hop]
            pending = improve(alighted, int64(hop_slot[hop]), int64(hop_label[hop]), lists[PENDING], pending)
    return pending


@inner
def _list_due(search: SearchState, layer: int, pending: int, horizon: int, deadline: int) -> tuple[int, int]:
    """List the pending slots up to the horizon as due, and drop those after the deadline.

    Return how many are still pending, and how many are due.
    """
    alighted = search.labels.alighted[layer]
    pending_slots = search.lists[PENDING]
    due_slots = search.lists[DUE]
    still_pending = due = int64(0)
    for at in range(index(pending)):
        stay_rolled()
        slot = pending_slots[at]
        pending_slots[index(still_pending)] = slot
        due_slots[index(due)] = slot
        time = int64(alighted[index(slot)]) >> 1
        at_target = time + search.bounds.remaining[index(slot)]
        stays_pending = (at_target > horizon) & (at_target <= deadline)
        alighted[index(slot)] = 2 * time + stays_pending
        still_pending += stays_pending
        due += at_target <= horizon
    return still_pending, due


@inner
def _change(graph: SearchGraph, search: SearchState, layer: int, next_layer: int, due: int, start: int) -> int:
    """Note the arrivals at the due slots, and make every change from them. Return the number of marked slots.

    The rows of `graph.changes` for a batch of slots are first listed, and then laid over the labels, a block each.
    """
    alighted = search.labels.alighted[layer]
    ready = search.labels.ready[next_layer]
    changes = graph.changes
    due_slots = search.lists[DUE]
    marked_slots = search.lists[MARKED]
    rows = search.lists[SCRATCH]
    row_label = search.lists[SCRATCH + 1]
    like = zeros(BLOCK)
    at = marked = int64(0)
    while at < due:
        size = int64(0)
        while at < due and size < BATCH:
            slot = index(due_slots[index(at)])
            at += 1
            time = int64(alighted[slot]) >> 1
            search.off_vehicle[slot] = min(search.off_vehicle[slot], time)
            search.fastest[slot] = min(search.fastest[slot], (time - start) << 32 | start + 1)
            row = int64(changes.first[slot])
            end = int64(changes.first[slot + index(1)])
            prefetch(changes.doubled_seconds, row * BLOCK)
            while True:
                store_at(rows, size, plus(ramp(like), row))
                store_at(row_label, size, plus(like, 2 * time + 1))
                size += min(end - row, BLOCK)
                row += BLOCK
                if row >= end:
                    break
        for listed in range(index(size)):
            stay_rolled()
            block = int64(changes.block[index(rows[listed])])
            known = load_at(ready, block, like)
            after_change = plus(load_at(changes.doubled_seconds, rows[listed] * BLOCK, like), row_label[listed])
            best = least_unsigned(known, after_change)
            store_at(ready, block, best)
            marked = _list_bits(marked_slots, marked, block, odd_difference(known, best))
    return marked


@inner
def _pass_on(graph: SearchGraph, search: SearchState, layer: int, due: int) -> None:
    """Give the due slots' times to the deeper layers, and take the last walks that are shorter than any change."""
    alighted = search.labels.alighted
    walks = graph.walks
    on_foot = search.on_foot
    for at in range(index(due)):
        slot = index(search.lists[DUE, at])
        label = alighted[layer, slot]
        for deeper in range(index(layer + 1), index(search.layers_in_use[0])):
            stay_rolled()
            alighted[deeper, slot] = min(alighted[deeper, slot], label)
        for walk in range(walks.first[slot], walks.first[slot + index(1)]):
            if walks.seconds[walk] >= graph.min_change:
                break
            on_foot[walks.slot[walk]] = min(on_foot[walks.slot[walk]], (label >> 1) + walks.seconds[walk])


@inner
def _list_ending_vehicles(graph: SearchGraph, search: SearchState, layer: int, boardings: int) -> int:
    """List each boarded vehicle, and the later ones of its pattern, as ending. Return how many are listed.

    A rider who waited for a vehicle could have waited for a later one, which may continue as another trip.
    """
    first = graph.continuations.first
    continued = search.labels.continued[layer]
    ending = int64(0)
    for at in range(index(boardings)):
        vehicle = int64(search.lists[VEHICLES, at])
        end_vehicle = graph.boardings[index(search.lists[BOARDINGS, at])]["end_vehicle"]
        while first[vehicle] < first[end_vehicle] and continued[vehicle] != _CONTINUED_WITH_LATER_ONES:
            ending = list_as_ending(search, layer, vehicle, ending)
            continued[vehicle] = _CONTINUED_WITH_LATER_ONES
            vehicle += 1
    return ending


@inner
def list_as_ending(search: SearchState, layer: int, vehicle: int, ending: int) -> int:
    """Append a vehicle to `ending_vehicles`, of size `ending`, unless it has ever been listed. Return the new size."""
    continued = search.labels.continued[layer]
    if continued[vehicle]:
        return ending
    search.ending_vehicles[ending] = vehicle
    continued[vehicle] = _CONTINUED
    return ending + 1


@inner_call
def follow_continuations(
    graph: SearchGraph, search: SearchState, layer: int, ending: int, deadline: int, pending: int
) -> int:
    """Ride the chains of continuations from the first `ending` listed vehicles. Return the number of pending slots."""
    continuations = graph.continuations
    at = int64(0)
    while at < ending:
        vehicle = search.ending_vehicles[at]
        at += 1
        for link in range(continuations.first[vehicle], continuations.first[vehicle + 1]):
            following = int64(continuations.vehicle[link])
            call = int64(continuations.call[link])
            if leaves(graph, following, call) <= deadline:
                pending = ride_seated(graph, search, layer, call, following, pending)
                ending = list_as_ending(search, layer, following, ending)
    return pending


@inner
def ride_seated(graph: SearchGraph, search: SearchState, layer: int, call: int, vehicle: int, pending: int) -> int:
    """Ride a vehicle from a call, for a rider who had no choice of a later one. Return the number of pending slots."""
    seated = search.labels.seated[layer]
    while seated[index(call)] > vehicle:
        seated[index(call)] = vehicle
        pending = alight_after(graph, search, layer, call, vehicle, pending)
        call += 1
    return pending


@inner
def alight_after(graph: SearchGraph, search: SearchState, layer: int, call: int, vehicle: int, pending: int) -> int:
    """Alight from a vehicle at the call after this one, if that is allowed. Return the number of pending slots."""
    slot = int64(graph.next_slot[index(call)])
    label = 2 * arrives(graph, vehicle, call + 1) + 1
    return improve(search.labels.alighted[layer], slot, label, search.lists[PENDING], pending)
