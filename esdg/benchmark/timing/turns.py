"""The one way in which entrants are timed: `Contest.time`.

A shared machine changes speed from moment to moment, so a ratio is only as steady as its two sides are close in time.
Each entrant gets a fresh process, and they take turns over short parts of the same list, in changing order.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.entrants.programs import ProgramRunner
from esdg.benchmark.timing.arena import Arena
from esdg.benchmark.timing.isolation import Isolated
from esdg.benchmark.timing.measurement import Costs, Measurement
from esdg.benchmark.timing.runner import Runner, current_core, rehearse
from esdg.benchmark.timing.watching import Allowance
from esdg.benchmark.workload import Pass
from esdg.support.errors import EsdgError

_PARTS = 10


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
        parts = distinct.split(_PARTS)
        order, turns = random.sample(self.sides, len(self.sides)), {side: list[Measurement]() for side in self.sides}
        stopped = set()
        for number, part in enumerate(parts):
            for side in order:
                takes_all = side.entrant.batch or side.entrant.times_itself
                if side in stopped or (takes_all and number != len(parts) // 2):
                    continue
                turns[side].append(result := side.call("take_turn", distinct if takes_all else part, queries.warm_up))
                if len(result.ms) < len(part.source):
                    stopped.add(side)
            order.reverse()
        results = [Measurement.joined(turns[side]) for side in self.sides]
        return [result.take(asked_as[np.maximum.accumulate(asked_as) < len(result.ms)]) for result in results]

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
        allowance = Allowance(entrant.timeout_seconds, entrant.memory_mb)
        self._process = stack.enter_context(Isolated(Runner(entrant, arena, core), allowance))
        self.call("load")
        self.call("prepare")

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            return self._process.call(method, *arguments)
        except EsdgError as error:
            raise EntrantError(self.entrant, str(error), was_loaded=method != "load") from None
