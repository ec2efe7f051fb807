"""What an engine declares to the planner: which queries it can answer, what they would cost, and how to run it.

An engine is one way to compute travel times, with its kernels. planner.py lists them all.
"""

from collections.abc import Callable
from typing import NamedTuple

from esdg.routing.instance import Instance
from esdg.routing.query import OWN, Places, Query
from esdg.support.arrays import Array

Solver = Callable[[Places, Array], None]
"""A solver takes a block of a query's sources, and writes their answers by source, column and target.

It serves one thread. Given an empty block, it compiles its kernels and does no more.
"""
USUAL_TRIP = 3 * 3600
"""Estimates assume that a sweep has found nearly all that it will after this many seconds of travel."""
MANY_WALKS = 16
"""If targets have more last walks than this on average, it pays to find out which of them can be skipped."""
PROMISING = 120
"""A last walk is then tried first if its quickest journey comes within so many seconds of the target's quickest."""
_WALKS_THAT_DOUBLE = 400
"""So many first walks from a source double the work of following every vehicle near it."""


class Estimate(NamedTuple):
    """What an engine expects a query to cost.

    The engines' formulas are fitted to measurements. Only their ratios matter, and no answer depends on them.
    """

    seconds: float
    """The whole query takes this long on one thread, with any graph that has to be built first."""
    block: int
    """The solver should be given this many sources at a time."""
    memory: float = 0
    """Each thread needs this many bytes, beside its answers."""


class Engine(NamedTuple):
    """One way to answer queries, as the planner sees it."""

    name: str
    knows: frozenset[str]
    """The engine obeys these fields of `Query`. It is not asked about a query that uses another."""
    estimate: Callable[[Instance, Query], Estimate | None]
    """This function gives a query's cost, or None if the engine cannot handle the network or the query's values."""
    solver: Callable[[Instance, Query, Array], Solver]
    """This function makes a solver. Once the flag in the array is set, the solver ends within moments, unfinished."""


def last_walks(instance: Instance, query: Query) -> float:
    """Return about how many pairs there are of a target and a stop at which one may alight for it."""
    footpaths_per_stop = len(instance.footpaths.stop) / instance.stops
    if not query.targets.size:
        return instance.stops * (1 + footpaths_per_stop)
    own_stops = int((query.targets.access_time == OWN).sum())
    return len(query.targets.stop) + footpaths_per_stop * own_stops


def for_first_walks(query: Query) -> float:
    """Return the factor by which an engine takes longer that follows every vehicle near a source, if many are near."""
    return 1 + len(query.sources.stop) / query.sources.size / _WALKS_THAT_DOUBLE


def has_many_walks(last_walks: Places) -> bool:
    """Return whether some targets have so many last walks that an engine should skip those which cannot matter."""
    return len(last_walks.stop) > MANY_WALKS * last_walks.size


def walks_read(instance: Instance, query: Query) -> float:
    """Return about how many `last_walks` an engine reads that skips those which cannot matter."""
    walks = last_walks(instance, query)
    return walks - 0.9 * max(0, walks - MANY_WALKS * query.width(instance.stops))


def connections_within(instance: Instance, query: Query, seconds: int) -> float:
    """Return about how many connections leave during a query's times, or within some seconds of travel from them.

    The hours of service are taken to be equally busy.
    """
    asked = query.times or query.window
    earliest = asked[0]
    latest = asked[-1]
    if query.is_by_a_deadline:
        earliest -= seconds
    else:
        latest += seconds
    hours = instance.service_hours.tolist()
    stretches = list(zip(hours[::2], hours[1::2], strict=True))
    overlap = sum(max(0, min(last, latest) - max(first, earliest) + 1) for first, last in stretches)
    total = sum(last - first + 1 for first, last in stretches)
    return instance.connection_count * overlap / total
