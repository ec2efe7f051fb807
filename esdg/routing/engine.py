"""What an engine declares to the planner: which queries it can answer, what they would cost, and how to run it."""

from collections.abc import Callable
from typing import NamedTuple

from esdg.routing.instance import Instance
from esdg.routing.query import OWN, Places, Query
from esdg.support.arrays import Array

Solver = Callable[[Places, Array], None]
"""Writes the answers from a block of a query's sources, by source, column and target. It serves one thread.

An empty block compiles its kernels, and does no more.
"""
USUAL_TRIP = 3 * 3600
"""For estimates: after this many seconds, a sweep has found nearly all that it will."""


class Estimate(NamedTuple):
    """The weights behind these figures come from profiles. Only their ratios matter, and never to an answer."""

    seconds: float
    """For the whole query on one thread, with any graph that has to be built first."""
    block: int
    """How many sources to solve at a time."""
    memory: float = 0
    """The bytes that each thread needs, beside its answers."""


class Engine(NamedTuple):
    name: str
    knows: frozenset[str]
    """The fields of `Query` that it obeys. It is not asked about a query that uses another."""
    estimate: Callable[[Instance, Query], Estimate | None]
    """Returns None for a network or for values that it cannot handle."""
    solver: Callable[[Instance, Query, Array], Solver]
    """The array is a flag. Once its one element is set, the solver ends within moments, with void answers."""


def last_walks(instance: Instance, query: Query) -> float:
    """Return about how many pairs there are of a target and a stop at which one may alight for it."""
    footpaths = len(instance.footpaths.stop) / instance.stops
    if not query.targets.size:
        return instance.stops * (1 + footpaths)
    return len(query.targets.stop) + footpaths * int((query.targets.lead == OWN).sum())


def connections_within(instance: Instance, query: Query, seconds: int) -> float:
    """Return about how many connections leave during a query's times, or within some seconds of travel from them.

    The hours of service are taken to be equally busy.
    """
    earliest, latest = (query.times[0], query.times[-1]) if query.times else query.window
    earliest, latest = (earliest - seconds, latest) if query.is_by_a_deadline else (earliest, latest + seconds)
    hours = instance.service_hours.tolist()
    stretches = list(zip(hours[::2], hours[1::2], strict=True))
    within = sum(max(0, min(last, latest) - max(first, earliest) + 1) for first, last in stretches)
    return instance.connection_count * within / sum(last - first + 1 for first, last in stretches)
