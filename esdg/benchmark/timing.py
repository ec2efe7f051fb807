"""The one harness that times every algorithm in this process.

Inside the timer: clearing the row of answers, resetting the algorithm's own state, the search,
and for a batch sorting the queries and starting the threads. Outside: loading, building the
algorithm's graph, and compiling. A query's time, node count and answers come from one call.
"""

import time
from typing import Any

import numpy as np

from esdg.algorithms.contracted.queries import Queries
from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm
from esdg.algorithms.window import Window
from esdg.benchmark.disturbance import Stopwatch
from esdg.benchmark.footprint import Footprint
from esdg.benchmark.loops import for_each_departure, loop_around, now
from esdg.benchmark.measurement import Measurement, Trial
from esdg.benchmark.repetitions import Repetition
from esdg.benchmark.verify import check_alike
from esdg.benchmark.workload import Workload
from esdg.timetable.connections import UNREACHED, Array

_PASSES = 3
_ENOUGH_SECONDS = 5.0
_WARM_UP_SECONDS = 0.1
_NEVER = 2**63 - 1


class Timer:
    """An algorithm on one instance. One that is `budgeted` stops after `budget` seconds, if given.

    With `window`, a query asks for the median travel times over the window that opens at its ready time.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        instance: Instance,
        threads: int = 1,
        budget: float | None = None,
        window: bool = False,
    ) -> None:
        self._algorithm, self._instance, self._threads = algorithm, instance, threads
        self._budget = budget if algorithm.budgeted else None
        self._prepare, self._kernel = (window and algorithm.window) or (algorithm.prepare, algorithm.kernel)
        self._repeats, self._is_prepared = window and not algorithm.window, False

    def prepare(self) -> None:
        """Build its data and compile it, unless that has been done."""
        if self._is_prepared:
            return
        self._is_prepared, stops = True, self._instance.stops
        self._data: Any = self._prepare(self._instance, *[self._threads] * (not self._kernel))
        if self._repeats:
            self._data, self._kernel = (self._data, Window.of(stops)), for_each_departure(self._kernel)
        if self._kernel:
            self._row = np.empty(stops, np.int32)
            self._one_by_one(Workload(*np.zeros((2, 0), np.int64)), None)  # compiles

    def trial(self, repetition: Repetition) -> Trial:
        """Prepare, warm up and measure. What a first query takes beyond the slowest timed one is preparation too."""
        footprint, rows = Footprint(), max(len(workload.source) for workload in repetition)
        with footprint.counting():
            self.prepare()
        preparation = footprint.seconds
        with footprint.counting():
            if self._kernel:
                self._pass(repetition.warm_up.first(1), _WARM_UP_SECONDS)
        first = footprint.seconds - preparation
        with footprint.counting(spare_megabytes=4 * rows * self._instance.stops / 1e6):
            for _ in range(1 if self._kernel else _PASSES):  # a batch has Python around it to warm up too
                self._pass(repetition.warm_up, _WARM_UP_SECONDS)
            result = self.measure(repetition.timed)
        deferred = max(0, first - result.ms.max() / 1e3) if len(result.ms) else 0
        return Trial(result, preparation + deferred, footprint.megabytes)

    def measure(self, workload: Workload) -> Measurement:
        self.prepare()
        return self._pass(workload, self._budget)

    def quickest(self, workload: Workload) -> Measurement:
        """Return the quickest of up to three passes over the same queries, as the C++ yardstick does."""
        self.prepare()
        began, best = time.perf_counter(), self.measure(workload)
        for _ in range(_PASSES - 1):
            if time.perf_counter() - began >= _ENOUGH_SECONDS or len(best.ms) < len(workload.source):
                break
            again = self.measure(workload)
            check_alike(best.algorithm, workload, best.answers, again.answers)
            if len(again.ms) == len(best.ms) and again.ms.sum() < best.ms.sum():
                best = again
        return best

    def _pass(self, workload: Workload, seconds: float | None) -> Measurement:
        return self._one_by_one(workload, seconds) if self._kernel else self._all_at_once(workload)

    def _one_by_one(self, workload: Workload, seconds: float | None) -> Measurement:
        count, loop = len(workload.source), loop_around(self._kernel)
        answers, (spent, nodes) = self._blank(count), np.zeros((2, count), np.int64)
        deadline = _NEVER if seconds is None else now() + int(min(seconds, 1e9) * 1e9)
        if self._algorithm.budgeted:
            self._data.deadline[0] = deadline
        with Stopwatch() as watch:
            done = loop(self._data, *workload, self._row, answers, spent, nodes, deadline)
        disturbed = done > 0 and watch.disturbs(spent.sum() / 1e9 if done == count else watch.seconds)
        ms, nodes = spent[:done] / 1e6, nodes[:done].astype(float)
        return Measurement(self._algorithm.name, ms, nodes, answers[:done], bool(disturbed))

    def _all_at_once(self, workload: Workload) -> Measurement:
        count = len(workload.source)
        queries = Queries.of(workload.source, workload.ready * (self._algorithm.problem == "eat"))
        answers = self._blank(count)
        with Stopwatch() as watch:
            total = self._data(queries, answers)
        ms, nodes = np.full(count, 1e3 * watch.seconds / count), np.full(count, total / count)
        return Measurement(self._algorithm.name, ms, nodes, answers, watch.disturbs(watch.seconds))

    def _blank(self, count: int) -> Array:
        return np.full((count, self._instance.stops), UNREACHED, np.int32)
