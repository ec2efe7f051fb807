"""The engine that searches from each source in turn. It needs next to no preparation, and takes all but draws."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from esdg.algorithms.engine import Engine, Estimate, Solver, connections_within
from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query, mirrored
from esdg.algorithms.rider import search_answers
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, new_search
from esdg.algorithms.rider.model import RiderModel
from esdg.support.arrays import Array
from esdg.support.checks import check_size

_Result = TypeVar("_Result")
_FIRST_LAYERS = 32
_SECONDS_IN_A_BLOCK = 0.02


def searching(instance: Instance, query: Query, use: Callable[[Graph, Search], _Result]) -> _Result:
    """Use a search with as many layers as it turns out to need. Few journeys come near a large limit on rides."""
    graph, layers = RiderModel.of(instance, query.backwards).graph(query.max_rides), _FIRST_LAYERS
    if query.max_rides == NO_LIMIT or (len(query.times) == 1 and not query.turned):
        return use(graph, new_search(graph, query.max_rides, 1))
    while True:
        layers = max(2, min(layers, query.max_rides))
        labels = layers * 2 * (instance.stops + len(graph.end_vehicle))
        check_size(labels, f"labels, to count up to {layers:,} rides over many departures")
        search = new_search(graph, query.max_rides, layers)
        result = use(graph, search)
        if search.depth[0] <= len(search.labels.alighted):
            return result
        layers *= 4


def seconds_to_search(instance: Instance, query: Query) -> float:
    """Estimate the searches from one source. Without footpaths, those reach only a small part of most networks."""
    connections = connections_within(instance, query, query.longest if query.turned else 0)
    reach = min(1, 0.05 + (query.longest / 5400) ** 2) * (1 if len(instance.footpaths.stop) else 0.2)
    counting = 1 if query.max_rides == NO_LIMIT else 1 + min(query.max_rides, 8) / 3
    return (150e-9 * instance.stops + 60e-9 * connections) * reach * counting


def _estimate(instance: Instance, query: Query) -> Estimate:
    targets = query.width(instance.stops)
    reading = 5e-9 * targets + 2e-9 * len(query.times) * (len(query.targets.stop) + targets)
    each = seconds_to_search(instance, query) + reading
    block = min(64, max(1, int(_SECONDS_IN_A_BLOCK / each)))
    return Estimate(query.sources.size * each, block, 4 * len(query.times) * targets)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    def solve(sources: Places, out: Array) -> None:
        def write(graph: Graph, search: Search) -> None:
            if query.times:
                times = np.array((mirrored(query.times) if query.backwards else query.times)[::-1])
                search_answers.travel_times(graph, search, ends, times, np.array(query.ranks), longest, halt, out)
            else:
                search_answers.fastest_durations(graph, search, ends, query.window, longest, halt, out)

        ends, longest = (sources, query.targets), query.longest_possible
        searching(instance, query, write)

    return solve


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "starts", "longest", "max_rides"})
SEARCH = Engine("search", _KNOWS, _estimate, _solver)
