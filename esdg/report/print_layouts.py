"""What each table shows in print. The CSV has every column; LaTeX has the main ones, and times as city by algorithm."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from esdg.algorithms.problems import PROBLEMS
from esdg.report.formats import figure
from esdg.report.latex import Part


class _Layout(NamedTuple):
    groups: list[str]
    """Each combination of these columns is a part."""
    across: str = ""
    """Its values become the columns, beside a row for each city."""
    shown: list[str] = []  # noqa: RUF012
    """The values in those cells, each in a part of its own, or else the columns to keep."""


_BOARD = ["inputs", "track", "problem", "ready times"]
_LAYOUTS = {
    "leaderboard": _Layout(
        ["title", "reference", "call"],
        shown=[
            "algorithm",
            "speed-up",
            "CI low",
            "CI high",
            "query ms",
            "preparation s",
            "memory MB",
            "pays after queries",
            "cities",
        ],
    ),
    "leaderboard_by_city": _Layout([*_BOARD, "reference", "call"], "algorithm", ["speed-up"]),
    "feeds": _Layout([], shown=["city", "synthetic", "service dates", "source"]),
    "scaling": _Layout(["inputs", "track", "ready times"]),
    "claims": _Layout(
        ["question"],
        shown=["claim", "claimed", "paper's protocol", "verdict", "like for like", "verdict like for like", "cities"],
    ),
    "replication": _Layout([], shown=["city", "figure", "verdict", "paper", "here", "test", "percent reached"]),
    **{
        f"{problem.key}_times": _Layout(["ready times"] if problem.has_ready_time else [], "algorithm", ["mean ms"])
        for problem in PROBLEMS.values()
    },
    "rider_times": _Layout(["ready times"], "algorithm", ["mean ms"]),
    "times_by_rank": _Layout(["algorithm"], "Dijkstra rank", ["median ms"]),
    "speedups": _Layout(["problem", "protocol"], "algorithm", ["speed-up"]),
    "nodes_processed": _Layout(["algorithm"], "protocol", ["percent"]),
    "optimisations": _Layout(["ready times"], "optimisation", ["speed-up"]),
    "chain_edges": _Layout([], "protocol", ["percent", "percent of time"]),
    "cut_off": _Layout([], "hours", ["speed-up", "percent of stops"]),
    "preparation": _Layout(["track"], "algorithm", ["preparation s"]),
    "memory": _Layout(["track"], "algorithm", ["memory MB"]),
    "coverage_within": _Layout([], "hours", ["median percent"]),
    "time_to_cover": _Layout([], "percent", ["median minutes"]),
}


def parts(name: str, table: pd.DataFrame) -> Iterator[Part]:
    groups, across, shown = _LAYOUTS.get(name, _Layout([]))
    for keys, rows in table.groupby(groups, sort=False) if groups else [((), table)]:
        said = [
            key if group in ("title", "inputs", "question") else f"{group}: {key}"
            for group, key in zip(groups, keys, strict=True)
        ]
        if across:
            for value in shown:
                yield Part("; ".join([f"{value} by {across}", *said]), _by_city(rows, across, value))
        else:
            kept = _marked(rows, shown[1])[shown] if shown else rows.drop(columns=groups)
            yield Part("; ".join(said), kept.rename(columns={"preparation s": "prep. s"}))


def _by_city(rows: pd.DataFrame, across: str, value: str) -> pd.DataFrame:
    """Return a row for each city, with its reach if it has a single one, and a column for each value of `across`."""
    rows = _marked(rows, value)
    cells = rows.pivot(index="city", columns=across, values=value)
    cells = cells.reindex(index=rows["city"].unique(), columns=rows[across].unique()).rename(columns=figure)
    if "percent reached" in rows:
        reach = rows.groupby("city")["percent reached"]
        if reach.nunique().eq(1).all():
            cells.insert(0, "percent reached", reach.first())
    return cells.rename_axis("city").reset_index()


def _marked(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add a dagger to the figures that were disturbed, and say which algorithms used several cores."""
    if "several cores" in rows:
        several = rows["algorithm"].isin(rows["algorithm"][rows["several cores"] == "yes"])
        rows = rows.assign(algorithm=rows["algorithm"].mask(several, rows["algorithm"] + " (several cores)"))
    if "disturbed" not in rows or not rows["disturbed"].eq("yes").any():
        return rows
    return rows.assign(**{column: rows[column].map(figure) + rows["disturbed"].map({"yes": "†", "no": ""})})
