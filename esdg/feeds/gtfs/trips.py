"""stop_times.txt to usable trips.

Completing and checking each trip's times.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.feeds import delimited
from esdg.feeds.delimited import BLANK, Column
from esdg.feeds.gtfs.archive import CONTINUOUS, Archive
from esdg.support.arrays import Array, Indexes, Times, changes, group_offsets, offsets, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.jit import compiled
from esdg.support.times import DAY, LATEST
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING

SOUND, WRAPPED, BACKWARDS = range(3)


class Calls(NamedTuple):
    """The rows of stop_times.txt, trip by trip and in riding order."""

    first: Indexes
    """Where each trip's rows start."""
    stop: Indexes
    arrival: Times
    departure: Times
    restriction: Array
    """NO_BOARDING and NO_ALIGHTING."""


@compiled
def repair_times(calls: Calls, distance: Array) -> Array:
    """Fill in blank times and undo wraps at midnight, in place. Return each trip's verdict. Its ends must be timed."""
    verdict = np.zeros(len(calls.first) - 1, np.uint8)
    arrival, departure = calls.arrival, calls.departure
    for trip in range(len(verdict)):
        begin, end = int64(calls.first[trip]), int64(calls.first[trip + 1])
        timed, clock, shift = begin, 0, 0
        for row in range(begin, end):
            if min(arrival[row], departure[row]) == BLANK:
                arrival[row] = departure[row] = max(arrival[row], departure[row])
            if arrival[row] == BLANK:
                continue
            for times in (arrival, departure):
                # Only a step back of over half a day is a wrap. A clock may also run past 24:00
                # at one stop and wrap at the next.
                if times[row] + shift - clock >= DAY and shift:
                    shift -= DAY
                if clock - (times[row] + shift) > DAY // 2:
                    shift += DAY
                    verdict[trip] = max(verdict[trip], WRAPPED)
                if not clock <= times[row] + shift <= LATEST:
                    verdict[trip] = BACKWARDS
                clock = times[row] + shift
                times[row] = clock
            if verdict[trip] == BACKWARDS:
                break
            if row > timed + 1:
                _interpolate(arrival, departure, distance, timed, row)
            timed = row
    return verdict


@compiled
def _interpolate(arrival: Times, departure: Times, distance: Array, before: int, after: int) -> None:
    """Time the rows between two timed ones: by distance if it rises throughout, else by position."""
    measured = len(distance) > 0 and 0 < distance[after] - distance[before] < np.inf
    for row in range(before, after):
        measured = measured and distance[row] <= distance[row + 1]
    for row in range(before + 1, after):
        share = (row - before) / (after - before)
        if measured:
            share = (distance[row] - distance[before]) / (distance[after] - distance[before])
        arrival[row] = departure[before] + int(share * (arrival[after] - departure[before]) + 0.5)
        departure[row] = arrival[row]


_FLEXIBLE = ("location_id", "location_group_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")
_RESTRICTED = {"pickup_type": NO_BOARDING, "drop_off_type": NO_ALIGHTING}
_NEVER, _LAST_RULE = 1, 3


def read_calls(archive: Archive, trip_ids: list[str], stop_ids: list[str]) -> tuple[Calls, Array]:
    """Return the calls of the listed trips, and per trip whether it can be used."""
    trips, stops, notes = delimited.Codes(trip_ids), delimited.Codes(stop_ids), archive.reading.notes
    rows = _read_rows(archive, trips, stops)
    notes.trips, ids, usable = len(trips), list(trips), np.ones(len(trips), bool)

    def warn(kind: str, faulty: Array, detail: str = "") -> None:
        faulty = np.unique(faulty[usable[faulty]])
        notes.warn_of(kind, faulty, lambda trip: f"trip {quoted(ids[trip])} in stop_times.txt{detail}")

    def drop(kind: str, faulty: Array, detail: str = "") -> None:
        warn(kind, faulty, detail)
        usable[faulty] = False

    drop("unknown_trip", np.arange(len(trip_ids), len(ids)))
    trip, flexible, timed = rows["trip_id"], rows.pop("flexible"), rows.pop("timed")
    drop("repeated_sequence", trip[~changes(trip, rows["stop_sequence"])])
    first, cut = group_offsets(trip, len(ids)), trip[:0]
    usable &= np.diff(first) > 0
    too_few = np.bincount(trip[timed], minlength=len(ids)) < 2
    drop("demand_responsive", trip[flexible][too_few[trip[flexible]]])
    drop("single_stop", np.flatnonzero(too_few))
    if not timed.all():
        # The reference says to skip demand-responsive rows. Nothing can time those outside a trip's timed stops.
        notes.ignore("demand-responsive stops", usable[trip[flexible]].any())
        before = offsets(timed)
        inside = (before[1:] > before[first[:-1]][trip]) & (before[:-1] < before[first[1:]][trip])
        cut, rows = trip[~inside & ~flexible], {name: column[inside & ~flexible] for name, column in rows.items()}
        trip = rows["trip_id"]
    if len(unknown := np.flatnonzero((rows["stop_id"] >= len(stop_ids)) & usable[trip])):
        drop("unknown_stop", trip[unknown], f", stop {quoted(list(stops)[rows['stop_id'][unknown[0]]])}")
    first = group_offsets(trip, len(trip_ids))
    calls = Calls(first, rows["stop_id"], rows["arrival_time"], rows["departure_time"], rows["restriction"])
    verdict = repair_times(calls, rows.get("shape_dist_traveled", np.zeros(0)))
    drop("time_runs_backwards", np.flatnonzero(verdict == BACKWARDS))
    warn("no_first_or_last_time", cut)
    warn("midnight_wrap", np.flatnonzero(verdict == WRAPPED))
    return calls, usable[: len(trip_ids)]


def _read_rows(archive: Archive, trips: delimited.Codes, stops: delimited.Codes) -> dict[str, Array]:
    """Return the columns in order of trip and stop_sequence, without rows that repeat the one before."""
    notes, listed, time = archive.reading.notes, len(stops), Column(delimited.optional_time, np.int32, required=False)
    columns = {
        "trip_id": Column(trips.__getitem__, np.uint32),
        "stop_id": Column(stops.__getitem__, np.uint32, required=False),
        "stop_sequence": Column(delimited.whole, np.int64),
        "arrival_time": time,
        "departure_time": time,
        **dict.fromkeys(_FLEXIBLE, Column(bool, bool, required=False)),
        **dict.fromkeys(_RESTRICTED, Column(delimited.choice, np.uint8, required=False)),
        **CONTINUOUS,
    }
    rows = archive.read("stop_times.txt", columns).columns
    for name in CONTINUOUS:
        notes.ignore(name, rows.pop(name).any())
    rows["restriction"] = np.zeros(len(rows["trip_id"]), np.uint8)
    for name, restriction in _RESTRICTED.items():
        rule = rows.pop(name)
        rows["restriction"][rule == _NEVER] |= restriction
        unknown = rows["trip_id"][rule > _LAST_RULE]
        notes.warn_of("unknown_rule", unknown, lambda trip: f"trip {quoted(list(trips)[trip])} in stop_times.txt")
    flexible = rows["flexible"] = np.logical_or.reduce([rows.pop(name) for name in _FLEXIBLE])
    timed = rows["timed"] = (np.maximum(rows["arrival_time"], rows["departure_time"]) != delimited.BLANK) & ~flexible
    if flexible.any() and np.bincount(rows["trip_id"][timed]).max(initial=0) < 2:
        raise EsdgError("the feed is all demand-responsive (GTFS-Flex), and only trips with a timetable can be built")
    if len(timed) and not timed.any():
        raise EsdgError("stop_times.txt has no times: no column arrival_time or departure_time holds any")
    if len(timed) and (rows["stop_id"] == stops.get("", -1)).all():
        raise EsdgError("stop_times.txt has no column stop_id, or only blanks in it")
    if not listed:
        raise EsdgError("stops.txt has no rows, so the feed has no connection")
    if not (timed | flexible).all():
        # Distances are nearly all distinct and so slow to parse. They are read only where they matter.
        again = {name: Column(bool, bool, column.required) for name, column in columns.items()}
        again["shape_dist_traveled"] = Column(delimited.optional_number, np.float64, required=False)
        distance = archive.read("stop_times.txt", again, archive.reading.for_ascii()).columns["shape_dist_traveled"]
        if len(distance) != len(timed):
            raise EsdgError("stop_times.txt has a row with a shape_dist_traveled and nothing else")
        rows["shape_dist_traveled"] = distance
    order = stable_order(rows["trip_id"], rows["stop_sequence"])
    for name in rows:
        rows[name] = rows[name][order]
    distinct = changes(*(rows[name] for name in list(columns)[:5]))
    return rows if distinct.all() else {name: column[distinct] for name, column in rows.items()}
