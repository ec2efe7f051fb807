"""The summary of a result: what the people at its points have on average, how evenly, and how many of them gain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas import DataFrame

from esdg.planning import inequality, notes
from esdg.planning.tables.ids import join_ids, plain_ids
from esdg.planning.tables.reading import plain_name, require_sheet
from esdg.planning.tables.records import Records, blank_cells, no_data
from esdg.planning.tables.results import Result
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted

_COLUMNS = ("measure", "minutes", "group", "weight", "blank", "mean", "median", "gini", "palma", "gaining", "losing")
_SUMS_OF_WEIGHTS = ("weight", "blank", "gaining", "losing")
_POOREST_UP_TO = 40
_RICHEST_ABOVE = 90
"""The percentiles of income that bound the two classes of the Palma ratio."""


def summary(
    result: DataFrame, points: DataFrame, weight: str, *, by: str | None = None, income: str | None = None
) -> DataFrame:
    """Return a row for each `measure` of a result and each cutoff, with its weighted `mean`, `median` and `gini`.

    Those leave out the points without a value. `blank` is their weight, and `weight` that of all points. For a change,
    `gaining` and `losing` are the weights of the points that are better and worse off.

    Args:
        result: A frame from `accessibility` or `nearest`, or any other with `id` and columns of numbers.
        points: A frame with a row for each `id` of the result. It needs no positions.
        weight: The column of `points` to weigh by, such as the population.
        by: A column of `points`, to give the rows for each group in it. Optional.
        income: The column of `points` with the income per person, which adds the `palma` ratio. Optional.
    """
    table = Result.of(require_sheet(result, "the result"))
    point_sheet = require_sheet(points, "the table of points")
    named = [point_sheet.column(name) for name in (weight, by, income) if name is not None]
    columns = _read_columns(table, left_out=named if result is points else [])
    people = _People.of(Records.of(point_sheet, table.records.key), weight, by, income)
    point_of_row = join_ids(table.records.ids, table.sheet.name, people.records.ids, point_sheet.name)
    _warn_of_gaps(table, columns, people, point_of_row)

    frame = DataFrame(_rows(table, columns, people, point_of_row), columns=_COLUMNS, dtype=object)
    names = column_names(by, income)
    return _typed(frame, people)[list(names)].rename(columns=names)


def column_names(by: str | None, income: str | None) -> dict[str, str]:
    """Return the name of each of the `_COLUMNS` that a summary has. The groups' is `by`, unless that name is taken."""
    names = {name: name for name in _COLUMNS}
    if by is None:
        del names["group"]
    elif plain_name(by) not in _COLUMNS:
        names["group"] = str(by)
    if income is None:
        del names["palma"]
    return names


class _Column(NamedTuple):
    """A result's column of numbers, with NaN for a blank."""

    name: str
    values: Array
    gains: Array | None = None
    """The `Change.gains` of the rows, if the values are changes."""


def _read_columns(result: Result, left_out: list[Any]) -> list[_Column]:
    """Read the columns of values, but for those that are `left_out`. One that holds text gets a note."""
    sheet = result.sheet
    with_numbers = []
    for column in result.other_columns():
        if column in left_out:
            continue
        if result.holds_numbers(column):
            with_numbers.append(column)
        else:
            notes.warn([f"{sheet.name}: {quoted(column)} is left out, as it holds no numbers"], Note)
    if not with_numbers:
        raise sheet.lacks("column of values")
    measures = result.measures(with_numbers)
    values = {
        column: result.records.amounts(column, "counts as blank", are_summed=measure.is_time)
        for column, measure in measures.items()
        if column != measure.change
    }
    columns = []
    for column, measure in measures.items():
        if column in values:
            columns.append(_Column(str(column), values[column]))
        else:
            change = result.change(measure, values)
            columns.append(_Column(str(column), change.amounts, change.gains(measure.is_time)))
    return columns


class _People(NamedTuple):
    """The points of a summary, with what is known of those who live at each."""

    records: Records
    weights: Array
    groups: dict[Any, Array]
    """The points with any weight in each group, by its label. The label None is a blank, or stands for all points."""
    is_richest: Array
    is_poorest: Array

    @classmethod
    def of(cls, records: Records, weight: Any, by: Any, income: Any) -> _People:
        """Read the columns that the user has named. Without an `income`, nobody is among the richest or the poorest."""
        _refuse_negatives(records, weight, np.ones(len(records.ids), bool))
        weights = records.opportunities(weight)
        if not weights.any():
            raise EsdgError(f"{records.sheet.name}: no point has a {quoted(weight)} above 0")
        groups = {None: np.flatnonzero(weights)} if by is None else _groups(records, by, weights)
        nobody = np.zeros(len(weights), bool)
        classes = (nobody, nobody) if income is None else _richest_and_poorest(records, income, weights)
        return cls(records, weights, groups, *classes)


def _refuse_negatives(records: Records, name: Any, matters: Array) -> None:
    """Refuse a negative number in a row that `matters`, unless it clearly is a code for no data."""
    column = records.sheet.column(name)
    values = records.numbers(column)
    is_code, _ = no_data(values, column)
    negative = (values < 0) & ~is_code & matters
    if negative.any():
        row = int(negative.argmax())
        raise EsdgError(
            f"{records.name(row)} has {quoted(name)} {values[row]:.10g}, which cannot be negative "
            f"({negative.sum():,} of {len(values):,} rows). If it stands for no data, make it blank."
        )


def _groups(records: Records, by: Any, weights: Array) -> dict[Any, Array]:
    """Return the points with weight in each group. Numbers come first, in their order, then text, and then a blank."""
    cells = records.sheet.frame[records.sheet.column(by)]
    blank = blank_cells(cells)
    filled = cells[~blank]
    labels = plain_ids(filled, f"{records.sheet.name}: the {by}", of_stops=True)
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    ranks = filled.cat.codes if is_categorical else pd.to_numeric(labels, errors="coerce")
    members = DataFrame({"rank": np.asarray(ranks), "label": labels, "point": np.flatnonzero(~blank)})
    by_label = members.sort_values(["rank", "label"]).groupby("label", sort=False)["point"]
    groups = {label: points.to_numpy() for label, points in by_label}
    if weights[blank].any():
        groups[None] = np.flatnonzero(blank)
    return {label: points[weights[points] > 0] for label, points in groups.items()}


def _richest_and_poorest(records: Records, income: Any, weights: Array) -> tuple[Array, Array]:
    """Return a mask of the points with the richest 10% of all people, and one of those with the poorest 40%."""
    _refuse_negatives(records, income, weights > 0)
    incomes = records.amounts(records.sheet.column(income), "counts as blank")
    unknown = np.isnan(incomes) & (weights > 0)
    known = ~np.isnan(incomes) & (weights > 0)
    if not known.any():
        raise EsdgError(f"{records.sheet.name}: no point with a weight has any {quoted(income)}")
    if unknown.any():
        fault = f"has no {quoted(income)} for {_describe(records, weights, unknown)}"
        notes.warn([f"{records.sheet.name} {fault}. The Palma ratio leaves them out."])
    is_richest = incomes > inequality.percentile(incomes[known], weights[known], _RICHEST_ABOVE)
    is_poorest = incomes <= inequality.percentile(incomes[known], weights[known], _POOREST_UP_TO)
    if not weights[is_richest].any():
        cause = f"the highest {quoted(income)} is that of a tenth of the weight or more, so the richest 10% are unknown"
        notes.warn([f"palma is blank, as {cause}. It needs finer incomes."])
    return is_richest, is_poorest


def _describe(records: Records, weights: Array, chosen: Array) -> str:
    """Return words for the points that a mask chooses: how many they are, their share of the weight, and one's id."""
    share = 100 * weights[chosen].sum() / weights.sum()
    example = quoted(records.ids[chosen.argmax()])
    return f"{chosen.sum():,} of {len(chosen):,} points, with {share:.3g}% of the weight (for example {example})"


def _warn_of_gaps(result: Result, columns: list[_Column], people: _People, point_of_row: Array) -> None:
    """Say whom the figures leave out, and which columns have no Gini or Palma although they are no changes."""
    has_weight = people.weights > 0
    lacking = has_weight & (np.bincount(point_of_row, minlength=len(has_weight)) < len(result.cutoffs))
    if lacking.any():
        fault = f"lacks rows for {_describe(people.records, people.weights, lacking)}"
        notes.warn([f"{result.sheet.name} {fault}. They count as blank."])
    for column in columns:
        if column.gains is not None:
            continue
        blank = has_weight & (np.bincount(point_of_row, np.isnan(column.values), len(has_weight)) > 0)
        if blank.any():
            fault = f"{quoted(column.name)} is blank for {_describe(people.records, people.weights, blank)}"
            notes.warn([f"{fault}. Its figures are those of the others."], Note)
        if (column.values < 0).any():
            fault = f"{quoted(column.name)} has negative values, and so no Gini or Palma"
            notes.warn([f"{fault}. If it is a change, end its name in _change."], Note)


def _rows(result: Result, columns: list[_Column], people: _People, point_of_row: Array) -> Iterator[dict[str, Any]]:
    """Yield the row of each column, cutoff and group, without the figures that do not apply to it."""

    def at_points(numbers: Array, rows: Array) -> Array:
        found = np.full(len(people.weights), np.nan)
        found[point_of_row[rows]] = numbers[rows]
        return found

    for column in columns:
        has_indexes = column.gains is None and not (column.values < 0).any()
        for minutes, rows in result.cutoffs.items():
            gains = None if column.gains is None else at_points(column.gains, rows)
            of_points = _Column(column.name, at_points(column.values, rows), gains)
            for label, members in people.groups.items():
                heading = {"measure": column.name, "minutes": minutes, "group": label}
                yield heading | _figures(of_points, people, members, has_indexes)


def _figures(column: _Column, people: _People, members: Array, has_indexes: bool) -> dict[str, float]:
    """Return the figures of some `members` of the points, for a column that has a row for each point."""
    is_blank = np.isnan(column.values[members])
    counted = members[~is_blank]
    values = column.values[counted]
    weights = people.weights[counted]
    figures = {
        "weight": people.weights[members].sum(),
        "blank": people.weights[members[is_blank]].sum(),
        "mean": inequality.mean(values, weights),
        "median": inequality.median(values, weights),
    }
    if has_indexes:
        figures["gini"] = inequality.gini(values, weights)
        figures["palma"] = inequality.palma(values, weights, people.is_richest[counted], people.is_poorest[counted])
    if column.gains is not None:
        figures["gaining"] = people.weights[members[column.gains[members] > 0]].sum()
        figures["losing"] = people.weights[members[column.gains[members] < 0]].sum()
    return figures


def _typed(frame: DataFrame, people: _People) -> DataFrame:
    """Give a summary's columns their types. Whole minutes, labels and weights are integers, even beside a blank."""
    labels = DataFrame({"measure": frame["measure"].tolist(), "group": pd.array(frame["group"].tolist())})
    figures = frame.drop(columns=labels.columns).astype(float)
    whole = ["minutes"] if (figures["minutes"].dropna() % 1 == 0).all() else []
    if (people.weights % 1 == 0).all() and people.weights.sum() < 2**53:
        whole += _SUMS_OF_WEIGHTS
    return labels.join(figures.astype(dict.fromkeys(whole, "Int64")))
