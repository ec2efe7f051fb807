"""Which of a route's vehicles go the same way, judged by their stops alone, as many feeds have no direction_id."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array
from esdg.timetable.tables import Timetable

Stations = tuple[str, ...]
"""The stations at which a vehicle calls, in order. A stop without one is its own."""


@dataclass
class Branch:
    stations: Stations
    ends: Array
    """Where it starts and where it ends, as points in metres."""
    regular: list[int]
    """The vehicles that call at just these stations."""
    vehicles: list[int]
    """Those, and the ones that leave some out."""

    def agreement(self, other: "Branch") -> int:
        """Return by how many the pairs of stations that both pass in one order outnumber those in the other.

        The two ways of a route may share one-way streets. So this is 0 if they share less than a third of the shorter's
        stations, or if each starts about where the other ends.
        """
        place = {station: at for at, station in reversed(list(enumerate(self.stations)))}
        shared = [place[station] for station in dict.fromkeys(other.stations) if station in place]
        alike, swapped = (geography.metres(self.ends, ends).sum() for ends in (other.ends, other.ends[::-1]))
        if 3 * len(shared) < min(len(self.stations), len(other.stations)) or 2 * swapped < alike:
            return 0
        return sum(1 if before < after else -1 for before, after in combinations(shared, 2))


def directions(timetable: Timetable, vehicles: Array) -> list[list[Branch]]:
    """Group some vehicles of one route by direction, and those by branch. The branch with most hops comes first."""
    edges, first, stops = timetable.connections, timetable.vehicles.first, timetable.stops
    by_stops = defaultdict(list)
    for vehicle in vehicles.tolist():
        hops = slice(first[vehicle], first[vehicle + 1])
        by_stops[edges.origin[hops.start].item(), *edges.destination[hops].tolist()].append(vehicle)
    by_stations: dict[Stations, list[int]] = defaultdict(list)
    for calls, alike in by_stops.items():
        by_stations[tuple(stops["parent"][stop] or stops["stop_id"][stop] for stop in calls)] += alike

    found: list[list[Branch]] = []
    for stations, alike in sorted(by_stations.items(), key=lambda each: -(len(each[0]) - 1) * len(each[1])):
        ends = edges.origin[first[alike[0]]], edges.destination[first[alike[0] + 1] - 1]
        points = geography.points(*([stops[axis][stop] for stop in ends] for axis in ("lat", "lon")))
        new = Branch(stations, points, alike, list(alike))
        fits = [max(map(new.agreement, direction)) for direction in found]
        if max(fits, default=0) <= 0:
            found.append([new])
            continue
        direction = found[int(np.argmax(fits))]
        if wider := next((branch for branch in direction if set(stations) <= set(branch.stations)), None):
            wider.vehicles += alike
        else:
            direction.append(new)
    return found
