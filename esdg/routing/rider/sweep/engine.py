"""The engine SWEEP, which sweeps the rider's ESDG for a block of sources, or for one source's fastest durations."""

from bisect import bisect_left, bisect_right
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from esdg.routing.draws import drawn_instances
from esdg.routing.engine import USUAL_TRIP, Engine, Estimate, Solver, connections_within, last_walks
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, Places, Query, mirrored
from esdg.routing.ranks import PAIRS
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search.engine import SEARCH
from esdg.routing.rider.search.profiles import PROFILES
from esdg.routing.rider.sweep.answers import (
    ArrivalLog,
    TargetGroup,
    TravelTimeTables,
    add_travel_times,
    write_durations,
)
from esdg.routing.rider.sweep.kernel import EXACT_BELOW, LANES, MOST_RIDES, SweepTask, SweepWorkspace, sweep
from esdg.routing.rider.sweep.one_source import fastest_durations
from esdg.support.arrays import Array

_MOST_LOGGED = 3_000_000
"""A sweep's log holds at most so many arrivals."""
_MOST_BYTES = 800e6
"""The engine declines a query for which one thread would need more memory than this."""
_TOP_OF_16_BITS = 2**16 - 1
"""A 16-bit lane holds only values below this."""
_LONGEST_WINDOW = 2**20
"""A window must have fewer seconds than this, as `divided` is not exact beyond them."""
_POOLED_ROWS = 2_000_000
"""With draws, the tables of a group of targets may have so many rows together."""
_FEW_SOURCES = 4
"""For fewer sources than this, a sweep for each is quicker than one for all."""


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    if not _can_sweep(query):
        return None
    times = query.times
    timetables = drawn_instances(instance, query)
    model = RiderModel.of(timetables[0], query.backwards)
    layers = 1 if query.max_rides == NO_LIMIT else query.max_rides
    nodes_passed = connections_within(timetables[0], query, query.longest)
    nodes_reached = min(nodes_passed, connections_within(timetables[0], query, USUAL_TRIP))

    rows: float = 2 * layers * len(model.patterns.stop) if layers > 1 else 6 * instance.stops
    if len(times) > 1:
        rows += len(timetables) * nodes_reached + instance.stops * len(times) / 2
    if len(timetables) > 1:
        rows += _POOLED_ROWS / 2
    memory = 2 * LANES * rows
    if memory > _MOST_BYTES or (len(times) > 1 and nodes_reached > _MOST_LOGGED):
        return None

    sweeping = 8e-9 * nodes_passed + 100e-9 * nodes_reached * layers**0.9
    reading = (40e-9 + 5e-9 * len(times)) * (last_walks(instance, query) + 8 * query.width(instance.stops))
    block = _sources_in_a_sweep(query)
    sweeps = len(timetables) * -(-query.sources.size // block)
    seconds = sweeps * (sweeping + reading + 1e-3) * (0.25 if block == 1 else 1)
    if not model.has_esdg(query.max_rides):
        seconds += 3e-6 * sum(timetable.connection_count for timetable in timetables)
        # Even the bound on the graph's size is worked out only if the graph could pay.
        fallback = _fallback(query).estimate(instance, query)
        if (fallback and fallback.seconds < seconds) or not model.has_cheap_esdg(query.max_rides):
            return None
    return Estimate(seconds, block, memory)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    if len(query.times) > 1:
        return _window_solver(instance, query, halt)
    if _sources_in_a_sweep(query) == 1:
        return _one_source_solver(instance, query, halt)
    return durations_solver(instance, query, halt)


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "longest", "max_rides", "draws", "seed"})
SWEEP = Engine("sweep", _KNOWS, _estimate, _solver)


def _can_sweep(query: Query) -> bool:
    times = query.times
    if times and (query.sources.size == 1 or len(times) >= _TOP_OF_16_BITS or times[-1] - times[0] >= _LONGEST_WINDOW):
        return False
    if len(times) == 1 and (query.draws or query.columns > 1):  # for one time, a sweep gives one answer
        return False
    return 0 < query.max_rides <= MOST_RIDES or query.max_rides == NO_LIMIT


def _fallback(query: Query) -> Engine:
    """Return the engine that can answer in the sweep's place, from one source at a time."""
    return PROFILES if query.draws else SEARCH


def _sources_in_a_sweep(query: Query) -> int:
    return 1 if query.sources.size < _FEW_SOURCES and not query.times and query.max_rides == NO_LIMIT else LANES


def _one_source_solver(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips with any number of rides, which sweeps for each source in turn."""
    model = RiderModel.of(instance)
    esdg = model.esdg()
    targets = model.targets(query)
    task = sweep_task(esdg, query)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        fastest_durations(esdg, task, model.stops, walked, targets.last_walks, halt, out)
        add_walks_without_a_ride(walked, targets.by_stop, task.longest, out)

    return solve


def durations_solver(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for fastest trips or for one time. A source that outgrows 16 bits is solved again, alone."""
    model = RiderModel.of(instance, query.backwards)
    esdg = model.esdg(query.max_rides)
    targets = model.targets(query)
    task = sweep_task(esdg, query)
    work = _new_workspace([esdg], query, model.stops)
    exact_solver = _one_source_solver if query.max_rides == NO_LIMIT else SEARCH.solver

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        sweep(esdg, task, work, walked, halt)
        alighted = work.arrivals if query.times else work.durations
        greatest = write_durations(alighted, targets.last_walks, task.longest, out)
        add_walks_without_a_ride(walked, targets.by_stop, task.longest, out)
        if query.times or task.longest < EXACT_BELOW:
            return
        for lane in np.flatnonzero(greatest >= EXACT_BELOW).tolist():
            exact_solver(instance, query, halt)(sources.part(lane, lane + 1), out[lane : lane + 1])

    return solve


def _window_solver(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for a window of departures. If a log overflows, the searches take over."""
    times = query.times
    ranks = np.array(query.ranks)
    longest = query.longest_possible
    model = RiderModel.of(instance, query.backwards)
    esdgs = [RiderModel.of(each, query.backwards).esdg(query.max_rides) for each in drawn_instances(instance, query)]
    tasks = [sweep_task(esdg, query) for esdg in esdgs]
    work = _new_workspace(esdgs, query, instance.stops)

    targets = model.targets(query)
    longest_walk = int(targets.last_walks.access_time.max(initial=0))
    rows_of_a_target = len(esdgs) * len(times)
    has_draws = len(esdgs) > 1
    group_size = max(1, _POOLED_ROWS // rows_of_a_target) if has_draws else targets.last_walks.size
    groups = TargetGroup.all_of(targets.last_walks, model.slot, group_size)

    @cache
    def tables(dtype: Any) -> TravelTimeTables:
        stop_tables = max(int(np.count_nonzero(group.uses)) for group in groups)
        target_tables = len(groups[0].targets) if has_draws else 1
        return TravelTimeTables(
            of_stops=aligned_array((stop_tables, len(times) + 1, PAIRS), dtype),
            of_targets=aligned_array((target_tables, rows_of_a_target, PAIRS), dtype),
            filled_rows=np.zeros(target_tables, np.int64),
        )

    def logs_from(walked: Places) -> list[ArrivalLog] | None:
        """Sweep each timetable, and return their logs, or None if those do not fit."""
        logs = []
        rest = work
        for esdg, task in zip(esdgs, tasks, strict=True):
            size = sweep(esdg, task, rest, walked, halt)
            if size < 0:
                return None
            logs.append(ArrivalLog.of(rest.log[:size], rest.logged_starts, instance.stops, times.step))
            rest = rest._replace(log=rest.log[size:], logged_starts=rest.logged_starts[size:])
        return logs

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        logs = logs_from(walked)
        if logs is None:
            search = _fallback(query).solver(instance, query, halt)
            for lane in range(len(out)):
                search(sources.part(lane, lane + 1), out[lane : lane + 1])
            return
        latest_arrival = max(int(log.arrival.max(initial=0)) for log in logs)
        greatest = min(latest_arrival + longest_walk, times[-1] - times[0] + longest)
        dtype = np.uint16 if greatest < _TOP_OF_16_BITS else np.uint32
        first_lanes = range(0, max(len(out), 1), PAIRS)  # an empty block must compile the kernel too
        for lane, group, log in product(first_lanes, groups, logs):
            ranks_to_write = ranks if log is logs[-1] else ranks[:0]
            add_travel_times(log, group, tables(dtype), lane, ranks_to_write, longest, halt, out)
        add_walks_without_a_ride(walked, targets.by_stop, longest, out)

    return solve


def sweep_task(esdg: RiderEsdg, query: Query) -> SweepTask:
    """Return what a sweep of this graph has to do for a query."""
    times = mirrored(query.times) if query.backwards else query.times
    window = (times[0], times[-1]) if times else query.window
    longest = query.longest_possible
    departures = esdg.nodes["departure"][:-1]
    return SweepTask(
        begin=bisect_left(departures, window[0]),
        end=bisect_right(departures, window[1] + longest),
        window=window,
        step=times.step if times else 0,
        max_rides=0 if query.max_rides == NO_LIMIT else query.max_rides,
        longest=longest,
    )


def _new_workspace(esdgs: list[RiderEsdg], query: Query, stops: int) -> SweepWorkspace:
    """Return the workspace in which one thread sweeps each of these graphs in turn. Their logs follow one another."""
    tasks = [sweep_task(esdg, query) for esdg in esdgs]
    layers = max(tasks[0].max_rides, 1)
    cells = max(int(esdg.cells[0]) for esdg in esdgs)
    calls = max(len(esdg.calls) for esdg in esdgs)
    stop_rows = stops + 1  # the last stands for where nobody may board or alight
    log_rows = 0
    if len(query.times) > 1:
        log_rows = sum(min(2 * (task.end - task.begin), _MOST_LOGGED) for task in tasks)
    return SweepWorkspace(
        gathered=aligned_array((layers * cells, LANES), np.uint16),
        best=aligned_array((layers * calls, LANES), np.uint16),
        filled_layers=np.empty(cells, np.uint32),
        boardable=np.empty(calls, np.uint8),
        is_near=np.empty(stop_rows, np.uint8),
        access=aligned_array((stop_rows, LANES), np.int32),
        durations=aligned_array((0 if query.times else stop_rows, LANES), np.uint16),
        arrivals=aligned_array((stop_rows if len(query.times) == 1 else 0, LANES), np.uint32),
        log=np.empty((log_rows, 2), np.int32),
        logged_starts=aligned_array((log_rows, LANES), np.uint16),
    )
