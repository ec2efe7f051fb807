"""The changes that a feed publishes: by the rules of transfers.txt, within its stations, and along pathways.txt.

Each change gets a rank here, by which `changes.py` decides among those between the same two stops.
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


class Pathways:
    """The graph of pathways.txt. Where a station has pathways, they are all the ways through it.

    A node is an id of stops.txt. A stop with service is entered and left at its own node, or at any of its boarding
    areas.
    """

    def __init__(self, timetable: Timetable) -> None:
        self._links = timetable.each_pathway()
        self._stops = timetable.stops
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

        A link with no time and no length is guessed to be straight. A way over such a link takes at least
        `least_guess` seconds.
        """
        onward = defaultdict(list)
        for link in self._links:
            onward[link.from_stop_id].append((link.to_stop_id, *self._seconds(link, walk_speed)))
        nodes_of = defaultdict(list)
        for node, stop in self._stop_at.items():
            nodes_of[stop].append(node)
        for origin, nodes in nodes_of.items():
            quickest: dict[int, int] = {}
            for seconds, node, is_guess in _shortest_ways(onward, nodes):
                stop = self._stop_at.get(node, origin)
                if stop != origin:
                    taken = max(math.ceil(round(seconds, 6)), least_guess if is_guess else 0)
                    quickest[stop] = min(taken, quickest.get(stop, taken))
            for stop, taken in quickest.items():
                yield origin, stop, taken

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
        lat = [self._stops["lat"][row] for row in rows]
        lon = [self._stops["lon"][row] for row in rows]
        if len(rows) < 2 or None in lat:
            return 0, True
        start, end = geography.points(lat, lon)
        return float(geography.metres(start, end)) / walk_speed, True


def _shortest_ways(
    onward: dict[str, list[tuple[str, float, bool]]], starts: list[str]
) -> Iterator[tuple[float, str, bool]]:
    """Yield the seconds to each node in reach, the node, and whether the way has a guessed link, by Dijkstra's search.

    A node may come twice: for its quickest way with a guess, and for its quickest without.
    """
    waiting = [(0.0, node, False) for node in sorted(starts)]
    settled = set()
    while waiting:
        seconds, node, is_guess = heapq.heappop(waiting)
        if (node, is_guess) not in settled:
            settled.add((node, is_guess))
            yield seconds, node, is_guess
            for other, more, guessed in onward[node]:
                heapq.heappush(waiting, (seconds + more, other, is_guess or guessed))
