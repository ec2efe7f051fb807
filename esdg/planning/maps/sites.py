"""Finding the stops, points or zones that the rows of a table of values stand for."""

from itertools import repeat
from typing import Any, NamedTuple

from esdg.planning.isochrones import Polygons
from esdg.planning.maps.picture import warn_of_stops_left_off
from esdg.planning.maps.value_table import ValueTable
from esdg.planning.places import check_positions
from esdg.planning.tables.ids import lost_digits
from esdg.planning.tables.points import Points, as_points
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents


class Site(NamedTuple):
    """A stop, point or zone at which a value is drawn."""

    id: Any
    name: str
    lat: float
    lon: float
    outline: Polygons | None = None


def locate(contents: Contents, tables: list[ValueTable], points: Any) -> tuple[list[Site], list[list[int | None]]]:
    """Return the sites to draw, and each table's row for each site, which is None if it has none."""
    if points is None and tables[0].is_of_stops:
        ids_of_tables = [table.stop_ids(contents) for table in tables]
        sites = _stop_sites(contents, set().union(*ids_of_tables))
        known = set(contents.stops["stop_id"])
        source = "this network"
    else:
        ids_of_tables = [list(map(str, table.records.ids)) for table in tables]
        sites, source = _point_sites(contents, tables[0], points)
        known = {str(site.id) for site in sites}
    rows = []
    for table, ids in zip(tables, ids_of_tables, strict=True):
        if points is not None and table.is_of_stops and not known.issuperset(ids):
            ids = table.stop_ids(contents)  # the points may be this network's stops
        if unknown := [each for each in ids if each not in known]:
            count = f"{len(unknown):,} of the {len(ids):,} ids in {table.sheet.name}"
            raise EsdgError(f"{source} lacks {count}, such as {quoted(unknown[0])}.{lost_digits(unknown[0])}")
        row_of_id = {each: row for row, each in enumerate(ids)}
        rows.append([row_of_id.get(str(site.id)) for site in sites])
    return sites, rows


def _stop_sites(contents: Contents, named: set[str]) -> list[Site]:
    """Return the stops with a position that have service, or whose ids are `named`."""
    stops = map(Site, *(contents.stops[key] for key in ("stop_id", "stop_name", "lat", "lon")))
    wanted = [stop for row, stop in enumerate(stops) if row < contents.stop_count or stop.id in named]
    sites = [stop for stop in wanted if stop.lat is not None]
    warn_of_stops_left_off(len(wanted) - len(sites))
    if not sites:
        raise EsdgError("a map needs the stops' positions, and this network has none")
    return sites


def _point_sites(contents: Contents, values: ValueTable, given: Any) -> tuple[list[Site], str]:
    """Return the points that are given, or else the table's own, and the name of the table that they are from."""
    sheet = values.sheet
    if given is not None:
        points = as_points(given, "the table of points", values.shared_key)
    elif sheet.geometry or sheet.position_columns:
        points = Points.located(values.records)
    else:
        raise EsdgError(f"{sheet.name} has no positions. Give the table of its points with --points.")
    if not points:
        raise EsdgError("the points must be a table with id, lat and lon")
    check_positions(contents, points.lat, points.lon, points.name)
    names = map(str, points.ids)
    outlines = points.outlines or repeat(None)
    sites = map(Site, points.ids.tolist(), names, points.lat.tolist(), points.lon.tolist(), outlines)
    return list(sites), points.sheet.name
