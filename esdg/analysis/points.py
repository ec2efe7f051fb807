"""Points: the positions in a user's table, each with an id."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from esdg.analysis import notes
from esdg.feeds.sheets import Sheet
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import Array

_LAT = ("lat", "latitude"), ("stop_lat", "point_y", "y", "ycoord", "y_coord")
_LON = ("lon", "lng", "long", "longitude"), ("stop_lon", "point_x", "x", "xcoord", "x_coord")
_OTHER_IDS = ("geoid",), ("fid", "gid", "objectid"), ("name",)


@dataclass(eq=False)
class Points:
    sheet: Sheet
    ids: pd.Index
    lat: Array
    lon: Array

    @classmethod
    def of(cls, sheet: Sheet) -> "Points":
        notes.warn(sheet.warnings)
        if not len(sheet.frame):
            raise EsdgError(f"{sheet.name} has no rows")
        ids = _ids(sheet)
        columns = sheet.find(*_LAT), sheet.find(*_LON)
        are_points = sheet.geometry is not None and not np.isnan(sheet.geometry).all()
        if sheet.geometry is not None and (are_points or None in columns):
            lon, lat = sheet.geometry.T
            fault = "is not a point. For an area, give its centre."
        elif None in columns:
            raise sheet.lacks("columns lat and lon")
        else:
            lat, lon = (sheet.numbers(column, ids) for column in columns)
            fault = "has no latitude or no longitude"
        if (missing := np.isnan(lat + lon)).any():
            raise EsdgError(f"{sheet.name}: id {quoted(ids[missing.argmax()])} {fault}")
        return cls(sheet, ids, lat, lon)

    def amounts(self, name: Any) -> Array:
        """Return a column of numbers, in which a blank counts as 0."""
        found = self.sheet.numbers(self.sheet.column(name), self.ids, decimal_mark(self.sheet))
        if (blank := np.isnan(found)).any():
            count = f"{blank.sum():,} of {len(blank):,} points have no {quoted(name)}"
            notes.warn([f"{count}, which counts as 0 (for example {quoted(self.ids[blank.argmax()])})"])
        return np.nan_to_num(found)

    def name(self, row: int) -> str:
        return f"{self.sheet.name}: id {quoted(self.ids[row])}"


def has_positions(sheet: Sheet) -> bool:
    return sheet.geometry is not None or None not in (sheet.find(*_LAT), sheet.find(*_LON))


def decimal_mark(sheet: Sheet) -> str:
    """Return the table's decimal mark, taken from its latitudes, where a comma cannot group thousands."""
    column = sheet.find(*_LAT)
    return "," if column is not None and any("," in str(cell) for cell in sheet.frame[column]) else "."


def as_points(given: Any, name: str) -> Points | None:
    """Return the points of a table, which errors call `name`, or None if what is given is no table."""
    if isinstance(given, pd.DataFrame) or hasattr(type(given), "to_crs"):
        given = Sheet.of(given, name)
    return Points.of(given) if isinstance(given, Sheet) else given if isinstance(given, Points) else None


def plain_ids(given: Any) -> pd.Index:
    """Return whole numbers as they are, and anything else as text."""
    ids = pd.Index(list(given), tupleize_cols=False)
    if ids.dtype.kind == "f" and (ids % 1 == 0).all():
        return ids.astype(np.int64)
    return ids if ids.dtype.kind in "iu" else pd.Index(list(map(str, ids.tolist())))


def _ids(sheet: Sheet) -> pd.Index:
    named_so = [name for name in map(str, sheet.frame.columns) if name.strip().lower().endswith(("_id", " id"))]
    if (column := sheet.find(["id"], named_so, *_OTHER_IDS)) is None and sheet.labels is None:
        raise sheet.lacks("column id")
    given = pd.Series(list(sheet.labels), dtype=object) if column is None else sheet.frame[column]
    if (blank := (given.isna() | (given.astype(object) == "")).to_numpy()).any():
        raise EsdgError(f"{sheet.name}: point {blank.argmax() + 1:,} of {len(blank):,} has no {column or 'id'}")
    ids = plain_ids(given)
    if (repeated := ids.duplicated()).any():
        raise EsdgError(
            f"{sheet.name}: the {column or 'id'} {quoted(ids[repeated.argmax()])} is repeated "
            f"({repeated.sum():,} of {len(ids):,} rows repeat one). Give each point an id of its own."
        )
    return ids
