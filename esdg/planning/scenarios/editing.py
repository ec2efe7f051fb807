"""Applying a scenario to a network: its edits in turn, and then the changes between the stops that are left.

The rules of transfers.txt for particular routes or trips that an edit leaves without a meaning.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from esdg.feeds.notes import Notes, describe
from esdg.planning import notes
from esdg.planning.places import PlaceFinder
from esdg.planning.scenarios.headway import replacements, stations_served, timetable_of
from esdg.planning.scenarios.new_line import with_line
from esdg.planning.scenarios.scenario import NewLine, Scenario, TripEdit, as_written
from esdg.planning.scenarios.trips import daily, picked_by, skipping, with_speed, without
from esdg.support import arguments
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, naming, quoted
from esdg.timetable.changes import Changes
from esdg.timetable.contents import Contents, Extract, MemoryContents
from esdg.timetable.model import Timetable, Transfer
from esdg.timetable.reshaping import joined, per_hop, renumbered, rows_of, stops_served

_Call = tuple[str, str, str]
"""A stop's or a station's id, and a route's id or else a trip's."""


def without_void_rules(
    before: Timetable, after: Timetable, picked: Array, replaced: Collection[str], notes: Notes
) -> Timetable:
    """Drop and count the rules that name a call which `after` has lost, or one of the `replaced` trips.

    A rule for a trip was made for its times, and does not hold for its copies at others.
    """
    rules, trips = before.each_transfer(), before.trips
    if not any(rule.is_particular for rule in rules):
        return after
    routes = {trips["route_id"][trip] for trip in np.unique(before.vehicles.trip[picked]).tolist()}
    edited = np.array([route in routes for route in trips["route_id"]])
    lost = [_calls(before, edited, end) - _calls(after, edited, end) for end in ("destination", "origin")]

    def is_void(rule: Transfer) -> bool:
        ends = (
            (rule.from_stop_id, "" if rule.from_trip_id else rule.from_route_id, rule.from_trip_id),
            (rule.to_stop_id, "" if rule.to_trip_id else rule.to_route_id, rule.to_trip_id),
        )
        return any(end in gone or end[2] in replaced for end, gone in zip(ends, lost, strict=True))

    void = np.array(list(map(is_void, rules)))
    faulty = [rules[row] for row in np.flatnonzero(void)]
    notes.warn_of("rule_lost_by_edit", faulty, lambda rule: f"one at the stop {quoted(rule.from_stop_id)}")
    return replace(after, transfers=rows_of(before.transfers, np.flatnonzero(~void)))


def _calls(timetable: Timetable, trips: Array, end: str) -> set[_Call]:
    """Return every way in which a rule can name where a mask of trips arrive or leave. `end` says which."""
    trip, stops = per_hop(timetable, timetable.vehicles.trip).astype(np.int64), timetable.stops
    pairs = np.unique((trip << 32 | getattr(timetable.connections, end))[trips[trip]])
    return {
        (place, *named)
        for trip, stop in (divmod(pair, 2**32) for pair in pairs.tolist())
        for place in filter(None, (stops["stop_id"][stop], stops["parent"][stop]))
        for named in ((timetable.trips["route_id"][trip], ""), ("", timetable.trips["trip_id"][trip]))
    }


def edited(contents: Contents, scenario: Scenario) -> Contents:
    """Return new contents. They share with the old whatever the scenario leaves alone, and change none of it."""
    about, finder, found = contents.about, PlaceFinder(contents), Notes()
    timetable = replace(contents.timetable, about=about)
    if scenario.edits and not len(timetable.vehicles.trip):
        raise EsdgError(f"{scenario.name}: this network has no trips to edit. Build it from the feed.")
    for number, edit in enumerate(scenario.edits, 1):
        with naming(f"{scenario.name}, edit {number}"):
            if isinstance(edit, NewLine):
                timetable = with_line(timetable, edit, finder)
            else:
                timetable = _with_trip_edit(timetable, edit, finder, found)
    history = {"warnings": about["warnings"] + found.warnings}
    if scenario.edits:
        timetable, history["edits"] = renumbered(timetable), [*about.get("edits", []), *map(as_written, scenario.edits)]
    timetable = replace(timetable, about=contents.timetable.about | history)
    with naming(scenario.name):
        result = _with_changes(timetable, contents, scenario.walking)
    notes.warn(list(map(describe, found.warnings)))
    return result


def _with_trip_edit(before: Timetable, edit: TripEdit, finder: PlaceFinder, found: Notes) -> Timetable:
    first_picked = picked = picked_by(edit, before, found)
    timetable, windows, replaced = before, edit.between and daily(edit.between, before.about), set()
    if edit.speed:
        timetable = with_speed(timetable, picked, edit.speed)
    if edit.headway:
        added = timetable_of(
            replacements(timetable, picked, windows, edit.headway), timetable, edit.headway, edit.exact
        )
        others = without(timetable, picked, windows)
        replaced = {before.trips["trip_id"][trip] for trip in np.setdiff1d(added.vehicles.trip, others.vehicles.trip)}
        timetable = joined([others, added])
        picked = np.arange(len(timetable.vehicles.trip)) >= len(others.vehicles.trip)
        missed = stations_served(before, first_picked) - stations_served(timetable, picked)
        found.warn_of("stop_lost_by_edit", sorted(missed), lambda stop_id: f"stop {quoted(stop_id)}")
    if edit.skip_stops:
        served = stops_served(before, first_picked)
        stops = [stop for text in edit.skip_stops for stop in _stops_to_skip(before, served, text, finder)]
        timetable = skipping(timetable, picked, stops)
    if edit.remove:
        timetable = without(timetable, picked, windows)
    if not len(timetable.vehicles.trip):
        raise EsdgError("no trip is left")
    if lost := len(before.vehicles.from_vehicle) - len(timetable.vehicles.from_vehicle):
        route = before.trips["route_id"][before.vehicles.trip[first_picked.argmax()]]
        found.warn("through_service_lost_by_edit", lost, f"by the edit of the route {quoted(route)}")
    return without_void_rules(before, timetable, first_picked, replaced, found)


def _stops_to_skip(timetable: Timetable, served: set[int], text: str, finder: PlaceFinder) -> list[int]:
    """Return the stops that a text means, one of which must be `served` by the picked vehicles."""
    ids = timetable.stops["stop_id"]
    is_new = text in ids[len(finder.contents.stops["stop_id"]) :]
    stops = [ids.index(text)] if is_new else finder.find(text).stops
    if served.isdisjoint(stops):
        raise EsdgError(f"skip_stops: none of the trips that it picks calls at {quoted(text)}")
    return stops


def _with_changes(timetable: Timetable, old: Contents, walking: dict[str, Any]) -> Contents:
    """Return the timetable with its footpaths, on the old streets and by the old settings where `walking` has none."""
    settings = dict(walking)
    min_change = settings.pop("min_change", old.min_change)
    asked = replace(old.changes or Changes(0, arguments.WALK_SPEED, arguments.CHANGE_TIME), **settings)
    extract = Extract(old.about["streets"]["source"], old.ground.terrain) if old.ground.terrain else None
    contents = MemoryContents(timetable, asked if old.changes or "walk" in settings else None, min_change, extract)
    if settings:
        notes.warn(notes.on_the_build(contents, asked), Note)
    if new_stops := set(contents.stops["stop_id"]) - set(old.stops["stop_id"]):
        notes.warn(_on_new_stops(contents, new_stops))
    return contents


def _on_new_stops(contents: Contents, new_stops: set[str]) -> list[str]:
    if not (contents.changes and contents.changes.walk):
        return ["nobody can walk to or from the new stops, as this network has no walks. Set walk = 400, say."]
    outside = sorted(new_stops.intersection(compress(contents.stops["stop_id"], contents.stop_spots.outside)))
    return [f"the new stops {', '.join(map(quoted, outside))} {notes.OUTSIDE}"] if outside else []
