"""A table's geometry, from GeoJSON, well-known binary or text, GeoArrow, or a GeoDataFrame.

A MultiPoint of one point is that point. GeoJSON's points are taken without shapely, which is slow to import.

The polygons in a table's geometry, and the points that stand for them.

Coordinates in the system that a file declares, as degrees of WGS 84.

What reading and writing share about the libraries of the extra `gis`.
"""

import json
import re
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq
import shapely

from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

LONGEST_DBF_NAME = 10
"""The bytes in the name of a Shapefile's column."""


def need_gis(subject: str, *libraries: str) -> None:
    """Refuse, with the command to install them, if `subject` needs libraries of the extra `gis` that are missing."""
    try:
        for library in libraries:
            import_module(library)
    except ImportError:
        raise EsdgError(f'{subject} needs the extra "gis". In esdg\'s folder: pip install ".[gis]"') from None


def geopackage_source(path: Path) -> str:
    """Return a GeoPackage's name for pyogrio, which would take a plain one with ! or ; in it for an address."""
    return 'GPKG:"{}"'.format(path.as_posix().replace('"', r"\""))


WGS_84 = "OGC:CRS84"
UNKNOWN = "EPSG:0"
"""The system of a file which says that it does not know its own."""
LIKE_WGS_84 = (4326, 4979, 4269, 6318, 4258, 4171, 4619, 4674, 4283, 7844, 4167, 4612, 6668, 4737, 4148)
"""The EPSG codes of WGS 84, and of datums such as NAD83, ETRS89 and SIRGAS 2000 whose degrees need no conversion."""

_CRS84 = re.compile(r"(?:.*OGC.*[:/])?(?:CRS:?84h?|WGS ?84(?: \(CRS84\))?)", re.IGNORECASE)
_EPSG = re.compile(r"(?:SRID[:=]|[\w:/.#-]*?EPSG(?:\.xml)?[:/#](?:[\d.]*[:/])?)?(\d+)(?:/\w*)*", re.IGNORECASE)
_EPSG_OF_WKT = re.compile(r'.*(?:ID|AUTHORITY)\["EPSG", *"?(\d+)"?\]\s*\]', re.DOTALL)
_WGS_84_RADIUS = 6_378_137


def system_of(declared: Any) -> str:
    """Return a code such as EPSG:3857 for the ways in which files name a system, or else its definition as text."""
    if declared is None:
        return UNKNOWN
    if isinstance(declared, str) and declared.lstrip().startswith("{"):
        declared = json.loads(declared)
    if isinstance(declared, dict):
        if isinstance(code := declared.get("id"), dict):  # PROJJSON
            return system_of(f"{code['authority']}:{code['code']}")
        if declared.get("type") == "GeographicCRS" and _CRS84.fullmatch(declared.get("name", "")):
            return WGS_84
        properties = declared.get("properties") or {}  # GeoJSON of 2008, and its drafts
        names = [properties[key] for key in ("name", "code", "urn", "href", "url") if key in properties]
        return system_of(names[0]) if names else json.dumps(declared)
    text = str(declared).strip()
    if not (match := _EPSG.fullmatch(text) or _EPSG_OF_WKT.fullmatch(text)):
        return WGS_84 if _CRS84.fullmatch(text) else text
    return WGS_84 if int(match[1]) in LIKE_WGS_84 else f"EPSG:{match[1]}"


def system_name(system: str) -> str:
    """Return a system's code for a message, or the name in its definition as PROJJSON or well-known text."""
    match = re.search(r'(?:"name": |^\w+\[)"([^"]+)"', system)
    return quoted(match[1] if match else system, 100)


def to_degrees(xy: Array, system: str, table: str) -> Array:
    """Return rows of x and y as longitudes and latitudes, or refuse the system by name."""
    if system in (WGS_84, UNKNOWN):
        return xy
    fault, advice = f"{table} is in the coordinate system {system_name(system)}", "Save it in WGS 84 (EPSG:4326)"
    need_gis(f"{fault}. {advice}. Converting it here", "pyproj")
    import pyproj

    try:
        source = pyproj.CRS(system)
        # A "ballpark" conversion ignores the datum, which is harmless only on WGS 84's own ellipsoid or on a sphere.
        shape = source.ellipsoid
        is_harmless = shape is not None and (shape.semi_major_metre == _WGS_84_RADIUS or not shape.inverse_flattening)
        transformer = pyproj.Transformer.from_crs(source, WGS_84, always_xy=True, allow_ballpark=is_harmless)
    except pyproj.exceptions.ProjError:
        raise EsdgError(f"{fault}, from which no conversion is known. {advice}.") from None
    degrees = np.column_stack(transformer.transform(*xy.T.tolist()))
    degrees[np.isnan(xy).any(axis=1)] = np.nan  # which a shift of the datum makes infinite
    if np.isinf(degrees).any():
        raise EsdgError(f"{fault}, but its coordinates do not fit that. {advice}.")
    return degrees.round(9)  # to a tenth of a millimetre, so that a point which lay on a stop does so again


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


def areas_of(shapes: Shapes, table: str) -> Array | None:
    """Return each row's valid polygon or multipolygon in WGS 84, or None for the row, or for all if none has one."""
    areas, is_area = shapes.others.copy(), shapely.get_dimensions(shapes.others) == 2
    areas[~is_area] = None
    for system in dict.fromkeys(shapes.systems[is_area]):
        rows = is_area & (shapes.systems == system)
        areas[rows] = shapely.transform(areas[rows], partial(to_degrees, system=system, table=table))
    if not (abs(corners := shapely.get_coordinates(areas)) <= (360, 90)).all():
        x, y = corners[(abs(corners) <= (360, 90)).all(axis=1).argmin()]
        raise EsdgError(
            f"{table} has a corner at x {x:.10g}, y {y:.10g}, which is not a longitude and a latitude. "
            "Save it with its coordinate system, which a Shapefile has in its .prj file."
        )
    west, _, east, _ = shapely.bounds(areas).T
    across = east - west > 180  # the 180th meridian
    areas[across] = shapely.transform(areas[across], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    invalid = ~shapely.is_valid(areas)
    areas[invalid] = shapely.make_valid(areas[invalid], method="structure", keep_collapsed=False)
    mixed = shapely.get_type_id(areas) == shapely.GeometryType.GEOMETRYCOLLECTION
    areas[mixed] = shapely.buffer(areas[mixed], 0)  # which drops the lines and points that clipping leaves
    areas[shapely.is_empty(areas)] = None
    return shapely.orient_polygons(areas) if shapely.is_geometry(areas).any() else None


def inner_points(areas: Array) -> Array:
    """Return the longitude and the latitude of each area's centroid, or of a point inside if that lies outside."""
    points = shapely.centroid(areas)
    outside = ~shapely.contains(areas, points)
    points[outside] = shapely.point_on_surface(areas[outside])
    lon, lat = shapely.get_x(points), shapely.get_y(points)
    return np.column_stack([np.where(lon > 180, lon - 360, lon), lat]).round(9)


def are_astray(areas: Array, lat: Array, lon: Array) -> Array:
    """Return whether each position lies beyond the box around its area, where not even a centroid can be."""
    west, south, east, north = shapely.bounds(areas).T
    return (lat < south) | (lat > north) | ((lon - west) % 360 > east - west)


def outline(area: Any) -> list[list[list[list[float]]]]:
    """Return the coordinates of an area as a GeoJSON MultiPolygon has them."""
    parts = (part for part in shapely.get_parts(area) if not part.is_empty)
    return [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in parts]
