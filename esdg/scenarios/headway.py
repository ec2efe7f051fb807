"""Running vehicles at a headway: in the place of a route's own, or on a new line."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esdg.feeds.limits import Limits
from esdg.scenarios.directions import Branch, directions
from esdg.scenarios.windows import window_of
from esdg.support.arrays import Array
from esdg.support.times import DAY, check_trip_end
from esdg.timetable.headways import Headways, line_number
from esdg.timetable.reshaping import copies, starts, stops_served
from esdg.timetable.tables import Timetable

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
