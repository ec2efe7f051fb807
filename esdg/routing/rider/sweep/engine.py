"""The engine SWEEP, which sweeps the rider's ESDG for a block of sources, or for one source's fastest durations."""

import math
from functools import cache

import numpy as np

from esdg.routing.draws import drawn_instances
from esdg.routing.engine import (
    USUAL_TRIP,
    Engine,
    Estimate,
    Solver,
    connections_within,
    for_first_walks,
    has_many_walks,
    last_walks,
    walks_read,
)
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, Places, Query
from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, share_reached, with_walks
from esdg.routing.rider.search.engine import SEARCH
from esdg.routing.rider.search.profiles import PROFILES
from esdg.routing.rider.sweep.durations import write_durations
from esdg.routing.rider.sweep.kernel import EXACT_BELOW, LANES, MOST_RIDES, sweep
from esdg.routing.rider.sweep.one_source import fastest_durations
from esdg.routing.rider.sweep.setup import MOST_LOGGED, new_workspace, sweep_task, type_of_starts
from esdg.routing.rider.sweep.window import (
    POOLED_ROWS,
    TOP_OF_16_BITS,
    LogOverflowError,
    only_counts,
    window_solver,
)
from esdg.support.arrays import Array

_MOST_BYTES = 800e6
"""The engine declines a query for which one thread would need more memory than this."""
_LONGEST_WINDOW = 2**20
"""A window must have fewer seconds than this, as `divided` is not exact beyond them."""
_FEW_SOURCES = 4
"""For fewer sources than this, a sweep for each is quicker than one for all."""


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    """Return what a query would cost, with the building of any graph that is missing, or None if that would not pay."""
    estimate = _estimate_with_graphs(instance, query)
    if estimate is None:
        return None
    timetables = drawn_instances(instance, query)
    model = RiderModel.of(timetables[0], query.backwards)
    if model.has_esdg(query.max_rides):
        return estimate

    building = 0.3e-6 * sum(timetable.connection_count for timetable in timetables)
    if building > _seconds_saved(instance, query, estimate) + model.seconds_lost:
        return None  # even the bound on the graph's size is worked out only if the graph could pay
    if not model.has_cheap_esdg(query.max_rides):
        return None
    building += 20e-9 * len(timetables) * model.esdg_builder(query.max_rides).most_edges
    return estimate._replace(seconds=estimate.seconds + max(0, building - model.seconds_lost))


def note_loss(instance: Instance, query: Query, seconds: float) -> None:
    """Count towards a missing graph what it would have saved of a query that another engine answers in some seconds.

    The graph is built once such losses add up to its cost. However many queries follow, all of them together then take
    at most about twice as long as with the better of building it at once and never.
    """
    estimate = _estimate_with_graphs(instance, query) if query.fields_in_use <= _KNOWS else None
    if estimate:
        model = RiderModel.of(drawn_instances(instance, query)[0], query.backwards)
        model.seconds_lost += max(0, seconds - estimate.seconds)


def _seconds_saved(instance: Instance, query: Query, estimate: Estimate) -> float:
    """Return how much longer than a sweep's estimate the engine would take that can answer in its place."""
    fallback = _fallback(query).estimate(instance, query)
    return fallback.seconds - estimate.seconds if fallback else math.inf


def _estimate_with_graphs(instance: Instance, query: Query) -> Estimate | None:
    """Return what a query would cost once its graphs are built, or None if a sweep cannot answer it."""
    if not _can_sweep(query):
        return None
    times = query.times
    timetables = drawn_instances(instance, query)
    model = RiderModel.of(timetables[0], query.backwards)
    layers = 1 if query.max_rides == NO_LIMIT else query.max_rides
    nodes_passed = connections_within(timetables[0], query, query.longest)
    nodes_reached = min(nodes_passed, connections_within(timetables[0], query, USUAL_TRIP))

    rows: float = 2 * layers * len(model.patterns.stop) if layers > 1 else 6 * instance.stops
    log_rows = nodes_reached * np.dtype(type_of_starts(query)).itemsize / 2
    if len(times) > 1 and only_counts(query):
        rows += log_rows + 2 * len(query.cutoffs) * query.width(instance.stops)
    elif len(times) > 1:
        rows += len(timetables) * log_rows + instance.stops * len(times) / 2
        rows += POOLED_ROWS / 2 if len(timetables) > 1 else 0
    memory = 2 * LANES * rows
    if memory > _MOST_BYTES or (len(times) > 1 and nodes_reached > MOST_LOGGED):
        return None

    # A node costs little unless some lane improves there. Lanes that each reach little of a network seldom overlap.
    nodes_improved = nodes_reached * math.sqrt(share_reached(timetables[0], query))
    if times:  # for fastest trips, most vehicles are followed anyway
        nodes_improved *= for_first_walks(query)
    block = _sources_in_a_sweep(query)
    if block == 1:
        each_sweep = 9e-9 * nodes_passed + 3e-9 * nodes_improved + 2e-9 * last_walks(instance, query)
    else:
        each_sweep = 7e-9 * nodes_passed + 30e-9 * nodes_improved * layers**0.9 + _seconds_to_read(instance, query)
    sweeps = len(timetables) * -(-query.sources.size // block)
    setting_out = 30e-9 * len(timetables) * len(query.sources.stop)
    return Estimate(sweeps * (each_sweep + 20e-6) + setting_out, block, memory)


def _seconds_to_read(instance: Instance, query: Query) -> float:
    """Estimate the reading of all targets' answers after one sweep."""
    targets = query.width(instance.stops)
    each_walk = 20e-9 + 4e-9 * len(query.times)
    if len(query.times) > 1 and only_counts(query):
        return len(query.cutoffs) * (30e-9 * last_walks(instance, query) + each_walk * targets)
    return each_walk * (walks_read(instance, query) + 8 * targets)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    if len(query.times) > 1:
        return _window_solver_with_fallback(instance, query, halt)
    if _sources_in_a_sweep(query) == 1:
        return _one_source_solver(instance, query, halt)
    return durations_solver(instance, query, halt)


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "longest", "max_rides", "draws", "seed", "cutoffs"})
SWEEP = Engine("sweep", _KNOWS, _estimate, _solver)


def _can_sweep(query: Query) -> bool:
    times = query.times
    if times and (query.sources.size == 1 or len(times) >= TOP_OF_16_BITS or times[-1] - times[0] >= _LONGEST_WINDOW):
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
    work = new_workspace([esdg], query, model.stops)
    solve_alone = _exact_solver(instance, query, halt)
    longest_walk = int(targets.last_walks.access_time.max(initial=0))
    narrow = aligned_array(work.arrivals.shape, np.uint16)

    def arrivals() -> Array:
        """Return the sweep's arrivals. Many walks read them more quickly in 16 bits, if they fit."""
        if not has_many_walks(targets.last_walks):
            return work.arrivals
        if longest_walk + int(work.arrivals.view(np.int32).max()) >= TOP_OF_16_BITS:  # no arrival reads as -1
            return work.arrivals
        np.copyto(narrow, work.arrivals, casting="unsafe")
        return narrow

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        sweep(esdg, task, work, walked, halt)
        alighted = arrivals() if query.times else work.durations
        greatest = write_durations(alighted, targets.last_walks, task.longest, out)
        add_walks_without_a_ride(walked, targets.by_stop, task.longest, out)
        if query.times or task.longest < EXACT_BELOW:
            return
        for lane in np.flatnonzero(greatest >= EXACT_BELOW).tolist():
            solve_alone(sources.part(lane, lane + 1), out[lane : lane + 1])

    return solve


def _exact_solver(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for one source's fastest trips, however long they take. It prepares nothing until it is used.

    The search is quicker than a sweep for a source with fewer departures than the average stop, such as one that has
    only a night bus.
    """

    @cache
    def departures() -> Array:
        return np.bincount(instance.connections.origin, minlength=instance.stops)

    def solve(source: Places, out: Array) -> None:
        near = with_walks(source, RiderModel.of(instance).footpaths).stop
        has_many_departures = departures()[near].sum() > departures().mean()
        solver = _one_source_solver if has_many_departures and query.max_rides == NO_LIMIT else SEARCH.solver
        solver(instance, query, halt)(source, out)

    return solve


def _window_solver_with_fallback(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for a window of departures. If a log overflows, the searches take over."""
    by_sweeps = window_solver(instance, query, halt)

    def solve(sources: Places, out: Array) -> None:
        try:
            by_sweeps(sources, out)
        except LogOverflowError:
            search = _fallback(query).solver(instance, query, halt)
            for lane in range(len(out)):
                search(sources.part(lane, lane + 1), out[lane : lane + 1])

    return solve
