"""Points: the positions in a user's table, each with an id. A polygon stands for a position inside it.

Refusing positions that cannot be what a user meant.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.planning import notes
from esdg.planning.tables.geometry import UNKNOWN, WGS_84, Shapes, system_name
from esdg.planning.tables.reading import Sheet, as_sheet
from esdg.planning.tables.records import Records
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents


@dataclass(eq=False)
class Points(Records):
    lat: Array
    lon: Array

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Points":
        return cls.located(Records.of(sheet, key))

    @classmethod
    def located(cls, records: Records) -> "Points":
        """Take the positions from the table's points, or else from its columns, or else from inside its polygons."""
        sheet, shapes = records.sheet, records.sheet.geometry
        if shapes and not _goes_by_columns(records, shapes):
            lat, lon = _of_shapes(records, shapes)
        else:
            lat, lon = _of_columns(records)
        return cls(sheet, records.key, records.ids, lat, lon)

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


def _goes_by_columns(records: Records, shapes: Shapes) -> bool:
    """Return whether a table with geometry has columns of positions and no points. Polygons yield only to degrees."""
    sheet = records.sheet
    if not (np.isnan(shapes.xy).all() and sheet.position_columns):
        return False
    lat, lon = map(records.numbers, sheet.position_columns)
    return sheet.areas is None or bool(((abs(lat) <= 90) & (abs(lon) <= 180)).all())


def _of_shapes(records: Records, shapes: Shapes) -> tuple[Array, Array]:
    sheet = records.sheet
    found = shapes.degrees(sheet.name)
    if sheet.areas is not None:
        from esdg.planning.tables.geometry import inner_points

        found = np.where(np.isnan(found), inner_points(sheet.areas), found)
    if UNKNOWN in shapes.systems:
        notes.warn([f"{sheet.name}: its coordinate system is unknown. It is read as WGS 84."])
    if (missing := np.isnan(found.sum(axis=1))).any():
        row = int(missing.argmax())
        raise EsdgError(f"{records.name(row)} {shapes.fault(row)} ({missing.sum():,} of {len(missing):,} rows)")
    return found[:, 1], found[:, 0]


def _of_columns(records: Records) -> tuple[Array, Array]:
    sheet, shapes = records.sheet, records.sheet.geometry
    if not sheet.position_columns:
        raise sheet.lacks("columns lat and lon")
    lat, lon = map(records.numbers, sheet.position_columns)
    if (missing := np.isnan(lat + lon)).any():
        raise EsdgError(f"{records.name(int(missing.argmax()))} has no latitude or no longitude")
    columns = " and ".join(map(quoted, sheet.position_columns))
    if shapes and shapes.systems[0] not in (WGS_84, UNKNOWN):
        system = system_name(shapes.systems[0])
        notes.warn([f"{sheet.name} has shapes in {system}, but no points. {columns} are read as WGS 84."])
    if sheet.areas is not None:
        from esdg.planning.tables.geometry import are_astray

        if (astray := are_astray(sheet.areas, lat, lon)).any():
            fault = f"lies outside its polygon by {columns} ({astray.sum():,} of {len(astray):,} rows)"
            notes.warn([f"{records.name(int(astray.argmax()))} {fault}. Rename those to go by the polygons."])
    return lat, lon


_AROUND = 25_000
"""Metres beyond the box around the stops."""
_ABSURD = 500_000


def check_positions(contents: Contents, lat: Array, lon: Array, name: Callable[[int], str]) -> None:
    """Refuse a position that is not on Earth, or that fits the network only with latitude and longitude swapped.

    Where the two are nearly equal that can be chance, so there most positions must look swapped. `name` labels a row.
    """
    points, (least, greatest) = geography.points(lat, lon), contents.stop_box
    low, high = least - _AROUND, greatest + _AROUND
    on_earth = (abs(lat) <= 90) & (abs(lon) <= 180)
    fits = on_earth & ((low <= points) & (points <= high)).all(axis=1)
    if fits.all():
        return
    turned = geography.points(lon, lat)
    swapped = ~fits & (abs(lon) <= 90) & (abs(lat) <= 180) & ((low <= turned) & (turned <= high)).all(axis=1)
    if swapped.sum() <= fits.sum():
        swapped &= ~on_earth | (geography.metres(points, turned) > _ABSURD)
    if swapped.any():
        row, others = int(swapped.argmax()), f" So do {swapped.sum() - 1:,} more." if swapped.sum() > 1 else ""
        raise EsdgError(
            f"{name(row)} has its latitude and longitude swapped: latitude {lat[row]:g}, longitude {lon[row]:g} "
            f"is far from every stop, and the other way round lies among them.{others}"
        )
    if not on_earth.all():
        row = int(on_earth.argmin())
        raise EsdgError(
            f"{name(row)} is not on Earth, at latitude {lat[row]:g}, longitude {lon[row]:g} "
            "(expected degrees of WGS 84, such as -30.03 and -51.23)"
        )
