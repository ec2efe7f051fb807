"""The timed loop, which is compiled around each compiled kernel: Python's calls outlast short queries."""

import time
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any

import numba
from numba.extending import is_jitted

from esdg.algorithms.window import DEPARTURES, STEP, Window, note_arrivals, write_medians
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
