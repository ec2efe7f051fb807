"""The polygons in a table's geometry, and the points that stand for them."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from esdg.feeds.coordinates import to_degrees
from esdg.feeds.shapes import Shapes
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError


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
