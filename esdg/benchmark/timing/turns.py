"""The one function that times entrants.

A shared machine changes speed from moment to moment, so a ratio is only as steady as its two sides are close in time.
Each entrant gets a fresh process, and they take turns over short parts of the same list, in changing order.
"""

import random
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.entrants.programs import ProgramRunner
from esdg.benchmark.timing.arena import Arena
from esdg.benchmark.timing.isolation import Isolated
from esdg.benchmark.timing.measurement import Measurement, Trial
from esdg.benchmark.timing.runner import Runner, current_core, rehearse
from esdg.benchmark.timing.watching import Allowance
from esdg.benchmark.workload import Pass
from esdg.support.errors import EsdgError

_PARTS = 10


class EntrantError(EsdgError):
    """An entrant crashed, ran into a limit, or broke its contract."""

    def __init__(self, entrant: Entrant, cause: str) -> None:
        super().__init__(f"{entrant.name} failed: {cause}")
        self.entrant, self.cause = entrant, cause


def time_entrants(
    entrants: Sequence[Entrant], arena: Arena, passes: Iterable[Pass], with_costs: bool = False
) -> list[Trial]:
    """Return each entrant's measurement of each pass. The entrants are all of one problem.

    The passes share the processes, so give several only to built-in algorithms, which remember no answers.
    """
    for entrant in entrants:  # before the forks, so that no later call has to do it again
        if entrant.times_itself:
            arena.edges(entrant.pruned)
        else:
            rehearse(entrant, arena.window)
    with ExitStack() as stack:
        core, order = current_core(), random.sample(range(len(entrants)), len(entrants))
        started = {at: _Side(entrants[at], arena, core, stack) for at in order}
        sides = [started[at] for at in range(len(entrants))]
        measured = [_time_pass(sides, each) for each in passes]
        costs = [side.call("costs") if with_costs else None for side in sides]
    return [Trial([each[at] for each in measured], costs[at]) for at in range(len(sides))]


def _time_pass(sides: Sequence["_Side"], queries: Pass) -> list[Measurement]:
    """A query that comes again is asked only once, and counts with that time. So remembering answers gains nothing."""
    distinct, asked_as = queries.timed.distinct(sides[0].entrant.problem.fields)
    parts = distinct.split(_PARTS)
    order, turns = random.sample(sides, len(sides)), {side: list[Measurement]() for side in sides}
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
    results = [Measurement.joined(turns[side]) for side in sides]
    return [result.take(asked_as[np.maximum.accumulate(asked_as) < len(result.ms)]) for result in results]


class _Side:
    """An entrant that is prepared in a process of its own."""

    def __init__(self, entrant: Entrant, arena: Arena, core: int | None, stack: ExitStack) -> None:
        if entrant.times_itself:  # its runner holds each call of the program to the limits
            process = Isolated(ProgramRunner(entrant, arena), Allowance(np.inf))
        else:
            process = Isolated(Runner(entrant, arena, core), Allowance(entrant.timeout_seconds, entrant.memory_mb))
        self.entrant, self._process = entrant, stack.enter_context(process)
        self.call("prepare")

    def call(self, method: str, *arguments: Any) -> Any:
        try:
            return self._process.call(method, *arguments)
        except EsdgError as error:
            raise EntrantError(self.entrant, str(error)) from None
