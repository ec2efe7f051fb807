"""The search for one target as the registry lists it: the code behind `journey` and `alternatives`."""

import numpy as np
from numba import int64

from esdg.algorithms.instance import Instance
from esdg.algorithms.pair_answers import PROFILE_SECONDS, add_entry
from esdg.algorithms.query import NO_LIMIT, Places
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.pair_search import PairSearch, Sides, by_departure, by_rides, soonest, walk_between
from esdg.support.arrays import Times
from esdg.support.jit import compiled, kernel
from esdg.timetable.connections import UNREACHED


def prepare_pairs(instance: Instance, max_rides: int = NO_LIMIT) -> PairSearch:
    model, every = RiderModel.of(instance), Places.each_of(instance.real_stops)
    return PairSearch.of(model, Sides.of(model, every, every), max_rides)


def prepare_rounds(instance: Instance) -> PairSearch:
    return prepare_pairs(instance, 1)


@kernel
def pair(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk = walk_between(search.sides, source, target)[0]
    answer[0] = min(soonest(search, source, target, ready, walk - 1), ready + walk)
    return 0


@kernel
def pareto(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk = walk_between(search.sides, source, target)[0]
    entries = int64(0) if walk == UNREACHED else add_entry(answer, int64(0), int64(0), ready + walk)
    by_rides(search, (source, target), ready, (walk - 1, int64(NO_LIMIT)), answer[2 * entries :])
    return 0


@compiled
def profile(search: PairSearch, source: int, target: int, ready: int, answer: Times) -> int:
    walk, window = walk_between(search.sides, source, target)[0], (ready, ready + PROFILE_SECONDS)
    by_departure(search, (source, target), window, walk - 1, np.zeros(1, np.uint8), answer)
    return 0
