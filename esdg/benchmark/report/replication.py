"""Replication: do we get the paper's figures, on inputs that are close to the paper's in size?"""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.problems import PAPER_PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import PAPER, Estimate
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.published import AVERAGE_SPEEDUPS, BASELINES, PUBLISHED, Published, title_of, unrounded
from esdg.benchmark.report.study import City, Study
from esdg.benchmark.report.verdicts import NOT_ASKED, NOT_TESTABLE, Bounds, Finding, Outcome, reach_warning, shown

QUESTION = "Replication"
_COLUMNS = ["city", "figure", "verdict", "paper", "here", "test", "percent reached", "warning"]


class _Figure(NamedTuple):
    """One of the paper's figures for a city, beside ours."""

    text: str
    unit: str
    theirs: str
    ours: Estimate | None
    bounds: Bounds
    problem: Problem | None = None
    """The problem whose queries it rests on, if any."""


def city_rows(study: Study) -> Iterator[dict[str, Any]]:
    """Yield each figure of each city that stands for one of the paper's, and a row for each of those that has none."""
    for name, published in PUBLISHED.items():
        replicas = [city for city in study.replicas if city.paper == name]
        for city in replicas:
            for text, unit, theirs, ours, bounds, problem in _figures(city, published):
                cells = bounds.verdict(ours), theirs + unit, shown(ours, unit), bounds.text(unit)
                reach, warning = np.nan, ""
                if problem and ours:
                    reach = 100 * city.reach(problem, PAPER.ready_times)
                    warning = reach_warning([city], problem, PAPER.ready_times)
                yield _row(city.label, text, *cells, reach, warning)
        if not replicas:
            yield _row(title_of(name), "all", NOT_TESTABLE, "", _why_not(study, name), "", np.nan, "")


def findings(study: Study) -> Iterator[Finding]:
    """Yield the paper's headline figures. An average needs all its cities, and a best case that one."""
    closest = {city.paper: city for city in reversed(study.replicas)}
    for (problem, baseline), average in AVERAGE_SPEEDUPS.items():
        best = max(PUBLISHED, key=lambda name: PUBLISHED[name].speedup(problem, baseline))
        best_speedup = PUBLISHED[best].speedup(problem, baseline)
        best_range = PUBLISHED[best].speedup_range(problem, baseline)
        for where, claimed, printed_range, needed in (
            ("on average", average, unrounded(average), list(PUBLISHED)),
            (f"in its best city, {title_of(best)}", round(best_speedup), best_range, [best]),
        ):
            lacking = [name for name in needed if name not in closest]
            cities = [] if lacking else [closest[name] for name in needed]
            found = [each for city in cities if (each := estimates.over_baseline(city, PAPER, problem, baseline))]
            ours = estimates.across(found, np.mean) if len(found) == len(needed) else None
            bounds = Bounds.near(*printed_range, more_is_better=True)
            yield Finding(
                question=QUESTION,
                claim=f"{problem.abbreviation} beats {BASELINES[baseline]} {where}",
                claimed=f"{claimed}×",
                test=bounds.text("×"),
                basis=f"needs {', '.join(map(title_of, lacking))}" if lacking else ", ".join(map(title_of, needed)),
                paper=Outcome(bounds.verdict(ours), shown(ours, "×"), len(found) if ours else 0),
                like_for_like=NOT_ASKED,
                warning=reach_warning(cities, problem, PAPER.ready_times) if ours else "",
            )


def _figures(city: City, published: Published) -> Iterator[_Figure]:
    for problem, baseline in product(PAPER_PROBLEMS, BASELINES):
        text = f"{problem.abbreviation} speed-up over {BASELINES[baseline]}"
        theirs, ours = published.speedup(problem, baseline), estimates.over_baseline(city, PAPER, problem, baseline)
        bounds = Bounds.near(*published.speedup_range(problem, baseline), more_is_better=True)
        yield _Figure(text, "×", figure(theirs), ours, bounds, problem)
    for problem in PAPER_PROBLEMS:
        text = f"{problem.abbreviation} share of the edges processed"
        theirs, ours = published.percent_processed(problem), estimates.percent_processed(city, PAPER, problem)
        yield _Figure(text, "%", figure(theirs), ours, Bounds.near(theirs, theirs, more_is_better=False), problem)
    degree = published.degrees[3]
    yield _Figure("mean static out-degree", "", str(degree), estimates.static_degree(city, PAPER), Bounds.up_to(degree))


def _row(*cells: Any) -> dict[str, Any]:
    return dict(zip(_COLUMNS, cells, strict=True))


def _why_not(study: Study, name: str) -> str:
    sizes = [
        f"{city.label} has {' and '.join(f'{figure(r)} times the {what}' for what, r in city.scale.items())}"
        for city in study.real
        if city.paper == name
    ]
    return "; ".join(sizes) or "not run on real data of this network"
