"""The few words that a verdict can be, and the tests that choose one."""

from typing import Any, NamedTuple

import numpy as np

from esdg.report.estimates import Estimate
from esdg.report.formats import figure, interval
from esdg.report.published import unrounded

HOLDS, STRONGER, FAILS = "Holds", "Stronger", "Fails"
UNCLEAR, WITHHELD, NOT_TESTABLE = "Unclear", "Withheld", "Not testable"
MEANINGS = {
    HOLDS: "the whole interval passes the test",
    STRONGER: "the effect is larger than the paper's, by more than the margin",
    FAILS: "the whole interval fails the test",
    UNCLEAR: "the interval lies on both sides of the test",
    WITHHELD: "other work had the processor during a measurement",
    NOT_TESTABLE: "this run lacks the cities or the measurements that the claim is about",
}
MARGIN = 1.5
"""The factor by which a measured figure may differ from the paper's, as machines, feeds and queries differ."""


class Bounds(NamedTuple):
    """The range in which a claim holds. Beyond `stronger`, which lies inside it, the paper is outdone."""

    low: float = -np.inf
    high: float = np.inf
    stronger: float | None = None
    excludes_high: bool = False

    @classmethod
    def near(cls, least: float, most: float, *, more_is_better: bool) -> "Bounds":
        """Allow the MARGIN around a figure of the paper's that lay between `least` and `most` before rounding."""
        low, high = least / MARGIN, most * MARGIN
        return cls(low=low, stronger=high) if more_is_better else cls(high=high, stronger=low)

    @classmethod
    def up_to(cls, printed: float) -> "Bounds":
        """Allow whatever rounds to the printed figure or to less: 3.42 passes for a printed 3, and 3.5 does not."""
        return cls(high=unrounded(printed)[1], excludes_high=True)

    def text(self, unit: str) -> str:
        low, high = (f"{figure(bound)}{unit}" for bound in (self.low, self.high))
        if np.isinf(self.high):
            return f"at least {low}"
        if np.isinf(self.low):
            return f"below {high}" if self.excludes_high else f"at most {high}"
        return f"{low} to {high}"

    def verdict(self, estimate: Estimate | None) -> str:
        if estimate is None:
            return NOT_TESTABLE
        if estimate.disturbed:
            return WITHHELD
        low, high = estimate.interval
        if high < self.low or self._too_high(low):
            return FAILS
        if low < self.low or self._too_high(high):
            return UNCLEAR
        outdone = self.stronger is not None and (low > self.stronger if np.isinf(self.high) else high < self.stronger)
        return STRONGER if outdone else HOLDS

    def _too_high(self, value: float) -> bool:
        return value >= self.high if self.excludes_high else value > self.high


class Outcome(NamedTuple):
    """What a run shows of one claim under one protocol."""

    verdict: str
    shown: str
    """The measured figure with its interval."""
    cities: int | None
    """How many cities the figure rests on."""


NOT_ASKED = Outcome("", "", None)


class Finding(NamedTuple):
    """A row of the table of claims."""

    question: str
    claim: str
    claimed: str
    test: str
    basis: str
    paper: Outcome
    like_for_like: Outcome
    warning: str

    def row(self) -> dict[str, Any]:
        return {
            "question": self.question,
            "claim": self.claim,
            "verdict": self.paper.verdict,
            "claimed": self.claimed,
            "paper's protocol": self.paper.shown,
            "like for like": self.like_for_like.shown,
            "verdict like for like": self.like_for_like.verdict,
            "test": self.test,
            "basis": self.basis,
            "cities": self.paper.cities,
            "cities like for like": self.like_for_like.cities,
            "warning": self.warning,
        }


def shown(estimate: Estimate | None, unit: str) -> str:
    """Return an estimate as text. An exact figure has no interval."""
    if estimate is None:
        return ""
    words = [f"{figure(estimate.value)}{unit}"]
    low, high = estimate.interval
    if low < high:
        words.append(f"({interval(low, high)})")
    if estimate.disturbed:
        words.append("disturbed")
    return " ".join(words)
