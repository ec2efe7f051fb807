"""Applying a scenario to a network: each edit in turn, and then new footpaths between the stops that are left."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from esdg.feeds.notes import Notes, describe_warning
from esdg.planning import notes
from esdg.planning.places import PlaceFinder
from esdg.planning.scenarios.edited_routes import with_edited_routes
from esdg.planning.scenarios.headway import replacements, stations_served, timetable_of
from esdg.planning.scenarios.new_line import with_line
from esdg.planning.scenarios.scenario import NewLine, Scenario, TripEdit, as_written
from esdg.planning.scenarios.trips import daily_windows, picked_by, with_skipped_stops, with_speed, without_vehicles
from esdg.support import arguments
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, naming, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, MemoryContents
from esdg.timetable.model import Timetable, Transfer
from esdg.timetable.reshaping import joined, per_hop, renumbered, rows_of, stops_served
from esdg.timetable.through_hops import through_services, without_loose_hops

_Call = tuple[str, str, str]
"""One side of a transfer rule: the id of a stop or a station, and of a route or else of a trip. The other is empty."""


def edited(contents: Contents, scenario: Scenario) -> Contents:
    """Return a network's contents after a scenario. The old contents are unchanged, and share what was not edited."""
    about = contents.about
    finder = PlaceFinder(contents)
    losses = Notes()
    timetable = replace(contents.timetable, about=about)
    if scenario.edits and not len(timetable.vehicles.trip):
        raise EsdgError(f"{scenario.name}: this network has no trips to edit. Build it from the feed.")
    for number, edit in enumerate(scenario.edits, 1):
        with naming(f"{scenario.name}, edit {number}"):
            if isinstance(edit, NewLine):
                timetable = with_line(timetable, edit, finder)
            else:
                timetable = _with_trip_edit(timetable, edit, finder, losses)
    history = {"warnings": about["warnings"] + losses.warnings}
    if scenario.edits:
        timetable = with_edited_routes(renumbered(timetable), contents.timetable)
        history["edits"] = [*about.get("edits", []), *map(as_written, scenario.edits)]
    timetable = replace(timetable, about=contents.timetable.about | history)
    with naming(scenario.name):
        result = _with_changes(timetable, contents, scenario.walking)
    notes.warn(list(map(describe_warning, losses.warnings)))
    return result


def _with_trip_edit(before: Timetable, edit: TripEdit, finder: PlaceFinder, losses: Notes) -> Timetable:
    """Return the timetable after one edit of some trips. Lost stops, rules and through services go to `losses`."""
    picked_before = picked_by(edit, before, losses)
    windows = daily_windows(edit.between, before.about) if edit.between else None
    timetable = before
    picked = picked_before
    picked_trips = np.unique(before.vehicles.trip[picked])
    replaced_trips: set[str] = set()
    if edit.speed:
        timetable = with_speed(timetable, picked, edit.speed)
    if edit.headway:
        services = replacements(timetable, picked, windows, edit.headway)
        added = timetable_of(services, timetable, edit.headway, edit.exact)
        others = without_loose_hops(without_vehicles(timetable, picked, windows), picked_trips)
        only_added = np.setdiff1d(added.vehicles.trip, others.vehicles.trip)
        replaced_trips = {before.trips["trip_id"][trip] for trip in only_added}
        timetable = joined([others, added])
        picked = np.arange(len(timetable.vehicles.trip)) >= len(others.vehicles.trip)
        unserved = stations_served(before, picked_before) - stations_served(timetable, picked)
        losses.warn_of("stop_lost_by_edit", sorted(unserved), lambda stop_id: f"stop {quoted(stop_id)}")
    if edit.skip_stops:
        served = stops_served(before, picked_before)
        stops = [stop for text in edit.skip_stops for stop in _stops_to_skip(before, served, text, finder)]
        timetable = with_skipped_stops(timetable, picked, stops)
    if edit.remove:
        timetable = without_vehicles(timetable, picked, windows)
    timetable = without_loose_hops(timetable, picked_trips)
    if not len(timetable.vehicles.trip):
        raise EsdgError("no trip is left")
    if lost := through_services(before) - through_services(timetable):
        route = before.trips["route_id"][before.vehicles.trip[picked_before.argmax()]]
        losses.warn("through_service_lost_by_edit", lost, f"by the edit of the route {quoted(route)}")
    return _without_void_rules(before, timetable, picked_before, replaced_trips, losses)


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
    route_of_trip = before.trips["route_id"]
    routes = {route_of_trip[trip] for trip in np.unique(before.vehicles.trip[picked]).tolist()}
    is_edited = np.array([route in routes for route in route_of_trip])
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
