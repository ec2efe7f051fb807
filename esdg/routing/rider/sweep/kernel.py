"""The sweep: one pass over the rider's ESDG in time order, for many sources at once, each in a vector lane.

A lane holds the latest start from its source that gets to a node, or 0 for none. A node takes what has gathered in its
cell, and hands it on along its edges, which is a maximum. If no lane beats what an earlier vehicle had at its call,
the node stops there, so the sweep skips nearly all that lies before or behind the riders. Nodes that take no time can
feed each other in any order, so those of one second are repeated until none improves. To count rides, cells and calls
have a layer for each number of them, and a change leads into the next. O(nodes + edges) for each layer that is in use.

For fastest durations, starts are measured from a time that moves along with the sweep. One that falls out of a 16-bit
lane is kept as 1, for long ago. For a window, a start is the number of the last departure that is in time for it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.esdg import RiderEsdg
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.lanes import (
    FAR,
    Vector,
    any_lane,
    divided,
    exceeds,
    exceeds_unsigned,
    least,
    least_unsigned,
    load,
    minus,
    most,
    most_unsigned,
    plus,
    plus_capped,
    prefetch_row,
    resized,
    store,
    top_of,
    where,
    zeros,
    zeros_of,
)
from esdg.support.machine import stay_rolled

LANES = 64
MOST_RIDES = 31
_LEAP = 4096
"""How many seconds the starts are moved by at a time."""
EXACT = 2**16 - _LEAP - 2
"""In 16 bits, only shorter durations are exact."""
_AHEAD = 6
"""How many nodes ahead to start loading rows."""
_YES: Any = np.True_
_NO: Any = np.False_
"""Unlike Python's, these have one type in numba, which would otherwise work through the loop anew for each case."""


class Course(NamedTuple):
    """What one sweep is to do."""

    begin: int
    end: int
    """The range of nodes to go through."""
    window: tuple[int, int]
    step: int
    """The seconds between the window's departures. 0 asks for fastest durations."""
    max_rides: int
    """The limit on rides, or 0 if they are not counted."""
    longest: int


class Room(NamedTuple):
    """A sweep's state. Rows have a lane for each source, of 16 bits unless said."""

    gathered: Array
    """A row for each cell and layer."""
    best: Array
    """A row for each call and layer: the starts that its vehicles have had so far."""
    filled: Indexes
    """Per cell: a bit for each layer that holds anything."""
    boardable: Array
    """Per call: whether a first ride may still start there."""
    is_near: Array
    """Per stop: whether it has a lead in any lane."""
    leads: Times
    """A row of 32-bit lanes for each stop: the seconds on foot from the source, or FAR."""
    durations: Array
    """For fastest trips, a row for each stop: the least until one alights there, or the lane's top."""
    arrivals: Indexes
    """For one departure, a row of 32-bit lanes for each stop: the seconds until one first alights there."""
    log: Times
    """For a window, a row for each node at which a lane improved: its stop, and its arrival from the start."""
    logged: Array
    """The starts at each row of the log."""


class _Case(NamedTuple):
    """What is constant in one copy of the loop, which the compiler then cuts down to what that case needs."""

    counts: bool
    """Whether rides are counted."""
    skips: bool
    """Whether to skip the nodes that are empty or improve nothing. Over a whole day few are, and it does not pay."""
    is_timed: bool
    """Whether the course has a step."""
    depth: int
    """How many layers a cell or a call has."""


@kernel
def sweep(esdg: RiderEsdg, course: Course, room: Room, sources: Places, halt: Array) -> int:
    """Sweep up to LANES sources. Return how many arrivals were logged, or -1 if those did not fit.

    The sources come `with_walks`.
    """
    if len(sources.first) == 1:
        return 0
    last_boarding, is_timed = _set_out(esdg, course, room, sources), course.step > 0
    if course.max_rides:
        return _sweep(esdg, course, room, last_boarding, halt, _Case(_YES, _YES, is_timed, course.max_rides))
    if is_timed:
        return _sweep(esdg, course, room, last_boarding, halt, _Case(_NO, _YES, _YES, int64(1)))
    return _sweep(esdg, course, room, last_boarding, halt, _Case(_NO, _NO, _NO, int64(1)))


@inner_call
def _set_out(esdg: RiderEsdg, course: Course, room: Room, sources: Places) -> int:
    """Clear the room, and fill in the leads. Return the time by which everyone is at their first stop."""
    longest_lead = int64(0)
    for rows in (room.gathered, room.best):
        _fill(rows, 0)
    _fill(room.filled, 0)
    _fill(room.durations, -1)
    _fill(room.arrivals, -1)
    _fill(room.leads, FAR)
    _fill(room.is_near, 0)
    for lane in range(len(sources.first) - 1):
        for at in range(sources.first[lane], sources.first[lane + 1]):
            stop, lead = sources.stop[at], max(int64(sources.lead[at]), 0)
            room.leads[stop, lane], room.is_near[stop] = min(room.leads[stop, lane], lead), 1
            longest_lead = max(longest_lead, lead)
    for call in range(index(len(esdg.calls))):
        room.boardable[call] = room.is_near[esdg.calls[call]["entry"]]
    return course.window[1] + longest_lead


@inner
def _fill(values: Array, value: int) -> None:
    """Unlike an array's own `fill`, this is quick in two dimensions too."""
    for at in range(index(values.size)):
        values.flat[at] = value


@inner
def _sweep(esdg: RiderEsdg, course: Course, room: Room, last_boarding: int, halt: Array, case: _Case) -> int:
    at, logged, again, zero = course.begin, int64(0), False, course.window[0] - 2
    none, per_second = zeros_of(room.best, LANES), 1 / max(course.step, 1)
    while at < course.end and logged >= 0 and not halt[0]:
        node, at = esdg.nodes[index(at)], at + 1
        call, time, arrival = int64(node["call"]), int64(node["departure"]), int64(node["arrival"])
        layers = int64(room.filled[node["cell"]] | room.boardable[index(call)]) if case.skips else 1
        if layers:
            ends, boarding = esdg.calls[index(call)], none
            if time - zero > top_of(none) and not case.is_timed:
                zero += _move_starts(room, time - zero - top_of(none) + _LEAP, none)
            _look_ahead(esdg, room, esdg.nodes[index(min(at + _AHEAD, course.end))], none, case)
            if room.boardable[index(call)]:
                times = minus(time, load(room.leads, ends["entry"], zeros(LANES)))
                boarding = resized(_starts(course, times, zero, case), none)
                if case.skips:
                    room.boardable[index(call)] &= (time < last_boarding) | (ends["continues"] != 0)
            too_early = time - course.longest - (course.window[0] if case.is_timed else zero + 1)
            known = plus(none, max(int64(too_early * per_second) if case.is_timed else too_early, 0))
            improved, starts = _hand_on(esdg, course, room, at - 1, layers if case.counts else 1, boarding, known, case)
            if improved:
                again |= arrival == time
                if case.is_timed:
                    logged = _note_arrival(room, ends["exit"], arrival - course.window[0], starts, logged)
                else:
                    _note_durations(room, ends["exit"], arrival - time, time - zero, starts)
        if again and esdg.nodes[index(at)]["arrival"] != time:
            while at > course.begin and esdg.nodes[index(at - 1)]["departure"] == time:
                at -= 1
            again = False
    return logged


@inner
def _look_ahead(esdg: RiderEsdg, room: Room, node: Array, like: Vector, case: _Case) -> None:
    layers, layer = (int64(room.filled[node["cell"]]) | 1) if case.counts else 1, int64(0)
    while layers >> layer:
        if case.skips:
            prefetch_row(room.best, node["call"] * case.depth + layer, like)
        prefetch_row(room.gathered, node["cell"] * case.depth + layer, like)
        layer += 1
    if not case.is_timed:
        prefetch_row(room.durations, esdg.calls[node["call"]]["exit"], like)


@inner
def _starts(course: Course, times: Vector, zero: int, case: _Case) -> Vector:
    """Return what the lanes hold for those who leave their source at these times, or 0 if they may not."""
    earliest, latest = course.window
    if case.is_timed:
        starts = plus(divided(minus(least(times, latest), earliest), course.step), 1)
    else:
        starts = where(exceeds(times, latest), 0, most(minus(times, zero), 1))
    return where(exceeds(earliest, times), 0, starts)


@inner
def _hand_on(
    esdg: RiderEsdg, course: Course, room: Room, at: int, layers: int, boarding: Vector, known: Vector, case: _Case
) -> tuple[bool, Vector]:
    """Empty a node's cell into its edges. Return whether any lane improved, and the starts of the layers that did.

    `boarding` are the starts of those who walk to it, and starts up to `known` have already taken too long.
    """
    node, end = esdg.nodes[index(at)], esdg.nodes[index(at + 1)]["first_edge"]
    cell, call, first = int64(node["cell"]), int64(node["call"]), node["first_edge"]
    none = zeros_of(room.best, LANES)
    fresh, improved, layer = none, False, int64(0)
    compares = case.skips or node["departure"] == node["arrival"]
    if case.skips:
        room.filled[index(cell)] = 0
    while layers >> layer:
        if compares:
            known = most_unsigned(known, load(room.best, call * case.depth + layer, known))
        if layers >> layer & 1:
            starts = most_unsigned(load(room.gathered, cell * case.depth + layer, known), boarding)
            store(room.gathered, cell * case.depth + layer, none)
            improves = any_lane(exceeds_unsigned(starts, known))
            if improves:
                known, fresh, improved = most_unsigned(known, starts), most_unsigned(fresh, starts), True
                if compares:
                    store(room.best, call * case.depth + layer, known)
            if improves and not (case.counts and layer + 1 == course.max_rides):
                for edge in range(first, end):
                    stay_rolled()
                    _gather(room, esdg.edges[edge] >> 1, layer + (esdg.edges[edge] & 1) * case.counts, starts, case)
            elif improves or esdg.calls[index(call)]["continues"]:
                for edge in range(first, end):
                    if esdg.edges[edge] & 1:
                        break
                    _gather(room, esdg.edges[edge] >> 1, layer, starts, case)
        layer += 1
    return improved, fresh


@inner
def _gather(room: Room, cell: int, layer: int, starts: Vector, case: _Case) -> None:
    row = cell * case.depth + layer
    store(room.gathered, row, most_unsigned(load(room.gathered, row, starts), starts))
    if case.skips:
        room.filled[index(cell)] = (room.filled[index(cell)] | 1 << layer) if case.counts else 1


@inner
def _note_durations(room: Room, stop: int, hop: int, now: int, starts: Vector) -> None:
    """`now` is when a hop of so many seconds begins, measured like the starts."""
    seconds = where(exceeds_unsigned(starts, 0), least_unsigned(plus_capped(minus(now, starts), hop), -2), -1)
    store(room.durations, stop, least_unsigned(load(room.durations, stop, starts), seconds))


@inner
def _note_arrival(room: Room, stop: int, arrival: int, starts: Vector, logged: int) -> int:
    """Write to the arrivals or to the log, whichever the room has. Return the log's size, or -1 if it is full."""
    if len(room.arrivals):
        seconds = where(exceeds(resized(starts, zeros(LANES)), 0), arrival, -1)
        store(room.arrivals, stop, least_unsigned(load(room.arrivals, stop, seconds), seconds))
        return logged
    if logged == len(room.log):
        return int64(-1)
    store(room.logged, logged, starts)
    room.log[index(logged), 0], room.log[index(logged), 1] = stop, arrival
    return logged + 1


@inner_call
def _move_starts(room: Room, seconds: int, none: Vector) -> int:
    """Measure every start from a time that is so many seconds later, and return those."""
    by = min(seconds, top_of(none) - 1)
    for rows in (room.gathered, room.best):
        for row in range(len(rows)):
            starts = load(rows, row, none)
            store(rows, row, least_unsigned(starts, minus(most_unsigned(starts, by + 1), by)))
    return seconds
