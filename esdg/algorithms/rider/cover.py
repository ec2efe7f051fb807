"""The least time in which one departure reaches a number of stops.

As in the coverage algorithm of Srikanth and Ramakrishna (see paper/esdg_search.py), the search from
each start ends once it has taken longer than the best so far.
"""

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, clear, is_void
from esdg.algorithms.rider.search_answers import finish_fastest
from esdg.algorithms.rider.search_engine import searching
from esdg.algorithms.rider.setting_out import NO_START, find_leads, first_rides, next_start
from esdg.algorithms.threads import interruptibly
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.timetable.connections import UNREACHED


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
