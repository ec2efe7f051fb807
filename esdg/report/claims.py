"""The paper's claims, each with a verdict that is computed from the real cities' figures."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.report import estimates
from esdg.report.estimates import PROTOCOLS, Estimate, Protocol
from esdg.report.formats import figure
from esdg.report.study import City, Study

TOLERANCE = 0.2
"""How far a measured speed-up or share may fall from the claimed one, as machines and feeds differ."""

Measure = Callable[[Sequence[City], Protocol], Estimate | None]
_BASELINES = {"stream": "the edge stream", "trg": "TRG"}
_SPEEDUPS = {
    ("eat", "stream"): (24, 183),
    ("eat", "trg"): (24, 48),
    ("fpd", "stream"): (6, 21),
    ("fpd", "trg"): (6, 34),
}


class Claim(NamedTuple):
    text: str
    claimed: str
    unit: str
    measure: Measure
    low: float = -np.inf
    high: float = np.inf

    @property
    def test(self) -> str:
        low, high = (f"{figure(bound)}{self.unit}" for bound in (self.low, self.high))
        if np.isinf(self.high):
            return f"at least {low}"
        return f"at most {high}" if np.isinf(self.low) else f"{low} to {high}"

    def passes(self, estimate: Estimate) -> bool | None:
        """Return None if the confidence interval lies on both sides of a bound."""
        low, high = estimate.interval
        if self.low <= low and high <= self.high:
            return True
        return False if high < self.low or low > self.high else None


def claims_table(study: Study) -> pd.DataFrame:
    rows = []
    for claim in _claims():
        found = [claim.measure(study.real, protocol) for protocol in PROTOCOLS]
        shown = {protocol.title: _shown(e, claim.unit) for protocol, e in zip(PROTOCOLS, found, strict=True)}
        rows.append(
            {
                "claim": claim.text,
                "verdict": verdict(claim, *found),
                "claimed": claim.claimed,
                **shown,
                "test": claim.test,
            }
        )
    return pd.DataFrame(rows)


def verdict(claim: Claim, paper: Estimate | None, fair: Estimate | None) -> str:
    if paper is None or fair is None:
        return "Not tested"
    outcomes = {
        (True, True): "Holds",
        (True, False): "Holds under the paper's protocol only",
        (True, None): "Holds under the paper's protocol; unclear like for like",
        (False, True): "Holds like for like only",
        (None, True): "Holds like for like; unclear under the paper's protocol",
        (None, False): "Fails like for like; unclear under the paper's protocol",
        (False, None): "Fails under the paper's protocol; unclear like for like",
        (False, False): "Not reproduced",
    }
    return outcomes.get((claim.passes(paper), claim.passes(fair)), "Unclear")


def _shown(estimate: Estimate | None, unit: str) -> str:
    if estimate is None:
        return ""
    low, high = estimate.interval
    return f"{figure(estimate.value)}{unit}" + (f" ({figure(low)} to {figure(high)})" if low != high else "")


def _over_cities(each: Callable[..., Estimate | float | None], combine: Callable[..., Any]) -> Measure:
    def measure(cities: Sequence[City], protocol: Protocol) -> Estimate | None:
        found = [value for city in cities if (value := each(city, protocol=protocol)) is not None]
        known = [value if isinstance(value, Estimate) else Estimate.exact(value) for value in found]
        return estimates.across(known, combine) if known else None

    return measure


def _claims() -> Iterator[Claim]:
    for (problem, baseline), (average, most) in _SPEEDUPS.items():
        each = partial(estimates.over_baseline, problem=problem, baseline=baseline)
        text = f"{problem.upper()} beats {_BASELINES[baseline]}"
        yield Claim(f"{text} in every city", "always", "×", _over_cities(each, np.min), low=1)
        for where, claimed, combine in (("on average", average, np.mean), ("in the best city", most, np.max)):
            yield Claim(f"{text} {where}", f"{claimed}×", "×", _over_cities(each, combine), claimed * (1 - TOLERANCE))
    for problem, most in (("eat", 2), ("fpd", 70)):
        share = _over_cities(partial(estimates.percent_processed, problem=problem), np.max)
        name = problem.upper()
        yield Claim(f"{name} processes few of the edges", f"at most {most}%", "%", share, high=most * (1 + TOLERANCE))
        text = f"{name} time follows the nodes processed (correlation of logarithms over three or more cities)"
        yield Claim(text, "proportional", "", partial(_correlation, f"{problem}-esdg"), low=0.9)
    for name, text in (
        ("noskip", "Skipping nodes that improve nothing"),
        ("nobits", "A bit for each visited mark"),
    ):
        gain = _over_cities(partial(_gain, slow=f"eat-esdg-{name}"), np.median)
        yield Claim(f"{text} speeds up Algorithm 2 (median city)", "faster", "×", gain, low=1)
    yield Claim("TRG beats the edge stream at FPD (median city)", "faster", "×", _over_cities(_trg_gain, np.median), 1)
    low, high = 45 * (1 - TOLERANCE), 45 * (1 + TOLERANCE)
    text = "Chain edges take much of TRG's work (claimed of its time, measured of its edges)"
    yield Claim(text, "about 45%", "%", _over_cities(estimates.chain_percent, np.mean), low, high)
    yield Claim("The ESDG is built within a minute", "at most 60 s", " s", _over_cities(_build_time, np.max), high=60)
    degree = _over_cities(lambda city, protocol: city.survey["static_degree"]["mean"], np.max)
    yield Claim("The mean static out-degree is small", "at most 3", "", degree, high=3 * (1 + TOLERANCE))
    text = "The best start is most often within an hour of 06:00 or 15:00 (share of cities)"
    yield Claim(text, "many cities", "%", _over_cities(_starts_as_claimed, np.mean), low=50)


def _gain(city: City, protocol: Protocol, slow: str) -> Estimate | None:
    return estimates.speedup(city, slow, "eat-esdg", protocol.ready_times)


def _trg_gain(city: City, protocol: Protocol) -> Estimate | None:
    return estimates.speedup(city, f"fpd-stream{protocol.suffix}", f"fpd-trg{protocol.suffix}", "paper")


def _build_time(city: City, protocol: Protocol) -> float:
    return city.preprocessing["pruning"] + city.preprocessing["ESDG"]


def _starts_as_claimed(city: City, protocol: Protocol) -> float:
    return 100.0 * (int(np.argmax(city.survey["best_starts"])) in (5, 6, 14, 15))


def _correlation(algorithm: str, cities: Sequence[City], protocol: Protocol) -> Estimate | None:
    means = [
        [city.values(algorithm, protocol.ready_times, column).mean() for column in ("ms", "nodes")]
        for city in cities
        if city.has(algorithm)
    ]
    points = np.array([pair for pair in means if min(pair) > 0])
    if len(points) < 3 or not np.ptp(points, axis=0).all():
        return None
    return Estimate.exact(float(np.corrcoef(np.log(points).T)[0, 1]))
