"""The rider's search and sweep as the registry lists them: the code that a `Network` runs. It counts no nodes.

The search for one target as the registry lists it: the code behind `journey` and `alternatives`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import int64, typeof

from esdg.benchmark.problems import DEPARTURES, MEDIAN, STEP
from esdg.routing.instance import Instance
from esdg.routing.query import EVERY_STOP, NO_LIMIT, OWN, PROFILE_SECONDS, Places, Queries, Query, add_entry
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.journeys.pair_search import PairSearch, Sides, by_departure, by_rides, soonest, walk_between
from esdg.routing.rider.model import RiderModel, Targets, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search import answers
from esdg.routing.rider.search.labels import Search, new_search
from esdg.routing.rider.sweep import one_source
from esdg.routing.rider.sweep.engine import course_of, durations
from esdg.routing.rider.sweep.kernel import LANES, Course
from esdg.routing.threads import Workers
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled, index, kernel
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED

Batch = Callable[[Queries, Array], int]
_Solver = Callable[[Indexes, Times, Array], None]


class Searching(NamedTuple):
    graph: Graph
    search: Search
    ends: tuple[Places, Places]
    """The source, a stop that each query sets, and the targets, which are every stop."""
    offsets: Array
    """The seconds from the ready time to each departure, falling."""
    ranks: Array
    halt: Array


class Sweeping(NamedTuple):
    esdg: RiderEsdg
    course: Course
    sources: Places
    """Every stop as a source, with its walks."""
    targets: Targets
    halt: Array


def prepare_esdg(instance: Instance) -> Sweeping:
    model, every = RiderModel.of(instance), Places.each_of(instance.stops)
    sources, halt = with_walks(every, model.footpaths), np.zeros(1, np.uint8)
    return Sweeping(model.esdg(), course_of(model.esdg(), Query(EVERY_STOP)), sources, model.targets(every), halt)


def prepare(instance: Instance, departures: int = 1) -> Searching:
    graph, ends = RiderModel.of(instance).graph(), (Places.of([[0]], [[OWN]]), EVERY_STOP)
    offsets, ranks = STEP * np.arange(departures - 1, -1, -1), np.array([min(MEDIAN, departures)])
    return Searching(graph, new_search(graph, NO_LIMIT, 1), ends, offsets, ranks, np.zeros(1, np.uint8))


def prepare_window(instance: Instance) -> Searching:
    return prepare(instance, DEPARTURES)


@compiled
def earliest(searching: Searching, source: int, ready: int, answer: Times) -> int:
    """Fill in arrivals, or for a window travel times."""
    graph, search, ends, offsets, ranks, halt = searching
    ends[0].stop[0] = source
    answers.travel_times(
        graph, search, ends, offsets + ready, ranks, np.int64(NO_LIMIT), halt, answer.reshape(1, 1, -1)
    )
    for stop in range(index(len(answer) if len(offsets) == 1 else 0)):
        answer[stop] = min(answer[stop] + ready, UNREACHED)
    return 0


@compiled
def fastest(searching: Searching, source: int, ready: int, duration: Times) -> int:
    searching.ends[0].stop[0], day, out = source, (np.int64(0), np.int64(LATEST)), duration.reshape(1, 1, -1)
    answers.fastest_durations(
        searching.graph, searching.search, searching.ends, day, np.int64(NO_LIMIT), searching.halt, out
    )
    return 0


@compiled
def fastest_by_sweep(sweeping: Sweeping, source: int, ready: int, duration: Times) -> int:
    esdg, course, every, targets, halt = sweeping
    walked, out = Places(every.first[source : source + 2], every.stop, every.lead), duration.reshape(1, 1, -1)
    one_source.fastest_durations(esdg, course, len(duration), walked, targets.near, halt, out)
    add_walks_without_a_ride(walked, targets.by_stop, course.longest, out)
    return 0


@compiled
def _each_earliest(searching: Searching, source: Indexes, ready: Times, out: Array) -> None:
    for query in range(len(source)):
        earliest(searching, np.int64(source[query]), np.int64(ready[query]), out[query])


def earliest_batch(instance: Instance, threads: int, departures: int = 1) -> Batch:
    """Return a batch that searches from each source, as no two queries share their time."""
    each = [prepare(instance, departures) for _ in range(threads)]
    example = each[0], *Queries.of([], [])[1:], np.zeros((0, 0), np.int32)
    solve = _each_earliest.compile(tuple(map(typeof, example)))  # type: ignore[attr-defined]
    return _in_blocks([partial(solve, searching) for searching in each])


def window_batch(instance: Instance, threads: int) -> Batch:
    return earliest_batch(instance, threads, DEPARTURES)


def fastest_batch(instance: Instance, threads: int) -> Batch:
    def solver() -> _Solver:
        sweep = durations(instance, Query(EVERY_STOP, Places.each_of(instance.stops)), np.zeros(1, np.uint8))
        sweep(EVERY_STOP, np.empty((0, 1, instance.stops), np.int32))  # compiles
        return lambda source, _, out: sweep(Places.each_of(len(source))._replace(stop=source), out[:, None])

    return _in_blocks([solver() for _ in range(threads)])


def _in_blocks(solvers: Sequence[_Solver]) -> Batch:
    """Each solver has a thread, and takes the next block of queries when it is free."""
    workers = Workers(solvers)

    def batch(queries: Queries, out: Array) -> int:
        blocks = [slice(first, first + LANES) for first in range(0, len(queries.stop), LANES)]
        list(workers.map(lambda solve, rows: solve(queries.stop[rows], queries.time[rows], out[rows]), blocks))
        return 0

    return batch


def prepare_pairs(instance: Instance, max_rides: int = NO_LIMIT) -> PairSearch:
    model, every = RiderModel.of(instance), Places.each_of(instance.real_stops)
    return PairSearch.of(model, Sides.of(model, every, every), max_rides)


def prepare_rounds(instance: Instance) -> PairSearch:
    return prepare_pairs(instance, 1)


@kernel
def pair(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk = walk_between(search.sides, source, target)[0]
    answer[0] = min(soonest(search, source, target, ready, walk - 1), ready + walk)
    return 0


@kernel
def pareto(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk = walk_between(search.sides, source, target)[0]
    entries = int64(0) if walk == UNREACHED else add_entry(answer, int64(0), int64(0), ready + walk)
    by_rides(search, (source, target), ready, (walk - 1, int64(NO_LIMIT)), answer[2 * entries :])
    return 0


@compiled
def profile(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk, window = walk_between(search.sides, source, target)[0], (ready, ready + PROFILE_SECONDS)
    by_departure(search, (source, target), window, walk - 1, np.zeros(1, np.uint8), answer)
    return 0
