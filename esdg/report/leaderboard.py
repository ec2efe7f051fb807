"""The leaderboards: every algorithm beside a reference, for each kind of input, track, problem and list of queries."""

import math
from collections.abc import Iterator
from itertools import product
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.report import estimates
from esdg.report.estimates import Estimate
from esdg.report.study import INPUTS, City, Study

MODELS = {"paper": "the paper's model", "rider": "the rider's model"}
WORKLOADS = {
    "daytime": "ready 06:00 to 20:00",
    "paper": "ready 0 to 100 s after midnight",
    "span": "ready at any time of the data",
    "window": "median over a two-hour window",
}

Row = dict[str, Any]


class Board(NamedTuple):
    inputs: str
    track: str
    problem: str
    ready_times: str
    cities: list[City]
    """As they are in this track."""

    @property
    def keys(self) -> Row:
        workload = f", {WORKLOADS[self.ready_times]}" if self.problem == "eat" else ""
        return {
            "title": f"{self.problem.upper()} in {MODELS[self.track]}{workload}: {self.inputs}",
            "inputs": self.inputs,
            "track": self.track,
            "problem": self.problem,
            "ready times": self.ready_times if self.problem == "eat" else "any",
        }

    @property
    def algorithms(self) -> list[str]:
        names = (name for city in self.cities for name in (*city.timings, *city.not_applicable))
        return [name for name in dict.fromkeys(names) if name.startswith(self.problem)]


def boards(study: Study) -> Iterator[Board]:
    for inputs, track, problem, kind in product(INPUTS, MODELS, ("eat", "fpd"), WORKLOADS):
        views = [city.tracks[track] for city in study.of(inputs) if track in city.tracks]
        cities = [v for v in views if any(n[:3] == problem and kind in t["lists"] for n, t in v.timings.items())]
        if cities:
            yield Board(inputs, track, problem, kind, cities)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    overall, by_city = [], []
    for board in boards(study):
        reference, rows = _reference(board, study), []
        keys = {key: value for key, value in board.keys.items() if key != "title"}
        for name in board.algorithms:
            speedups = (estimates.speedup(city, reference, name, board.ready_times) for city in board.cities)
            found = [(city, speedup) for city, speedup in zip(board.cities, speedups, strict=True) if speedup]
            each_city = [_in_city(city, name, reference, board.ready_times, speedup) for city, speedup in found]
            named = {"algorithm": name, "reference": reference}
            by_city += [{"city": row.pop("city")} | named | row | keys for row in map(dict, each_city)]
            rows.append(named | _overall(board, name, reference, [speedup for _, speedup in found], each_city))
        rows.sort(key=lambda row: (not row["rank"], -np.nan_to_num(row["speed-up"])))
        overall += [row | {"rank": at if row["rank"] else np.nan} | board.keys for at, row in enumerate(rows, 1)]
    return {"leaderboard": pd.DataFrame(overall), "leaderboard_by_city": pd.DataFrame(by_city)}


def _reference(board: Board, study: Study) -> str:
    """Return the config's first that was measured here, and else one that answered the most queries."""
    answered = {n: sum(len(city.values(n, board.ready_times)) > 0 for city in board.cities) for n in board.algorithms}
    finished = {n: sum(len(city.values(n, board.ready_times)) for city in board.cities) for n in board.algorithms}
    named = [name for name in study.references if answered.get(name)]
    return named[0] if named else max(answered, key=lambda name: (answered[name], finished[name]))


def _in_city(city: City, name: str, reference: str, ready_times: str, speedup: Estimate) -> Row:
    ms = estimates.mean(city, name, ready_times, shape=estimates.shared(city, name, reference, ready_times)).value
    extra, saved = city.preparation(name) - city.preparation(reference), ms * (speedup.value - 1) / 1e3
    pays = math.ceil(max(extra, 0) / saved) if saved > 0 else math.inf
    return {
        "city": city.label,
        **speedup.columns("speed-up"),
        "mean ms": float(city.values(name, ready_times).mean()),
        "connections": city.facts["connections"],
        "preparation s": city.preparation(name),
        "memory MB": city.memory(name),
        "pays after queries": np.nan if name == reference else pays,
        "disturbed": "yes" if speedup.disturbed else "no",
    }


def _overall(board: Board, name: str, reference: str, speedups: list[Estimate], rows: list[Row]) -> Row:
    """An algorithm has a rank if it answered in every city where it and the reference apply."""
    unfit = [city.not_applicable[name] for city in board.cities if name in city.not_applicable]
    due = sum(city.has(reference) and name not in city.not_applicable for city in board.cities)
    timed = [city.timings[name] for city in board.cities if city.has(name)]
    asked = [(c.by_repetition(name, board.ready_times).shape[1], c.timings[name]) for c in board.cities if c.has(name)]
    count = len(board.cities)
    notes = {
        f"not applicable{f' to {len(unfit)} of {count}' * (len(unfit) < count)}: {''.join(unfit[:1])}": unfit,
        f"no result in {due - len(rows)} of {count}": len(rows) < due,
        f"the reference has {due} of {count}": name == reference and due + len(unfit) < count,
        "first queries only": any(done < each["lists"][board.ready_times]["queries"] for done, each in asked),
        "timed by itself": any(each["program"] for each in timed),
        "disturbed": any(speedup.disturbed for speedup in speedups) and name != reference,
    }
    overall = estimates.over_cities(speedups) if rows else Estimate.exact(np.nan)
    worst = min(rows, key=lambda row: row["speed-up"], default={})
    return {
        "rank": 0 < len(rows) == due,
        **overall.columns("speed-up"),
        "worst speed-up": worst.get("speed-up", np.nan),
        "worst city": worst.get("city"),
        **{cost: max((row[cost] for row in rows), default=np.nan) for cost in ("preparation s", "memory MB")},
        "pays after queries": median_high([row["pays after queries"] for row in rows] or [np.nan]),
        "cities": len(rows),
        "note": "; ".join(note for note, applies in notes.items() if applies),
        "disturbed": "yes" if overall.disturbed else "no",
    }
