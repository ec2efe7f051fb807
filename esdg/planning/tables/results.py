"""A table of results, as `accessibility` and `nearest` give it or a user makes it: its cutoffs and its measures.

The names of the columns say what they hold. Of a measure such as jobs, jobs_before is the value on the baseline, and
jobs_change the difference. More is a gain, except of a travel time, which is blank where nothing is reached.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning import notes
from esdg.planning.tables.ids import lost_digits, unpadded
from esdg.planning.tables.reading import Sheet, dbf_names_of_baseline, is_id, plain_name
from esdg.planning.tables.records import ID_ADVICE, Records
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted

_CHANGE = re.compile(r"(.+)[_ ](?:change|diff|difference|delta)")
_TRAVEL_TIME = re.compile(r".*(?:duration|travel.?time).*|time(?:_.*)?|minutes")
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d., ]*(?:e[+-]?\d+)?|n/?a|nan|null|inf", re.IGNORECASE)
_NOISE = 1e-9
"""A change is none if it is at most this share of its measure, whose size counts as at least 1."""
_LARGEST_SIZE = 1e6
"""A measure's size counts as at most this, so that a change by 1 is never taken for noise."""


class Measure(NamedTuple):
    """A column of values, with NaN for a blank."""

    name: str
    values: Array
    gains: Array | None = None
    """If the values are changes: 1 in each row that gains, -1 in each that loses, and 0 or NaN in any other."""


class Result(NamedTuple):
    """A table with a row for each point and cutoff."""

    records: Records
    cutoffs: dict[float | None, Array]
    """The rows of each cutoff, in rising order of the minutes. A table without cutoffs has all its rows under None."""
    measures: list[Measure]

    @classmethod
    def of(cls, sheet: Sheet, left_out: list[Any]) -> "Result":
        """Take each column of numbers for a measure, but for ids, positions, cutoffs and those that are `left_out`."""
        _refuse_matrix(sheet)
        records = Records.with_repeats(sheet)
        minutes = sheet.find(["minutes"])
        cutoffs = _cutoffs(records, minutes)
        has_cutoffs = None not in cutoffs
        no_measures = [records.key, *sheet.position_columns, *left_out, minutes if has_cutoffs else None]
        columns = _columns_of_values(sheet, no_measures)
        return cls(records, cutoffs, _measures(records, columns, has_cutoffs))

    def rows_in(self, points: Records) -> Array:
        """Return for each row the row of the points that has its id. Refuse an id that they lack."""
        own = self.records.ids
        # Ids that are stored as numbers have lost any leading zeros, which the other table may have kept.
        has_numbers = own.dtype.kind in "iu" or points.ids.dtype.kind in "iu"
        stay_distinct = has_numbers and all(ids.map(unpadded).nunique() == ids.nunique() for ids in (own, points.ids))
        spelling = unpadded if stay_distinct else str
        rows = points.ids.map(spelling).get_indexer(own.map(spelling))
        unknown = own[rows < 0].unique()
        if len(unknown):
            count = f"{len(unknown):,} of the {own.nunique():,} ids in {self.records.sheet.name}"
            raise EsdgError(
                f"{points.sheet.name} lacks {count}, such as {quoted(unknown[0])}.{lost_digits(unknown[0])} "
                f"Its own {points.key or 'id'} is like {quoted(points.ids[0])}. {ID_ADVICE}"
            )
        return np.asarray(rows)


def _refuse_matrix(sheet: Sheet) -> None:
    """Refuse a table of pairs, unless the user has chosen the side that is meant."""
    names = set(map(plain_name, sheet.frame.columns))
    is_matrix = names >= {"from_id", "to_id"} or names >= {"from_stop_id", "to_stop_id"}
    if is_matrix and "id" not in names and sheet.chosen_id is None:
        raise EsdgError(
            f"{sheet.name} is a matrix, with a row for each pair. A summary needs a row for each point, "
            "as `esdg access` and `esdg nearest` give."
        )


def _cutoffs(records: Records, column: Any) -> dict[float | None, Array]:
    """Return the rows of each cutoff in a `column` of minutes. Refuse an id that a cutoff has twice.

    Minutes that differ although each point has a single row are no cutoffs, but a user's own travel times.
    """
    minutes = None if column is None else records.numbers(column)
    if minutes is None or (records.ids.is_unique and not (minutes == minutes[0]).all()):
        records.refuse_repeats(records.ids.duplicated())
        return {None: np.arange(len(records.ids))}
    if np.isnan(minutes).any():
        raise EsdgError(f"{records.name(int(np.isnan(minutes).argmax()))} has a row without minutes")
    records.refuse_repeats(pd.MultiIndex.from_arrays([records.ids, minutes]).duplicated())
    return {cutoff: np.flatnonzero(minutes == cutoff) for cutoff in np.unique(minutes).tolist()}


def _columns_of_values(sheet: Sheet, no_measures: list[Any]) -> dict[str, Any]:
    """Return the columns that hold values, by their full names. Any that is left out for its text gets a note."""
    full_names = _uncut_names(list(map(str, sheet.frame.columns)))
    columns = {}
    for column in sheet.frame.columns:
        name = full_names.get(str(column), str(column))
        if column in no_measures or is_id(plain_name(name).removesuffix("_before")):
            continue
        if _holds_numbers(sheet.frame[sheet.find([column])]):
            columns[name] = column
        else:
            notes.warn([f"{sheet.name}: {quoted(name)} is left out, as it holds no numbers"], Note)
    if not columns:
        raise sheet.lacks("column of values")
    return columns


def _uncut_names(names: list[str]) -> dict[str, str]:
    """Return the full name of each that a Shapefile has cut, as it makes jobs_befor and jobs_chang beside jobs."""
    found: dict[str, str] = {}
    for name in names:
        before, change = dbf_names_of_baseline(name)
        full_names = {before: f"{name}_before"}
        if not is_id(name):  # nearest_id has no change
            full_names[change] = f"{name}_change"
        if name not in full_names and all(cut in names and full not in names for cut, full in full_names.items()):
            found = full_names | found
    return found


def _holds_numbers(cells: pd.Series) -> bool:
    """Return whether at least half of a column's distinct values are numbers, or words for a blank."""
    if pd.api.types.is_numeric_dtype(cells):
        return True
    texts = set(cells.dropna().astype(str).str.strip()) - {""}
    return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) >= len(texts)


def _measures(records: Records, columns: dict[str, Any], has_cutoffs: bool) -> list[Measure]:
    """Return the measure in each of the `columns`, which are given by name."""

    def is_time(name: str) -> bool:
        return bool(_TRAVEL_TIME.fullmatch(name)) or (name.removesuffix("_before").endswith("_s") and not has_cutoffs)

    stems = {name: match[1] for name in columns if (match := _CHANGE.fullmatch(plain_name(name)))}
    levels = {
        plain_name(name): records.amounts(column, "counts as blank", are_summed=is_time(plain_name(name)))
        for name, column in columns.items()
        if name not in stems
    }
    measures = []
    for name, column in columns.items():
        if (stem := stems.get(name)) is None:
            measures.append(Measure(name, levels[plain_name(name)]))
            continue
        after = levels.get(stem)
        before = levels.get(f"{stem}_before")
        measures.append(Measure(name, *_changes(records, column, is_time(stem), after, before)))
    return measures


def _changes(
    records: Records, column: Any, is_time: bool, after: Array | None, before: Array | None
) -> tuple[Array, Array]:
    """Return a column of changes without their rounding noise, and the `Measure.gains` of its rows."""
    if after is None or before is None:
        changes = records.amounts(column, "counts as blank")
    else:  # between two values, a change of -999 is no code for no data
        changes = records.numbers(column, records.decimal_mark(column))
        changes = np.where(np.isnan(after + before), np.nan, changes)
    sizes = np.fmax.reduce([np.ones(len(changes)), *(abs(side) for side in (after, before) if side is not None)])
    changes = np.where(abs(changes) <= _NOISE * np.minimum(sizes, _LARGEST_SIZE), 0, changes)
    gains = np.sign(-changes if is_time else changes)
    if is_time and after is not None and before is not None:
        gains[np.isnan(before) & ~np.isnan(after)] = 1
        gains[np.isnan(after) & ~np.isnan(before)] = -1
    return changes, gains
