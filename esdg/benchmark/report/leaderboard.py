"""The leaderboards: every algorithm beside a reference, for each kind of input, track, problem and list of queries.

The two tables beside the leaderboards that sum up a board's cities: growth with size, and the strong baselines.
"""

import math
from collections.abc import Iterator
from itertools import product
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import BY_RANK, LISTS, PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate
from esdg.benchmark.report.formats import yes_or_no
from esdg.benchmark.report.study import INPUTS, REAL, City, Study

MODELS = {"paper": "the paper's model", "rider": "the rider's model"}
SINGLE, BATCH, PROGRAM = "single", "batch", "program"
CALLS = {
    SINGLE: "One query at a time",
    BATCH: "A list of queries at once",
    PROGRAM: "Self-timed programs, unranked",
}
"""The ways in which an entrant is asked. No rank compares two of them."""
SIDE_LISTS = ("paper", "window", BY_RANK)
"""A problem with ready times has these lists of queries besides its main one."""

Row = dict[str, Any]


class Board(NamedTuple):
    inputs: str
    track: str
    problem: Problem
    ready_times: str
    cities: list[City]
    """The cities as they are in this track."""

    @property
    def title(self) -> str:
        workload = f", {LISTS[self.ready_times]}" if self.problem.has_ready_time else ""
        return f"{self.problem.abbreviation} in {MODELS[self.track]}{workload}: {self.inputs}"

    @property
    def keys(self) -> Row:
        """The columns that tell its rows from another board's."""
        ready_times = self.ready_times if self.problem.has_ready_time else "any"
        return {"inputs": self.inputs, "track": self.track, "problem": self.problem.key, "ready times": ready_times}

    @property
    def algorithms(self) -> list[str]:
        """Those that were timed in any of its cities, or do not apply there."""
        pairs = ((city, name) for city in self.cities for name in (*city.timings, *city.not_applicable))
        return list(dict.fromkeys(name for city, name in pairs if city.problem_of(name) == self.problem))

    def call(self, name: str) -> str:
        """Return which of the CALLS an algorithm answers."""
        timings = [city.timings[name] for city in self.cities if city.has(name)]
        if any(timed["program"] for timed in timings):
            return PROGRAM
        return BATCH if any(timed["batch"] for timed in timings) else SINGLE

    def percent_reached(self, city: City) -> float:
        return 100 * city.reach(self.problem, self.ready_times)


def boards(study: Study) -> Iterator[Board]:
    for inputs, track, problem, ready_times in product(INPUTS, MODELS, PROBLEMS.values(), LISTS):
        views = [city.tracks[track] for city in study.of(inputs) if track in city.tracks]
        cities = [v for v in views if any(ready_times in v.timings[name]["lists"] for name in v.algorithms(problem))]
        if cities:
            yield Board(inputs, track, problem, ready_times, cities)


def tables(study: Study) -> dict[str, pd.DataFrame]:
    overall: list[Row] = []
    by_city: list[Row] = []
    for board in boards(study):
        reference, rows = _reference(board, study), []
        for name in board.algorithms:
            speedups = (estimates.speedup(city, reference, name, board.ready_times) for city in board.cities)
            found = [(city, speedup) for city, speedup in zip(board.cities, speedups, strict=True) if speedup]
            city_rows = [_in_city(board, city, name, reference, speedup) for city, speedup in found]
            by_city += city_rows
            rows.append(_overall(board, name, reference, [speedup for _, speedup in found], city_rows))
        for call in CALLS:
            overall += _ranked([row for row in rows if row["call"] == call])
    return {"leaderboard": pd.DataFrame(overall), "leaderboard_by_city": pd.DataFrame(by_city)}


def main_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the boards that a reader sees first: each problem's main list, on the first kind of input."""
    return table[(table["inputs"] == table["inputs"].iloc[0]) & ~table["ready times"].isin(SIDE_LISTS)]


def _reference(board: Board, study: Study) -> str:
    """Return the config's first that was measured here, and else the best measured, preferably one that we timed."""
    answers = {name: [len(city.values(name, board.ready_times)) for city in board.cities] for name in board.algorithms}
    measured = [name for name in answers if any(answers[name])]
    if named := [name for name in study.references if name in measured]:
        return named[0]

    def fitness(name: str) -> tuple[int, ...]:
        call = board.call(name)
        return call != PROGRAM, sum(map(bool, answers[name])), call == SINGLE, sum(answers[name])

    return max(measured or answers, key=fitness)


def _ranked(rows: list[Row]) -> list[Row]:
    """Sort rows by speed-up, and number those whose "rank" is true. The others come last, with no rank."""
    rows = sorted(rows, key=lambda row: (not row["rank"], -np.nan_to_num(row["speed-up"])))
    return [row | {"rank": place if row["rank"] else np.nan} for place, row in enumerate(rows, 1)]


def _in_city(board: Board, city: City, name: str, reference: str, speedup: Estimate) -> Row:
    repetitions, queries = estimates.shared(city, name, reference, board.ready_times)
    shared_ms = city.by_repetition(name, board.ready_times)[:repetitions, :queries].mean()
    extra_s, saved_s = city.preparation(name) - city.preparation(reference), shared_ms * (speedup.value - 1) / 1e3
    pays = math.ceil(max(extra_s, 0) / saved_s) if saved_s > 0 else math.inf
    return {
        "city": city.label,
        "algorithm": name,
        "reference": reference,
        **speedup.columns("speed-up"),
        "mean ms": float(city.values(name, board.ready_times).mean()),
        "connections": city.facts["connections"],
        "preparation s": city.preparation(name),
        "memory MB": city.memory(name),
        "pays after queries": np.nan if name == reference else pays,
        "disturbed": yes_or_no(speedup.disturbed),
        **board.keys,
        "call": board.call(name),
        "several cores": yes_or_no(city.uses_several_cores(name)),
        "percent reached": board.percent_reached(city),
        # Unlike "mean ms", this does not depend on how quick the machine was during the algorithm's own job.
        "query ms": float(city.values(reference, board.ready_times).mean()) / speedup.value,
    }


def _overall(board: Board, name: str, reference: str, speedups: list[Estimate], city_rows: list[Row]) -> Row:
    """An algorithm earns a rank if we timed it, and it answered in every city where it and the reference apply."""
    due = sum(city.has(reference) and name not in city.not_applicable for city in board.cities)
    overall = estimates.over_cities(speedups) if speedups else Estimate.exact(np.nan)
    worst = min(city_rows, key=lambda row: row["speed-up"], default={})
    several_cores = any(row["several cores"] == "yes" for row in city_rows)
    notes = list(_notes(board, name, reference, len(city_rows), due))
    if several_cores:
        notes.append("uses several cores")
    if overall.disturbed and name != reference:
        notes.append("disturbed")
    return {
        "algorithm": name,
        "reference": reference,
        "rank": 0 < len(city_rows) == due and board.call(name) != PROGRAM,
        **overall.columns("speed-up"),
        "worst speed-up": worst.get("speed-up", np.nan),
        "worst city": worst.get("city"),
        **{cost: max((row[cost] for row in city_rows), default=np.nan) for cost in ("preparation s", "memory MB")},
        "pays after queries": median_high([row["pays after queries"] for row in city_rows] or [np.nan]),
        "cities": len(city_rows),
        "note": "; ".join(notes),
        "disturbed": yes_or_no(overall.disturbed),
        "title": board.title,
        **board.keys,
        "call": board.call(name),
        "several cores": yes_or_no(several_cores),
        "query ms": estimates.geometric_mean([row["query ms"] for row in city_rows] or [np.nan]),
        "percent reached in worst city": worst.get("percent reached", np.nan),
    }


def _notes(board: Board, name: str, reference: str, answered: int, due: int) -> Iterator[str]:
    """Yield the reasons why an algorithm's row rests on less than the whole board, or not on our clock."""
    count = len(board.cities)
    reasons = [city.not_applicable[name]["not_applicable"] for city in board.cities if name in city.not_applicable]
    if len(reasons) == count:
        yield f"not applicable: {reasons[0]}"
    elif reasons:
        yield f"not applicable to {len(reasons)} of {count}: {reasons[0]}"
    if answered < due:
        yield f"no result in {due - answered} of {count}"
    if name == reference and due + len(reasons) < count:
        yield f"the reference has {due} of {count}"
    if any(_stopped_early(city, name, board.ready_times) for city in board.cities if city.has(name)):
        yield "first queries only"
    if board.call(name) == PROGRAM:
        yield "timed by itself"


def _stopped_early(city: City, name: str, ready_times: str) -> bool:
    asked = city.timings[name]["lists"].get(ready_times, {"queries": 0})["queries"]
    return bool(city.by_repetition(name, ready_times).shape[1] < asked)


STRONG_BASELINES = {"eat-csa": "connection scan", "eat-raptor": "RAPTOR", "fpd-raptor": "RAPTOR's range search"}
FEWEST_SIZES = 3
"""A line goes through any two points, so two sizes say nothing of how time grows."""


def slopes(study: Study) -> Iterator[Row]:
    """Yield the slope of log time on log connections. With only two sizes there is a row, but no slope in it."""
    for board in boards(study):
        for name in board.algorithms:
            cities = [city for city in board.cities if city.values(name, board.ready_times).sum() > 0]
            sizes = [city.facts["connections"] for city in cities]
            if len(set(sizes)) < 2:
                continue
            slope = Estimate.exact(np.nan)
            if len(set(sizes)) >= FEWEST_SIZES:
                times = [Estimate.exact(city.values(name, board.ready_times).mean()) for city in cities]
                slope = estimates.slope([Estimate.exact(size) for size in sizes], times)
            keys = {key: board.keys[key] for key in ("inputs", "track", "ready times")}
            yield {"algorithm": name, **keys, **slope.columns("slope"), "cities": len(cities)}


def strong_baselines(study: Study) -> Iterator[Row]:
    """Yield how the ESDG fares against connection scan and RAPTOR, of which the paper claims nothing."""
    for board in boards(study):
        if board.inputs != REAL:
            continue
        for name in (name for name in board.algorithms if name in STRONG_BASELINES):
            esdg = f"{board.problem.key}-esdg"
            cities = [city for city in board.cities if city.has(name) and not city.timings[name]["plugin"]]
            found = [(c, speedup) for c in cities if (speedup := estimates.speedup(c, name, esdg, board.ready_times))]
            if not found:
                continue
            speedups = [speedup for _, speedup in found]
            overall = estimates.over_cities(speedups)
            worst_city, worst = min(found, key=lambda pair: pair[1].value)
            yield {
                "algorithm": name,
                "ready times": board.keys["ready times"],
                **overall.columns("ESDG's speed-up"),
                "cities": len(found),
                "ESDG ahead in": sum(speedup.interval[0] > 1 for speedup in speedups),
                "behind in": sum(speedup.interval[1] < 1 for speedup in speedups),
                "worst speed-up": worst.value,
                "worst city": worst_city.label,
                "disturbed": yes_or_no(overall.disturbed),
                "problem": board.problem.key,
                "percent reached in worst city": board.percent_reached(worst_city),
            }
