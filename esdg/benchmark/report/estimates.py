"""Means and speed-ups with their confidence intervals. docs/reference/method.md explains the statistics.

An `Estimate` carries its value in each bootstrap resample, so that ratios and means of estimates have intervals too.

Each algorithm was timed in turns with a reference, on the same queries. A speed-up follows these pairings from both
algorithms to a reference that they share, and so the machine's changing speed cancels out.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report.study import City
from esdg.support.arrays import Array

_RESAMPLES = 1000
_RESAMPLES_AT_ONCE = 100
_TRIMMED_SHARE = 0.2
"""A paired ratio leaves out this share of the repetitions at each extreme."""
_PAIRED_DRIFT = 0.07
"""All of a job's repetitions can be off together, which resampling them cannot show. This is the standard deviation of
that error in the logarithm of a time over its reference's."""
_UNPAIRED_DRIFT = 0.2
"""The standard deviation of a whole job's error in the logarithm of a plain time."""
_QUERY_NOISE = 0.3
"""The standard deviation of the logarithm of one query's time. It matters where too few were timed to resample."""

Shape = tuple[int, int]
"""A number of repetitions, and a number of queries in each."""
_Version = tuple[str, str]
"""An algorithm's name and the digest of its code."""


class Estimate(NamedTuple):
    """A measured figure with its uncertainty."""

    value: float
    resamples: Array
    """The figure's value in each bootstrap resample."""
    disturbed: bool = False
    """Whether the figure rests on a time during which other work had the processor."""

    @classmethod
    def exact(cls, value: float, disturbed: bool = False) -> "Estimate":
        return cls(value, np.full(_RESAMPLES, value), disturbed)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval."""
        low, high = np.percentile(self.resamples, [2.5, 97.5])
        return float(low), float(high)

    def columns(self, name: str) -> dict[str, float]:
        """Return the value and its interval as three columns of a table's row."""
        low, high = self.interval
        return {name: self.value, "CI low": low, "CI high": high}

    def times(self, factor: float) -> "Estimate":
        return self._replace(value=self.value * factor, resamples=self.resamples * factor)

    def over(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value / other.value, self.resamples / other.resamples, self.disturbed or other.disturbed)

    def widened(self, drift: float, job: str) -> "Estimate":
        """Allow for an error that all of one job's measurements share. Every estimate from that job gets the same."""
        errors = _generator_for(job).lognormal(0, drift, len(self.resamples))
        return self._replace(resamples=self.resamples * errors)


def mean(city: City, algorithm: str, ready_times: str, column: str = "ms", shape: Shape | None = None) -> Estimate:
    """Return an algorithm's mean time or nodes a query. With a `shape`, only the first repetitions and queries count.

    Resampling cannot show that the machine was slow throughout, or that one more query would differ from all these.
    So the interval allows for that too, and has a width even where all the values are equal.
    """
    table = city.by_repetition(algorithm, ready_times, column)
    if shape:
        table = _cropped(table, shape)
    estimate = resampled_mean(table, city.name)
    if column != "ms":
        return estimate.widened(1 / max(1, table.size), city.name + algorithm)
    disturbed = city.by_repetition(algorithm, ready_times, "disturbed")[: len(table)]
    estimate = estimate.widened(_UNPAIRED_DRIFT, city.name + algorithm)
    return estimate._replace(disturbed=bool(np.nansum(disturbed) > 0))


def resampled_mean(table: Array, city: str) -> Estimate:
    """Return the mean of a table by repetition and query, with an interval from resampling both.

    A city's tables of one shape are resampled alike, so that a ratio of two such means is paired.
    """
    if not table.size:
        return Estimate.exact(np.nan)
    rng = _generator_for(city)
    repetitions, queries = table.shape
    overall = float(np.nanmean(table))
    is_known = np.isfinite(table).astype(float)
    values = np.nan_to_num(table)
    resamples = []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        repetition_weights = _resampling_weights(rng, repetitions)
        query_weights = _resampling_weights(rng, queries)
        total = (repetition_weights @ values * query_weights).sum(axis=1)
        count = (repetition_weights @ is_known * query_weights).sum(axis=1)
        resamples.append(np.divide(total, count, out=np.full(_RESAMPLES_AT_ONCE, overall), where=count > 0))
    return Estimate(overall, np.concatenate(resamples))


def _resampling_weights(rng: np.random.Generator, size: int) -> Array:
    """Return a row for each of _RESAMPLES_AT_ONCE resamples, which says how often it picks each of `size` things."""
    picks = rng.integers(size, size=(_RESAMPLES_AT_ONCE, size)) + size * np.arange(_RESAMPLES_AT_ONCE)[:, None]
    return np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)


def _generator_for(name: str) -> np.random.Generator:
    """Return a random generator that is seeded by a name, so that the same results give the same report."""
    return np.random.default_rng(zlib.crc32(name.encode()))


def _cropped(table: Array, shape: Shape) -> Array:
    return table[: shape[0], : shape[1]]


def speedup(city: City, slow: str, quick: str, ready_times: str, most: Shape | None = None) -> Estimate | None:
    """Return the ratio of two algorithms' mean times, as the paper takes it, over the queries that both finished.

    Each algorithm counts as a multiple of the time of a reference that they share. Without one, their plain times are
    compared. `most` limits the repetitions and the queries that count.
    """
    if not city.has(slow, quick):
        return None
    repetitions, queries = finished_by_both(city, slow, quick, ready_times)
    if not (repetitions and queries):
        return None
    if city.list_facts(slow, ready_times).get("same_queries"):  # then all the repetitions of both can count
        repetitions = max(len(city.by_repetition(name, ready_times)) for name in (slow, quick))
    if most:
        repetitions = min(repetitions, most[0])
        queries = min(queries, most[1])
    shape = repetitions, queries
    if paths := paths_to_shared_reference(city, slow, quick, ready_times):
        slow_time, quick_time = (_time_over_reference(city, path, ready_times, shape) for path in paths)
    else:
        slow_time, quick_time = (mean(city, name, ready_times, shape=shape) for name in (slow, quick))
    return slow_time.over(quick_time)


def finished_by_both(city: City, one: str, other: str, ready_times: str) -> Shape:
    """Return how many repetitions, and how many queries of each, both algorithms finished."""
    tables = [city.by_repetition(name, ready_times) for name in (one, other)]
    repetitions = min(int(np.isfinite(table).all(axis=1).sum()) for table in tables)
    queries = min(table.shape[1] for table in tables)
    return repetitions, queries


def paths_to_shared_reference(city: City, one: str, other: str, ready_times: str) -> tuple[list[str], list[str]] | None:
    """Return for each of two algorithms the timing jobs that lead from it to a reference that both share, if any does.

    Usually one took turns with the other, or both took turns with a third. If that third has since been edited, its
    new job is linked to the others through an algorithm that took turns with its old code.
    """
    first = _chain_of_references(city, one, ready_times)
    second = _chain_of_references(city, other, ready_times)
    shared = sorted({*first} & {*second})
    if not shared:
        return None
    nearest = min(shared, key=lambda version: first.index(version) + second.index(version))
    first_path = [name for name, _ in first[: first.index(nearest)]]
    second_path = [name for name, _ in second[: second.index(nearest)]]
    return first_path, second_path


def _chain_of_references(city: City, algorithm: str, ready_times: str) -> list[_Version]:
    """Return the algorithm, its reference, that one's reference and so on, up to a repeat or a version with no job."""
    chain = [(algorithm, city.list_facts(algorithm, ready_times).get("code", ""))]
    while True:
        name, code = chain[-1]
        job = city.list_facts(name, ready_times)
        if job.get("code") != code:
            return chain
        reference = job["reference"], job["reference_code"]
        if reference in chain:
            return chain
        chain.append(reference)


def unpaired_algorithms(city: City) -> list[str]:
    """Return the algorithms that, on some list, share a reference with no more than half of those timed on it."""

    def is_unpaired(name: str, ready_times: str) -> bool:
        rivals = [rival for rival in city.algorithms(city.problem_of(name)) if city.list_facts(rival, ready_times)]
        paired = [rival for rival in rivals if paths_to_shared_reference(city, name, rival, ready_times)]
        return 2 * len(paired) <= len(rivals)

    return [name for name, timed in city.timings.items() if any(is_unpaired(name, each) for each in timed["lists"])]


def _time_over_reference(city: City, jobs: Sequence[str], ready_times: str, shape: Shape) -> Estimate:
    """Return the product of each job's time over the time that its reference took in the same turns."""
    product = Estimate.exact(1.0)
    for name in jobs:
        times = _cropped(city.by_repetition(name, ready_times), shape)
        reference_times = _cropped(_reference_times(city, name, ready_times), shape)
        finished = np.isfinite(times).all(axis=1)
        ratio = paired_ratio(times[finished], reference_times[finished], city.name)

        sample = _cropped(city.by_repetition(name, ready_times, "reference_ms"), shape)
        drift = np.hypot(_PAIRED_DRIFT, _QUERY_NOISE / np.sqrt(max(1, np.isfinite(sample).sum())))
        ratio = ratio.widened(drift, city.name + name)

        disturbed = _cropped(city.by_repetition(name, ready_times, "disturbed"), shape)
        is_disturbed = product.disturbed or bool(np.nansum(disturbed) > 0)
        product = Estimate(product.value * ratio.value, product.resamples * ratio.resamples, is_disturbed)
    return product


def _reference_times(city: City, name: str, ready_times: str) -> Array:
    """Return the reference's time for each query in an algorithm's turns, in which it may have answered only a sample.

    The sample says how long a node took in that repetition, and the reference's own job how many nodes each query has.
    Where that job did not get so far, the algorithm's own times say how the queries differ.
    """
    job = city.list_facts(name, ready_times)
    sample = city.by_repetition(name, ready_times, "reference_ms")
    work = city.by_repetition(name, ready_times)
    repetitions, queries = work.shape
    nodes = city.by_repetition(job["reference"], ready_times, "nodes")[:, :queries]
    if job.get("same_queries"):
        nodes = nodes[:1].repeat(repetitions, axis=0)
    for repetition, counts in enumerate(nodes[:repetitions]):
        if np.isfinite(counts).sum() == queries:
            work[repetition] = counts + 1  # a query that processes no node takes time too
    is_sampled = np.isfinite(sample)
    ms_per_work = np.nansum(sample, axis=1) / np.maximum(work.sum(axis=1, where=is_sampled), 1e-9)
    return np.where(is_sampled, sample, work * ms_per_work[:, None])


def paired_ratio(numerator: Array, denominator: Array, city: str) -> Estimate:
    """Return the ratio of two tables' sums, without the repetitions whose own ratios are the highest and the lowest.

    A moment in which the machine stalls or races spoils one repetition, and so changes little. The interval resamples
    both repetitions and queries.
    """
    rng = _generator_for(city)
    repetitions, queries = numerator.shape
    tables = np.nan_to_num([numerator, denominator])
    trimmed = int(_TRIMMED_SHARE * repetitions)

    def trimmed_ratios(sums: Array) -> Array:
        """Return a ratio for each resample, from sums by table, resample and repetition."""
        by_ratio = np.argsort(np.arctan2(sums[0], sums[1]), axis=1)  # the angle orders them without dividing by 0
        kept = by_ratio[None, :, trimmed : repetitions - trimmed]
        totals = np.take_along_axis(sums, kept, axis=2).sum(axis=2)
        return totals[0] / totals[1]

    resamples = []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        sums = _resampling_weights(rng, queries) @ tables.transpose(0, 2, 1)
        picks = rng.integers(repetitions, size=(1, _RESAMPLES_AT_ONCE, repetitions))
        resamples.append(trimmed_ratios(np.take_along_axis(sums, picks, axis=2)))
    (value,) = trimmed_ratios(tables.sum(axis=2)[:, None])
    return Estimate(float(value), np.concatenate(resamples))


def combined(estimates: Sequence[Estimate], combine: Callable[..., Any]) -> Estimate:
    """Combine several estimates into one, with a function such as `np.mean` or `np.max`."""
    value = combine([estimate.value for estimate in estimates])
    resamples = combine([estimate.resamples for estimate in estimates], axis=0)
    return Estimate(float(value), resamples, any(estimate.disturbed for estimate in estimates))


def geometric_mean(values: Any, axis: int | None = None) -> Any:
    return np.exp(np.log(values).mean(axis=axis))


def mean_over_cities(estimates: Sequence[Estimate]) -> Estimate:
    """Return the cities' geometric mean. Its interval resamples the cities too, which covers drift between jobs."""
    picks = np.random.default_rng(0).integers(len(estimates), size=(len(estimates), _RESAMPLES))
    picked = np.take_along_axis(np.array([estimate.resamples for estimate in estimates]), picks, axis=0)
    return combined(estimates, geometric_mean)._replace(resamples=geometric_mean(picked, 0))


def log_log_slope(x: Sequence[Estimate], y: Sequence[Estimate]) -> Estimate:
    """Return the least-squares slope of log y on log x, for three or more different values of x.

    Its interval, by Student's t, is from the points' scatter.
    """
    log_x = np.log([estimate.value for estimate in x])
    log_y = np.log([estimate.value for estimate in y])
    (slope, _), covariance = np.polyfit(log_x, log_y, 1, cov=True)
    deviations = np.random.default_rng(0).standard_t(len(x) - 2, 100 * _RESAMPLES) * np.sqrt(covariance[0, 0])
    return Estimate(float(slope), slope + deviations, any(estimate.disturbed for estimate in y))


class Protocol(NamedTuple):
    """A way to compare the ESDG with the paper's baselines: whether they get pruned connections, and which queries."""

    key: str
    title: str
    suffix: str
    """The ending of the baselines' names, which is "-pruned" or empty."""
    ready_times: str
    share_of: str
    """The city's size of which the processed nodes are given as a share."""


PAPER = Protocol("paper", "paper's protocol", "", "paper", "connections")
PRUNED = Protocol("pruned", "pruning alone", "-pruned", "paper", "nodes")
DAYTIME = Protocol("daytime", "daytime alone", "", "daytime", "connections")
LIKE_FOR_LIKE = Protocol("like_for_like", "like for like", "-pruned", "daytime", "nodes")
PROTOCOLS = {EAT: (PAPER, PRUNED, DAYTIME, LIKE_FOR_LIKE), FPD: (PAPER, LIKE_FOR_LIKE)}
"""The protocols for each problem. FPD has no ready time, so like for like changes only its pruning."""


def speedup_over_baseline(city: City, protocol: Protocol, problem: Problem, baseline: str) -> Estimate | None:
    """Return how many times as quick the paper's algorithm is as the baseline "stream" or "trg"."""
    return speedup(city, f"{problem.key}-{baseline}{protocol.suffix}", f"{problem.key}-esdg", protocol.ready_times)


def percent_processed(city: City, protocol: Protocol, problem: Problem) -> Estimate | None:
    """Return the share of the timetable that the paper's algorithm processes in a query."""
    name = f"{problem.key}-esdg"
    if not city.has(name):
        return None
    return mean(city, name, protocol.ready_times, "nodes").times(100 / city.facts[protocol.share_of])


def chain_time_percent(city: City, protocol: Protocol) -> Estimate | None:
    """Return the share of TRG's earliest-arrival time that goes to chain edges, by sampling its search."""
    name = f"eat-trg{protocol.suffix}"
    by_list = city.timings.get(name, {}).get("chain_samples", {})
    on_chains, samples = by_list.get(protocol.ready_times, (0, 0))
    if not samples:
        return None
    shares = np.random.default_rng(0).beta(on_chains + 0.5, samples - on_chains + 0.5, _RESAMPLES)
    return Estimate(on_chains / samples, shares).widened(_PAIRED_DRIFT, city.name + name).times(100)


def chain_edge_percent(city: City, protocol: Protocol) -> Estimate | None:
    """Return the share of chain edges among the edges that TRG's earliest-arrival searches follow."""
    share = city.facts["chain_share"][protocol.key]
    return None if share is None else Estimate.exact(100 * share)


def mean_static_degree(city: City, protocol: Protocol) -> Estimate:
    """Return the mean number of stops that a stop's connections lead to. It is the same under every protocol."""
    return Estimate.exact(city.facts["static_degree"]["mean"])


class CutOff(NamedTuple):
    """Algorithm 4 when it gives up on journeys of more than some hours, beside the whole search."""

    hours: float
    speedup: Estimate
    ms: float
    percent_of_nodes: float
    """The nodes that it processes, as a share of those of the whole search."""
    percent_of_stops: float
    """The share of the stops that the median source reaches within those hours."""


def cut_offs(city: City) -> Iterator[CutOff]:
    """Yield the outcome of each cut-off that the timing job of fpd-esdg tried."""
    for tried in city.timings.get("fpd-esdg", {}).get("cut_offs", []):
        whole_ms = np.array(tried["whole_ms"])[:, None]
        cut_ms = np.array(tried["ms"])[:, None]
        gain = paired_ratio(whole_ms, cut_ms, city.name).widened(_PAIRED_DRIFT, city.name)
        yield CutOff(
            hours=tried["hours"],
            speedup=gain._replace(disturbed=tried["disturbed"]),
            ms=float(cut_ms.mean()),
            percent_of_nodes=100 * tried["nodes"] / tried["whole_nodes"] if tried["whole_nodes"] else np.nan,
            percent_of_stops=100 * tried["reached"] / city.facts["stops"],
        )
