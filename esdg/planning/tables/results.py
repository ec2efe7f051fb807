"""A table to draw or to sum up, from one of our questions or from a user: its ids, its cutoffs and its values."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning import notes
from esdg.planning.tables.dbf_names import full_names, may_be_cut
from esdg.planning.tables.measures import Change, Measure
from esdg.planning.tables.reading import Sheet, is_id, plain_name
from esdg.planning.tables.records import Records
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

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

    def measures(self, columns: Iterable[Any]) -> dict[Any, Measure]:
        """Return the measure of each of some columns. Warn of each whose name leaves in doubt whether it is a time."""
        measures = {column: Measure.of(self.sheet, column) for column in columns}
        settled = {measure: self._settled(measure) for measure in dict.fromkeys(measures.values())}
        return {column: settled[measure] for column, measure in measures.items()}

    def _settled(self, measure: Measure) -> Measure:
        """Return a measure as this table suggests it. One with cutoffs mostly holds sums of opportunities."""
        has_cutoffs = None not in self.cutoffs
        taken = f"{self.sheet.name}: {quoted(measure.name)} is taken for"
        if has_cutoffs and measure.may_be_seconds_by_chance:
            advice = "If it is in seconds, give it a name such as mean_duration_s."
            notes.warn([f"{taken} an amount, of which more is a gain, as the table has cutoffs. {advice}"])
            return measure._replace(is_amount=True)
        if measure.may_be_seconds_by_chance or (has_cutoffs and measure.is_time):
            advice = "If it is none, rename it."
            if may_be_cut(measure.name):
                advice += " A Shapefile may have cut a longer name to this one."
            notes.warn([f"{taken} a travel time by its name, so a fall is a gain. {advice}"])
        return measure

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
