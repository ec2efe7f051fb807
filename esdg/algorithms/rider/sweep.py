"""Journeys from many sources: one pass through the day, a source to a vector lane.

Each vehicle, and each stop, holds the latest start that has got there so far. Boarding is then a
maximum, and alighting gives a duration. Only if some lane improves a stop does a walker leave it, who
takes those starts to each change in turn, as its time comes. Vehicles and walkers wait on a wheel,
which has a list for each second, so nothing has to be sorted. O(seconds + connections x changes per stop).

Lanes have 16 bits, and hold starts relative to a time that moves along with the sweep. A start that
falls out of their range, after 17 hours, is kept only as "long ago". A source that needs one for an
answer is reported, and left to the search.

For a window of departures, a lane holds in its place the number of the latest departure that is in time for that start.
Alighting then writes to a log, wherever that number rises.

It is a profile scan forwards in time. Compare Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea
Wagner, "Connection Scan Algorithm", ACM Journal of Experimental Algorithmics 23, 2018.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import MOST_SOURCES, Places
from esdg.algorithms.rider.graph import Graph, Steps, arrives, leaves
from esdg.algorithms.rider.patterns import Patterns
from esdg.algorithms.rider.setting_out import find_leads
from esdg.support.arrays import owners
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import (
    FAR,
    PER_LINE,
    Vector,
    any_lane,
    divided,
    exceeds,
    least,
    least_unsigned,
    load,
    minus,
    most,
    new_rows,
    plus,
    shorten,
    store,
    where,
    zeros,
)
from esdg.support.machine import prefetch
from esdg.timetable.connections import NONE, UNREACHED, Array, Indexes, Times

WIDTH = MOST_SOURCES
_PAIRS = WIDTH // 2
NOBODY, _LONG_AGO = -(2**15), 1 - 2**15
_SHIFT = 4096
"""The lanes move on by this many seconds at a time. The present lies among their top values."""
EXACT = 2**16 - _SHIFT - 1
"""Shorter durations are exact."""
_MOST_WALKERS = 1 << 18
_MOST_ENTRIES = 1 << 20
_UNWANTED = -2
_MOST_BYTES = 200_000_000
_SECOND = np.dtype([("arriving", "u4"), ("walking", "u4"), ("leaving", "u4"), ("instant", "u4")], align=True)
"""The heads of a second's lists. The last is of the vehicles that leave on a hop that takes no time."""
_VEHICLE = np.dtype([("next", "u4"), ("call", "u4")], align=True)
_WALKER = np.dtype([("next", "u4"), ("step", "u4"), ("end", "u4"), ("alighted", "i4")], align=True)
_ENTRY = np.dtype([("time", "i4"), ("before", "i4")], align=True)


class Plan(NamedTuple):
    """What a sweep needs beside the graph."""

    changes: Steps
    first_call: Indexes
    """Per vehicle."""
    window: tuple[int, int]
    last: int
    """The sweep goes from the window's start to this time."""
    step: int
    """Between the departures of the window, whose last is its end. 0 asks for fastest durations."""


class Log(NamedTuple):
    starts: Array
    """A row for each entry, with NOBODY in the lanes that did not improve."""
    entries: Array
    """When one alights, and the slot's entry before."""
    newest: Times
    """Per slot: an entry, -1 for none, or _UNWANTED."""
    size: Array


class Work(NamedTuple):
    wheel: Array
    vehicles: Array
    walkers: Array
    spare: Array
    """The head of the list of free walkers, and how many have been used at all."""
    aboard: Array
    """This and the next three have a row of starts for each vehicle, walker or slot."""
    carried: Array
    alighted: Array
    ready: Array
    duration: Array
    """Per slot, unsigned."""
    lead: Times
    """Per slot, in full lanes."""
    is_near: Array
    """Per slot: whether it has a lead in any lane."""
    log: Log


def plan_sweep(patterns: Patterns, changes: Steps, window: tuple[int, int], longest: int, step: int) -> Plan | None:
    """Return None if a sweep would need too much memory."""
    pattern = owners(patterns.first_vehicle)
    last = int(patterns.arrives(np.arange(len(pattern)), patterns.first_call[1:][pattern] - 1).max())
    last = max(window[0], min(last, window[1] + longest))
    if _SECOND.itemsize * (last - window[0]) + 2 * WIDTH * len(pattern) > _MOST_BYTES:
        return None
    return Plan(changes, patterns.first_call[pattern], window, last, step)


@compiled
def new_work(graph: Graph, plan: Plan, logged: Indexes) -> Work:
    """`logged` are the slots at which to write to the log."""
    slots, vehicles, pairs = len(graph.first_boarding) - 1, len(graph.vehicles), zeros(_PAIRS)
    entries, newest = _MOST_ENTRIES if len(logged) else 0, np.full(slots, _UNWANTED, np.int32)
    for slot in logged:
        newest[slot] = -1
    return Work(
        np.empty(plan.last - plan.window[0] + 2, _SECOND),
        np.empty(vehicles, _VEHICLE),
        np.empty(_MOST_WALKERS, _WALKER),
        np.empty(2, np.int64),
        new_rows(vehicles, pairs).view(np.int16),
        new_rows(_MOST_WALKERS, pairs).view(np.int16),
        new_rows(slots, pairs).view(np.int16),
        new_rows(slots, pairs).view(np.int16),
        new_rows(slots, pairs).view(np.int16),
        new_rows(slots, zeros(WIDTH)),
        np.empty(slots, np.bool_),
        Log(new_rows(entries, pairs).view(np.int16), np.empty(entries, _ENTRY), newest, np.zeros(1, np.int64)),
    )


@compiled
def sweep(graph: Graph, plan: Plan, work: Work, sources: Places, halt: Array) -> bool:
    """Fill in the durations or the log. Return False if that ran out of room."""
    leads = np.empty(len(work.is_near), np.int32)
    _clear(graph, plan, work)
    for lane in range(len(sources.first) - 1):
        find_leads(graph, sources, lane, leads)
        for slot in range(index(len(leads))):
            if leads[slot] != UNREACHED:
                work.lead[int64(slot) * WIDTH + lane], work.is_near[slot] = leads[slot], True
    _pass(graph, plan, work, halt)
    return work.spare[1] < _MOST_WALKERS and work.log.size[0] < max(len(work.log.entries), 1)


@inner
def _short() -> Vector:
    return shorten(zeros(WIDTH))


@inner
def _present(plan: Plan, time: int) -> int:
    """Return the value that stands for the present time in the lanes."""
    return 2**15 - _SHIFT + ((time - plan.window[0]) & (_SHIFT - 1))


@inner
def _shift(rows: Array, count: int) -> None:
    for row in range(count):
        starts = load(rows, row, _short())
        store(rows, row, where(exceeds(starts, _LONG_AGO + _SHIFT), minus(starts, _SHIFT), least(starts, _LONG_AGO)))


@inner_call
def _clear(graph: Graph, plan: Plan, work: Work) -> None:
    for second in work.wheel:
        second["arriving"] = second["walking"] = second["leaving"] = second["instant"] = NONE
    for rows in (work.aboard, work.alighted, work.ready):
        rows.fill(NOBODY)
    work.duration.fill(-1)
    work.lead.fill(FAR)
    work.is_near.fill(False)
    work.spare[0], work.spare[1], work.log.size[0] = NONE, 0, 0
    for slot in range(len(work.log.newest)):
        work.log.newest[slot] = min(work.log.newest[slot], -1)
    for vehicle in range(len(graph.vehicles)):
        call = int64(plan.first_call[vehicle])
        while graph.end_vehicle[call] and leaves(graph, vehicle, call) < plan.window[0]:
            call += 1
        if graph.end_vehicle[call]:
            _await_departure(graph, plan, work, vehicle, call)


@inner
def _second(plan: Plan, work: Work, time: int) -> Array:
    """All times after the last share one second, which never comes."""
    return work.wheel[index(min(time, plan.last + 1) - plan.window[0])]


@inner_call
def _pass(graph: Graph, plan: Plan, work: Work, halt: Array) -> None:
    for time in range(plan.window[0], plan.last + 1):
        if halt[0]:
            return
        if not plan.step and _present(plan, time) == _present(plan, plan.window[0]):
            _shift(work.aboard, len(work.vehicles))
            _shift(work.carried, work.spare[1])
            _shift(work.alighted, len(work.is_near))
            _shift(work.ready, len(work.is_near))
        second = _second(plan, work, time)
        _look_ahead(graph, plan, work, time + 1)
        vehicle = int64(second["arriving"])
        while vehicle != NONE:
            call, following = int64(work.vehicles[index(vehicle)]["call"]), work.vehicles[index(vehicle)]["next"]
            _arrive(graph, plan, work, (vehicle, call, time), load(work.aboard, vehicle, _short()))
            if graph.end_vehicle[index(call)]:
                _await_departure(graph, plan, work, vehicle, call)
            vehicle = int64(following)
        _walk(graph, plan, work, time)
        if second["instant"] != NONE:
            _take_instant_hops(graph, plan, work, time)
        vehicle = int64(second["leaving"])
        while vehicle != NONE:
            state = work.vehicles[index(vehicle)]
            call, following = int64(state["call"]), state["next"]
            store(work.aboard, vehicle, _board(graph, plan, work, call, time, load(work.aboard, vehicle, _short())))
            arrival = _second(plan, work, arrives(graph, vehicle, call + 1))
            state["call"], state["next"], arrival["arriving"] = call + 1, arrival["arriving"], vehicle
            vehicle = int64(following)


@inner
def _look_ahead(graph: Graph, plan: Plan, work: Work, time: int) -> None:
    """Start loading the rows that the vehicles which arrive at a time will need."""
    vehicle = int64(_second(plan, work, time)["arriving"] if time <= plan.last else NONE)
    while vehicle != NONE:
        state = work.vehicles[index(vehicle)]
        slot = int64(graph.exit[index(int64(state["call"]) - 1)])
        for lane in range(0, WIDTH, 2 * PER_LINE):
            prefetch(work.aboard, vehicle * WIDTH + lane)
            prefetch(work.alighted, slot * WIDTH + lane)
            if not plan.step:
                prefetch(work.duration, slot * WIDTH + lane)
            prefetch(work.ready, slot * WIDTH + lane)
        prefetch(plan.changes.seconds, plan.changes.first[index(slot)])
        prefetch(plan.changes.slot, plan.changes.first[index(slot)])
        vehicle = int64(state["next"])


@inner
def _await_departure(graph: Graph, plan: Plan, work: Work, vehicle: int, call: int) -> None:
    state, time = work.vehicles[index(vehicle)], leaves(graph, vehicle, call)
    second, state["call"] = _second(plan, work, time), call
    if arrives(graph, vehicle, call + 1) == time:
        state["next"], second["instant"] = second["instant"], vehicle
    else:
        state["next"], second["leaving"] = second["leaving"], vehicle


@inner
def _board(graph: Graph, plan: Plan, work: Work, call: int, time: int, starts: Vector) -> Vector:
    if graph.boarding[index(call)] == len(graph.boardings):
        return starts
    slot = graph.boardings[graph.boarding[index(call)]]["slot"]
    if work.is_near[slot]:
        start = minus(time, load(work.lead, slot, zeros(WIDTH)))
        outside = exceeds(plan.window[0], start)
        if plan.step:
            value = divided(minus(least(start, plan.window[1]), plan.window[0]), plan.step)
        else:
            value = most(plus(start, _present(plan, time) - time), _LONG_AGO)
            outside = least(outside, exceeds(start, plan.window[1]))
        starts = most(starts, shorten(where(outside, NOBODY, value)))
    return most(starts, load(work.ready, slot, starts))


@inner
def _arrive(graph: Graph, plan: Plan, work: Work, event: tuple[int, int, int], starts: Vector) -> bool:
    """Let a vehicle's riders alight at a call, or stay for its continuations. Return whether anything improved."""
    (vehicle, call, time), onward, changes, improved = event, graph.continuations, plan.changes, False
    if len(onward.first) and not graph.end_vehicle[index(call)]:
        for link in range(onward.first[vehicle], onward.first[vehicle + 1]):
            improved |= _raise(work.aboard, onward.vehicle[link], starts)
    slot = graph.exit[index(call - 1)]
    if slot == len(work.is_near):
        return improved
    known = load(work.alighted, slot, starts)
    if not _raise(work.alighted, slot, starts):
        return improved
    if plan.step:
        _log(work.log, slot, time, where(exceeds(starts, known), starts, NOBODY))
    else:
        seconds = minus(_present(plan, time), starts)
        store(work.duration, slot, least_unsigned(load(work.duration, slot, starts), seconds))
    step, end = int64(changes.first[slot]), int64(changes.first[index(slot + 1)])
    while step < end and not changes.seconds[index(step)]:
        improved |= _raise(work.ready, changes.slot[index(step)], starts)
        step += 1
    if step < end:
        number = work.spare[0]
        if number == NONE:
            number = work.spare[1]
            if number == _MOST_WALKERS:
                return improved
            work.spare[1] += 1
        else:
            work.spare[0] = work.walkers[index(number)]["next"]
        walker, second = work.walkers[index(number)], _second(plan, work, time + changes.seconds[index(step)])
        walker["step"], walker["end"], walker["alighted"] = step, end, time
        walker["next"], second["walking"] = second["walking"], number
        store(work.carried, number, starts)
    return improved


@inner
def _log(log: Log, slot: int, time: int, starts: Vector) -> None:
    number = log.size[0]
    if log.newest[slot] != _UNWANTED and number < len(log.entries):
        entry = log.entries[index(number)]
        entry["time"], entry["before"], log.newest[slot], log.size[0] = time, log.newest[slot], number, number + 1
        store(log.starts, number, starts)


@inner
def _raise(rows: Array, row: int, starts: Vector) -> bool:
    known = load(rows, row, starts)
    store(rows, row, most(known, starts))
    return any_lane(exceeds(starts, known))


@inner
def _walk(graph: Graph, plan: Plan, work: Work, time: int) -> None:
    """Bring each walker that is due to a slot, and send it on to the next."""
    changes, now = plan.changes, _second(plan, work, time)
    while now["walking"] != NONE:
        number, now["walking"] = int64(now["walking"]), NONE
        while number != NONE:
            walker = work.walkers[index(number)]
            step, following = int64(walker["step"]), walker["next"]
            _raise(work.ready, changes.slot[index(step)], load(work.carried, number, _short()))
            if step + 1 < walker["end"]:
                second = _second(plan, work, int64(walker["alighted"]) + changes.seconds[index(step + 1)])
                walker["step"], walker["next"], second["walking"] = step + 1, second["walking"], number
            else:
                walker["next"], work.spare[0] = work.spare[0], number
            number = int64(following)


@inner_call
def _take_instant_hops(graph: Graph, plan: Plan, work: Work, time: int) -> None:
    """Such hops can feed each other in any order, so they are repeated until nothing improves, and then kept."""
    improved, keep = True, False
    while not keep:
        improved, keep = False, not improved
        vehicle = int64(_second(plan, work, time)["instant"])
        while vehicle != NONE:
            call, following = int64(work.vehicles[vehicle]["call"]), work.vehicles[vehicle]["next"]
            starts = load(work.aboard, vehicle, _short())
            while graph.end_vehicle[call] and arrives(graph, vehicle, call + 1) == time:
                starts, call = _board(graph, plan, work, call, time, starts), call + 1
                improved |= _arrive(graph, plan, work, (vehicle, call, time), starts)
            if keep and graph.end_vehicle[call]:
                store(work.aboard, vehicle, starts)
                _await_departure(graph, plan, work, vehicle, call)
            vehicle = int64(following)
