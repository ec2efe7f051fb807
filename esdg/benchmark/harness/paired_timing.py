"""The one way in which entrants are timed: a `Contest`.

A shared machine changes speed from moment to moment, so a ratio is only as steady as its two sides are close in time.
Each entrant gets a fresh process, and they take turns over short parts of the same list, in changing order.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.processes import Allowance, Isolated
from esdg.benchmark.harness.programs import ProgramRunner
from esdg.benchmark.harness.runner import Runner, current_core, rehearse
from esdg.benchmark.harness.workload import Pass, Workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError

_PARTS = 10
_SAMPLE_SECONDS, _SAMPLE_SHARE = 0.05, 0.1
"""A sampled reference gets so many seconds of a pass, and this share of the entrant's time."""
_SHORTEST_TURN_SECONDS = 0.02
"""The first queries of a turn are the slowest, so the reference rather sits out some turns than has shorter ones."""


class EntrantError(EsdgError):
    """An entrant crashed, ran into a limit, or broke its contract."""

    def __init__(self, entrant: Entrant, cause: str, was_loaded: bool) -> None:
        super().__init__(f"{entrant.name} failed: {cause}")
        self.entrant, self.cause, self.was_loaded = entrant, cause, was_loaded


class Contest(NamedTuple):
    """Entrants that are prepared, each in its own process."""

    sides: Sequence["_Side"]

    def time(self, queries: Pass) -> list[Measurement]:
        """Return each entrant's measurement. Only built-in algorithms, which remember nothing, may get a pass twice.

        A query that comes again is asked only once, and counts with that time. So remembering answers gains nothing.
        """
        distinct, asked_as = queries.timed.distinct(self.sides[0].entrant.problem.fields)
        shares = [_WholeList(side, distinct, queries.warm_up) for side in self.sides]
        _take_turns(shares, distinct)
        return [share.result(asked_as) for share in shares]

    def time_beside_sample(self, queries: Pass) -> list[Measurement]:
        """Do the same for an entrant and its reference, which answers only as many queries as its time allows.

        The reference is there to show the machine's speed, and a sample does that. Its other times are NaN, and its
        nodes and answers are not kept.
        """
        distinct, asked_as = queries.timed.distinct(self.sides[0].entrant.problem.fields)
        whole = _WholeList(self.sides[0], distinct, queries.warm_up)
        sample = _Sample(self.sides[1], distinct, queries.warm_up, whole)
        _take_turns([whole, sample], distinct)
        return [whole.result(asked_as), sample.result(asked_as)]

    def costs(self) -> list[Costs]:
        """Return what each has taken so far, besides the queries' time."""
        return [side.call("costs") for side in self.sides]


@contextmanager
def contest_of(entrants: Sequence[Entrant], arena: Arena) -> Iterator[Contest]:
    """Prepare entrants of one problem, one after another in random order."""
    for entrant in entrants:  # before the forks, so that no later contest has to do it again
        if entrant.times_itself:
            arena.edges(entrant.pruned)
        else:
            rehearse(entrant, arena.window)
    with ExitStack() as stack:
        core, order = current_core(), random.sample(range(len(entrants)), len(entrants))
        started = {at: _Side(entrants[at], arena, core, stack) for at in order}
        yield Contest([started[at] for at in range(len(entrants))])


def time_entrants(entrants: Sequence[Entrant], arena: Arena, queries: Pass) -> list[Measurement]:
    """Return each entrant's measurement in a contest of one pass."""
    with contest_of(entrants, arena) as contest:
        return contest.time(queries)


class _Side:
    """An entrant that is prepared in a process of its own."""

    def __init__(self, entrant: Entrant, arena: Arena, core: int | None, stack: ExitStack) -> None:
        self.entrant = entrant
        if entrant.times_itself:  # it loads and prepares in each of its calls, and its runner holds those to the limits
            self._process = stack.enter_context(Isolated(ProgramRunner(entrant, arena), Allowance(np.inf)))
            return
        self._process = stack.enter_context(Isolated(Runner(entrant, arena, core), arena.allowance(entrant)))
        self.call("load")
        self.call("prepare")

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            return self._process.call(method, *arguments)
        except EsdgError as error:
            raise EntrantError(self.entrant, str(error), was_loaded=method != "load") from None


class _WholeList:
    """A side that answers every query of a pass, unless its budget runs out."""

    def __init__(self, side: _Side, queries: Workload, warm_up: Workload) -> None:
        self.entrant = side.entrant
        self.has_stopped = False
        self._side, self._queries, self._warm_up = side, queries, warm_up
        self._turns: list[Measurement] = []

    @property
    def seconds(self) -> float:
        """The time of its queries so far."""
        return sum(turn.ms.sum() for turn in self._turns) / 1e3

    def take_turn(self, parts: Sequence[Array], number: int) -> None:
        """Answer one part. A batch or a program takes all the parts in the middle turn."""
        takes_all = self.entrant.batch or self.entrant.times_itself
        if self.has_stopped or (takes_all and number != len(parts) // 2):
            return
        asked = self._queries if takes_all else self._queries.take(parts[number])
        self._turns.append(self._side.call("take_turn", asked, self._warm_up))
        self.has_stopped = len(self._turns[-1].ms) < len(asked.source)

    def result(self, asked_as: Array) -> Measurement:
        """Return a row for each query of the pass, up to the first that it did not answer."""
        joined = Measurement.joined(self._turns)
        return joined.take(asked_as[np.maximum.accumulate(asked_as) < len(joined.ms)])


class _Sample:
    """A reference that answers some queries of each part, in step with the time that the entrant takes."""

    def __init__(self, side: _Side, queries: Workload, warm_up: Workload, beside: _WholeList) -> None:
        self._side, self._queries, self._warm_up, self._beside = side, queries, warm_up, beside
        self._ms = np.full(len(queries.source), np.nan)
        self._lost_ms = 0.0

    def take_turn(self, parts: Sequence[Array], number: int) -> None:
        earned = _SAMPLE_SECONDS * (number + 1) / len(parts) + _SAMPLE_SHARE * self._beside.seconds
        left = earned - np.nansum(self._ms) / 1e3
        if left <= 0 or (self._beside.has_stopped and number > 0):
            return
        # An entrant with a budget may answer only the first queries, so those must be in the sample.
        rows = parts[number] if self._beside.entrant.budgeted else np.random.default_rng().permutation(parts[number])
        turn = self._side.call("take_turn", self._queries.take(rows), self._warm_up, max(left, _SHORTEST_TURN_SECONDS))
        self._ms[rows[: len(turn.ms)]] = turn.ms
        self._lost_ms += turn.lost_ms

    def result(self, asked_as: Array) -> Measurement:
        no_nodes = np.full(len(self._ms), np.nan)
        no_answers = np.empty((len(self._ms), 0), np.int32)
        return Measurement(self._ms, no_nodes, no_answers, self._lost_ms).take(asked_as)


def _take_turns(shares: Sequence[_WholeList | _Sample], queries: Workload) -> None:
    """Give every side a turn for each part of the queries. Who goes first alternates."""
    parts = queries.rows_of_parts(_PARTS)
    order = random.sample(shares, len(shares))
    for number in range(len(parts)):
        for share in order:
            share.take_turn(parts, number)
        order.reverse()
