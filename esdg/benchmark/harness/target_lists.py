"""The lists of queries that have a target: random pairs, and pairs by Dijkstra rank. Both follow from the seed.

A target's Dijkstra rank is its place among the stops in order of earliest arrival, where the source is the first.
Random pairs are mostly far apart, and so say little of local trips.
"""

from collections import Counter

import numpy as np

from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.tracks import Track, list_names, read_lists, with_warm_up
from esdg.benchmark.harness.workload import READY_TIMES, Pass, Span, Workload, random_workload
from esdg.benchmark.problems import BY_RANK, Problem
from esdg.benchmark.registry import find
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.timetable.connections import UNREACHED


def lists_in_track(
    track: Track, instance: Instance, problem: Problem, pair_count: int, repetitions: int
) -> dict[str, list[Pass]]:
    """Return the repetitions of each list of any problem in a city's track, whose timetable is `instance`."""
    if not problem.has_target:
        return read_lists(track.queries, instance.real_stops, problem, repetitions, track.name)
    drawn = track.queries.how_drawn()
    return target_lists(instance, problem, pair_count, repetitions, drawn["seed"], drawn["span"])


def target_lists(
    instance: Instance, problem: Problem, count: int, repetitions: int, seed: int, span: Span | None
) -> dict[str, list[Pass]]:
    """Return the repetitions of each list, of so many queries each. A temporal graph has a `span`, and no day."""
    stops = instance.real_stops
    total = count * repetitions
    starts = random_workload(stops, total, span or READY_TIMES["daytime"], seed)
    at_random = starts._replace(target=np.random.default_rng([seed, 3]).integers(stops, size=total))
    lists = {}
    for name in list_names(problem, "rider", span):
        whole = _by_rank(instance, starts) if name == BY_RANK else at_random
        lists[name] = [with_warm_up(timed, problem, stops) for timed in whole.split(repetitions)]
    return lists


def _by_rank(instance: Instance, starts: Workload) -> Workload:
    """Give each query a target whose rank is a power of two: of those within its reach, the least used so far.

    Each query has a source of its own, so none finds the cache warm. A source that reaches nothing is its own target.
    """
    search = Timer(find("eat-raptor"), instance.bare())  # a copy, or the entrants would find its graphs built
    times_asked = Counter[int]()
    targets = []
    ranks = []
    for query, source in enumerate(starts.source):
        (arrival,) = search.measure(starts.take(slice(query, query + 1))).answers
        reached = _in_order_of_arrival(source, arrival)
        within_reach = [2**power for power in range(1, len(reached).bit_length())]
        rank = min(reversed(within_reach), key=times_asked.__getitem__, default=1)
        times_asked[rank] += 1
        targets.append(reached[rank - 1])
        ranks.append(rank)
    return starts._replace(target=np.array(targets, np.int64), dijkstra_rank=np.array(ranks, np.int64))


def _in_order_of_arrival(source: int, arrival: Array) -> Array:
    """Return the stops that are reached. The source comes first, and other ties go to the lower number."""
    reached = np.flatnonzero(arrival != UNREACHED)
    return reached[np.lexsort([reached != source, arrival[reached]])]
