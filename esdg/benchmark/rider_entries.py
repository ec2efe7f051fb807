"""Entry points by which the benchmark times the code that a `Network` runs from one stop to all.

Each gives the rider's search or sweep the form of a kernel or of a batch. They count no nodes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import int64, typeof

from esdg.benchmark.problems import MEDIAN_RANK, WINDOW_DEPARTURES, WINDOW_STEP, Batch
from esdg.routing.instance import Instance
from esdg.routing.query import EVERY_STOP, NO_LIMIT, OWN, Places, Queries, Query
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.model import RiderModel, Targets, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search import answers
from esdg.routing.rider.search.labels import SearchState, new_search
from esdg.routing.rider.sweep import one_source
from esdg.routing.rider.sweep.engine import durations_solver
from esdg.routing.rider.sweep.kernel import LANES, SweepTask
from esdg.routing.rider.sweep.setup import sweep_task
from esdg.routing.threads import Workers
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled, index
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED

_BlockSolver = Callable[[Indexes, Times, Array], None]
"""solve(sources, ready_times, answers) answers one block of a batch's queries."""


class SearchArguments(NamedTuple):
    """What the rider's search is called with, made once for all queries."""

    graph: SearchGraph
    search: SearchState
    ends: tuple[Places, Places]
    """The source, a stop that each query sets, and the targets, which are every stop."""
    offsets: Array
    """The seconds from the ready time to each departure, latest first."""
    ranks: Array
    """The rank of the travel time that is wanted among those of the departures."""
    halt: Array
    """The flag that interrupts a search. It is never set here."""


class SweepArguments(NamedTuple):
    """What the rider's sweep is called with, made once for all queries."""

    esdg: RiderEsdg
    task: SweepTask
    sources: Places
    """Every stop as a source, with its walks."""
    targets: Targets
    halt: Array
    """The flag that interrupts a sweep. It is never set here."""


def prepare_search(instance: Instance, departures: int = 1) -> SearchArguments:
    graph = RiderModel.of(instance).graph()
    return SearchArguments(
        graph,
        new_search(graph, NO_LIMIT, 1),
        ends=(Places.of([[0]], [[OWN]]), EVERY_STOP),
        offsets=WINDOW_STEP * np.arange(departures - 1, -1, -1),
        ranks=np.array([min(MEDIAN_RANK, departures)]),
        halt=np.zeros(1, np.uint8),
    )


def prepare_window(instance: Instance) -> SearchArguments:
    return prepare_search(instance, WINDOW_DEPARTURES)


def prepare_sweep(instance: Instance) -> SweepArguments:
    model = RiderModel.of(instance)
    every_stop = Places.each_of(instance.stops)
    return SweepArguments(
        model.esdg(),
        sweep_task(model.esdg(), Query(EVERY_STOP)),
        with_walks(every_stop, model.footpaths),
        model.targets(Query(every_stop, every_stop)),
        halt=np.zeros(1, np.uint8),
    )


@compiled
def earliest_by_search(arguments: SearchArguments, source: int, ready: int, answer: Times) -> int:
    """Fill in the earliest arrivals, or for a window the median travel times."""
    graph, search, ends, offsets, ranks, halt = arguments
    ends[0].stop[0] = source
    departures = np.empty(len(offsets), np.int64)
    for at in range(len(offsets)):
        departures[at] = ready + offsets[at]
    answers.travel_times(graph, search, ends, departures, ranks, int64(NO_LIMIT), halt, answer.reshape(1, 1, -1))
    if len(offsets) == 1:
        for stop in range(index(len(answer))):
            answer[stop] = min(answer[stop] + ready, UNREACHED)
    return 0


@compiled
def fastest_by_search(arguments: SearchArguments, source: int, ready: int, duration: Times) -> int:
    """Fill in the fastest durations, by a search from each start of the day."""
    graph, search, ends, _, _, halt = arguments
    ends[0].stop[0] = source
    whole_day = (int64(0), int64(LATEST))
    answers.fastest_durations(graph, search, ends, whole_day, int64(NO_LIMIT), halt, duration.reshape(1, 1, -1))
    return 0


@compiled
def fastest_by_sweep(arguments: SweepArguments, source: int, ready: int, duration: Times) -> int:
    """Fill in the fastest durations, by one sweep over the rider's ESDG."""
    esdg, task, sources, targets, halt = arguments
    one = Places(sources.first[source : source + 2], sources.stop, sources.access_time)
    out = duration.reshape(1, 1, -1)
    one_source.fastest_durations(esdg, task, len(duration), one, targets.last_walks, halt, out)
    add_walks_without_a_ride(one, targets.by_stop, task.longest, out)
    return 0


def prepare_earliest_batch(instance: Instance, threads: int, departures: int = 1) -> Batch:
    """Return a batch that searches from each source, as the queries have different ready times."""
    for_threads = [prepare_search(instance, departures) for _ in range(threads)]
    no_queries = Queries.of([], [])
    example = for_threads[0], no_queries.stop, no_queries.time, np.zeros((0, 0), np.int32)
    # Calling the machine code directly spares numba's look at the types, for each block.
    solve = _earliest_of_block.compile(tuple(map(typeof, example)))  # type: ignore[attr-defined]
    return _in_blocks([partial(solve, arguments) for arguments in for_threads])


def prepare_window_batch(instance: Instance, threads: int) -> Batch:
    return prepare_earliest_batch(instance, threads, WINDOW_DEPARTURES)


@compiled
def _earliest_of_block(arguments: SearchArguments, source: Indexes, ready: Times, out: Array) -> None:
    for query in range(len(source)):
        earliest_by_search(arguments, int64(source[query]), int64(ready[query]), out[query])


def prepare_fastest_batch(instance: Instance, threads: int) -> Batch:
    """Return a batch that sweeps once for each block of sources, which fill the lanes of a vector."""

    def new_solver() -> _BlockSolver:
        sweep = durations_solver(instance, Query(EVERY_STOP, Places.each_of(instance.stops)), np.zeros(1, np.uint8))
        sweep(EVERY_STOP, np.empty((0, 1, instance.stops), np.int32))  # compiles

        def solve(source: Indexes, ready: Times, out: Array) -> None:
            sweep(Places.each_of(len(source))._replace(stop=source), out[:, None])

        return solve

    return _in_blocks([new_solver() for _ in range(threads)])


def _in_blocks(solvers: Sequence[_BlockSolver]) -> Batch:
    """Return a batch in which each solver has a thread, and takes the next block of queries when it is free."""
    workers = Workers(solvers)

    def batch(queries: Queries, out: Array) -> int:
        blocks = [slice(first, first + LANES) for first in range(0, len(queries.stop), LANES)]
        list(workers.map(lambda solve, rows: solve(queries.stop[rows], queries.time[rows], out[rows]), blocks))
        return 0

    return batch
