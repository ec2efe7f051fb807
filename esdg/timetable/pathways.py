"""The changes along pathways.txt. Where a station has pathways, they are all the ways between its platforms.

A stop with a stop_access of 1 lies on the street, and needs no pathway. From there one walks to an entrance.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations

from esdg.support import geography
from esdg.timetable.model import BOARDING_AREA, ENTRANCE, Pathway, Timetable, platforms_by_station

_Graph = dict[str, list[tuple[str, float, bool]]]
"""The links from each node: the node at the other end, the seconds, and whether those are a guess."""


class Pathways:
    """The graph of pathways.txt.

    A node is an id of stops.txt. A stop with service is entered and left at its own node, or at any of its boarding
    areas.
    """

    def __init__(self, timetable: Timetable) -> None:
        self._links = timetable.each_pathway()
        self._stops = stops = timetable.stops
        self._row = {stop_id: row for row, stop_id in enumerate(stops["stop_id"])} if self._links else {}
        nodes = sorted({node for link in self._links for node in link[:2] if node in self._row})
        rows = {node: self._row_of_platform(node) for node in nodes}
        self._stop_at = {node: row for node, row in rows.items() if row < timetable.stop_count}
        self._on_street = {row for row, is_on_street in enumerate(stops.get("on_street", [])) if is_on_street}
        platforms = platforms_by_station(stops, timetable.stop_count)
        stations = dict.fromkeys(stops["parent"][row] for row in rows.values())
        self._stations = {station: platforms[station] for station in stations if station in platforms}
        """The stops with service of each station that has pathways."""
        self._entrances = defaultdict(list)
        """The entrances that lie on pathways, by station."""
        for node, row in rows.items():
            if stops["location_type"][row] == ENTRANCE:
                self._entrances[stops["parent"][row]].append(node)

    def dependent_pairs(self) -> Iterator[tuple[int, int]]:
        """Yield each two stops of a station between which there is no way but along its pathways.

        One needs none between two stops on the street, nor to reach the street from a station without an entrance.
        """
        for station, stops in self._stations.items():
            for pair in permutations(stops, 2):
                on_street = len(self._on_street.intersection(pair))
                if on_street == 0 or (on_street == 1 and station in self._entrances):
                    yield pair

    def pathless_stops(self) -> list[int]:
        """Return the stops that no pathway touches, though they need one to reach another stop of their station."""
        dependent = {stop for stop, _ in self.dependent_pairs()}
        return sorted(dependent - self._on_street - set(self._stop_at.values()))

    def changes(self, walk_speed: float, least_guess: int) -> Iterator[tuple[int, int, int]]:
        """Yield each two stops that pathways join, and the seconds of the quickest way.

        A link with no time and no length is guessed to be straight. A way over such a link takes at least
        `least_guess` seconds.
        """
        onward: _Graph = defaultdict(list)
        backward: _Graph = defaultdict(list)
        for link in self._links:
            seconds, is_guess = self._seconds(link, walk_speed)
            onward[link.from_stop_id].append((link.to_stop_id, seconds, is_guess))
            backward[link.to_stop_id].append((link.from_stop_id, seconds, is_guess))
        from_street = self._by_entrances(onward, walk_speed, least_guess)
        to_street = self._by_entrances(backward, walk_speed, least_guess)
        by_entrances = from_street | {(inside, outside): taken for (outside, inside), taken in to_street.items()}

        nodes_of = defaultdict(list)
        for node, stop in self._stop_at.items():
            nodes_of[stop].append(node)
        for origin, nodes in nodes_of.items():
            quickest: dict[int, int] = {}
            for seconds, node, is_guess in _shortest_ways(onward, nodes):
                stop = self._stop_at.get(node, origin)
                if stop != origin:
                    taken = _whole_seconds(seconds, least_guess if is_guess else 0)
                    quickest[stop] = min(taken, quickest.get(stop, taken))
            for stop, taken in quickest.items():
                by_entrances.pop((origin, stop), None)  # the feed's own way counts before a straight line
                yield origin, stop, taken
        for (origin, stop), taken in by_entrances.items():
            yield origin, stop, taken

    def _by_entrances(self, graph: _Graph, walk_speed: float, least_guess: int) -> dict[tuple[int, int], int]:
        """Return the seconds from each stop on the street to each inside its station, by way of the best entrance."""
        quickest: dict[tuple[int, int], int] = {}
        for station, stops in self._stations.items():
            on_street = self._on_street.intersection(stops)
            if not on_street:
                continue
            inside = set(stops) - on_street
            for entrance in self._entrances.get(station, []):
                ways = [way for way in _shortest_ways(graph, [entrance]) if self._stop_at.get(way[1]) in inside]
                for outside in on_street:
                    metres = self._metres(self._stops["stop_id"][outside], entrance)
                    for seconds, node, is_guess in ways:
                        least = least_guess if is_guess or metres is None else 0
                        taken = _whole_seconds((metres or 0) / walk_speed + seconds, least)
                        pair = outside, self._stop_at[node]
                        quickest[pair] = min(taken, quickest.get(pair, taken))
        return quickest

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
        return (self._metres(link.from_stop_id, link.to_stop_id) or 0) / walk_speed, True

    def _metres(self, one: str, other: str) -> float | None:
        """Return the length of the straight line between two nodes, or None unless both have a position."""
        rows = [self._row[node] for node in (one, other) if node in self._row]
        lat = [self._stops["lat"][row] for row in rows]
        lon = [self._stops["lon"][row] for row in rows]
        if len(rows) < 2 or None in lat:
            return None
        start, end = geography.points(lat, lon)
        return float(geography.metres(start, end))


def _whole_seconds(seconds: float, least: int) -> int:
    """Return a sum of seconds rounded up, or `least` if that is more."""
    return max(math.ceil(round(seconds, 6)), least)


def _shortest_ways(onward: _Graph, starts: list[str]) -> Iterator[tuple[float, str, bool]]:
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
