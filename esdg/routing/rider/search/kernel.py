"""The search of the rider's model: earliest arrivals from one source, for one start after another.

A stop has two labels: when one can alight there, and when one can be ready to board. A call has one:
the earliest vehicle that anyone is on as it leaves. Each round boards at the stops that became ready
sooner, rides on until a call has as early a vehicle, and then changes from the stops where one alights
sooner. A label is followed again whenever it improves, so the answers are exact in any order, with
hops that take no time too. The order only saves work: a round changes at the stops before a horizon,
which moves on by minutes, and most are then followed once. With one target, a stop's time counts with the
least that is still ahead, as in A*, and the search ends when the horizon has passed the arrival there.

To count rides, there is no horizon, which is RAPTOR. Starts come latest first and keep the labels, as a
later start that arrived no later prunes this one, and each round then needs its own layer of them. That is
its range search, and the idea of Srikanth and Ramakrishna's Algorithm 4.

A stop's boardings, a ride's calls and a stop's changes are few and uneven, so a loop over them would end
in a mispredicted branch. Each step therefore reads them as a vector, and writes a flat list for the next.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation
Science 49(3), 2015. The horizon follows Ulrich Meyer and Peter Sanders, "Delta-stepping: a
parallelizable shortest path algorithm", Journal of Algorithms 49(1), 2003.
"""

import numpy as np
from numba import int64

from esdg.routing.query import NO_LIMIT
from esdg.routing.rider.graph import BLOCK, WIDTH, Graph, leaves
from esdg.routing.rider.search.labels import BATCH, SCRATCH, STIRRED, WAITING, Search, improve, open_layer
from esdg.routing.rider.search.seated import list_ends, stay_aboard
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, inner, kernel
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
from esdg.support.machine import ones, pick, prefetch, stay_rolled

_AHEAD = 12
"""How far ahead in a list to start loading. A large city's timetable does not fit into the processor's cache."""
_SPAN, _AIMED_SPAN = 600, 300
_WAITING_PER_DUE = 4
"""Where service is sparse, a round finds few slots due among the many that wait. Its span then doubles."""
_SET_BITS = np.array(
    [sorted(range(BLOCK), key=lambda bit: ~mask >> bit & 1) for mask in range(2**BLOCK)], np.int32
).ravel()
"""For each byte, the positions of the bits that are set, and then of the others."""


@kernel
def spread(graph: Graph, search: Search, start: int, last: int, stirred: int, waiting: int) -> tuple[int, int]:
    """Follow the listed slots until each arrival up to `last`, or the target's, is exact. No time may rise later.

    If the rides run out, return how many slots the last round stirred, and how many were due in it.
    """
    counting, layered = search.max_rides != NO_LIMIT, len(search.labels.alighted) > 1
    horizon, least_span = start + search.aim.ahead[-1], _AIMED_SPAN if search.aim.size[0] else _SPAN
    rides, layer, due, span = int64(0), int64(0), int64(0), least_span
    while rides < search.max_rides:
        caught = catch(graph, search, layer, stirred)
        find_vehicles(graph, search, layer, caught)
        waiting = _ride(graph, search, layer, caught, last, waiting)
        if not waiting:
            return int64(0), int64(0)
        for at in range(index(search.aim.size[0])):
            stay_rolled()
            last = min(last, (search.labels.alighted[layer, index(search.aim.slot[at])] >> 1) + search.aim.lead[at])
        horizon = last if counting else min(horizon + span, last)
        waiting, due = _choose(search, layer, waiting, horizon, last)
        span = pick(_WAITING_PER_DUE * due < waiting, min(2 * span, FAR), max(span >> 1, least_span))
        stirred = _change(graph, search, layer, layer + layered, due, start)
        rides, layer = rides + counting, layer + layered
        if layer == search.depth[0] and layer < search.max_rides:
            if layer == len(search.labels.alighted):
                search.depth[0] += 1
                break
            open_layer(graph, search, layer)
    for at in range(index(stirred)):
        _settle(search, search.labels.ready[layer], index(search.lists[STIRRED, at]))
    return stirred, due


@inner
def _settle(search: Search, ready: Times, slot: int) -> int:
    """Take a stirred slot off its list, and return its time."""
    time = int64(ready[slot]) >> 1
    ready[slot], search.on_foot[slot] = 2 * time, min(search.on_foot[slot], time)
    return time


@inner
def _list_bits(listed: Times, size: int, first: int, byte: int) -> int:
    """Append `first` plus the position of each bit that is set. Return the list's size."""
    store_at(listed, size, plus(load_at(_SET_BITS, byte * BLOCK, zeros(BLOCK)), first))
    return size + ones(byte)


@inner
def catch(graph: Graph, search: Search, layer: int, stirred: int) -> int:
    """List the boardings at which the stirred slots catch an earlier vehicle. Return how many there are."""
    ready, missed, slots = search.labels.ready[layer], search.labels.missed[layer], search.lists[STIRRED]
    boardings, caught = search.lists[SCRATCH], int64(0)
    for at in range(index(stirred)):
        stay_rolled()
        slot = index(slots[at])
        time = _settle(search, ready, slot)
        first, end = int64(graph.first_boarding[slot]), int64(graph.first_boarding[slot + index(1)])
        while True:
            found = bits(exceeds(load_at(missed, first, zeros(WIDTH)), time - 1)) & ~(-1 << min(end - first, WIDTH))
            caught = _list_bits(boardings, caught, first, found & 255)
            caught = _list_bits(boardings, caught, first + BLOCK, found >> BLOCK)
            first += WIDTH
            if first >= end:
                break
    return caught


@inner
def find_vehicles(graph: Graph, search: Search, layer: int, caught: int) -> None:
    """Give each listed boarding its earliest vehicle.

    Mostly that is the one that was missed. The others jump to a guess, and then step back side by side.
    """
    ready, aboard, lists = search.labels.ready[layer], search.labels.aboard[layer], search.lists
    boardings, vehicles, rows, far = lists[SCRATCH], lists[SCRATCH + 1], lists[SCRATCH + 2], int64(0)
    for at in range(index(caught)):
        stay_rolled()
        prefetch(graph.boardings, boardings[at + index(_AHEAD)])
        prefetch(graph.guesses.scale, boardings[at])
        row = graph.boardings[index(boardings[at])]
        vehicles[at], rows[index(far)] = aboard[row["call"]] - 1, at
        far += _catches_one_before(graph, ready, row, int64(vehicles[at]))
    for at in range(index(far)):
        stay_rolled()
        listed = index(rows[at])
        row, scale = graph.boardings[index(boardings[listed])], graph.guesses.scale[index(boardings[listed])]
        period = max((int64(ready[row["slot"]]) >> 1) - scale["zero"], 0) * int64(scale["rate"]) >> 32
        guess = graph.guesses.vehicle[index(min(row["first_vehicle"] + period, int64(row["end_vehicle"]) - 1))]
        vehicles[listed] = min(vehicles[listed] - 1, guess)
        prefetch(graph.vehicles, guess - 1)
    while far:
        count, far = far, int64(0)
        for at in range(index(count)):
            stay_rolled()
            listed = rows[index(far)] = rows[at]
            row, vehicle = graph.boardings[index(boardings[index(listed)])], int64(vehicles[index(listed)])
            further = _catches_one_before(graph, ready, row, vehicle)
            vehicles[index(listed)], far = vehicle - further, far + further


@inner
def _catches_one_before(graph: Graph, ready: Times, boarding: Array, vehicle: int) -> bool:
    exists = vehicle > boarding["first_vehicle"]
    return exists & (2 * leaves(graph, vehicle - exists, boarding["call"]) >= ready[boarding["slot"]])


@inner
def _ride(graph: Graph, search: Search, layer: int, caught: int, last: int, waiting: int) -> int:
    """Ride the listed boardings' vehicles until a call has as early a one. Return the number of waiting slots."""
    aboard, missed, alighted = search.labels.aboard[layer], search.labels.missed[layer], search.labels.alighted[layer]
    lists, like, at, ends = search.lists, zeros(WIDTH), 0, int64(0)
    exits, labels, boardings, departures = (
        lists[SCRATCH + 2],
        lists[SCRATCH + 3],
        lists[SCRATCH + 4],
        lists[SCRATCH + 5],
    )
    while at < caught:
        calls = 0
        while at < caught and calls < BATCH:
            row, vehicle = graph.boardings[index(lists[SCRATCH, index(at)])], int64(lists[SCRATCH + 1, index(at)])
            call, is_first, at = int64(row["call"]), vehicle == row["first_vehicle"], at + 1
            own, before = graph.vehicles[index(vehicle)], graph.vehicles[index(vehicle - 1 + is_first)]
            while True:
                known = load_at(aboard, call, like)
                later = bits(exceeds(known, vehicle))
                count = ones(later & ~(later + 1))
                store_at(aboard, call, where(exceeds(count, ramp(like)), vehicle, known))
                offsets = load_at(graph.arrival, own["pace"] + call + 1, like)
                store_at(exits, calls, load_at(graph.exit, call, like))
                store_at(labels, calls, plus(plus(offsets, offsets), 2 * own["start"] + 1))
                store_at(boardings, calls, load_at(graph.boarding, call, like))
                start = pick(is_first, -FAR, before["start"])
                store_at(departures, calls, plus(load_at(graph.departure, before["pace"] + call, like), start))
                calls, call = calls + count, call + count
                if count < WIDTH:
                    break
        for call in range(index(calls)):
            stay_rolled()
            missed[index(boardings[call])] = departures[call]
            waiting = improve(alighted, exits[call], int64(labels[call]), lists[WAITING], waiting)
    for at in range(caught if len(graph.continuations.first) else 0):
        end = graph.boardings[lists[SCRATCH, at]]["end_vehicle"]
        ends = list_ends(graph, search, layer, int64(lists[SCRATCH + 1, at]), end, ends)
    return stay_aboard(graph, search, layer, ends, last, waiting) if ends else waiting


@inner
def _choose(search: Search, layer: int, waiting: int, horizon: int, last: int) -> tuple[int, int]:
    """List the slots up to the horizon as due, and drop those after `last`. Return both sizes."""
    alighted, slots, chosen = search.labels.alighted[layer], search.lists[WAITING], search.lists[SCRATCH]
    left, due = int64(0), int64(0)
    for at in range(index(waiting)):
        stay_rolled()
        slot = slots[index(left)] = chosen[index(due)] = slots[at]
        time = int64(alighted[index(slot)]) >> 1
        soonest = time + search.aim.ahead[index(slot)]
        waits = (soonest > horizon) & (soonest <= last)
        alighted[index(slot)] = 2 * time + waits
        left, due = left + waits, due + (soonest <= horizon)
    return left, due


@inner
def _change(graph: Graph, search: Search, layer: int, next_layer: int, due: int, start: int) -> int:
    """Make every change from the due slots. Return how many slots are stirred: ready sooner than before."""
    alighted, ready, changes, lists = (
        search.labels.alighted[layer],
        search.labels.ready[next_layer],
        graph.changes,
        search.lists,
    )
    slots, rows, labels, like, at, stirred = (
        lists[SCRATCH],
        lists[SCRATCH + 1],
        lists[SCRATCH + 2],
        zeros(BLOCK),
        0,
        int64(0),
    )
    while at < due:
        size = 0
        while at < due and size < BATCH:
            slot, at = index(slots[index(at)]), at + 1
            time = int64(alighted[slot]) >> 1
            search.off_vehicle[slot] = min(search.off_vehicle[slot], time)
            search.fastest[slot] = min(search.fastest[slot], (time - start) << 32 | start + 1)
            row, end = int64(changes.first[slot]), int64(changes.first[slot + index(1)])
            prefetch(changes.doubled, row * BLOCK)
            while True:
                store_at(rows, size, plus(ramp(like), row))
                store_at(labels, size, plus(like, 2 * time + 1))
                size, row = size + min(end - row, BLOCK), row + BLOCK
                if row >= end:
                    break
        for listed in range(index(size)):
            stay_rolled()
            block = int64(changes.block[index(rows[listed])])
            known = load_at(ready, block, like)
            best = least_unsigned(known, plus(load_at(changes.doubled, rows[listed] * BLOCK, like), labels[listed]))
            store_at(ready, block, best)
            stirred = _list_bits(lists[STIRRED], stirred, block, odd_difference(known, best))
    if graph.min_change or layer + 1 < search.depth[0]:
        _pass_on(graph, search, layer, due)
    return stirred


@inner
def _pass_on(graph: Graph, search: Search, layer: int, due: int) -> None:
    """Give the due slots' times to the deeper layers, and take the last walks that are shorter than any change."""
    alighted, walks, on_foot = search.labels.alighted, graph.walks, search.on_foot
    for slot in search.lists[SCRATCH, :due]:
        label = alighted[layer, slot]
        for deeper in range(layer + 1, search.depth[0]):
            alighted[deeper, slot] = min(alighted[deeper, slot], label)
        for step in range(walks.first[slot], walks.first[slot + 1]):
            if walks.seconds[step] >= graph.min_change:
                break
            on_foot[walks.slot[step]] = min(on_foot[walks.slot[step]], (label >> 1) + walks.seconds[step])
