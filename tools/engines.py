"""Time each engine that can answer a call, beside the one that the planner chooses.

python -m tools.engines NETWORK...

Only the engines' own work is timed, in seconds of one thread. The frame would add the same to each, and so bring the
ratios nearer to 1. The engines take turns on the same origins, and each one's quickest round counts.
"""

import math
from pathlib import Path
from random import Random
from time import thread_time
from typing import Any

import click
import numpy as np

from esdg.benchmark.harness.workload import READY_TIMES
from esdg.planning.places import PlaceFinder
from esdg.planning.request import Request
from esdg.routing.engine import Solver
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.planner import Plan, plan_for, plans_for
from esdg.routing.query import OWN, Places, Query
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.sweep.engine import SWEEP
from esdg.timetable.contents import FileContents
from tools.inputs import stops_of_the_day

_NEVER_HALTED = np.zeros(1, np.uint8)
_MEDIANS: dict[str, Any] = {"between": ("07:00", "09:00"), "percentiles": 50, "draws": 0}
MATRICES: dict[str, dict[str, Any]] = {
    "matrix, at 08:00": {"at": "08:00"},
    "matrix, medians": _MEDIANS,
    "matrix, medians of up to two hours": _MEDIANS | {"max_duration": "02:00"},
    "matrix, fastest": {},
}
"""The options of each matrix that is timed, by its title."""
_SECONDS_FOR_A_CALL = 3
"""A call gets no further round once its rounds have taken so long."""
_FAR_BEHIND = 2
"""An engine is given up once it is so many times as slow as the choice, and has had a quarter of that one's time."""


def time_engines(network: Path, rounds: int = 5) -> dict[str, dict[str, Any]]:
    """Return for each call the planner's `choice`, the `best` engine, the `ratio` of their times, and all `seconds`.

    Those hold once every graph is built. `first_choice` and `first_ratio` are for the first call after the file is
    opened, when the sweep may have to build its graph.
    """
    instance = NetworkInstance(FileContents(network))
    calls = _calls(instance, stops_of_the_day(network))
    first_choices = {title: plan_for(instance, queries[0]).engine.name for title, queries in calls.items()}
    building = _seconds_to_build_esdg(instance)
    found = {}
    for title, queries in calls.items():
        choice = plan_for(instance, queries[0])
        others = [plan for plan in plans_for(instance, queries[0]) if plan.engine is not choice.engine]
        seconds = _race(instance, [choice, *others], queries, rounds)
        at_first = {name: each + building * (name == SWEEP.name) for name, each in seconds.items()}
        found[title] = {
            "choice": choice.engine.name,
            "best": min(seconds, key=seconds.__getitem__),
            "ratio": seconds[choice.engine.name] / min(seconds.values()),
            "seconds": seconds,
            "first_choice": first_choices[title],
            "first_ratio": at_first[first_choices[title]] / min(at_first.values()),
        }
    return found


def _calls(instance: NetworkInstance, stop_ids: list[str]) -> dict[str, list[Query]]:
    """Return the queries of each call: one from each of some stops, or one for a matrix."""
    rng = Random(1)
    finder = PlaceFinder(instance.contents)
    origins = [finder.find(stop).stops for stop in rng.sample(stop_ids, min(512, len(stop_ids)))]

    def query(places: list[list[int]], **options: Any) -> Query:
        sources = Places.of(places, [[OWN] * len(stops) for stops in places])
        return Request(**options).query(instance.contents, sources)

    return {
        "earliest_arrival": [query([origin], at=rng.randint(*READY_TIMES["daytime"])) for origin in origins[:64]],
        "fastest_duration": [query([origin]) for origin in origins[:32]],
        **{title: [query(origins, **options)] for title, options in MATRICES.items()},
    }


def _seconds_to_build_esdg(instance: Instance) -> float:
    """Build the sweep's graph unless the file holds it, and return how long that took."""
    model = RiderModel.of(instance)
    if model.has_esdg() or not model.has_cheap_esdg():
        return 0
    RiderModel.of(Instance.smallest()).esdg()  # which loads the kernels
    began = thread_time()
    model.esdg()
    return thread_time() - began


def _race(instance: Instance, plans: list[Plan], queries: list[Query], rounds: int) -> dict[str, float]:
    """Return the least seconds that each plan's engine takes for one of the queries. The choice's plan comes first."""
    for plan in plans:  # an empty block loads the kernels and the graphs
        _solve_block(instance, plan.engine.solver(instance, plan.query, _NEVER_HALTED), plan.query, 0, 0)
    seconds = dict.fromkeys((plan.engine.name for plan in plans), math.inf)
    choice = plans[0].engine.name
    began = thread_time()
    for _ in range(rounds):
        for plan in plans:
            to_beat = math.inf if plan.engine.name == choice else seconds[choice]
            seconds[plan.engine.name] = min(seconds[plan.engine.name], _time(instance, plan, queries, to_beat))
        if thread_time() - began > _SECONDS_FOR_A_CALL:
            break
    return {name: each / len(queries) for name, each in seconds.items()}


def _time(instance: Instance, plan: Plan, queries: list[Query], to_beat: float) -> float:
    """Return the seconds in which a plan's engine answers all the queries, or if it is given up, would at its pace."""
    sources = sum(query.sources.size for query in queries)
    solved = 0
    began = thread_time()
    for query in queries:
        solver = plan.engine.solver(instance, query, _NEVER_HALTED)
        for first in range(0, query.sources.size, plan.estimate.block):
            solved += _solve_block(instance, solver, query, first, first + plan.estimate.block)
            seconds = thread_time() - began
            at_this_pace = seconds * sources / solved
            if seconds > to_beat / 4 and at_this_pace > _FAR_BEHIND * to_beat:
                return at_this_pace
    return thread_time() - began


def _solve_block(instance: Instance, solver: Solver, query: Query, begin: int, end: int) -> int:
    """Solve a query for its sources from `begin` to just before `end`, and return how many those are."""
    block = query.sources.part(begin, end)
    solver(block, np.empty((block.size, query.columns, instance.real_stops), np.int32))
    return block.size


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("networks", metavar="NETWORK...", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--rounds", default=5, type=click.IntRange(min=1))
def main(networks: tuple[Path, ...], rounds: int) -> None:
    """Print how many times as long the planner's choice takes as the best engine, for six calls on each NETWORK."""
    for network in networks:
        click.echo(network)
        for title, found in time_engines(network, rounds).items():
            times = ", ".join(f"{name} {seconds * 1e3:.4g}" for name, seconds in found["seconds"].items())
            first = f"{found['first_choice']} {found['first_ratio']:.2f}"
            click.echo(f"  {title}: {found['choice']} {found['ratio']:.2f}, at first {first} (ms: {times})")


if __name__ == "__main__":
    main()
