"""Whether our figures agree with the paper's: a test for each city, and a sentence on all of them.

What the paper's tables and figures show: for each quantity, how to find ours and the paper's for a city.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import PAPER, Estimate
from esdg.benchmark.report.formats import figure, listed
from esdg.benchmark.report.published import (
    BASELINES,
    CHAIN_PERCENT,
    PRUNED_NODES,
    PUBLISHED,
    is_near_a_best_start,
    unrounded,
)
from esdg.benchmark.report.study import CLOSE, City
from esdg.benchmark.report.verdicts import FAILS, HOLDS, MARGIN, UNCLEAR, WITHHELD, Bounds

ALGORITHM = {EAT: "Algorithm 2", FPD: "Algorithm 4"}
"""The paper's name for its own algorithm for each problem."""


class Printed(NamedTuple):
    """A figure of the paper's, with the least and the greatest value that its digits can stand for."""

    value: float
    least: float
    most: float

    @classmethod
    def of(cls, value: float, decimals: int | None = None) -> "Printed":
        return cls(value, *unrounded(value, decimals))


class Quantity(NamedTuple):
    name: str
    ours: Callable[[City], Estimate | None]
    """Returns None where it was not measured."""
    printed: dict[str, Printed]
    """By the paper's city."""


def degrees() -> Iterator[Quantity]:
    for at, (kind, measure) in enumerate(product(("temporal", "static"), ("max", "mean"))):
        printed = {city: Printed.of(figures.degrees[at]) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{measure} {kind} degree", partial(_degree, kind, measure), printed)


def sizes() -> Iterator[Quantity]:
    stops, connections, dependencies = (
        {city: Printed.of(figures.sizes[at]) for city, figures in PUBLISHED.items()} for at in range(3)
    )
    nodes = {city: Printed.of(count, -5 if count > 10**6 else -2) for city, count in PRUNED_NODES.items()}
    counts = {"stops": stops, "connections": connections, "nodes": nodes, "dependencies": dependencies}
    for name, printed in counts.items():
        yield Quantity(name, partial(_count, name), printed)


def times(problem: Problem) -> Iterator[Quantity]:
    """Yield the mean time of each baseline, and then of the ESDG."""
    for family, name in {"stream": "edge stream", "trg": "TRG", "esdg": ALGORITHM[problem]}.items():
        printed = {city: Printed.of(figures.ms(problem, family), 2) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{name} ms", partial(_mean, f"{problem.key}-{family}", "ms"), printed)


def speedups(problem: Problem) -> Iterator[Quantity]:
    for baseline, name in BASELINES.items():
        printed = {
            city: Printed(figures.speedup(problem, baseline), *figures.speedup_range(problem, baseline))
            for city, figures in PUBLISHED.items()
        }
        ours = partial(estimates.over_baseline, protocol=PAPER, problem=problem, baseline=baseline)
        yield Quantity(f"speed-up over {name}", ours, printed)


def nodes_processed(problem: Problem) -> Quantity:
    printed = {city: Printed.of(figures.processed(problem)) for city, figures in PUBLISHED.items()}
    return Quantity("nodes processed", partial(_mean, f"{problem.key}-esdg", "nodes"), printed)


def percent_processed(problem: Problem) -> Quantity:
    shares = {city: figures.percent_processed(problem) for city, figures in PUBLISHED.items()}
    printed = {city: Printed(share, share, share) for city, share in shares.items()}
    ours = partial(estimates.percent_processed, protocol=PAPER, problem=problem)
    return Quantity("percent processed", ours, printed)


def chain_time() -> Quantity:
    """The paper's text gives one share for all its cities."""
    printed = dict.fromkeys(PUBLISHED, Printed.of(CHAIN_PERCENT))
    return Quantity("percent of time", partial(estimates.chain_time_percent, protocol=PAPER), printed)


def _degree(kind: str, measure: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[f"{kind}_degree"][measure])


def _count(name: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[name])


def _mean(algorithm: str, column: str, city: City) -> Estimate | None:
    return estimates.mean(city, algorithm, PAPER.ready_times, column) if city.has(algorithm) else None


EQUAL = "Equal"
_OPENINGS = {
    EQUAL: "They are equal in",
    HOLDS: "They agree in",
    FAILS: "They differ in",
    UNCLEAR: "It is too close to call in",
    WITHHELD: "Other work disturbed the measurement in",
}


class Outcome(NamedTuple):
    verdict: str
    detail: str = ""
    """How a city differs."""


class Test(NamedTuple):
    meaning: str
    """A sentence on what counts as agreeing."""
    outcome: Callable[[City], Outcome | None]
    """For a city that has a counterpart in the paper. Returns None where the run lacks the measurements."""
    openings: Mapping[str, str] = _OPENINGS
    """How the sentence introduces the cities with each verdict."""


def sentence(test: Test, cities: Sequence[City]) -> str:
    """Say where ours and the paper's agree and where not, and which cities cannot speak for the paper's."""
    outcomes = [(city, outcome) for city in cities if city.published and (outcome := test.outcome(city))]
    if not outcomes:
        return "This run has nothing to compare with the paper's."
    parts = []
    for verdict, opening in test.openings.items():
        named = [_named(city, outcome) for city, outcome in outcomes if outcome.verdict == verdict]
        if named:
            parts.append(f"{opening} {listed(named)}.")
    return " ".join([*parts, *_reservations([city for city, _ in outcomes])])


def within_the_margin(quantities: Sequence[Quantity], subject: str = "ours") -> Test:
    """A city agrees if all these do. Where it differs, the largest difference is named."""

    def outcome(city: City) -> Outcome | None:
        measured = [(each.name, ours, each.printed[city.paper]) for each in quantities if (ours := each.ours(city))]
        if not measured:
            return None
        verdicts = [_verdict(ours, printed) for _, ours, printed in measured]
        if FAILS not in verdicts:
            return Outcome(_worst(verdicts))
        failing = [each for each, verdict in zip(measured, verdicts, strict=True) if verdict == FAILS]
        name, ours, printed = max(failing, key=lambda each: abs(np.log(max(each[1].value, 1e-9) / each[2].value)))
        values = f"{figure(ours.value)} against {figure(printed.value)}"
        return Outcome(FAILS, f"{name}: {values}" if len(quantities) > 1 else values)

    return Test(f"To agree, {subject} must lie within a factor of {MARGIN} of the paper's.", outcome)


def esdg_is_quickest(problem: Problem) -> Test:
    """Times from two machines cannot be compared, but their order can."""

    def outcome(city: City) -> Outcome | None:
        speedups = {name: estimates.over_baseline(city, PAPER, problem, key) for key, name in BASELINES.items()}
        verdicts = {name: Bounds(low=1).verdict(speedup) for name, speedup in speedups.items() if speedup}
        if quicker := [name for name, verdict in verdicts.items() if verdict == FAILS]:
            return Outcome(FAILS, f"slower than {listed(quicker)}")
        return Outcome(_worst(list(verdicts.values()))) if len(verdicts) == len(BASELINES) else None

    openings = {
        HOLDS: f"They agree that {ALGORITHM[problem]} is the quickest in",
        FAILS: f"They differ on whether {ALGORITHM[problem]} is the quickest in",
    }
    return Test("So only their order is compared.", outcome, _OPENINGS | openings)


def best_start_is_the_papers() -> Test:
    def outcome(city: City) -> Outcome:
        hour = int(np.argmax(city.facts["best_starts"]))
        return Outcome(HOLDS) if is_near_a_best_start(hour) else Outcome(FAILS, f"the hour from {hour:02}:00")

    return Test("To agree, the most frequent hour must begin or end at one of those times.", outcome)


def _verdict(ours: Estimate, printed: Printed) -> str:
    low, high = ours.interval
    if low == high and printed.least <= ours.value <= printed.most:
        return EQUAL
    return Bounds(printed.least / MARGIN, printed.most * MARGIN).verdict(ours)


def _worst(verdicts: Sequence[str]) -> str:
    return max(verdicts, key=list(_OPENINGS).index)


def _named(city: City, outcome: Outcome) -> str:
    return f"{city.label} ({outcome.detail})" if outcome.detail else city.label


def _reservations(cities: Sequence[City]) -> Iterator[str]:
    if other_size := [city.label for city in cities if city.distance > CLOSE and not city.is_synthetic]:
        yield f"Our input is not of the paper's size in {listed(other_size)}, so that is no test of it."
    if any(city.is_synthetic for city in cities):
        yield "A synthetic city can neither confirm nor refute the paper."
