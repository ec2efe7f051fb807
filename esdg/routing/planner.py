"""The planner: it picks the engine and the direction for a query, and runs that on blocks of sources.

Which derived graphs are saved with a network.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np

from esdg.routing.contracted.engine import CONTRACTED
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.engine import Engine, Estimate, Solver
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.paper import graphs
from esdg.routing.query import Query
from esdg.routing.rider import esdg
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.engine import SEARCH
from esdg.routing.rider.search.profiles import PROFILES
from esdg.routing.rider.sweep.engine import SWEEP
from esdg.routing.threads import Workers, every_core
from esdg.support.arrays import Array
from esdg.support.files import PathLike

ENGINES = (CONTRACTED, SWEEP, PROFILES, SEARCH)

_Part = TypeVar("_Part")
_MEMORY = 1e9
"""The bytes that a question's threads may take together. One thread takes more only if no engine needs less."""
_ANSWERS_AHEAD, _ANSWERS_IN_A_BLOCK, _ANSWERS_TURNED = 8_000_000, 1_000_000, 50_000_000
"""How many may wait for the caller, be handed to it at once, or be held until the last of a turned query is known."""
_MOMENT = 0.1
"""A query of one block and fewer seconds than this is answered on the caller's thread."""


class Plan(NamedTuple):
    engine: Engine
    query: Query
    """As it was asked, or turned round."""
    estimate: Estimate


def plan_for(instance: Instance, query: Query) -> Plan:
    """Return the cheapest way to answer a query, among the engines that know every field that it uses."""
    ways, sources, targets = [query], query.sources.size, query.width(instance.real_stops)
    if targets < sources and sources * targets * query.columns <= _ANSWERS_TURNED:
        ways.append(query.turned_round(instance.real_stops))
    plans = [
        Plan(engine, way, estimate)
        for way in ways
        for fields in [way.fields_in_use]
        for engine in ENGINES
        if fields <= engine.knows and (estimate := engine.estimate(instance, way))
    ]
    return min(plans, key=lambda plan: (plan.estimate.memory > _MEMORY, plan.estimate.seconds))


def solve(instance: Instance, query: Query) -> Array:
    """Return the answers from a query's one source, by column and target."""
    ((_, answers),) = solve_all(instance, query, 1, lambda _, answers: answers)
    return answers[0]


def solve_all(
    instance: Instance, query: Query, threads: int | None, finish: Callable[[int, Array], _Part]
) -> Generator[tuple[int, _Part], None, None]:
    """Yield, for one block of sources after another, how many are done and finish(first source, answers).

    The answers are by source, column and target. The threads work a little ahead, and stop within moments when this
    is closed or interrupted.
    """
    plan = plan_for(instance, query)
    if not plan.query.turned:
        yield from _run(instance, plan, threads, finish)
        return
    answers = np.concatenate([block for _, block in _run(instance, plan, threads, lambda _, block: block)]).T
    size = max(1, _ANSWERS_IN_A_BLOCK // answers[0].size)
    for first in range(0, len(answers), size):
        yield min(first + size, len(answers)), finish(first, answers[first : first + size].copy())


def _run(
    instance: Instance, plan: Plan, threads: int | None, finish: Callable[[int, Array], _Part]
) -> Generator[tuple[int, _Part], None, None]:
    (engine, query, estimate), halt = plan, np.zeros(1, np.uint8)
    shape = query.columns, query.width(instance.real_stops)

    def solve_block(solver: Solver, first: int) -> tuple[int, _Part]:
        sources = query.sources.part(first, first + estimate.block) if len(blocks) > 1 else query.sources
        answers = np.empty((sources.size, *shape), np.int32)
        solver(sources, answers)
        return first + sources.size, finish(first, answers)

    blocks, solver = range(0, query.sources.size, estimate.block), engine.solver(instance, query, halt)
    if len(blocks) == 1 and estimate.seconds < _MOMENT:
        yield solve_block(solver, 0)
        return
    solver(query.sources.part(0, 0), np.empty((0, *shape), np.int32))  # only this thread can be interrupted compiling
    in_a_block = estimate.block * shape[0] * shape[1]
    useful = min(len(blocks), max(1, int(_MEMORY // (estimate.memory + 4 * in_a_block))))
    threads = 1 if useful == 1 else min(threads or every_core(), useful)
    workers = Workers([solver, *(engine.solver(instance, query, halt) for _ in range(threads - 1))], halt)
    yield from workers.map(solve_block, blocks, max(2 * threads, _ANSWERS_AHEAD // in_a_block))


def save_network(instance: NetworkInstance, path: PathLike) -> None:
    """Write the network's contents, and the graphs that its questions run on, unless those are out of proportion."""
    facts, derived = instance.facts | {"layout": None, "plain": instance.is_plain}, {}
    if instance.is_plain and instance.has_cheap_graphs:
        facts["layout"] = graphs.LAYOUT_VERSION
        derived = instance.sections() | Layouts.of(instance).sections()
    elif (model := RiderModel.of(instance)).has_cheap_esdg():
        facts["rider_layout"] = esdg.LAYOUT_VERSION
        derived = esdg.STORED.sections(model.esdg())
    instance.contents.write(path, facts, derived)
