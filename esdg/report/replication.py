"""Replication: do we get the paper's figures, on inputs that are close to the paper's in size?"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from esdg.report import estimates
from esdg.report.estimates import PAPER, Estimate
from esdg.report.formats import figure
from esdg.report.published import AVERAGE_SPEEDUPS, MOST_DEGREE, PUBLISHED, Published
from esdg.report.study import City, Study
from esdg.report.verdicts import BASELINES, NOT_TESTABLE, Bounds, Finding, shown

QUESTION = "Replication"


def city_rows(study: Study) -> Iterator[dict[str, Any]]:
    """Yield each figure of each city that stands for one of the paper's, and a row for each of those that has none."""
    for name, published in PUBLISHED.items():
        replicas = [city for city in study.replicas if city.paper == name]
        for city in replicas:
            for text, unit, theirs, ours, bounds in _figures(city, published):
                cells = bounds.verdict(ours), f"{figure(theirs)}{unit}", shown(ours, unit), bounds.text(unit)
                yield _row(city.label, text, *cells)
        if not replicas:
            yield _row(_title(name), "all", NOT_TESTABLE, "", _why_not(study, name), "")


def findings(study: Study) -> Iterator[Finding]:
    """Yield the paper's headline figures. An average needs all its cities, and a best case that one."""
    closest = {city.paper: city for city in reversed(study.replicas)}
    for (problem, baseline), average in AVERAGE_SPEEDUPS.items():
        theirs = {name: published.speedup(problem, baseline) for name, published in PUBLISHED.items()}
        best = max(theirs, key=theirs.__getitem__)
        for where, claimed, needed in (
            ("on average", average, list(PUBLISHED)),
            (f"in its best city, {_title(best)}", round(theirs[best]), [best]),
        ):
            lacking = [name for name in needed if name not in closest]
            found = [] if lacking else [estimates.over_baseline(closest[n], PAPER, problem, baseline) for n in needed]
            known = [estimate for estimate in found if estimate]
            ours = estimates.across(known, np.mean) if len(known) == len(needed) else None
            basis = f"needs {', '.join(map(_title, lacking))}" if lacking else ", ".join(map(_title, needed))
            text, bounds = f"{problem.upper()} beats {BASELINES[baseline]} {where}", Bounds.near(claimed, True)
            verdict, test = bounds.verdict(ours), bounds.text("×")
            yield Finding(QUESTION, text, verdict, f"{claimed}×", shown(ours, "×"), "", "", test, basis)


def _figures(city: City, published: Published) -> Iterator[tuple[str, str, float, Estimate | None, Bounds]]:
    for problem, baseline in product(("eat", "fpd"), BASELINES):
        theirs, ours = published.speedup(problem, baseline), estimates.over_baseline(city, PAPER, problem, baseline)
        yield f"{problem.upper()} speed-up over {BASELINES[baseline]}", "×", theirs, ours, Bounds.near(theirs, True)
    for problem in ("eat", "fpd"):
        theirs, ours = published.percent_processed(problem), estimates.percent_processed(city, PAPER, problem)
        yield f"{problem.upper()} share of the edges processed", "%", theirs, ours, Bounds.near(theirs, False)
    degree = estimates.static_degree(city, PAPER)
    yield "mean static out-degree", "", published.degrees[3], degree, Bounds(high=MOST_DEGREE)


def _row(*cells: str) -> dict[str, str]:
    return dict(zip(["city", "figure", "verdict", "paper", "here", "test"], cells, strict=True))


def _why_not(study: Study, name: str) -> str:
    sizes = [
        f"{city.label} has {' and '.join(f'{figure(r)} times the {what}' for what, r in city.scale.items())}"
        for city in study.real
        if city.paper == name
    ]
    return "; ".join(sizes) or "not run on real data of this network"


def _title(name: str) -> str:
    return name.replace("_", " ").title()
