"""Entry points by which the benchmark times the search for one target, which is behind `journey` and `alternatives`.

Each gives that search the form of a kernel, and adds the journey that is all on foot. They count no nodes.
"""

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, PROFILE_SECONDS, Places, add_entry
from esdg.routing.rider.journeys.pair_search import (
    PairEnds,
    PairSearch,
    by_departure,
    by_rides,
    earliest_arrival,
    walk_between,
)
from esdg.routing.rider.model import RiderModel
from esdg.support.arrays import Times
from esdg.support.jit import compiled, kernel
from esdg.timetable.connections import UNREACHED


def prepare(instance: Instance, max_rides: int = NO_LIMIT) -> PairSearch:
    model = RiderModel.of(instance)
    every_stop = Places.each_of(instance.real_stops)
    return PairSearch.of(model, PairEnds.of(model, every_stop, every_stop), max_rides)


def prepare_pareto(instance: Instance) -> PairSearch:
    """Return a search that goes on by one ride at a time."""
    return prepare(instance, 1)


@kernel
def pair(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    """Write the earliest arrival at the target."""
    walk = walk_between(search.sides, source, target)[0]
    by_vehicle = earliest_arrival(search, source, target, ready, walk - 1)
    answer[0] = min(by_vehicle, ready + walk)
    return 0


@kernel
def pareto(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    """List each number of rides that arrives sooner than fewer do, with its arrival."""
    walk = walk_between(search.sides, source, target)[0]
    entries = int64(0)
    if walk != UNREACHED:
        entries = add_entry(answer, entries, int64(0), ready + walk)
    by_rides(search, (source, target), ready, (walk - 1, int64(NO_LIMIT)), answer[2 * entries :])
    return 0


@compiled
def profile(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    """List each departure in the window that arrives sooner than the walk and than any later one, with its arrival."""
    walk = walk_between(search.sides, source, target)[0]
    window = (ready, ready + PROFILE_SECONDS)
    by_departure(search, (source, target), window, walk - 1, np.zeros(1, np.uint8), answer)
    return 0
