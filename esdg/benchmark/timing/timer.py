"""Timing an algorithm in this process.

Inside the timer: clearing the row of answers, resetting the algorithm's own state, the search,
and for a batch sorting the queries and starting the threads. Outside: loading, building the
algorithm's graph, and compiling. A query's time, node count and answers come from one call.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from esdg.algorithms.contracted.queries import Queries
from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm
from esdg.algorithms.window import DEPARTURES, MEDIAN, STEP, Window
from esdg.benchmark.timing.disturbance import Stopwatch
from esdg.benchmark.timing.loops import for_each_departure, loop_around, now
from esdg.benchmark.timing.measurement import Measurement
from esdg.benchmark.workload import NO_QUERIES, Workload
from esdg.support.arrays import Array
from esdg.timetable.connections import UNREACHED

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
