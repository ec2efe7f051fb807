"""Picking vehicles, and the edits that change each picked one by itself: its speed, its stops, or that it runs.

An edit's times are those of a day, and hold on each of a network's days.
"""

import datetime
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.feeds.notes import Notes
from esdg.feeds.selection import of_modes, routes_meant
from esdg.planning.scenarios.scenario import TripEdit, Window
from esdg.support.arrays import Array, owners
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST, check_trip_end, format_time
from esdg.timetable.model import Days, Timetable
from esdg.timetable.reshaping import per_hop, retimed, starts, with_hops, with_vehicles
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


def daily(window: Window, about: dict[str, Any]) -> Array:
    """Return rows of the window's first and last time on each day. Those that would overlap are one."""
    later = [0]
    if about["days"] > 1:
        zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else None
        days = Days(datetime.date.fromisoformat(about["date"]).toordinal(), about["days"], zone)
        later = list(map(days.start, range(days.count)))
    if window[1] - window[0] >= np.diff(later).min(initial=DAY):
        return np.array([[window[0], later[-1] + window[1]]])
    return np.add.outer(later, window)


def window_of(times: Array, windows: Array) -> Array:
    """Return for each time the row of the window that holds it, or -1."""
    row = windows[:, 0].searchsorted(times, "right") - 1
    return np.where(times <= windows[row, 1], row, -1)


def picked_by(edit: TripEdit, timetable: Timetable, notes: Notes) -> Array:
    """Return a mask of the vehicles that an edit picks, of which there must be some."""
    trips, chosen = timetable.trips, np.ones(len(timetable.trips["trip_id"]), bool)
    if edit.modes:
        if "route_type" not in trips:
            raise EsdgError("this network does not know its routes' modes. Give routes, or build it from the feed.")
        chosen &= of_modes(trips, edit.modes, notes)
    if edit.routes:
        routes = {route for text in edit.routes for route in routes_meant(timetable, text)}
        chosen &= np.array([route in routes for route in trips["route_id"]])
    picked, named = chosen[timetable.vehicles.trip], ", ".join(map(quoted, edit.routes or edit.modes or []))
    if not picked.any():
        cause = "is of those modes" if edit.routes and edit.modes else "is left after the edits before"
        raise EsdgError(f"it picks nothing, as no trip of {named} {cause}")
    if edit.between:
        start = starts(timetable)
        hours = " to ".join(map(format_time, (start[picked].min(), start[picked].max())))
        if not (picked := picked & (window_of(start, daily(edit.between, timetable.about)) >= 0)).any():
            window = " and ".join(map(format_time, edit.between))
            raise EsdgError(
                f"it picks nothing, as no trip of {named} starts between {window}. They start from {hours}."
            )
    return picked


def with_speed(timetable: Timetable, picked: Array, factor: float) -> Timetable:
    """Divide the time from each picked vehicle's first departure by `factor`, to the nearest second."""
    rows = np.flatnonzero(per_hop(timetable, picked))
    start, times = per_hop(timetable, starts(timetable))[rows], [each.copy() for each in timetable.connections[2:]]
    for column in times:
        scaled = start + np.floor((column[rows] - start) / factor + 0.5)
        check_trip_end(scaled.max(), f"at a speed of {factor:g}, a trip")
        column[rows] = scaled
    return retimed(timetable, *times)


def skipping(timetable: Timetable, picked: Array, stops: list[int]) -> Timetable:
    """Let the picked vehicles pass some stops, and keep their times at the others."""
    edges, vehicle, is_picked = timetable.connections, owners(timetable.vehicles.first), per_hop(timetable, picked)
    leaves, arrives = (~(is_picked & np.isin(end, stops)) for end in edges[:2])
    # A hop from a stop that is kept now ends where the first hop to such a stop did, if that is of the same vehicle.
    last = np.minimum.accumulate(np.where(arrives, np.arange(len(vehicle)), len(vehicle) - 1)[::-1])[::-1]
    kept = leaves & arrives[last] & (vehicle[last] == vehicle) & (arrives | (edges.destination[last] != edges.origin))
    restriction = timetable.vehicles.restrictions(len(vehicle))
    joined = replace(
        timetable,
        connections=edges._replace(destination=edges.destination[last], arrival=edges.arrival[last]),
        vehicles=timetable.vehicles._replace(restriction=restriction & NO_BOARDING | restriction[last] & NO_ALIGHTING),
    )
    return with_hops(joined, kept)


def without(timetable: Timetable, picked: Array, windows: Array | None) -> Timetable:
    """Take out the picked vehicles. No draw then delays another of their trips into one of the `windows`."""
    headways, trip, start = timetable.headways, timetable.vehicles.trip, starts(timetable)
    if windows is not None and len(headways.seconds):
        until_next = np.append(windows[:, 0], 2 * LATEST)[windows[:, 0].searchsorted(start, "right")] - start
        slack = np.where(np.isin(trip, trip[picked]), np.minimum(headways.slack, until_next), headways.slack)
        timetable = replace(timetable, headways=headways._replace(slack=slack.astype(np.int32)))
    return with_vehicles(timetable, ~picked)
