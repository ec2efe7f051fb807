"""Two more of the paper's measurements: where TRG's time goes, and what cutting off Algorithm 4 gains.

They are part of their algorithms' timing jobs, and so are made again whenever those are edited.
"""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esdg.benchmark.harness.conditions import Conditions
from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.harness.measurement import Measurement, TimedList
from esdg.benchmark.harness.paired_timing import start_entrants
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.tracks import with_warm_up
from esdg.benchmark.harness.verify import difference
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import Algorithm
from esdg.benchmark.registry import find
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.connections import UNREACHED

_SAMPLES = 1500
_SAMPLING_INTERVAL = 50e-6
_MOST_SAMPLING_SECONDS = 0.5
_CUT_OFF_HOURS = (0.5, 1, 2, 4)
_FEWEST_CUT_OFF_QUERIES = 5
_MOST_CUT_OFF_NODES = 20_000_000
"""The cut-offs are timed on a repetition's first queries, until the uncut search has processed this many nodes."""


def experiments_on(entrant: Entrant, conditions: Conditions, timed: Sequence[TimedList]) -> dict[str, Any]:
    """Return what there is to add to an entrant's facts, from the queries of the paper's track that it was timed on."""
    if entrant.kind != BUILT_IN:
        return {}
    algorithm = entrant.load()
    if algorithm.traced:
        firsts = {each.list_name: each.workload for each in timed if each.repetition == 1}
        return {"chain_samples": dict(_chain_samples(algorithm, conditions.instance, firsts))}
    if algorithm.cut_off:
        return {"cut_offs": list(_cut_offs(entrant, conditions, timed))}
    return {}


def variants_of(algorithm: Algorithm) -> list[Algorithm]:
    """Return the variants of an algorithm that the experiments run, so that they can be compiled beforehand."""
    variants = []
    if algorithm.traced:
        variants.append(_variant(algorithm, algorithm.traced, np.zeros(1, np.int64)))
    if algorithm.cut_off:
        variants.append(_variant(algorithm, algorithm.cut_off, 0))
    return variants


def _variant(algorithm: Algorithm, kernel: Any, more: Array | int) -> Algorithm:
    """Return an algorithm with another kernel, which gets `more` beside its data."""
    return replace(algorithm, kernel=kernel, prepare=lambda instance: (algorithm.prepare(instance), more))


def _chain_samples(
    algorithm: Algorithm, instance: Instance, lists: dict[str, Workload]
) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield for each list how many samples found the search at a chain edge, and how many found it running at all.

    A chain edge takes less time than reading a clock. So the search only notes its step, and another thread looks.
    """
    steps = algorithm.traced_steps
    current_step = np.zeros(1, np.int64)
    timer = Timer(_variant(algorithm, algorithm.traced, current_step), instance)
    with ThreadPoolExecutor(1) as searcher:
        for name, workload in lists.items():
            found = Counter[int]()
            seconds_left = _MOST_SAMPLING_SECONDS
            end = time.perf_counter() + seconds_left
            while found.total() < _SAMPLES and seconds_left > 0:
                searching = searcher.submit(timer.measure, workload, seconds_left)
                while not searching.done():
                    time.sleep(_SAMPLING_INTERVAL)
                    found[int(current_step[0])] += 1
                searching.result()
                seconds_left = end - time.perf_counter()
            yield name, (found[steps.CHAIN_EDGE], found[steps.CHAIN_EDGE] + found[steps.OTHER])


@dataclass(frozen=True)
class _CutOff(Entrant):
    """A built-in algorithm that follows no journey of more than `longest` seconds."""

    longest: int = 0

    def load(self) -> Algorithm:
        whole = find(self.name)
        return _variant(whole, whole.cut_off, self.longest)


def _cut_offs(entrant: Entrant, conditions: Conditions, timed: Sequence[TimedList]) -> Iterator[dict[str, Any]]:
    """Yield an entrant's times when it is cut off at each of _CUT_OFF_HOURS, paired with those of its whole search."""
    cut_offs = [_CutOff(**vars(entrant), longest=int(3600 * hours)) for hours in _CUT_OFF_HOURS]
    timed = [_shortened(each) for each in timed]
    passes = [with_warm_up(each.workload, entrant.problem, conditions.instance.stops) for each in timed]
    with start_entrants([entrant, *cut_offs], conditions) as timing:
        by_repetition = [timing.time(queries) for queries in passes]
    of_whole, *of_cut_offs = zip(*by_repetition, strict=True)
    whole = Measurement.joined(of_whole)
    for hours, cut_off, results in zip(_CUT_OFF_HOURS, cut_offs, of_cut_offs, strict=True):
        for result, each in zip(results, timed, strict=True):
            right = np.where(each.result.answers <= cut_off.longest, each.result.answers, UNREACHED)
            sides = ("the whole search", right), ("the cut-off", result.answers)
            if where := difference(entrant.problem, each.workload, *sides):
                raise EsdgError(f"{entrant.name} and its cut-off at {hours} hours disagree on {where}")
        joined = Measurement.joined(results)
        yield {
            "hours": hours,
            "ms": [result.ms.mean() for result in results],
            "whole_ms": [result.ms.mean() for result in of_whole],
            "nodes": joined.nodes.mean(),
            "whole_nodes": whole.nodes.mean(),
            "reached": float(np.median(joined.reached)),
            "disturbed": joined.disturbed or whole.disturbed,
        }


def _shortened(timed: TimedList) -> TimedList:
    """Return a repetition with only the first queries, which the cut-offs get."""
    affordable = int((timed.result.nodes.cumsum() <= _MOST_CUT_OFF_NODES).sum())
    count = max(_FEWEST_CUT_OFF_QUERIES, affordable)
    return timed._replace(workload=timed.workload.first(count), result=timed.result.take(slice(count)))
