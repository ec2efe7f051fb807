"""Estimates with confidence intervals, and the protocols under which the paper's ratios are measured.

Which algorithms' times are linked by the turns that they took, so that the machine's speed cancels out.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report.study import City
from esdg.support.arrays import Array

_Version = tuple[str, str]
"""An algorithm's name and its code."""


def links(city: City, one: str, other: str, ready_times: str) -> tuple[list[str], list[str]] | None:
    """Return for each of two algorithms the jobs that lead from it to a reference that both share, if any does.

    Mostly one took turns with the other, or both with a third. Once that third has been edited, its new job leads
    to an algorithm that took turns with its old code.
    """
    first, second = (_references(city, name, ready_times) for name in (one, other))
    shared = [(first.index(version), second.index(version)) for version in sorted({*first} & {*second})]
    if not shared:
        return None
    steps = min(shared, key=sum)
    return [name for name, _ in first[: steps[0]]], [name for name, _ in second[: steps[1]]]


def unpaired(city: City) -> list[str]:
    """Return the algorithms that no turns link with most of those on one of their lists."""

    def is_apart(name: str, ready_times: str) -> bool:
        rivals = [each for each in city.algorithms(city.problem_of(name)) if city.list_facts(each, ready_times)]
        return 2 * sum(links(city, name, rival, ready_times) is not None for rival in rivals) <= len(rivals)

    return [name for name, timed in city.timings.items() if any(is_apart(name, each) for each in timed["lists"])]


def _references(city: City, algorithm: str, ready_times: str) -> list[_Version]:
    """Return it, then its reference, and so on for as long as that reference is the version that has a job here."""
    versions = [(algorithm, city.list_facts(algorithm, ready_times).get("code", ""))]
    while (job := city.list_facts(versions[-1][0], ready_times)).get("code") == versions[-1][1]:
        if (reference := (job["reference"], job["reference_code"])) in versions:
            break
        versions.append(reference)
    return versions


_DRAWS, _BLOCK = 1000, 100
_TRIMMED_SHARE = 0.2
"""Of the repetitions, at each end."""
_PAIRED_DRIFT, _UNPAIRED_DRIFT = 0.07, 0.2
"""How much a job's repetitions can all be off together, which resampling them cannot show: the standard deviation
of the logarithm of a time over its reference's, and of a time alone."""
_QUERY_NOISE = 0.3
"""The same for one query's time. It matters where a budget left too few queries for resampling to show it."""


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
PROTOCOLS = {EAT: (PAPER, PRUNED, DAYTIME, LIKE_FOR_LIKE), FPD: (PAPER, LIKE_FOR_LIKE)}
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

    def over(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value / other.value, self.draws / other.draws, self.disturbed or other.disturbed)

    def widened(self, drift: float, job: str) -> "Estimate":
        """Allow for an error that all of one job's measurements share. Every estimate from that job gets the same."""
        errors = np.random.default_rng(zlib.crc32(job.encode())).lognormal(0, drift, len(self.draws))
        return self._replace(draws=self.draws * errors)


def mean(
    city: City, algorithm: str, ready_times: str, column: str = "ms", shape: tuple[int, int] | None = None
) -> Estimate:
    """Return the mean over the first repetitions and queries, or all.

    Resampling cannot show that the machine was slow throughout, or that one more query would differ from all these.
    So the interval allows for that too, and has a width even where all the values are equal.
    """
    table = city.by_repetition(algorithm, ready_times, column)[tuple(map(slice, shape or ()))]
    disturbed = column == "ms" and np.nansum(city.by_repetition(algorithm, ready_times, "disturbed")[: len(table)]) > 0
    drift = _UNPAIRED_DRIFT if column == "ms" else 1 / max(1, table.size)
    return resampled_mean(table, city.name).widened(drift, city.name + algorithm)._replace(disturbed=bool(disturbed))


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
    """Return the least-squares slope of log y on log x, for three or more different values of x.

    Its interval, by Student's t, is from the points' scatter.
    """
    points = np.log([e.value for e in x]), np.log([e.value for e in y])
    fitted, covariance = np.polyfit(*points, 1, cov=True)
    deviations = np.random.default_rng(0).standard_t(len(x) - 2, 100 * _DRAWS) * np.sqrt(covariance[0, 0])
    return Estimate(float(fitted[0]), fitted[0] + deviations, any(e.disturbed for e in y))


def shared(city: City, one: str, other: str, ready_times: str) -> tuple[int, int]:
    """Return how many repetitions, and how many queries of each, both algorithms finished."""
    tables = [city.by_repetition(name, ready_times) for name in (one, other)]
    return min(int(np.isfinite(table).all(axis=1).sum()) for table in tables), min(table.shape[1] for table in tables)


def speedup(
    city: City, slow: str, quick: str, ready_times: str, most: tuple[int, ...] | None = None
) -> Estimate | None:
    """Return the ratio of two algorithms' mean times, as the paper takes it, over the queries that both finished.

    Each took turns with a reference, and counts as a multiple of that one's time. The machine's speed then cancels out.
    `most` limits the repetitions and the queries of each.
    """
    if not city.has(slow, quick) or not all(shape := shared(city, slow, quick, ready_times)):
        return None
    if city.list_facts(slow, ready_times).get("same_queries"):  # so each has all its own repetitions to offer
        shape = max(len(city.by_repetition(name, ready_times)) for name in (slow, quick)), shape[1]
    if most:
        shape = min(shape[0], most[0]), min(shape[1], most[1])
    if linking := links(city, slow, quick, ready_times):
        above, below = (_over_the_reference(city, jobs, ready_times, shape) for jobs in linking)
    else:
        above, below = (mean(city, name, ready_times, shape=shape) for name in (slow, quick))
    return above.over(below)


def _over_the_reference(city: City, jobs: Sequence[str], ready_times: str, shape: tuple[int, int]) -> Estimate:
    """Return the product of each job's time over the time that its reference took in the same turns."""
    product = Estimate.exact(1.0)
    for name in jobs:
        own, sample, disturbed = (
            city.by_repetition(name, ready_times, column)[: shape[0], : shape[1]]
            for column in ("ms", "reference_ms", "disturbed")
        )
        finished = np.isfinite(own).all(axis=1)
        own = own[finished]
        beside = _reference_times(city, name, ready_times)[: shape[0], : shape[1]][finished]
        drift = np.hypot(_PAIRED_DRIFT, _QUERY_NOISE / np.sqrt(max(1, np.isfinite(sample).sum())))
        ratio = paired_ratio(own, beside, city.name).widened(drift, city.name + name)
        is_disturbed = product.disturbed or np.nansum(disturbed) > 0
        product = Estimate(product.value * ratio.value, product.draws * ratio.draws, bool(is_disturbed))
    return product


def _reference_times(city: City, name: str, ready_times: str) -> Array:
    """Return the reference's time for each query in an algorithm's turns, in which it may have answered only a sample.

    The sample says how long a node took in that repetition, and the reference's own job how many nodes each query has.
    Where that job did not get so far, the algorithm's own times say how the queries differ.
    """
    job = city.list_facts(name, ready_times)
    sample, work = (city.by_repetition(name, ready_times, column) for column in ("reference_ms", "ms"))
    nodes = city.by_repetition(job["reference"], ready_times, "nodes")[:, : work.shape[1]]
    if job.get("same_queries"):
        nodes = nodes[:1].repeat(len(work), axis=0)
    for repetition, counts in enumerate(nodes[: len(work)]):
        if np.isfinite(counts).sum() == work.shape[1]:
            work[repetition] = counts + 1  # a query that processes no node takes time too
    asked = np.isfinite(sample)
    pace = np.nansum(sample, axis=1) / np.maximum(work.sum(axis=1, where=asked), 1e-9)
    return np.where(asked, sample, work * pace[:, None])


def paired_ratio(above: Array, below: Array, city: str) -> Estimate:
    """Return the ratio of two tables' sums, without the repetitions whose own ratios are the highest and the lowest.

    A moment in which the machine stalls or races spoils one repetition, and so changes little. The interval resamples
    both repetitions and queries.
    """
    rng, (rows, columns) = np.random.default_rng(zlib.crc32(city.encode())), above.shape
    tables, trimmed = np.nan_to_num([above, below]), int(_TRIMMED_SHARE * rows)

    def ratios(sums: Array) -> Array:
        """`sums` has an axis for the two tables, one for the draws and one for the repetitions."""
        order = np.argsort(np.arctan2(*sums), axis=1)[:, trimmed : rows - trimmed]
        kept = np.take_along_axis(sums, order[None], axis=2).sum(axis=2)
        return kept[0] / kept[1]

    draws = []
    for _ in range(_DRAWS // _BLOCK):
        sums = _weights(rng, columns) @ tables.transpose(0, 2, 1)
        draws.append(ratios(np.take_along_axis(sums, rng.integers(rows, size=(1, _BLOCK, rows)), axis=2)))
    return Estimate(float(ratios(tables.sum(axis=2)[:, None])[0]), np.concatenate(draws))


def over_baseline(city: City, protocol: Protocol, problem: Problem, baseline: str) -> Estimate | None:
    return speedup(city, f"{problem.key}-{baseline}{protocol.suffix}", f"{problem.key}-esdg", protocol.ready_times)


def percent_processed(city: City, protocol: Protocol, problem: Problem) -> Estimate | None:
    if not city.has(name := f"{problem.key}-esdg"):
        return None
    return mean(city, name, protocol.ready_times, "nodes").times(100 / city.facts[protocol.whole])


def chain_time_percent(city: City, protocol: Protocol) -> Estimate | None:
    """Return the share of the samples of TRG's earliest-arrival searches that found one at a chain edge."""
    name = f"eat-trg{protocol.suffix}"
    on_chains, samples = city.timings.get(name, {}).get("chain_samples", {}).get(protocol.ready_times, (0, 0))
    if not samples:
        return None
    shares = np.random.default_rng(0).beta(on_chains + 0.5, samples - on_chains + 0.5, _DRAWS)
    return Estimate(on_chains / samples, shares).widened(_PAIRED_DRIFT, city.name + name).times(100)


class CutOff(NamedTuple):
    """Algorithm 4 cut off at some hours, beside the whole of it."""

    hours: float
    speedup: Estimate
    ms: float
    percent_of_nodes: float
    """Of those that the whole search processes."""
    percent_of_stops: float
    """That the median source reaches in that time."""


def cut_offs(city: City) -> Iterator[CutOff]:
    for each in city.timings.get("fpd-esdg", {}).get("cut_offs", []):
        whole, cut = (np.array(each[key])[:, None] for key in ("whole_ms", "ms"))
        gain = (
            paired_ratio(whole, cut, city.name).widened(_PAIRED_DRIFT, city.name)._replace(disturbed=each["disturbed"])
        )
        nodes = 100 * each["nodes"] / each["whole_nodes"] if each["whole_nodes"] else np.nan
        yield CutOff(each["hours"], gain, float(cut.mean()), nodes, 100 * each["reached"] / city.facts["stops"])


def chain_percent(city: City, protocol: Protocol) -> Estimate | None:
    share = city.facts["chain_share"][protocol.key]
    return None if share is None else Estimate.exact(100 * share)


def static_degree(city: City, protocol: Protocol) -> Estimate:
    return Estimate.exact(city.facts["static_degree"]["mean"])
