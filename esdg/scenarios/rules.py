"""The rules of transfers.txt for particular routes or trips that an edit leaves without a meaning."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from esdg.feeds.notes import Notes
from esdg.support.arrays import Array
from esdg.support.errors import quoted
from esdg.timetable.reshaping import per_hop, rows_of
from esdg.timetable.tables import Timetable, Transfer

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
