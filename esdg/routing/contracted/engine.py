"""The contracted kernels as an engine for the planner.

It answers queries between stops, for one time or for the whole day, on a network where no rule or walk matters. Each
kernel is imported only when a query needs it, which keeps the start of a command quick.
"""

import numpy as np

from esdg.routing.contracted.layouts import Layouts
from esdg.routing.engine import Engine, Estimate, Solver
from esdg.routing.instance import Instance
from esdg.routing.paper.graphs import Graphs
from esdg.routing.query import NO_LIMIT, Places, Queries, Query
from esdg.support.arrays import Array, owners, sort_rows, starts_of_runs
from esdg.timetable.connections import UNREACHED


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    """Return about what a query would cost, or None if these kernels cannot answer it."""
    between_stops = instance.is_plain and query.sources.are_stops and query.targets.are_stops
    if not (between_stops and len(query.times) <= 1 and instance.has_cheap_graphs):
        return None
    seconds_each = 5e-9 * instance.stops
    if not query.times:  # a sweep goes through the whole day
        seconds_each += 0.2e-9 * instance.connection_count
    return Estimate(query.sources.size * seconds_each, block=64 if query.times else 128)


def _solver(graphs: Graphs, query: Query, halt: Array) -> Solver:
    """Return one thread's solver for a query. A block takes only moments, so `halt` is not looked at."""
    ready = query.times[0] if query.times else 0
    targets = query.targets
    prepare = _from_one_source if query.sources.size == 1 else _from_many_sources
    to_stops = prepare(graphs, bool(query.times), ready)

    def solve(sources: Places, out: Array) -> None:
        seconds = np.empty((len(out), graphs.stops), np.int32) if targets.size else out[:, 0]
        to_stops(sources, seconds)
        if targets.size:
            np.minimum.reduceat(seconds[:, targets.stop], targets.first[:-1], axis=1, out=out[:, 0])
        if ready:
            np.subtract(out, ready, out=out, where=out != UNREACHED)
        if query.longest != NO_LIMIT:
            out[out > query.longest] = UNREACHED

    return solve


def _from_one_source(graphs: Graphs, has_time: bool, ready: int) -> Solver:
    """Return a function that writes one source's arrivals at every stop, or without a time its fastest durations."""
    data: object
    if has_time:
        from esdg.routing.contracted import board_search

        kernel = board_search.earliest_arrival
        data = board_search.prepare(graphs)
    else:
        from esdg.routing.contracted import fpd_sweep

        kernel = fpd_sweep.fastest_duration
        data = fpd_sweep.prepare(graphs)

    def to_stops(sources: Places, seconds: Array) -> None:
        seconds.fill(UNREACHED)
        for stop in sources.stop.tolist():
            kernel(data, stop, ready, seconds[0])

    return to_stops


def _from_many_sources(graphs: Graphs, has_time: bool, ready: int) -> Solver:
    """Return a function that writes each source's arrivals at every stop, or without a time its fastest durations."""
    from esdg.routing.contracted import batch

    answer = batch.prepare_eat(graphs, 1) if has_time else batch.prepare_fpd(graphs, 1)
    component = Layouts.of(graphs).corridors.component

    def to_stops(sources: Places, seconds: Array) -> None:
        # A query must lie in one component, so a source whose stops span several becomes several queries.
        source, part, stop = sort_rows(owners(sources.first), component[sources.stop], sources.stop)
        first = np.flatnonzero(starts_of_runs(source, part))
        first_seed = np.append(first, len(stop)).astype(np.uint32)
        queries = Queries.of(stop, np.full(len(stop), ready))._replace(first_seed=first_seed)
        rows = seconds if len(first) == len(seconds) else np.empty((len(first), graphs.stops), np.int32)
        answer(queries, rows)
        if rows is not seconds:
            np.minimum.reduceat(rows, np.flatnonzero(starts_of_runs(source[first])), out=seconds)

    return to_stops


CONTRACTED = Engine("contracted", frozenset({"times", "longest", "cutoffs"}), _estimate, _solver)
