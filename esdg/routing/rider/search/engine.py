"""The rider's search as Python calls it: the engine SEARCH, and two questions that only this search answers.

The engine searches from each source in turn. It needs next to no preparation, and takes every query without draws.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from esdg.routing.draws import drawn_instances
from esdg.routing.engine import Engine, Estimate, Solver, connections_within, for_first_walks
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, Places, Query, mirrored
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.landmarks import set_target
from esdg.routing.rider.model import RiderModel, share_reached
from esdg.routing.rider.search.answers import (
    fastest_durations,
    least_time_to_cover,
    travel_times,
    travel_times_of_goals,
)
from esdg.routing.rider.search.labels import SearchState, new_search
from esdg.routing.threads import Workers, every_core, interruptibly
from esdg.support.arrays import Array, check_size, starts_of_runs

_Result = TypeVar("_Result")
_FIRST_LAYERS = 32
"""A search that counts rides over several starts is first tried with at most so many layers of labels."""
_SECONDS_IN_A_BLOCK = 0.02
"""A block of sources should take about so long."""
_BYTES_BEYOND_THE_CACHE = 6e6
"""Of a table of travel times with so many bytes, next to nothing stays in the processor's cache."""
_IDLE_SEARCHES: WeakKeyDictionary[RiderModel, SearchState] = WeakKeyDictionary()
"""Each model keeps the arrays of one search for the next question, as allocating them can take longer than searching.

A thread takes them out while it uses them. The kernel clears them, so nothing that was found is used again.
"""


def _estimate(instance: Instance, query: Query) -> Estimate:
    targets = query.width(instance.stops)
    departures = len(query.times)
    table_bytes = 4 * departures * targets
    each_source = seconds_to_search(instance, query) * (1 if departures else for_first_walks(query)) + 5e-9 * targets
    # Listed targets are read one by one, and all stops by whole vectors. Ranking reads the table again and again.
    each_source += max(departures, 1) * (250e-9 + 2e-9 * (len(query.targets.stop) + query.targets.size))
    each_source += departures * targets * (0.2e-9 + 0.8e-9 * min(1, table_bytes / _BYTES_BEYOND_THE_CACHE))
    block = min(64, max(1, int(_SECONDS_IN_A_BLOCK / each_source)))
    return Estimate(query.sources.size * each_source, block, table_bytes)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    return partial(_write_travel_times if query.times else _write_fastest_durations, instance, query, halt)


def _write_travel_times(instance: Instance, query: Query, halt: Array, sources: Places, out: Array) -> None:
    """Write the answers from some sources to a query with times."""
    times = mirrored(query.times) if query.backwards else query.times
    falling_times = np.arange(times[-1], times[0] - 1, -times.step)
    task = (sources, query.targets), falling_times, np.array(query.ranks), query.longest_possible, halt, out
    if query.max_rides != NO_LIMIT:
        with_search(instance, query, lambda graph, search: travel_times(graph, search, *task))
        return
    model = RiderModel.of(instance, query.backwards)
    graph = model.graph()
    search = _IDLE_SEARCHES.pop(model, None) or new_search(graph, NO_LIMIT, 1)
    travel_times(graph, search, *task)
    _IDLE_SEARCHES[model] = search


def _write_fastest_durations(instance: Instance, query: Query, halt: Array, sources: Places, out: Array) -> None:
    """Write the answers from some sources to a query without times."""

    def write_answers(graph: SearchGraph, search: SearchState) -> None:
        if query.starts and query.targets.size == 1:  # as for a journey, which needs the landmarks anyway
            _bound_the_remaining_times(RiderModel.of(instance), query, search)
        fastest_durations(graph, search, (sources, query.targets), query.window, query.longest_possible, halt, out)

    with_search(instance, query, write_answers)


def _bound_the_remaining_times(model: RiderModel, query: Query, search: SearchState) -> None:
    """Give a search the lower bounds on the times to a query's one target, but not the stops that lead to it.

    Looking those up in every round of every start would cost more than it saves.
    """
    set_target(search.bounds, model.landmark_distances, model.slot, model.targets(query).last_walks, 0)
    search.bounds.size[0] = 0


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "starts", "longest", "max_rides", "cutoffs"})
SEARCH = Engine("search", _KNOWS, _estimate, _solver)


def with_search(instance: Instance, query: Query, use: Callable[[SearchGraph, SearchState], _Result]) -> _Result:
    """Return use(graph, search), with a graph and a new search that suit the query.

    Few journeys come near a large limit on rides, so the search has few layers at first. If it runs out of them, `use`
    is called again with more.
    """
    graph = RiderModel.of(instance, query.backwards).graph(query.max_rides)
    has_one_start = len(query.times) == 1 and not query.turned
    if query.max_rides == NO_LIMIT or has_one_start:
        return use(graph, new_search(graph, query.max_rides, 1))
    layers = _FIRST_LAYERS
    while True:
        layers = max(2, min(layers, query.max_rides))
        labels = layers * 2 * (instance.stops + len(graph.end_vehicle))
        check_size(labels, f"labels, to count up to {layers:,} rides over many departures")
        search = new_search(graph, query.max_rides, layers)
        result = use(graph, search)
        if search.layers_in_use[0] <= layers:
            return result
        layers *= 4


def seconds_to_search(instance: Instance, query: Query) -> float:
    """Estimate the searches from one source. The first visits each stop and walk, and later ones each new vehicle."""
    seconds = 60e-9 * instance.stops + 2.5e-9 * len(instance.footpaths.stop)
    if len(query.times) != 1 or query.turned:
        seconds += 20e-9 * connections_within(instance, query, query.longest if query.turned else 0)
    share_in_time = min(1, 0.05 + (query.longest / 5400) ** 2)
    for_counting = 1 if query.max_rides == NO_LIMIT else 1 + min(query.max_rides, 8) / 3
    return seconds * share_reached(instance, query) * share_in_time * for_counting


def time_to_cover(instance: Instance, query: Query, count: int) -> tuple[int, int, int]:
    """Return how soon the query's one source reaches `count` stops.

    The three results are the least time if each stop may have its own start, the least time if one start must serve
    them all, and that start.
    """
    durations = np.empty((1, instance.real_stops), np.int32)
    ends = query.sources, query.targets

    def with_one_start(halt: Array) -> tuple[int, int]:
        def cover(graph: SearchGraph, search: SearchState) -> tuple[int, int]:
            return least_time_to_cover(graph, search, ends, count, query.window, query.longest, halt, durations)

        return with_search(instance, query, cover)

    seconds_with_one_start, start = interruptibly(with_one_start)
    seconds_with_any_starts = int(np.partition(durations[0], count - 1)[count - 1])
    return seconds_with_any_starts, seconds_with_one_start, start


def departures_at_ranks(instance: Instance, query: Query, goals: Array, threads: int | None) -> tuple[Array, Array]:
    """Return which draw and which departure have the travel time of each of the query's ranks, by rank and goal.

    Equal travel times rank by draw and then by departure. The goals of one source must be next to each other.
    """
    times = np.array(query.times)
    ranks = np.array(query.ranks) - 1
    halt = np.zeros(1, np.uint8)
    timetables = drawn_instances(instance, query)
    ends = query.sources, query.targets
    sample_count = len(timetables) * len(times)

    def travel_times_in(timetable: Instance, own_goals: Array) -> Array:
        table = np.empty((len(own_goals), len(times)), np.int64)

        def tabulate(graph: SearchGraph, search: SearchState) -> None:
            travel_times_of_goals(graph, search, ends, own_goals, times, query.longest, halt, table)

        with_search(timetable, query, tabulate)
        return table

    def ranked_samples(_: None, own_goals: Array) -> Array:
        """Return the sample at each rank for one source's goals. Samples are numbered by draw and then by time."""
        seconds = np.hstack([travel_times_in(timetable, own_goals) for timetable in timetables])
        keys = seconds * sample_count + np.arange(sample_count)
        keys.partition(ranks)
        return keys[:, ranks].T % sample_count

    ranked_samples(None, goals[:0])  # only this thread can be interrupted while it compiles
    by_source = np.split(goals, np.flatnonzero(starts_of_runs(goals["source"]))[1:])
    workers = Workers([None] * (threads or every_core()), halt)
    samples = np.hstack(list(workers.map(ranked_samples, by_source)))
    return samples // len(times), times[samples % len(times)]
