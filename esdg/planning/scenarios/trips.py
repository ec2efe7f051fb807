"""Picking vehicles for an edit, and the edits that change each one by itself: speeding up, skipping stops, removing."""

import datetime
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.feeds.notes import Notes
from esdg.feeds.selection import matching_routes, trips_of_modes
from esdg.planning.scenarios.scenario import TripEdit, Window
from esdg.support.arrays import Array, owners
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST, check_trip_end, format_time
from esdg.timetable.model import Days, Timetable
from esdg.timetable.reshaping import per_hop, retimed, starts, with_hops, with_vehicles
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


def picked_by(edit: TripEdit, timetable: Timetable, notes: Notes) -> Array:
    """Return a mask of the vehicles that an edit picks. It is an error if there are none."""
    trips = timetable.trips
    chosen = np.ones(len(trips["trip_id"]), bool)
    if edit.modes:
        if "route_type" not in trips:
            raise EsdgError("this network does not know its routes' modes. Give routes, or build it from the feed.")
        chosen &= trips_of_modes(trips, edit.modes, notes)
    if edit.routes:
        routes = {route for text in edit.routes for route in matching_routes(timetable, text)}
        chosen &= np.array([route in routes for route in trips["route_id"]])
    picked = chosen[timetable.vehicles.trip]
    named = ", ".join(map(quoted, edit.routes or edit.modes or []))
    if not picked.any():
        cause = "is of those modes" if edit.routes and edit.modes else "is left after the edits before"
        raise EsdgError(f"it picks nothing, as no trip of {named} {cause}")
    if not edit.between:
        return picked
    start = starts(timetable)
    in_window = window_of(start, daily_windows(edit.between, timetable.about)) >= 0
    if not (picked & in_window).any():
        window = " and ".join(map(format_time, edit.between))
        hours = f"{format_time(start[picked].min())} to {format_time(start[picked].max())}"
        raise EsdgError(f"it picks nothing, as no trip of {named} starts between {window}. They start from {hours}.")
    return picked & in_window


def daily_windows(window: Window, about: dict[str, Any]) -> Array:
    """Return an edit's window on each of a network's days, as rows of a first and a last time.

    Windows that would overlap are joined into one.
    """
    day_starts = [0]
    if about["days"] > 1:
        zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else None
        days = Days(datetime.date.fromisoformat(about["date"]).toordinal(), about["days"], zone)
        day_starts = list(map(days.start, range(days.count)))
    first, last = window
    shortest_day = np.diff(day_starts).min(initial=DAY)
    if last - first >= shortest_day:
        return np.array([[first, day_starts[-1] + last]])
    return np.add.outer(day_starts, window)


def window_of(times: Array, windows: Array) -> Array:
    """Return for each time the row of the window that holds it, or -1."""
    row = windows[:, 0].searchsorted(times, "right") - 1
    return np.where(times <= windows[row, 1], row, -1)


def with_speed(timetable: Timetable, picked: Array, factor: float) -> Timetable:
    """Return the timetable with the picked vehicles `factor` times as quick. Each keeps its first departure."""
    hops = np.flatnonzero(per_hop(timetable, picked))
    start = per_hop(timetable, starts(timetable))[hops]
    departure = timetable.connections.departure.copy()
    arrival = timetable.connections.arrival.copy()
    for times in (departure, arrival):
        scaled = start + np.floor((times[hops] - start) / factor + 0.5)
        check_trip_end(scaled.max(), f"at a speed of {factor:g}, a trip")
        times[hops] = scaled
    return retimed(timetable, departure, arrival)


def with_skipped_stops(timetable: Timetable, picked: Array, stops: list[int]) -> Timetable:
    """Return the timetable with the picked vehicles passing some stops. They keep their times at the others."""
    hops = timetable.connections
    vehicle = owners(timetable.vehicles.first)
    is_picked = per_hop(timetable, picked)
    keeps_origin = ~(is_picked & np.isin(hops.origin, stops))
    keeps_destination = ~(is_picked & np.isin(hops.destination, stops))
    # Each hop now ends where the next hop to a stop that is kept ends, which may be that hop itself.
    candidates = np.where(keeps_destination, np.arange(len(vehicle)), len(vehicle) - 1)
    last = np.minimum.accumulate(candidates[::-1])[::-1]
    ends_on_own_vehicle = keeps_destination[last] & (vehicle[last] == vehicle)
    becomes_a_loop = ~keeps_destination & (hops.destination[last] == hops.origin)
    restriction = timetable.vehicles.restrictions(len(vehicle))
    restriction = (restriction & NO_BOARDING) | (restriction[last] & NO_ALIGHTING)
    lengthened = replace(
        timetable,
        connections=hops._replace(destination=hops.destination[last], arrival=hops.arrival[last]),
        vehicles=timetable.vehicles._replace(restriction=restriction),
    )
    return with_hops(lengthened, keeps_origin & ends_on_own_vehicle & ~becomes_a_loop)


def without_vehicles(timetable: Timetable, picked: Array, windows: Array | None) -> Timetable:
    """Return the timetable without the picked vehicles.

    The other vehicles of the same trips get less slack, so that no draw delays them into one of the `windows`.
    """
    headways = timetable.headways
    if windows is not None and len(headways.seconds):
        trip = timetable.vehicles.trip
        start = starts(timetable)
        window_starts = np.append(windows[:, 0], 2 * LATEST)
        until_window = window_starts[windows[:, 0].searchsorted(start, "right")] - start
        slack = np.where(np.isin(trip, trip[picked]), np.minimum(headways.slack, until_window), headways.slack)
        timetable = replace(timetable, headways=headways._replace(slack=slack.astype(np.int32)))
    return with_vehicles(timetable, ~picked)
