"""The two tables beside the leaderboards that sum up a board's cities: growth with size, and the strong baselines."""

from collections.abc import Iterator

import numpy as np

from esdg.report import estimates
from esdg.report.estimates import Estimate
from esdg.report.formats import yes_or_no
from esdg.report.leaderboard import Row, boards
from esdg.report.study import REAL, Study

STRONG_BASELINES = {"eat-csa": "connection scan", "eat-raptor": "RAPTOR", "fpd-raptor": "RAPTOR's range search"}
FEWEST_SIZES = 3
"""A line goes through any two points, so two sizes say nothing of how time grows."""


def slopes(study: Study) -> Iterator[Row]:
    """Yield the slope of log time on log connections. With only two sizes there is a row, but no slope in it."""
    for board in boards(study):
        for name in board.algorithms:
            cities = [city for city in board.cities if city.values(name, board.ready_times).sum() > 0]
            sizes = [city.facts["connections"] for city in cities]
            if len(set(sizes)) < 2:
                continue
            slope = Estimate.exact(np.nan)
            if len(set(sizes)) >= FEWEST_SIZES:
                times = [Estimate.exact(city.values(name, board.ready_times).mean()) for city in cities]
                slope = estimates.slope([Estimate.exact(size) for size in sizes], times)
            keys = {key: board.keys[key] for key in ("inputs", "track", "ready times")}
            yield {"algorithm": name, **keys, **slope.columns("slope"), "cities": len(cities)}


def strong_baselines(study: Study) -> Iterator[Row]:
    """Yield how the ESDG fares against connection scan and RAPTOR, of which the paper claims nothing."""
    for board in boards(study):
        if board.inputs != REAL:
            continue
        for name in (name for name in board.algorithms if name in STRONG_BASELINES):
            esdg = f"{board.problem.key}-esdg"
            cities = [city for city in board.cities if city.has(name) and not city.timings[name]["plugin"]]
            found = [(c, speedup) for c in cities if (speedup := estimates.speedup(c, name, esdg, board.ready_times))]
            if not found:
                continue
            speedups = [speedup for _, speedup in found]
            overall = estimates.over_cities(speedups)
            worst_city, worst = min(found, key=lambda pair: pair[1].value)
            yield {
                "algorithm": name,
                "ready times": board.keys["ready times"],
                **overall.columns("ESDG's speed-up"),
                "cities": len(found),
                "ESDG ahead in": sum(speedup.interval[0] > 1 for speedup in speedups),
                "behind in": sum(speedup.interval[1] < 1 for speedup in speedups),
                "worst speed-up": worst.value,
                "worst city": worst_city.label,
                "disturbed": yes_or_no(overall.disturbed),
                "problem": board.problem.key,
                "percent reached in worst city": board.percent_reached(worst_city),
            }
