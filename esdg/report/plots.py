"""The report's plots, each drawn from one of its tables."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from esdg.report.charts import dots, legend_columns, log_axis, per_city, tick_label, width
from esdg.report.estimates import DAYTIME, LIKE_FOR_LIKE, PAPER, PRUNED, Protocol
from esdg.report.leaderboard import MODELS, WORKLOADS
from esdg.report.published import CHAIN_PERCENT
from esdg.report.scaling import draw_scaling
from esdg.report.style import Looks

_INTERVAL = ("CI low", "CI high")
_QUARTILES = ("lower quartile", "upper quartile")
_PANEL_POINTS = 200
_LEADER = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0}

Drawing = Callable[..., Figure]
"""Draws one plot, in any process, `narrow` or not."""


def all_plots(tables: Mapping[str, pd.DataFrame], looks: Looks) -> Iterator[tuple[str, Drawing]]:
    for problem in ("eat", "fpd"):
        yield from _problem_plots(problem, tables, looks)
    if "optimisations" in tables:
        label = "speed-up of eat-esdg over itself without one optimisation (95% CI)"
        panels = _split(tables["optimisations"], "ready times")
        yield "optimisations", partial(dots, panels, ["speed-up", *_INTERVAL], label, looks, 1)
    if "nodes_processed" in tables:
        label = "nodes processed, in percent (95% CI)"
        shares = _under(tables["nodes_processed"], PAPER, LIKE_FOR_LIKE)
        titled = {f"{title}: of all {rows['share of'].iloc[0]}": rows for title, rows in shares.items()}
        yield "nodes_processed", partial(dots, titled, ["percent", *_INTERVAL], label, looks)
        yield "time_and_nodes", partial(_time_and_nodes, tables["time_and_nodes"], looks)
    if "preprocessing" in tables:
        yield "preprocessing", partial(_preprocessing, tables["preprocessing"], looks)
    if "chain_edges" not in tables:
        return
    label = "chain edges, in percent of the edges followed (line: the paper's share of time)"
    chains = {"": pd.concat(_under(tables["chain_edges"], PAPER, LIKE_FOR_LIKE).values())}
    yield "chain_edges", partial(dots, chains, ["percent"], label, looks, CHAIN_PERCENT, log=False)
    farthest = {"": tables["farthest"].assign(algorithm="")}
    label = "minutes to the farthest stop that can be reached (median and quartiles)"
    yield "farthest", partial(dots, farthest, ["median minutes", *_QUARTILES], label, looks, log=False)
    labels = "hour of the best departure", "percent of source and stop pairs"
    yield "best_starts", partial(per_city, tables["best_starts"], "hour", "percent", labels, bars=True)
    labels = "hours of travel", "percent of stops reached"
    yield "coverage_within", partial(per_city, tables["coverage_within"], "hours", "median percent", labels)
    labels = "percent of stops", "minutes needed"
    yield "time_to_cover", partial(per_city, tables["time_to_cover"], "percent", "median minutes", labels)


def _problem_plots(problem: str, tables: Mapping[str, pd.DataFrame], looks: Looks) -> Iterator[tuple[str, Drawing]]:
    def own(name: str) -> pd.DataFrame:
        table = tables.get(name, pd.DataFrame({"algorithm": pd.Series([], dtype=str), "protocol": []}))
        return table[table["algorithm"].str.startswith(problem)]

    if len(times := own(f"{problem}_times")):
        panels = _by_list(times) if problem == "eat" else {"": times}
        label = "milliseconds per query (median and quartiles)"
        yield f"{problem}_times", partial(dots, panels, ["median ms", *_QUARTILES], label, looks)
        panels = {title: rows.drop(columns="disturbed") for title, rows in panels.items()}
        yield f"{problem}_nodes", partial(dots, panels, ["mean nodes"], "mean nodes processed per query", looks)
    if len(times := own("rider_times")):
        panels = _by_list(times) if problem == "eat" else {"": times}
        label = "milliseconds per query (median and quartiles)"
        yield f"rider_{problem}_times", partial(dots, panels, ["median ms", *_QUARTILES], label, looks)
    for name, column, label in (("preparation", "preparation s", "seconds"), ("memory", "memory MB", "megabytes")):
        if len(costs := own(name)):
            panels = {MODELS[track]: rows for track, rows in costs.groupby("track")}
            yield f"{problem}_{name}", partial(dots, panels, [column], label, looks)
    if len(slopes := own("scaling")):
        yield f"{problem}_scaling", partial(draw_scaling, slopes, tables["leaderboard_by_city"], looks)
    label = f"speed-up of {problem}-esdg over each baseline (ratio of means, 95% CI)"
    for name, protocols in (("speedups", (PAPER, LIKE_FOR_LIKE)), ("effects", (PRUNED, DAYTIME))):
        if panels := _under(own("speedups"), *protocols):
            yield f"{problem}_{name}", partial(dots, panels, ["speed-up", *_INTERVAL], label, looks, 1)


def _under(table: pd.DataFrame, *protocols: Protocol) -> dict[str, pd.DataFrame]:
    return _split(table[table["protocol"].isin([protocol.title for protocol in protocols])], "protocol")


def _by_list(times: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A temporal graph's one list shares the panel of the cities' daytime."""
    if not {"daytime", "span"} <= set(times["ready times"]):
        return _split(times, "ready times")
    both = f"{WORKLOADS['daytime']}; in a temporal graph, at any time"
    return _split(times.replace({"ready times": {"daytime": both, "span": both}}), "ready times")


def _split(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    return {WORKLOADS.get(key, key): rows for key, rows in table.groupby(column, sort=False)}


def _preprocessing(table: pd.DataFrame, looks: Looks, narrow: bool) -> Figure:
    pruning = table["pruning (s)"]
    stages = {
        "edge stream": ("eat-stream", table["edge stream (s)"]),
        "TRG": ("eat-trg", table["TRG (s)"]),
        "pruning + ESDG": ("eat-esdg", pruning + table["ESDG (s)"]),
        "pruning + tuned layouts": ("eat-fast", pruning + table["tuned layouts (s)"]),
    }
    rows = pd.concat(table.assign(algorithm=name, seconds=seconds) for name, (_, seconds) in stages.items())
    renamed = {name: looks[algorithm] for name, (algorithm, _) in stages.items()}
    return dots({"": rows}, ["seconds"], "seconds to build", renamed, narrow=narrow)


def _time_and_nodes(table: pd.DataFrame, looks: Looks, narrow: bool) -> Figure:
    """Points carry numbers, as names would overlap."""
    cities = list(dict.fromkeys(table["city"]))
    panels, columns = _split(table[table["mean nodes"] > 0], "algorithm"), legend_columns(cities, narrow)
    height = 0.4 + 3.2 * max(1, len(panels) * narrow) + 0.22 * -(-len(cities) // columns)
    figure = Figure((width(narrow), height), layout="constrained")
    for at, (name, rows) in enumerate(panels.items()):
        plot = figure.add_subplot(len(panels), 1, at + 1) if narrow else figure.add_subplot(1, len(panels), at + 1)
        plot.loglog(rows["mean nodes"], rows["mean ms"], linestyle="", **looks[name])
        points = rows[["mean nodes", "mean ms"]].to_numpy()
        low, high = points.min(axis=0) / 4, points.max(axis=0) * 4
        offsets = _free_offsets(_PANEL_POINTS * np.log(points / low) / np.log(high / low))
        for city, point, offset in zip(rows["city"], points, offsets, strict=True):
            style: Any = {"ha": "center", "va": "center", "fontsize": 9, "arrowprops": _LEADER}
            plot.annotate(str(cities.index(city) + 1), point, offset, textcoords="offset points", **style)
        plot.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        plot.set(title=name, xlabel="mean nodes processed", ylabel="mean milliseconds")
        log_axis(plot.yaxis)
        plot.xaxis.set_major_formatter(tick_label)
        plot.xaxis.set_minor_formatter("")
        plot.tick_params(labelsize=9)
        plot.grid()
    keys = [Line2D([], [], linestyle="") for _ in cities]
    names = [f"{number}  {city}" for number, city in enumerate(cities, 1)]
    figure.legend(keys, names, loc="outside lower center", ncols=columns, handlelength=0, fontsize=9)
    return figure


def _free_offsets(points: np.ndarray) -> Iterator[tuple[float, float]]:
    """Yield for each point the place around it that lies furthest from all points and from the labels so far."""
    taken, around = points @ [1, 1j], 19 * np.exp(2j * np.pi * np.arange(12) / 12)
    for point in taken.copy():
        best = around[np.argmax(np.minimum(abs((point + around)[:, None] - taken).min(axis=1), 15))]
        taken = np.append(taken, point + best)
        yield best.real, best.imag
