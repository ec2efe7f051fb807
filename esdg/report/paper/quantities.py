"""What the paper's tables and figures show: for each quantity, how to find ours and the paper's for a city."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from esdg.algorithms.problems import EAT, FPD, Problem
from esdg.report import estimates
from esdg.report.estimates import PAPER, Estimate
from esdg.report.published import BASELINES, CHAIN_PERCENT, PRUNED_NODES, PUBLISHED, unrounded
from esdg.report.study import City

ALGORITHM = {EAT: "Algorithm 2", FPD: "Algorithm 4"}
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
    name: str
    ours: Callable[[City], Estimate | None]
    """Returns None where it was not measured."""
    printed: dict[str, Printed]
    """By the paper's city."""


def degrees() -> Iterator[Quantity]:
    for at, (kind, measure) in enumerate(product(("temporal", "static"), ("max", "mean"))):
        printed = {city: Printed.of(figures.degrees[at]) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{measure} {kind} degree", partial(_degree, kind, measure), printed)


def sizes() -> Iterator[Quantity]:
    stops, connections, dependencies = (
        {city: Printed.of(figures.sizes[at]) for city, figures in PUBLISHED.items()} for at in range(3)
    )
    nodes = {city: Printed.of(count, -5 if count > 10**6 else -2) for city, count in PRUNED_NODES.items()}
    counts = {"stops": stops, "connections": connections, "nodes": nodes, "dependencies": dependencies}
    for name, printed in counts.items():
        yield Quantity(name, partial(_count, name), printed)


def times(problem: Problem) -> Iterator[Quantity]:
    """Yield the mean time of each baseline, and then of the ESDG."""
    for family, name in {"stream": "edge stream", "trg": "TRG", "esdg": ALGORITHM[problem]}.items():
        printed = {city: Printed.of(figures.ms(problem, family), 2) for city, figures in PUBLISHED.items()}
        yield Quantity(f"{name} ms", partial(_mean, f"{problem.key}-{family}", "ms"), printed)


def speedups(problem: Problem) -> Iterator[Quantity]:
    for baseline, name in BASELINES.items():
        printed = {
            city: Printed(figures.speedup(problem, baseline), *figures.speedup_range(problem, baseline))
            for city, figures in PUBLISHED.items()
        }
        ours = partial(estimates.over_baseline, protocol=PAPER, problem=problem, baseline=baseline)
        yield Quantity(f"speed-up over {name}", ours, printed)


def nodes_processed(problem: Problem) -> Quantity:
    printed = {city: Printed.of(figures.processed(problem)) for city, figures in PUBLISHED.items()}
    return Quantity("nodes processed", partial(_mean, f"{problem.key}-esdg", "nodes"), printed)


def percent_processed(problem: Problem) -> Quantity:
    shares = {city: figures.percent_processed(problem) for city, figures in PUBLISHED.items()}
    printed = {city: Printed(share, share, share) for city, share in shares.items()}
    ours = partial(estimates.percent_processed, protocol=PAPER, problem=problem)
    return Quantity("percent processed", ours, printed)


def chain_time() -> Quantity:
    """The paper's text gives one share for all its cities."""
    printed = dict.fromkeys(PUBLISHED, Printed.of(CHAIN_PERCENT))
    return Quantity("percent of time", partial(estimates.chain_time_percent, protocol=PAPER), printed)


def _degree(kind: str, measure: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[f"{kind}_degree"][measure])


def _count(name: str, city: City) -> Estimate:
    return Estimate.exact(city.facts[name])


def _mean(algorithm: str, column: str, city: City) -> Estimate | None:
    return estimates.mean(city, algorithm, PAPER.ready_times, column) if city.has(algorithm) else None
