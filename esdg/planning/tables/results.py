"""A table to draw or to sum up, from one of our questions or from a user: its ids, its cutoffs and its values."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning.tables.dbf_names import full_names
from esdg.planning.tables.measures import Change, Measure
from esdg.planning.tables.reading import Sheet, is_id, plain_name
from esdg.planning.tables.records import Records
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError

_ENDS_OF_MATRICES = ("from_id", "to_id"), ("from_stop_id", "to_stop_id")
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d., ]*(?:e[+-]?\d+)?|n/?a|nan|null|inf", re.IGNORECASE)


class Result(NamedTuple):
    """A table with a row for each place and cutoff."""

    records: Records
    cutoffs: dict[float | None, Array]
    """A mask of the rows of each cutoff, in rising order of the minutes. Without cutoffs, None has all the rows."""
    restored_names: dict[Any, str]
    """The full names that columns have been given back, by the names to which a Shapefile had cut them."""

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Result":
        """Find a table's ids and cutoffs. `key` is the column of ids to prefer."""
        restored_names = full_names(sheet.frame)
        sheet = replace(sheet, frame=sheet.frame.rename(columns=restored_names))
        records = Records.with_repeats(sheet, _end_of_matrix(sheet) or key)
        return cls(records, _cutoffs(records), restored_names)

    @property
    def sheet(self) -> Sheet:
        return self.records.sheet

    def column(self, name: Any) -> Any:
        """Return the column that a user has named, in full or as a Shapefile has it."""
        return self.sheet.column(self.restored_names.get(name, name))

    def other_columns(self) -> list[Any]:
        """Return the columns that hold neither ids nor positions nor cutoffs."""
        sheet = self.sheet
        known = [self.records.key, sheet.find(["stop_name"]), *sheet.position_columns]
        if None not in self.cutoffs:
            known.append(sheet.find(["minutes"]))
        others = (column for column in sheet.frame.columns if column not in known)
        return [column for column in others if not is_id(plain_name(column).replace(" ", "_").removesuffix("_before"))]

    def holds_numbers(self, column: Any) -> bool:
        """Return whether at least half of a column's distinct values are numbers, or words for a blank."""
        cells = self.sheet.frame[self.sheet.find([column])]  # which refuses a repeated name
        if pd.api.types.is_numeric_dtype(cells):
            return True
        texts = set(cells.dropna().astype(str).str.strip()) - {""}
        return 2 * sum(bool(_NUMBER.fullmatch(text)) for text in texts) >= len(texts)

    def change(self, measure: Measure, values: Mapping[Any, Array]) -> Change:
        """Return a measure's change. `values` holds the numbers of its other columns, which the caller has read."""
        after = values.get(measure.value)
        before = values.get(measure.before)
        if after is None or before is None:
            amounts = self.records.amounts(measure.change, "counts as blank")
        elif measure.change is None:
            amounts = after - before
        else:  # between two values, a change of -999 is no code for no data
            amounts = self.records.numbers(measure.change, self.records.decimal_mark(measure.change))
            amounts = np.where(np.isnan(after + before), np.nan, amounts)
        return Change.of(amounts, after, before)


def _end_of_matrix(sheet: Sheet) -> Any:
    """Return the column of a matrix's origins or destinations, whichever varies, or None for any other table."""
    for names in _ENDS_OF_MATRICES:
        origins, destinations = (sheet.find([name]) for name in names)
        if origins is None or destinations is None or sheet.chosen_id is not None:
            continue
        if sheet.frame[origins].nunique() <= 1:
            return destinations
        if sheet.frame[destinations].nunique() <= 1:
            return origins
        raise EsdgError(
            f"{sheet.name} is a matrix, with many rows for each place. Give one from a single origin or to a single "
            "destination, or a table from `esdg access` or `esdg nearest`."
        )
    return None


def _cutoffs(records: Records) -> dict[float | None, Array]:
    """Return a mask of the rows of each cutoff in the column `minutes`. Refuse an id that a cutoff has twice.

    Minutes that differ although each place has a single row are no cutoffs, but a user's own travel times.
    """
    column = records.sheet.find(["minutes"])
    minutes = None if column is None else records.numbers(column)
    if minutes is None or (records.ids.is_unique and not (minutes == minutes[0]).all()):
        records.refuse_repeats(records.ids.duplicated())
        return {None: np.ones(len(records.ids), bool)}
    if np.isnan(minutes).any():
        raise EsdgError(f"{records.name(int(np.isnan(minutes).argmax()))} has a row without minutes")
    records.refuse_repeats(pd.MultiIndex.from_arrays([records.ids, minutes]).duplicated())
    return {cutoff: minutes == cutoff for cutoff in np.unique(minutes).tolist()}
