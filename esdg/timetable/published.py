"""The changes that a feed publishes: by transfers.txt, and within stations. `changes.py` decides between them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esdg.support.arrays import Array
from esdg.timetable.footpaths import FORBIDDEN
from esdg.timetable.tables import Timetable, Transfer, platforms_by_station

ANY = 0
"""The group of all vehicles. The other groups are the routes, and then the trips."""
UNSTATED = -1
"""In place of the seconds of a rule that gives none."""
_SPECIFICITY = [(2, 2), (1, 2), (0, 2), (1, 1), (0, 1), (0, 0)]
"""What the two ends of a rule name, from the most specific on: 2 is a trip, 1 a route, and 0 neither."""
BY_PATHWAYS, IN_STATION, ON_FOOT = range(3 * len(_SPECIFICITY), 3 * len(_SPECIFICITY) + 3)
"""Ranks, of which the lowest decides. Rules come before these: by specificity, then by how many ends are stations."""


class Groups:
    """Numbers the groups of vehicles that a rule can name."""

    def __init__(self, timetable: Timetable) -> None:
        routes, trips = timetable.trips.get("route_id", []), timetable.trips.get("trip_id", [])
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


class Published(NamedTuple):
    """The changes within a station, or by one rule."""

    name: str
    origins: list[int]
    destinations: list[int]
    rank: int
    seconds: int
    groups: tuple[int, int] = (ANY, ANY)
    """Of the vehicles that one leaves and boards."""

    @property
    def pairs(self) -> int:
        return len(self.origins) * len(self.destinations)


def published(timetable: Timetable, groups: Groups) -> Iterator[Published]:
    platforms = platforms_by_station(timetable.stops, timetable.stop_count)
    yield from (Published(station, stops, stops, IN_STATION, UNSTATED) for station, stops in platforms.items())
    number = {stop_id: stop for stop, stop_id in enumerate(timetable.stops["stop_id"][: timetable.stop_count])}
    for rule in timetable.each_transfer():
        ends = rule.from_stop_id, rule.to_stop_id
        left, boarded = (
            groups.named(rule.from_route_id, rule.from_trip_id),
            groups.named(rule.to_route_id, rule.to_trip_id),
        )
        if left is not None and boarded is not None:
            one, other = ([number[end]] if end in number else platforms.get(end, []) for end in ends)
            rank = 3 * _specificity(rule) + sum(end not in number for end in ends)
            seconds = FORBIDDEN if not rule.possible else UNSTATED if rule.seconds is None else rule.seconds
            yield Published(rule.from_stop_id, one, other, rank, min(seconds, FORBIDDEN), (left, boarded))


def offers_changes(timetable: Timetable) -> bool:
    """Return whether stations or transfers.txt join any two stops."""
    possible = (each for each in published(timetable, Groups(timetable)) if each.pairs and each.seconds < FORBIDDEN)
    return any(each.pairs > 1 or each.origins != each.destinations for each in possible)


def _specificity(rule: Transfer) -> int:
    ends = (rule.from_route_id, rule.from_trip_id), (rule.to_route_id, rule.to_trip_id)
    less, more = sorted(2 if trip else 1 if route else 0 for route, trip in ends)
    return _SPECIFICITY.index((less, more))
