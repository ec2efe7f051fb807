"""Finding the stops, points or zones that the rows of a table of values stand for."""

from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning.isochrones import Polygons
from esdg.planning.maps.picture import warn_of_stops_left_off
from esdg.planning.maps.value_table import ValueTable
from esdg.planning.places import check_positions
from esdg.planning.tables.ids import join_ids
from esdg.planning.tables.points import Points, as_points
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents

NO_ROW = -1


class Site(NamedTuple):
    """A stop, point or zone at which a value is drawn."""

    id: Any
    name: str
    lat: float
    lon: float
    outline: Polygons | None = None


def locate(contents: Contents, tables: list[ValueTable], points: Any) -> tuple[list[Site], list[Array]]:
    """Return the sites to draw, and for each table its result's row at each site, or else NO_ROW."""
    if points is None and tables[0].is_of_stops:
        return _at_stops(contents, tables)
    return _at_points(contents, tables, points)


def _at_stops(contents: Contents, tables: list[ValueTable]) -> tuple[list[Site], list[Array]]:
    """Locate tables at those stops with a position that have service, or a row in one of the tables."""
    stops = list(map(Site, *(contents.stops[key] for key in ("stop_id", "stop_name", "lat", "lon"))))
    known = pd.Index(contents.stops["stop_id"])
    rows = np.array([_rows_at(known, "this network", table, table.stop_ids(contents)) for table in tables])
    is_wanted = (np.arange(len(stops)) < contents.stop_count) | (rows != NO_ROW).any(axis=0)
    drawn = [number for number in np.flatnonzero(is_wanted) if stops[number].lat is not None]
    warn_of_stops_left_off(int(is_wanted.sum()) - len(drawn))
    if not drawn:
        raise EsdgError("a map needs the stops' positions, and this network has none")
    return [stops[number] for number in drawn], list(rows[:, drawn])


def _at_points(contents: Contents, tables: list[ValueTable], given: Any) -> tuple[list[Site], list[Array]]:
    """Locate tables at the points that are `given`, or else at the first table's own."""
    first = tables[0].records
    if given is not None:
        points = as_points(given, "the table of points", first.key)
    elif first.sheet.geometry or first.sheet.position_columns:
        points = Points.located(first)
    else:
        raise EsdgError(f"{first.sheet.name} has no positions. Give the table of its points with --points.")
    if not points:
        raise EsdgError("the points must be a table with id, lat and lon")
    check_positions(contents, points.lat, points.lon, points.name)
    names = list(map(str, points.ids))
    outlines = points.outlines or repeat(None)
    sites = list(map(Site, points.ids.tolist(), names, points.lat.tolist(), points.lon.tolist(), outlines))
    rows = []
    for table in tables:
        ids = table.records.ids
        if table.is_of_stops and not set(names).issuperset(map(str, ids)):
            ids = table.stop_ids(contents)  # the points may be this network's stops
        rows.append(_rows_at(points.ids, points.sheet.name, table, ids))
    return sites, rows


def _rows_at(known: pd.Index, source: str, table: ValueTable, ids: pd.Index) -> Array:
    """Return a result's row for each of the `known` ids of a `source`, or NO_ROW. `ids` are those of its drawn rows."""
    rows = np.full(len(known), NO_ROW)
    rows[join_ids(ids, table.result.sheet.name, known, source)] = np.flatnonzero(table.result.cutoffs[table.minutes])
    return rows
