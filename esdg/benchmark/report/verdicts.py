"""Verdicts on the paper's claims: the few words that a verdict can be, and the test that chooses one."""

from typing import NamedTuple

import numpy as np

from esdg.benchmark.report.estimates import Estimate
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.published import unrounded

HOLDS = "Holds"
STRONGER = "Stronger"
FAILS = "Fails"
UNCLEAR = "Unclear"
WITHHELD = "Withheld"
NOT_TESTABLE = "Not testable"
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
    """The range in which a measured figure must lie for a claim to hold."""

    low: float = -np.inf
    high: float = np.inf
    stronger: float | None = None
    """A value inside the range, beyond which a figure is clearly better than the paper's."""
    excludes_high: bool = False

    @classmethod
    def near(cls, least: float, most: float, *, more_is_better: bool) -> "Bounds":
        """Allow the MARGIN around a figure of the paper's that lay between `least` and `most` before rounding."""
        low = least / MARGIN
        high = most * MARGIN
        return cls(low=low, stronger=high) if more_is_better else cls(high=high, stronger=low)

    @classmethod
    def up_to(cls, printed: float) -> "Bounds":
        """Allow whatever rounds to the printed figure or to less: 3.42 passes for a printed 3, and 3.5 does not."""
        return cls(high=unrounded(printed)[1], excludes_high=True)

    def text(self, unit: str) -> str:
        """Return the range in words, such as "at most 2%"."""
        low = f"{figure(self.low)}{unit}"
        high = f"{figure(self.high)}{unit}"
        if np.isinf(self.high):
            return f"at least {low}"
        if np.isinf(self.low):
            return f"below {high}" if self.excludes_high else f"at most {high}"
        return f"{low} to {high}"

    def verdict(self, estimate: Estimate | None) -> str:
        """Judge an estimate by its whole confidence interval. None stands for a figure that was not measured."""
        if estimate is None:
            return NOT_TESTABLE
        if estimate.disturbed:
            return WITHHELD
        low, high = estimate.interval
        if high < self.low or self._is_too_high(low):
            return FAILS
        if low < self.low or self._is_too_high(high):
            return UNCLEAR
        if self.stronger is None:
            return HOLDS
        more_is_better = np.isinf(self.high)
        is_stronger = low > self.stronger if more_is_better else high < self.stronger
        return STRONGER if is_stronger else HOLDS

    def _is_too_high(self, value: float) -> bool:
        return value >= self.high if self.excludes_high else value > self.high
