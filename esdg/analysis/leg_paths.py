"""Where legs go: a ride through each stop that it passes, and a walk along the streets that gave it its time."""

from collections.abc import Iterator

import numpy as np

from esdg.algorithms.query import NO_STOP
from esdg.algorithms.rider.legs import WALK
from esdg.analysis.legs import Legs
from esdg.analysis.request import NO_CHANGES
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.timetable.contents import Contents
from esdg.walking.ground import Spots

_DECIMALS = 7
"""Of a degree: as many as streets have."""
_SLACK = 1e-6
"""The seconds by which a walk may differ from the same walk the other way round, as sums are rounded."""


def leg_paths(legs: Legs) -> Iterator[Array]:
    """Yield the longitude and the latitude of the corners of each leg. Stops without a position are left out."""
    contents, is_walk = legs.questions.contents, legs.records["mode"] == WALK
    stops = np.column_stack(contents.stop_degrees[::-1])
    walks = iter(_walks(legs._replace(records=legs.records[is_walk])))
    for leg in legs.records:
        corners = next(walks) if leg["mode"] == WALK else stops[_stops_passed(contents, leg)]
        yield corners[~np.isnan(corners[:, 0])].round(_DECIMALS)


def _stops_passed(contents: Contents, ride: Array) -> Array:
    """Return the stops of a ride, its first and last included."""
    connections, hops, vehicle = contents.connections, int(ride["hops"]), int(ride["vehicle"])
    if vehicle < 0 or not contents.vehicles.trip.size:
        return np.array([ride["origin"], ride["destination"]])
    begin, end = contents.vehicles.first[vehicle : vehicle + 2].tolist()
    first, last = connections.take(slice(begin, end - hops + 1)), connections.take(slice(begin + hops - 1, end))
    leaves = (first.origin == ride["origin"]) & (first.departure == ride["departure"])
    row = begin + int(np.argmax(leaves & (last.destination == ride["destination"]) & (last.arrival == ride["arrival"])))
    return np.append(ride["origin"], connections.destination[row : row + hops])


def _walks(walks: Legs) -> list[Array]:
    """Return the corners of some walks. One whose time is not that along the streets, as in a station, is straight."""
    contents, records = walks.questions.contents, walks.records
    spots, ends = _spots(walks)
    distinct, which = np.unique([*ends, records["arrival"] - records["departure"]], axis=1, return_inverse=True)
    one, other, seconds = spots.take(distinct[0]), spots.take(distinct[1]), distinct[2]
    paths = list(np.stack([one.point, other.point], axis=1))
    placed = np.flatnonzero(~np.isnan(one.point + other.point)[:, 0])
    speed = (contents.changes or NO_CHANGES).walk_speed
    metres, found = contents.ground.paths(one.take(placed), other.take(placed), (seconds[placed] + _SLACK) * speed)
    for at in np.flatnonzero(metres / speed > seconds[placed] - 1 - _SLACK).tolist():
        paths[placed[at]] = found[at]
    corners = [np.column_stack(geography.degrees(path)[::-1]) for path in paths]
    return [corners[each] for each in which.ravel().tolist()]


def _spots(legs: Legs) -> tuple[Spots, list[Array]]:
    """Return the spots of the stops and of the ends that are positions, and at which each leg starts, and ends."""
    spots, numbers = legs.questions.contents.stop_spots, []
    for stop, ends, end in legs.sides:
        numbers.append(np.where(stop == NO_STOP, len(spots.point) + ends.positioned.searchsorted(end), stop))
        spots = spots.joined(ends.spots) if ends.spots else spots
    return spots, numbers
