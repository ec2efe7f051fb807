"""Cities with made-up measurements, for the report's tests."""

import numpy as np
import pandas as pd

from esdg.benchmark.harness.measurement import NO_NUMBER
from esdg.benchmark.problems import EAT, FPD, PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.report.study import City

_MACHINE = {"host": "one", "measured": "2026-12-31", "cpu": "a processor", "commit": "abc", "packages": "numpy"}
_FACTS = {
    "synthetic": False,
    "stops": 50,
    "connections": 1000,
    "nodes": 100,
    "dependencies": 200,
    "junctions": 10,
    "footpaths": 0,
    "date": "all",
    "frequencies": True,
    "changes": None,
    "chain_share": dict.fromkeys(["paper", "pruned", "daytime", "like_for_like"], 0.45),
    "temporal_degree": {"max": 40, "mean": 20},
    "static_degree": {"max": 4, "mean": 2},
    "best_starts": [0] * 6 + [1] + [0] * 17,
    "sources": [{"reached": 50, "farthest_s": 3600, "within": {"0.5": 20, "1": 50}, "cover_s": {"10": 60, "50": 1900}}],
    "service_dates": ["2026-01-01", "2026-12-31"],
    "feed": {"time": "2026-12-31T10:00:00+00:00", "size": 1000, "sha256": "d0" * 32, "address": "feed.zip"},
    "queries": {"given": False, "seed": 1},
    "warnings": [],
}
_BUILD_SECONDS = {"edge stream": 1, "TRG": 1, "pruning": 1, "ESDG": 2, "tuned layouts": 3}

TIMES = {"eat-esdg": 2, "eat-stream": 20, "eat-trg": 1, "eat-batch": 1, "eat-liar": 0.001, "fpd-esdg": 8}
CUT_OFF = {"hours": 1, "whole_ms": [8], "ms": [2], "whole_nodes": 10, "nodes": 3, "reached": 12, "disturbed": False}
ENTRANTS = {
    "eat-liar": {"program": True},
    "eat-trg": {"chain_samples": {"paper": (30, 100)}},
    "fpd-esdg": {"cut_offs": [CUT_OFF]},
}


def city(times, paper="none", work=(10, 10), disturbed=(), reach=1, entrants=None, label=None, **facts):
    """Return a city in which each problem's first algorithm is the reference that the others took turns with.

    A time is a number for 100 queries alike, a row of queries, or a column of repetitions. Its key may end in a list's
    name. `work` has the nodes of an EAT and an FPD query, and `reach` is the share of the stops that each reaches.
    `entrants` changes an algorithm's facts, such as "program" or "cores". One that is not built in answers EAT, unless
    those say otherwise.
    """
    facts = _FACTS | facts
    timings = {}
    frames = []
    references = {}
    for name in dict.fromkeys(key.split()[0] for key in times):
        timed = timings[name] = _timed(name) | (entrants or {}).get(name, {})
        problem = PROBLEMS[timed["problem"]]
        reference = references.setdefault(problem, name)
        for kind in problem.lists["paper"]:
            ms, beside = (_table(times.get(f"{n} {kind}", times[n])) for n in (name, reference))
            repetition, query = np.indices(ms.shape).reshape(2, -1)
            rows = {
                "algorithm": name,
                "track": "paper",
                "ready_times": kind,
                "repetition": repetition + 1,
                "query": query + 1,
                "source": query,
                "ready": 0,
                "target": NO_NUMBER,
                "dijkstra_rank": NO_NUMBER,
                "ms": ms.ravel(),
                "reference_ms": beside[repetition % beside.shape[0], query % beside.shape[1]],
                "nodes": work[1] if problem == FPD else work[0],
                "reached": reach * facts["stops"],
                "disturbed": name in disturbed,
            }
            frames.append(pd.DataFrame(rows))
            costs = {"preparation_s": [1], "memory_mb": 1, "cores": timed.get("cores", 1)}
            timed["lists"][kind] = {
                "queries": ms.shape[1],
                "code": "0",
                "reference": reference,
                "reference_code": "0",
            } | costs
    preprocessing = {"seconds": _BUILD_SECONDS, "disturbed": False}
    return City(label or paper, label or paper, paper, facts, preprocessing, timings, pd.concat(frames))


def _table(ms):
    return np.atleast_2d(np.full(100, ms) if np.isscalar(ms) else ms).astype(float)


def _timed(name):
    built_in = ALGORITHMS.get(name)
    return _MACHINE | {
        "algorithm": name,
        "problem": (built_in.problem if built_in else EAT).key,
        "plugin": not built_in,
        "program": False,
        "batch": bool(built_in) and built_in.kernel is None,
        "lists": {},
    }


def chicago(**facts):
    """Return a Chicago whose EAT speed-ups are 10 over the stream and 0.5 over TRG. The paper's are 11.3 and 16.1."""
    return city(TIMES, "chicago", (456, 5931), entrants=ENTRANTS, stops=240, connections=98_157, **facts)


def in_turns(times, speeds=None, shape=(5, 20), seed=None):
    """Return a city whose jobs each ran on a machine of another speed. The reference took turns with the second.

    With a seed, each repetition is off by about 5%, and each query by 20% more.
    """
    made = city({name: np.full(shape, ms) for name, ms in times.items()})
    rng = np.random.default_rng(seed)
    made.measurements = rows = made.measurements.reset_index(drop=True)
    first, second = list(times)[:2]
    rows.loc[rows["algorithm"] == first, "reference_ms"] = times[second]
    for timed in made.timings[first]["lists"].values():
        timed["reference"] = second
    for column in ("ms", "reference_ms"):
        rows[column] *= rows["algorithm"].map(dict(zip(times, speeds or [1] * len(times), strict=True)))
        if seed is not None:
            rows[column] *= rng.lognormal(0, 0.05, len(rows) // shape[1]).repeat(shape[1])
            rows[column] *= rng.lognormal(0, 0.2, len(rows))
    return made
