"""Paired timing, the one way in which entrants are timed: side by side, on the same queries, at nearly the same time.

A shared machine changes speed from moment to moment, so a ratio is only as steady as its two sides are close in time.
Each entrant gets a fresh process, in which a `Runner` holds it. A list of queries is cut into short parts, and each
entrant answers one part before any goes on to the next. That is its turn, and the order of the turns alternates.
"""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.harness.conditions import Conditions
from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.processes import IsolatedProcess, ProcessLimits
from esdg.benchmark.harness.programs import ProgramRunner
from esdg.benchmark.harness.runner import Runner, current_core, preload_our_code
from esdg.benchmark.harness.workload import Pass, Workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError

_PARTS = 10
_SAMPLE_SECONDS = 0.05
"""A reference that answers only a sample gets so many seconds for a list, and `_SAMPLE_SHARE` on top."""
_SAMPLE_SHARE = 0.1
"""The share of the entrant's time that a sampled reference gets as well."""
_SHORTEST_TURN_SECONDS = 0.02
"""The first queries of a turn are the slowest, so a sampled reference skips turns rather than take shorter ones."""


class EntrantError(EsdgError):
    """An entrant crashed, ran into a limit, or broke its contract."""

    def __init__(self, entrant: Entrant, cause: str, was_loaded: bool) -> None:
        super().__init__(f"{entrant.name} failed: {cause}")
        self.entrant = entrant
        self.cause = cause
        self.was_loaded = was_loaded


def time_entrants(entrants: Sequence[Entrant], conditions: Conditions, queries: Pass) -> list[Measurement]:
    """Start some entrants, and return the measurement of each on one list of queries."""
    with start_entrants(entrants, conditions) as timing:
        return timing.time(queries)


@contextmanager
def start_entrants(
    entrants: Sequence[Entrant], conditions: Conditions, running: "PairedTiming | None" = None
) -> Iterator["PairedTiming"]:
    """Prepare entrants of one problem, one after another in random order. Their processes end with the block.

    Those that are `running` already keep their processes, and the others join them on their core.
    """
    kept = running.processes if running else []
    started = {at: process for at, entrant in enumerate(entrants) for process in kept if process.entrant is entrant}
    waiting = [at for at in range(len(entrants)) if at not in started]
    for at in waiting:  # before the forks, so that no later timing has to do it again
        if entrants[at].times_itself:
            conditions.edge_file(entrants[at].pruned)
        else:
            preload_our_code(entrants[at], conditions.window)
    core = kept[0].core if kept else current_core()
    with ExitStack() as stack:
        for at in random.sample(waiting, len(waiting)):
            started[at] = _EntrantProcess(entrants[at], conditions, core, stack)
        yield PairedTiming([started[at] for at in range(len(entrants))])


class PairedTiming(NamedTuple):
    """Entrants that are prepared, each in its own process, and wait for their turns."""

    processes: Sequence["_EntrantProcess"]

    def time(self, queries: Pass, sample_reference: bool = False) -> list[Measurement]:
        """Return each entrant's measurement. Only built-in algorithms, which remember nothing, may get a list twice.

        A query that comes again is asked only once, and counts with that time. So remembering answers gains nothing.

        With `sample_reference`, the second of two entrants is a reference, which only shows the machine's speed. It
        answers as many queries as its time allows. Its other times are NaN, and its nodes and answers are not kept.
        """
        distinct, asked_as = queries.timed.distinct(self.processes[0].entrant.problem.fields)
        queries = queries._replace(timed=distinct)
        sides: Sequence[_WholeList | _Sample]
        if sample_reference:
            entrant = _WholeList(self.processes[0], queries)
            sides = [entrant, _Sample(self.processes[1], queries, beside=entrant)]
        else:
            sides = [_WholeList(process, queries) for process in self.processes]

        parts = distinct.rows_of_parts(_PARTS)
        order = random.sample(sides, len(sides))
        for number in range(len(parts)):
            for side in order:
                side.take_turn(parts, number)
            order.reverse()
        return [side.result(asked_as) for side in sides]

    def costs(self) -> list[Costs]:
        """Return what each entrant has taken so far, besides the queries' time."""
        return [process.costs() for process in self.processes]


class _WholeList:
    """The turns of an entrant that answers every query of a list, unless its budget runs out."""

    def __init__(self, process: "_EntrantProcess", queries: Pass) -> None:
        self.entrant = process.entrant
        self.has_stopped = False
        self._process = process
        self._queries = queries
        self._turns: list[Measurement] = []

    @property
    def seconds(self) -> float:
        """The time that the entrant's queries have taken so far."""
        return sum(turn.ms.sum() for turn in self._turns) / 1e3

    def take_turn(self, parts: Sequence[Array], number: int) -> None:
        """Answer one part. A batch or a program takes all the parts in the middle turn."""
        takes_all = self.entrant.batch or self.entrant.times_itself
        if self.has_stopped or (takes_all and number != len(parts) // 2):
            return
        asked = self._queries.timed if takes_all else self._queries.timed.take(parts[number])
        turn = self._process.take_turn(asked, self._queries.warm_up)
        self._turns.append(turn)
        self.has_stopped = len(turn.ms) < len(asked.source)

    def result(self, asked_as: Array) -> Measurement:
        """Return a row for each query of the list, up to the first that the entrant did not answer."""
        joined = Measurement.joined(self._turns)
        is_before_a_gap = np.maximum.accumulate(asked_as) < len(joined.ms)
        return joined.take(asked_as[is_before_a_gap])


class _Sample:
    """The turns of a reference that answers some queries of each part, in step with the time that the entrant takes."""

    def __init__(self, process: "_EntrantProcess", queries: Pass, beside: _WholeList) -> None:
        self._process = process
        self._queries = queries
        self._beside = beside
        self._ms = np.full(len(queries.timed.source), np.nan)
        self._lost_ms = 0.0

    def take_turn(self, parts: Sequence[Array], number: int) -> None:
        """Answer queries of one part until the time that has been granted so far is used up."""
        granted = _SAMPLE_SECONDS * (number + 1) / len(parts) + _SAMPLE_SHARE * self._beside.seconds
        left = granted - np.nansum(self._ms) / 1e3
        if left <= 0 or (self._beside.has_stopped and number > 0):
            return
        # An entrant with a budget may answer only the first queries, so those must be in the sample.
        rows = parts[number] if self._beside.entrant.budgeted else np.random.default_rng().permutation(parts[number])
        seconds = max(left, _SHORTEST_TURN_SECONDS)
        turn = self._process.take_turn(self._queries.timed.take(rows), self._queries.warm_up, seconds)
        self._ms[rows[: len(turn.ms)]] = turn.ms
        self._lost_ms += turn.lost_ms

    def result(self, asked_as: Array) -> Measurement:
        """Return a row for each query of the list, with NaN for the time of those outside the sample."""
        no_nodes = np.full(len(self._ms), np.nan)
        no_answers = np.empty((len(self._ms), 0), np.int32)
        return Measurement(self._ms, no_nodes, no_answers, self._lost_ms).take(asked_as)


class _EntrantProcess:
    """An entrant that is prepared in a process of its own. Each method calls its runner's method of the same name."""

    def __init__(self, entrant: Entrant, conditions: Conditions, core: int | None, stack: ExitStack) -> None:
        self.entrant = entrant
        self.core = core
        runner = ProgramRunner(entrant, conditions) if entrant.times_itself else Runner(entrant, conditions, core)
        self._process = stack.enter_context(IsolatedProcess(runner, _limits(entrant, conditions)))
        if not entrant.times_itself:  # a program loads and prepares in each of its turns
            self._call("load")
            self._call("prepare")

    def take_turn(self, timed: Workload, warm_up: Workload, seconds: float = math.inf) -> Measurement:
        return self._call("take_turn", timed, warm_up, seconds)

    def costs(self) -> Costs:
        return self._call("costs")

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return self._process.call(method, *arguments)
        except EsdgError as error:
            raise EntrantError(self.entrant, str(error), was_loaded=method != "load") from None


def _limits(entrant: Entrant, conditions: Conditions) -> ProcessLimits:
    """Return the time and memory that an entrant's process may take."""
    if entrant.times_itself:
        return ProcessLimits(math.inf)  # its runner holds each run of the program to the limits
    if entrant.kind == BUILT_IN:
        return ProcessLimits(conditions.timeout_seconds, advice="Allow more with --config timeout_seconds=N")
    return ProcessLimits(entrant.timeout_seconds, entrant.memory_mb)
