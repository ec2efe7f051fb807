"""The summary of a result: what the people at its points have on average, how evenly, and how many of them gain."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas import DataFrame

from esdg.planning import inequality, notes
from esdg.planning.tables.ids import plain_ids
from esdg.planning.tables.reading import Sheet, as_sheet, plain_name
from esdg.planning.tables.records import Records, blank_cells, no_data
from esdg.planning.tables.results import Measure, Result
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
    result_sheet = _sheet(result, "the result")
    point_sheet = _sheet(points, "the table of points")
    named = [point_sheet.column(name) for name in (weight, by, income) if name is not None]
    table = Result.of(result_sheet, left_out=named if result is points else [])
    people = _People.of(Records.of(point_sheet, table.records.key), weight, by, income)
    point_of_row = table.rows_in(people.records)
    _warn_of_gaps(table, people, point_of_row)

    frame = DataFrame(_rows(table, people, point_of_row), columns=_COLUMNS, dtype=object)
    return _typed(frame, people)[_kept(by, income)].set_axis(column_names(by, income), axis=1)


def column_names(by: str | None, income: str | None) -> list[str]:
    """Return the columns of a summary. That of the groups is named after `by`, unless another has that name."""
    group = "group" if plain_name(by) in _COLUMNS else str(by)
    return [group if name == "group" else name for name in _kept(by, income)]


def _kept(by: str | None, income: str | None) -> list[str]:
    """Return those of the `_COLUMNS` that a summary with these options has."""
    options = {"group": by, "palma": income}
    return [name for name in _COLUMNS if options.get(name, name) is not None]


def _sheet(given: Any, name: str) -> Sheet:
    if not (sheet := as_sheet(given, name)):
        raise EsdgError(f"{name} must be a frame, not {quoted(given)}")
    return sheet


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


def _warn_of_gaps(result: Result, people: _People, point_of_row: Array) -> None:
    """Say whom the figures leave out, and which measures have no Gini or Palma although they are no changes."""
    name = result.records.sheet.name
    has_weight = people.weights > 0
    lacking = has_weight & (np.bincount(point_of_row, minlength=len(has_weight)) < len(result.cutoffs))
    if lacking.any():
        notes.warn(
            [f"{name} lacks rows for {_describe(people.records, people.weights, lacking)}. They count as blank."]
        )
    for measure in result.measures:
        if measure.gains is not None:
            continue
        blank = has_weight & (np.bincount(point_of_row, np.isnan(measure.values), len(has_weight)) > 0)
        if blank.any():
            fault = f"{quoted(measure.name)} is blank for {_describe(people.records, people.weights, blank)}"
            notes.warn([f"{fault}. Its figures are those of the others."], Note)
        if (measure.values < 0).any():
            fault = f"{quoted(measure.name)} has negative values, and so no Gini or Palma"
            notes.warn([f"{fault}. If it is a change, end its name in _change."], Note)


def _rows(result: Result, people: _People, point_of_row: Array) -> Iterator[dict[str, Any]]:
    """Yield the row of each measure, cutoff and group, without the figures that do not apply to it."""

    def at_points(column: Array, rows: Array) -> Array:
        found = np.full(len(people.weights), np.nan)
        found[point_of_row[rows]] = column[rows]
        return found

    for measure in result.measures:
        has_indexes = measure.gains is None and not (measure.values < 0).any()
        for minutes, rows in result.cutoffs.items():
            gains = None if measure.gains is None else at_points(measure.gains, rows)
            of_points = Measure(measure.name, at_points(measure.values, rows), gains)
            for label, members in people.groups.items():
                heading = {"measure": measure.name, "minutes": minutes, "group": label}
                yield heading | _figures(of_points, people, members, has_indexes)


def _figures(measure: Measure, people: _People, members: Array, has_indexes: bool) -> dict[str, float]:
    """Return the figures of some `members` of the points, for a measure that has a row for each point."""
    is_blank = np.isnan(measure.values[members])
    counted = members[~is_blank]
    values = measure.values[counted]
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
    if measure.gains is not None:
        figures["gaining"] = people.weights[members[measure.gains[members] > 0]].sum()
        figures["losing"] = people.weights[members[measure.gains[members] < 0]].sum()
    return figures


def _typed(frame: DataFrame, people: _People) -> DataFrame:
    """Give a summary's columns their types. Whole minutes, labels and weights are integers, even beside a blank."""
    labels = DataFrame({"measure": frame["measure"].tolist(), "group": pd.array(frame["group"].tolist())})
    figures = frame.drop(columns=labels.columns).astype(float)
    whole = ["minutes"] if (figures["minutes"].dropna() % 1 == 0).all() else []
    if (people.weights % 1 == 0).all() and people.weights.sum() < 2**53:
        whole += _SUMS_OF_WEIGHTS
    return labels.join(figures.astype(dict.fromkeys(whole, "Int64")))
