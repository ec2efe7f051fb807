"""Running vehicles at a headway: in the place of a route's own, or on a new line.

Which of a route's vehicles go the same way, judged by their stops alone, as many feeds have no direction_id.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from esdg.feeds.limits import Limits
from esdg.planning.scenarios.trips import window_of
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.times import DAY, check_trip_end
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import copies, starts, stops_served
from esdg.timetable.vehicles import Headways, line_number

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


_NIGHT = 3 * 3600
"""For an edit without a window, a day's service runs from this time to the same on the next."""


class Service(NamedTuple):
    """New vehicles that share a phase."""

    models: Array
    """The vehicle that each is a copy of."""
    starts: Array


def departures(window: Array, headway: int) -> Array:
    """Return the window's first time, and every headway after it up to and including its last."""
    Limits().check_connections((window[1] - window[0]) / headway, "the headway")
    return np.arange(window[0], window[1] + 1, headway)


def timetable_of(services: list[Service], timetable: Timetable, headway: int, exact: bool) -> Timetable:
    """Return a timetable with only the new vehicles, whose models are in `timetable`."""
    fleet, trips, edges = timetable.vehicles, timetable.trips, timetable.connections
    models, start = map(np.concatenate, zip(*services, strict=True))
    Limits().check_connections(len(edges.origin) + np.diff(fleet.first)[models].sum(), "the headway")
    check_trip_end((start + edges.arrival[fleet.first[models + 1] - 1] - starts(timetable)[models]).max())
    lines = [line_number(trips["trip_id"][fleet.trip[each.models[0]]]) for each in services]
    line = np.repeat(lines, [len(each.models) for each in services])
    seconds = np.full(len(start), 0 if exact else headway)
    return replace(copies(timetable, models, start), headways=Headways.of(seconds, seconds, line))


def replacements(timetable: Timetable, picked: Array, windows: Array | None, headway: int) -> list[Service]:
    """Return the services that take the place of the picked vehicles: one for each route, direction and day."""
    start, arrival = starts(timetable), timetable.connections.arrival[timetable.vehicles.first[1:] - 1]
    day, services = (start - _NIGHT) // DAY if windows is None else window_of(start, windows), []
    for vehicles in _by_route_and_day(timetable, np.flatnonzero(picked), day):
        for branches in directions(timetable, vehicles):
            own = [vehicle for branch in branches for vehicle in branch.vehicles]
            hours = np.array([start[own].min(), start[own].max()]) if windows is None else windows[day[own[0]]]
            times = departures(hours, headway)
            models = np.array([_typical(branch.regular, start, arrival) for branch in branches])
            services.append(Service(models[_in_turns(branches, len(times))], times))
    return services


def stations_served(timetable: Timetable, vehicles: Array) -> set[str]:
    """Return the ids of the stations at which a mask of vehicles call. A stop without one is its own."""
    stops = timetable.stops
    return {stops["parent"][stop] or stops["stop_id"][stop] for stop in stops_served(timetable, vehicles)}


def _by_route_and_day(timetable: Timetable, vehicles: Array, day: Array) -> Iterator[Array]:
    route = np.unique(timetable.trips["route_id"], return_inverse=True)[1][timetable.vehicles.trip[vehicles]]
    group = np.unique(np.column_stack([route, day[vehicles]]), axis=0, return_inverse=True)[1].ravel()
    return (vehicles[group == each] for each in range(group.max() + 1))


def _typical(vehicles: list[int], start: Array, arrival: Array) -> int:
    """Return the vehicle that takes the median time. Of two in the middle, it is the quicker."""
    by_duration = sorted(vehicles, key=lambda vehicle: (arrival[vehicle] - start[vehicle], start[vehicle]))
    return by_duration[(len(vehicles) - 1) // 2]


def _in_turns(branches: list[Branch], count: int) -> Array:
    """Return the branch of each of so many departures, evenly mixed, so that each keeps its share of the trips."""
    due = (np.arange(count) + 0.5) / np.array([[len(branch.vehicles)] for branch in branches])
    return np.argsort(due, axis=None, kind="stable")[:count] // count
