"""A table's geometry, from GeoJSON, well-known binary or text, GeoArrow, or a GeoDataFrame.

A MultiPoint of one point is that point. GeoJSON's points are taken without shapely, which is slow to import.
"""

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

from esdg.feeds.coordinates import WGS_84, system_of, to_degrees
from esdg.support.arrays import Array


class Shapes(NamedTuple):
    xy: Array
    """An x and a y for each row, or NaN where its geometry is not a point."""
    others: Array
    """The shapely geometry of each row that is not a point. It is None for a point, and if missing or malformed."""
    systems: Array
    """The coordinate system of each row."""

    @classmethod
    def of(cls, geometries: Any, systems: list[str]) -> "Shapes":
        """Take a shapely geometry, or None, for each row."""
        import shapely

        geometries = np.array(geometries, object)
        corners = shapely.bounds(geometries)
        kinds = shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT
        is_point = np.isin(shapely.get_type_id(geometries), kinds) & (corners[:, :2] == corners[:, 2:]).all(axis=1)
        geometries[is_point | shapely.is_empty(geometries)] = None
        return cls(np.where(is_point[:, None], corners[:, :2], np.nan), geometries, np.array(systems, object))

    def degrees(self, table: str) -> Array:
        """Return the longitude and the latitude of each row's point, in WGS 84."""
        found = np.empty_like(self.xy)
        for system in dict.fromkeys(self.systems):
            found[self.systems == system] = to_degrees(self.xy[self.systems == system], system, table)
        return found

    def fault(self, row: int) -> str:
        """Return why a row has neither a point nor an area."""
        if (shape := self.others[row]) is None:
            return "is not a point or a polygon: its geometry is missing, empty or malformed"
        return f"is not a point or a polygon, but a {shape.geom_type} without an area"


class GeometryColumn(NamedTuple):
    """What a parquet file declares about a column of geometry."""

    system: str
    encoding: str
    """Such as "wkb", or "polygon" for GeoArrow's nested lists."""


def of_geoseries(series: Any, undeclared: str) -> Shapes:
    return Shapes.of(series, [system_of(series.crs.to_json_dict()) if series.crs else undeclared] * len(series))


def of_geojson(collection: dict[str, Any], features: list[dict[str, Any]]) -> Shapes:
    """Return the features' geometry. A `crs` holds for all within the object that has it, unless that has its own."""

    def within(member: dict[str, Any], outer: str) -> str:
        return system_of(member["crs"]) if "crs" in member else outer

    count, system = len(features), within(collection, WGS_84)
    shapes = Shapes(np.full((count, 2), np.nan), np.full(count, None), np.full(count, None))
    for row, feature in enumerate(features):
        geometry = feature.get("geometry") or {}
        shapes.systems[row] = within(geometry, within(feature, system))
        if point := _only_point(geometry):
            shapes.xy[row] = point
        elif geometry:
            shapes.others[row] = _parsed(geometry)
    return shapes


def of_parquet(cells: list[Any], column: GeometryColumn) -> Shapes:
    """Return a column of geometry, in any of the encodings of GeoParquet and GeoArrow."""
    import shapely

    nested = ({"type": column.encoding, "coordinates": _lists(c)} if isinstance(c, list | dict) else c for c in cells)
    geometries = np.array(list(map(_parsed, nested)), object)
    codes = shapely.get_srid(geometries).tolist()  # which PostGIS puts into well-known binary
    return Shapes.of(geometries, [system_of(code) if code > 0 else column.system for code in codes])


def geometry_columns(file: pq.ParquetFile) -> dict[str, GeometryColumn]:
    """Return the columns of geometry by name, with the main one first.

    A file may declare those by parquet's own types, by GeoArrow's extension types or in GeoParquet's metadata.
    """
    metadata = file.metadata.metadata or {}
    found: dict[str, GeometryColumn] = {}

    def declare(name: str, about: dict[str, Any], encoding: str) -> None:
        earlier = found[name].system if name in found else WGS_84
        found[name] = GeometryColumn(system_of(about["crs"]) if "crs" in about else earlier, encoding)

    for column in file.schema:
        logical = json.loads(column.logical_type.to_json())
        if logical["Type"] in ("Geometry", "Geography"):
            declared = logical.get("crs") or WGS_84
            if declared.startswith("projjson:"):  # the name of the file's property that holds the definition
                declared = metadata.get(declared.removeprefix("projjson:").encode(), declared.encode()).decode()
            found[column.path] = GeometryColumn(system_of(declared), "wkb")
    for field in file.schema_arrow:
        about = field.metadata or {}
        family, _, encoding = about.get(b"ARROW:extension:name", b"").decode().partition(".")
        if family == "geoarrow":
            declare(field.name, json.loads(about.get(b"ARROW:extension:metadata") or "{}"), encoding)
    if geo := json.loads(metadata.get(b"geo", "{}")):
        for name, column in geo["columns"].items():
            declare(name, column, column.get("encoding", "point"))
    main = geo.get("primary_column", "geometry")
    return dict(sorted(found.items(), key=lambda item: item[0] != main))


def _only_point(geometry: dict[str, Any]) -> list[float]:
    """Return the x and the y of a GeoJSON geometry that is one point, and nothing for any other."""
    if geometry.get("type") not in ("Point", "MultiPoint"):
        return []
    point = _lists(geometry["coordinates"]) or []
    point = point[0] if len(point) == 1 else point
    return point[:2] if isinstance(point, list) and len(point) > 1 and not isinstance(point[0], list) else []


def _lists(nested: Any) -> Any:
    """Return coordinates with GeoArrow's structs of x and y as lists, as GeoJSON has them."""
    if isinstance(nested, dict):
        return [nested.get("x"), nested.get("y")]
    if isinstance(nested, list) and nested and isinstance(nested[0], list | dict):
        return list(map(_lists, nested))
    return nested[:2] if isinstance(nested, list) else nested


def _parsed(given: Any) -> Any:
    """Return GeoJSON's geometry or well-known binary or text as shapely's, or None if it is malformed."""
    import shapely

    try:
        with np.errstate(invalid="ignore"):
            if isinstance(given, dict):
                return shapely.geometry.shape(given)
            return (shapely.from_wkt if isinstance(given, str) else shapely.from_wkb)(given, on_invalid="fix")
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, NotImplementedError):
        return None
