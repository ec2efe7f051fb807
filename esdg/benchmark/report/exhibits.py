"""The paper's Tables 1 to 6 and Figures 1 and 4 to 8, in its order. Its Figures 2 and 3 are illustrations."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report import quantities
from esdg.benchmark.report import quantities as agreement
from esdg.benchmark.report.charts import paired_bars, per_city
from esdg.benchmark.report.estimates import Estimate
from esdg.benchmark.report.formats import yes_or_no
from esdg.benchmark.report.plots import Drawing
from esdg.benchmark.report.published import BEST_START_HOURS, PUBLISHED, title_of
from esdg.benchmark.report.quantities import ALGORITHM, Quantity
from esdg.benchmark.report.study import TEMPORAL, City, Study


class Exhibit(NamedTuple):
    """One of the paper's tables or figures."""

    number: str
    """Such as "Table 3"."""
    title: str
    note: str
    """How to read it."""
    agreement: str
    rows: pd.DataFrame
    """A table, or what a figure is drawn from. The paper's columns are called "paper: NAME"."""
    drawing: Drawing | None = None

    @property
    def name(self) -> str:
        """Of its files."""
        return self.number.lower().replace(" ", "_")

    @property
    def quantities(self) -> list[str]:
        """The columns that have the paper's beside them."""
        return [name for name in self.rows.columns if f"paper: {name}" in self.rows]

    @property
    def heading(self) -> str:
        return f"{self.number}: {self.title}"


def exhibits(study: Study) -> list[Exhibit]:
    """Return all twelve, unless the study has no timetable with a day."""
    cities = sorted((city for city in study.cities if city.inputs != TEMPORAL), key=_place_in_the_paper)
    if not cities:
        return []
    return [
        _degrees("Table 1", cities),
        _chain_edges("Figure 1", cities),
        _sizes("Table 2", cities),
        _times("Table 3", EAT, cities),
        _speedups("Figure 4", EAT, cities),
        _times("Table 4", FPD, cities),
        _speedups("Figure 5", FPD, cities),
        _share_processed("Figure 6", EAT, cities),
        _share_processed("Figure 7", FPD, cities),
        _time_and_nodes("Table 5", EAT, cities),
        _time_and_nodes("Table 6", FPD, cities),
        _best_starts("Figure 8", cities),
    ]


def absent_cities(study: Study) -> list[str]:
    """Return the paper's cities of which the study has no counterpart."""
    return [title_of(name) for name in PUBLISHED if name not in [city.paper for city in study.cities]]


def _place_in_the_paper(city: City) -> tuple[int, float]:
    """Cities come in the paper's order, the closest in size first, and then all others."""
    return list(PUBLISHED).index(city.paper) if city.published else len(PUBLISHED), city.distance


def _degrees(number: str, cities: Sequence[City]) -> Exhibit:
    shown = list(quantities.degrees())
    note = (
        "A stop's temporal degree counts the connections that leave it, and its static degree the stops they lead to."
    )
    return _table(number, "Out-degrees of the stops", note, shown, agreement.within_the_margin(shown), cities)


def _sizes(number: str, cities: Sequence[City]) -> Exhibit:
    shown = list(quantities.sizes())
    note = (
        "The ESDG's nodes are the connections that survive pruning. The paper does not count them, so its column has "
        "the rounded counts of the authors' later paper on fastest paths on GPUs (ICPP 2024)."
    )
    title = "Sizes of the timetables and of their ESDGs"
    return _table(number, title, note, shown, agreement.within_the_margin(shown), cities)


def _times(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    title = f"Mean time of a query, {problem.title.lower()} ({problem.abbreviation})"
    note = "The paper's times are from C++ on a Xeon E5-2620 v4, and ours from numba on this run's machine."
    return _table(number, title, note, quantities.times(problem), agreement.esdg_is_quickest(problem), cities)


def _time_and_nodes(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    *_, time = quantities.times(problem)
    nodes = quantities.nodes_processed(problem)
    title = f"Time and nodes processed by {ALGORITHM[problem]} ({problem.abbreviation})"
    note = "Both are means for a query. The cities are in order of the paper's nodes."
    by_nodes = sorted(cities, key=lambda city: city.published.processed(problem) if city.published else np.inf)
    return _table(number, title, note, [time, nodes], agreement.within_the_margin([nodes], "the nodes"), by_nodes)


def _chain_edges(number: str, cities: Sequence[City]) -> Exhibit:
    title = "Share of TRG's time that goes to chain edges (EAT)"
    note = "The paper's text gives about 45% for all its cities. It does not say what it counts as a chain edge's work."
    return _figure(number, title, note, [quantities.chain_time()], cities)


def _speedups(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    title = f"Speed-up of {ALGORITHM[problem]} over the two baselines ({problem.abbreviation})"
    note = "Below 1, the baseline wins. Ours are timed in turns, so they can differ from the ratios in the table above."
    return _figure(number, title, note, list(quantities.speedups(problem)), cities, is_ratio=True)


def _share_processed(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    title = f"Nodes processed by {ALGORITHM[problem]} ({problem.abbreviation}), as a share of all connections"
    note = "The paper's shares follow from its tables."
    return _figure(number, title, note, [quantities.percent_processed(problem)], cities)


def _best_starts(number: str, cities: Sequence[City]) -> Exhibit:
    rows = pd.DataFrame([row for city in cities for row in _starts_by_hour(city)])
    test = agreement.best_start_is_the_papers()
    note = (
        "The journeys lead from the first hundred sources to every stop. Of equally fast ones, the earliest "
        f"counts. The paper finds 06:00 and 15:00 best in many of its cities. {test.meaning}"
    )
    labels = "hour of the best departure (dashed: the paper's)", "percent of source and stop pairs"
    drawing = partial(per_city, rows, ["hour", "percent"], labels, BEST_START_HOURS)
    title = "When the fastest journeys start"
    return Exhibit(number, title, note, agreement.sentence(test, cities), rows, drawing)


def _starts_by_hour(city: City) -> Iterator[dict[str, Any]]:
    """Yield for each hour of the day how many fastest journeys start in it."""
    counts = city.facts["best_starts"]
    for hour, count in enumerate(counts):
        yield {"city": city.label, "hour": hour, "pairs": count, "percent": 100 * count / max(1, sum(counts))}


def _table(
    number: str, title: str, note: str, shown: Iterable[Quantity], test: agreement.Test, cities: Sequence[City]
) -> Exhibit:
    rows = _rows(list(shown), cities, with_intervals=False)
    return Exhibit(number, title, f"{note} {test.meaning}", agreement.sentence(test, cities), rows)


def _figure(
    number: str, title: str, note: str, shown: Sequence[Quantity], cities: Sequence[City], is_ratio: bool = False
) -> Exhibit:
    rows, test = _rows(shown, cities, with_intervals=True), agreement.within_the_margin(shown)
    drawing = partial(paired_bars, rows, [quantity.name for quantity in shown], is_ratio)
    return Exhibit(number, title, f"{note} {test.meaning}", agreement.sentence(test, cities), rows, drawing)


def _rows(shown: Sequence[Quantity], cities: Sequence[City], with_intervals: bool) -> pd.DataFrame:
    """Return a row for each city, in which the paper's figure follows each of ours."""
    rows, disturbed = [], []
    for city in cities:
        row: dict[str, Any] = {"city": city.label}
        measured = [quantity.ours(city) or Estimate.exact(np.nan) for quantity in shown]
        for (name, _, printed), ours in zip(shown, measured, strict=True):
            row[name] = ours.value
            row[f"paper: {name}"] = printed[city.paper].value if city.published else np.nan
            if with_intervals:
                row[f"CI low: {name}"], row[f"CI high: {name}"] = ours.interval
        rows.append(row)
        disturbed.append(any(ours.disturbed for ours in measured))
    table = pd.DataFrame(rows)
    return table.assign(disturbed=list(map(yes_or_no, disturbed))) if any(disturbed) else table
