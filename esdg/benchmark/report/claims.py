"""Generalisation: do the paper's qualitative claims hold on real timetables other than its own?"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.problems import EAT, FPD, PAPER_PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import LIKE_FOR_LIKE, PAPER, Estimate, Protocol
from esdg.benchmark.report.published import (
    BASELINES,
    CHAIN_PERCENT,
    MOST_DEGREE,
    MOST_PERCENT,
    PUBLISHED,
    is_near_a_best_start,
    unrounded,
)
from esdg.benchmark.report.study import City, Study
from esdg.benchmark.report.verdicts import FAILS, NOT_TESTABLE, Bounds, Finding, Outcome, reach_warning, shown

QUESTION = "Generalisation"
FEWEST_CITIES = 3
"""A claim about cities in general holds on no fewer."""
_FEWEST_FOR_PROPORTION = 8
"""Some sets of seven of the paper's own nine cities give a slope that fails the test, which the nine do not."""
_MOST_BUILD_SECONDS = 60
_FASTER = Bounds(low=1)


class _Rule(NamedTuple):
    """How the cities' figures become one, and how many cities a verdict on it takes."""

    basis: str
    combine: Callable[[list[Any]], Estimate | None]
    fewest: int = FEWEST_CITIES
    one_refutes: bool = False
    """Whether fewer cities can still make the claim fail, as one counter-example does to "every city"."""


class _Claim(NamedTuple):
    text: str
    claimed: str
    unit: str
    measure: Callable[[City, Protocol], Any]
    """Returns what the rule needs of one city, or None if that was not measured."""
    rule: _Rule
    bounds: Bounds
    problem: Problem | None = None
    """The problem whose queries it rests on, if any."""


def findings(study: Study) -> Iterator[Finding]:
    for claim in _claims():
        (paper, cities), (fair, fair_cities) = (_test(claim, study.others, each) for each in (PAPER, LIKE_FOR_LIKE))
        warning = ""
        if claim.problem:
            used = {city.name: city for city in (*cities, *fair_cities)}.values()
            warning = reach_warning(used, claim.problem, PAPER.ready_times, LIKE_FOR_LIKE.ready_times)
        test = claim.bounds.text(claim.unit)
        yield Finding(QUESTION, claim.text, claim.claimed, test, claim.rule.basis, paper, fair, warning)


def _test(claim: _Claim, cities: Sequence[City], protocol: Protocol) -> tuple[Outcome, list[City]]:
    """Return the outcome of a claim, and the cities that it rests on."""
    found = [(city, measured) for city in cities if (measured := claim.measure(city, protocol))]
    estimate = claim.rule.combine([measured for _, measured in found]) if found else None
    verdict = claim.bounds.verdict(estimate)
    refuted = claim.rule.one_refutes and verdict == FAILS
    if len(found) < claim.rule.fewest and not refuted:
        verdict = NOT_TESTABLE
    return Outcome(verdict, shown(estimate, claim.unit), len(found)), [city for city, _ in found]


def _claims() -> Iterator[_Claim]:
    enough = f"{FEWEST_CITIES} or more cities"
    least = _Rule(f"the worst of {enough}", partial(estimates.across, combine=np.min), one_refutes=True)
    most = least._replace(combine=partial(estimates.across, combine=np.max))
    median = _Rule(f"the median of {enough}", partial(estimates.across, combine=np.median))
    mean = _Rule(f"the mean of {enough}", partial(estimates.across, combine=np.mean))
    basis = f"log time against log nodes, over {_FEWEST_FOR_PROPORTION} or more cities"
    slope = _Rule(basis, _slope, _FEWEST_FOR_PROPORTION)

    for problem, baseline in product(PAPER_PROBLEMS, BASELINES):
        speedup = partial(estimates.over_baseline, problem=problem, baseline=baseline)
        text = f"{problem.abbreviation} beats {BASELINES[baseline]}"
        yield _Claim(f"{text} in every city", "always", "×", speedup, least, _FASTER, problem)
        yield _Claim(f"{text} in most cities", "always", "×", speedup, median, _FASTER, problem)

    for problem, percent in MOST_PERCENT.items():
        text = f"{problem.abbreviation} processes few of the edges"
        share = partial(estimates.percent_processed, problem=problem)
        yield _Claim(text, f"at most {percent}%", "%", share, most, _few_edges(problem), problem)
        text = f"{problem.abbreviation} time is proportional to the nodes processed"
        yield _Claim(text, "slope 1", "", partial(_nodes_and_time, problem), slope, Bounds(0.8, 1.25), problem)

    for name, text in (("noskip", "Skipping nodes that improve nothing"), ("nobits", "A bit for each visited mark")):
        gain = partial(_gain, f"eat-esdg-{name}")
        yield _Claim(f"{text} speeds up Algorithm 2", "faster", "×", gain, median, _FASTER, EAT)
    yield _Claim("TRG beats the edge stream at FPD", "faster", "×", _trg_gain, median, _FASTER, FPD)

    text, bounds = "Chain edges take much of TRG's time", Bounds.near(*unrounded(CHAIN_PERCENT), more_is_better=True)
    yield _Claim(text, f"about {CHAIN_PERCENT}%", "%", estimates.chain_time_percent, mean, bounds, EAT)

    slowest = most._replace(basis=f"the slowest of {enough} that are no larger than the paper's largest")
    in_time = Bounds(high=_MOST_BUILD_SECONDS)
    yield _Claim("The ESDG is built within a minute", "at most 60 s", " s", _build_time, slowest, in_time)

    text = "The mean static out-degree is small"
    yield _Claim(text, f"at most {MOST_DEGREE}", "", estimates.static_degree, most, Bounds.up_to(MOST_DEGREE))

    text = "The best start is most often within an hour of 06:00 or 15:00"
    yield _Claim(text, "many cities", "%", _starts, mean._replace(basis=f"the share of {enough}"), Bounds(low=50))


def _few_edges(problem: Problem) -> Bounds:
    """Return the bound in the paper's text, or the worst share in its own tables where that is higher."""
    printed = Bounds.up_to(MOST_PERCENT[problem])
    worst = max(city.percent_processed(problem) for city in PUBLISHED.values())
    return printed if worst < printed.high else Bounds(high=math.ceil(100 * worst) / 100)


def _gain(without: str, city: City, protocol: Protocol) -> Estimate | None:
    return estimates.speedup(city, without, "eat-esdg", protocol.ready_times)


def _trg_gain(city: City, protocol: Protocol) -> Estimate | None:
    return estimates.speedup(city, f"fpd-stream{protocol.suffix}", f"fpd-trg{protocol.suffix}", PAPER.ready_times)


def _build_time(city: City, protocol: Protocol) -> Estimate | None:
    if city.facts["connections"] > max(published.sizes[1] for published in PUBLISHED.values()):
        return None
    seconds = sum(city.preprocessing["seconds"][stage] for stage in ("pruning", "ESDG"))
    # Other work can only have lengthened it, which matters if it then misses the limit.
    return Estimate.exact(seconds, city.preprocessing["disturbed"] and seconds > _MOST_BUILD_SECONDS)


def _starts(city: City, protocol: Protocol) -> Estimate:
    """Return 100 if the hour that most often holds the best start is next to 06:00 or 15:00, and else 0."""
    return Estimate.exact(100 if is_near_a_best_start(int(np.argmax(city.facts["best_starts"]))) else 0)


def _nodes_and_time(problem: Problem, city: City, protocol: Protocol) -> tuple[Estimate, Estimate] | None:
    if not city.has(name := f"{problem.key}-esdg"):
        return None
    nodes, ms = (estimates.mean(city, name, protocol.ready_times, column) for column in ("nodes", "ms"))
    return (nodes, ms) if nodes.value > 0 and ms.value > 0 else None


def _slope(points: list[tuple[Estimate, Estimate]]) -> Estimate | None:
    nodes, ms = zip(*points, strict=True)
    return estimates.slope(nodes, ms) if len({each.value for each in nodes}) >= FEWEST_CITIES else None
