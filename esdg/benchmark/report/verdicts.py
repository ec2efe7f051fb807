"""The few words that a verdict can be, and the tests that choose one.

What a reader should know about a city before trusting its figures.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import PAPER_PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate, unpaired
from esdg.benchmark.report.formats import figure, interval, listed, percentage
from esdg.benchmark.report.published import unrounded
from esdg.benchmark.report.study import City
from esdg.feeds.notes import ADVICE, describe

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


FEW_STOPS = 0.2
"""A city gets a warning if its median query reaches less than this share of its stops."""
FEED_KINDS = ("fallback", "expired", "size", "repeats", "doubts")
"""The kinds of warning that are about the feed. The others are about what was measured on it."""
_TIMES_THE_PAPERS = 2


def cautions(city: City) -> Iterator[tuple[str, str]]:
    """Yield the kind and the text of each warning."""
    yield from _about_the_feed(city)
    yield from _about_the_reach(city)
    yield from _about_the_timing(city)


def reach_warning(cities: Iterable[City], problem: Problem, *lists: str) -> str:
    """Return the warning for a verdict that rests on these lists of queries in these cities, or no text."""
    few = []
    for city in cities:
        if reach := _short_reach(city, problem, lists):
            few.append(f"{reach} in {city.label}")
    return f"The median {problem.abbreviation} query reaches few of the stops: {listed(few)}." if few else ""


def _short_reach(city: City, problem: Problem, lists: Iterable[str]) -> str:
    """Return the least reach of these lists as a percentage, or no text if none of them reaches few stops."""
    shares = [share for ready_times in lists if (share := city.reach(problem, ready_times)) < FEW_STOPS]
    return percentage(100 * min(shares)) if shares else ""


def _about_the_feed(city: City) -> Iterator[tuple[str, str]]:
    feed, dates = city.facts["feed"], city.facts["service_dates"]
    if feed.get("fallback"):
        reasons = f" ({'; '.join(feed['gave_up'])})" if feed["gave_up"] else ""
        yield "fallback", f"Its first choice of feed was not to be had{reasons}, so this is {feed['address']}."
    is_old_on_purpose = city.is_synthetic or feed.get("pinned")
    if dates and dates[1] < feed["time"][:10] and not is_old_on_purpose:
        yield "expired", f"The feed has expired: its service ended on {dates[1]}."
    if larger := [f"{figure(r)} times the paper's {what}" for what, r in city.scale.items() if r >= _TIMES_THE_PAPERS]:
        yield "size", f"The feed has {listed(larger)}, so it is not the paper's input."
    for warning in city.facts["warnings"]:
        if warning["kind"] in ("repeated_frequencies", "copied_trips"):
            yield "repeats", f"The feed repeats its service: {describe(warning)}."
        elif warning["kind"] in ADVICE:
            yield "doubts", f"The feed may be faulty: {describe(warning)}."


def _about_the_reach(city: City) -> Iterator[tuple[str, str]]:
    for track, view in city.tracks.items():
        few = []
        for problem in PAPER_PROBLEMS:
            lists = {ready_times for name in view.algorithms(problem) for ready_times in view.timings[name]["lists"]}
            if reach := _short_reach(view, problem, lists):
                few.append(f"{reach} for {problem.abbreviation}")
        if few:
            fact = f"In the {track}'s model its median query reaches few of the stops: {listed(few)}."
            yield "reach", f"{fact} That favours a search over a scan, so its ratios say little of a connected network."


def _about_the_timing(city: City) -> Iterator[tuple[str, str]]:
    views = city.tracks.values()
    rows = pd.concat(view.measurements for view in views)
    disturbed = set(rows["algorithm"][rows["disturbed"]])
    if any(cut.speedup.disturbed for cut in estimates.cut_offs(city)):
        disturbed.add("fpd-esdg")
    files = [f"runs/{name}.parquet" for name in sorted(disturbed)]
    if city.preprocessing["disturbed"]:
        files.append("preprocessing.json")
    if files:
        again = f"Delete {', '.join(files)} in the city's folder, and run again on a quiet machine."
        yield "disturbed", f"Other work had the processor in every attempt at a measurement. {again}"
    again = "Delete the city's runs folder to time them again."
    if len({timed["host"] for view in views for timed in view.timings.values()}) > 1:
        yield "hosts", f"The algorithms were not all timed on one host, so their ratios may mislead. {again}"
    if apart := sorted({name for view in views for name in unpaired(view)}):
        fact = f"Not timed in turns with today's reference: {', '.join(apart)}."
        yield "unpaired", f"{fact} Their ratios rest on times taken apart, and have wider intervals. {again}"
