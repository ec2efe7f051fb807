"""Two further measurements of the paper's: where TRG's time goes, and what cutting off Algorithm 4 gains.

They are part of their algorithms' timing jobs, and so are made again whenever those are edited.
"""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esdg.benchmark.baselines.trg import Step
from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.harness.measurement import Measurement, Timed
from esdg.benchmark.harness.paired_timing import contest_of
from esdg.benchmark.harness.repetitions import with_warm_up
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.verify import difference
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.registry import Algorithm, find
from esdg.routing.instance import Instance
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.connections import UNREACHED

_CUT_OFF_HOURS = (0.5, 1, 2, 4)
_SAMPLES, _SAMPLING_INTERVAL, _MOST_SAMPLING_SECONDS = 1500, 50e-6, 0.5
_MOST_CUT_OFF_NODES, _FEWEST_CUT_OFF_QUERIES = 20_000_000, 5
"""The cut-offs get the first queries of a repetition, up to so many nodes of the whole search."""


def experiments_on(entrant: Entrant, arena: Arena, timed: Sequence[Timed]) -> dict[str, Any]:
    """Return what there is to add to an entrant's facts, from the queries of the paper's track that it was timed on."""
    algorithm = entrant.load() if entrant.kind == BUILT_IN else None
    if algorithm and algorithm.traced:
        firsts = {each.ready_times: each.workload for each in timed if each.repetition == 1}
        return {"chain_samples": dict(_chain_samples(algorithm, arena.instance, firsts))}
    if algorithm and algorithm.cut_off:
        return {"cut_offs": list(_cut_offs(entrant, arena, timed))}
    return {}


def variants_of(algorithm: Algorithm) -> list[Algorithm]:
    """Return those that the experiments run, to be compiled."""
    return [
        *([_with(algorithm, algorithm.traced, np.zeros(1, np.int64))] if algorithm.traced else []),
        *([_with(algorithm, algorithm.cut_off, 0)] if algorithm.cut_off else []),
    ]


def _with(algorithm: Algorithm, kernel: Any, more: Array | int) -> Algorithm:
    """Return the algorithm with another kernel, which gets `more` beside its data."""
    return replace(algorithm, kernel=kernel, prepare=lambda instance: (algorithm.prepare(instance), more))


def _chain_samples(
    algorithm: Algorithm, instance: Instance, lists: dict[str, Workload]
) -> Iterator[tuple[str, tuple[int, int]]]:
    """Yield for each list how often a search was found at a chain edge, and how often it was found at all.

    A chain edge takes less time than reading a clock. So the search only notes its step, and another thread looks.
    """
    step = np.zeros(1, np.int64)
    timer = Timer(_with(algorithm, algorithm.traced, step), instance)
    with ThreadPoolExecutor(1) as searcher:
        for name, workload in lists.items():
            found, end = np.zeros(len(Step), np.int64), time.perf_counter() + _MOST_SAMPLING_SECONDS
            while found.sum() < _SAMPLES and (left := end - time.perf_counter()) > 0:
                searching = searcher.submit(timer.measure, workload, left)
                while not searching.done():
                    time.sleep(_SAMPLING_INTERVAL)
                    found[step[0]] += 1
                searching.result()
            yield name, (int(found[Step.CHAIN_EDGE]), int(found[Step.CHAIN_EDGE] + found[Step.OTHER]))


@dataclass(frozen=True)
class _CutOff(Entrant):
    longest: int = 0

    def load(self) -> Algorithm:
        return _with(find(self.name), find(self.name).cut_off, self.longest)


def _cut_offs(entrant: Entrant, arena: Arena, timed: Sequence[Timed]) -> Iterator[dict[str, Any]]:
    """Yield its times when it is cut off at each of _CUT_OFF_HOURS, and those of the whole search in the same turns."""
    cut_offs = [_CutOff(**vars(entrant), longest=int(3600 * hours)) for hours in _CUT_OFF_HOURS]
    timed = [_shortened(each) for each in timed]
    passes = [with_warm_up(each.workload, entrant.problem, arena.instance.stops) for each in timed]
    with contest_of([entrant, *cut_offs], arena) as contest:
        whole, *others = zip(*map(contest.time, passes), strict=True)
    beside = Measurement.joined(whole)
    for hours, cut_off, results in zip(_CUT_OFF_HOURS, cut_offs, others, strict=True):
        for result, each in zip(results, timed, strict=True):
            right = np.where(each.result.answers <= cut_off.longest, each.result.answers, UNREACHED)
            if where := difference(entrant.problem, each.workload, right, result.answers):
                raise EsdgError(f"{entrant.name} and its cut-off at {hours} hours disagree on {where}")
        joined = Measurement.joined(results)
        yield {
            "hours": hours,
            "ms": [result.ms.mean() for result in results],
            "whole_ms": [result.ms.mean() for result in whole],
            "nodes": joined.nodes.mean(),
            "whole_nodes": beside.nodes.mean(),
            "reached": float(np.median(joined.reached)),
            "disturbed": joined.disturbed or beside.disturbed,
        }


def _shortened(timed: Timed) -> Timed:
    count = max(_FEWEST_CUT_OFF_QUERIES, int((timed.result.nodes.cumsum() <= _MOST_CUT_OFF_NODES).sum()))
    return timed._replace(workload=timed.workload.first(count), result=timed.result.take(slice(count)))
