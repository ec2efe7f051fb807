"""The engine that sweeps the rider's ESDG, for a block of sources at a time or for one's fastest durations."""

from bisect import bisect_left, bisect_right
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from esdg.routing.draws import timetables_for
from esdg.routing.engine import USUAL_TRIP, Engine, Estimate, Solver, connections_within, last_walks
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, Places, Query, mirrored
from esdg.routing.ranks import PAIRS
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search.engine import SEARCH
from esdg.routing.rider.search.profiles import PROFILES
from esdg.routing.rider.sweep import answers, one_source
from esdg.routing.rider.sweep.answers import Group, Log, Tables
from esdg.routing.rider.sweep.kernel import EXACT, LANES, MOST_RIDES, Course, Room, sweep
from esdg.support.arrays import Array

_MOST_LOGGED = 3_000_000
_MOST_BYTES = 800e6
_SHORT = 2**16 - 1
"""A 16-bit lane holds less than this."""
_LONGEST_WINDOW = 2**20
"""Beyond this, `divided` is not exact."""
_POOLED_ROWS = 2_000_000
"""With draws, how many rows the tables of a group of targets may have together."""
_FEW = 4
"""For fewer sources than this, a sweep for each is quicker than one for all."""


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    times, sources, targets = query.times, query.sources.size, query.width(instance.stops)
    if times and (sources == 1 or len(times) >= _SHORT or times[-1] - times[0] >= _LONGEST_WINDOW):
        return None
    if len(times) == 1 and (query.draws or query.columns > 1):  # for one time, a sweep gives one answer
        return None
    if not (0 < query.max_rides <= MOST_RIDES or query.max_rides == NO_LIMIT):
        return None
    drawn, layers = timetables_for(instance, query), 1 if query.max_rides == NO_LIMIT else query.max_rides
    model = RiderModel.of(drawn[0], query.backwards)
    passed, reached = (connections_within(drawn[0], query, each) for each in (query.longest, USUAL_TRIP))
    reached = min(passed, reached)
    rows: float = 2 * layers * len(model.patterns.stop) if layers > 1 else 6 * instance.stops
    rows += len(drawn) * reached + instance.stops * len(times) / 2 if len(times) > 1 else 0
    rows += _POOLED_ROWS / 2 if len(drawn) > 1 else 0
    if 2 * LANES * rows > _MOST_BYTES or (len(times) > 1 and reached > _MOST_LOGGED):
        return None
    sweeping = 8e-9 * passed + 100e-9 * reached * layers**0.9
    reading = (40e-9 + 5e-9 * len(times)) * (last_walks(instance, query) + 8 * targets)
    lanes = _lanes(query)
    seconds = len(drawn) * -(-sources // lanes) * (sweeping + reading + 1e-3) * (0.25 if lanes == 1 else 1)
    if not model.has_esdg(query.max_rides):
        seconds += 3e-6 * sum(each.connection_count for each in drawn)
        # Even the graph's bound is worked out only if it could pay.
        searches = _searches(query).estimate(instance, query)
        if (searches and searches.seconds < seconds) or not model.has_cheap_esdg(query.max_rides):
            return None
    return Estimate(seconds, lanes, 2 * LANES * rows)


def _searches(query: Query) -> Engine:
    """Return the engine that can answer in the sweep's place, from one source at a time."""
    return PROFILES if query.draws else SEARCH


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


def _room(esdgs: list[RiderEsdg], query: Query, stops: int) -> Room:
    """Return the state in which one thread sweeps each of these graphs in turn. Their logs follow one another."""
    times, courses = query.times, [course_of(esdg, query) for esdg in esdgs]
    cells, calls = max(int(esdg.cells[0]) for esdg in esdgs), max(len(esdg.calls) for esdg in esdgs)
    stops, layers = stops + 1, max(courses[0].max_rides, 1)
    logged = sum(min(2 * (course.end - course.begin), _MOST_LOGGED) for course in courses) if len(times) > 1 else 0
    return Room(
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


def _one_by_one(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips with any number of rides, which sweeps for each source in turn."""
    model = RiderModel.of(instance)
    esdg, (near, by_stop) = model.esdg(), model.targets(query.targets)
    course = course_of(esdg, query)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        one_source.fastest_durations(esdg, course, model.stops, walked, near, halt, out)
        add_walks_without_a_ride(walked, by_stop, course.longest, out)

    return solve


def durations(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips or for one time. A source that outgrows 16 bits is solved again, alone."""
    model, alone = (
        RiderModel.of(instance, query.backwards),
        _one_by_one if query.max_rides == NO_LIMIT else SEARCH.solver,
    )
    esdg, (near, by_stop) = model.esdg(query.max_rides), model.targets(query.targets)
    course, room = course_of(esdg, query), _room([esdg], query, model.stops)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        sweep(esdg, course, room, walked, halt)
        alighted = room.arrivals if query.times else room.durations
        greatest = answers.durations(alighted, near, course.longest, out)[: len(out)]
        add_walks_without_a_ride(walked, by_stop, course.longest, out)
        is_inexact = (greatest >= EXACT) & (course.longest >= EXACT and not query.times)
        for lane in np.flatnonzero(is_inexact).tolist():
            alone(instance, query, halt)(sources.part(lane, lane + 1), out[lane : lane + 1])

    return solve


def _percentiles(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for a window of departures. If a log overflows, the searches take over."""
    model, ranks, times = RiderModel.of(instance, query.backwards), np.array(query.ranks), query.times
    drawn, (near, by_stop) = timetables_for(instance, query), model.targets(query.targets)
    esdgs = [RiderModel.of(each, query.backwards).esdg(query.max_rides) for each in drawn]
    sweeps, longest = [(esdg, course_of(esdg, query)) for esdg in esdgs], query.longest_possible
    room, rows = _room(esdgs, query, instance.stops), len(drawn) * len(times)
    groups = Group.all_of(near, model.slot, max(1, _POOLED_ROWS // rows) if len(drawn) > 1 else near.size)
    stops, longest_walk = max(int(np.count_nonzero(group.uses)) for group in groups), int(near.lead.max(initial=0))

    @cache
    def tables(kind: Any) -> Tables:
        targets = len(groups[0].targets) if len(drawn) > 1 else 1
        of_stops, of_targets = (
            _aligned(count * size, PAIRS, kind).reshape(count, size, PAIRS)
            for count, size in ((stops, len(times) + 1), (targets, rows))
        )
        return Tables(of_stops, of_targets, np.zeros(targets, np.int64))

    def logs_from(walked: Places) -> list[Log] | None:
        logs, rest = [], room
        for esdg, course in sweeps:
            if (size := sweep(esdg, course, rest, walked, halt)) < 0:
                return None
            logs.append(Log.of(rest.log[:size], rest.logged, instance.stops, times.step))
            rest = rest._replace(log=rest.log[size:], logged=rest.logged[size:])
        return logs

    def solve(sources: Places, out: Array) -> None:
        if not (logs := logs_from(walked := with_walks(sources, model.footpaths))):
            search = _searches(query).solver(instance, query, halt)
            for lane in range(len(out)):
                search(sources.part(lane, lane + 1), out[lane : lane + 1])
            return
        latest = max(int(log.arrival.max(initial=0)) for log in logs)
        kind = np.uint16 if min(latest + longest_walk, times[-1] - times[0] + longest) < _SHORT else np.uint32
        for lane, group, log in product(range(0, max(len(out), 1), PAIRS), groups, logs):
            wanted = ranks if log is logs[-1] else ranks[:0]
            answers.travel_times(log, group, tables(kind), lane, wanted, longest, halt, out)
        add_walks_without_a_ride(walked, by_stop, longest, out)

    return solve


def _aligned(rows: int, lanes: int, kind: Any) -> Array:
    """Return uninitialised rows that start at a cache line."""
    size = rows * lanes * np.dtype(kind).itemsize
    room = np.empty(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(kind).reshape(rows, lanes)


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "longest", "max_rides", "draws", "seed"})
SWEEP = Engine("sweep", _KNOWS, _estimate, _solver)
