"""The leaderboards, and the two other tables that sum up over cities: growth with size, and the strong baselines.

There is a leaderboard for each kind of input, track, problem and list of queries. It ranks the algorithms by their
speed-up over a reference. All its ranked rows rest on the same cities and queries, so that their times are in the
same order.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import BY_RANK, LISTS, PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate, Shape
from esdg.benchmark.report.formats import figure, interval, listed, yes_or_no
from esdg.benchmark.report.study import INPUTS, REAL, City, Study
from esdg.support.arrays import Array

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

    def has_finished(self, city: City, name: str) -> bool:
        """Return whether an algorithm answered all of a city's list, at least once."""
        asked = max(city.list_facts(rival, self.ready_times).get("queries", 0) for rival in self.algorithms)
        return bool(city.by_repetition(name, self.ready_times).shape[1] >= asked)


class _Terms(NamedTuple):
    """The terms on which a board compares its algorithms."""

    reference: str
    cities: list[City]
    """The cities that count."""
    left_out: str
    """The board's other cities, each with the reason why it does not count."""
    ranked: list[str]
    """The algorithms that our clock timed on all the queries of all the cities that count."""


def leaderboard_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return all leaderboards as one table, and each algorithm's figures in each city as another."""
    overall: list[Row] = []
    by_city: list[Row] = []
    for board in _boards(study):
        terms = _terms(board, _reference(board, study))
        shapes = {city.name: _shared_queries(board, terms, city) for city in board.cities}
        counted = {city.name for city in terms.cities}
        rows = []
        for name in board.algorithms:
            speedups = []
            city_rows = []
            for city in board.cities:
                shape = shapes[city.name]
                if speedup := estimates.speedup(city, terms.reference, name, board.ready_times, most=shape):
                    by_city.append(_city_row(board, city, name, terms.reference, speedup, shape))
                    if city.name in counted:
                        speedups.append(speedup)
                        city_rows.append(by_city[-1])
            rows.append(_overall_row(board, terms, name, speedups, city_rows))
        for call in CALLS:
            overall += _ranked([row for row in rows if row["call"] == call])
    return {"leaderboard": pd.DataFrame(overall), "leaderboard_by_city": pd.DataFrame(by_city)}


def main_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the leaderboards that a reader sees first: each problem's main list, on the first kind of input."""
    return table[(table["inputs"] == table["inputs"].iloc[0]) & ~table["ready times"].isin(SIDE_LISTS)]


def main_boards(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the main leaderboard of each track and problem as a table of its own, by file name."""
    boards = main_rows(table).groupby(["track", "problem"], sort=False)
    return {f"{track}_{problem}_leaderboard": rows for (track, problem), rows in boards}


def basis(row: Mapping[Any, Any]) -> str:
    """Return the sentences that say what the figures of a row's leaderboard rest on."""
    left_out = f" Left out: {row['left out']}." if row["left out"] else ""
    return f"Speed-ups are over {row['reference']}, on {row['compared on'] or 'no city'}.{left_out}"


def algorithms_by_note(rows: pd.DataFrame) -> dict[str, list[str]]:
    """Return each note of a leaderboard, with the algorithms that have it."""
    noted = rows[rows["note"] != ""]
    return {str(note): list(names) for note, names in noted.groupby("note", sort=False)["algorithm"]}


def place(row: Mapping[Any, Any]) -> str:
    """Return a row's rank as text. A batch call's says that it is one, as those are ranked apart."""
    rank = figure(row["rank"])
    return f"batch {rank}" if row["call"] == BATCH else rank


def speedup_interval(row: Mapping[Any, Any], as_text: Callable[[float, float], str] = interval) -> str:
    """Return the interval of a row's speed-up, or no text for the reference and for a row without a result."""
    is_compared = row["cities"] and row["algorithm"] != row["reference"]
    return as_text(row["CI low"], row["CI high"]) if is_compared else ""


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


def _terms(board: _Board, reference: str) -> _Terms:
    """Choose the cities that count, and the algorithms that earn a rank on them.

    A city does not count if the reference lacks it, or if an algorithm does not apply to it. The second reason may take
    no more than half of the cities, or one choosy algorithm could leave all the others with hardly any. An algorithm
    that fails in a city, or was not run there, takes no city away. It loses its rank.
    """
    timed = [name for name in board.algorithms if any(city.has(name) for city in board.cities)]
    unsuited = {}
    unmeasured = {}
    for city in board.cities:
        if not len(city.values(reference, board.ready_times)):
            unmeasured[city.name] = f"the reference {reference} has no result there"
        elif names := [name for name in timed if name in city.not_applicable]:
            reasons = dict.fromkeys(city.not_applicable[name]["not_applicable"] for name in names)
            unsuited[city.name] = f"{listed(names)} cannot run there, as {listed(reasons)}"
    are_few = 2 * len(unsuited) <= len(board.cities) - len(unmeasured)
    why_not = unmeasured | unsuited if are_few else unmeasured
    cities = [city for city in board.cities if city.name not in why_not]
    left_out = "; ".join(f"{city.label} ({why_not[city.name]})" for city in board.cities if city.name in why_not)
    complete = [name for name in timed if cities and all(board.has_finished(city, name) for city in cities)]
    return _Terms(reference, cities, left_out, [name for name in complete if board.call(name) != PROGRAM])


def _shared_queries(board: _Board, terms: _Terms, city: City) -> Shape:
    """Return the repetitions and queries that the reference and all ranked algorithms finished in a city.

    If all repetitions have the same queries, each algorithm's repetitions all count.
    """
    names = [terms.reference, *(name for name in terms.ranked if board.has_finished(city, name))]
    finished = [estimates.finished_by_both(city, name, terms.reference, board.ready_times) for name in names]
    repetitions, queries = np.min(finished, axis=0)
    if city.list_facts(terms.reference, board.ready_times).get("same_queries"):
        repetitions = max(len(city.by_repetition(name, board.ready_times)) for name in names)
    return int(repetitions), int(queries)


def _ranked(rows: list[Row]) -> list[Row]:
    """Sort rows by speed-up, and number those whose "rank" is true. The others come last, with no rank."""
    rows = sorted(rows, key=lambda row: (not row["rank"], -np.nan_to_num(row["speed-up"])))
    return [row | {"rank": place if row["rank"] else np.nan} for place, row in enumerate(rows, 1)]


def _city_row(board: _Board, city: City, name: str, reference: str, speedup: Estimate, shape: Shape) -> Row:
    """Return an algorithm's figures in one city, on the repetitions and queries in `shape` that it finished."""
    repetitions, queries = shape

    def shared(algorithm: str, column: str) -> Array:
        return city.by_repetition(algorithm, board.ready_times, column)[:repetitions, :queries]

    # Unlike the algorithm's own mean, this does not depend on how quick the machine was during its job.
    query_ms = float(np.nanmean(shared(reference, "ms"))) / speedup.value
    nodes = shared(name, "nodes")
    has_same_queries = city.list_facts(name, board.ready_times).get("same_queries")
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
        "query ms": query_ms,
        "nodes": float(np.nanmean(nodes)) or np.nan,  # some algorithms count none
        "queries": int(np.isfinite(nodes[:1] if has_same_queries else nodes).sum()),
    }


def _overall_row(board: _Board, terms: _Terms, name: str, speedups: list[Estimate], city_rows: list[Row]) -> Row:
    """Return an algorithm's figures over the cities that count. Its "rank" says only whether it earns one."""
    overall = estimates.mean_over_cities(speedups) if speedups else Estimate.exact(np.nan)
    worst = min(city_rows, key=lambda row: row["speed-up"], default={})
    several_cores = any(row["several cores"] == "yes" for row in city_rows)
    notes = list(_notes(board, terms, name, len(city_rows)))
    if several_cores:
        notes.append("uses several cores")
    if overall.disturbed and name != terms.reference:
        notes.append("disturbed")

    def in_each_city(column: str) -> list[float]:
        return [row[column] for row in city_rows] or [np.nan]

    def over_all_cities(column: str) -> float:
        """Return a geometric mean, or NaN if a city is lacking, as the other rows' could not be compared with it."""
        return estimates.geometric_mean(in_each_city(column)) if len(city_rows) == len(terms.cities) else np.nan

    return {
        "algorithm": name,
        "reference": terms.reference,
        "rank": name in terms.ranked,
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
        "query ms": over_all_cities("query ms"),
        "percent reached in worst city": worst.get("percent reached", np.nan),
        "nodes": over_all_cities("nodes"),
        "queries": min(in_each_city("queries")),
        "compared on": listed(city.label for city in terms.cities) if terms.cities else "",
        "left out": terms.left_out,
    }


def _notes(board: _Board, terms: _Terms, name: str, answered: int) -> Iterator[str]:
    """Yield the reasons why an algorithm has no rank. It has results in `answered` of the cities that count."""
    count = len(terms.cities)
    reasons = [city.not_applicable[name]["not_applicable"] for city in terms.cities if name in city.not_applicable]
    if reasons:
        where = "" if len(reasons) == count else f" to {len(reasons)} of {count}"
        yield f"not applicable{where}: {reasons[0]}"
    if lacking := count - len(reasons) - answered:
        yield f"no result in {lacking} of {count}"
    if any(city.has(name) and not board.has_finished(city, name) for city in terms.cities):
        yield "first queries only"
    if board.call(name) == PROGRAM:
        yield "timed by itself"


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
