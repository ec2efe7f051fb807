"""Choosing what to draw of a result: the rows of one cutoff, and a column."""

from typing import Any, NamedTuple

import pandas as pd

from esdg.planning.maps.stop_ids import ids_in_network
from esdg.planning.tables.measures import Measure
from esdg.planning.tables.reading import plain_name
from esdg.planning.tables.records import Records
from esdg.planning.tables.results import Result
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number
from esdg.timetable.contents import Contents


class ValueTable(NamedTuple):
    """A result, with the cutoff that is drawn."""

    result: Result
    minutes: float | None
    records: Records
    """The rows of that cutoff."""

    @classmethod
    def of(cls, result: Result, minutes: Any) -> "ValueTable":
        """Take the rows of the cutoff `minutes`, or of the only one. A table without cutoffs stays whole."""
        records = result.records
        if None in result.cutoffs:
            return cls(result, None, records)
        if minutes is not None:
            minutes = number(minutes, "the minutes")
        elif len(result.cutoffs) == 1:
            (minutes,) = result.cutoffs
        if minutes not in result.cutoffs:
            choices = ", ".join(f"{cutoff:g}" for cutoff in list(result.cutoffs)[:20])
            raise EsdgError(f"{result.sheet.name} has rows for {choices} minutes. Choose one with --minutes.")
        chosen = result.cutoffs[minutes]
        return cls(result, minutes, Records(result.sheet.rows(chosen), records.key, records.ids[chosen]))

    @property
    def is_of_stops(self) -> bool:
        return plain_name(self.records.key) in ("stop_id", "from_stop_id", "to_stop_id")

    def stop_ids(self, contents: Contents) -> pd.Index:
        """Return the ids that a network gives to the table's stops."""
        sheet = self.records.sheet
        ids = list(map(str, self.records.ids))
        name_column = sheet.find(["stop_name"])
        names = sheet.frame[name_column].map(str) if name_column else [None] * len(ids)
        return pd.Index(ids_in_network(contents, dict(zip(ids, names, strict=True)), sheet.name))

    def default_column(self, prefers_change: bool) -> Any:
        """Return the column of the one measure with a baseline, or else `duration_s`, or the only one with values."""
        sheet = self.result.sheet
        measures = {Measure.of(sheet, name) for name in sheet.frame.columns if plain_name(name).endswith("change")}
        with_baseline = [measure for measure in measures if None not in measure]
        if len(with_baseline) == 1:
            return with_baseline[0].change if prefers_change else with_baseline[0].value
        if duration := sheet.find(["duration_s"]):
            return duration
        columns = list(filter(self.result.holds_numbers, self.result.other_columns()))
        if len(sheet.frame.columns) == 2 and not columns:  # the one beside the ids, even if it is named like cluster_id
            columns = [column for column in sheet.frame.columns if column != self.result.records.key]
        if len(columns) != 1:
            raise sheet.lacks("single column of values, so choose one with --column")
        return columns[0]

    def values(self, column: Any) -> Array:
        """Return a column's numbers in all rows of the result, with NaN for a blank and for a code for no data."""
        return self.result.records.amounts(column, "is drawn as no value")
