"""Estimates with confidence intervals, and the two protocols under which the paper's ratios are measured."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from esdg.model import Array
from esdg.report.study import City

_DRAWS = 1000


class Protocol(NamedTuple):
    key: str
    title: str
    suffix: str
    """Of the baselines' names."""
    ready_times: str
    whole: str
    """What a share of nodes is a share of."""


PAPER = Protocol("paper", "paper's protocol", "", "paper", "connections")
LIKE_FOR_LIKE = Protocol("like_for_like", "like for like", "-pruned", "daytime", "nodes")
PROTOCOLS = (PAPER, LIKE_FOR_LIKE)


class Estimate(NamedTuple):
    value: float
    draws: Array
    """The value again for each bootstrap resample of the queries."""

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(value, np.full(_DRAWS, value))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval."""
        low, high = np.percentile(self.draws, [2.5, 97.5])
        return float(low), float(high)

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.draws * factor)


def mean(values: Array) -> Estimate:
    """Lists of one length are resampled alike, so that a ratio of two means is paired by query."""
    rng = np.random.default_rng(0)
    draws = [values[rng.integers(len(values), size=(100, len(values)))].mean(axis=1) for _ in range(_DRAWS // 100)]
    return Estimate(float(values.mean()), np.concatenate(draws))


def across(estimates: Sequence[Estimate], combine: Callable[..., Any]) -> Estimate:
    """Combine cities with a function such as `np.mean` or `np.max`."""
    return Estimate(float(combine([e.value for e in estimates])), combine([e.draws for e in estimates], axis=0))


def speedup(city: City, slow: str, quick: str, ready_times: str) -> Estimate | None:
    """Return the ratio of two algorithms' mean times, as the paper takes it."""
    if not city.has(slow, quick):
        return None
    above, below = mean(city.values(slow, ready_times)), mean(city.values(quick, ready_times))
    return Estimate(above.value / below.value, above.draws / below.draws)


def over_baseline(city: City, problem: str, baseline: str, protocol: Protocol) -> Estimate | None:
    return speedup(city, f"{problem}-{baseline}{protocol.suffix}", f"{problem}-esdg", protocol.ready_times)


def percent_processed(city: City, problem: str, protocol: Protocol) -> Estimate | None:
    if not city.has(f"{problem}-esdg"):
        return None
    return mean(city.values(f"{problem}-esdg", protocol.ready_times, "nodes")).times(100 / city.survey[protocol.whole])


def chain_percent(city: City, protocol: Protocol) -> float | None:
    share = city.survey["chain_share"][protocol.key]
    return None if share is None else 100 * share
