"""Applying a scenario to a network: each edit in turn, and then new footpaths between the stops that are left."""

from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from esdg.feeds.notes import Notes, describe_warning
from esdg.planning import notes
from esdg.planning.directions import directions
from esdg.planning.places import PlaceFinder
from esdg.planning.routes import Comparison, compared
from esdg.planning.scenarios.edited_routes import with_edited_routes
from esdg.planning.scenarios.frequency import multiplied, thinned
from esdg.planning.scenarios.headway import with_headway
from esdg.planning.scenarios.losses import note_what_stays, warn_of_lost_stops, without_void_rules
from esdg.planning.scenarios.new_line import with_line
from esdg.planning.scenarios.scenario import NewLine, Scenario, TripEdit, as_written
from esdg.planning.scenarios.skipping import with_skipped_stops
from esdg.planning.scenarios.trips import candidates, in_windows, with_speed, without_vehicles
from esdg.planning.windows import daily_windows
from esdg.support import arguments
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, naming, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, MemoryContents
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import renumbered, routes_of, stops_served, with_vehicles
from esdg.timetable.through_hops import is_loose_hop, through_services, without_loose_hops

Report = Callable[[tuple[int, int] | None, list[Comparison]], None]
"""A function that is told of each edit in turn: its window, and the service of its routes before and after it."""


def edited(contents: Contents, scenario: Scenario, report: Report | None = None) -> Contents:
    """Return a network's contents after a scenario. The old contents are unchanged, and share what was not edited."""
    about = contents.about
    finder = PlaceFinder(contents)
    losses = Notes()
    timetable = replace(contents.timetable, about=about)
    if scenario.edits and not len(timetable.vehicles.trip):
        raise EsdgError(f"{scenario.name}: this network has no trips to edit. Build it from the feed.")
    picked_routes: set[str] = set()
    for number, edit in enumerate(scenario.edits, 1):
        before = timetable
        with naming(f"{scenario.name}, edit {number}"):
            if isinstance(edit, NewLine):
                timetable = with_line(before, edit, finder)
                routes = {edit.add}
            else:
                vehicles = candidates(edit, before, losses)
                timetable = _with_trip_edit(before, edit, vehicles, finder, losses)
                routes = routes_of(before, vehicles)
        picked_routes |= routes
        if report:
            report(edit.between, list(compared(before, timetable, routes, edit.between)))
    history = {"warnings": about["warnings"] + losses.warnings}
    if scenario.edits:
        timetable = renumbered(with_edited_routes(timetable, contents.timetable, picked_routes))
        history["edits"] = [*about.get("edits", []), *map(as_written, scenario.edits)]
    timetable = replace(timetable, about=contents.timetable.about | history)
    with naming(scenario.name):
        result = _with_changes(timetable, contents, scenario.walking)
    notes.warn(list(map(describe_warning, losses.warnings)))
    return result


def _with_trip_edit(
    before: Timetable, edit: TripEdit, vehicles: Array, finder: PlaceFinder, losses: Notes
) -> Timetable:
    """Return the timetable after an edit of some routes' `vehicles`. Lost stops, rules and the like go to `losses`."""
    windows = daily_windows(edit.between, before.about) if edit.between else None
    picked_before = in_windows(edit, before, vehicles, windows)
    picked_trips = np.unique(before.vehicles.trip[picked_before])
    timetable = before
    picked = picked_before
    replaced_trips: set[str] = set()
    if edit.frequency or edit.headway:
        lines = list(directions(before, vehicles))
        note_what_stays(before, edit, lines)
    if edit.frequency and edit.frequency > 1:
        timetable = multiplied(timetable, lines, windows, int(edit.frequency))
        picked = _with_new(picked, timetable)
    if edit.frequency and edit.frequency < 1:
        timetable, kept = thinned(timetable, lines, picked, edit.frequency.denominator)
        picked = picked[kept]
    if edit.speed:
        timetable = with_speed(timetable, picked, edit.speed)
    if edit.headway:
        if edit.speed:  # which has changed the times that the directions hold
            lines = list(directions(timetable, vehicles))
        timetable, stays = with_headway(timetable, lines, windows, edit.headway, edit.exact)
        picked = _with_new(picked[stays], timetable)
        all_replaced = np.setdiff1d(picked_trips, before.vehicles.trip[stays & vehicles])
        replaced_trips = {before.trips["trip_id"][trip] for trip in all_replaced}
    if edit.frequency or edit.headway:
        warn_of_lost_stops(before, picked_before, timetable, picked, losses)
    if edit.remove:
        timetable = without_vehicles(timetable, picked, windows)
    if edit.skip_stops:
        served = stops_served(before, picked_before)
        stops = [stop for text in edit.skip_stops for stop in _stops_to_skip(before, served, text, finder)]
        is_loose = is_loose_hop(timetable, picked_trips)
        timetable = with_skipped_stops(with_vehicles(timetable, ~is_loose), picked[~is_loose], stops)
    timetable = without_loose_hops(timetable, picked_trips)
    if not len(timetable.vehicles.trip):
        raise EsdgError("no trip is left")
    if (lost := through_services(before) - through_services(timetable)) > 0:
        route = min(routes_of(before, picked_before))
        losses.warn("through_service_lost_by_edit", lost, f"by the edit of the route {quoted(route)}")
    return without_void_rules(before, timetable, picked_before, replaced_trips, losses)


def _with_new(picked: Array, timetable: Timetable) -> Array:
    """Return a mask of vehicles with those added that a timetable has gained at its end."""
    return np.pad(picked, (0, len(timetable.vehicles.trip) - len(picked)), constant_values=True)


def _stops_to_skip(timetable: Timetable, served: set[int], text: str, finder: PlaceFinder) -> list[int]:
    """Return the stops that an id or a name means. The picked vehicles must serve at least one of them."""
    ids = timetable.stops["stop_id"]
    new_ids = ids[len(finder.contents.stops["stop_id"]) :]  # the finder knows no stop that an earlier edit added
    stops = [ids.index(text)] if text in new_ids else finder.find(text).stops
    if served.isdisjoint(stops):
        raise EsdgError(f"skip_stops: none of the trips that it picks calls at {quoted(text)}")
    return stops


def _with_changes(timetable: Timetable, old: Contents, walking: dict[str, Any]) -> Contents:
    """Return a timetable with its footpaths, on the old streets. Settings that `walking` lacks stay as they were."""
    settings = dict(walking)
    min_change = settings.pop("min_change", old.min_change)
    asked = replace(old.changes or Changes(0, old.walk_speed, arguments.CHANGE_TIME), **settings)
    extract = Extract(old.about["streets"]["source"], old.ground.terrain) if old.ground.terrain else None
    has_changes = old.changes or "walk" in settings
    contents = MemoryContents(timetable, asked if has_changes else None, min_change, extract, asked.walk_speed)
    if settings:
        notes.warn(notes.on_the_build(contents, asked), Note)
    if new_stops := set(contents.stops["stop_id"]) - set(old.stops["stop_id"]):
        notes.warn(_on_new_stops(contents, new_stops))
    return contents


def _on_new_stops(contents: Contents, new_stops: set[str]) -> list[str]:
    """Return warnings about new stops that nobody can walk to, or that lie outside the street extract."""
    if not (contents.changes and contents.changes.walk):
        return ["nobody can walk between the new stops and others, as this network has no walks. Set walk = 400, say."]
    all_outside = compress(contents.stops["stop_id"], contents.stop_spots.outside)
    outside = sorted(new_stops.intersection(all_outside))
    return [f"the new stops {', '.join(map(quoted, outside))} {notes.OUTSIDE}"] if outside else []
