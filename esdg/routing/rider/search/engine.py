"""The engine that searches from each source in turn. It needs next to no preparation, and takes all but draws.

The least time in which one departure reaches a number of stops.

As in the coverage algorithm of Srikanth and Ramakrishna (see paper/esdg_search.py), the search from
each start ends once it has taken longer than the best so far.

Which departure of a window has the travel time of some rank. Equal travel times rank by draw and departure.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from esdg.routing.draws import timetables_for
from esdg.routing.engine import Engine, Estimate, Solver, connections_within
from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, Places, Query, mirrored
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search import answers
from esdg.routing.rider.search.answers import arrival_at, finish_fastest
from esdg.routing.rider.search.labels import Search, clear, is_void, new_search
from esdg.routing.rider.search.starts import NO_START, find_leads, first_rides, next_start, ready_at
from esdg.routing.threads import Workers, every_core, interruptibly
from esdg.support.arrays import Array, Indexes, Times, changes, check_size
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.timetable.connections import UNREACHED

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
                answers.travel_times(graph, search, ends, times, np.array(query.ranks), longest, halt, out)
            else:
                answers.fastest_durations(graph, search, ends, query.window, longest, halt, out)

        ends, longest = (sources, query.targets), query.longest_possible
        searching(instance, query, write)

    return solve


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "starts", "longest", "max_rides"})
SEARCH = Engine("search", _KNOWS, _estimate, _solver)


def time_to_cover(instance: Instance, query: Query, count: int) -> tuple[int, int, int]:
    """Return the time to `count` stops if each has its own best start, that with one start for all, and that start."""
    out, ends = np.empty((1, instance.real_stops), np.int32), (query.sources, query.targets)

    def search(halt: Array) -> tuple[int, int]:
        return searching(
            instance, query, lambda *both: _cover(*both, ends, count, query.window, query.longest, halt, out)
        )

    single, start = interruptibly(search)
    return int(np.partition(out[0], count - 1)[count - 1]), single, start


@compiled
def _cover(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    count: int,
    window: tuple[int, int],
    longest: int,
    halt: Array,
    out: Array,
) -> tuple[int, int]:
    """Return that time and its first start, which is UNREACHED on foot. Write the fastest durations within it."""
    leads = np.empty(len(search.fastest), np.int32)
    twins = graph.slot[out.shape[1] :]
    clear(graph, search)
    find_leads(graph, ends[0], 0, leads)
    rides = first_rides(graph, leads, window)
    best = on_foot = _needed(search, leads, twins, 0, count, longest)
    best_start = UNREACHED
    while not (halt[0] or is_void(search)):
        limit = min(best, longest)
        start = next_start(graph, search, rides, limit, NO_LIMIT)
        if start == NO_START:
            break
        needed = _needed(search, leads, twins, start, count, limit)
        if needed < on_foot:
            best, best_start = needed, start
    finish_fastest(graph, search, leads, ends[1], longest, out)
    return best, best_start


@inner_call
def _needed(search: Search, leads: Times, twins: Indexes, start: int, count: int, limit: int) -> int:
    """Return the least time up to `limit` in which `count` stops are reached, or UNREACHED."""
    if _within(search, leads, twins, start, limit) < count:
        return UNREACHED
    low, high = 0, limit
    while low < high:
        guess = (low + high) >> 1
        low, high = (guess + 1, high) if _within(search, leads, twins, start, guess) < count else (low, guess)
    return low


@inner
def _within(search: Search, leads: Times, twins: Indexes, start: int, seconds: int) -> int:
    """Return how many slots are reached within so many seconds, without those of the `twins`."""
    last, most, count = np.int32(min(start + seconds, NO_LIMIT)), np.int32(seconds), 0
    for slot in range(index(len(leads))):
        count += (min(search.off_vehicle[slot], search.on_foot[slot]) <= last) | (leads[slot] <= most)
    for slot in twins:
        count -= (min(search.off_vehicle[slot], search.on_foot[slot]) <= last) | (leads[slot] <= most)
    return count


def departures_at_ranks(instance: Instance, query: Query, goals: Array, threads: int | None) -> tuple[Array, Array]:
    """Return the draws' numbers and the departures, by rank and goal. The goals of one source are neighbours."""
    times, ranks, halt = np.array(query.times), np.array(query.ranks) - 1, np.zeros(1, np.uint8)
    timetables, ends = timetables_for(instance, query), (query.sources, query.targets)

    def travel_times(timetable: Instance, own: Array) -> Array:
        table = np.empty((len(own), len(times)), np.int64)
        searching(timetable, query, lambda *both: _tabulate(*both, ends, own, times, query.longest, halt, table))
        return table

    def departures(_: None, own: Array) -> Array:
        """Return the number of each departure, among those of all timetables in turn."""
        table, count = np.hstack([travel_times(each, own) for each in timetables]), len(timetables) * len(times)
        table = table * count + np.arange(count)
        table.partition(ranks)
        return table[:, ranks].T % count

    departures(None, goals[:0])  # only this thread can be interrupted compiling
    by_source = np.split(goals, np.flatnonzero(changes(goals["source"]))[1:])
    numbers = np.hstack(list(Workers([None] * (threads or every_core()), halt).map(departures, by_source)))
    return numbers // len(times), times[numbers % len(times)]


@kernel
def _tabulate(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    goals: Array,
    times: Array,
    longest: int,
    halt: Array,
    table: Array,
) -> None:
    """Fill in the travel times by goal and departure."""
    clear(graph, search)
    for column in range(len(times) - 1 if len(goals) else -1, -1, -1):
        if halt[0] or is_void(search):
            return
        ready_at(graph, search, ends[0], np.int64(goals[0]["source"]), times[column], longest)
        for row in range(len(goals)):
            arrival = arrival_at(graph, search, ends[1], np.int64(goals[row]["target"]))
            table[row, column] = arrival - times[column]
