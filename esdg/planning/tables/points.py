"""The positions in a user's table, each with an id, and the refusal of positions that cannot have been meant.

A polygon stands for a position inside it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from esdg.planning import notes
from esdg.planning.tables.reading import Sheet, as_sheet
from esdg.planning.tables.records import Records
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents

if TYPE_CHECKING:
    from esdg.planning.tables.geometry import TableGeometry

_MARGIN_METRES = 25_000
"""A position fits the network if it lies no further than this beyond the box around the stops."""
_SURELY_SWAPPED_METRES = 500_000
"""A position that a swap moves further than this, and into the network, does not get there by chance."""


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

    def opportunities(self, name: Any) -> Array:
        """Return a column of numbers to sum, in which a blank or a code for no data counts as 0."""
        column = self.sheet.column(name)
        amounts = self.amounts(column, "counts as 0")
        blank = np.isnan(self.numbers(column))
        if blank.any():
            count = f"{blank.sum():,} of {len(blank):,} points have no {quoted(name)}"
            notes.warn([f"{count}, which counts as 0 (for example {quoted(self.ids[blank.argmax()])})"])
        return np.nan_to_num(amounts)


def as_points(given: Any, name: str, key: Any = None) -> Points | None:
    """Return an argument as points, or None if it is no table. Messages call a frame `name`."""
    if isinstance(given, Points):
        return given
    sheet = as_sheet(given, name)
    return Points.of(sheet, key) if sheet else None


def check_positions(contents: Contents, lat: Array, lon: Array, name: Callable[[int], str]) -> None:
    """Refuse a position that is not on Earth, or that fits the network only with latitude and longitude swapped.

    Where the two are nearly equal that can be chance, so there most positions must look swapped. `name` labels a row.
    """
    least, greatest = contents.stop_box

    def near_stops(points: Array) -> Any:
        return ((least - _MARGIN_METRES <= points) & (points <= greatest + _MARGIN_METRES)).all(axis=1)

    as_given = geography.points(lat, lon)
    on_earth = _on_earth(lat, lon)
    fits = on_earth & near_stops(as_given)
    if fits.all():
        return
    other_way_round = geography.points(lon, lat)
    swapped = ~fits & _on_earth(lon, lat) & near_stops(other_way_round)
    if swapped.sum() <= fits.sum():
        swapped &= ~on_earth | (geography.metres(as_given, other_way_round) > _SURELY_SWAPPED_METRES)
    if swapped.any():
        row = int(swapped.argmax())
        others = f" So do {swapped.sum() - 1:,} more." if swapped.sum() > 1 else ""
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


def _on_earth(lat: Array, lon: Array) -> Array:
    return (abs(lat) <= 90) & (abs(lon) <= 180)


def _goes_by_columns(records: Records, geometry: "TableGeometry") -> bool:
    """Return whether the positions of a table with geometry are in its columns.

    They are if it has such columns and no points. Polygons give way only to columns that hold degrees in every row.
    """
    sheet = records.sheet
    has_points = not np.isnan(geometry.xy).all()
    if has_points or not sheet.position_columns:
        return False
    lat, lon = map(records.numbers, sheet.position_columns)
    return sheet.areas is None or bool(_on_earth(lat, lon).all())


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
    """Return the columns of latitude and longitude. Warn if they are at odds with the table's geometry."""
    sheet = records.sheet
    if not sheet.position_columns:
        raise sheet.lacks("columns lat and lon")
    lat, lon = map(records.numbers, sheet.position_columns)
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
