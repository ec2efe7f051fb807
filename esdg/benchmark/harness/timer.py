"""The innermost step of a timing: reading the clock around each call of an algorithm, in this process.

The time includes clearing the row of answers, resetting the algorithm's own state, the search, and for a batch sorting
the queries and starting the threads. It leaves out loading, building the algorithm's graph, and compiling. A query's
time, node count and answers come from one call.

A call from Python takes longer than a short query, so a compiled kernel is timed by a compiled loop. That loop calls
the kernel by its address. If it called it by name, numba would optimise the whole kernel a second time.
"""

import math
import operator
import time
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic, is_jitted

from esdg.benchmark.harness.measurement import Measurement
from esdg.benchmark.harness.resources import Stopwatch
from esdg.benchmark.harness.workload import NO_QUERIES, Workload
from esdg.benchmark.problems import (
    MEDIAN_RANK,
    WINDOW_DEPARTURES,
    WINDOW_STEP,
    Algorithm,
    Batch,
    Window,
    note_arrivals,
    write_medians,
)
from esdg.routing.instance import Instance
from esdg.routing.query import Queries
from esdg.support.arrays import Array
from esdg.support.jit import compiled
from esdg.support.machine import finest_clock, nanoseconds
from esdg.timetable.connections import UNREACHED

# The loops below use these two. In a compiled copy of a loop, `_suited_to` replaces them.
_call: Any = operator.call
_clock: Any = partial(time.clock_gettime_ns, finest_clock())


class Timer:
    """An algorithm that is prepared and compiled for one instance, and ready to be timed.

    With `window`, a query asks for the median travel times over the window that opens at its ready time.
    """

    def __init__(self, algorithm: Algorithm, instance: Instance, threads: int = 1, window: bool = False) -> None:
        self._algorithm = algorithm
        self._row = np.empty(algorithm.problem.width(instance.stops), np.int32)
        self._width_without_twins = algorithm.problem.width(instance.real_stops)
        if window and algorithm.window:
            prepare, kernel = algorithm.window
        else:
            prepare = algorithm.prepare
            kernel = algorithm.kernel
        asks_each_departure = window and not algorithm.window

        self._is_batch = kernel is None
        if self._is_batch:
            batch = prepare(instance, threads)
            self._batch = partial(_window_by_batch, batch) if asks_each_departure else batch
            return
        self._data = prepare(instance)
        self._kernel = _handle_of(kernel, self._data, algorithm.problem.has_target)
        if asks_each_departure:
            self._data = (self._kernel, self._data, Window.of(instance.stops))
            self._kernel = _handle_of(_suited_to(kernel, _window), self._data, has_target=False)
        self._loop = _suited_to(kernel, _loop)
        self.measure(NO_QUERIES)  # compiles the loop

    def measure(self, workload: Workload, seconds: float = math.inf, out: Array | None = None) -> Measurement:
        """Time queries until so many seconds have passed. A batch answers them all.

        The answers go into the first rows of `out`, if that is given.
        """
        count = len(workload.source)
        answers = np.empty((count, len(self._row)), np.int32) if out is None else out[:count]
        if self._is_batch:
            result = self._all_at_once(workload, answers)
        else:
            result = self._one_by_one(workload, answers, seconds)
        return result._replace(answers=result.answers[:, : self._width_without_twins])

    def _one_by_one(self, workload: Workload, answers: Array, seconds: float) -> Measurement:
        # The kernel was compiled for 64-bit numbers, and a call by address converts none.
        source = np.array(workload.source, np.int64)
        target = np.array(workload.target, np.int64) if self._algorithm.problem.has_target else None
        ready = np.array(workload.ready, np.int64)
        spent, nodes = np.zeros((2, len(answers)), np.int64)
        deadline = _clock() + int(min(seconds, 1e9) * 1e9)
        if self._algorithm.budgeted:
            self._data.deadline[0] = deadline
        with Stopwatch() as watch:
            done = self._loop(
                self._kernel, self._data, source, target, ready, self._row, answers, spent, nodes, deadline
            )
        if self._algorithm.budgeted and _clock() > deadline:
            done = max(0, done - 1)  # it may have given up on the last query
        ms = spent[:done] / 1e6
        lost_ms = ms.sum() * watch.lost / watch.seconds  # the finished queries' share of the time that was lost
        return Measurement(ms, nodes[:done].astype(float), answers[:done], lost_ms)

    def _all_at_once(self, workload: Workload, answers: Array) -> Measurement:
        count = len(answers)
        ready = workload.ready if self._algorithm.problem.has_ready_time else np.zeros(count)
        queries = Queries.of(workload.source, ready)
        answers.fill(UNREACHED)
        with Stopwatch() as watch:
            nodes = self._batch(queries, answers)
        ms = np.full(count, 1e3 * watch.seconds / count)
        return Measurement(ms, np.full(count, nodes / count), answers, 1e3 * watch.lost)


def _loop(
    kernel: Any,
    data: Any,
    source: Array,
    target: Array | None,
    ready: Array,
    row: Array,
    answers: Array,
    spent: Array,
    nodes: Array,
    deadline: int,
) -> int:
    """Time each query in nanoseconds, up to the first that ends past the deadline. Return how many were asked."""
    for query in range(len(source)):
        began = _clock()
        row.fill(UNREACHED)
        if target is None:  # numba compiles only the branch that applies
            nodes[query] = _call(kernel, data, source[query], ready[query], row)
        else:
            nodes[query] = _call(kernel, data, source[query], target[query], ready[query], row)
        ended = _clock()
        spent[query] = ended - began
        for at in range(len(row)):
            answers[query, at] = row[at]
        if ended > deadline:
            return query + 1
    return len(source)


def _window(parts: tuple[Any, Any, Window], source: int, ready: int, answer: Array) -> int:
    """Answer a query for a window, by asking an earliest-arrival kernel for each departure in turn."""
    kernel, data, window = parts
    nodes = 0
    for departure in range(WINDOW_DEPARTURES):
        start = ready + WINDOW_STEP * departure
        answer.fill(UNREACHED)
        nodes += _call(kernel, data, source, start, answer)
        note_arrivals(window, departure, start, answer)
    write_medians(window, answer)
    return nodes


def _window_by_batch(batch: Batch, queries: Queries, answers: Array) -> int:
    """Answer queries for windows, by asking an earliest-arrival batch for each window's departures together."""
    nodes = 0
    arrivals = np.empty((WINDOW_DEPARTURES, answers.shape[1]), np.int32)
    for source, ready, answer in zip(queries.stop, queries.time, answers, strict=True):
        starts = ready + WINDOW_STEP * np.arange(WINDOW_DEPARTURES, dtype=np.int32)
        arrivals.fill(UNREACHED)
        nodes += batch(Queries.of(np.full(WINDOW_DEPARTURES, source), starts.copy()), arrivals)
        travel_times = np.where(arrivals == UNREACHED, UNREACHED, arrivals - starts[:, None])
        answer[:] = np.partition(travel_times, MEDIAN_RANK - 1, axis=0)[MEDIAN_RANK - 1]
    return nodes


def _handle_of(kernel: Any, data: Any, has_target: bool) -> Any:
    """Return what `_call` takes for a kernel: a Python function itself, or the address of its machine code."""
    if not is_jitted(kernel):
        return kernel
    query = [types.int64] * (3 if has_target else 2)
    argument_types = (typeof(data), *query, types.int32[::1])
    kernel.compile(argument_types)
    code = kernel.overloads[argument_types]
    if types.unliteral(code.signature.return_type) != types.int64:
        raise TypeError(f"{kernel.__name__} must return an int64, and not {code.signature.return_type}")
    return code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


@cache
def _suited_to(kernel: Any, loop: Any) -> Callable[..., int]:
    """Return one of the loops above in a form that can call a kernel: compiled if the kernel is, and else unchanged."""
    if not is_jitted(kernel):
        return loop
    copy: Any = FunctionType(loop.__code__, globals() | {"_call": _call_by_address, "_clock": nanoseconds})
    if getattr(kernel.py_func, "serves_plugin", False):
        copy.serves_plugin = True  # see `plugins.keep_compiled_code`
        return numba.njit(nogil=True)(copy)
    # The loop is cached under this name. So kernels of one file that take the same data share it until that is edited.
    copy.__qualname__ = f"{loop.__name__}_{kernel.__module__.rpartition('.')[2]}"
    return compiled(copy, kernel)


@intrinsic
def _call_by_address(typing: Any, address: Any, *arguments: Any) -> Any:
    """Call, from compiled code, the function that numba compiled for just these types and that returns an int64."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(values[0], convention.get_function_type(types.int64, arguments).as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        status, result = convention.call_function(builder, function, types.int64, arguments, given)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.int64(address, types.StarArgTuple.from_types(arguments)), emit
