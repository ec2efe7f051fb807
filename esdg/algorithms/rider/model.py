"""One network in the rider's model, with what its searches need, each part made when it is first asked for."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query
from esdg.algorithms.rider import answers, window_search
from esdg.algorithms.rider.graph import Graph, Steps, build_graph
from esdg.algorithms.rider.labels import Search, new_search
from esdg.algorithms.rider.patterns import find_patterns
from esdg.algorithms.rider.slots import assign_slots
from esdg.support.checks import check_size
from esdg.support.times import LATEST
from esdg.timetable.connections import Array, Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.vehicles import Vehicles

_Result = TypeVar("_Result")
_FIRST_LAYERS = 32


class RiderModel:
    def __init__(self, connections: Connections, vehicles: Vehicles, footpaths: Footpaths, min_change: int) -> None:
        self.patterns, self.footpaths, self.min_change = find_patterns(connections, vehicles), footpaths, min_change
        self.stops, self.slot = len(footpaths.first_path) - 1, assign_slots(footpaths.first_path, footpaths.stop)
        self._graphs: dict[tuple[bool, bool], Graph] = {}

    @classmethod
    def of(cls, instance: Instance) -> "RiderModel":
        """Return the one instance that all questions on this network share."""
        families = instance.families
        if cls not in families:
            families[cls] = cls(instance.connections, instance.vehicles, instance.footpaths, instance.min_change)
        return families[cls]

    def graph(self, query: Query) -> Graph:
        backwards, counting = key = query.backwards, query.max_rides != NO_LIMIT and len(self.patterns.to_vehicle) > 0
        if key not in self._graphs:
            parts = (
                (self.patterns.reversed(), self.footpaths.reversed()) if backwards else (self.patterns, self.footpaths)
            )
            self._graphs[key] = build_graph(*parts, self.slot, self.min_change, counting)
        return self._graphs[key]

    def searching(self, query: Query, use: Callable[[Graph, Search], _Result]) -> _Result:
        """Use a search with as many layers as it turns out to need. Few journeys come near a large limit on rides."""
        graph, layers = self.graph(query), _FIRST_LAYERS
        if query.max_rides == NO_LIMIT or len(query.times) == 1:
            return use(graph, new_search(graph, query.max_rides, 1))
        while True:
            layers = max(2, min(layers, query.max_rides))
            labels = layers * 2 * (self.stops + len(graph.end_vehicle))
            check_size(labels, f"labels, to count up to {layers:,} rides over many departures")
            search = new_search(graph, query.max_rides, layers)
            result = use(graph, search)
            if search.depth[0] <= len(search.labels.alighted):
                return result
            layers *= 4

    def search_each(self, query: Query, halt: Array, out: Array) -> None:
        """Write the answers by a search from each source."""
        self.searching(query, lambda graph, search: _search_with(graph, search, query, halt, out))

    def sweeper(self, query: Query, halt: Array) -> Callable[[Places, Array], None]:
        """Return a function that writes fastest durations by a sweep, or by searches where that does not pay or fit."""
        from esdg.algorithms.rider import fastest_sweep, sweep

        graph, plan = self.graph(query), self._plan(query, query.window, 0)
        rooms = plan and (sweep.new_work(graph, plan, self.slot[:0]), new_search(graph, NO_LIMIT, 1))

        def solve(sources: Places, out: Array) -> None:
            few = not plan or sources.size < fastest_sweep.fewest_sources(plan)
            if few:
                self.search_each(query._replace(sources=sources), halt, out)
            if not plan or (few and sources.size):  # a call without sources compiles both
                return
            void = fastest_sweep.fastest(graph, plan, rooms, (sources, query.targets), query.longest, halt, out)
            for at in np.flatnonzero(void).tolist():
                self.search_each(query._replace(sources=sources.part(at, at + 1)), halt, out[at : at + 1])

        return solve

    def window_sweeper(self, query: Query, halt: Array) -> Callable[[Places, Array], None]:
        """The same for a query that `window_sweep.suits`. Once a sweep has been void, it searches."""
        from esdg.algorithms.rider import sweep, window_sweep

        graph, plan = self.graph(query), self._plan(query, (query.times[0], query.times[-1]), query.times.step)
        tables, ranks = window_sweep.Tables.of(graph, query), np.array(query.ranks)
        rooms = plan and (sweep.new_work(graph, plan, tables.targets.stop), tables)

        def solve(sources: Places, out: Array) -> None:
            nonlocal rooms
            if rooms and not window_sweep.timed(graph, plan, rooms, sources, ranks, query.longest, halt, out):
                rooms = None
            if not rooms:
                self.search_each(query._replace(sources=sources), halt, out)

        return solve

    def _plan(self, query: Query, window: tuple[int, int], step: int) -> Any:
        from esdg.algorithms.rider.sweep import plan_sweep

        changes = Steps.of(self.slot, *self.footpaths.changes(self.min_change))
        return plan_sweep(self.patterns, changes, window, query.longest, step)

    def cover(self, query: Query, count: int) -> tuple[int, int, int]:
        """Return the time to `count` stops if each has its own best start, that with one for all, and its start."""
        from esdg.algorithms.rider.cover import cover

        out, ends = np.empty((1, self.stops), np.int32), (query.sources, query.targets)
        single, start = self.searching(query, lambda *both: cover(*both, ends, count, query.window, query.longest, out))
        return int(np.partition(out[0], count - 1)[count - 1]), single, start


def _search_with(graph: Graph, search: Search, query: Query, halt: Array, out: Array) -> None:
    ends = query.sources, query.targets
    if not query.times:
        answers.fastest(graph, search, ends, query.window, query.longest, halt, out)
        return
    times = np.array(query.times[::-1])
    if query.backwards:
        times = LATEST - times
    timed = window_search.timed if window_search.suits(query, len(graph.slot)) else answers.timed
    timed(graph, search, ends, times, np.array(query.ranks), query.longest_possible, halt, out)
