"""The geometry of a user's table: its points and polygons, converted to degrees of WGS 84.

Loading shapely takes time, so other modules import this one only when they meet a table with geometry.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely

from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

WGS_84 = "OGC:CRS84"
UNKNOWN = "srid:0"
"""The coordinate system of a file which says that it does not know its own."""
LIKE_WGS_84 = (4326, 4979, 4269, 6318, 4258, 4171, 4619, 4674, 4283, 7844, 4167, 4612, 6668, 4737, 4148)
"""The EPSG codes of WGS 84, and of datums such as NAD83, ETRS89 and SIRGAS 2000 whose degrees need no conversion."""

_WGS_84_RADIUS = 6_378_137
_EPSG_CODE = re.compile(r"(?:^srid:|/ref/epsg/|/epsg\.xml#)([1-9]\d*)", re.IGNORECASE)
"""The spellings of an EPSG code that pyproj does not know: parquet's own, and links in old GeoJSON."""
_ISLET = 0.1
"""A part of a zone is an islet if it has less than this share of the area of the largest part."""
_SPIT = 0.25
"""A point is on a spit if it lies less than this share as far from the edge as the deepest point of its polygon."""


class TableGeometry(NamedTuple):
    """The geometry of each row of a table, still in the coordinate system that the table declares."""

    xy: Array
    """An x and a y for each row, or NaN where its geometry is not a point. A MultiPoint of one point is a point."""
    others: Array
    """The shapely geometry of each row that is not a point. It is None for a point, and if missing or malformed."""
    system: str
    """The coordinate system, as a code or a definition."""

    @classmethod
    def of(cls, shapes: Any, systems: Iterable[str], table: str) -> "TableGeometry":
        """Take a shapely geometry or None for each row, and the systems that they declare, which must be one."""
        system, *more = list(dict.fromkeys(systems)) or [WGS_84]
        if more:
            raise EsdgError(
                f"{table} mixes the coordinate systems {_name_of(system)} and {_name_of(more[0])}. Save it in one."
            )
        shapes = np.array(shapes, object)
        bounds = shapely.bounds(shapes)
        point_types = [shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT]
        has_no_extent = (bounds[:, :2] == bounds[:, 2:]).all(axis=1)
        is_point = np.isin(shapely.get_type_id(shapes), point_types) & has_no_extent
        shapes[is_point | shapely.is_empty(shapes)] = None
        return cls(np.where(is_point[:, None], bounds[:, :2], np.nan), shapes, system)

    @property
    def system_name(self) -> str:
        return _name_of(self.system)

    @property
    def is_system_unknown(self) -> bool:
        return self.system == UNKNOWN

    @property
    def needs_conversion(self) -> bool:
        """Whether the coordinates are in a system other than WGS 84 and the datums like it."""
        if self.system in (WGS_84, UNKNOWN):
            return False
        import pyproj

        try:
            crs = _crs(self.system)
        except pyproj.exceptions.CRSError:
            return True
        return not (crs.equals(WGS_84, ignore_axis_order=True) or crs.to_epsg() in LIKE_WGS_84)

    def take(self, rows: Array) -> "TableGeometry":
        return self._replace(xy=self.xy[rows], others=self.others[rows])

    def to_degrees(self, xy: Array, table: str) -> Array:
        """Return rows of x and y as longitudes and latitudes, or refuse the coordinate system by name."""
        if not self.needs_conversion:
            return xy
        import pyproj

        fault = f"{table} is in the coordinate system {self.system_name}"
        advice = "Save it in WGS 84 (EPSG:4326)."
        try:
            source = _crs(self.system)
            # A "ballpark" conversion ignores the datum, which is harmless only on WGS 84's ellipsoid or on a sphere.
            ellipsoid = source.ellipsoid
            is_harmless = ellipsoid is not None and (
                ellipsoid.semi_major_metre == _WGS_84_RADIUS or not ellipsoid.inverse_flattening
            )
            transformer = pyproj.Transformer.from_crs(source, WGS_84, always_xy=True, allow_ballpark=is_harmless)
        except pyproj.exceptions.ProjError:
            raise EsdgError(f"{fault}, from which no conversion is known. {advice}") from None
        degrees = np.column_stack(transformer.transform(*xy.T.tolist()))
        degrees[np.isnan(xy).any(axis=1)] = np.nan  # a shift of the datum makes NaN infinite
        if np.isinf(degrees).any():
            raise EsdgError(f"{fault}, but its coordinates do not fit that. {advice}")
        return degrees.round(9)  # to a tenth of a millimetre, so that a point which lay on a stop does so again

    def areas(self, table: str) -> Array | None:
        """Return each row's valid polygon or multipolygon in WGS 84, or None for a row without one.

        If no row has one, return None in place of the array.
        """
        areas = self.others.copy()
        is_area = shapely.get_dimensions(areas) == 2
        if not is_area.any():
            return None
        areas[~is_area] = None
        areas = shapely.transform(areas, lambda xy: self.to_degrees(xy, table))
        corners = shapely.get_coordinates(areas)
        is_on_earth = (abs(corners) <= (360, 90)).all(axis=1)
        if not is_on_earth.all():
            x, y = corners[is_on_earth.argmin()]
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
        areas[mixed] = shapely.buffer(areas[mixed], 0)  # this drops the lines and points that clipping leaves
        areas[shapely.is_empty(areas)] = None
        return shapely.orient_polygons(areas) if shapely.is_geometry(areas).any() else None

    def fault(self, row: int) -> str:
        """Return the end of an error message that says why a row has neither a point nor an area."""
        shape = self.others[row]
        if shape is None:
            return "is not a point or a polygon: its geometry is missing, empty or malformed"
        return f"is not a point or a polygon, but a {shape.geom_type} without an area"


def of_geoseries(series: Any, table: str, may_be_unknown: bool) -> TableGeometry:
    """Return the geometry in a GeoSeries. Without a system, it is UNKNOWN if it `may_be_unknown`, and else WGS 84."""
    if series.crs:
        return TableGeometry.of(series, [series.crs.srs], table)
    return TableGeometry.of(series, [UNKNOWN if may_be_unknown else WGS_84], table)


def of_wkb(cells: Array, system: str | None, table: str) -> TableGeometry:
    """Return the geometry in a column of well-known binary. The codes that PostGIS puts there overrule `system`."""
    shapes = shapely.from_wkb(cells, on_invalid="fix")
    systems = [f"EPSG:{code}" for code in np.unique(shapely.get_srid(shapes)) if code > 0]
    return TableGeometry.of(shapes, systems or [system or WGS_84], table)


def of_geojson(collection: dict[str, Any], features: list[dict[str, Any]], table: str) -> TableGeometry:
    """Return the geometry of GeoJSON's features. The collection, a feature or its geometry may declare a `crs`."""
    shapes = []
    systems = []
    for feature in features:
        geometry = feature.get("geometry") or {}
        shapes.append(_geojson_shape(geometry))
        if geometry:
            declared = (member["crs"] for member in (geometry, feature, collection) if "crs" in member)
            systems.append(_geojson_system(next(declared, WGS_84)))
    return TableGeometry.of(shapes, systems, table)


def inner_points(areas: Array) -> Array:
    """Return the longitude and the latitude of each area's centroid.

    If that lies outside the area or on an islet, a point in the body of the largest part takes its place.
    """
    points = shapely.centroid(areas)
    needs_a_look = (shapely.get_num_geometries(areas) > 1) | ~shapely.contains(areas, points)
    for row in np.flatnonzero(needs_a_look & shapely.is_geometry(areas)):
        parts = shapely.get_parts(areas[row])
        sizes = shapely.area(parts)
        if not shapely.contains(parts[sizes >= _ISLET * sizes.max()], points[row]).any():
            points[row] = _point_in_body(parts[sizes.argmax()])
    lon = shapely.get_x(points)
    return np.column_stack([np.where(lon > 180, lon - 360, lon), shapely.get_y(points)]).round(9)


def _point_in_body(polygon: Any) -> Any:
    """Return a point halfway up a polygon, or if that is on a spit, the point that is furthest from the edge."""
    halfway = shapely.point_on_surface(polygon)
    radius = shapely.maximum_inscribed_circle(polygon)
    is_on_a_spit = shapely.distance(halfway, polygon.boundary) < _SPIT * radius.length
    return shapely.get_point(radius, 0) if is_on_a_spit else halfway


def outside_bounds(areas: Array, lat: Array, lon: Array) -> Array:
    """Return whether each position lies beyond the box around its area, where not even a centroid can be."""
    west, south, east, north = shapely.bounds(areas).T
    return (lat < south) | (lat > north) | ((lon - west) % 360 > east - west)


def outline(area: Any) -> list[list[list[list[float]]]]:
    """Return the coordinates of an area as a GeoJSON MultiPolygon has them."""
    parts = (part for part in shapely.get_parts(area) if not part.is_empty)
    return [[shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in parts]


def _geojson_shape(geometry: dict[str, Any]) -> Any:
    """Return a GeoJSON geometry as shapely's, or None if it is malformed."""
    try:
        if geometry["type"] == "Point":
            return shapely.Point(geometry["coordinates"][:2])  # shapely takes no measure after the height
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        return None


def _geojson_system(crs: Any) -> str:
    """Return the name or the code in a `crs` member, as GeoJSON of 2008 and its drafts have it."""
    if isinstance(crs, dict):
        properties = crs.get("properties") or {}
        crs = next((properties[key] for key in ("name", "code", "urn", "href", "url") if key in properties), crs)
    return UNKNOWN if crs is None else str(crs)


def _crs(system: str) -> Any:
    import pyproj

    code = _EPSG_CODE.search(system)
    return pyproj.CRS(int(code[1]) if code else system)


def _name_of(system: str) -> str:
    """Return a system's code for a message, or the name in its definition as PROJJSON or well-known text."""
    name = re.search(r'(?:"name": ?|^\w+\[)"([^"]+)"', system)
    return quoted(name[1] if name else system, 100)
