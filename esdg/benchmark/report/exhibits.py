"""The paper's Tables 1 to 6 and Figures 1 and 4 to 8, with our values beside its own.

Each of these *exhibits* ends with a sentence that says in which cities the two agree. The paper's Figures 2 and 3 are
illustrations, and are left out.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report import quantities
from esdg.benchmark.report.charts import paired_bars, per_city
from esdg.benchmark.report.estimates import Estimate
from esdg.benchmark.report.formats import figure, listed, yes_or_no
from esdg.benchmark.report.plots import Drawing
from esdg.benchmark.report.published import BASELINES, BEST_START_HOURS, PUBLISHED, is_near_a_best_start, title_of
from esdg.benchmark.report.quantities import PAPERS_ALGORITHM, Printed, Quantity
from esdg.benchmark.report.study import REPLICA_FACTOR, TEMPORAL, City, Study
from esdg.benchmark.report.verdicts import FAILS, HOLDS, MARGIN, UNCLEAR, WITHHELD, Bounds

_EQUAL = "Equal"
_OPENINGS = {
    _EQUAL: "They are equal in",
    HOLDS: "They agree in",
    FAILS: "They differ in",
    UNCLEAR: "It is too close to call in",
    WITHHELD: "Other work disturbed the measurement in",
}
"""The words that introduce the cities with each verdict. If none of a city's quantities fails, the city gets whichever
of their verdicts comes last here."""


class Exhibit(NamedTuple):
    """One of the paper's tables or figures."""

    number: str
    """The paper's name for it, such as "Table 3"."""
    title: str
    note: str
    """A few sentences on how to read it."""
    agreement: str
    """The sentences on where our values and the paper's agree."""
    rows: pd.DataFrame
    """The table, or the numbers that the figure is drawn from. The paper's columns are called "paper: NAME"."""
    drawing: Drawing | None = None

    @property
    def name(self) -> str:
        """The name of the exhibit's files, such as table_3."""
        return self.number.lower().replace(" ", "_")

    @property
    def quantities(self) -> list[str]:
        """The names of the columns that have the paper's beside them."""
        return [name for name in self.rows.columns if f"paper: {name}" in self.rows]

    @property
    def heading(self) -> str:
        return f"{self.number}: {self.title}"


class _Cell(NamedTuple):
    """One quantity in one city: our value if it was measured, and the paper's if it has the city."""

    name: str
    ours: Estimate | None
    printed: Printed | None


class _Agreement(NamedTuple):
    """Whether one city agrees with the paper, and if not, how it differs."""

    verdict: str
    detail: str = ""


def exhibits(study: Study) -> list[Exhibit]:
    """Return all twelve exhibits in the paper's order, or none if the study has only temporal graphs."""
    cities = sorted((city for city in study.cities if city.inputs != TEMPORAL), key=_place_in_the_paper)
    if not cities:
        return []
    eat_speedups = _measure(quantities.speedups(EAT), cities)
    fpd_speedups = _measure(quantities.speedups(FPD), cities)
    return [
        _degrees("Table 1", cities),
        _chain_edges("Figure 1", cities),
        _sizes("Table 2", cities),
        _times("Table 3", EAT, cities, eat_speedups),
        _speedups("Figure 4", EAT, cities, eat_speedups),
        _times("Table 4", FPD, cities, fpd_speedups),
        _speedups("Figure 5", FPD, cities, fpd_speedups),
        _share_processed("Figure 6", EAT, cities),
        _share_processed("Figure 7", FPD, cities),
        _time_and_nodes("Table 5", EAT, cities),
        _time_and_nodes("Table 6", FPD, cities),
        _best_starts("Figure 8", cities),
    ]


def absent_cities(study: Study) -> list[str]:
    """Return the paper's cities of which the study has no counterpart."""
    present = {city.paper for city in study.cities}
    return [title_of(name) for name in PUBLISHED if name not in present]


def _place_in_the_paper(city: City) -> tuple[int, float]:
    """Return a key that sorts cities in the paper's order, the closest in size first, and all others after them."""
    place = list(PUBLISHED).index(city.paper) if city.published else len(PUBLISHED)
    return place, city.size_mismatch


def _measure(shown: Iterable[Quantity], cities: Sequence[City]) -> list[list[_Cell]]:
    """Return a row for each city, with a cell for each quantity."""
    columns = list(shown)
    return [[_Cell(each.name, each.measure(city), each.printed.get(city.paper)) for each in columns] for city in cities]


def _degrees(number: str, cities: Sequence[City]) -> Exhibit:
    note = (
        "A stop's temporal degree counts the connections that leave it, and its static degree the stops they lead to."
    )
    return _compared(number, "Out-degrees of the stops", note, cities, _measure(quantities.degrees(), cities))


def _chain_edges(number: str, cities: Sequence[City]) -> Exhibit:
    title = "Share of TRG's time that goes to chain edges (EAT)"
    note = "The paper's text gives about 45% for all its cities. It does not say what it counts as a chain edge's work."
    return _bar_chart(number, title, note, cities, _measure([quantities.chain_time()], cities))


def _sizes(number: str, cities: Sequence[City]) -> Exhibit:
    title = "Sizes of the timetables and of their ESDGs"
    note = (
        "The ESDG's nodes are the connections that survive pruning. The paper does not count them, so its column has "
        "the rounded counts of the authors' later paper on fastest paths on GPUs (ICPP 2024)."
    )
    return _compared(number, title, note, cities, _measure(quantities.sizes(), cities))


def _times(number: str, problem: Problem, cities: Sequence[City], speedups: Sequence[Sequence[_Cell]]) -> Exhibit:
    """Return the table of query times. Times from two machines cannot be compared, so only their order is."""
    title = f"Mean time of a query, {problem.title.lower()} ({problem.abbreviation})"
    note = (
        "The paper's times are from C++ on a Xeon E5-2620 v4, and ours from numba on this run's machine. "
        "So only their order is compared."
    )
    openings = _OPENINGS | {
        HOLDS: f"They agree that {PAPERS_ALGORITHM[problem]} is the quickest in",
        FAILS: f"They differ on whether {PAPERS_ALGORITHM[problem]} is the quickest in",
    }
    agreement = _sentences(cities, map(_beats_the_baselines, speedups), openings)
    return Exhibit(number, title, note, agreement, _table(cities, _measure(quantities.query_times(problem), cities)))


def _speedups(number: str, problem: Problem, cities: Sequence[City], speedups: Sequence[Sequence[_Cell]]) -> Exhibit:
    title = f"Speed-up of {PAPERS_ALGORITHM[problem]} over the two baselines ({problem.abbreviation})"
    note = "Below 1, the baseline wins. Ours are timed in turns, so they can differ from the ratios in the table above."
    return _bar_chart(number, title, note, cities, speedups, is_ratio=True)


def _share_processed(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    title = f"Nodes processed by {PAPERS_ALGORITHM[problem]} ({problem.abbreviation}), as a share of all connections"
    note = "The paper's shares follow from its tables."
    return _bar_chart(number, title, note, cities, _measure([quantities.share_processed(problem)], cities))


def _time_and_nodes(number: str, problem: Problem, cities: Sequence[City]) -> Exhibit:
    title = f"Time and nodes processed by {PAPERS_ALGORITHM[problem]} ({problem.abbreviation})"
    note = f"Both are means for a query. The cities are in order of the paper's nodes. {_margin_rule('the nodes')}"
    cities = sorted(cities, key=lambda city: city.published.processed(problem) if city.published else np.inf)
    *_, time = quantities.query_times(problem)
    rows = _measure([time, quantities.nodes_processed(problem)], cities)
    agreement = _sentences(cities, [_within_the_margin([nodes]) for _, nodes in rows])
    return Exhibit(number, title, note, agreement, _table(cities, rows))


def _best_starts(number: str, cities: Sequence[City]) -> Exhibit:
    note = (
        "The journeys lead from the first hundred sources to every stop. Of equally fast ones, the earliest "
        "counts. The paper finds 06:00 and 15:00 best in many of its cities. "
        "To agree, the most frequent hour must begin or end at one of those times."
    )
    agreement = _sentences(cities, map(_starts_when_the_paper_does, cities))
    table = pd.DataFrame([row for city in cities for row in _starts_by_hour(city)])
    labels = "hour of the best departure (dashed: the paper's)", "percent of source and stop pairs"
    drawing = partial(per_city, table, ["hour", "percent"], labels, BEST_START_HOURS)
    return Exhibit(number, "When the fastest journeys start", note, agreement, table, drawing)


def _starts_by_hour(city: City) -> Iterator[dict[str, Any]]:
    """Yield for each hour of the day how many fastest journeys start in it."""
    counts = city.facts["best_starts"]
    for hour, count in enumerate(counts):
        yield {"city": city.label, "hour": hour, "pairs": count, "percent": 100 * count / max(1, sum(counts))}


def _compared(
    number: str, title: str, note: str, cities: Sequence[City], rows: Sequence[Sequence[_Cell]], intervals: bool = False
) -> Exhibit:
    """Return a table in which a city agrees with the paper if all its quantities are within the margin."""
    agreement = _sentences(cities, map(_within_the_margin, rows))
    return Exhibit(number, title, f"{note} {_margin_rule('ours')}", agreement, _table(cities, rows, intervals))


def _bar_chart(
    number: str, title: str, note: str, cities: Sequence[City], rows: Sequence[Sequence[_Cell]], is_ratio: bool = False
) -> Exhibit:
    """Return a figure with a panel of bars for each quantity."""
    exhibit = _compared(number, title, note, cities, rows, intervals=True)
    return exhibit._replace(drawing=partial(paired_bars, exhibit.rows, exhibit.quantities, is_ratio))


def _table(cities: Sequence[City], rows: Sequence[Sequence[_Cell]], intervals: bool = False) -> pd.DataFrame:
    """Return a row for each city, in which the paper's value follows each of ours."""
    records = []
    for city, cells in zip(cities, rows, strict=True):
        record: dict[str, Any] = {"city": city.label}
        for name, ours, printed in cells:
            record[name] = ours.value if ours else np.nan
            record[f"paper: {name}"] = printed.value if printed else np.nan
            if intervals:
                record[f"CI low: {name}"], record[f"CI high: {name}"] = ours.interval if ours else (np.nan, np.nan)
        records.append(record)
    table = pd.DataFrame(records)
    disturbed = [any(cell.ours and cell.ours.disturbed for cell in cells) for cells in rows]
    return table.assign(disturbed=list(map(yes_or_no, disturbed))) if any(disturbed) else table


def _margin_rule(subject: str) -> str:
    return f"To agree, {subject} must lie within a factor of {MARGIN} of the paper's."


def _within_the_margin(cells: Sequence[_Cell]) -> _Agreement | None:
    """Judge a city by all its quantities, and name the one that differs most. Return None if none can be compared."""
    verdicts = []
    differences = []
    for name, ours, printed in cells:
        if not (ours and printed):
            continue
        verdict = _verdict(ours, printed)
        verdicts.append(verdict)
        if verdict == FAILS:
            distance = abs(np.log(max(ours.value, 1e-9) / printed.value))
            values = f"{figure(ours.value)} against {figure(printed.value)}"
            differences.append((distance, f"{name}: {values}" if len(cells) > 1 else values))
    if differences:
        _, detail = max(differences, key=lambda difference: difference[0])
        return _Agreement(FAILS, detail)
    return _Agreement(_worst(verdicts)) if verdicts else None


def _verdict(ours: Estimate, printed: Printed) -> str:
    low, high = ours.interval
    if low == high and printed.least <= ours.value <= printed.most:
        return _EQUAL
    return Bounds(printed.least / MARGIN, printed.most * MARGIN).verdict(ours)


def _beats_the_baselines(speedups: Sequence[_Cell]) -> _Agreement | None:
    """Judge whether the paper's algorithm is the quickest in a city, from its speed-up over each of the BASELINES."""
    by_baseline = zip(BASELINES.values(), speedups, strict=True)
    verdicts = {name: Bounds(low=1).verdict(cell.ours) for name, cell in by_baseline if cell.ours}
    if quicker := [name for name, verdict in verdicts.items() if verdict == FAILS]:
        return _Agreement(FAILS, f"slower than {listed(quicker)}")
    return _Agreement(_worst(verdicts.values())) if len(verdicts) == len(BASELINES) else None


def _starts_when_the_paper_does(city: City) -> _Agreement:
    hour = int(np.argmax(city.facts["best_starts"]))
    return _Agreement(HOLDS) if is_near_a_best_start(hour) else _Agreement(FAILS, f"the hour from {hour:02}:00")


def _worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=list(_OPENINGS).index)


def _sentences(
    cities: Sequence[City], agreements: Iterable[_Agreement | None], openings: Mapping[str, str] = _OPENINGS
) -> str:
    """Say where our values and the paper's agree and where not, and which cities cannot speak for the paper's."""
    judged = [(city, each) for city, each in zip(cities, agreements, strict=True) if city.published and each]
    if not judged:
        return "This run has nothing to compare with the paper's."
    sentences = []
    for verdict, opening in openings.items():
        if names := [_with_detail(city, agreement) for city, agreement in judged if agreement.verdict == verdict]:
            sentences.append(f"{opening} {listed(names)}.")
    real = [city for city, _ in judged if not city.is_synthetic]
    if of_another_size := [city.label for city in real if city.size_mismatch > REPLICA_FACTOR]:
        sentences.append(
            f"Our input is not of the paper's size in {listed(of_another_size)}, so that is no test of it."
        )
    if len(real) < len(judged):
        sentences.append("A synthetic city can neither confirm nor refute the paper.")
    return " ".join(sentences)


def _with_detail(city: City, agreement: _Agreement) -> str:
    return f"{city.label} ({agreement.detail})" if agreement.detail else city.label
