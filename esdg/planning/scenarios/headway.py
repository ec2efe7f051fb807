"""Running vehicles at a headway, in the place of a route's own vehicles or on a new line.

Each direction of a route gets the headway, and its branches share that direction's departures. Directions are
inferred from the vehicles' stops alone, as many feeds have no direction_id.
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
from esdg.support.tabular import Table
from esdg.support.times import DAY, check_trip_end
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import copies, starts, stops_served
from esdg.timetable.vehicles import Headways, line_number

_DAY_STARTS = 3 * 3600
"""For an edit without a window, a day's service runs from this time to the same time on the next day."""
_NIGHT_PAUSE = 2 * 3600
"""An edit without a window adds no trips to a pause over midnight that is longer than this."""

_Stations = tuple[str, ...]
"""The stations at which a vehicle calls, in order. A stop that belongs to no station counts as one."""


class Service(NamedTuple):
    """New vehicles that run at one headway, and so are all shifted alike by a draw."""

    models: Array
    """For each new vehicle, the old vehicle that it is a copy of."""
    starts: Array
    """For each new vehicle, its first departure."""


@dataclass
class _Branch:
    """The vehicles of one route and direction that take the same way."""

    stations: _Stations
    ends: Array
    """The branch's first and last stop, as points in metres."""
    regular: list[int]
    """The vehicles that call at exactly these stations."""
    vehicles: list[int]
    """All the branch's vehicles, including those that leave out some of its stations."""

    def agreement(self, other: "_Branch") -> int:
        """Return a score that is positive if two branches go the same way, and negative if they go opposite ways.

        Each pair of shared stations adds one if both branches pass it in the same order, and else takes one away.
        The two ways of a route may share one-way streets. So the score is 0 if the branches share less than a third
        of the shorter one's stations, or if each starts about where the other ends.
        """
        first_call = {station: at for at, station in reversed(list(enumerate(self.stations)))}
        shared = [first_call[station] for station in dict.fromkeys(other.stations) if station in first_call]
        ends_apart = geography.metres(self.ends, other.ends).sum()
        swapped_ends_apart = geography.metres(self.ends, other.ends[::-1]).sum()
        if 3 * len(shared) < min(len(self.stations), len(other.stations)) or 2 * swapped_ends_apart < ends_apart:
            return 0
        return sum(1 if before < after else -1 for before, after in combinations(shared, 2))


def replacements(timetable: Timetable, picked: Array, windows: Array | None, headway: int) -> list[Service]:
    """Return the services that take the place of the picked vehicles: one for each route, direction and day."""
    start = starts(timetable)
    arrival = timetable.connections.arrival[timetable.vehicles.first[1:] - 1]
    day = (start - _DAY_STARTS) // DAY if windows is None else window_of(start, windows)
    services = []
    for vehicles in _by_route_and_day(timetable, np.flatnonzero(picked), day):
        for branches in _directions(timetable, vehicles):
            old = [vehicle for branch in branches for vehicle in branch.vehicles]
            hours = _hours_of_service(np.sort(start[old])) if windows is None else windows[day[old[:1]]]
            times = np.concatenate([departures(window, headway) for window in hours])
            model_of_branch = np.array([_median_vehicle(branch.regular, start, arrival) for branch in branches])
            services.append(Service(model_of_branch[_mixed_branches(branches, len(times))], times))
    return services


def _hours_of_service(start: Array) -> Array:
    """Return the first and last of some rising times as a window, or as two if they pause for long over midnight."""
    pauses = np.flatnonzero((np.diff(start) > _NIGHT_PAUSE) & (np.diff(start // DAY) > 0))
    return np.column_stack([start[np.append(0, pauses + 1)], start[np.append(pauses, -1)]])


def departures(window: Array, headway: int) -> Array:
    """Return a window's first time, and a time every headway after it, up to and including the window's last."""
    first, last = window
    Limits().check_connections((last - first) / headway, "the headway")
    return np.arange(first, last + 1, headway)


def timetable_of(services: list[Service], timetable: Timetable, headway: int, exact: bool) -> Timetable:
    """Return a timetable with only the services' new vehicles, whose models are in `timetable`."""
    vehicles = timetable.vehicles
    connections = timetable.connections
    models = np.concatenate([service.models for service in services])
    start = np.concatenate([service.starts for service in services])
    new_hops = np.diff(vehicles.first)[models].sum()
    Limits().check_connections(len(connections.origin) + new_hops, "the headway")
    duration = connections.arrival[vehicles.first[models + 1] - 1] - starts(timetable)[models]
    check_trip_end((start + duration).max())
    lines = [_line_of(timetable, service.models[0]) for service in services]
    line = np.repeat(lines, [len(service.models) for service in services])
    seconds = np.full(len(start), 0 if exact else headway)
    return replace(copies(timetable, models, start), headways=Headways.of(seconds, seconds, line))


def _line_of(timetable: Timetable, model: int) -> int:
    """Return the line number for the copies of a vehicle: its own if it has a headway, and else that of its trip."""
    headways = timetable.headways
    if len(headways.seconds) and headways.seconds[model]:
        return int(headways.line[model])
    return line_number(timetable.trips["trip_id"][timetable.vehicles.trip[model]])


def stations_served(timetable: Timetable, picked: Array) -> set[str]:
    """Return the ids of the stations at which the picked vehicles call."""
    return {_station(timetable, stop) for stop in stops_served(timetable, picked)}


def _station(timetable: Timetable, stop: int) -> str:
    """Return the id of a stop's station, or the stop's own id if it belongs to none."""
    return str(timetable.stops["parent"][stop] or timetable.stops["stop_id"][stop])


def _by_route_and_day(timetable: Timetable, vehicles: Array, day: Array) -> Iterator[Array]:
    """Yield the vehicles of each route on each day."""
    _, route_of_trip = np.unique(timetable.trips["route_id"], return_inverse=True)
    route = route_of_trip[timetable.vehicles.trip[vehicles]]
    groups, group_of = np.unique(np.column_stack([route, day[vehicles]]), axis=0, return_inverse=True)
    for group in range(len(groups)):
        yield vehicles[group_of.ravel() == group]


def _directions(timetable: Timetable, vehicles: Array) -> list[list[_Branch]]:
    """Group some vehicles of one route by direction, and each direction by branch, the one with most hops first."""
    directions: list[list[_Branch]] = []
    for new in _stop_patterns(timetable, vehicles):
        scores = [max(map(new.agreement, direction)) for direction in directions]
        if max(scores, default=0) <= 0:
            directions.append([new])
            continue
        direction = directions[int(np.argmax(scores))]
        covering = [branch for branch in direction if set(new.stations) <= set(branch.stations)]
        if covering:
            covering[0].vehicles += new.regular
        else:
            direction.append(new)
    return directions


def _stop_patterns(timetable: Timetable, vehicles: Array) -> list[_Branch]:
    """Return a branch for each sequence of stations that some of the vehicles call at, the one with most hops first."""
    connections = timetable.connections
    first = timetable.vehicles.first
    by_stops = defaultdict(list)
    for vehicle in vehicles.tolist():
        hops = slice(first[vehicle], first[vehicle + 1])
        calls = (connections.origin[hops.start].item(), *connections.destination[hops].tolist())
        by_stops[calls].append(vehicle)
    branches: dict[_Stations, _Branch] = {}
    for calls, alike in by_stops.items():
        stations = tuple(_station(timetable, stop) for stop in calls)
        if stations not in branches:
            branches[stations] = _Branch(stations, stop_points(timetable.stops, [calls[0], calls[-1]]), [], [])
        branches[stations].regular += alike
        branches[stations].vehicles += alike
    return sorted(branches.values(), key=lambda branch: -(len(branch.stations) - 1) * len(branch.regular))


def stop_points(stops: Table, rows: list[int]) -> Array:
    """Return where some stops are, as points in metres."""
    return geography.points([stops["lat"][row] for row in rows], [stops["lon"][row] for row in rows])


def _median_vehicle(vehicles: list[int], start: Array, arrival: Array) -> int:
    """Return the vehicle with the median running time. Of two in the middle, the quicker is taken."""
    by_duration = sorted(vehicles, key=lambda vehicle: (arrival[vehicle] - start[vehicle], start[vehicle]))
    return by_duration[(len(vehicles) - 1) // 2]


def _mixed_branches(branches: list[_Branch], count: int) -> Array:
    """Return the branch of each of `count` departures, evenly mixed, so that each branch keeps its share of trips."""
    trips = np.array([[len(branch.vehicles)] for branch in branches])
    due = (np.arange(count) + 0.5) / trips  # for each branch, when its first, second and later departures are due
    return np.argsort(due, axis=None, kind="stable")[:count] // count
