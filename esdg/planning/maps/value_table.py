"""Finding the values to draw in a user's table: the rows of one cutoff, their ids, and a column."""

from typing import Any, NamedTuple

import numpy as np

from esdg.planning.maps.stop_ids import ids_in_network
from esdg.planning.maps.value_columns import Measure, compared
from esdg.planning.tables.reading import Sheet, as_sheet, is_id, plain_name
from esdg.planning.tables.records import Records, no_data, numbers
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number, quoted
from esdg.timetable.contents import Contents

_POINT_MATRIX = ("from_id", "to_id")
_STOP_MATRIX = ("from_stop_id", "to_stop_id")
_NOT_VALUES = {"minutes", "lat", "lon", "geometry", *_POINT_MATRIX, *_STOP_MATRIX, "stop_id", "stop_name"}
"""The columns of our own tables that hold no values to draw."""

Column = list[float | None]


class ValueTable(NamedTuple):
    """The rows of a user's table that are of one cutoff."""

    records: Records
    minutes: float | None

    @classmethod
    def of(cls, given: Any, name: str, minutes: Any, has_cutoffs: bool, key: Any = None) -> "ValueTable":
        """Take the rows of the cutoff `minutes`, or of the only one. Messages call a frame `name`.

        Unless it `has_cutoffs`, a column of minutes is like any other. `key` is the column of ids to prefer.
        """
        if not (sheet := as_sheet(given, name)):
            raise EsdgError(f"{name} must be a frame, not {quoted(given)}")
        sheet, minutes = _rows_of_cutoff(sheet, minutes) if has_cutoffs else (sheet, None)
        return cls(Records.of(sheet, _end_of_matrix(sheet) or key), minutes)

    @property
    def sheet(self) -> Sheet:
        return self.records.sheet

    @property
    def shared_key(self) -> Any:
        """The user's own column of ids, such as zone_id, by which other tables that have it are joined."""
        return None if plain_name(self.records.key) in _NOT_VALUES else self.records.key

    @property
    def is_of_stops(self) -> bool:
        return plain_name(self.records.key) in ("stop_id", *_STOP_MATRIX)

    def stop_ids(self, contents: Contents) -> list[str]:
        """Return the ids that a network gives to the table's stops."""
        ids = list(map(str, self.records.ids))
        name_column = self.sheet.find(["stop_name"])
        names = self.sheet.frame[name_column].map(str) if name_column else [None] * len(ids)
        return ids_in_network(contents, dict(zip(ids, names, strict=True)), self.sheet.name)

    def default_column(self, prefers_change: bool) -> Any:
        """Return the column of the one measure with a baseline, or else `duration_s`, or the only one with values."""
        sheet = self.sheet
        measures = compared(sheet)
        if len(measures) == 1:
            return measures[0].change if prefers_change else measures[0].value
        if duration := sheet.find(["duration_s"]):
            return duration
        key = self.records.key
        others = [name for name in sheet.frame.columns if name != key and plain_name(name) not in _NOT_VALUES]
        if len(others) > 1:
            others = [name for name in others if not is_id(name) and name not in sheet.position_columns]
        if len(set(map(plain_name, others))) != 1:
            raise sheet.lacks("single column of values, so choose one with --column")
        return sheet.find(others)

    def values(self, column: Any) -> Column:
        """Return a column's numbers, with None for a blank and for a code for no data."""
        return _as_column(self.records.amounts(column, "is drawn as no value"))

    def comparison(self, measure: Measure) -> dict[Any, Column]:
        """Return those of a measure's columns that the table has, by name.

        A change such as -999 is no code for no data, if it is what the values before and after it differ by.
        """
        columns = {name: self.values(name) for name in (measure.value, measure.before) if name is not None}
        if measure.adds_up(self.sheet) and not any(map(self._has_codes, columns)):
            columns[measure.change] = _as_column(self.records.numbers(measure.change))
        elif measure.change is not None:
            columns[measure.change] = self.values(measure.change)
        return columns

    def _has_codes(self, column: Any) -> bool:
        sure, _ = no_data(self.records.numbers(column), column)
        return bool(sure.any())


def _as_column(amounts: Array) -> Column:
    """Return some numbers as a list with None for NaN. They are integers if all of them can be."""
    are_whole = (np.nan_to_num(amounts) % 1 == 0).all() and not (abs(amounts) > 2**53).any()
    kind = int if are_whole else float
    return [None if np.isnan(amount) else kind(amount) for amount in amounts]


def _rows_of_cutoff(sheet: Sheet, minutes: Any) -> tuple[Sheet, float | None]:
    """Return the rows of the chosen cutoff, and that cutoff. A table without a column `minutes` stays whole."""
    column = sheet.find(["minutes"]) if len(sheet.frame) else None
    if column is None:
        return sheet, None
    cutoffs = numbers(sheet, column, lambda row: f"{sheet.name}, row {row + 1:,}")
    available = np.unique(cutoffs).tolist()
    if minutes is None and len(available) == 1:
        minutes = available[0]
    if minutes is not None:
        minutes = number(minutes, "the minutes")
    if minutes not in available:
        choices = ", ".join(f"{cutoff:g}" for cutoff in available[:20])
        raise EsdgError(f"{sheet.name} has rows for {choices} minutes. Choose one with --minutes.")
    return sheet.rows(cutoffs == minutes), minutes


def _end_of_matrix(sheet: Sheet) -> Any:
    """Return the column of a matrix's origins or destinations, whichever varies, or None for any other table."""
    for names in (_POINT_MATRIX, _STOP_MATRIX):
        origins, destinations = (sheet.find([name]) for name in names)
        if origins is None or destinations is None:
            continue
        if sheet.frame[origins].nunique() <= 1:
            return destinations
        if sheet.frame[destinations].nunique() <= 1:
            return origins
        raise EsdgError(f"{sheet.name} is a matrix. A map shows one from a single origin, or to one destination.")
    return None
