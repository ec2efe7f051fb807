"""Picking vehicles for an edit, and the edits that change each one by itself: speeding it up, and removing it."""

from dataclasses import replace

import numpy as np

from esdg.feeds.notes import Notes
from esdg.feeds.selection import matching_routes, trips_of_modes
from esdg.planning.scenarios.scenario import TripEdit
from esdg.planning.windows import window_of
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import LATEST, check_trip_end, format_time
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import ends, per_hop, retimed, starts, vehicles_of, with_vehicles
from esdg.timetable.through_hops import is_through_hop, move_through_hops

_LEAST_FACTOR = 0.3
_GREATEST_FACTOR = 5
"""A `speed` below the least factor, or of the greatest or more, is taken for a percentage or for km/h."""


def candidates(edit: TripEdit, timetable: Timetable, notes: Notes) -> Array:
    """Return a mask of the vehicles of an edit's routes and modes. It is an error if there are none."""
    trips = timetable.trips
    vehicles = ~is_through_hop(timetable)
    if edit.modes:
        if "route_type" not in trips:
            raise EsdgError("this network does not know its routes' modes. Give routes, or build it from the feed.")
        vehicles &= trips_of_modes(trips, edit.modes, notes)[timetable.vehicles.trip]
    if edit.routes:
        routes = {route for text in edit.routes for route in matching_routes(timetable, text)}
        vehicles &= vehicles_of(timetable, routes)
    if not vehicles.any():
        cause = "is of those modes" if edit.routes and edit.modes else "is left after the edits before"
        raise EsdgError(f"it picks nothing, as no trip of {_named(edit)} {cause}")
    return np.asarray(vehicles)


def in_windows(edit: TripEdit, timetable: Timetable, vehicles: Array, windows: Array | None) -> Array:
    """Return a mask of those `vehicles` that start within an edit's `windows`, if any. It is an error if none does."""
    if windows is None:
        return vehicles
    assert edit.between
    start = starts(timetable)
    picked = vehicles & (window_of(start, windows) >= 0)
    if not picked.any():
        window = " and ".join(map(format_time, edit.between))
        hours = f"{format_time(start[vehicles].min())} to {format_time(start[vehicles].max())}"
        raise EsdgError(
            f"it picks nothing, as no trip of {_named(edit)} starts between {window}. They start from {hours}."
        )
    return np.asarray(picked)


def _named(edit: TripEdit) -> str:
    return ", ".join(map(quoted, edit.routes or edit.modes or []))


def with_speed(timetable: Timetable, picked: Array, factor: float) -> Timetable:
    """Return the timetable with the picked vehicles `factor` times as quick. Each keeps its first departure."""
    hops = np.flatnonzero(per_hop(timetable, picked))
    if not _LEAST_FACTOR <= factor < _GREATEST_FACTOR:
        raise EsdgError(
            f"speed: {factor:g} would be {factor:g} times as fast. {_speed_advice(timetable, picked, factor)}"
        )
    start = per_hop(timetable, starts(timetable))[hops]
    departure = timetable.connections.departure.copy()
    arrival = timetable.connections.arrival.copy()
    for times in (departure, arrival):
        scaled = start + np.floor((times[hops] - start) / factor + 0.5)
        check_trip_end(scaled.max(), f"at a speed of {factor:g}, a trip")
        times[hops] = scaled
    move_through_hops(timetable, departure, arrival)
    return retimed(timetable, departure, arrival)


def _speed_advice(timetable: Timetable, picked: Array, speed: float) -> str:
    """Return how to write a `speed` that was meant as a share, as a percentage or in km/h."""
    if speed < 1:
        return f"For {100 * speed:g}% faster, write {1 + speed:g}."
    advice = f"For {speed:g}% faster, write {1 + speed / 100:g}."
    hops = timetable.connections.take(per_hop(timetable, picked))
    points = geography.points(timetable.stops["lat"], timetable.stops["lon"])
    metres = geography.metres(points[hops.origin], points[hops.destination]).sum()
    seconds = (ends(timetable) - starts(timetable))[picked].sum()
    if not (metres > 0 and seconds):
        return advice
    kmh = 3.6 * metres / seconds
    if not _LEAST_FACTOR <= speed / kmh < _GREATEST_FACTOR:
        return advice
    return (
        f"These trips average {kmh:.0f} km/h from stop to stop, so for {speed:g} km/h write {speed / kmh:.2f}. {advice}"
    )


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
