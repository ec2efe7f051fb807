"""The entry point for travel times: the planner picks the engine and the direction for a query, and runs it on threads.

A query takes three steps. `plan_for` asks each engine for an estimate, and keeps the cheapest. `_run` makes that
engine's solver for each thread. A solver then calls its kernels for one block of sources after another.

These are the engines, whose interface is in engine.py:

    CONTRACTED   contracted/engine.py       between stops, where no rule or walk matters
    SWEEP        rider/sweep/engine.py      one pass over the rider's ESDG for LANES sources at once
    PROFILES     rider/search/profiles.py   a search from each source, whose profiles serve many targets or deadlines
    SEARCH       rider/search/engine.py     a search from each source, for any query without draws

This file also exports `time_to_cover`, which only the search answers. For the legs of a journey, see journeys.py.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np

from esdg.routing.contracted.engine import CONTRACTED
from esdg.routing.draws import drawn_instances
from esdg.routing.engine import Engine, Estimate, Solver
from esdg.routing.instance import Instance
from esdg.routing.query import Query
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.engine import SEARCH, time_to_cover
from esdg.routing.rider.search.profiles import PROFILES
from esdg.routing.rider.sweep.engine import SWEEP, note_loss
from esdg.routing.rider.sweep.kernel import LANES
from esdg.routing.threads import Workers, every_core
from esdg.support.arrays import Array

__all__ = [
    "LANES",
    "Plan",
    "Solved",
    "plan_for",
    "prepare",
    "solve",
    "solve_all",
    "solve_and_finish",
    "time_to_cover",
]

ENGINES = (CONTRACTED, SWEEP, PROFILES, SEARCH)

_Finished = TypeVar("_Finished")
_MEMORY = 1e9
"""A query's threads may take this many bytes together. One thread takes more only if no engine needs less."""
_ANSWERS_AHEAD = 8_000_000
"""The threads may get this many answers ahead of the caller."""
_ANSWERS_TURNED = 50_000_000
"""A query that is turned round holds all its answers until the last is known, so one with more than this is not."""
_ANSWERS_IN_A_BLOCK = 1_000_000
"""The answers of a turned query are handed to the caller about this many at a time."""
_MOMENT = 0.1
"""A query of one block and fewer seconds than this is answered on the caller's thread."""
_NEVER_HALTED = np.zeros(1, np.uint8)
"""The flag for work on the caller's thread, which nothing can stop."""
_MOST_BUILDS = 4
"""At most this many graphs are built at once, as each needs much memory meanwhile."""


class Solved(NamedTuple):
    """The answers from some consecutive sources of a query."""

    sources: range
    answers: Array
    """The answers are indexed by source, column and target. UNREACHED stands for no journey."""


class Plan(NamedTuple):
    """The way in which a query is to be answered."""

    engine: Engine
    query: Query
    """The engine is given the query as it was asked, or turned round."""
    estimate: Estimate


def solve(instance: Instance, query: Query) -> Array:
    """Return the answers to a query with one source, by column and target."""
    plan = plan_for(instance, query)
    if plan.estimate.seconds >= _MOMENT:
        (answers,) = _run(instance, plan, 1, lambda solved: solved.answers)
        return answers[0]
    answers = np.empty((1, query.columns, query.width(instance.real_stops)), np.int32)
    plan.engine.solver(instance, query, _NEVER_HALTED)(query.sources, answers)
    return answers[0]


def solve_all(instance: Instance, query: Query, threads: int | None) -> Generator[Solved, None, None]:
    """Yield the answers to a query for one block of its sources after another, in order."""
    return solve_and_finish(instance, query, threads, lambda solved: solved)


def solve_and_finish(
    instance: Instance, query: Query, threads: int | None, finish: Callable[[Solved], _Finished]
) -> Generator[_Finished, None, None]:
    """Yield `finish(solved)` for each block of a query's sources. The thread that solves a block also finishes it.

    The threads work a little ahead, and stop within moments when this generator is closed or interrupted.
    """
    plan = plan_for(instance, query)
    if plan.engine is not SWEEP:
        note_loss(instance, query, plan.estimate.seconds)
    if not plan.query.turned:
        yield from _run(instance, plan, threads, finish)
        return
    answers = np.concatenate(list(_run(instance, plan, threads, lambda solved: solved.answers))).T
    size = max(1, _ANSWERS_IN_A_BLOCK // answers[0].size)
    for first in range(0, len(answers), size):
        sources = range(first, min(first + size, len(answers)))
        yield finish(Solved(sources, answers[first : sources.stop].copy()))


def plan_for(instance: Instance, query: Query) -> Plan:
    """Return the cheapest way to answer a query."""
    return min(plans_for(instance, query), key=lambda plan: (plan.estimate.memory > _MEMORY, plan.estimate.seconds))


def plans_for(instance: Instance, query: Query) -> list[Plan]:
    """Return the ways to answer a query, by the engines that know every field that it uses.

    A query with fewer targets than sources may be cheaper when it is turned round, and searched from the targets.
    """
    sources = query.sources.size
    targets = query.width(instance.real_stops)
    directions = [query]
    if targets < sources and sources * targets * query.columns <= _ANSWERS_TURNED:
        directions.append(query.turned_round(instance.real_stops))
    plans = []
    for directed in directions:
        fields = directed.fields_in_use
        for engine in ENGINES:
            estimate = engine.estimate(instance, directed) if fields <= engine.knows else None
            if estimate:
                plans.append(Plan(engine, directed, estimate))
    return plans


def _run(
    instance: Instance, plan: Plan, threads: int | None, finish: Callable[[Solved], _Finished]
) -> Generator[_Finished, None, None]:
    """Run a plan's engine on each block of sources, and yield the finished blocks in order."""
    engine, query, estimate = plan
    targets = query.width(instance.real_stops)
    first_sources = range(0, query.sources.size, estimate.block)

    def solve_block(solver: Solver, first: int) -> _Finished:
        sources = query.sources.part(first, first + estimate.block) if len(first_sources) > 1 else query.sources
        answers = np.empty((sources.size, query.columns, targets), np.int32)
        solver(sources, answers)
        return finish(Solved(range(first, first + sources.size), answers))

    _build_graphs_of_draws(instance, plan, threads)
    halt = np.zeros(1, np.uint8)
    solver = engine.solver(instance, query, halt)
    if len(first_sources) == 1 and estimate.seconds < _MOMENT:
        yield solve_block(solver, 0)
        return

    # An empty block compiles the kernels here, as only this thread can be interrupted while it compiles.
    solver(query.sources.part(0, 0), np.empty((0, query.columns, targets), np.int32))
    answers_in_a_block = estimate.block * query.columns * targets
    threads_that_fit = max(1, int(_MEMORY // (estimate.memory + 4 * answers_in_a_block)))
    useful_threads = min(len(first_sources), threads_that_fit)
    threads = 1 if useful_threads == 1 else min(threads or every_core(), useful_threads)
    solvers = [solver] + [engine.solver(instance, query, halt) for _ in range(threads - 1)]
    blocks_ahead = max(2 * threads, _ANSWERS_AHEAD // answers_in_a_block)
    yield from Workers(solvers, halt).map(solve_block, first_sources, blocks_ahead)


def prepare(instance: Instance, query: Query, threads: int | None) -> None:
    """Build the graphs for a query that will be asked in parts, as no part alone might be worth building them for."""
    plan = plan_for(instance, query)
    _build_graphs_of_draws(instance, plan, threads)
    plan.engine.solver(instance, plan.query, _NEVER_HALTED)


def _build_graphs_of_draws(instance: Instance, plan: Plan, threads: int | None) -> None:
    """Build on several threads the ESDGs of a plan's draws, which can take longer than sweeping them."""
    query = plan.query
    if plan.engine is not SWEEP or not query.draws:
        return
    first, *others = (RiderModel.of(draw, query.backwards) for draw in drawn_instances(instance, query))
    first.esdg(query.max_rides)  # this compiles the kernels, which only this thread can interrupt
    others = [model for model in others if not model.has_esdg(query.max_rides)]
    workers = Workers([None] * min(threads or every_core(), _MOST_BUILDS), np.zeros(1, np.uint8))
    list(workers.map(lambda _, model: model.esdg(query.max_rides), others))
