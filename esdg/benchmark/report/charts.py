"""The kinds of chart that the report is drawn with. Each function takes rows of a table, and returns a figure.

plots.py and exhibits.py choose the rows. A `plot` here is one panel of a figure, which matplotlib calls an `Axes`.
"""

import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from esdg.benchmark.report import formats
from esdg.benchmark.report.estimates import geometric_mean

_RC: Any = {
    "font.size": 11,
    "text.parse_math": False,  # a name with dollar signs stays text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 11,
    "grid.color": "#e2e2e2",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "pdf.fonttype": 42,
}
_NEUTRAL = "#444444"
_INCHES = 7.5
_BANDS_INCHES = 8.5
"""The bands of `dots` are squeezed into this height if they can be, so that the figure fits a page."""
_LINE_STYLES = ("solid", "dashed", "dotted", "dashdot")
_PHONE_INCHES = 5.0
_PLAIN = {"color": _NEUTRAL, "marker": "o"}
_DISTURBED: dict[str, Any] = {"color": "#cc3311", "marker": "x", "markersize": 11}
_PUBLISHED = {"color": "black", "marker": "|", "markersize": 11, "markeredgewidth": 2}
_OUR_COLOUR = "#CC6677"
_PAPERS_COLOUR = "#DDDDDD"

Looks = dict[str, dict[str, Any]]
"""The colour and marker of each series, as matplotlib's keyword arguments, by the series' name."""
Panels = Mapping[str, pd.DataFrame]
"""The rows of each panel of a figure, by the panel's title."""


@contextmanager
def drawing() -> Iterator[None]:
    """Apply the charts' style to the figures that are drawn and saved inside this block."""
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def dots(
    panels: Panels, columns: Sequence[str], label: str, looks: Looks, line_at: float | None = None, log: bool = True
) -> Figure:
    """Draw a band per city and in it a dot per algorithm. `columns` are the value and, if any, its bar's ends.

    A column "paper" adds the published value, and "percent reached" a figure beside each band. A list that did not
    finish is drawn hollow, and a disturbed figure is struck through.
    """
    rows = pd.concat(panels.values())
    cities = list(rows["city"].unique())
    series = list(rows["algorithm"].unique())
    dots_per_band = max(panel["algorithm"].nunique() for panel in panels.values())
    legend_rows = math.ceil((len(series) + 1) / _legend_columns(series))
    band = max(0.42, min(0.125 * dots_per_band, _BANDS_INCHES / len(cities)))
    height = 1.3 + 0.25 * legend_rows + len(cities) * band
    figure = Figure((_INCHES, max(height, 3.2)), layout="constrained")
    plots = figure.subplots(ncols=len(panels), sharex=True, squeeze=False).ravel()
    legend = {name: looks[name] for name in series if name in looks}
    for plot, (title, panel) in zip(plots, panels.items(), strict=True):
        placed = panel.assign(y=_y_positions(panel, cities))
        is_drawable = panel[columns[0]] > 0 if log else panel[columns[0]] >= 0
        legend |= _draw_dots(plot, placed[is_drawable], columns, looks)
        plot.set(title=textwrap.fill(title, 30 if len(plots) > 1 else 70), ylim=(len(cities) - 0.5, -0.5), yticks=[])
        _draw_bands(plot, panel, cities)
        if line_at is not None:
            plot.axvline(line_at, color="black", linewidth=0.8, zorder=1)
        plot.tick_params(axis="x", labeltop=len(cities) * dots_per_band > 40)
        plot.grid(axis="x")
    plots[0].set_yticks(range(len(cities)), [_wrapped(city) for city in cities])
    plots[0].tick_params(axis="y", length=0)
    _scale_x_axis(plots[0], log, most_ticks=5 if len(plots) > 1 else 8)
    label = textwrap.fill(label, 90)
    if "percent reached" in rows:
        label += "\nIn grey: the share of the stops that the median query reaches."
    figure.supxlabel(label, fontsize=11)
    if legend:
        handles = [Line2D([], [], linestyle="", **look) for look in legend.values()]
        figure.legend(handles, list(legend), loc="outside upper center", ncols=_legend_columns(list(legend)))
    return figure


def _scale_x_axis(plot: Axes, log: bool, most_ticks: int) -> None:
    """Make the x axis logarithmic or start it at zero, with a margin around the data."""
    if log:
        plot.set_xscale("log")
        low, high = plot.get_xlim()
        plot.set_xlim(low / 1.3, high * 1.3)
        _log_ticks(plot.xaxis, most_ticks)
    else:
        _, high = plot.get_xlim()
        plot.set_xlim(0, 1.1 * high)


def _y_positions(panel: pd.DataFrame, cities: list[str]) -> np.ndarray:
    """Return each row's y. It lies in its city's band, which the algorithms share evenly."""
    place, names = pd.factorize(panel["algorithm"])
    return panel["city"].map(cities.index).to_numpy(float) + 0.84 * ((place + 0.5) / len(names) - 0.5)


def _draw_dots(plot: Axes, rows: pd.DataFrame, columns: Sequence[str], looks: Looks) -> Looks:
    """Draw each row at its height `y`, and return the marks that the legend must explain besides the algorithms."""
    marks = Looks()

    def draw(chosen: pd.DataFrame, look: dict[str, Any], column: str = columns[0]) -> None:
        if len(chosen):
            plot.plot(chosen[column].to_numpy(), chosen["y"].to_numpy(), linestyle="", **look)

    if len(columns) == 3:
        colours = [looks.get(name, _PLAIN)["color"] for name in rows["algorithm"]]
        plot.hlines(rows["y"], rows[columns[1]], rows[columns[2]], colours or _NEUTRAL, linewidth=1.6)
    cut_short = rows["finished"] < rows["queries"] if "finished" in rows else np.zeros(len(rows), bool)
    for (name, is_hollow), series in rows.groupby(["algorithm", cut_short], sort=False):
        look = looks.get(name, _PLAIN)
        if is_hollow:
            look = look | {"markerfacecolor": "white"}
            marks["first queries only"] = look
        draw(series, look)
    if "disturbed" in rows and rows["disturbed"].eq("yes").any():
        marks["disturbed"] = _DISTURBED
        draw(rows[rows["disturbed"] == "yes"], _DISTURBED)
    if "paper" in rows and rows["paper"].notna().any():
        marks["the paper's figure"] = _PUBLISHED
        draw(rows, _PUBLISHED, "paper")
    return marks


def _draw_bands(plot: Axes, panel: pd.DataFrame, cities: list[str]) -> None:
    """Shade every other city, and write its reach beside it: a range, if the panel has several problems."""
    for band in range(0, len(cities), 2):
        plot.axhspan(band - 0.5, band + 0.5, color="#f4f4f4", zorder=0)
    if "percent reached" not in panel:
        return
    for city, reach in panel.groupby("city")["percent reached"]:
        least = formats.percentage(reach.min())
        most = formats.percentage(reach.max())
        text = least if least == most else f"{least} to\n{most}"
        style: Any = {"transform": plot.get_yaxis_transform(), "va": "center", "fontsize": 8.5, "color": "#666666"}
        plot.text(1.01, cities.index(city), text, **style)


def paired_bars(table: pd.DataFrame, columns: Sequence[str], is_ratio: bool) -> Figure:
    """Draw a panel for each column, and in it two bars for each city: ours with its interval, and the paper's.

    Beside a column NAME, the table has "paper: NAME", "CI low: NAME" and "CI high: NAME". A ratio's bar starts at 1,
    on a logarithmic axis.
    """
    figure = Figure((_INCHES, 1.3 + 0.55 * len(table)), layout="constrained")
    plots = figure.subplots(ncols=len(columns), sharex=True, sharey=True, squeeze=False).ravel()
    bands = np.arange(len(table))
    start = 1 if is_ratio else 0
    marks = table["disturbed"].map({"yes": ", disturbed", "no": ""}) if "disturbed" in table else [""] * len(table)
    for plot, name in zip(plots, columns, strict=True):
        ours, theirs, low, high = (table[f"{kind}{name}"] for kind in ("", "paper: ", "CI low: ", "CI high: "))
        plot.barh(bands - 0.19, ours - start, 0.36, start, color=_OUR_COLOUR, label="here, with its 95% interval")
        plot.barh(bands + 0.19, theirs - start, 0.36, start, color=_PAPERS_COLOUR, label="the paper")
        plot.hlines(bands - 0.19, low, high, "black", linewidth=1)
        for band, mark in zip(bands, marks, strict=True):
            _label_bar(plot, formats.figure(ours[band]) + mark, np.fmax(high[band], start), band - 0.19)
            _label_bar(plot, formats.figure(theirs[band]), np.fmax(theirs[band], start), band + 0.19)
        plot.axvline(start, color="black", linewidth=0.8)
        plot.set_xlabel(name)
        plot.tick_params(axis="y", length=0)
    values = table.select_dtypes("number").to_numpy()
    least = np.nanmin(values, initial=1)
    most = np.nanmax(values, initial=0.001 + start)
    if is_ratio:
        plots[0].set(xscale="log", xlim=(least / 1.2, most * (1.2 * most / least) ** 0.25))
        _log_ticks(plots[0].xaxis, 6)
    else:
        plots[0].set_xlim(0, 1.15 * most)
    plots[0].set_yticks(bands, [_wrapped(city) for city in table["city"]])
    plots[0].set_ylim(len(table) - 0.5, -0.5)
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _label_bar(plot: Axes, text: str, x: float, y: float) -> None:
    plot.annotate(text, (x, y), (3, 0), textcoords="offset points", va="center", fontsize=9)


def per_city(
    table: pd.DataFrame, columns: Sequence[str], labels: tuple[str, str], lines_at: Sequence[float] = ()
) -> Figure:
    """Draw a small chart per city. Two `columns` give a bar for each hour, and four a line within a band."""
    figure, plots = _small_charts(table)
    for city, plot in plots.items():
        rows = table[table["city"] == city]
        x, y, *band = (rows[column].to_numpy(float) for column in columns)
        if band:
            plot.fill_between(x, band[0], band[1], color="#d5d5d5")
            plot.plot(x, y, color=_NEUTRAL, marker="o", markersize=4)
            plot.set_xticks(x, [f"{value:g}" for value in x])
            plot.set_xlim(0, 1.05 * x.max())
        else:
            plot.bar(x + 0.5, y, color=_OUR_COLOUR, width=0.85)
            plot.set_xticks(range(0, 25, 6))
        for at in lines_at:
            plot.axvline(at, color="black", linestyle="--", linewidth=0.9)
        if "disturbed" in rows and rows["disturbed"].eq("yes").any():
            disturbed = rows["disturbed"].eq("yes").to_numpy()
            plot.plot(x[disturbed], y[disturbed], linestyle="", label="disturbed", **_DISTURBED)
            plot.legend()
        plot.locator_params(axis="y", nbins=4)
        if np.isnan(y).all():
            plot.text(0.5, 0.5, "never reached", ha="center", transform=plot.transAxes)
            plot.set_yticks([])
        title = _wrapped(city, 24)
        if "percent reached" in rows:
            title += f"\nreaches {formats.percentage(rows['percent reached'].iloc[0])} of its stops"
        plot.set_title(title, fontsize=10)
        plot.set_ylim(bottom=0)
        plot.tick_params(labelsize=9)
        plot.grid(axis="y")
    figure.supxlabel(labels[0], fontsize=11)
    figure.supylabel(labels[1], fontsize=11)
    return figure


def lines_per_city(table: pd.DataFrame, x: str, y: str, labels: tuple[str, str], looks: Looks) -> Figure:
    """Draw a small chart per city, with a line per algorithm. The axes are logarithmic, and `x` holds powers of two."""
    names = list(table["algorithm"].unique())
    looks = {name: looks[name] | {"linestyle": style} for name, style in zip(names, cycle(_LINE_STYLES))}
    figure, plots = _small_charts(table)
    for city, plot in plots.items():
        of_city = table[table["city"] == city]
        for name, rows in of_city.groupby("algorithm", sort=False):
            look = looks[name] | {"markersize": 0.8 * looks[name]["markersize"]}
            plot.loglog(rows[x], rows[y], linewidth=1.1, **look)
        ticks = np.unique(of_city[x])
        most_ticks = 12 // min(3, len(plots))
        ticks = ticks[:: math.ceil(len(ticks) / most_ticks)]
        plot.xaxis.set_minor_locator(ticker.NullLocator())
        plot.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        _log_ticks(plot.yaxis, 5)
        plot.set_title(_wrapped(city, 24), fontsize=10)
        plot.tick_params(labelsize=9)
        plot.grid()
    handles = [Line2D([], [], **looks[name]) for name in names]
    figure.legend(handles, names, loc="outside upper center", ncols=_legend_columns(names))
    figure.supxlabel(labels[0], fontsize=11)
    figure.supylabel(labels[1], fontsize=11)
    return figure


def _small_charts(table: pd.DataFrame) -> tuple[Figure, dict[str, Axes]]:
    """Return a figure with an empty chart for each city, three in a row."""
    cities = list(table["city"].unique())
    across = min(3, len(cities))
    down = math.ceil(len(cities) / across)
    figure = Figure((_INCHES, max(3.0, 0.7 + 1.8 * down)), layout="constrained")
    return figure, {city: figure.add_subplot(down, across, at) for at, city in enumerate(cities, 1)}


def named_points(panels: Panels, x: str, y: str, labels: tuple[str, str], looks: Looks) -> Figure:
    """Draw a point per algorithm, with the column "name" beside the panel in the order of `y`. It suits a phone."""
    panels = {title: rows.assign(name=[_wrapped(name, 20) for name in rows["name"]]) for title, rows in panels.items()}
    heights = [1.3 + max(1.8, 0.19 * _line_counts(rows["name"]).sum()) for rows in panels.values()]
    figure = Figure((_PHONE_INCHES, sum(heights)), layout="constrained")
    plots = figure.subplots(len(panels), height_ratios=heights, squeeze=False).ravel()
    for plot, (title, rows) in zip(plots, panels.items(), strict=True):
        rows = rows.sort_values(y)
        lines = _line_counts(rows["name"])
        middles = (lines.cumsum() - lines / 2) / lines.sum()
        for row, middle in zip(rows.to_dict("records"), middles, strict=True):
            point = row[x], row[y]
            look = looks[row["algorithm"]]
            plot.plot(*point, zorder=3, **look)
            leader = {"arrowstyle": "-", "linewidth": 0.5, "color": look["color"], "alpha": 0.5, "relpos": (0, 0.5)}
            style: Any = {"va": "center", "fontsize": 9.5, "arrowprops": leader | {"patchA": None, "shrinkB": 0}}
            plot.annotate(row["name"], point, (1.04, middle), textcoords="axes fraction", **style)
        plot.set(xscale="log", yscale="log", xlabel=labels[0], ylabel=labels[1])
        plot.set(xlim=(rows[x].min() / 2, rows[x].max() * 2), ylim=(rows[y].min() / 2, rows[y].max() * 2))
        plot.set_title(textwrap.fill(title, 45), loc="left")
        _log_ticks(plot.xaxis, 4)
        _log_ticks(plot.yaxis, 7)
        plot.tick_params(labelsize=9.5)
    return figure


def _line_counts(texts: pd.Series) -> pd.Series:
    return texts.str.count("\n") + 1


def point_per_city(panels: Panels, x: str, y: str, labels: tuple[str, str], looks: Looks) -> Figure:
    """Draw a panel per algorithm, and in it a point per city. The `looks` are the cities'."""
    cities = list(looks)
    columns = _legend_columns(cities)
    figure = Figure((_INCHES, 3.6 + 0.22 * math.ceil(len(cities) / columns)), layout="constrained")
    plots = figure.subplots(ncols=len(panels), squeeze=False).ravel()
    for plot, (name, rows) in zip(plots, panels.items(), strict=True):
        for row in rows.to_dict("records"):
            plot.loglog(row[x], row[y], linestyle="", **looks[row["city"]])
        plot.set(xlim=(rows[x].min() / 2, rows[x].max() * 2), ylim=(rows[y].min() / 2, rows[y].max() * 2))
        plot.set(title=name, xlabel=labels[0], ylabel=labels[1])
        _log_ticks(plot.xaxis, 5)
        _log_ticks(plot.yaxis, 7)
        plot.tick_params(labelsize=9)
        plot.grid()
    handles = [Line2D([], [], linestyle="", **look) for look in looks.values()]
    figure.legend(handles, cities, loc="outside lower center", ncols=columns, fontsize=9)
    return figure


def fitted_lines(panels: Panels, x: str, y: str, labels: tuple[str, str], looks: Looks) -> Figure:
    """Draw each algorithm's points on logarithmic axes, and a line through them if its column "slope" has a value."""
    columns = _legend_columns([f"{name}: 0.00" for rows in panels.values() for name in rows["algorithm"]])
    heights = [4.2 + 0.24 * math.ceil(rows["algorithm"].nunique() / columns) for rows in panels.values()]
    figure = Figure((_INCHES, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(panels), height_ratios=heights, squeeze=False).ravel()
    for part, (title, rows) in zip(parts, panels.items(), strict=True):
        plot = part.subplots()
        for name, series in rows.groupby("algorithm", sort=False):
            slope = series["slope"].iloc[0]
            look = looks[name]
            plot.loglog(
                series[x], series[y], linestyle="", label=name if np.isnan(slope) else f"{name}: {slope:.2f}", **look
            )
            if not np.isnan(slope):
                ends = np.array([series[x].min(), series[x].max()])
                line = geometric_mean(series[y]) * (ends / geometric_mean(series[x])) ** slope
                plot.plot(ends, line, color=look["color"], linewidth=0.9)
        plot.set(xlim=(rows[x].min() / 2, rows[x].max() * 2), xlabel=labels[0], ylabel=labels[1])
        part.suptitle(textwrap.fill(title, 90), fontsize=11)
        _log_ticks(plot.xaxis, 8)
        _log_ticks(plot.yaxis, 8)
        plot.grid()
        part.legend(loc="outside lower center", ncols=columns)
    return figure


def _log_ticks(axis: Any, most: int) -> None:
    """Give a logarithmic axis up to about `most` plain numbers. It gets no minor ticks, which are slow to draw."""
    low, high = axis.get_view_interval()
    decades = math.log10(high / low)
    if 3 * decades <= most:
        locator = ticker.LogLocator(subs=(1, 2, 5), numticks=100)
    elif 2 * decades <= most:
        locator = ticker.LogLocator(subs=(1, 3), numticks=100)
    else:
        locator = ticker.LogLocator(base=10 ** math.ceil(decades / most), numticks=100)
    ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    axis.set_major_locator(ticker.FixedLocator(ticks or [math.sqrt(low * high)]))
    axis.set_major_formatter(ticker.FuncFormatter(_tick_label))
    axis.set_minor_locator(ticker.NullLocator())


def _tick_label(value: float, position: float) -> str:
    if value >= 1e6:
        return f"{value / 1e6:,g}M"
    if value >= 1e4:
        return f"{value / 1e3:g}k"
    return f"{value:,g}" if value >= 1 else np.format_float_positional(value, 3, fractional=False, trim="-")


def _legend_columns(names: Sequence[str]) -> int:
    """Return how many columns of these names fit into a legend, up to three."""
    inches = 0.55 + 0.077 * max(map(len, names), default=1)
    return max(1, min(3, int(_INCHES / inches)))


def _wrapped(label: str, longest: int = 14) -> str:
    """Break a long label into lines, first of all before a bracket and after "synthetic_"."""
    if len(label) <= longest:
        return label
    parts = label.replace(" (", "\n(", 1).replace("synthetic_", "synthetic_\n", 1).splitlines()
    return "\n".join(textwrap.fill(part, longest + 2) for part in parts)
