"""Testing the paper's claims on real timetables. docs/reference/method.md says how a verdict is reached.

*Replication* asks whether we get the paper's figures, on inputs that are close to the paper's in size.
*Generalisation* asks whether its qualitative claims hold on the other real timetables.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.problems import EAT, FPD, PAPER_PROBLEMS, Problem
from esdg.benchmark.report import estimates, quantities
from esdg.benchmark.report.cautions import reach_warning
from esdg.benchmark.report.estimates import LIKE_FOR_LIKE, PAPER, Estimate, Protocol
from esdg.benchmark.report.formats import figure, interval
from esdg.benchmark.report.published import (
    AVERAGE_SPEEDUPS,
    BASELINES,
    CHAIN_PERCENT,
    MOST_DEGREE,
    MOST_PERCENT,
    PUBLISHED,
    is_near_a_best_start,
    title_of,
    unrounded,
)
from esdg.benchmark.report.quantities import Printed
from esdg.benchmark.report.study import City, Study
from esdg.benchmark.report.verdicts import FAILS, NOT_TESTABLE, Bounds

REPLICATION = "Replication"
GENERALISATION = "Generalisation"
_FEWEST_CITIES = 3
"""A claim about cities in general needs at least this many to hold."""
_FEWEST_FOR_A_SLOPE = 8
"""A slope needs this many cities. Some sets of seven of the paper's own nine fail a test that the nine pass."""
_MOST_BUILD_SECONDS = 60
_FASTER = Bounds(low=1)

Row = dict[str, Any]


class _Outcome(NamedTuple):
    """What a run shows of one claim under one protocol."""

    verdict: str
    measured: str
    """The measured figure with its interval, as text."""
    cities: int | None
    """The number of cities that the figure rests on."""


_NOT_ASKED = _Outcome("", "", None)


class _Finding(NamedTuple):
    """A claim with its outcomes under the paper's protocol and like for like."""

    question: str
    claim: str
    claimed: str
    test: str
    basis: str
    paper: _Outcome
    like_for_like: _Outcome
    warning: str

    def row(self) -> Row:
        return {
            "question": self.question,
            "claim": self.claim,
            "verdict": self.paper.verdict,
            "claimed": self.claimed,
            "paper's protocol": self.paper.measured,
            "like for like": self.like_for_like.measured,
            "verdict like for like": self.like_for_like.verdict,
            "test": self.test,
            "basis": self.basis,
            "cities": self.paper.cities,
            "cities like for like": self.like_for_like.cities,
            "warning": self.warning,
        }


def claim_rows(study: Study) -> list[Row]:
    """Return a row for each of the paper's headline figures, and then for each of its general claims."""
    findings = [*_headline_findings(study), *_general_findings(study)]
    return [finding.row() for finding in findings]


def replication_rows(study: Study) -> Iterator[Row]:
    """Yield a row for each figure of each replica: a real city that is close in size to its counterpart in the paper.

    Each of the paper's cities that has no replica gets one row, which says why.
    """
    for name in PUBLISHED:
        replicas = [city for city in study.replicas if city.paper == name]
        for city in replicas:
            for each in _city_figures(city):
                yield _figure_row(city, each)
        if not replicas:
            yield {
                "city": title_of(name),
                "figure": "all",
                "verdict": NOT_TESTABLE,
                "paper": "",
                "here": _why_no_replica(study, name),
                "test": "",
                "percent reached": np.nan,
                "warning": "",
            }


class _CityFigure(NamedTuple):
    """One of the paper's figures for a city, beside ours."""

    text: str
    unit: str
    printed: str
    ours: Estimate | None
    bounds: Bounds
    problem: Problem | None = None
    """The problem whose queries the figure rests on, if any."""


def _city_figures(city: City) -> Iterator[_CityFigure]:
    for problem in PAPER_PROBLEMS:
        for speedup in quantities.speedups(problem):
            text = f"{problem.abbreviation} {speedup.name}"
            printed = speedup.printed[city.paper]
            bounds = Bounds.near(printed.least, printed.most, more_is_better=True)
            yield _CityFigure(text, "×", figure(printed.value), speedup.measure(city), bounds, problem)
    for problem in PAPER_PROBLEMS:
        text = f"{problem.abbreviation} share of the edges processed"
        share = quantities.share_processed(problem)
        printed = share.printed[city.paper]
        bounds = Bounds.near(printed.least, printed.most, more_is_better=False)
        yield _CityFigure(text, "%", figure(printed.value), share.measure(city), bounds, problem)
    *_, degree = quantities.degrees()
    value = degree.printed[city.paper].value
    yield _CityFigure("mean static out-degree", "", str(value), degree.measure(city), Bounds.up_to(value))


def _figure_row(city: City, compared: _CityFigure) -> Row:
    text, unit, printed, ours, bounds, problem = compared
    row = {
        "city": city.label,
        "figure": text,
        "verdict": bounds.verdict(ours),
        "paper": printed + unit,
        "here": _as_text(ours, unit),
        "test": bounds.text(unit),
        "percent reached": np.nan,
        "warning": "",
    }
    if problem and ours:
        row["percent reached"] = 100 * city.reach(problem, PAPER.ready_times)
        row["warning"] = reach_warning([city], problem, PAPER.ready_times)
    return row


def _why_no_replica(study: Study, name: str) -> str:
    reasons = []
    for city in study.real:
        if city.paper == name:
            sizes = [f"{figure(ratio)} times the {what}" for what, ratio in city.size_ratios.items()]
            reasons.append(f"{city.label} has {' and '.join(sizes)}")
    return "; ".join(reasons) or "not run on real data of this network"


def _headline_findings(study: Study) -> Iterator[_Finding]:
    """Yield the paper's average and best speed-ups. An average needs all its cities, and a best case only that one."""
    for (problem, baseline), average in AVERAGE_SPEEDUPS.items():
        yield _headline(study, problem, baseline, "on average", Printed.of(average), list(PUBLISHED))
        speedups = {name: figures.speedup(problem, baseline) for name, figures in PUBLISHED.items()}
        best = max(speedups, key=speedups.__getitem__)
        printed = Printed(round(speedups[best]), *PUBLISHED[best].speedup_range(problem, baseline))
        yield _headline(study, problem, baseline, f"in its best city, {title_of(best)}", printed, [best])


def _headline(
    study: Study, problem: Problem, baseline: str, where: str, printed: Printed, needed: Sequence[str]
) -> _Finding:
    """Test a printed speed-up against our mean over the replicas of the `needed` cities."""
    closest = {city.paper: city for city in reversed(study.replicas)}
    lacking = [name for name in needed if name not in closest]
    cities = [] if lacking else [closest[name] for name in needed]
    speedups = [estimates.speedup_over_baseline(city, PAPER, problem, baseline) for city in cities]
    measured = [speedup for speedup in speedups if speedup]
    ours = estimates.combined(measured, np.mean) if len(measured) == len(needed) else None
    bounds = Bounds.near(printed.least, printed.most, more_is_better=True)
    return _Finding(
        question=REPLICATION,
        claim=f"{problem.abbreviation} beats {BASELINES[baseline]} {where}",
        claimed=f"{printed.value}×",
        test=bounds.text("×"),
        basis=f"needs {', '.join(map(title_of, lacking))}" if lacking else ", ".join(map(title_of, needed)),
        paper=_Outcome(bounds.verdict(ours), _as_text(ours, "×"), len(measured) if ours else 0),
        like_for_like=_NOT_ASKED,
        warning=reach_warning(cities, problem, PAPER.ready_times) if ours else "",
    )


class _Pooling(NamedTuple):
    """How the cities' figures become one, and how many cities a verdict on it takes."""

    basis: str
    combine: Callable[[list[Any]], Estimate | None]
    fewest: int = _FEWEST_CITIES
    one_refutes: bool = False
    """Whether fewer cities can still make the claim fail, as one counter-example does to "every city"."""


class _GeneralClaim(NamedTuple):
    text: str
    claimed: str
    unit: str
    measure: Callable[[City, Protocol], Any]
    """Returns what the pooling needs of one city, or None if that was not measured."""
    pooling: _Pooling
    bounds: Bounds
    problem: Problem | None = None
    """The problem whose queries the claim rests on, if any."""


def _general_findings(study: Study) -> Iterator[_Finding]:
    for claim in _general_claims():
        paper, paper_cities = _test(claim, study.other_real, PAPER)
        like_for_like, like_for_like_cities = _test(claim, study.other_real, LIKE_FOR_LIKE)
        warning = ""
        if claim.problem:
            used = {city.name: city for city in (*paper_cities, *like_for_like_cities)}.values()
            warning = reach_warning(used, claim.problem, PAPER.ready_times, LIKE_FOR_LIKE.ready_times)
        test = claim.bounds.text(claim.unit)
        basis = claim.pooling.basis
        yield _Finding(GENERALISATION, claim.text, claim.claimed, test, basis, paper, like_for_like, warning)


def _test(claim: _GeneralClaim, cities: Sequence[City], protocol: Protocol) -> tuple[_Outcome, list[City]]:
    """Return the outcome of a claim, and the cities that it rests on."""
    used = []
    figures = []
    for city in cities:
        if measured := claim.measure(city, protocol):
            used.append(city)
            figures.append(measured)
    estimate = claim.pooling.combine(figures) if figures else None
    verdict = claim.bounds.verdict(estimate)
    is_refuted = claim.pooling.one_refutes and verdict == FAILS
    if len(used) < claim.pooling.fewest and not is_refuted:
        verdict = NOT_TESTABLE
    return _Outcome(verdict, _as_text(estimate, claim.unit), len(used)), used


def _general_claims() -> Iterator[_GeneralClaim]:
    enough = f"{_FEWEST_CITIES} or more cities"
    least = _Pooling(f"the worst of {enough}", partial(estimates.combined, combine=np.min), one_refutes=True)
    most = least._replace(combine=partial(estimates.combined, combine=np.max))
    median = _Pooling(f"the median of {enough}", partial(estimates.combined, combine=np.median))
    mean = _Pooling(f"the mean of {enough}", partial(estimates.combined, combine=np.mean))
    basis = f"log time against log nodes, over {_FEWEST_FOR_A_SLOPE} or more cities"
    slope = _Pooling(basis, _slope_of_time_on_nodes, _FEWEST_FOR_A_SLOPE)

    for problem, baseline in product(PAPER_PROBLEMS, BASELINES):
        speedup = partial(estimates.speedup_over_baseline, problem=problem, baseline=baseline)
        text = f"{problem.abbreviation} beats {BASELINES[baseline]}"
        yield _GeneralClaim(f"{text} in every city", "always", "×", speedup, least, _FASTER, problem)
        yield _GeneralClaim(f"{text} in most cities", "always", "×", speedup, median, _FASTER, problem)

    for problem, percent in MOST_PERCENT.items():
        text = f"{problem.abbreviation} processes few of the edges"
        share = partial(estimates.percent_processed, problem=problem)
        yield _GeneralClaim(text, f"at most {percent}%", "%", share, most, _few_edges(problem), problem)
        text = f"{problem.abbreviation} time is proportional to the nodes processed"
        yield _GeneralClaim(text, "slope 1", "", partial(_nodes_and_time, problem), slope, Bounds(0.8, 1.25), problem)

    for name, text in (("noskip", "Skipping nodes that improve nothing"), ("nobits", "A bit for each visited mark")):
        gain = partial(_optimisation_gain, f"eat-esdg-{name}")
        yield _GeneralClaim(f"{text} speeds up Algorithm 2", "faster", "×", gain, median, _FASTER, EAT)
    yield _GeneralClaim("TRG beats the edge stream at FPD", "faster", "×", _trg_gain, median, _FASTER, FPD)

    text = "Chain edges take much of TRG's time"
    bounds = Bounds.near(*unrounded(CHAIN_PERCENT), more_is_better=True)
    yield _GeneralClaim(text, f"about {CHAIN_PERCENT}%", "%", estimates.chain_time_percent, mean, bounds, EAT)

    text = "The ESDG is built within a minute"
    slowest = most._replace(basis=f"the slowest of {enough} that are no larger than the paper's largest")
    yield _GeneralClaim(
        text, f"at most {_MOST_BUILD_SECONDS} s", " s", _build_time, slowest, Bounds(high=_MOST_BUILD_SECONDS)
    )

    text = "The mean static out-degree is small"
    bounds = Bounds.up_to(MOST_DEGREE)
    yield _GeneralClaim(text, f"at most {MOST_DEGREE}", "", estimates.mean_static_degree, most, bounds)

    text = "The best start is most often within an hour of 06:00 or 15:00"
    share_of_cities = mean._replace(basis=f"the share of {enough}")
    yield _GeneralClaim(text, "many cities", "%", _has_the_papers_best_start, share_of_cities, Bounds(low=50))


def _few_edges(problem: Problem) -> Bounds:
    """Return the bound in the paper's text, or the worst share in its own tables where that is higher."""
    printed = Bounds.up_to(MOST_PERCENT[problem])
    worst = max(city.percent_processed(problem) for city in PUBLISHED.values())
    return printed if worst < printed.high else Bounds(high=math.ceil(100 * worst) / 100)


def _optimisation_gain(without: str, city: City, protocol: Protocol) -> Estimate | None:
    """Return the speed-up of Algorithm 2 over its variant `without` one optimisation."""
    return estimates.speedup(city, without, "eat-esdg", protocol.ready_times)


def _trg_gain(city: City, protocol: Protocol) -> Estimate | None:
    return estimates.speedup(city, f"fpd-stream{protocol.suffix}", f"fpd-trg{protocol.suffix}", PAPER.ready_times)


def _build_time(city: City, protocol: Protocol) -> Estimate | None:
    """Return the seconds of pruning and building the ESDG, unless the city is larger than any of the paper's."""
    if city.facts["connections"] > max(published.sizes[1] for published in PUBLISHED.values()):
        return None
    seconds = sum(city.preprocessing["seconds"][stage] for stage in ("pruning", "ESDG"))
    # Other work can only have lengthened it, which matters if it then misses the limit.
    return Estimate.exact(seconds, city.preprocessing["disturbed"] and seconds > _MOST_BUILD_SECONDS)


def _has_the_papers_best_start(city: City, protocol: Protocol) -> Estimate:
    """Return 100 if the hour that most often holds the best start is next to 06:00 or 15:00, and else 0."""
    hour = int(np.argmax(city.facts["best_starts"]))
    return Estimate.exact(100 if is_near_a_best_start(hour) else 0)


def _nodes_and_time(problem: Problem, city: City, protocol: Protocol) -> tuple[Estimate, Estimate] | None:
    name = f"{problem.key}-esdg"
    if not city.has(name):
        return None
    nodes = estimates.mean(city, name, protocol.ready_times, "nodes")
    ms = estimates.mean(city, name, protocol.ready_times, "ms")
    return (nodes, ms) if nodes.value > 0 and ms.value > 0 else None


def _slope_of_time_on_nodes(points: list[tuple[Estimate, Estimate]]) -> Estimate | None:
    nodes, ms = zip(*points, strict=True)
    if len({each.value for each in nodes}) < _FEWEST_CITIES:
        return None
    return estimates.log_log_slope(nodes, ms)


def _as_text(estimate: Estimate | None, unit: str) -> str:
    """Return an estimate with its unit and its interval. An exact figure has no interval."""
    if estimate is None:
        return ""
    words = [f"{figure(estimate.value)}{unit}"]
    low, high = estimate.interval
    if low < high:
        words.append(f"({interval(low, high)})")
    if estimate.disturbed:
        words.append("disturbed")
    return " ".join(words)
