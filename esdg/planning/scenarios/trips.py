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
from esdg.support.times import LATEST, check_trip_end, format_time
from esdg.timetable.connections import Connections
from esdg.timetable.model import Days, Timetable
from esdg.timetable.reshaping import per_hop, retimed, starts, with_hops, with_vehicles
from esdg.timetable.through_hops import is_through_hop, move_through_hops
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, THROUGH_HOP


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
    picked = chosen[timetable.vehicles.trip] & ~is_through_hop(timetable)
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
    """Return an edit's window on each of a network's days, and in the night after them, as rows of two times.

    Windows that would overlap are joined into one.
    """
    day_starts = [0]
    if about["date"] not in (None, "all"):
        zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else None
        days = Days(datetime.date.fromisoformat(about["date"]).toordinal(), about["days"], zone)
        day_starts = list(map(days.start, range(days.count + 1)))
    windows = np.add.outer(day_starts, window)
    following_day = windows[about["days"] :]
    following_day[:, 1] = following_day[:, 1].clip(max=about.get("night_until", 0) - 1)
    windows = windows[windows[:, 0] <= windows[:, 1]]
    if (windows[1:, 0] <= windows[:-1, 1]).any():
        return np.array([[windows.min(), windows.max()]])
    return windows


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
    move_through_hops(timetable, departure, arrival)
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

    # A through hop takes over what the trip before it has lost at its end, and the trip after it at its start.
    fleet = timetable.vehicles
    before, after = fleet.joins
    is_through = is_through_hop(timetable)
    first = np.arange(len(vehicle))
    last_boarding = np.maximum.accumulate(np.where(keeps_origin, first, 0))
    starts_sooner = is_through[fleet.to_vehicle] & ~keeps_destination[before]
    first[after[starts_sooner]] = last_boarding[before[starts_sooner]]
    ends_later = is_through[fleet.from_vehicle] & ~keeps_origin[after]
    last[before[ends_later]] = last[after[ends_later]]

    stretched = Connections(hops.origin[first], hops.destination[last], hops.departure[first], hops.arrival[last])
    becomes_a_loop = (stretched.origin == stretched.destination) & (hops.origin != hops.destination)
    old = fleet.restrictions(len(vehicle))
    restriction = (old[first] & NO_BOARDING) | (old[last] & NO_ALIGHTING) | (old & THROUGH_HOP)
    lengthened = replace(timetable, connections=stretched, vehicles=fleet._replace(restriction=restriction))
    return with_hops(lengthened, keeps_origin & ends_on_own_vehicle & ~becomes_a_loop)


def without_vehicles(timetable: Timetable, picked: Array, windows: Array | None) -> Timetable:
    """Return the timetable without the picked vehicles.

    The other vehicles of the same trips and lines get less slack, so that no draw delays them into the `windows`.
    """
    headways = timetable.headways
    if windows is not None and len(headways.seconds):
        trip = timetable.vehicles.trip
        start = starts(timetable)
        window_starts = np.append(windows[:, 0], 2 * LATEST)
        until_window = window_starts[windows[:, 0].searchsorted(start, "right")] - start
        is_affected = np.isin(trip, trip[picked]) | np.isin(headways.line, headways.line[picked])
        is_affected &= ~is_through_hop(timetable)
        slack = np.where(is_affected, np.minimum(headways.slack, until_window), headways.slack)
        timetable = replace(timetable, headways=headways._replace(slack=slack.astype(np.int32)))
    return with_vehicles(timetable, ~picked)
