"""An entrant inside its own process: loading it, preparing it, warming it up, and finding what that costs.

Keeping what numba compiles for a plugin, so that its next process only loads it.

numba's own `cache=True` will not do: it misses a change to another file, and to a global, which it compiles in as a
constant. A plugin may well set one in `prepare`. numba has no public way to cache otherwise, so this reaches inside.
"""

import os
import pickle
import site
import sys
import sysconfig
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import psutil
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.extending import is_jitted
from xxhash import xxh3_64_hexdigest

from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import BUILT_IN, FILE, Entrant, inputs_for
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.resources import Footprint, Stopwatch
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.support.imports import digest_of_bytes
from esdg.timetable.connections import UNREACHED

_FIRST_WARM_UP_SECONDS, _WARM_UP_SECONDS = 0.01, 0.002
_LONG_QUERY_MS = 5
"""Filling the caches again is a small part of a query that takes longer, so its later turns need no warm-up."""


class Runner:
    def __init__(self, entrant: Entrant, arena: Arena, core: int | None) -> None:
        self._entrant, self._arena, self._budget, self._core = entrant, arena, arena.budget, core
        self._room = np.empty((0, entrant.problem.width(arena.instance.stops)), np.int32)
        self._first_query_s = self._slowest_query_s = self._mean_ms = self._seconds = 0.0

    def load(self) -> None:
        entrant, arena, instance = self._entrant, self._arena, self._arena.instance
        self._known_modules = set(sys.modules)
        # A forked process maps its libraries and files anew, which is no entrant's preparation or memory.
        rehearse(entrant, arena.window)
        for column in (*instance.connections, *instance.vehicles, *instance.footpaths):
            column[::512].sum()
        if entrant.kind == FILE:
            pass

            keep_compiled_code(arena.compiled)
        self._algorithm = entrant.load()

    def prepare(self) -> None:
        self._footprint = Footprint()
        with self._footprint.counting():
            self._timer = Timer(self._algorithm, self._arena.instance, self._entrant.threads, self._arena.window)
        self._preparation_s, self._busy = self._footprint.seconds, -_helpers_seconds()

    def take_turn(self, timed: Workload, warm_up: Workload, seconds: float = np.inf) -> Measurement:
        """Warm up, and time queries until they or the seconds run out. A budgeted entrant keeps to its budget."""
        if len(self._room) < (rows := max(len(timed.source), len(warm_up.source))):
            smaller, self._room = self._room, np.full((rows, self._room.shape[1]), UNREACHED, np.int32)
            self._footprint.leave_out((self._room.nbytes - smaller.nbytes) / 1e6)
        _move_to(self._core)
        is_first = not self._seconds
        if is_first and len(warm_up.source):
            self._first_query(warm_up.first(1))
        with self._footprint.counting(), Stopwatch() as watch:
            if self._mean_ms < _LONG_QUERY_MS:
                self._warm_up(warm_up, _FIRST_WARM_UP_SECONDS if is_first else _WARM_UP_SECONDS)
            result = self._within_budget(timed) if self._entrant.budgeted else self._measure(timed, seconds)
        self._seconds, self._busy = self._seconds + watch.seconds, self._busy + watch.busy
        if len(result.ms):
            self._mean_ms = result.ms.mean()
            self._slowest_query_s = max(self._slowest_query_s, _longest_call(result.ms, self._entrant.batch))
        return result

    def costs(self) -> Costs:
        """What its first query took beyond the slowest timed call is preparation too."""
        deferred = max(0.0, self._first_query_s - self._slowest_query_s) if self._slowest_query_s else 0
        cores = (self._busy + _helpers_seconds()) / self._seconds
        imported = _users_files(sys.modules.keys() - self._known_modules) if self._entrant.kind == FILE else {}
        return Costs(self._preparation_s + deferred, self._footprint.megabytes, cores, imported)

    def _measure(self, workload: Workload, seconds: float) -> Measurement:
        return self._timer.measure(workload, seconds, self._room)

    def _first_query(self, workload: Workload) -> None:
        before = self._footprint.seconds
        with self._footprint.counting():
            self._measure(workload, _FIRST_WARM_UP_SECONDS)
        self._first_query_s = self._footprint.seconds - before
        self._mean_ms = 1e3 * self._first_query_s

    def _warm_up(self, workload: Workload, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while len(workload.source) and (left := end - time.perf_counter()) > 0:
            self._measure(workload, left)

    def _within_budget(self, workload: Workload) -> Measurement:
        result = self._measure(workload, self._budget.seconds)
        result = result.take(result.nodes.cumsum() <= self._budget.nodes)
        self._budget = self._budget.less(result.ms.sum() / 1e3, result.nodes.sum())
        return result


def rehearse(entrant: Entrant, window: bool) -> None:
    """Load our share of its code, by preparing on a tiny timetable. What fails here fails again when it is timed."""
    with suppress(Exception):
        if entrant.kind == BUILT_IN:
            Timer(entrant.load(), Instance.smallest(), window=window)
        else:
            inputs_for(Instance.smallest(), (), pruned=True)


def current_core() -> int | None:
    """Return the one that this process is on, where the system lets a process choose."""
    return psutil.Process().cpu_num() if hasattr(os, "sched_setaffinity") else None


def _move_to(core: int | None) -> None:
    """Each core of a virtual machine has neighbours of its own, so all sides take their turns on the same one.

    The process stays there unless it is pushed off, and its threads remain free to use any.
    """
    if core is not None:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {core})
        os.sched_setaffinity(0, allowed)


def _longest_call(ms: Array, is_batch: bool) -> float:
    return float(ms.sum() if is_batch else ms.max()) / 1e3


def _helpers_seconds() -> float:
    """Return the processor time of the processes that this one has started."""
    seconds = os.times().children_user + os.times().children_system
    for helper in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(helper.cpu_times()[:4])
    return seconds


def _users_files(modules: Iterable[str]) -> dict[str, str]:
    """Return a digest of each module's file, unless it is part of Python, of an installed package or of esdg."""
    files = {Path(file).absolute() for name in modules if (file := getattr(sys.modules[name], "__file__", None))}
    ours = str(Path(__file__).parents[2])
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), ours]
    own = (file for file in sorted(files) if file.is_file() and not any(map(file.is_relative_to, installed)))
    return {str(file): digest_of_bytes(file) for file in own}


_CONSTANTS = (int, float, complex, str, bytes, tuple, np.generic, np.ndarray, type(None))


class _Cache(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), xxh3_64_hexdigest(b"".join(_compiled_in(self._py_func, set())))


def keep_compiled_code(folder: Path) -> None:
    """From now on, this process keeps users' compiled functions in a folder that lasts no longer than their source."""
    compile_anew = Dispatcher.compile

    def compile_once(dispatcher: Any, signature: Any) -> Any:
        function = dispatcher.py_func
        if _is_the_users(getattr(function, "innermost", dispatcher).py_func) and type(dispatcher._cache) is not _Cache:
            usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            dispatcher._cache, config.CACHE_DIR = _Cache(function), usual
        return compile_anew(dispatcher, signature)

    Dispatcher.compile = compile_once


def _is_the_users(function: Any) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package not in ("esdg", "numba", "numpy") and Path(function.__code__.co_filename).is_file()


def _compiled_in(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """Yield what tells a function's machine code from another's: its own code, its constants, and its callees'."""
    seen.add(function)
    yield f"{function.__code__.co_filename} {function.__code__.co_firstlineno}".encode() + function.__code__.co_code
    names, own = sorted(_names(function.__code__)), function.__globals__
    scopes = [own, *(vars(own[name]) for name in names if isinstance(own.get(name), ModuleType))]
    values = [scope[name] for scope in scopes for name in names if name in scope]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        callee = value.py_func if is_jitted(value) else value
        if isinstance(callee, FunctionType) and _is_the_users(callee) and callee not in seen:
            yield from _compiled_in(callee, seen)
        elif isinstance(value, _CONSTANTS):
            yield pickle.dumps(tuple(value) if isinstance(value, tuple) else value)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
