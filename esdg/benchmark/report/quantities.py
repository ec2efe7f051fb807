"""The quantities that the paper reports for each city: how to find our value of each, and what the paper printed."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from esdg.benchmark.problems import EAT, FPD, Problem
from esdg.benchmark.report.estimates import (
    PAPER,
    Estimate,
    chain_time_percent,
    mean,
    percent_processed,
    speedup_over_baseline,
)
from esdg.benchmark.report.published import BASELINES, CHAIN_PERCENT, PRUNED_NODES, PUBLISHED, unrounded
from esdg.benchmark.report.study import City

PAPERS_ALGORITHM = {EAT: "Algorithm 2", FPD: "Algorithm 4"}
"""The paper's name for its own algorithm for each problem."""


class Printed(NamedTuple):
    """A figure of the paper's, with the least and the greatest value that its digits can stand for."""

    value: float
    least: float
    most: float

    @classmethod
    def of(cls, value: float, decimals: int | None = None) -> "Printed":
        return cls(value, *unrounded(value, decimals))


class Quantity(NamedTuple):
    """One column of one of the paper's tables or figures."""

    name: str
    measure: Callable[[City], Estimate | None]
    """Returns our value in a city under the paper's protocol, or None if it was not measured."""
    printed: dict[str, Printed]
    """The paper's value in each of its cities."""


def degrees() -> Iterator[Quantity]:
    """Yield the largest and the mean temporal out-degree, and then the static ones."""
    for at, (kind, statistic) in enumerate(product(("temporal", "static"), ("max", "mean"))):
        printed = {city: Printed.of(figures.degrees[at]) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{statistic} {kind} degree", partial(_degree, kind, statistic), printed)


def sizes() -> Iterator[Quantity]:
    """Yield the numbers of stops, connections, ESDG nodes and dependencies."""
    stops, connections, dependencies = (
        {city: Printed.of(figures.sizes[at]) for city, figures in PUBLISHED.items()} for at in range(3)
    )
    nodes = {city: Printed.of(count, -5 if count > 10**6 else -2) for city, count in PRUNED_NODES.items()}
    counts = {"stops": stops, "connections": connections, "nodes": nodes, "dependencies": dependencies}
    for name, printed in counts.items():
        yield Quantity(name, partial(_count, name), printed)


def query_times(problem: Problem) -> Iterator[Quantity]:
    """Yield the mean time of a query for each baseline, and then for the paper's algorithm."""
    for family, name in {"stream": "edge stream", "trg": "TRG", "esdg": PAPERS_ALGORITHM[problem]}.items():
        printed = {city: Printed.of(figures.ms(problem, family), 2) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{name} ms", partial(_mean, f"{problem.key}-{family}", "ms"), printed)


def speedups(problem: Problem) -> Iterator[Quantity]:
    """Yield the speed-up of the paper's algorithm over each of the BASELINES."""
    for baseline, name in BASELINES.items():
        printed = {
            city: Printed(figures.speedup(problem, baseline), *figures.speedup_range(problem, baseline))
            for city, figures in PUBLISHED.items()
        }
        measure = partial(speedup_over_baseline, protocol=PAPER, problem=problem, baseline=baseline)
        yield Quantity(f"speed-up over {name}", measure, printed)


def nodes_processed(problem: Problem) -> Quantity:
    """Return the mean number of nodes that the paper's algorithm processes in a query."""
    printed = {city: Printed.of(figures.processed(problem)) for city, figures in PUBLISHED.items()}
    return Quantity("nodes processed", partial(_mean, f"{problem.key}-esdg", "nodes"), printed)


def share_processed(problem: Problem) -> Quantity:
    """Return the nodes that the paper's algorithm processes in a query, in percent of all connections."""
    shares = {city: figures.percent_processed(problem) for city, figures in PUBLISHED.items()}
    printed = {city: Printed(share, share, share) for city, share in shares.items()}
    return Quantity("percent processed", partial(percent_processed, protocol=PAPER, problem=problem), printed)


def chain_time() -> Quantity:
    """Return the share of TRG's time that goes to chain edges. The paper's text gives one share for all its cities."""
    printed = dict.fromkeys(PUBLISHED, Printed.of(CHAIN_PERCENT))
    return Quantity("percent of time", partial(chain_time_percent, protocol=PAPER), printed)


def _degree(kind: str, statistic: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[f"{kind}_degree"][statistic])


def _count(name: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[name])


def _mean(algorithm: str, column: str, city: City) -> Estimate | None:
    return mean(city, algorithm, PAPER.ready_times, column) if city.has(algorithm) else None
