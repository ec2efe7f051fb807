"""The few kinds of chart that the report is drawn with."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from esdg.report.style import NEUTRAL, Looks


def width(narrow: bool) -> float:
    """Return inches. A narrow chart is for a phone, and has its panels one below the other."""
    return 4.2 if narrow else 7.5


def wrap(text: str, narrow: bool) -> str:
    return textwrap.fill(text, 46 if narrow else 90)


def legend_columns(names: Iterable[str], narrow: bool) -> int:
    return max(1, min(3, int(width(narrow) / (0.55 + 0.077 * max(map(len, names), default=1)))))


def tick_label(value: float, position: float) -> str:
    if value >= 1e4:
        return f"{value / 1e6:,g}M" if value >= 1e6 else f"{value / 1e3:g}k"
    return f"{value:,g}" if value >= 1 else np.format_float_positional(value, 9, trim="-")


def log_axis(axis: Any, sparse: bool = False) -> None:
    """Label a logarithmic axis with plain numbers."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high / low > 150 else (1, 3) if sparse else (1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(tick_label))
    axis.set_minor_formatter(ticker.NullFormatter())


def dots(
    panels: Mapping[str, pd.DataFrame],
    columns: Sequence[str],
    label: str,
    looks: Looks,
    line_at: float | None = None,
    log: bool = True,
    *,
    narrow: bool,
) -> Figure:
    """Draw a band per city and in it a dot per algorithm. `columns` are the value and, if any, its bar's ends.

    A column "paper" adds the published value, and a list that did not finish is drawn hollow. A disturbed
    figure is struck through.
    """
    rows = pd.concat(panels.values())
    cities, series = list(dict.fromkeys(rows["city"])), list(dict.fromkeys(rows["algorithm"]))
    bands = [list(dict.fromkeys(panel["city"])) if narrow else cities for panel in panels.values()]
    rises = [max(0.42, 0.125 * panel["algorithm"].nunique()) for panel in panels.values()]
    heights = [0.5 + len(band) * rise for band, rise in zip(bands, rises, strict=True)]
    keyed = 0.25 * math.ceil((len(series) + 1) / legend_columns(series, narrow))
    height = 0.8 + keyed + (sum(heights) + 0.3 if narrow else max(heights))
    figure = Figure((width(narrow), max(height, 3.2)), layout="constrained")
    grid = {"nrows": len(panels), "height_ratios": heights} if narrow else {"ncols": len(panels)}
    plots = figure.subplots(sharex=True, sharey=not narrow, squeeze=False, **cast(Any, grid)).ravel()
    extra: dict[str, dict[str, Any]] = {}
    for plot, (title, panel), cities in zip(plots, panels.items(), bands, strict=True):
        names = list(dict.fromkeys(panel["algorithm"]))
        for row in panel.to_dict("records"):
            value, look = row[columns[0]], looks.get(row["algorithm"], {"color": NEUTRAL, "marker": "o"})
            y = cities.index(row["city"]) + 0.84 * ((names.index(row["algorithm"]) + 0.5) / len(names) - 0.5)
            if not (value > 0 if log else value >= 0):
                continue
            if len(columns) == 3:
                plot.plot([row[columns[1]], row[columns[2]]], [y, y], color=look["color"], linewidth=1.6)
            if row.get("finished", 0) < row.get("queries", 0):
                look = look | {"markerfacecolor": "white"}
                extra["first queries only"] = look
            plot.plot(value, y, **look)
            if row.get("disturbed") == "yes":
                extra["disturbed"] = {"color": "#cc3311", "marker": "x", "markersize": 11}
                plot.plot(value, y, **extra["disturbed"])
            if row.get("paper", np.nan) > 0:
                extra["the paper's figure"] = {
                    "color": "black",
                    "marker": "|",
                    "markersize": 11,
                    "markeredgewidth": 2,
                }
                plot.plot(row["paper"], y, **extra["the paper's figure"])
        for band in range(0, len(cities), 2):
            plot.axhspan(band - 0.5, band + 0.5, color="#f4f4f4", zorder=0)
        if line_at is not None:
            plot.axvline(line_at, color="black", linewidth=0.8, zorder=1)
        plot.set(title=textwrap.fill(title, 30 if narrow or len(plots) > 1 else 70), ylim=(len(cities) - 0.5, -0.5))
        plot.set_yticks(range(len(cities)), [wrapped(city) for city in cities])
        plot.tick_params(axis="y", length=0, labelsize=9 if narrow else 11)
        plot.tick_params(axis="x", labelbottom=True, labeltop=len(cities) * len(names) > 40)
        plot.grid(axis="x")
    _scale(plots, log, narrow or len(plots) > 1)
    figure.supxlabel(wrap(label, narrow), fontsize=11)
    keys = {name: looks[name] for name in series if name in looks} | extra
    if keys:
        handles = [Line2D([], [], linestyle="", **look) for look in keys.values()]
        figure.legend(handles, list(keys), loc="outside upper center", ncols=legend_columns(keys, narrow))
    return figure


def _scale(plots: Sequence[Any], log: bool, cramped: bool) -> None:
    if not log:
        plots[0].set_xlim(0, 1.1 * plots[0].get_xlim()[1])
        return
    plots[0].set_xscale("log")
    low, high = plots[0].get_xlim()
    plots[0].set_xlim(low / 1.3, high * 1.3)
    log_axis(plots[0].xaxis)
    if cramped and 8 < high / low <= 60:
        plots[0].xaxis.set_major_locator(ticker.LogLocator(subs=(1, 3)))
    elif high / low > (60 if cramped else 10**5):
        step = 10 ** math.ceil(math.log10(high / low) / (3.5 if cramped else 7))
        plots[0].xaxis.set_major_locator(ticker.LogLocator(base=step))


def per_city(
    table: pd.DataFrame, x: str, y: str, labels: tuple[str, str], bars: bool = False, *, narrow: bool
) -> Figure:
    """Draw a small chart per city: bars, or a line within its quartiles."""
    cities = list(dict.fromkeys(table["city"]))
    columns = min(2 if narrow else 3, len(cities))
    rows = math.ceil(len(cities) / columns)
    figure = Figure((width(narrow), max(3.0, 0.7 + 1.7 * rows)), layout="constrained")
    plots = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    for plot, city in zip(plots, cities, strict=False):
        own = table[table["city"] == city]
        if bars:
            plot.bar(own[x] + 0.5, own[y], color=NEUTRAL, width=0.85)
            plot.set_xticks(range(0, 25, 6))
        else:
            plot.fill_between(own[x], own["lower quartile"], own["upper quartile"], color="#d5d5d5")
            plot.plot(own[x], own[y], color=NEUTRAL, marker="o", markersize=4)
            plot.set_xticks(own[x], [f"{value:g}" for value in own[x]])
        if own[y].isna().all():
            plot.text(0.5, 0.5, "never reached", ha="center", transform=plot.transAxes)
            plot.set_yticks([])
        plot.set_title(wrapped(city, 18 if narrow else 24), fontsize=10)
        plot.set_ylim(bottom=0)
        plot.tick_params(labelsize=9, labelbottom=True)
        plot.grid(axis="y")
    for plot in plots[len(cities) :]:
        plot.remove()
    figure.supxlabel(labels[0], fontsize=11)
    figure.supylabel(labels[1], fontsize=11)
    return figure


def wrapped(label: str, longest: int = 14) -> str:
    if len(label) <= longest:
        return label
    parts = label.replace(" (", "\n(", 1).replace("synthetic_", "synthetic_\n", 1).splitlines()
    return "\n".join(textwrap.fill(part, longest + 2) for part in parts)
