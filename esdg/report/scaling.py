"""How each algorithm's time grows with the number of connections."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from esdg.report import estimates
from esdg.report.charts import legend_columns, log_axis, width, wrap
from esdg.report.estimates import Estimate
from esdg.report.leaderboard import MODELS, WORKLOADS, boards
from esdg.report.study import Study
from esdg.report.style import Looks

_KEYS = ["inputs", "track", "ready times"]


def slopes(study: Study) -> Iterator[dict[str, Any]]:
    """Yield the slope of log time on log connections. Two sizes give one, and three give it an interval."""
    for board in boards(study):
        for name in board.algorithms:
            times = {c.name: estimates.mean(c, name, board.ready_times) for c in board.cities}
            points = [(Estimate.exact(c.facts["connections"]), times[c.name]) for c in board.cities]
            points = [(size, ms) for size, ms in points if ms.value > 0]
            if len({size.value for size, _ in points}) > 1:
                keys = {key: board.keys[key] for key in _KEYS}
                slope = estimates.slope(*zip(*points, strict=True))
                yield {"algorithm": name, **keys, **slope.columns("slope"), "cities": len(points)}


def draw_scaling(fitted: pd.DataFrame, points: pd.DataFrame, looks: Looks, narrow: bool) -> Figure:
    """Draw a panel for each kind of input and track, with EAT's queries by day."""
    panels = list(fitted[~fitted["ready times"].isin(["paper", "window"])].groupby(_KEYS, sort=False))
    columns = legend_columns((f"{name}: 0.00" for name in fitted["algorithm"]), narrow)
    heights = [4.2 + 0.24 * -(-len(rows) // columns) for _, rows in panels]
    figure = Figure((width(narrow), sum(heights)), layout="constrained")
    parts = figure.subfigures(len(panels), height_ratios=heights, squeeze=False).ravel()
    for part, (keys, rows) in zip(parts, panels, strict=True):
        plot, here = part.subplots(), points[(points[_KEYS] == keys).all(axis=1)]
        for name, slope in zip(rows["algorithm"], rows["slope"], strict=True):
            size, ms = (here[here["algorithm"] == name][column] for column in ("connections", "mean ms"))
            plot.loglog(size, ms, linestyle="", label=f"{name}: {slope:.2f}", **looks[name])
            ends, centre = np.array([size.min(), size.max()]), [estimates.geometric_mean(each) for each in (size, ms)]
            plot.loglog(ends, centre[1] * (ends / centre[0]) ** slope, color=looks[name]["color"], linewidth=0.9)
        title = ", ".join(filter(None, [keys[0], MODELS[keys[1]], WORKLOADS.get(keys[2])]))
        plot.set(
            xlim=(here["connections"].min() / 2, here["connections"].max() * 2),
            xlabel="connections",
            ylabel="mean milliseconds",
        )
        part.suptitle(wrap(title, narrow), fontsize=11)
        for axis in (plot.xaxis, plot.yaxis):
            log_axis(axis, sparse=axis is plot.xaxis and narrow)
        plot.grid()
        part.legend(loc="outside lower center", ncols=columns)
    return figure
