"""The sweep: one pass over the rider's ESDG in time order, for many sources at once, each in a vector lane.

A lane holds the latest start from its source that gets to a node, or 0 for none. A node takes what has gathered in its
cell (see esdg.py), and hands it on along its edges, to cells that keep the maximum. If no lane beats what an earlier
vehicle had at its call, the node hands nothing on, so the sweep skips nearly all that lies before or behind the riders.
Nodes that take no time can feed each other in any order, so those of one second are repeated until none improves. To
count rides, cells and calls have a layer for each number of rides, and a change leads into the next layer. That takes
O(nodes + edges) for each layer that is in use.

For fastest durations, starts are measured from an epoch that moves along with the sweep. A start too old for a
16-bit lane is kept as 1, which means long ago. For a window of departures, a start is the number of the last departure
that is in time for it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.esdg import RiderEsdg
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import by_reference, fill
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
"""A sweep serves so many sources."""
MOST_RIDES = 31
"""A sweep can count up to so many rides, as a cell has one bit for each layer."""
_EPOCH_STEP = 4096
"""The epoch moves by at least so many seconds at a time."""
EXACT_BELOW = 2**16 - _EPOCH_STEP - 2
"""In 16 bits, only durations of fewer seconds than this are exact."""
_PREFETCH_AHEAD = 6
"""The rows of a node start loading so many nodes ahead."""
_TRUE: Any = np.True_
_FALSE: Any = np.False_
"""numpy's booleans share one type in numba. Python's have one each, and the loop would be typed anew for every mode."""


class SweepTask(NamedTuple):
    """What one sweep is to do."""

    begin: int
    end: int
    """The range of nodes to go through."""
    window: tuple[int, int]
    """The first and the last time at which a journey may start."""
    step: int
    """The seconds between the window's departures. 0 asks for fastest durations."""
    max_rides: int
    """The limit on rides, or 0 if they are not counted."""
    longest: int


@by_reference
class SweepWorkspace(NamedTuple):
    """The arrays that a sweep writes to. Their rows have a lane for each source.

    Starts have 16 bits, or 8 for fewer than 256 departures. Other lanes have 16 bits unless said otherwise.
    """

    gathered: Array
    """A row for each cell and layer: the latest starts that have got there."""
    best: Array
    """A row for each call and layer: the latest starts that its vehicles have had so far."""
    filled_layers: Indexes
    """Per cell: a bit for each layer that holds anything."""
    boardable: Array
    """Per call: whether a first ride may still start there."""
    is_near: Array
    """Per stop: whether any source reaches it on foot."""
    access: Times
    """A row of 32-bit lanes for each stop: the seconds on foot from the source, or FAR."""
    durations: Array
    """For fastest trips, a row for each stop: the least seconds until one alights there, or the lane's top."""
    arrivals: Indexes
    """For one departure, a row of 32-bit lanes for each stop: the seconds until one first alights there."""
    log: Times
    """For a window, a row for each node at which a lane improved: its stop, and its arrival from the window's start."""
    logged_starts: Array
    """A row for each row of the log: the starts that make its arrival."""


class _Mode(NamedTuple):
    """What is constant in one copy of the loop. The compiler cuts each copy down to what its mode needs."""

    counts_rides: bool
    skips: bool
    """Whether to skip the nodes that are empty or improve nothing. Over a whole day few are, and it does not pay."""
    has_departures: bool
    """Whether the sweep is for set departures, and not for fastest durations."""
    layers: int
    """How many layers a cell or a call has."""


@kernel
def sweep(esdg: RiderEsdg, task: SweepTask, work: SweepWorkspace, sources: Places, halt: Array) -> int:
    """Sweep for up to LANES sources. Return how many arrivals were logged, or -1 if the log was too short for them.

    `sources` come from `with_walks`.
    """
    if len(sources.first) == 1:
        return 0
    last_boarding = _prepare(esdg, task, work, sources)
    has_departures = task.step > 0
    if task.max_rides:
        return _sweep(esdg, task, work, last_boarding, halt, _Mode(_TRUE, _TRUE, has_departures, task.max_rides))
    if has_departures:
        return _sweep(esdg, task, work, last_boarding, halt, _Mode(_FALSE, _TRUE, _TRUE, int64(1)))
    return _sweep(esdg, task, work, last_boarding, halt, _Mode(_FALSE, _FALSE, _FALSE, int64(1)))


@inner_call
def _prepare(esdg: RiderEsdg, task: SweepTask, work: SweepWorkspace, sources: Places) -> int:
    """Clear the workspace, and fill in the access times. Return the time by which everyone is at their first stop."""
    fill(work.gathered, 0)
    fill(work.best, 0)
    fill(work.filled_layers, 0)
    fill(work.durations, -1)
    fill(work.arrivals, -1)
    fill(work.access, FAR)
    fill(work.is_near, 0)
    longest_access = int64(0)
    for lane in range(len(sources.first) - 1):
        for at in range(sources.first[lane], sources.first[lane + 1]):
            stop = sources.stop[at]
            access = max(int64(sources.access_time[at]), 0)
            work.access[stop, lane] = min(work.access[stop, lane], access)
            work.is_near[stop] = 1
            longest_access = max(longest_access, access)
    for call in range(index(len(esdg.calls))):
        work.boardable[call] = work.is_near[esdg.calls[call]["entry"]]
    return task.window[1] + longest_access


@inner
def _sweep(esdg: RiderEsdg, task: SweepTask, work: SweepWorkspace, last_boarding: int, halt: Array, mode: _Mode) -> int:
    """Go through the nodes. Return the size of the log, or -1 if it has overflowed."""
    none = zeros_of(work.best, LANES)
    departures_a_second = 1 / max(task.step, 1)
    epoch = task.window[0] - 2
    # Starts of long ago are all alike, so one may stand in for a later one. Unless both take too long, it must not be
    # dropped: only its arrival shows that the source has to be solved again.
    longest = task.longest if mode.has_departures or task.longest < EXACT_BELOW else int64(FAR)
    logged = int64(0)
    repeat_second = False
    at = task.begin
    while at < task.end and logged >= 0 and not halt[0]:
        node = esdg.nodes[index(at)]
        at += 1
        call = int64(node["call"])
        time = int64(node["departure"])
        arrival = int64(node["arrival"])
        filled = int64(work.filled_layers[node["cell"]] | work.boardable[index(call)]) if mode.skips else 1
        if filled:
            stops = esdg.calls[index(call)]
            if time - epoch > top_of(none) and not mode.has_departures:
                epoch += _move_epoch(work, time - epoch - top_of(none) + _EPOCH_STEP, none)
            _prefetch_node(esdg, work, esdg.nodes[index(min(at + _PREFETCH_AHEAD, task.end))], none, mode)

            on_foot = none
            if work.boardable[index(call)]:
                leaving_source = minus(time, load(work.access, int64(stops["entry"]), zeros(LANES)))
                on_foot = resized(_as_starts(task, leaving_source, epoch, mode), none)
                if mode.skips:
                    work.boardable[index(call)] &= (time < last_boarding) | (stops["continues"] != 0)
            if mode.has_departures:
                too_early = int64((time - longest - task.window[0]) * departures_a_second)
            else:
                too_early = time - longest - (epoch + 1)
            to_beat = plus(none, max(too_early, 0))

            improved, starts = _hand_on(
                esdg, task, work, at - 1, filled if mode.counts_rides else 1, on_foot, to_beat, mode
            )
            if improved:
                repeat_second |= arrival == time
                stop = int64(stops["exit"])
                if mode.has_departures:
                    logged = _note_arrival(work, stop, arrival - task.window[0], starts, logged)
                else:
                    _note_durations(work, stop, arrival - time, time - epoch, starts)
        if repeat_second and esdg.nodes[index(at)]["arrival"] != time:
            while at > task.begin and esdg.nodes[index(at - 1)]["departure"] == time:
                at -= 1
            repeat_second = False
    return logged


@inner
def _prefetch_node(esdg: RiderEsdg, work: SweepWorkspace, node: Array, like: Vector, mode: _Mode) -> None:
    """Start loading the rows that a node will read."""
    filled = (int64(work.filled_layers[node["cell"]]) | 1) if mode.counts_rides else 1
    layer = int64(0)
    while filled >> layer:
        if mode.skips:
            prefetch_row(work.best, node["call"] * mode.layers + layer, like)
        prefetch_row(work.gathered, node["cell"] * mode.layers + layer, like)
        layer += 1
    if not mode.has_departures:
        prefetch_row(work.durations, int64(esdg.calls[node["call"]]["exit"]), like)


@inner
def _as_starts(task: SweepTask, times: Vector, epoch: int, mode: _Mode) -> Vector:
    """Return what the lanes hold for riders who leave their source at these times, or 0 for those who may not."""
    earliest, latest = task.window
    if mode.has_departures:
        starts = plus(divided(minus(least(times, latest), earliest), task.step), 1)
    else:
        starts = where(exceeds(times, latest), 0, most(minus(times, epoch), 1))
    return where(exceeds(earliest, times), 0, starts)


@inner
def _hand_on(
    esdg: RiderEsdg,
    task: SweepTask,
    work: SweepWorkspace,
    at: int,
    filled: int,
    on_foot: Vector,
    to_beat: Vector,
    mode: _Mode,
) -> tuple[bool, Vector]:
    """Empty a node's cell into its edges. Return whether any lane improved, and the starts of the layers that did.

    `filled` has a bit for each layer to visit. `on_foot` has the starts of the riders who walk to the node, and starts
    up to `to_beat` have already taken too long.
    """
    node = esdg.nodes[index(at)]
    cell = int64(node["cell"])
    call = int64(node["call"])
    first_edge = node["first_edge"]
    end_edge = esdg.nodes[index(at + 1)]["first_edge"]
    keeps_best = mode.skips or node["departure"] == node["arrival"]
    if mode.skips:
        work.filled_layers[index(cell)] = 0
    improved_starts = none = zeros_of(work.best, LANES)
    improved = False
    layer = int64(0)
    while filled >> layer:
        if keeps_best:
            to_beat = most_unsigned(to_beat, load(work.best, call * mode.layers + layer, none))
        if filled >> layer & 1:
            starts = most_unsigned(load(work.gathered, cell * mode.layers + layer, none), on_foot)
            store(work.gathered, cell * mode.layers + layer, none)
            improves = any_lane(exceeds_unsigned(starts, to_beat))
            if improves:
                improved = True
                improved_starts = most_unsigned(improved_starts, starts)
                to_beat = most_unsigned(to_beat, starts)
                if keeps_best:
                    store(work.best, call * mode.layers + layer, to_beat)
            if improves and not (mode.counts_rides and layer + 1 == task.max_rides):
                for edge in range(first_edge, end_edge):
                    stay_rolled()
                    is_change = esdg.edges[edge] & 1
                    _gather(work, esdg.edges[edge] >> 1, layer + is_change * mode.counts_rides, starts, mode)
            elif improves or esdg.calls[index(call)]["continues"]:  # only the stays, which come first
                for edge in range(first_edge, end_edge):
                    if esdg.edges[edge] & 1:
                        break
                    _gather(work, esdg.edges[edge] >> 1, layer, starts, mode)
        layer += 1
    return improved, improved_starts


@inner
def _gather(work: SweepWorkspace, cell: int, layer: int, starts: Vector, mode: _Mode) -> None:
    """Raise one layer of a cell to these starts."""
    row = cell * mode.layers + layer
    store(work.gathered, row, most_unsigned(load(work.gathered, row, starts), starts))
    if mode.skips:
        work.filled_layers[index(cell)] = (work.filled_layers[index(cell)] | 1 << layer) if mode.counts_rides else 1


@inner
def _note_durations(work: SweepWorkspace, stop: int, hop: int, departure: int, starts: Vector) -> None:
    """Lower a stop's durations by a hop of so many seconds, whose departure is measured from the epoch."""
    seconds = least_unsigned(plus_capped(minus(departure, starts), hop), -2)
    seconds = where(exceeds_unsigned(starts, 0), seconds, -1)
    store(work.durations, stop, least_unsigned(load(work.durations, stop, starts), seconds))


@inner
def _note_arrival(work: SweepWorkspace, stop: int, arrival: int, starts: Vector, logged: int) -> int:
    """Write to the arrivals or to the log, whichever the workspace has. Return the log's size, or -1 if it is full."""
    if len(work.arrivals):
        seconds = where(exceeds(resized(starts, zeros(LANES)), 0), arrival, -1)
        store(work.arrivals, stop, least_unsigned(load(work.arrivals, stop, seconds), seconds))
        return logged
    if logged == len(work.log):
        return int64(-1)
    store(work.logged_starts, logged, starts)
    work.log[index(logged), 0] = stop
    work.log[index(logged), 1] = arrival
    return logged + 1


@inner_call
def _move_epoch(work: SweepWorkspace, seconds: int, none: Vector) -> int:
    """Measure every start from an epoch that is so many seconds later, and return those seconds."""
    shift = min(seconds, top_of(none) - 1)
    for rows in (work.gathered, work.best):
        for row in range(len(rows)):
            starts = load(rows, row, none)
            store(rows, row, least_unsigned(starts, minus(most_unsigned(starts, shift + 1), shift)))
    return seconds
