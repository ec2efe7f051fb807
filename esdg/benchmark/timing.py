"""The one harness that times every algorithm.

Inside the timer: clearing the row of answers, resetting the algorithm's own state, the search,
and for a batch sorting the queries and starting the threads. Outside: loading, building the
algorithm's graph, and compiling. The quickest of up to three passes over the queries counts.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from esdg.algorithms.batch import Batch
from esdg.algorithms.queries import Queries
from esdg.algorithms.registry import Algorithm
from esdg.benchmark.workload import Workload
from esdg.graphs.bundle import Graphs
from esdg.graphs.dependency import build_dependencies
from esdg.graphs.links import prune
from esdg.machine import nanoseconds
from esdg.model import UNREACHED, Array

_PASSES = 3
_ENOUGH_SECONDS = 5.0
_NEVER = 2**63 - 1


@dataclass
class Measurement:
    """A row for each query that was finished. A batch's queries share its time and its nodes evenly."""

    algorithm: str
    ms: Array
    nodes: Array
    answers: Array


class Timer:
    """An algorithm, prepared for one network. One that is `budgeted` stops after `budget` seconds, if given."""

    def __init__(self, algorithm: Algorithm, graphs: Graphs, threads: int = 1, budget: float | None = None) -> None:
        self._algorithm, self._stops = algorithm, graphs.stops
        self._budget = budget if algorithm.budgeted else None
        self._data = algorithm.prepare(graphs) if algorithm.kernel else algorithm.prepare(graphs, threads)

    @property
    def structure_bytes(self) -> int:
        """The size of the arrays that the algorithm holds."""
        return sum(_arrays(self._data).values())

    def measure(self, workload: Workload) -> Measurement:
        algorithm, data = self._algorithm, self._data
        answers = np.full((len(workload.source), self._stops), UNREACHED, np.int32)
        if algorithm.kernel:
            run = _one_by_one(algorithm, data, answers, self._budget)
        else:
            run = _all_at_once(algorithm, data, answers)

        run(workload.first(0 if is_jitted(algorithm.kernel) else 1), False)  # compiles
        began = time.perf_counter()
        ms, nodes = run(workload, True)
        for _ in range(_PASSES - 1):
            if time.perf_counter() - began >= _ENOUGH_SECONDS or len(ms) < len(answers):
                break
            again, _ = run(workload, False)
            if len(again) == len(ms) and again.sum() < ms.sum():
                ms = again
        return Measurement(algorithm.name, ms, nodes, answers[: len(ms)])


def _arrays(data: Any) -> dict[int, int]:
    """Return the size of each array in `data`, by its address."""
    if isinstance(data, np.ndarray):
        return {data.ctypes.data: data.nbytes} if data.flags.contiguous else {}
    parts = vars(data).values() if isinstance(data, Batch) else data if isinstance(data, tuple | list) else ()
    return {address: size for part in parts for address, size in _arrays(part).items()}


def build_seconds(graphs: Graphs) -> float:
    """Return the time that pruning and building the ESDG take."""
    connections = graphs.connections
    build_dependencies(prune(connections.take(slice(1)), graphs.stops))  # compiles
    began = time.perf_counter()
    build_dependencies(prune(connections, graphs.stops))
    return time.perf_counter() - began


_Pass = Callable[[Workload, bool], tuple[Array, Array]]
"""Runs the queries once, keeping the answers or not. Returns milliseconds and nodes."""


def _one_by_one(algorithm: Algorithm, data: Any, answers: Array, budget: float | None) -> _Pass:
    loop, row = _loop(algorithm.kernel), np.empty(answers.shape[1], np.int32)

    def run(workload: Workload, keep: bool) -> tuple[Array, Array]:
        spent, nodes = np.zeros((2, len(workload.source)), np.int64)
        deadline = _NEVER
        if budget is not None:
            deadline = data.deadline[0] = _now() + int(min(budget, 1e9) * 1e9)
        done = loop(data, *workload, row, answers if keep else answers[:0], spent, nodes, deadline)
        return spent[:done] / 1e6, nodes[:done].astype(float)

    return run


def _now() -> int:
    return time.clock_gettime_ns(time.CLOCK_MONOTONIC)


@cache
def _loop(kernel: Any) -> Callable[..., int]:
    """Return the timed loop, compiled around the kernel if that is compiled: Python's calls outlast short queries."""
    clock = nanoseconds if is_jitted(kernel) else _now

    def loop(
        data: Any,
        source: Array,
        ready: Array,
        row: Array,
        kept: Array,
        spent: Array,
        nodes: Array,
        deadline: int,
    ) -> int:
        for query in range(len(source)):
            began = clock()
            row.fill(UNREACHED)
            nodes[query] = kernel(data, source[query], ready[query], row)
            ended = clock()
            if ended > deadline:
                return query
            spent[query] = ended - began
            for stop in range(len(row) if len(kept) else 0):
                kept[query, stop] = row[stop]
        return len(source)

    return numba.njit(nogil=True)(loop) if is_jitted(kernel) else loop


def _all_at_once(algorithm: Algorithm, batch: Any, answers: Array) -> _Pass:
    def run(workload: Workload, keep: bool) -> tuple[Array, Array]:
        count = len(workload.source)
        queries = Queries.of(workload.source, workload.ready * (algorithm.problem == "eat"))
        began = time.perf_counter()
        nodes = batch(queries, answers)
        spent = time.perf_counter() - began
        return np.full(count, 1e3 * spent / count), np.full(count, nodes / count)

    return run
