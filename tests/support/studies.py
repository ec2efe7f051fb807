"""Made-up measurements."""

from copy import deepcopy
from itertools import product

import numpy as np
import pandas as pd

from esdg.report.study import City


def city(times, paper="none", work=(10, 10), disturbed=(), **facts):
    """A time is a number, a row of queries, or a column of repetitions. A key may end in a list's name."""
    frames = []
    for name, kind in product({key.split()[0] for key in times}, ("paper", "daytime")):
        ms = np.atleast_2d(times.get(f"{name} {kind}", times[name])).astype(float)
        repetition, query = np.indices(ms.shape).reshape(2, -1) + 1
        columns = {"repetition": repetition, "query": query, "ms": ms.ravel(), "nodes": work[name[0] == "f"]}
        frames.append(pd.DataFrame(columns).assign(algorithm=name, ready_times=kind, disturbed=name in disturbed))
    known = {
        "synthetic": False,
        "stops": 50,
        "connections": 1000,
        "nodes": 100,
        "chain_share": dict.fromkeys(["paper", "like_for_like"], 0.45),
        "static_degree": {"mean": 2},
        "best_starts": [0] * 6 + [1],
        "service_dates": ["2026-01-01", "2026-12-31"],
        "feed": {"time": "2026-12-31T10:00:00+00:00"},
        "warnings": [],
    }
    preprocessing = {"seconds": {"pruning": 1, "ESDG": 2}, "disturbed": False}
    lists = {kind: {"queries": ms.shape[1], "preparation_s": [1], "memory_mb": 1} for kind in ("paper", "daytime")}
    timed = {"host": "one", "plugin": False, "program": False}
    timings = {key.split()[0]: timed | {"lists": deepcopy(lists)} for key in times}
    return City(paper, paper, paper, known | facts, preprocessing, timings, pd.concat(frames))
