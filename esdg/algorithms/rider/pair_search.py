"""The rider's search, aimed at one target: the earliest arrival, that for each number of rides, and a profile.

Each function finds only journeys by vehicle that take up to `longest` seconds. Its caller sees to the walk all the way.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.pair_answers import add_entry
from esdg.algorithms.query import NO_LIMIT, NO_STOP, OWN, Places
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, clear, is_void, new_search
from esdg.algorithms.rider.landmarks import take_aim
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.on_foot import with_walks
from esdg.algorithms.rider.search import spread
from esdg.algorithms.rider.search_answers import arrival_at
from esdg.algorithms.rider.setting_out import NO_START, find_leads, first_rides, next_start, ready_at, stir
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, inner, inner_call, kernel
from esdg.timetable.connections import UNREACHED

NO_TARGET = -1


class Sides(NamedTuple):
    """The places that a search may be asked about, as they were given, and then `with_walks`."""

    sources: Places
    targets: Places
    near_sources: Places
    near_targets: Places

    @classmethod
    def of(cls, model: RiderModel, sources: Places, targets: Places) -> "Sides":
        near = with_walks(sources, model.footpaths), with_walks(targets, model.opposite.footpaths)
        return cls(sources, targets, *near)


class PairSearch(NamedTuple):
    graph: Graph
    search: Search
    heights: Array
    sides: Sides

    @classmethod
    def of(cls, model: RiderModel, sides: Sides, max_rides: int) -> "PairSearch":
        """With 1 for `max_rides`, it can also go on round by round."""
        graph = model.graph(max_rides)
        return cls(graph, new_search(graph, max_rides, 1), model.heights, sides)


@inner_call
def walk_between(sides: Sides, source: int, target: int) -> tuple[int, int, int]:
    """Return the seconds of the quickest way to a target's own stop without a ride, or UNREACHED, and its two ends."""
    near, targets, best = sides.near_sources, sides.targets, (int64(UNREACHED), int64(NO_STOP), int64(NO_STOP))
    for row in range(targets.first[target], targets.first[target + 1]):
        if targets.lead[row] != OWN:
            break
        origin = int64(NO_STOP)
        for at in range(near.first[source], near.first[source + 1]):
            if near.lead[at] == OWN:
                origin = int64(near.stop[at])
            if near.stop[at] == targets.stop[row] and near.lead[at] < best[0]:
                best = int64(near.lead[at]), origin, int64(near.stop[at])
    return max(best[0], 0), best[1], best[2]


@inner_call
def begin(pair: PairSearch, source: int, target: int) -> None:
    """Clear the search, and aim it at a target, or with NO_TARGET at all."""
    graph, search, heights, sides = pair
    clear(graph, search)
    if target == NO_TARGET:
        search.aim.size[0] = 0
        search.aim.ahead.fill(0)
        return
    take_aim(search.aim, heights, graph.slot, sides.near_targets, target)
    near, least = sides.near_sources, int64(UNREACHED)
    for at in range(near.first[source], near.first[source + 1]):
        least = min(least, search.aim.ahead[graph.slot[near.stop[at]]] + max(near.lead[at], 0))
    search.aim.ahead[-1] = least


@kernel
def soonest(pair: PairSearch, source: int, target: int, ready: int, longest: int) -> int:
    """Return the earliest arrival, or UNREACHED."""
    begin(pair, source, target)
    ready_at(pair.graph, pair.search, pair.sides.sources, source, ready, longest)
    return _arrival_by(pair, target, ready + longest)


@kernel
def by_rides(pair: PairSearch, ends: tuple[int, int], ready: int, limits: tuple[int, int], answer: Times) -> int:
    """Fill `answer` as for `pareto`, within the longest duration and the most rides. Return the number of entries."""
    (source, target), (longest, max_rides), graph, search = ends, limits, pair.graph, pair.search
    begin(pair, source, target)
    last, entries = ready + longest, int64(0)
    stirred = stir(graph, search, pair.sides.sources, source, ready, int64(0))
    for rides in range(1, max_rides + 1):
        stirred = spread(graph, search, ready, last, stirred, int64(0))[0]
        arrival = _arrival_by(pair, target, last)
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, rides, arrival)
            last = arrival - 1
        if not stirred:
            break
    return entries


@compiled
def by_departure(
    pair: PairSearch, ends: tuple[int, int], window: tuple[int, int], longest: int, halt: Array, answer: Times
) -> int:
    """Fill `answer` as for `profile`, and return the number of entries. It ends early once `halt` is set."""
    (source, target), (graph, search, _, sides) = ends, pair
    beaten_from = soonest(pair, source, target, window[1] + 1, longest)
    leads, entries = np.empty(len(search.on_foot), np.int32), int64(0)
    find_leads(graph, sides.sources, source, leads)
    rides = first_rides(graph, leads, window)
    while not (halt[0] or is_void(search)):
        start = next_start(graph, search, rides, longest, beaten_from - 1)
        if start == NO_START:
            break
        arrival = _arrival_by(pair, target, min(start + longest, beaten_from - 1))
        if arrival != UNREACHED:
            entries = add_entry(answer, entries, start, arrival)
            beaten_from = arrival
    return entries


@inner
def _arrival_by(pair: PairSearch, target: int, last: int) -> int:
    arrival = arrival_at(pair.graph, pair.search, pair.sides.targets, target)
    return arrival if arrival <= min(last, NO_LIMIT) else int64(UNREACHED)
