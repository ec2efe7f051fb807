"""Isochrones: the areas within some minutes of a place, as contours through a grid of door-to-door times.

The times to all stops come first. Whatever is in reach then lies in a circle around the place or around one of those
stops, so only the grid's points in those circles need a travel time of their own. The contours are drawn through these.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.ends import Ends
from esdg.planning.matrices import Matrix
from esdg.planning.request import Request, seconds_within
from esdg.routing.instance import NetworkInstance
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number, quoted
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import Contents
from esdg.walking.ground import Access, Spots
from esdg.walking.nearby import Budgets, pairs_within

_CELL = 40
"""The points of the grid lie this many metres apart, unless the walks are short or the area is large."""
_MOST_CELLS = 16_000_000
_MOST_WALKS = 4_000_000
"""The default cell grows until the grid has at most _MOST_CELLS cells, and this many points in reach or short walks."""
_SHORT_WALK = 400
"""A last walk of up to so many metres is tried for every point of the grid, and a longer one only if it can matter."""
_BESIDE_A_STREET = 100.0
"""On streets, an area covers land up to this many metres from the nearest street, or up to a cell if that is more."""
_DECIMALS = 7
_UNITED_AT_ONCE = 32

Polygons = list[list[list[list[float]]]]
"""An area, as the coordinates of a GeoJSON MultiPolygon."""


class Isochrones(NamedTuple):
    """The areas around one place, or the union of those around several."""

    areas: dict[float, Polygons]
    """The area of each cutoff in minutes. The largest comes first, and each contains the next."""
    cell: float
    """The metres between the points of the grid through which the areas were drawn."""


class _Circles(NamedTuple):
    """Circles that together hold every position in reach. Their radii are in metres."""

    lat: Array
    lon: Array
    radius: Array
    centres: Spots


class _Cutoffs(NamedTuple):
    """The rising cutoffs in seconds. A contour depends only on the times within a walk across a cell of its cutoff."""

    seconds: Array
    across_a_cell: int


class _Raster(NamedTuple):
    """A grid of points, `cell` metres apart, with a row for each latitude and a column for each longitude."""

    lats: Array
    lons: Array
    cell: float
    is_near: Array
    """Whether each point lies in the square around one of the circles."""


def isochrones(
    instance: NetworkInstance, centre: Ends, minutes: list[float], request: Request, cell: float | None
) -> Isochrones:
    """Return the areas around `centre`. The request's `max_duration` must be at most the last of the minutes."""
    contents = instance.contents
    access = request.allowed_access(contents)
    if not access.metres:
        raise EsdgError("an isochrone needs an --access of more than 0 metres")
    soonest = request if request.percentile is None else replace(request, percentile=0)
    to_stops = Matrix(instance, centre, Ends.of_stops(contents), soonest)
    at_stops = to_stops.row()
    circles = _circles_in_reach(contents, centre, at_stops, to_stops.query.longest, access)
    raster = _raster_over(circles, cell, access.metres)

    rows, columns = np.nonzero(raster.is_near)
    points = contents.ground.spots(raster.lats[rows], raster.lons[columns])
    if contents.ground.terrain:
        covered = _is_covered(points, circles, raster.cell)
        rows = rows[covered]
        columns = columns[covered]
        points = points.take(covered)
    cutoffs = _Cutoffs(np.array([seconds_within(each) for each in minutes]), math.ceil(raster.cell / access.speed))
    seconds = np.full(raster.is_near.shape, UNREACHED, np.int32)
    seconds[rows, columns] = _travel_times(instance, centre, points, request, at_stops, cutoffs)

    areas = {each: _contour(raster, seconds, seconds_within(each), cutoffs.across_a_cell) for each in minutes[::-1]}
    return Isochrones(areas, raster.cell)


def _travel_times(
    instance: NetworkInstance, centre: Ends, points: Spots, request: Request, at_stops: Array, cutoffs: _Cutoffs
) -> Array:
    """Return the seconds to some points. They are exact near a cutoff, and elsewhere on the right side of each.

    Short last walks come first, and bound each time from above. Of all last walks, only those are then needed that
    could beat that bound, and bring the time near a cutoff. `at_stops` has the least seconds to each stop.
    """
    contents = instance.contents
    access = request.useful_access(contents)

    def times_to(spots: Spots, access: Access, budgets: Budgets | None = None) -> Array:
        if not len(spots.point):
            return np.zeros(0, np.int32)
        return Matrix(instance, centre, Ends.of_positions(contents, None, spots, access, budgets), request).row()

    seconds = times_to(points, access.within(_SHORT_WALK))
    if access.metres <= _SHORT_WALK:
        return seconds
    in_doubt = np.flatnonzero(seconds > cutoffs.seconds[0] - cutoffs.across_a_cell)
    bound = seconds[in_doubt]
    next_below = cutoffs.seconds[(cutoffs.seconds - cutoffs.across_a_cell).searchsorted(bound) - 1]
    to_beat = np.minimum(bound, next_below + cutoffs.across_a_cell)
    budgets = Budgets(access.speed * (to_beat + 1.0), access.speed * at_stops.astype(float))
    seconds[in_doubt] = np.minimum(bound, times_to(points.take(in_doubt), access, budgets))
    return seconds


def _circles_in_reach(contents: Contents, centre: Ends, at_stops: Array, longest: int, access: Access) -> _Circles:
    """Return how far one can still walk from the centre, if it is a position, and from each stop that is reached."""
    has_position = ~np.isnan(contents.stop_spots.point[:, 0])
    stops = np.flatnonzero((at_stops != UNREACHED) & has_position)
    positions = [(contents.stops["lat"][stop], contents.stops["lon"][stop]) for stop in stops]
    seconds = at_stops[stops].tolist()
    if centre.spots:
        positions.insert(0, geography.degrees(centre.spots.point[0]))
        seconds.insert(0, 0)
    if not positions:
        raise EsdgError(f"{quoted(centre.ids[0])} has no position, and reaches no stop that has one")
    lat, lon = np.array(positions).T
    centres = contents.ground.spots(lat, lon)
    allowed = np.where(centres.outside, access.off_streets, access.metres)
    seconds_left = longest - np.array(seconds)
    return _Circles(lat, lon, np.minimum(allowed, seconds_left * access.speed) + 1, centres)


def _raster_over(circles: _Circles, asked_cell: float | None, access: float) -> _Raster:
    """Lay a grid over some circles, on a flat map in metres that has the first circle's centre as its origin."""
    lat, lon, radius, _ = circles
    lon_scale = max(math.cos(math.radians(np.median(lat))), 0.01)  # degrees of longitude shorten towards the poles
    north = (lat - lat[0]) * geography.DEGREE
    east = ((lon - lon[0] + 180) % 360 - 180) * geography.DEGREE * lon_scale
    half_width = radius * lon_scale / np.cos(np.radians(lat)).clip(0.01)
    south_west = np.array([(north - radius).min(), (east - half_width).min()])
    north_east = np.array([(north + radius).max(), (east + half_width).max()])
    cell = _choose_cell(asked_cell, float((north_east - south_west).prod()), access, len(lat))

    corner = np.floor(south_west / cell).astype(int) - 1
    is_near = np.zeros(np.ceil(north_east / cell).astype(int) + 2 - corner, bool)
    centre_row = north / cell - corner[0]
    centre_column = east / cell - corner[1]
    for row, column, up, across in zip(centre_row, centre_column, radius / cell, half_width / cell, strict=True):
        rows = slice(math.ceil(row - up), math.floor(row + up) + 1)
        columns = slice(math.ceil(column - across), math.floor(column + across) + 1)
        is_near[rows, columns] = True
    lats = lat[0] + (np.arange(is_near.shape[0]) + corner[0]) * cell / geography.DEGREE
    lons = lon[0] + (np.arange(is_near.shape[1]) + corner[1]) * cell / geography.DEGREE / lon_scale
    return _Raster(lats.clip(-90, 90), lons, cell, is_near)


def _choose_cell(asked: float | None, area: float, access: float, stops: int) -> float:
    """Return the metres between the points of a grid over an area in square metres. Refuse a cell that is too small."""
    in_reach = min(area, stops * math.pi * access**2)
    around_stops = stops * min(area, math.pi * min(access, _SHORT_WALK) ** 2)
    finest = math.ceil(math.sqrt(max(area / _MOST_CELLS, max(in_reach, around_stops) / _MOST_WALKS)))
    if asked is None:
        return max(finest, min(_CELL, math.ceil(access / 8)))
    least = math.ceil(finest / 2)
    if not least <= number(asked, "the cell") <= 100_000:
        raise EsdgError(f"for this area the cell must be from {least:,} to 100,000 metres, not {quoted(asked)}")
    return float(asked)


def _is_covered(points: Spots, circles: _Circles, cell: float) -> Array:
    """Return which points an area may cover: land near a street or a circle's centre, or in a circle off the extract.

    A walk may end far from any street. But an area must not, as that is where the sea and the wilderness are.
    """
    beside = max(_BESIDE_A_STREET, cell)
    is_covered = points.near_streets(beside)
    far = np.flatnonzero(~is_covered)
    far_bands = points.take(far).bands
    centres = circles.centres
    radii = np.where(centres.outside, circles.radius, np.minimum(circles.radius, beside))
    for centre, radius in zip(centres.point, radii, strict=True):
        (inside,) = pairs_within(centre[None], far_bands, radius)
        is_covered[far[inside.other]] = True
    is_covered[is_covered] = ~points.take(is_covered).in_water
    return is_covered


def _contour(raster: _Raster, seconds: Array, cutoff: int, across_a_cell: int) -> Polygons:
    """Return the area of the grid that is reached within `cutoff` seconds.

    The level lies between whole seconds, so no ring touches a grid point or another ring. Times jump where the longest
    walk ends. They are capped at the seconds `across_a_cell` on both sides, which puts the line halfway across a jump.
    """
    import contourpy

    capped = seconds.clip(cutoff - across_a_cell + 1, cutoff + across_a_cell)
    generator = contourpy.contour_generator(raster.lons, raster.lats, capped, fill_type="OuterOffset")
    polygons = []
    for corners, ring_starts in zip(*generator.filled(-np.inf, cutoff + 0.5), strict=True):
        rings = np.split(corners, ring_starts[1:-1])
        polygons.append([ring.round(_DECIMALS).tolist() for ring in rings])
    return polygons


def united(several: Iterable[Isochrones]) -> Isochrones:
    """Return for each cutoff the union of several places' areas, with the largest cell. A few are held at a time."""
    import shapely

    from esdg.planning.tables.geometry import outline

    remaining = iter(several)
    cell = 0.0
    unions: dict[float, shapely.Geometry] = {}
    while batch := list(islice(remaining, _UNITED_AT_ONCE)):
        cell = max(cell, *(found.cell for found in batch))
        for cutoff in batch[0].areas:
            polygons = [shapely.Polygon(shell, holes) for found in batch for shell, *holes in found.areas[cutoff]]
            unions[cutoff] = shapely.union_all([unions.get(cutoff), *polygons])
    areas = {}
    for cutoff, union in unions.items():
        rounded = shapely.set_precision(union, 10**-_DECIMALS)  # unlike plain rounding, this keeps an area valid
        areas[cutoff] = outline(shapely.orient_polygons(rounded))
    return Isochrones(areas, cell)


def note_coarse_cell(contents: Contents, request: Request, cell: float) -> None:
    """Warn if a default cell has grown to more than half the longest walk."""
    if 2 * cell > request.allowed_access(contents).metres:
        notes.warn([f"so large an area takes cells of {cell:,} m, which can miss what lies around a single stop"])
