"""The report's plots: which rows of which table each shows, in what kind of chart, and in which colours."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from esdg.benchmark.problems import LISTS, PROBLEMS, Problem
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.report.charts import (
    Looks,
    Panels,
    dots,
    fitted_lines,
    lines_per_city,
    named_points,
    per_city,
    point_per_city,
)
from esdg.benchmark.report.estimates import DAYTIME, LIKE_FOR_LIKE, PAPER, PRUNED, Protocol
from esdg.benchmark.report.leaderboard import MODELS, PROGRAM, SIDE_LISTS
from esdg.benchmark.report.published import CHAIN_PERCENT
from esdg.benchmark.report.study import Study

_INTERVAL = ("CI low", "CI high")
_QUARTILES = ("lower quartile", "upper quartile")
_LEAST_PREPARATION_S = 1e-4
"""A shorter preparation is drawn at this value, as a logarithmic axis has no zero."""

# Mostly Paul Tol's "muted" and "vibrant" colours, which colour-blind readers can tell apart.
_COLOURS = (
    *("#332288", "#88CCEE", "#117733", "#44AA99", "#999999", "#882255", "#999933"),
    *("#DDCC77", "#CC6677", "#AA4499", "#EE7733", "#0077BB", "#CC3311", "#663333"),
)
_MARKERS: tuple[Any, ...] = ("s", "d", "^", "v", "X", "o", "P", "p", "D", "*", "<", ">", (4, 1, 0), (3, 1, 0))
"""Shapes that can be told apart without their colours. There are as many as a problem has built-in algorithms."""
_STAR_MARKERS = ("*", (4, 1, 0), (3, 1, 0))
_HALF_FILLED = [(marker, half) for half in ("left", "bottom", "right", "top") for marker in "osD^vp"]

Drawing = Callable[[], Figure]
"""A function that draws one plot. It can be pickled, so that another process may call it."""
Plots = Iterator[tuple[str, Drawing]]
Tables = Mapping[str, pd.DataFrame]


def all_plots(study: Study, tables: Tables) -> dict[str, Drawing]:
    """Return the plots that have something to show, by file name."""
    looks = algorithm_looks(study.algorithms())
    plots: dict[str, Drawing] = {}
    for problem in PROBLEMS.values():
        its_tables = _rows_of(study.algorithms(problem), tables)
        plots.update(_leaderboard_plots(problem, its_tables, looks))
        plots.update(time_plots(problem, its_tables, looks))
        plots.update(_cost_plots(problem, its_tables, looks))
    plots.update(_work_plots(tables, looks))
    plots.update(_application_plots(tables, looks))
    return plots


def algorithm_looks(algorithms: Iterable[str]) -> Looks:
    """Return a look for every built-in algorithm and for each of these. A problem's algorithms differ in shape.

    Each problem rotates the colours and markers by a different amount. A plugin's marker is half filled.
    """
    looks = Looks()
    for shift, problem in enumerate(PROBLEMS.values()):
        names = [name for name, algorithm in ALGORITHMS.items() if algorithm.problem == problem]
        for at, name in enumerate(names):
            looks[name] = _filled_look(colour=at + 3 * shift, marker=at + shift)
    plugins = [name for name in algorithms if name not in looks]
    return looks | {name: _half_filled_look(at) for at, name in enumerate(plugins)}


def _city_looks(cities: Iterable[str]) -> Looks:
    filled = len(_MARKERS)
    return {city: _filled_look(at, at) if at < filled else _half_filled_look(at) for at, city in enumerate(cities)}


def _filled_look(colour: int, marker: int) -> dict[str, Any]:
    """Return the look with the colour and the marker of these numbers. Its edge keeps a pale one visible in print."""
    shape = _MARKERS[marker % len(_MARKERS)]
    return {
        "color": _COLOURS[colour % len(_COLOURS)],
        "marker": shape,
        "markersize": 9 if shape in _STAR_MARKERS else 6.5,
        "markeredgecolor": "black",
        "markeredgewidth": 0.5,
    }


def _half_filled_look(number: int) -> dict[str, Any]:
    marker, half = _HALF_FILLED[number % len(_HALF_FILLED)]
    look = _filled_look(colour=5 * number, marker=0)
    return look | {"marker": marker, "markersize": 7.5, "fillstyle": half, "markerfacecoloralt": "white"}


def _rows_of(algorithms: list[str], tables: Tables) -> Tables:
    """Return the tables that have rows for these algorithms, with those rows alone."""
    kept = {name: table[table["algorithm"].isin(algorithms)] for name, table in tables.items() if "algorithm" in table}
    return {name: rows for name, rows in kept.items() if len(rows)}


def _leaderboard_plots(problem: Problem, tables: Tables, looks: Looks) -> Plots:
    """Yield preparation against query time, and query time against size, for each leaderboard's main list."""
    if "leaderboard" in tables:
        rows = _main_lists(tables["leaderboard"])
        rows = rows[(rows["query ms"] > 0) & (rows["call"] != PROGRAM)]
        names = rows["algorithm"].mask(rows["several cores"] == "yes", rows["algorithm"] + " (several cores)")
        rows = rows.assign(name=names, seconds=rows["preparation s"].clip(lower=_LEAST_PREPARATION_S))
        labels = "seconds to prepare", "milliseconds per query"
        for track, in_track in rows.groupby("track"):
            drawing = partial(named_points, _split(in_track, "title"), "seconds", "query ms", labels, looks)
            yield f"{track}_{problem.key}_preparation_and_time", drawing
    if "scaling" in tables and "leaderboard_by_city" in tables:
        keys = ["inputs", "track", "ready times"]
        points = _main_lists(tables["scaling"]).merge(tables["leaderboard_by_city"], on=["algorithm", *keys])
        panels = {
            ", ".join(filter(None, [inputs, MODELS[track], LISTS.get(ready_times)])): rows
            for (inputs, track, ready_times), rows in points.groupby(keys, sort=False)
        }
        if panels:
            labels = "connections", "mean milliseconds"
            yield f"{problem.key}_scaling", partial(fitted_lines, panels, "connections", "mean ms", labels, looks)


def time_plots(problem: Problem, tables: Tables, looks: Looks) -> Plots:
    """Yield the plots of a problem's query times, node counts and speed-ups, city by city."""
    key = problem.key
    columns = ["median ms", *_QUARTILES]
    label = "milliseconds per query (median and quartiles)"
    for name in (key, f"rider_{key}"):
        if f"{name}_times" not in tables:
            continue
        panels = _by_list(problem, tables[f"{name}_times"])
        yield f"{name}_times", partial(dots, panels, columns, label, looks)
        counted = tables[f"{name}_times"].dropna(subset="mean nodes").drop(columns="disturbed")
        if len(counted):
            panels = _by_list(problem, counted)
            yield f"{name}_nodes", partial(dots, panels, ["mean nodes"], "mean nodes processed per query", looks)
    if "times_by_rank" in tables:
        labels = "Dijkstra rank of the target", "median milliseconds"
        drawing = partial(lines_per_city, tables["times_by_rank"], "Dijkstra rank", "median ms", labels, looks)
        yield f"{key}_times_by_rank", drawing
    if "speedups" in tables:
        label = f"speed-up of {key}-esdg over each baseline (ratio of means, 95% CI)"
        for name, protocols in (("speedups", (PAPER, LIKE_FOR_LIKE)), ("effects", (PRUNED, DAYTIME))):
            if panels := _by_protocol(tables["speedups"], *protocols):
                yield f"{key}_{name}", partial(dots, panels, ["speed-up", *_INTERVAL], label, looks, line_at=1)


def _cost_plots(problem: Problem, tables: Tables, looks: Looks) -> Plots:
    """Yield the plots of the preparation time and the memory of a problem's algorithms."""
    for name, column, label in (("preparation", "preparation s", "seconds"), ("memory", "memory MB", "megabytes")):
        if name in tables:
            panels = {MODELS[track]: rows for track, rows in tables[name].groupby("track")}
            yield f"{problem.key}_{name}", partial(dots, panels, [column], label, looks)


def _work_plots(tables: Tables, looks: Looks) -> Plots:
    """Yield the plots that show where the paper's algorithms spend their time."""
    if "optimisations" in tables:
        label = "speed-up of eat-esdg over itself without one optimisation (95% CI)"
        panels = _split(tables["optimisations"], "ready times")
        yield "optimisations", partial(dots, panels, ["speed-up", *_INTERVAL], label, looks, line_at=1)
    if "nodes_processed" in tables:
        label = "nodes processed, in percent (95% CI)"
        shares = _by_protocol(tables["nodes_processed"], PAPER, LIKE_FOR_LIKE)
        panels = {f"{title}: of all {rows['share of'].iloc[0]}": rows for title, rows in shares.items()}
        yield "nodes_processed", partial(dots, panels, ["percent", *_INTERVAL], label, looks)
        if panels := _split(tables["time_and_nodes"].query("`mean nodes` > 0"), "algorithm"):
            labels = "mean nodes processed", "mean milliseconds"
            cities = _city_looks(tables["time_and_nodes"]["city"].unique())
            yield "time_and_nodes", partial(point_per_city, panels, "mean nodes", "mean ms", labels, cities)
    if "chain_edges" in tables:
        rows = pd.concat(_by_protocol(tables["chain_edges"], PAPER, LIKE_FOR_LIKE).values())
        panels = {
            "of the time (95% CI)": rows.assign(percent=rows["percent of time"]),
            "of the edges followed": rows.assign(**dict.fromkeys(_INTERVAL, rows["percent"])),
        }
        label = "chain edges in TRG, in percent (line: the paper's share of time)"
        yield "chain_edges", partial(dots, panels, ["percent", *_INTERVAL], label, looks, CHAIN_PERCENT, log=False)
    if "cut_off" in tables:
        labels = "hours at which Algorithm 4 is cut off", "speed-up (95% CI)"
        yield "cut_off", partial(per_city, tables["cut_off"], ["hours", "speed-up", *_INTERVAL], labels)
    if "preprocessing" in tables:
        yield "preprocessing", partial(_preprocessing, tables["preprocessing"], looks)


def _application_plots(tables: Tables, looks: Looks) -> Plots:
    """Yield the plots of the paper's applications, which are about how much of a city a source reaches."""
    if "farthest" not in tables:
        return
    farthest = {"": tables["farthest"].assign(algorithm="")}
    label = "minutes to the farthest stop that can be reached (median and quartiles)"
    yield "farthest", partial(dots, farthest, ["median minutes", *_QUARTILES], label, looks, log=False)
    columns = ["hours", "median percent", *_QUARTILES]
    labels = "hours of travel", "percent of stops reached"
    yield "coverage_within", partial(per_city, tables["coverage_within"], columns, labels)
    columns = ["percent", "median minutes", *_QUARTILES]
    labels = "percent of stops", "minutes needed"
    yield "time_to_cover", partial(per_city, tables["time_to_cover"], columns, labels)


def _preprocessing(table: pd.DataFrame, looks: Looks) -> Figure:
    """Draw the time to build each structure, in the colour and marker of the algorithm that uses it."""
    pruning = table["pruning (s)"]
    stages = {
        "edge stream": ("eat-stream", table["edge stream (s)"]),
        "TRG": ("eat-trg", table["TRG (s)"]),
        "pruning + ESDG": ("eat-esdg", pruning + table["ESDG (s)"]),
        "pruning + tuned layouts": ("eat-fast", pruning + table["tuned layouts (s)"]),
    }
    rows = [table.assign(algorithm=name, seconds=seconds) for name, (_, seconds) in stages.items()]
    renamed = {name: looks[algorithm] for name, (algorithm, _) in stages.items()}
    return dots({"": pd.concat(rows, ignore_index=True)}, ["seconds"], "seconds to build", renamed)


def _main_lists(table: pd.DataFrame) -> pd.DataFrame:
    return table[~table["ready times"].isin(SIDE_LISTS)]


def _by_protocol(table: pd.DataFrame, *protocols: Protocol) -> Panels:
    return _split(table[table["protocol"].isin([protocol.title for protocol in protocols])], "protocol")


def _by_list(problem: Problem, times: pd.DataFrame) -> Panels:
    """Return a panel for each list of queries. A temporal graph's one list goes into the panel for daytime."""
    if not problem.has_ready_time:
        return {"": times}
    if {"daytime", "span"} <= set(times["ready times"]):
        both = f"{LISTS['daytime']}; in a temporal graph, at any time"
        times = times.replace({"ready times": {"daytime": both, "span": both}})
    return _split(times, "ready times")


def _split(table: pd.DataFrame, column: str) -> Panels:
    """Return a panel for each value of a column. A list of queries is titled by its description."""
    return {LISTS.get(key, key): rows for key, rows in table.groupby(column, sort=False)}
