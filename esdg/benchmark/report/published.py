"""The figures that the paper prints, which the report sets beside ours.

The paper is Srikanth and Ramakrishna's "Efficient Algorithms for Earliest and Fastest Paths in Public Transport
Networks". Each of its times is the mean of 100 queries, in C++ on a Xeon E5-2620 v4.
"""

from decimal import Decimal
from typing import NamedTuple

from esdg.benchmark.problems import EAT, FPD, PAPER_PROBLEMS, Problem

BASELINES = {"stream": "the edge stream", "trg": "TRG"}
FAMILIES = *BASELINES, "esdg"
"""The paper times one algorithm of each family for each of its problems."""


def unrounded(printed: float, decimals: int | None = None) -> tuple[float, float]:
    """Return the range of values that round to a printed figure. By default it has the decimals that `str` shows."""
    exact = Decimal(str(printed))
    half = Decimal("0.5").scaleb(int(exact.as_tuple().exponent) if decimals is None else -decimals)
    return float(exact - half), float(exact + half)


def title_of(city: str) -> str:
    """Return the paper's name for one of its cities."""
    return city.replace("_", " ").title()


def is_near_a_best_start(hour: int) -> bool:
    """Return whether an hour of the day ends or begins at one of the paper's best times to set out."""
    return hour in BEST_START_HOURS or hour + 1 in BEST_START_HOURS


class Published(NamedTuple):
    """The paper's figures for one of its cities."""

    sizes: tuple[int, int, int]
    """The numbers of stops, connections and dependencies."""
    degrees: tuple[int, float, int, float]
    """The largest and the mean temporal out-degree, and then the static ones, with the digits that were printed."""
    eat_ms: tuple[float, float, float]
    """The EAT time of each of the FAMILIES, which the paper prints with two decimals."""
    fpd_ms: tuple[float, float, float]
    """The FPD time of each of the FAMILIES."""
    nodes: tuple[int, int]
    """The nodes that the ESDG processes for EAT and for FPD."""

    def ms(self, problem: Problem, family: str) -> float:
        return {EAT: self.eat_ms, FPD: self.fpd_ms}[problem][FAMILIES.index(family)]

    def processed(self, problem: Problem) -> int:
        """Return the mean number of nodes that the paper's algorithm processes in a query."""
        return self.nodes[PAPER_PROBLEMS.index(problem)]

    def percent_processed(self, problem: Problem) -> float:
        return 100 * self.processed(problem) / self.sizes[1]

    def speedup(self, problem: Problem, baseline: str) -> float:
        return self.ms(problem, baseline) / self.ms(problem, "esdg")

    def speedup_range(self, problem: Problem, baseline: str) -> tuple[float, float]:
        """Return the least and the greatest speed-up that the two printed times can stand for."""
        baseline_least, baseline_most = unrounded(self.ms(problem, baseline), decimals=2)
        esdg_least, esdg_most = unrounded(self.ms(problem, "esdg"), decimals=2)
        return baseline_least / esdg_most, baseline_most / esdg_least


AVERAGE_SPEEDUPS = {(EAT, "stream"): 24, (EAT, "trg"): 24, (FPD, "stream"): 6, (FPD, "trg"): 6}
MOST_PERCENT = {EAT: 2, FPD: 70}
"""The largest share of the edges that is processed, according to the paper's text. Its tables go higher."""
CHAIN_PERCENT = 45
"""The share of TRG's time that goes to chain edges, according to the paper's text."""
MOST_DEGREE = 3
"""The largest mean static out-degree of the paper's cities."""

PRUNED_NODES = {
    "chicago": 14_700,
    "london": 8_800_000,
    "los_angeles": 1_700_000,
    "madrid": 1_800_000,
    "new_york": 412_300,
    "paris": 6_500,
    "petersburg": 2_300_000,
    "sweden": 3_900_000,
    "switzerland": 3_900_000,
}
"""The ESDG's nodes, from the authors' later paper on fastest paths on GPUs (ICPP 2024). It gives them in thousands or
millions, with one decimal."""
BEST_START_HOURS = (6, 15)
"""The hours of the day at which the paper finds it best to set out."""

PUBLISHED = {
    "chicago": Published((240, 98157, 44907), (1315, 408, 17, 3), (0.79, 1.13, 0.07), (1.90, 1.83, 0.52), (456, 5931)),
    "london": Published(
        (20843, 14064967, 12103649),
        (7948, 675, 7, 1.3),
        (110.23, 1266.55, 35.39),
        (6885.24, 2880.80, 1576.75),
        (82976, 6232547),
    ),
    "los_angeles": Published(
        (13975, 1979340, 2320947),
        (2069, 142, 7, 1.3),
        (15.73, 192.23, 9.73),
        (874.91, 481.14, 179.56),
        (41069, 1308683),
    ),
    "madrid": Published(
        (4689, 1994688, 2753161),
        (2940, 425, 8, 1.5),
        (14.51, 240.42, 5.42),
        (1756.52, 530.86, 212.09),
        (12238, 1655109),
    ),
    "new_york": Published(
        (987, 514390, 499713), (1480, 521, 3, 1.2), (3.62, 10.67, 0.85), (91.72, 18.81, 4.44), (326, 19779)
    ),
    "paris": Published(
        (411, 1068284, 50965), (83209, 2599, 61, 3), (7.32, 1.92, 0.04), (1.67, 7.77, 0.23), (210, 1517)
    ),
    "petersburg": Published(
        (7573, 4437010, 6038003),
        (11402, 586, 22, 1.5),
        (32.27, 115.73, 6.29),
        (1305.77, 396.88, 198.10),
        (11430, 1615717),
    ),
    "sweden": Published(
        (45727, 6567745, 12144520),
        (17740, 144, 43, 2),
        (51.93, 270.18, 31.36),
        (1346.45, 975.65, 469.56),
        (132250, 2787875),
    ),
    "switzerland": Published(
        (29870, 9261315, 12147435),
        (28315, 310, 49, 2),
        (70.70, 150.34, 15.85),
        (652.72, 489.88, 182.03),
        (52832, 1127507),
    ),
}
