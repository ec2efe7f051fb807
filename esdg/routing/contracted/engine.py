"""The engine of the contracted kernels: for one time or the whole day, between stops, where no rule or walk matters."""

import numpy as np

from esdg.routing.contracted.layouts import Layouts
from esdg.routing.engine import Engine, Estimate, Solver
from esdg.routing.instance import Instance
from esdg.routing.paper.graphs import Graphs
from esdg.routing.query import NO_LIMIT, Places, Queries, Query
from esdg.support.arrays import Array, changes, owners, sort_rows
from esdg.timetable.connections import UNREACHED


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    between_stops = instance.is_plain and query.sources.are_stops and query.targets.are_stops
    if not (between_stops and len(query.times) <= 1 and instance.has_cheap_graphs):
        return None
    each = 5e-9 * instance.stops + (0 if query.times else 0.2e-9 * instance.connection_count)
    return Estimate(query.sources.size * each, 64 if query.times else 128)


def _solver(graphs: Graphs, query: Query, halt: Array) -> Solver:
    """A block takes only moments, so `halt` is not needed."""
    ready, targets = query.times[0] if query.times else 0, query.targets
    to_stops = (_single if query.sources.size == 1 else _batched)(graphs, bool(query.times), ready)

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


def _single(graphs: Graphs, has_time: bool, ready: int) -> Solver:
    data: object
    if has_time:
        from esdg.routing.contracted import board_search

        kernel, data = board_search.earliest_arrival, board_search.prepare(graphs)
    else:
        from esdg.routing.contracted import fpd_sweep

        kernel, data = fpd_sweep.fastest_duration, fpd_sweep.prepare(graphs)

    def to_stops(sources: Places, seconds: Array) -> None:
        seconds.fill(UNREACHED)
        for stop in sources.stop.tolist():
            kernel(data, stop, ready, seconds[0])

    return to_stops


def _batched(graphs: Graphs, has_time: bool, ready: int) -> Solver:
    from esdg.routing.contracted import batch

    answer, component = (
        (batch.prepare_eat if has_time else batch.prepare_fpd)(graphs, 1),
        Layouts.of(graphs).corridors.component,
    )

    def to_stops(sources: Places, seconds: Array) -> None:
        # A query must lie in one component, so a source that spans several takes several.
        source, part, stop = sort_rows(owners(sources.first), component[sources.stop], sources.stop)
        first = np.flatnonzero(changes(source, part))
        queries = Queries.of(stop, np.full(len(stop), ready))
        rows = seconds if len(first) == len(seconds) else np.empty((len(first), graphs.stops), np.int32)
        answer(queries._replace(first_seed=np.append(first, len(stop)).astype(np.uint32)), rows)
        if rows is not seconds:
            np.minimum.reduceat(rows, np.flatnonzero(changes(source[first])), out=seconds)

    return to_stops


CONTRACTED = Engine("contracted", frozenset({"times", "longest"}), _estimate, _solver)
