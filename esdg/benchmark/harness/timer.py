"""Timing an algorithm in this process.

Inside the timer: clearing the row of answers, resetting the algorithm's own state, the search,
and for a batch sorting the queries and starting the threads. Outside: loading, building the
algorithm's graph, and compiling. A query's time, node count and answers come from one call.

The timed loop, which is compiled around each compiled kernel: Python's calls outlast short queries.
"""

import math
import time
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from esdg.benchmark.harness.measurement import Measurement
from esdg.benchmark.harness.resources import Stopwatch
from esdg.benchmark.harness.workload import NO_QUERIES, Workload
from esdg.benchmark.problems import DEPARTURES, MEDIAN, STEP, Window, note_arrivals, write_medians
from esdg.benchmark.registry import Algorithm
from esdg.routing.instance import Instance
from esdg.routing.query import Queries
from esdg.support.arrays import Array
from esdg.support.jit import compiled
from esdg.support.machine import finest_clock, nanoseconds
from esdg.timetable.connections import UNREACHED

_kernel: Any = None
_clock: Any = None
_has_target = False
now = partial(time.clock_gettime_ns, finest_clock())


def loop_around(kernel: Any, has_target: bool) -> Callable[..., int]:
    return _around(_loop, kernel, has_target)


def for_each_departure(kernel: Any) -> Callable[..., int]:
    """Return a kernel for the window, which asks an earliest-arrival kernel for each departure in turn."""
    return _around(_window, kernel)


@cache
def _around(template: Any, kernel: Any, has_target: bool = False) -> Callable[..., int]:
    """Return a copy of a function with the kernel among its globals. numba's cache cannot tell closures apart."""
    clock = nanoseconds if is_jitted(kernel) else now
    names = globals() | {"_kernel": kernel, "_clock": clock, "_has_target": has_target}
    function = FunctionType(template.__code__, names)
    if not is_jitted(kernel):
        return function
    innermost = getattr(kernel.py_func, "innermost", kernel)
    function.innermost = innermost  # type: ignore[attr-defined]
    if not innermost.__module__.startswith("esdg."):  # entrants/numba_cache.py keeps a plugin's code
        return numba.njit(nogil=True)(function)
    function.__qualname__ = f"{template.__name__[1:]}_{kernel.__module__.rpartition('.')[2]}_{kernel.__qualname__}"
    return compiled(function, innermost)


def _window(both: tuple[Any, Window], source: int, ready: int, answer: Array) -> int:
    (data, window), nodes = both, 0
    for departure in range(DEPARTURES):
        answer.fill(UNREACHED)
        nodes += _kernel(data, source, ready + STEP * departure, answer)
        note_arrivals(window, departure, ready + STEP * departure, answer)
    write_medians(window, answer)
    return nodes


def _loop(data: Any, queries: Any, row: Array, answers: Array, spent: Array, nodes: Array, deadline: int) -> int:
    """Return how many queries were asked. The first to end past the deadline is the last."""
    source, target, ready = queries
    for query in range(len(source)):
        began = _clock()
        row.fill(UNREACHED)
        if _has_target:  # a constant to the compiler, which drops the other branch
            nodes[query] = _kernel(data, source[query], target[query], ready[query], row)
        else:
            nodes[query] = _kernel(data, source[query], ready[query], row)
        ended = _clock()
        spent[query] = ended - began
        for at in range(len(row)):
            answers[query, at] = row[at]
        if ended > deadline:
            return query + 1
    return len(source)


_Batch = Callable[[Queries, Array], int]


class Timer:
    """An algorithm that is prepared and compiled for one instance.

    With `window`, a query asks for the median travel times over the window that opens at its ready time.
    """

    def __init__(self, algorithm: Algorithm, instance: Instance, threads: int = 1, window: bool = False) -> None:
        self._algorithm, self._row = algorithm, np.empty(algorithm.problem.width(instance.stops), np.int32)
        prepare, self._kernel = (window and algorithm.window) or (algorithm.prepare, algorithm.kernel)
        self._kept = algorithm.problem.width(instance.real_stops)
        asks_each_departure = window and not algorithm.window
        if self._kernel is None:
            batch = prepare(instance, threads)
            self._data: Any = _for_each_departure_at_once(batch) if asks_each_departure else batch
            return
        self._data = prepare(instance)
        if asks_each_departure:
            self._data, self._kernel = (self._data, Window.of(instance.stops)), for_each_departure(self._kernel)
        self.measure(NO_QUERIES)  # compiles

    def measure(self, workload: Workload, seconds: float = math.inf, room: Array | None = None) -> Measurement:
        """Time queries until so many seconds have passed, or as a batch all. Their answers go to `room`, if given."""
        count = len(workload.source)
        answers = np.empty((count, len(self._row)), np.int32) if room is None else room[:count]
        result = self._one_by_one(workload, answers, seconds) if self._kernel else self._all_at_once(workload, answers)
        return result._replace(answers=result.answers[:, : self._kept])  # without the twins'

    def _one_by_one(self, workload: Workload, answers: Array, seconds: float) -> Measurement:
        has_target, (spent, nodes) = self._algorithm.problem.has_target, np.zeros((2, len(answers)), np.int64)
        loop = loop_around(self._kernel, has_target)
        queries = workload.source, workload.target if has_target else None, workload.ready
        deadline = now() + int(min(seconds, 1e9) * 1e9)
        if self._algorithm.budgeted:
            self._data.deadline[0] = deadline
        with Stopwatch() as watch:
            done = loop(self._data, queries, self._row, answers, spent, nodes, deadline)
        if self._algorithm.budgeted and now() > deadline:
            done = max(0, done - 1)  # it may have given up on the last one
        # The queries that were finished bear their share of the time that was lost.
        lost_ms = spent[:done].sum() / 1e6 * watch.lost / watch.seconds
        return Measurement(spent[:done] / 1e6, nodes[:done].astype(float), answers[:done], lost_ms)

    def _all_at_once(self, workload: Workload, answers: Array) -> Measurement:
        count, has_ready_time = len(answers), self._algorithm.problem.has_ready_time
        queries = Queries.of(workload.source, workload.ready if has_ready_time else np.zeros(count))
        answers.fill(UNREACHED)
        with Stopwatch() as watch:
            total = self._data(queries, answers)
        ms, nodes = np.full(count, 1e3 * watch.seconds / count), np.full(count, total / count)
        return Measurement(ms, nodes, answers, 1e3 * watch.lost)


def _for_each_departure_at_once(batch: _Batch) -> _Batch:
    """Return a batch for windows, which asks an earliest-arrival batch for each window's departures together."""

    def medians(queries: Queries, answers: Array) -> int:
        nodes, arrivals = 0, np.empty((DEPARTURES, answers.shape[1]), np.int32)
        for source, ready, answer in zip(queries.stop, queries.time, answers, strict=True):
            times = ready + STEP * np.arange(DEPARTURES, dtype=np.int32)
            arrivals.fill(UNREACHED)
            nodes += batch(Queries.of(np.full(DEPARTURES, source), times.copy()), arrivals)
            travel_times = np.where(arrivals == UNREACHED, UNREACHED, arrivals - times[:, None])
            answer[:] = np.partition(travel_times, MEDIAN - 1, axis=0)[MEDIAN - 1]
        return nodes

    return medians
