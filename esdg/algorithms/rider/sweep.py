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

from numba import int64

from esdg.algorithms.query import Places
from esdg.algorithms.rider.esdg import RiderEsdg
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
from esdg.timetable.connections import Array, Indexes, Times

LANES = 64
MOST_RIDES = 31
_LEAP = 4096
"""How many seconds the starts are moved by at a time."""
EXACT = 2**16 - _LEAP - 2
"""In 16 bits, only shorter durations are exact."""
_AHEAD = 6
"""How many nodes ahead to start loading rows."""


class Course(NamedTuple):
    """What one sweep is to do."""

    begin: int
    end: int
    """The range of nodes."""
    window: tuple[int, int]
    step: int
    """Between the window's departures. 0 asks for fastest durations."""
    max_rides: int
    """0 if they are not counted."""
    longest: int


class Room(NamedTuple):
    """A sweep's state. Rows have a lane for each source."""

    gathered: Array
    """A row for each layer and cell."""
    best: Array
    """A row for each layer and call: the starts that its vehicles have had so far."""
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
    """For one departure, likewise in 32 bits: the seconds from then."""
    log: Times
    """For several, a row for each node at which a lane improved: its stop, and its arrival from the window's start."""
    logged: Array
    """The starts of each of those."""


@kernel
def sweep_many(esdg: RiderEsdg, course: Course, room: Room, sources: Places, halt: Array) -> int:
    """Sweep up to LANES sources in 16 bits. Return how many arrivals were logged, or -1 if those did not fit.

    The sources come `with_walks`.
    """
    none, wide, last_boarding = zeros_of(room.best, LANES), zeros(LANES), _set_out(esdg, course, room, sources)
    if course.max_rides:  # each branch is compiled for its own case
        return _sweep(esdg, course, room, last_boarding, halt, True, (none, wide))
    return _sweep(esdg, course, room, last_boarding, halt, False, (none, wide))


@kernel
def sweep_one(esdg: RiderEsdg, course: Course, room: Room, sources: Places, halt: Array) -> int:
    """Sweep one source for its fastest durations, in 32 bits, which hold any start."""
    last_boarding = _set_out(esdg, course, room, sources)
    if course.max_rides:
        return _sweep(esdg, course, room, last_boarding, halt, True, (zeros(1), zeros(1)))
    return _sweep(esdg, course, room, last_boarding, halt, False, (zeros(1), zeros(1)))


@inner_call
def _set_out(esdg: RiderEsdg, course: Course, room: Room, sources: Places) -> int:
    """Clear the room, and fill in the leads. Return the time by which everyone is at their first stop."""
    longest_lead = int64(0)
    if len(sources.first) == 1:
        return -1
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
def _sweep(
    esdg: RiderEsdg, course: Course, room: Room, last_boarding: int, halt: Array, counting: bool, likes: Any
) -> int:
    """`likes` are two vectors of zeros with a lane for each source: one as long as the starts, and one of 32 bits."""
    nodes, at, logged, zero, again = esdg.nodes, course.begin, int64(0), course.window[0] - 2, False
    (none, wide), per_second = likes, 1 / max(course.step, 1)
    is_short = top_of(none) < 2**16
    is_timed = is_short and course.step > 0
    while at < course.end and last_boarding >= 0:
        node, at = nodes[index(at)], at + 1
        layers, time = int64(room.filled[node["cell"]] | room.boardable[node["call"]]), int64(node["departure"])
        if layers:
            if halt[0]:
                return logged
            if is_short:
                if time - zero > top_of(none) and not is_timed:
                    zero += _move_starts(room, time - zero - top_of(none) + _LEAP, none)
                _look_ahead(esdg, room, nodes[index(min(at + _AHEAD, course.end))], counting, none)
            boarding, late = none, time - course.longest
            if room.boardable[node["call"]]:
                call = esdg.calls[node["call"]]
                room.boardable[node["call"]] = (time < last_boarding) | (call["continues"] != 0)
                boarding = resized(_starts(course, minus(time, load(room.leads, call["entry"], wide)), zero), none)
            too_early = int64((late - course.window[0]) * per_second) if is_timed else late - zero - 1
            known = plus(none, min(max(too_early, 0), top_of(none)))
            improved, starts = _hand_on(
                esdg, course, room, at - 1, layers if counting else 1, counting, boarding, known
            )
            if improved:
                stop, again = esdg.calls[node["call"]]["exit"], again | (node["arrival"] == time)
                since = node["arrival"] - course.window[0]
                if not is_timed:
                    _note_durations(room, stop, int64(node["arrival"]) - time, time - zero, starts)
                elif len(room.arrivals):
                    seconds = where(exceeds(resized(starts, wide), 0), since, -1)
                    store(room.arrivals, stop, least_unsigned(load(room.arrivals, stop, wide), seconds))
                elif logged < len(room.log):
                    store(room.logged, logged, starts)
                    room.log[index(logged), 0], room.log[index(logged), 1], logged = stop, since, logged + 1
                else:
                    return -1
        if again and nodes[index(at)]["arrival"] != time:
            while at > course.begin and nodes[index(at - 1)]["departure"] == time:
                at -= 1
            again = False
    return logged


@inner
def _look_ahead(esdg: RiderEsdg, room: Room, node: Array, counting: bool, none: Vector) -> None:
    layers, layer = (int64(room.filled[node["cell"]]) | 1) if counting else 1, int64(0)
    while layers >> layer:
        prefetch_row(room.best, layer * len(esdg.calls) + node["call"], none)
        prefetch_row(room.gathered, layer * len(room.filled) + node["cell"], none)
        layer += 1
    if len(room.durations):
        prefetch_row(room.durations, esdg.calls[node["call"]]["exit"], none)


@inner
def _starts(course: Course, times: Vector, zero: int) -> Vector:
    """Return what the lanes hold for those who leave their source at these times, or 0 if they may not."""
    earliest, latest = course.window
    if course.step:
        starts = plus(divided(minus(least(times, latest), earliest), course.step), 1)
    else:
        starts = where(exceeds(times, latest), 0, most(minus(times, zero), 1))
    return where(exceeds(earliest, times), 0, starts)


@inner
def _hand_on(
    esdg: RiderEsdg, course: Course, room: Room, at: int, layers: int, counting: bool, boarding: Vector, known: Vector
) -> tuple[bool, Vector]:
    """Empty a node's cell into its edges. Return whether any lane improved, and the starts of the layers that did.

    `boarding` are the starts of those who walk to it, and starts up to `known` have already taken too long.
    """
    node, end, cells = esdg.nodes[index(at)], esdg.nodes[index(at + 1)]["first_edge"], len(room.filled)
    cell, call, none = int64(node["cell"]), int64(node["call"]), minus(known, known)
    room.filled[index(cell)], fresh, improved, layer = 0, none, False, int64(0)
    while layers >> layer:
        known = most_unsigned(known, load(room.best, layer * len(esdg.calls) + call, none))
        if layers >> layer & 1:
            starts = most_unsigned(load(room.gathered, layer * cells + cell, none), boarding)
            store(room.gathered, layer * cells + cell, none)
            improves = any_lane(exceeds_unsigned(starts, known))
            if improves:
                known, fresh, improved = most_unsigned(known, starts), most_unsigned(fresh, starts), True
                store(room.best, layer * len(esdg.calls) + call, known)
            if improves and not (counting and layer + 1 == course.max_rides):
                for edge in range(node["first_edge"], end):
                    stay_rolled()
                    word = int64(esdg.edges[edge])
                    _gather(room, word >> 1, layer + (word & 1) * counting, counting, starts)
            elif improves or esdg.calls[index(call)]["continues"]:
                for edge in range(node["first_edge"], end):
                    if esdg.edges[edge] & 1:
                        break
                    _gather(room, int64(esdg.edges[edge]) >> 1, layer, counting, starts)
        layer += 1
    return improved, fresh


@inner
def _gather(room: Room, cell: int, layer: int, counting: bool, starts: Vector) -> None:
    row = layer * len(room.filled) + cell
    store(room.gathered, row, most_unsigned(load(room.gathered, row, starts), starts))
    room.filled[index(cell)] = (room.filled[index(cell)] | 1 << layer) if counting else 1


@inner
def _note_durations(room: Room, stop: int, hop: int, now: int, starts: Vector) -> None:
    """`now` is when a hop of so many seconds begins, measured like the starts."""
    seconds = least_unsigned(plus_capped(minus(now, starts), hop), -2)
    seconds = where(exceeds_unsigned(starts, 0), seconds, -1)
    store(room.durations, stop, least_unsigned(load(room.durations, stop, starts), seconds))


@inner_call
def _move_starts(room: Room, seconds: int, none: Vector) -> int:
    """Measure every start from a time that is so many seconds later, and return those."""
    by = min(seconds, top_of(none) - 1)
    for rows in (room.gathered, room.best):
        for row in range(len(rows)):
            starts = load(rows, row, none)
            store(rows, row, least_unsigned(starts, minus(most_unsigned(starts, by + 1), by)))
    return seconds
