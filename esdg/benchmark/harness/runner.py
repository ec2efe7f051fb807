"""An entrant inside its own process: loading it, preparing it, warming it up, and finding what all that costs.

`paired_timing` calls a `Runner`'s methods from outside the process, and the runner hands the queries to a `Timer`.
"""

import math
import os
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

from esdg.benchmark.harness.conditions import Conditions
from esdg.benchmark.harness.entrant import BUILT_IN, FILE, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.plugins import inputs_for, keep_compiled_code, users_files
from esdg.benchmark.harness.resources import Footprint, Stopwatch
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.workload import Workload
from esdg.routing.instance import Instance
from esdg.timetable.connections import UNREACHED

_FIRST_WARM_UP_SECONDS = 0.01
_WARM_UP_SECONDS = 0.002
_LONG_QUERY_MS = 5
"""Queries that take longer than this need no warm-up, as filling the caches again is a small part of their time."""


class Runner:
    """The entrant of this process. Its methods are called in their order here, and `take_turn` many times."""

    def __init__(self, entrant: Entrant, conditions: Conditions, core: int | None) -> None:
        self._entrant = entrant
        self._conditions = conditions
        self._core = core
        self._budget = conditions.budget
        self._answers = np.empty((0, entrant.problem.width(conditions.instance.stops)), np.int32)
        self._first_query_s = 0.0
        self._slowest_call_s = 0.0
        self._mean_ms = 0.0
        self._turns_s = 0.0
        self._turns_cpu_s = 0.0

    def load(self) -> None:
        """Load the entrant's code, and all of ours that it needs. None of this counts as its cost."""
        instance = self._conditions.instance
        self._known_modules = set(sys.modules)
        # A forked process maps its libraries and files anew, which is no entrant's preparation or memory.
        preload_our_code(self._entrant, self._conditions.window)
        for column in (*instance.connections, *instance.vehicles, *instance.footpaths):
            column[::512].sum()  # touches every page
        if self._entrant.kind == FILE:
            keep_compiled_code(self._conditions.plugin_cache)
        self._algorithm = self._entrant.load()

    def prepare(self) -> None:
        """Let the entrant build its data, and note the time and memory that this takes."""
        conditions = self._conditions
        self._footprint = Footprint()
        with self._footprint.counting():
            self._timer = Timer(self._algorithm, conditions.instance, self._entrant.threads, conditions.window)
        self._preparation_s = self._footprint.seconds
        self._children_before_s = _children_cpu_seconds()

    def take_turn(self, timed: Workload, warm_up: Workload, seconds: float = math.inf) -> Measurement:
        """Warm up, and time queries until they or the seconds run out. A budgeted entrant keeps to its budget."""
        self._reserve_answers(max(len(timed.source), len(warm_up.source)))
        _move_to(self._core)
        is_first = not self._turns_s
        if is_first and len(warm_up.source):
            self._ask_first_query(warm_up.first(1))
        with self._footprint.counting(), Stopwatch() as watch:
            if self._mean_ms < _LONG_QUERY_MS:
                self._warm_up(warm_up, _FIRST_WARM_UP_SECONDS if is_first else _WARM_UP_SECONDS)
            if self._entrant.budgeted:
                result = self._measure_within_budget(timed)
            else:
                result = self._timer.measure(timed, seconds, self._answers)
        self._turns_s += watch.seconds
        self._turns_cpu_s += watch.busy
        if len(result.ms):
            self._mean_ms = result.ms.mean()
            longest_call_ms = result.ms.sum() if self._entrant.batch else result.ms.max()
            self._slowest_call_s = max(self._slowest_call_s, float(longest_call_ms) / 1e3)
        return result

    def costs(self) -> Costs:
        """Return the costs so far. What the first query took beyond the slowest timed call counts as preparation."""
        deferred_s = max(0.0, self._first_query_s - self._slowest_call_s) if self._slowest_call_s else 0
        cpu_s = self._turns_cpu_s + _children_cpu_seconds() - self._children_before_s
        imported = users_files(sys.modules.keys() - self._known_modules) if self._entrant.kind == FILE else {}
        return Costs(self._preparation_s + deferred_s, self._footprint.megabytes, cpu_s / self._turns_s, imported)

    def _reserve_answers(self, rows: int) -> None:
        """Make sure of a buffer for so many answers, which does not count as the entrant's memory."""
        if len(self._answers) < rows:
            larger = np.full((rows, self._answers.shape[1]), UNREACHED, np.int32)
            self._footprint.leave_out((larger.nbytes - self._answers.nbytes) / 1e6)
            self._answers = larger

    def _ask_first_query(self, workload: Workload) -> None:
        """Time the very first query apart, as an entrant may put off its preparation until then."""
        before = self._footprint.seconds
        with self._footprint.counting():
            self._timer.measure(workload, _FIRST_WARM_UP_SECONDS, self._answers)
        self._first_query_s = self._footprint.seconds - before
        self._mean_ms = 1e3 * self._first_query_s

    def _warm_up(self, workload: Workload, seconds: float) -> None:
        left = seconds
        end = time.perf_counter() + seconds
        while len(workload.source) and left > 0:
            self._timer.measure(workload, left, self._answers)
            left = end - time.perf_counter()

    def _measure_within_budget(self, workload: Workload) -> Measurement:
        result = self._timer.measure(workload, self._budget.seconds, self._answers)
        result = result.take(result.nodes.cumsum() <= self._budget.nodes)
        self._budget = self._budget.less(result.ms.sum() / 1e3, result.nodes.sum())
        return result


def preload_our_code(entrant: Entrant, window: bool) -> None:
    """Load what an entrant runs of esdg, by preparing on a tiny timetable. What fails here fails again when timed."""
    with suppress(Exception):
        if entrant.kind == BUILT_IN:
            Timer(entrant.load(), Instance.smallest(), window=window)
        else:
            inputs_for(Instance.smallest(), (), pruned=True)


def current_core() -> int | None:
    """Return the core that this process is on, or None where the system does not let a process choose."""
    return psutil.Process().cpu_num() if hasattr(os, "sched_setaffinity") else None


def _move_to(core: int | None) -> None:
    """Move this process to a core. It stays there unless it is pushed off, and its threads remain free to use any.

    Each core of a virtual machine shares its hardware with different work, so all entrants take turns on the same one.
    """
    if core is not None:
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {core})
        os.sched_setaffinity(0, allowed)


def _children_cpu_seconds() -> float:
    """Return the processor time of the processes that this one has started."""
    seconds = os.times().children_user + os.times().children_system
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds
