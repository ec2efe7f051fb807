"""Whether our figures agree with the paper's: a test for each city, and a sentence on all of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from esdg.algorithms.problems import Problem
from esdg.report import estimates
from esdg.report.estimates import PAPER, Estimate
from esdg.report.formats import figure, listed
from esdg.report.paper.quantities import ALGORITHM, Printed, Quantity
from esdg.report.published import BASELINES, is_near_a_best_start
from esdg.report.study import CLOSE, City
from esdg.report.verdicts import FAILS, HOLDS, MARGIN, UNCLEAR, WITHHELD, Bounds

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
