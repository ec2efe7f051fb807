"""Applying a scenario to a network: each edit in turn, and then new footpaths between the stops that are left."""

from collections.abc import Callable, Collection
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
from esdg.planning.scenarios.new_line import with_line
from esdg.planning.scenarios.scenario import NewLine, Scenario, TripEdit, as_written
from esdg.planning.scenarios.skipping import with_skipped_stops
from esdg.planning.scenarios.trips import in_window, of_routes, with_speed, without_vehicles
from esdg.planning.windows import daily_windows
from esdg.support import arguments
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, naming, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, MemoryContents
from esdg.timetable.model import Timetable, Transfer
from esdg.timetable.reshaping import per_hop, renumbered, rows_of, stops_served, with_vehicles
from esdg.timetable.through_hops import is_loose_hop, through_services, without_loose_hops

_NO_DIRECTIONS = (
    "this network does not hold its feed's direction_id, so directions are inferred from the stops. "
    "Build it again from the feed to use that."
)

_Call = tuple[str, str, str]
"""One side of a transfer rule: the id of a stop or a station, and of a route or else of a trip. The other is empty."""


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
    for number, edit in enumerate(scenario.edits, 1):
        before = timetable
        with naming(f"{scenario.name}, edit {number}"):
            if isinstance(edit, NewLine):
                timetable = with_line(before, edit, finder)
                routes = {edit.add}
            else:
                vehicles = of_routes(edit, before, losses)
                timetable = _with_trip_edit(before, edit, vehicles, finder, losses)
                routes = _routes(before, vehicles)
        if report:
            report(edit.between, list(compared(before, timetable, routes, edit.between)))
    history = {"warnings": about["warnings"] + losses.warnings}
    if scenario.edits:
        timetable = with_edited_routes(renumbered(timetable), contents.timetable)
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
    picked_before = in_window(edit, before, vehicles)
    picked_trips = np.unique(before.vehicles.trip[picked_before])
    windows = daily_windows(edit.between, before.about) if edit.between else None
    timetable = before
    picked = picked_before
    replaced_trips: set[str] = set()
    if (edit.frequency or edit.headway) and "direction" not in before.trips:
        notes.warn([_NO_DIRECTIONS], Note)
    if edit.frequency and edit.frequency > 1:
        timetable = multiplied(timetable, directions(timetable, vehicles), windows, int(edit.frequency))
        picked = _with_new(picked, timetable)
        if len(picked) == len(picked_before):
            notes.warn([_runs_once(before, picked_before, "frequency", "a headway and between")])
    if edit.frequency and edit.frequency < 1:
        timetable, kept = thinned(timetable, directions(timetable, vehicles), picked, edit.frequency.denominator)
        picked = picked[kept]
    if edit.speed:
        timetable = with_speed(timetable, picked, edit.speed)
    if edit.headway:
        timetable, stays = with_headway(timetable, directions(timetable, vehicles), windows, edit.headway, edit.exact)
        picked = _with_new(picked[stays], timetable)
        all_replaced = np.setdiff1d(picked_trips, before.vehicles.trip[stays & vehicles])
        replaced_trips = {before.trips["trip_id"][trip] for trip in all_replaced}
        if stays.all():
            notes.warn([_runs_once(before, picked_before, "headway", "between")])
    unserved = _stations_served(before, picked_before) - _stations_served(timetable, picked)
    losses.warn_of("stop_lost_by_edit", sorted(unserved), lambda stop_id: f"stop {quoted(stop_id)}")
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
        route = min(_routes(before, picked_before))
        losses.warn("through_service_lost_by_edit", lost, f"by the edit of the route {quoted(route)}")
    return _without_void_rules(before, timetable, picked_before, replaced_trips, losses)


def _with_new(picked: Array, timetable: Timetable) -> Array:
    """Return a mask of vehicles with those added that a timetable has gained at its end."""
    return np.pad(picked, (0, len(timetable.vehicles.trip) - len(picked)), constant_values=True)


def _runs_once(timetable: Timetable, picked: Array, key: str, remedy: str) -> str:
    """Return the warning that an edit has no two trips between which it could add one."""
    route = quoted(min(_routes(timetable, picked)))
    return f"the {key} adds nothing to the route {route}, as its trips run singly, hours apart. Give {remedy}."


def _routes(timetable: Timetable, vehicles: Array) -> set[str]:
    """Return the ids of the routes of the vehicles in a mask."""
    return {timetable.trips["route_id"][trip] for trip in np.unique(timetable.vehicles.trip[vehicles]).tolist()}


def _stations_served(timetable: Timetable, vehicles: Array) -> set[str]:
    """Return the ids of the stations at which some vehicles call. A stop that belongs to none counts as one."""
    stops = timetable.stops
    return {stops["parent"][stop] or stops["stop_id"][stop] for stop in stops_served(timetable, vehicles)}


def _stops_to_skip(timetable: Timetable, served: set[int], text: str, finder: PlaceFinder) -> list[int]:
    """Return the stops that an id or a name means. The picked vehicles must serve at least one of them."""
    ids = timetable.stops["stop_id"]
    new_ids = ids[len(finder.contents.stops["stop_id"]) :]  # the finder knows no stop that an earlier edit added
    stops = [ids.index(text)] if text in new_ids else finder.find(text).stops
    if served.isdisjoint(stops):
        raise EsdgError(f"skip_stops: none of the trips that it picks calls at {quoted(text)}")
    return stops


def _without_void_rules(
    before: Timetable, after: Timetable, picked: Array, replaced_trips: Collection[str], losses: Notes
) -> Timetable:
    """Drop and count the transfer rules that name a call which the edit removed, or a trip that it replaced.

    A rule for a trip was made for that trip's times, and does not hold for its copies at other times.
    """
    rules = before.each_transfer()
    if not any(rule.is_specific for rule in rules):
        return after
    routes = _routes(before, picked)
    is_edited = np.array([route in routes for route in after.trips["route_id"]])
    lost_arrivals = _calls(before, is_edited, "destination") - _calls(after, is_edited, "destination")
    lost_departures = _calls(before, is_edited, "origin") - _calls(after, is_edited, "origin")

    def is_void(rule: Transfer) -> bool:
        arrival = (rule.from_stop_id, "" if rule.from_trip_id else rule.from_route_id, rule.from_trip_id)
        departure = (rule.to_stop_id, "" if rule.to_trip_id else rule.to_route_id, rule.to_trip_id)
        names_replaced_trip = rule.from_trip_id in replaced_trips or rule.to_trip_id in replaced_trips
        return arrival in lost_arrivals or departure in lost_departures or names_replaced_trip

    void = np.array(list(map(is_void, rules)))
    dropped = [rules[row] for row in np.flatnonzero(void)]
    losses.warn_of("rule_lost_by_edit", dropped, lambda rule: f"one at the stop {quoted(rule.from_stop_id)}")
    return replace(after, transfers=rows_of(before.transfers, np.flatnonzero(~void)))


def _calls(timetable: Timetable, is_chosen: Array, column: str) -> set[_Call]:
    """Return every way in which a rule can name the calls of the chosen trips, at the hops' origins or destinations."""
    trip_of_hop = per_hop(timetable, timetable.vehicles.trip).astype(np.int64)
    trip_and_stop = trip_of_hop << 32 | getattr(timetable.connections, column)
    calls = set()
    for packed in np.unique(trip_and_stop[is_chosen[trip_of_hop]]).tolist():
        trip, stop = divmod(packed, 2**32)
        for place in filter(None, (timetable.stops["stop_id"][stop], timetable.stops["parent"][stop])):
            calls.add((place, timetable.trips["route_id"][trip], ""))
            calls.add((place, "", timetable.trips["trip_id"][trip]))
    return calls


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
