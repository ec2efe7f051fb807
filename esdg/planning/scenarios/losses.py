"""What an edit of some trips loses or leaves alone, and must therefore tell its user."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise, repeat

import numpy as np

from esdg.feeds.notes import Notes
from esdg.planning import notes
from esdg.planning.directions import Direction
from esdg.planning.request import short_time
from esdg.planning.scenarios.scenario import TripEdit
from esdg.support.arrays import Array
from esdg.support.errors import Note, quoted
from esdg.timetable.model import Timetable, Transfer
from esdg.timetable.reshaping import per_hop, routes_of, rows_of, vehicles_of

_NO_DIRECTIONS = (
    "this network does not hold its feed's direction_id, so directions are inferred from the stops. "
    "Build it again from the feed to use that."
)
_DAYTIME = 5 * 3600, 23 * 3600
"""A pause between these two times gets a note. Any other is a night, which nobody expects to be filled."""

_Call = tuple[str, str, str]
"""One side of a transfer rule: the id of a stop or a station, and of a route or else of a trip. The other is empty."""


def note_what_stays(timetable: Timetable, edit: TripEdit, directions: list[Direction]) -> None:
    """Say what may keep a frequency or a headway from giving a line the service that was meant."""
    if "direction" not in timetable.trips:
        notes.warn([_NO_DIRECTIONS], Note)
    if edit.between and edit.headway:
        return
    key = "headway" if edit.headway else "frequency"
    advice = "To run it at other times, give a headway and between."
    singles = []
    pauses = []
    for direction in directions:
        route = quoted(timetable.trips["route_id"][timetable.vehicles.trip[direction.vehicles[0]]])
        stretches = direction.stretches()
        if not any(np.ptp(each.time) for each in stretches):
            singles.append(f"the route {route}")
        for begins, ends in ((one.start[-1], other.start[0]) for one, other in pairwise(stretches)):
            if _DAYTIME[0] <= begins < ends <= _DAYTIME[1] and not edit.between:
                pauses.append(f"the route {route} from {short_time(begins)} to {short_time(ends)}")
    if singles and (edit.headway or (edit.frequency or 1) > 1):
        notes.warn(
            [f"the {key} adds nothing to a direction whose trips run singly, as on {_first_of(singles)}. {advice}"]
        )
    if pauses:
        notes.warn([f"the {key} adds no trip where a line pauses, as does {_first_of(pauses)}. {advice}"], Note)


def _first_of(cases: list[str]) -> str:
    return cases[0] + (f" ({len(cases):,} cases)" if len(cases) > 1 else "")


def warn_of_lost_stops(before: Timetable, picked_before: Array, after: Timetable, picked: Array, losses: Notes) -> None:
    """Warn of the stations that the picked vehicles of a line no longer leave, or no longer reach."""
    lost_calls = _calls_of_lines(before, picked_before) - _calls_of_lines(after, picked)
    stations = sorted({station for *_, station in lost_calls})
    losses.warn_of("stop_lost_by_edit", stations, lambda stop_id: f"stop {quoted(stop_id)}")


def _calls_of_lines(timetable: Timetable, vehicles: Array) -> set[tuple[str, ...]]:
    """Return each call of some vehicles as its line, its direction_id, "origin" or "destination", and its station."""
    trips = timetable.trips
    stops = timetable.stops
    ways = zip(trips["route_name"], trips["route_id"], trips.get("direction", repeat("")), strict=False)
    lines = [(name or route, direction) for name, route, direction in ways]
    return {
        (*lines[trip], column, stops["parent"][stop] or stops["stop_id"][stop])
        for column in ("origin", "destination")
        for trip, stop in _trips_and_stops(timetable, vehicles, column)
    }


def _trips_and_stops(timetable: Timetable, vehicles: Array, column: str) -> list[tuple[int, int]]:
    """Return each distinct pair of a trip and a stop, among the origins or the destinations of some vehicles' hops."""
    hops = per_hop(timetable, vehicles)
    trip = per_hop(timetable, timetable.vehicles.trip)[hops].astype(np.int64)
    packed = np.unique(trip << 32 | getattr(timetable.connections, column)[hops])
    return [divmod(each, 2**32) for each in packed.tolist()]


def without_void_rules(
    before: Timetable, after: Timetable, picked: Array, replaced_trips: Collection[str], losses: Notes
) -> Timetable:
    """Drop and count the transfer rules that name a call which the edit removed, or a trip that it replaced.

    A rule for a trip was made for that trip's times, and does not hold for its copies at other times.
    """
    rules = before.each_transfer()
    if not any(rule.is_specific for rule in rules):
        return after
    routes = routes_of(before, picked)
    lost_arrivals = _calls(before, routes, "destination") - _calls(after, routes, "destination")
    lost_departures = _calls(before, routes, "origin") - _calls(after, routes, "origin")

    def is_void(rule: Transfer) -> bool:
        arrival = (rule.from_stop_id, "" if rule.from_trip_id else rule.from_route_id, rule.from_trip_id)
        departure = (rule.to_stop_id, "" if rule.to_trip_id else rule.to_route_id, rule.to_trip_id)
        names_replaced_trip = rule.from_trip_id in replaced_trips or rule.to_trip_id in replaced_trips
        return arrival in lost_arrivals or departure in lost_departures or names_replaced_trip

    void = np.array(list(map(is_void, rules)))
    dropped = [rules[row] for row in np.flatnonzero(void)]
    losses.warn_of("rule_lost_by_edit", dropped, lambda rule: f"one at the stop {quoted(rule.from_stop_id)}")
    return replace(after, transfers=rows_of(before.transfers, np.flatnonzero(~void)))


def _calls(timetable: Timetable, routes: set[str], column: str) -> set[_Call]:
    """Return every way in which a rule can name the calls of some routes, at the hops' origins or destinations."""
    calls = set()
    for trip, stop in _trips_and_stops(timetable, vehicles_of(timetable, routes), column):
        for place in filter(None, (timetable.stops["stop_id"][stop], timetable.stops["parent"][stop])):
            calls.add((place, timetable.trips["route_id"][trip], ""))
            calls.add((place, "", timetable.trips["trip_id"][trip]))
    return calls
