"""Points: the positions in a user's table, each with an id."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.analysis import notes
from esdg.analysis.records import Records
from esdg.feeds.coordinates import UNKNOWN, WGS_84, system_name
from esdg.feeds.sheets import Sheet, as_sheet
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import Array


@dataclass(eq=False)
class Points(Records):
    lat: Array
    lon: Array

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Points":
        return cls.located(Records.of(sheet, key))

    @classmethod
    def located(cls, records: Records) -> "Points":
        """Take the positions from the table's geometry if that has points, and else from its columns."""
        sheet, ids, shapes = records.sheet, records.ids, records.sheet.geometry
        if shapes and not (np.isnan(shapes.xy).all() and sheet.position_columns):
            lon, lat = shapes.degrees(sheet.name).T
            fault = "is not a point. For an area or several points, give the centre."
            if UNKNOWN in shapes.systems:
                notes.warn([f"{sheet.name} says that its coordinate system is unknown. It is read as WGS 84."])
        elif not sheet.position_columns:
            raise sheet.lacks("columns lat and lon")
        else:
            lat, lon = (records.numbers(column) for column in sheet.position_columns)
            fault = "has no latitude or no longitude"
            if shapes and shapes.systems[0] not in (WGS_84, UNKNOWN):
                columns, system = " and ".join(map(quoted, sheet.position_columns)), system_name(shapes.systems[0])
                notes.warn([f"{sheet.name} has shapes in {system}, but no points. {columns} are read as WGS 84."])
        if (missing := np.isnan(lat + lon)).any():
            raise EsdgError(f"{records.name(int(missing.argmax()))} {fault}")
        return cls(sheet, records.key, ids, lat, lon)

    def opportunities(self, name: Any) -> Array:
        """Return a column of numbers to sum, in which a blank or a code for no data counts as 0."""
        column = self.sheet.column(name)
        found = self.amounts(column, "counts as 0")
        if (blank := np.isnan(self.numbers(column))).any():
            count = f"{blank.sum():,} of {len(blank):,} points have no {quoted(name)}"
            notes.warn([f"{count}, which counts as 0 (for example {quoted(self.ids[blank.argmax()])})"])
        return np.nan_to_num(found)


def as_points(given: Any, name: str, key: Any = None) -> Points | None:
    """Return the points of a table, which errors call `name`, or None if what is given is no table."""
    if isinstance(given, Points):
        return given
    sheet = as_sheet(given, name)
    return Points.of(sheet, key) if sheet else None
