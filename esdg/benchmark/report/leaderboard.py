"""The leaderboards, and the two other tables that sum up over cities: growth with size, and the strong baselines.

There is a leaderboard for each kind of input, track, problem and list of queries. It ranks the algorithms by their
speed-up over a reference.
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
"""The words for each track."""
SINGLE = "single"
BATCH = "batch"
PROGRAM = "program"
CALLS = {
    SINGLE: "One query at a time",
    BATCH: "A list of queries at once",
    PROGRAM: "Self-timed programs, unranked",
}
"""The ways in which an entrant is asked. No rank compares two of them."""
SIDE_LISTS = ("paper", "window", BY_RANK)
"""A problem with ready times has these lists of queries besides its main one."""
STRONG_BASELINES = {"eat-csa": "connection scan", "eat-raptor": "RAPTOR", "fpd-raptor": "RAPTOR's range search"}
_FEWEST_SIZES = 3
"""A slope needs this many sizes. A line goes through any two points, so two say nothing of how time grows."""

Row = dict[str, Any]


class _Board(NamedTuple):
    """The subject of one leaderboard."""

    inputs: str
    track: str
    problem: Problem
    ready_times: str
    cities: list[City]
    """The cities as they are in the board's track."""

    @property
    def title(self) -> str:
        workload = f", {LISTS[self.ready_times]}" if self.problem.has_ready_time else ""
        return f"{self.problem.abbreviation} in {MODELS[self.track]}{workload}: {self.inputs}"

    @property
    def keys(self) -> Row:
        """The columns that tell this board's rows from another's."""
        ready_times = self.ready_times if self.problem.has_ready_time else "any"
        return {"inputs": self.inputs, "track": self.track, "problem": self.problem.key, "ready times": ready_times}

    @property
    def algorithms(self) -> list[str]:
        """The problem's algorithms that were timed in any of the cities, or were found not to apply there."""
        names = []
        for city in self.cities:
            names += [name for name in (*city.timings, *city.not_applicable) if city.problem_of(name) == self.problem]
        return list(dict.fromkeys(names))

    def call(self, name: str) -> str:
        """Return which of the CALLS an algorithm answers."""
        timings = [city.timings[name] for city in self.cities if city.has(name)]
        if any(timed["program"] for timed in timings):
            return PROGRAM
        return BATCH if any(timed["batch"] for timed in timings) else SINGLE

    def percent_reached(self, city: City) -> float:
        return 100 * city.reach(self.problem, self.ready_times)


def leaderboard_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return all leaderboards as one table, and each algorithm's figures in each city as another."""
    overall: list[Row] = []
    by_city: list[Row] = []
    for board in _boards(study):
        reference = _reference(board, study)
        rows = []
        for name in board.algorithms:
            speedups = []
            city_rows = []
            for city in board.cities:
                if speedup := estimates.speedup(city, reference, name, board.ready_times):
                    speedups.append(speedup)
                    city_rows.append(_city_row(board, city, name, reference, speedup))
            by_city += city_rows
            rows.append(_overall_row(board, name, reference, speedups, city_rows))
        for call in CALLS:
            overall += _ranked([row for row in rows if row["call"] == call])
    return {"leaderboard": pd.DataFrame(overall), "leaderboard_by_city": pd.DataFrame(by_city)}


def main_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the leaderboards that a reader sees first: each problem's main list, on the first kind of input."""
    return table[(table["inputs"] == table["inputs"].iloc[0]) & ~table["ready times"].isin(SIDE_LISTS)]


def _boards(study: Study) -> Iterator[_Board]:
    """Yield each board on which something was timed."""
    for inputs, track, problem, ready_times in product(INPUTS, MODELS, PROBLEMS.values(), LISTS):
        in_track = [city.tracks[track] for city in study.cities_of(inputs) if track in city.tracks]
        if cities := [city for city in in_track if _has_list(city, problem, ready_times)]:
            yield _Board(inputs, track, problem, ready_times, cities)


def _has_list(city: City, problem: Problem, ready_times: str) -> bool:
    return any(ready_times in city.timings[name]["lists"] for name in city.algorithms(problem))


def _reference(board: _Board, study: Study) -> str:
    """Return the config's first reference that was measured on a board, or else the most fully measured algorithm."""
    answered = {name: [len(city.values(name, board.ready_times)) for city in board.cities] for name in board.algorithms}
    measured = [name for name in answered if any(answered[name])]
    if named := [name for name in study.references if name in measured]:
        return named[0]

    def preference(name: str) -> tuple[int, ...]:
        call = board.call(name)
        cities = sum(count > 0 for count in answered[name])
        return call != PROGRAM, cities, call == SINGLE, sum(answered[name])

    return max(measured or answered, key=preference)


def _ranked(rows: list[Row]) -> list[Row]:
    """Sort rows by speed-up, and number those whose "rank" is true. The others come last, with no rank."""
    rows = sorted(rows, key=lambda row: (not row["rank"], -np.nan_to_num(row["speed-up"])))
    return [row | {"rank": place if row["rank"] else np.nan} for place, row in enumerate(rows, 1)]


def _city_row(board: _Board, city: City, name: str, reference: str, speedup: Estimate) -> Row:
    """Return an algorithm's figures in one city."""
    repetitions, queries = estimates.finished_by_both(city, name, reference, board.ready_times)
    query_ms = city.by_repetition(name, board.ready_times)[:repetitions, :queries].mean()
    saved_seconds = query_ms * (speedup.value - 1) / 1e3
    extra_preparation = max(city.preparation(name) - city.preparation(reference), 0)
    break_even = math.ceil(extra_preparation / saved_seconds) if saved_seconds > 0 else math.inf
    return {
        "city": city.label,
        "algorithm": name,
        "reference": reference,
        **speedup.columns("speed-up"),
        "mean ms": float(city.values(name, board.ready_times).mean()),
        "connections": city.facts["connections"],
        "preparation s": city.preparation(name),
        "memory MB": city.memory(name),
        "pays after queries": np.nan if name == reference else break_even,
        "disturbed": yes_or_no(speedup.disturbed),
        **board.keys,
        "call": board.call(name),
        "several cores": yes_or_no(city.uses_several_cores(name)),
        "percent reached": board.percent_reached(city),
        # Unlike "mean ms", this does not depend on how quick the machine was during the algorithm's own job.
        "query ms": float(city.values(reference, board.ready_times).mean()) / speedup.value,
    }


def _overall_row(board: _Board, name: str, reference: str, speedups: list[Estimate], city_rows: list[Row]) -> Row:
    """Return an algorithm's figures over all cities. Its "rank" says only whether it earns one.

    It does if our clock timed it, and it answered in every city where both it and the reference apply.
    """
    expected = sum(city.has(reference) and name not in city.not_applicable for city in board.cities)
    overall = estimates.mean_over_cities(speedups) if speedups else Estimate.exact(np.nan)
    worst = min(city_rows, key=lambda row: row["speed-up"], default={})
    several_cores = any(row["several cores"] == "yes" for row in city_rows)
    notes = list(_notes(board, name, reference, len(city_rows), expected))
    if several_cores:
        notes.append("uses several cores")
    if overall.disturbed and name != reference:
        notes.append("disturbed")

    def in_each_city(column: str) -> list[float]:
        return [row[column] for row in city_rows] or [np.nan]

    return {
        "algorithm": name,
        "reference": reference,
        "rank": 0 < len(city_rows) == expected and board.call(name) != PROGRAM,
        **overall.columns("speed-up"),
        "worst speed-up": worst.get("speed-up", np.nan),
        "worst city": worst.get("city"),
        "preparation s": max(in_each_city("preparation s")),
        "memory MB": max(in_each_city("memory MB")),
        "pays after queries": median_high(in_each_city("pays after queries")),
        "cities": len(city_rows),
        "note": "; ".join(notes),
        "disturbed": yes_or_no(overall.disturbed),
        "title": board.title,
        **board.keys,
        "call": board.call(name),
        "several cores": yes_or_no(several_cores),
        "query ms": estimates.geometric_mean(in_each_city("query ms")),
        "percent reached in worst city": worst.get("percent reached", np.nan),
    }


def _notes(board: _Board, name: str, reference: str, answered: int, expected: int) -> Iterator[str]:
    """Yield the reasons why an algorithm's row rests on less than the whole board, or not on our clock.

    It has results in `answered` of the `expected` cities.
    """
    count = len(board.cities)
    reasons = [city.not_applicable[name]["not_applicable"] for city in board.cities if name in city.not_applicable]
    if len(reasons) == count:
        yield f"not applicable: {reasons[0]}"
    elif reasons:
        yield f"not applicable to {len(reasons)} of {count}: {reasons[0]}"
    if answered < expected:
        yield f"no result in {expected - answered} of {count}"
    if name == reference and expected + len(reasons) < count:
        yield f"the reference has {expected} of {count}"
    if any(_stopped_early(city, name, board.ready_times) for city in board.cities if city.has(name)):
        yield "first queries only"
    if board.call(name) == PROGRAM:
        yield "timed by itself"


def _stopped_early(city: City, name: str, ready_times: str) -> bool:
    asked = city.timings[name]["lists"].get(ready_times, {"queries": 0})["queries"]
    finished = city.by_repetition(name, ready_times).shape[1]
    return bool(finished < asked)


def scaling_rows(study: Study) -> Iterator[Row]:
    """Yield each algorithm's slope of log time on log connections. With only two sizes, its row has no slope."""
    for board in _boards(study):
        keys = {key: board.keys[key] for key in ("inputs", "track", "ready times")}
        for name in board.algorithms:
            cities = [city for city in board.cities if city.values(name, board.ready_times).sum() > 0]
            sizes = [city.facts["connections"] for city in cities]
            if len(set(sizes)) < 2:
                continue
            slope = Estimate.exact(np.nan)
            if len(set(sizes)) >= _FEWEST_SIZES:
                times = [Estimate.exact(city.values(name, board.ready_times).mean()) for city in cities]
                slope = estimates.log_log_slope([Estimate.exact(size) for size in sizes], times)
            yield {"algorithm": name, **keys, **slope.columns("slope"), "cities": len(cities)}


def strong_baseline_rows(study: Study) -> Iterator[Row]:
    """Yield how the ESDG fares on real cities against connection scan and RAPTOR, of which the paper claims nothing."""
    for board in _boards(study):
        if board.inputs != REAL:
            continue
        for name in board.algorithms:
            if name not in STRONG_BASELINES:
                continue
            if row := _esdg_against(board, name):
                yield row


def _esdg_against(board: _Board, baseline: str) -> Row | None:
    """Return the speed-up of the paper's algorithm over a baseline, or None if no city has both."""
    cities = []
    speedups = []
    for city in board.cities:
        if speedup := estimates.speedup(city, baseline, f"{board.problem.key}-esdg", board.ready_times):
            cities.append(city)
            speedups.append(speedup)
    if not cities:
        return None
    overall = estimates.mean_over_cities(speedups)
    worst_city, worst = min(zip(cities, speedups, strict=True), key=lambda pair: pair[1].value)
    return {
        "algorithm": baseline,
        "ready times": board.keys["ready times"],
        **overall.columns("ESDG's speed-up"),
        "cities": len(cities),
        "ESDG ahead in": sum(speedup.interval[0] > 1 for speedup in speedups),
        "behind in": sum(speedup.interval[1] < 1 for speedup in speedups),
        "worst speed-up": worst.value,
        "worst city": worst_city.label,
        "disturbed": yes_or_no(overall.disturbed),
        "problem": board.problem.key,
        "percent reached in worst city": board.percent_reached(worst_city),
    }
