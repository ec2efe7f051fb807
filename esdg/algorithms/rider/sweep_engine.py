"""The engine that sweeps the rider's ESDG, for a block of sources at a time or for one's fastest durations."""

from bisect import bisect_left, bisect_right
from functools import cache
from typing import Any

import numpy as np

from esdg.algorithms.engine import USUAL_TRIP, Engine, Estimate, Solver, connections_within, last_walks
from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query, mirrored
from esdg.algorithms.ranks import PAIRS
from esdg.algorithms.rider import single_sweep, sweep_answers
from esdg.algorithms.rider.esdg import RiderEsdg
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.on_foot import add_walks_without_a_ride, with_walks
from esdg.algorithms.rider.search_engine import SEARCH
from esdg.algorithms.rider.sweep import EXACT, LANES, MOST_RIDES, Course, Room, sweep
from esdg.support.arrays import group_offsets, sort_rows
from esdg.timetable.connections import Array

_MOST_LOGGED = 3_000_000
_MOST_BYTES = 800e6
_SHORT = 2**16 - 1
"""A 16-bit lane holds less than this."""
_LONGEST_WINDOW = 2**20
"""Beyond this, `divided` is not exact."""
_FEW = 4
"""For fewer sources than this, a sweep for each is quicker than one for all."""


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    times, sources, targets = query.times, query.sources.size, query.width(instance.stops)
    if times and (sources == 1 or len(times) >= _SHORT or times[-1] - times[0] >= _LONGEST_WINDOW):
        return None
    if not (0 < query.max_rides <= MOST_RIDES or query.max_rides == NO_LIMIT):
        return None
    model, layers = RiderModel.of(instance, query.backwards), 1 if query.max_rides == NO_LIMIT else query.max_rides
    passed, reached = (connections_within(instance, query, each) for each in (query.longest, USUAL_TRIP))
    reached = min(passed, reached)
    rows: float = 2 * layers * len(model.patterns.stop) if layers > 1 else 6 * instance.stops
    rows += reached + instance.stops * len(times) / 2 if len(times) > 1 else 0
    if 2 * LANES * rows > _MOST_BYTES or (len(times) > 1 and reached > _MOST_LOGGED):
        return None
    sweeping = 8e-9 * passed + 100e-9 * reached * layers**0.9
    reading = (40e-9 + 5e-9 * len(times)) * (last_walks(instance, query) + 8 * targets)
    lanes = _lanes(query)
    seconds = -(-sources // lanes) * (sweeping + reading + 1e-3) * (0.25 if lanes == 1 else 1)
    if not model.has_esdg(query.max_rides):
        seconds += 3e-6 * instance.connection_count
        searches = SEARCH.estimate(instance, query)  # even the graph's bound is worked out only if it could pay
        if (searches and searches.seconds < seconds) or not model.has_cheap_esdg(query.max_rides):
            return None
    return Estimate(seconds, lanes, 2 * LANES * rows)


def _lanes(query: Query) -> int:
    return 1 if query.sources.size < _FEW and not query.times and query.max_rides == NO_LIMIT else LANES


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    if len(query.times) > 1:
        return _percentiles(instance, query, halt)
    return (_one_by_one if _lanes(query) == 1 else durations)(instance, query, halt)


def course_of(esdg: RiderEsdg, query: Query) -> Course:
    times = mirrored(query.times) if query.backwards else query.times
    window, longest = (times[0], times[-1]) if times else query.window, query.longest_possible
    departures, rides = esdg.nodes["departure"][:-1], 0 if query.max_rides == NO_LIMIT else query.max_rides
    begin, end = bisect_left(departures, window[0]), bisect_right(departures, window[1] + longest)
    return Course(begin, end, window, times.step if times else 0, rides, longest)


def _prepare(model: RiderModel, query: Query) -> tuple[RiderEsdg, Course, Room]:
    """Return the first arguments of a sweep, for one thread."""
    esdg, times = model.esdg(query.max_rides), query.times
    course = course_of(esdg, query)
    cells, calls, stops, layers = int(esdg.cells[0]), len(esdg.calls), model.stops + 1, max(course.max_rides, 1)
    logged = min(2 * (course.end - course.begin), _MOST_LOGGED) if len(times) > 1 else 0
    room = Room(
        gathered=_aligned(layers * cells, LANES, np.uint16),
        best=_aligned(layers * calls, LANES, np.uint16),
        filled=np.empty(cells, np.uint32),
        boardable=np.empty(calls, np.uint8),
        is_near=np.empty(stops, np.uint8),
        leads=_aligned(stops, LANES, np.int32),
        durations=_aligned(0 if times else stops, LANES, np.uint16),
        arrivals=_aligned(stops if len(times) == 1 else 0, LANES, np.uint32),
        log=np.empty((logged, 2), np.int32),
        logged=_aligned(logged, LANES, np.uint16),
    )
    return esdg, course, room


def _one_by_one(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips with any number of rides, which sweeps for each source in turn."""
    model = RiderModel.of(instance)
    esdg, (near, by_stop) = model.esdg(), model.targets(query.targets)
    course = course_of(esdg, query)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        single_sweep.fastest_durations(esdg, course, model.stops, walked, near, halt, out)
        add_walks_without_a_ride(walked, by_stop, course.longest, out)

    return solve


def durations(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips or for one time. A source that outgrows 16 bits is solved again, alone."""
    model, alone = (
        RiderModel.of(instance, query.backwards),
        _one_by_one if query.max_rides == NO_LIMIT else SEARCH.solver,
    )
    (esdg, course, room), (near, by_stop) = _prepare(model, query), model.targets(query.targets)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        sweep(esdg, course, room, walked, halt)
        alighted = room.arrivals if query.times else room.durations
        greatest = sweep_answers.durations(alighted, near, course.longest, out)[: len(out)]
        add_walks_without_a_ride(walked, by_stop, course.longest, out)
        is_inexact = (greatest >= EXACT) & (course.longest >= EXACT and not query.times)
        for lane in np.flatnonzero(is_inexact).tolist():
            alone(instance, query, halt)(sources.part(lane, lane + 1), out[lane : lane + 1])

    return solve


def _percentiles(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for a window of departures. If the log overflows, the search takes over."""
    model, ranks = RiderModel.of(instance, query.backwards), np.array(query.ranks)
    (esdg, course, room), (near, by_stop) = _prepare(model, query), model.targets(query.targets)
    tables, span = sweep_answers.Tables.of(near, model.slot), course.window[1] - course.window[0]

    @cache
    def room_for_tables(kind: Any) -> Array:
        return _aligned(tables.most * (len(query.times) + 1), PAIRS, kind).reshape(tables.most, -1, PAIRS)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        if (size := sweep(esdg, course, room, walked, halt)) < 0:
            SEARCH.solver(instance, query, halt)(sources, out)
            return
        latest = int(room.log[:size, 1].max(initial=0))
        stop, sooner, entry = sort_rows(
            room.log[:size, 0], latest - room.log[:size, 1], np.arange(size, dtype=np.uint32)
        )
        log = sweep_answers.Log(group_offsets(stop, instance.stops), entry, latest - sooner, room.logged)
        is_short = min(latest + tables.longest_walk, span + course.longest) < _SHORT
        rows = room_for_tables(np.uint16 if is_short else np.uint32)
        sweep_answers.travel_times(log, tables, rows, course.step, ranks, course.longest, halt, out)
        add_walks_without_a_ride(walked, by_stop, course.longest, out)

    return solve


def _aligned(rows: int, lanes: int, kind: Any) -> Array:
    """Return uninitialised rows that start at a cache line."""
    size = rows * lanes * np.dtype(kind).itemsize
    room = np.empty(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(kind).reshape(rows, lanes)


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "longest", "max_rides"})
SWEEP = Engine("sweep", _KNOWS, _estimate, _solver)
