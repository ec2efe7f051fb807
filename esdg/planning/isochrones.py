"""The areas within some minutes of a place: contours through a grid of door-to-door times."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.ends import Ends, walking_for
from esdg.planning.matrices import Matrix
from esdg.planning.request import Request, seconds_within
from esdg.routing.instance import NetworkInstance
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots
from esdg.walking.nearby import pairs_within

_CELL = 40
_MOST_CELLS, _MOST_WALKS = 16_000_000, 4_000_000
"""The most cells in the grid, and the most walks between it and the stops. The default cell grows to keep to both."""
_BESIDE_A_STREET = 100.0
"""On streets, the metres from the nearest up to which land is covered. A larger cell takes its place."""
_DECIMALS = 7
_UNITED_AT_ONCE = 32

Polygons = list[list[list[list[float]]]]
"""The coordinates of a GeoJSON MultiPolygon."""


class Isochrones(NamedTuple):
    areas: dict[float, Polygons]
    """The area of each cutoff in minutes, the largest first. Each contains the next."""
    cell: float


def isochrones(
    instance: NetworkInstance, centre: Ends, minutes: list[float], request: Request, cell: float | None
) -> Isochrones:
    """Return the areas around `centre`. The request's `max_duration` must be at most the last of the minutes."""
    contents, walking = instance.contents, walking_for(instance.contents, request.access, "an isochrone")
    if not walking.walk:
        raise EsdgError("an isochrone needs an --access of more than 0 metres")
    lat, lon, metres = _reach(instance, centre, request, walking)
    squeeze = max(math.cos(math.radians(np.median(lat))), 0.01)
    north, east = (lat - lat[0]) * geography.DEGREE, ((lon - lon[0] + 180) % 360 - 180) * geography.DEGREE * squeeze
    wide = metres * squeeze / np.cos(np.radians(lat)).clip(0.01)
    box = np.array([[(north - metres).min(), (north + metres).max()], [(east - wide).min(), (east + wide).max()]])
    cell = _cell(cell, float(np.diff(box).prod()), walking.walk, len(lat))

    corner = np.floor(box[:, 0] / cell).astype(int) - 1
    near = np.zeros(np.ceil(box[:, 1] / cell).astype(int) + 2 - corner, bool)
    for y, x, up, across in zip(
        north / cell - corner[0], east / cell - corner[1], metres / cell, wide / cell, strict=True
    ):
        near[math.ceil(y - up) : math.floor(y + up) + 1, math.ceil(x - across) : math.floor(x + across) + 1] = True
    lats = (lat[0] + (np.arange(near.shape[0]) + corner[0]) * cell / geography.DEGREE).clip(-90, 90)
    lons = lon[0] + (np.arange(near.shape[1]) + corner[1]) * cell / geography.DEGREE / squeeze
    rows, columns = np.nonzero(near)
    useful = walking_for(contents, request.useful_access(contents), "an isochrone")
    grid = Ends.of_positions(contents, None, lats[rows], lons[columns], useful)
    seconds = np.full(near.shape, UNREACHED, np.int32)
    seconds[near] = Matrix(instance, centre, grid, request).row()
    if contents.ground.terrain:
        assert grid.spots
        circles = contents.ground.spots(lat, lon), metres
        seconds[near] = np.where(_is_covered(grid.spots, *circles, cell), seconds[near], UNREACHED)
    across_a_cell = math.ceil(cell / walking.walk_speed)
    areas = {each: _contour(lons, lats, seconds, seconds_within(each), across_a_cell) for each in minutes[::-1]}
    return Isochrones(areas, cell)


def united(several: Iterable[Isochrones]) -> Isochrones:
    """Return for each cutoff the union of the areas, and the largest cell. Only a few are in memory at a time."""
    import shapely

    from esdg.planning.tables.geometry import outline

    rest, cell = iter(several), 0.0
    unions: dict[float, shapely.Geometry] = {}
    while some := list(islice(rest, _UNITED_AT_ONCE)):
        cell = max(cell, *(found.cell for found in some))
        for cutoff in some[0].areas:
            parts = [shapely.Polygon(shell, holes) for found in some for shell, *holes in found.areas[cutoff]]
            unions[cutoff] = shapely.union_all([unions.get(cutoff), *parts])
    rounded = {cutoff: shapely.set_precision(union, 10**-_DECIMALS) for cutoff, union in unions.items()}  # stays valid
    return Isochrones({cutoff: outline(shapely.orient_polygons(area)) for cutoff, area in rounded.items()}, cell)


def note_coarse_cell(contents: Contents, request: Request, cell: float) -> None:
    """Warn if a default cell has grown to more than half the longest walk."""
    if 2 * cell > walking_for(contents, request.access, "an isochrone").walk:
        notes.warn([f"so large an area takes cells of {cell:,} m, which can miss what lies around a single stop"])


def _reach(instance: NetworkInstance, centre: Ends, request: Request, walking: Changes) -> tuple[Array, Array, Array]:
    """Return the latitudes, longitudes and radii of circles around the centre and stops that hold all in reach."""
    contents = instance.contents
    soonest = request if request.percentile is None else replace(request, percentile=0)
    matrix = Matrix(instance, centre, Ends.of_stops(contents), soonest)
    seconds = matrix.row()
    own = [geography.degrees(centre.spots.point[0])] if centre.spots else []
    stops = np.flatnonzero((seconds != UNREACHED) & ~np.isnan(contents.stop_spots.point[:, 0]))
    if not (own or len(stops)):
        raise EsdgError(f"{quoted(centre.ids[0])} has no position, and reaches no stop that has one")
    lat, lon = np.array([*own, *((contents.stops["lat"][stop], contents.stops["lon"][stop]) for stop in stops)]).T
    left = matrix.query.longest - np.append([0] * len(own), seconds[stops])
    return lat, lon, np.minimum(walking.walk, left * walking.walk_speed) + 1


def _is_covered(grid: Spots, centres: Spots, radii: Array, cell: float) -> Array:
    """Return a mask of the grid's land near a street or a circle's centre, and of all circles outside the extract.

    A walk may end far from any street. But an area must not, as that is where the sea and the wilderness are.
    """
    beside = max(_BESIDE_A_STREET, cell)
    is_covered = grid.near_streets(beside)
    reach = np.where(centres.outside, radii, np.minimum(radii, beside))
    far = np.flatnonzero(~is_covered)
    bands = grid.take(far).bands
    for centre, metres in zip(centres.point, reach, strict=True):
        is_covered[far[pairs_within(centre[None], bands, metres, len(far))[1]]] = True
    is_covered[is_covered] = ~grid.take(is_covered).afloat
    return is_covered


def _cell(asked: float | None, area: float, access: float, stops: int) -> float:
    finest = math.ceil(math.sqrt(max(area / _MOST_CELLS, stops * min(area, math.pi * access**2) / _MOST_WALKS)))
    if asked is None:
        return max(finest, min(_CELL, math.ceil(access / 8)))
    if not (least := math.ceil(finest / 2)) <= number(asked, "the cell") <= 100_000:
        raise EsdgError(f"for this area the cell must be from {least:,} to 100,000 metres, not {quoted(asked)}")
    return float(asked)


def _contour(lons: Array, lats: Array, seconds: Array, cutoff: int, steepest: int) -> Polygons:
    """Return the area of the grid within `cutoff` seconds.

    The level lies between whole seconds, so no ring touches a grid point or another ring.
    Times jump where the longest walk ends. Capped on both sides, they put the line halfway across such a jump.
    """
    import contourpy

    over = seconds.clip(cutoff - steepest + 1, cutoff + steepest)
    lines = contourpy.contour_generator(lons, lats, over, fill_type="OuterOffset").filled(-np.inf, cutoff + 0.5)
    return [
        [ring.round(_DECIMALS).tolist() for ring in np.split(points, first[1:-1])]
        for points, first in zip(*lines, strict=True)
    ]
