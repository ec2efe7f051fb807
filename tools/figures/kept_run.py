"""The benchmark's kept run, and its tables as Markdown."""

from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.summary import Summary
from tools.figures import blocks

ROOT = Path(__file__).parents[2]

Row = Mapping[Any, Any]
Columns = dict[str, str | Callable[[Row], str]]
"""For each heading of a table, the name of a column or a function of the row."""


@cache
def kept_run() -> Summary:
    return Summary(ROOT / "reference/leaderboard.json")


def rows_where(name: str, **values: str) -> pd.DataFrame:
    """Return the rows of a table of the run that have these values. An underscore in a keyword stands for a space."""
    rows = kept_run().tables[name]
    for column, value in values.items():
        rows = rows[rows[column.replace("_", " ")] == value]
    return rows


def markdown(rows: pd.DataFrame, columns: Columns) -> str:
    """Return rows as a table."""
    cells = [
        [column(row) if callable(column) else figure(row[column]) for column in columns.values()]
        for row in rows.to_dict("records")
    ]
    return blocks.table(list(columns), cells)


def by_city(rows: pd.DataFrame, across: str, value: str) -> pd.DataFrame:
    """Return one column's values with a row for each city, and a column for each value of `across`."""
    table = rows.pivot(index="city", columns=across, values=value)
    return table.reindex(index=rows["city"].unique(), columns=rows[across].unique())


def city_markdown(table: pd.DataFrame) -> str:
    """Return a table that is indexed by city."""
    rows = [[city, *map(figure, values)] for city, *values in table.itertuples()]
    return blocks.table(["Timetable", *table], rows)
