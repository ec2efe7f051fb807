"""The positions in a user's table, each with an id. A polygon stands for a position inside it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from esdg.planning import notes
from esdg.planning.places import is_on_earth
from esdg.planning.tables.reading import Sheet, as_sheet
from esdg.planning.tables.records import Records
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

if TYPE_CHECKING:
    from esdg.planning.tables.geometry import TableGeometry


@dataclass(eq=False)
class Points(Records):
    """A table with an id and a position in WGS 84 for each row."""

    lat: Array
    lon: Array

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Points":
        return cls.located(Records.of(sheet, key))

    @classmethod
    def located(cls, records: Records) -> "Points":
        """Take the positions from the table's points, or else from its columns, or else from inside its polygons."""
        geometry = records.sheet.geometry
        if geometry and not _goes_by_columns(records, geometry):
            lat, lon = _positions_in_geometry(records, geometry)
        else:
            lat, lon = _positions_in_columns(records)
        return cls(records.sheet, records.key, records.ids, lat, lon)


def as_points(given: Any, name: str, key: Any = None) -> Points | None:
    """Return an argument as points, or None if it is no table. Messages call a frame `name`."""
    if isinstance(given, Points):
        return given
    sheet = as_sheet(given, name)
    return Points.of(sheet, key) if sheet else None


def _goes_by_columns(records: Records, geometry: "TableGeometry") -> bool:
    """Return whether the positions of a table with geometry are in its columns.

    They are if it has such columns and no points. Polygons give way only to columns that mostly hold degrees.
    """
    sheet = records.sheet
    has_points = not np.isnan(geometry.xy).all()
    if has_points or not sheet.position_columns:
        return False
    lat, lon = map(records.numbers, sheet.position_columns)
    is_filled = ~np.isnan(lat + lon)
    return sheet.areas is None or bool(2 * is_on_earth(lat, lon).sum() > is_filled.sum())


def _positions_in_geometry(records: Records, geometry: "TableGeometry") -> tuple[Array, Array]:
    """Return the latitude and the longitude of each row's point, or of a point inside its polygon."""
    from esdg.planning.tables.geometry import inner_points

    sheet = records.sheet
    lon_lat = geometry.to_degrees(geometry.xy, sheet.name)
    if sheet.areas is not None:
        lon_lat = np.where(np.isnan(lon_lat), inner_points(sheet.areas), lon_lat)
    if geometry.is_system_unknown:
        notes.warn([f"{sheet.name}: its coordinate system is unknown. It is read as WGS 84."])
    missing = np.isnan(lon_lat.sum(axis=1))
    if missing.any():
        row = int(missing.argmax())
        raise EsdgError(f"{records.name(row)} {geometry.fault(row)} ({missing.sum():,} of {len(missing):,} rows)")
    return lon_lat[:, 1], lon_lat[:, 0]


def _positions_in_columns(records: Records) -> tuple[Array, Array]:
    """Return the columns of latitude and longitude. A zone with both blank stands for a point inside its polygon."""
    sheet = records.sheet
    if not sheet.position_columns:
        raise sheet.lacks("columns lat and lon")
    lat, lon = map(records.numbers, sheet.position_columns)
    if sheet.areas is not None:
        from esdg.planning.tables.geometry import inner_points

        blank = np.isnan(lat) & np.isnan(lon)
        lon[blank], lat[blank] = inner_points(sheet.areas[blank]).T
    missing = np.isnan(lat + lon)
    if missing.any():
        raise EsdgError(f"{records.name(int(missing.argmax()))} has no latitude or no longitude")
    columns = " and ".join(map(quoted, sheet.position_columns))
    if sheet.geometry and sheet.geometry.needs_conversion:
        system = sheet.geometry.system_name
        notes.warn([f"{sheet.name} has shapes in {system}, but no points. {columns} are read as WGS 84."])
    if sheet.areas is not None:
        from esdg.planning.tables.geometry import outside_bounds

        outside = outside_bounds(sheet.areas, lat, lon)
        if outside.any():
            fault = f"lies outside its polygon by {columns} ({outside.sum():,} of {len(outside):,} rows)"
            notes.warn([f"{records.name(int(outside.argmax()))} {fault}. Rename those to go by the polygons."])
    return lat, lon
