"""The changes that a feed publishes by the rules of transfers.txt and within its stations.

Each change gets a rank here, by which `changes.py` decides among those between the same two stops.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esdg.support.arrays import Array
from esdg.support.times import LATEST
from esdg.timetable.footpaths import FORBIDDEN
from esdg.timetable.model import Timetable, Transfer, platforms_by_station

ANY = 0
"""The group of all vehicles. The other groups are the routes, and then the trips."""
UNSTATED = -1
"""The seconds of a rule that gives no time."""
_SPECIFICITY = [(2, 2), (1, 2), (0, 2), (1, 1), (0, 1), (0, 0)]
"""The kinds of rule, most specific first, by what their two ends name: 2 is a trip, 1 a route, and 0 neither."""
BY_PATHWAYS, IN_STATION, ON_FOOT = range(3 * len(_SPECIFICITY), 3 * len(_SPECIFICITY) + 3)
"""The ranks of the changes that no rule gives. The lowest rank decides.

Rules rank before all of these: by their specificity, and then by how many of their two ends are stations.
"""


class VehicleGroups:
    """A numbering of the groups of vehicles that a rule can name: ANY, then each route, and then each trip."""

    def __init__(self, timetable: Timetable) -> None:
        routes = timetable.trips.get("route_id", [])
        trips = timetable.trips.get("trip_id", [])
        self._routes = {route: group for group, route in enumerate(dict.fromkeys(routes), 1)}
        self.first_trip = 1 + len(self._routes)
        self._trips = {trip: group for group, trip in enumerate(trips, self.first_trip)}
        self.route: Array = np.array([*range(self.first_trip), *map(self._routes.get, routes)])
        """Per group: a trip's route, and otherwise the group itself."""

    def named(self, route_id: str, trip_id: str) -> int | None:
        """Return the group at one end of a rule, or None if it has no vehicle. A trip counts before a route."""
        if trip_id:
            return self._trips.get(trip_id)
        return self._routes.get(route_id) if route_id else ANY


class PublishedChanges(NamedTuple):
    """The changes within one station, or by one rule: from each of some stops to each of some others."""

    name: str
    """The id of the station, or of the rule's first stop, for messages."""
    origins: list[int]
    destinations: list[int]
    rank: int
    seconds: int
    groups: tuple[int, int] = (ANY, ANY)
    """The groups of the vehicle that one leaves and of the vehicle that one boards."""
    starts: tuple[int, int] = (0, LATEST)
    """The earliest and the latest start of the vehicle that one leaves."""

    @property
    def pairs(self) -> int:
        """How many pairs of stops these changes join."""
        return len(self.origins) * len(self.destinations)


def published(timetable: Timetable, groups: VehicleGroups) -> Iterator[PublishedChanges]:
    """Yield the changes within each station, and then those by each rule whose routes and trips have vehicles."""
    platforms = platforms_by_station(timetable.stops, timetable.stop_count)
    for station, stops in platforms.items():
        yield PublishedChanges(station, stops, stops, IN_STATION, UNSTATED)
    number = {stop_id: stop for stop, stop_id in enumerate(timetable.stops["stop_id"][: timetable.stop_count])}

    def stops_of(stop_id: str) -> list[int]:
        return [number[stop_id]] if stop_id in number else platforms.get(stop_id, [])

    for rule in timetable.each_transfer():
        left = groups.named(rule.from_route_id, rule.from_trip_id)
        boarded = groups.named(rule.to_route_id, rule.to_trip_id)
        if left is None or boarded is None:
            continue
        stations = (rule.from_stop_id not in number) + (rule.to_stop_id not in number)
        yield PublishedChanges(
            name=rule.from_stop_id,
            origins=stops_of(rule.from_stop_id),
            destinations=stops_of(rule.to_stop_id),
            rank=3 * _specificity(rule) + stations,
            seconds=_stated_seconds(rule),
            groups=(left, boarded),
            starts=(rule.since, rule.until),
        )


def _specificity(rule: Transfer) -> int:
    """Return the place of a rule's kind in _SPECIFICITY."""
    leaving = 2 if rule.from_trip_id else int(bool(rule.from_route_id))
    boarding = 2 if rule.to_trip_id else int(bool(rule.to_route_id))
    return _SPECIFICITY.index((min(leaving, boarding), max(leaving, boarding)))


def _stated_seconds(rule: Transfer) -> int:
    if not rule.possible:
        return FORBIDDEN
    return UNSTATED if rule.seconds is None else min(rule.seconds, FORBIDDEN)
