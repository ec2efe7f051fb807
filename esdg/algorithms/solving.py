"""Picking the kernel for a query."""

from collections.abc import Callable

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query
from esdg.algorithms.rider.model import RiderModel
from esdg.support.times import LATEST
from esdg.timetable.connections import Array

Solver = Callable[[Places, Array], None]
"""Writes the answers from up to MOST_SOURCES sources, by source, column and target. It serves one thread."""


def solver_for(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return the quickest solver that knows all the rules which matter. Setting `halt[0]` ends its work early."""
    uncounted = query.max_rides == NO_LIMIT and not query.starts
    if instance.is_plain and uncounted and _is_the_papers(query) and instance.has_cheap_graphs:
        from esdg.algorithms.contracted import answers

        return answers.solver(instance, query)
    if uncounted and not query.times and query.sources.size > 1:
        return RiderModel.of(instance).sweeper(query, halt)
    if sweeps_window(query, instance.stops):
        return RiderModel.of(instance).window_sweeper(query, halt)
    return lambda sources, out: RiderModel.of(instance).search_each(query._replace(sources=sources), halt, out)


def sweeps_window(query: Query, stops: int) -> bool:
    if len(query.times) < 2:
        return False
    from esdg.algorithms.rider import window_sweep

    return window_sweep.suits(query, stops)


def solve(instance: Instance, query: Query) -> Array:
    """Return the answers from a query's one source, by column and target."""
    out = np.empty((1, query.columns, query.width(instance.stops)), np.int32)
    solver_for(instance, query, np.zeros(1, np.uint8))(query.sources, out)
    return out[0]


def _is_the_papers(query: Query) -> bool:
    """Whether it asks for EAT at one time, or FPD over the whole day, between stops."""
    simple = len(query.times) <= 1 and query.columns == 1 and not query.backwards and query.window == (0, LATEST)
    return simple and query.sources.are_stops and query.targets.are_stops
