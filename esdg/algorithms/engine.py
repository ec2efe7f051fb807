"""What an engine declares to the planner: which queries it can answer, what they would cost, and how to run it."""

from collections.abc import Callable
from typing import NamedTuple

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import Places, Query
from esdg.timetable.connections import Array

Solver = Callable[[Places, Array], None]
"""Writes the answers from a block of a query's sources, by source, column and target. It serves one thread.

An empty block compiles its kernels, and does no more.
"""
USUAL_TRIP = 2 * 3600
"""For estimates: after this many seconds, a search or a sweep has found nearly all that it will."""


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


def connections_between(instance: Instance, earliest: int, latest: int) -> float:
    """Return about how many connections leave within some times, as if the hours of service were equally busy."""
    first, last = instance.service_hours[::2], instance.service_hours[1::2] + 1
    within = (last.clip(max=latest) - first.clip(min=earliest)).clip(min=0)
    return instance.connection_count * float(within.sum() / (last - first).sum())
