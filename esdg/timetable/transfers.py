"""The changes that a feed publishes: by transfers.txt, and within stations. `changes.py` decides between them.

The ways between stops along pathways.txt. Where a station has pathways, they are all the ways through it.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array
from esdg.timetable.footpaths import FORBIDDEN
from esdg.timetable.model import BOARDING_AREA, Pathway, Timetable, Transfer, platforms_by_station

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


class Pathways:
    """A node is an id of stops.txt. A stop with service is entered and left at its own, or at any boarding area's."""

    def __init__(self, timetable: Timetable) -> None:
        self._links, self._stops = timetable.each_pathway(), timetable.stops
        self._row = {stop_id: row for row, stop_id in enumerate(self._stops["stop_id"])} if self._links else {}
        nodes = sorted({node for link in self._links for node in link[:2] if node in self._row})
        rows = {node: self._row_of_platform(node) for node in nodes}
        self._stop_at = {node: row for node, row in rows.items() if row < timetable.stop_count}
        platforms = platforms_by_station(self._stops, timetable.stop_count)
        stations = dict.fromkeys(self._stops["parent"][row] for row in rows.values())
        self.stations = {station: platforms[station] for station in stations if station in platforms}
        """The stops with service of each station that has pathways."""

    def pathless_stops(self) -> list[int]:
        """Return the stops that no pathway touches, though they share a station that has some with another stop."""
        touched = set(self._stop_at.values())
        return [stop for stops in self.stations.values() if len(stops) > 1 for stop in stops if stop not in touched]

    def changes(self, walk_speed: float, least_guess: int) -> Iterator[tuple[int, int, int]]:
        """Yield each two stops that pathways join, and the seconds of the quickest way.

        A link with no time and no length is guessed to be straight. A way over one takes at least `least_guess`.
        """
        onward, nodes_of = defaultdict(list), defaultdict(list)
        for link in self._links:
            onward[link.from_stop_id].append((link.to_stop_id, *self._seconds(link, walk_speed)))
        for node, stop in self._stop_at.items():
            nodes_of[stop].append(node)
        for origin, nodes in nodes_of.items():
            quickest: dict[int, int] = {}
            for seconds, node, is_guess in _shortest_ways(onward, nodes):
                if (stop := self._stop_at.get(node, origin)) != origin:
                    taken = max(math.ceil(round(seconds, 6)), least_guess if is_guess else 0)
                    quickest[stop] = min(taken, quickest.get(stop, taken))
            yield from ((origin, stop, taken) for stop, taken in quickest.items())

    def _row_of_platform(self, node: str) -> int:
        """Return the node's own row of the stops, or for a boarding area its platform's."""
        row = self._row[node]
        is_area = self._stops["location_type"][row] == BOARDING_AREA
        return self._row.get(self._stops["parent"][row], row) if is_area else row

    def _seconds(self, link: Pathway, walk_speed: float) -> tuple[float, bool]:
        """Return how long a link takes, and whether that is a guess."""
        if link.seconds is not None:
            return link.seconds, False
        if link.metres is not None:
            return link.metres / walk_speed, False
        rows = [self._row[node] for node in link[:2] if node in self._row]
        lat, lon = ([self._stops[axis][row] for row in rows] for axis in ("lat", "lon"))
        has_positions = len(rows) == 2 and None not in lat
        return float(geography.metres(*geography.points(lat, lon))) / walk_speed if has_positions else 0, True


def _shortest_ways(
    onward: dict[str, list[tuple[str, float, bool]]], starts: list[str]
) -> Iterator[tuple[float, str, bool]]:
    """Yield the seconds to each node in reach, by Dijkstra's search: once for ways with a guess, and once without."""
    waiting, settled = [(0.0, node, False) for node in sorted(starts)], set()
    while waiting:
        seconds, node, is_guess = way = heapq.heappop(waiting)
        if (node, is_guess) not in settled:
            settled.add((node, is_guess))
            yield way
            for other, more, guessed in onward[node]:
                heapq.heappush(waiting, (seconds + more, other, is_guess or guessed))
