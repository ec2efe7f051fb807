"""Estimates with confidence intervals, and the protocols under which the paper's ratios are measured."""

import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from esdg.report.study import City
from esdg.timetable.connections import Array

_DRAWS, _BLOCK = 1000, 100


class Protocol(NamedTuple):
    key: str
    title: str
    suffix: str
    """Of the baselines' names."""
    ready_times: str
    whole: str
    """What a share of nodes is a share of."""


PAPER = Protocol("paper", "paper's protocol", "", "paper", "connections")
PRUNED = Protocol("pruned", "pruning alone", "-pruned", "paper", "nodes")
DAYTIME = Protocol("daytime", "daytime alone", "", "daytime", "connections")
LIKE_FOR_LIKE = Protocol("like_for_like", "like for like", "-pruned", "daytime", "nodes")
PROTOCOLS = {"eat": (PAPER, PRUNED, DAYTIME, LIKE_FOR_LIKE), "fpd": (PAPER, LIKE_FOR_LIKE)}
"""FPD has no ready time, so like for like changes only the pruning."""


class Estimate(NamedTuple):
    value: float
    draws: Array
    """The value again for each bootstrap resample."""
    disturbed: bool = False
    """Whether it rests on a time during which other work had the processor."""

    @classmethod
    def exact(cls, value: float, disturbed: bool = False) -> "Estimate":
        return cls(value, np.full(_DRAWS, value), disturbed)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval."""
        low, high = np.percentile(self.draws, [2.5, 97.5])
        return float(low), float(high)

    def columns(self, name: str) -> dict[str, float]:
        return dict(zip([name, "CI low", "CI high"], [self.value, *self.interval], strict=True))

    def times(self, factor: float) -> "Estimate":
        return self._replace(value=self.value * factor, draws=self.draws * factor)


def mean(
    city: City, algorithm: str, ready_times: str, column: str = "ms", shape: tuple[int, int] | None = None
) -> Estimate:
    """Return the mean over the first repetitions and queries, or all."""
    table = city.by_repetition(algorithm, ready_times, column)[tuple(map(slice, shape or ()))]
    disturbed = column == "ms" and np.nansum(city.by_repetition(algorithm, ready_times, "disturbed")[: len(table)]) > 0
    return resampled_mean(table, city.name)._replace(disturbed=bool(disturbed))


def resampled_mean(table: Array, city: str) -> Estimate:
    """Resample both repetitions and queries. A city's tables of one shape are resampled alike, which pairs a ratio."""
    if not table.size:
        return Estimate.exact(np.nan)
    rng, (rows, columns) = np.random.default_rng(zlib.crc32(city.encode())), table.shape
    known, values, draws = np.isfinite(table).astype(float), np.nan_to_num(table), []
    for _ in range(_DRAWS // _BLOCK):
        down, along = _weights(rng, rows), _weights(rng, columns)
        total, count = ((down @ each * along).sum(axis=1) for each in (values, known))
        draws.append(np.divide(total, count, out=np.full(_BLOCK, np.nanmean(table)), where=count > 0))
    return Estimate(float(np.nanmean(table)), np.concatenate(draws))


def _weights(rng: np.random.Generator, size: int) -> Array:
    """Return how often each of `size` things comes in each of a block of resamples."""
    picks = rng.integers(size, size=(_BLOCK, size)) + size * np.arange(_BLOCK)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)


def across(estimates: Sequence[Estimate], combine: Callable[..., Any]) -> Estimate:
    """Combine cities with a function such as `np.mean` or `np.max`."""
    value, draws = combine([e.value for e in estimates]), combine([e.draws for e in estimates], axis=0)
    return Estimate(float(value), draws, any(e.disturbed for e in estimates))


def geometric_mean(values: Any, axis: int | None = None) -> Any:
    return np.exp(np.log(values).mean(axis))


def over_cities(estimates: Sequence[Estimate]) -> Estimate:
    """Return the geometric mean. Its interval resamples the cities too, which also covers drift between their jobs."""
    picks = np.random.default_rng(0).integers(len(estimates), size=(len(estimates), _DRAWS))
    draws = np.take_along_axis(np.array([each.draws for each in estimates]), picks, axis=0)
    return across(estimates, geometric_mean)._replace(draws=geometric_mean(draws, 0))


def slope(x: Sequence[Estimate], y: Sequence[Estimate]) -> Estimate:
    """Return the least-squares slope of log y on log x. Its interval, by Student's t, is from the points' scatter."""
    points = np.log([e.value for e in x]), np.log([e.value for e in y])
    if len(x) == 2:
        return Estimate(float(np.polyfit(*points, 1)[0]), np.full(1, np.nan))
    fitted, covariance = np.polyfit(*points, 1, cov=True)
    deviations = np.random.default_rng(0).standard_t(len(x) - 2, 100 * _DRAWS) * np.sqrt(covariance[0, 0])
    return Estimate(float(fitted[0]), fitted[0] + deviations, any(e.disturbed for e in y))


def shared(city: City, one: str, other: str, ready_times: str) -> tuple[int, int]:
    """Return how many repetitions, and how many queries of each, both algorithms finished."""
    tables = [city.by_repetition(name, ready_times) for name in (one, other)]
    return min(int(np.isfinite(table).all(axis=1).sum()) for table in tables), min(table.shape[1] for table in tables)


def speedup(city: City, slow: str, quick: str, ready_times: str) -> Estimate | None:
    """Return the ratio of two algorithms' mean times, as the paper takes it, over the queries that both finished."""
    if not city.has(slow, quick) or not all(shape := shared(city, slow, quick, ready_times)):
        return None
    above, below = (mean(city, name, ready_times, shape=shape) for name in (slow, quick))
    return Estimate(above.value / below.value, above.draws / below.draws, above.disturbed or below.disturbed)


def over_baseline(city: City, protocol: Protocol, problem: str, baseline: str) -> Estimate | None:
    return speedup(city, f"{problem}-{baseline}{protocol.suffix}", f"{problem}-esdg", protocol.ready_times)


def percent_processed(city: City, protocol: Protocol, problem: str) -> Estimate | None:
    if not city.has(f"{problem}-esdg"):
        return None
    return mean(city, f"{problem}-esdg", protocol.ready_times, "nodes").times(100 / city.facts[protocol.whole])


def chain_percent(city: City, protocol: Protocol) -> Estimate | None:
    share = city.facts["chain_share"][protocol.key]
    return None if share is None else Estimate.exact(100 * share)


def static_degree(city: City, protocol: Protocol) -> Estimate:
    return Estimate.exact(city.facts["static_degree"]["mean"])
