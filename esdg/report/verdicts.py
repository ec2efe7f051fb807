"""The few words that a verdict can be, and the tests that choose one."""

from typing import Any, NamedTuple

import numpy as np

from esdg.report.estimates import Estimate
from esdg.report.formats import figure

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

BASELINES = {"stream": "the edge stream", "trg": "TRG"}


class Bounds(NamedTuple):
    """The range in which a claim holds. Beyond `stronger`, which lies inside it, the paper is outdone."""

    low: float = -np.inf
    high: float = np.inf
    stronger: float | None = None

    @classmethod
    def near(cls, published: float, more_is_better: bool) -> "Bounds":
        low, high = published / MARGIN, published * MARGIN
        return cls(low=low, stronger=high) if more_is_better else cls(high=high, stronger=low)

    def text(self, unit: str) -> str:
        low, high = (f"{figure(bound)}{unit}" for bound in (self.low, self.high))
        if np.isinf(self.high):
            return f"at least {low}"
        return f"at most {high}" if np.isinf(self.low) else f"{low} to {high}"

    def verdict(self, estimate: Estimate | None) -> str:
        if estimate is None:
            return NOT_TESTABLE
        if estimate.disturbed:
            return WITHHELD
        low, high = estimate.interval
        if high < self.low or low > self.high:
            return FAILS
        if low < self.low or high > self.high:
            return UNCLEAR
        outdone = self.stronger is not None and (low > self.stronger if np.isinf(self.high) else high < self.stronger)
        return STRONGER if outdone else HOLDS


class Finding(NamedTuple):
    """A row of the table of claims."""

    question: str
    claim: str
    verdict: str
    claimed: str
    paper: str
    like_for_like: str
    like_for_like_verdict: str
    test: str
    basis: str

    def row(self) -> dict[str, Any]:
        renamed = {"paper": "paper's protocol", "like_for_like_verdict": "verdict like for like"}
        return {renamed.get(key, key.replace("_", " ")): value for key, value in self._asdict().items()}


def shown(estimate: Estimate | None, unit: str) -> str:
    if estimate is None:
        return ""
    low, high = map(figure, estimate.interval)
    return f"{figure(estimate.value)}{unit}" + f" ({low} to {high})" * (low != high) + " disturbed" * estimate.disturbed
