"""A feed's trips and their calls, from trips.txt, routes.txt and stop_times.txt.

A call is a trip's visit to one stop. Blank times are interpolated, and a clock that wraps at midnight is carried on
past 24:00. A trip that cannot be repaired is dropped with a warning.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import int64

from esdg.feeds import delimited
from esdg.feeds.delimited import BLANK, Codes, Column
from esdg.feeds.gtfs.archive import ID, TEXT, Archive, one_row_per_id
from esdg.support.arrays import Array, Indexes, Times, group_offsets, offsets, stable_order, starts_of_runs
from esdg.support.errors import EsdgError, quoted
from esdg.support.jit import inner, kernel
from esdg.support.times import DAY, LATEST
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING

_CONTINUOUS = dict.fromkeys(
    ("continuous_pickup", "continuous_drop_off"), Column(lambda text: delimited.choice(text or "1") != 1, bool, False)
)
"""The columns of routes.txt and stop_times.txt that let riders on or off between stops."""
_FLEXIBLE = ("location_id", "location_group_id", "start_pickup_drop_off_window", "end_pickup_drop_off_window")
"""The columns of stop_times.txt that make a row demand-responsive (GTFS-Flex)."""
_RESTRICTIONS = {"pickup_type": NO_BOARDING, "drop_off_type": NO_ALIGHTING}
# Values of pickup_type and drop_off_type.
_NOT_AVAILABLE = 1
_LAST_KNOWN_TYPE = 3
# What `_repair_times` finds about a trip's times.
_SOUND, _WRAPPED, _BACKWARDS = range(3)


class Calls(NamedTuple):
    """The rows of stop_times.txt, trip by trip and in riding order."""

    first: Indexes
    """Where each trip's rows start."""
    stop: Indexes
    arrival: Times
    departure: Times
    restriction: Array
    """The flags NO_BOARDING and NO_ALIGHTING of each row."""


def read_trips(archive: Archive) -> pd.DataFrame:
    """Return the trips in order of id, with their routes' names and types."""
    notes = archive.notes
    columns = {
        "trip_id": ID,
        "service_id": Column(),
        "route_id": TEXT,
        "trip_headsign": TEXT,
        "direction_id": Column(_direction, required=False),
        "block_id": TEXT,
    }
    trips = one_row_per_id(
        "trips.txt", archive.read("trips.txt", columns).columns, notes, ignoring=["block_id", "direction_id"]
    )
    if trips.empty:
        raise EsdgError("trips.txt has no rows, so the feed has no connection")
    columns = {"route_id": Column(), "route_short_name": TEXT, "route_long_name": TEXT, "route_type": TEXT}
    routes = archive.read("routes.txt", columns | _CONTINUOUS).columns
    for name in _CONTINUOUS:
        continuous_routes = routes["route_id"][routes.pop(name)]
        notes.add_not_modelled(name, trips["route_id"].isin(continuous_routes).any())
    name_and_type = {
        route: (short_name or long_name, route_type)
        for route, short_name, long_name, route_type in zip(*routes.values(), strict=True)
    }
    route_ids = trips["route_id"].tolist()
    if "routes.txt" in archive.files:
        notes.check_references("trips.txt", "route_id", route_ids, "routes.txt", name_and_type)
    trips[["route_name", "route_type"]] = [name_and_type.get(route, ("", "")) for route in route_ids]
    return trips.rename(columns={"trip_headsign": "headsign", "direction_id": "direction"})


def _direction(text: str) -> str:
    """Return a direction_id as "0" or "1", or "" if it is neither."""
    number = delimited.choice(text)
    return str(number) if text and number <= 1 else ""


def read_calls(archive: Archive, trip_ids: list[str], stop_ids: list[str]) -> tuple[Calls, Array]:
    """Return the calls of the listed trips, and a mask of the trips that can be used."""
    notes = archive.notes
    trip_codes = Codes(trip_ids)
    stop_codes = Codes(stop_ids)
    rows = _read_stop_times(archive, trip_codes, stop_codes)
    all_ids = list(trip_codes)  # the listed trips, and then those that only stop_times.txt names
    notes.trips = len(all_ids)
    usable = np.ones(len(all_ids), bool)

    def warn(kind: str, faulty: Array, detail: str = "") -> None:
        faulty = np.unique(faulty[usable[faulty]])
        notes.warn_of(kind, faulty, lambda trip: f"trip {quoted(all_ids[trip])} in stop_times.txt{detail}")

    def drop(kind: str, faulty: Array, detail: str = "") -> None:
        warn(kind, faulty, detail)
        usable[faulty] = False

    trip = rows["trip_id"]
    is_flexible = rows.pop("is_flexible")
    is_timed = rows.pop("is_timed")
    drop("unknown_trip", np.arange(len(trip_ids), len(all_ids)))
    drop("repeated_sequence", trip[~starts_of_runs(trip, rows["stop_sequence"])])
    first = group_offsets(trip, len(all_ids))
    usable &= np.diff(first) > 0
    has_too_few_times = np.bincount(trip[is_timed], minlength=len(all_ids)) < 2
    flexible_trips = trip[is_flexible]
    drop("demand_responsive", flexible_trips[has_too_few_times[flexible_trips]])
    drop("single_stop", np.flatnonzero(has_too_few_times))

    shortened_trips = trip[:0]
    if not is_timed.all():
        # GTFS says to skip demand-responsive rows. Rows before a trip's first time or after its last are skipped too,
        # as their times cannot be interpolated.
        notes.add_not_modelled("demand-responsive stops", usable[flexible_trips].any())
        is_inside = _between_timed_rows(is_timed, trip, first)
        shortened_trips = trip[~is_inside & ~is_flexible]
        kept = is_inside & ~is_flexible
        rows = {name: column[kept] for name, column in rows.items()}
        trip = rows["trip_id"]
    unknown = np.flatnonzero((rows["stop_id"] >= len(stop_ids)) & usable[trip])
    if len(unknown):
        stop_id = list(stop_codes)[rows["stop_id"][unknown[0]]]
        drop("unknown_stop", trip[unknown], f", stop {quoted(stop_id)}")

    first = group_offsets(trip, len(trip_ids))
    calls = Calls(first, rows["stop_id"], rows["arrival_time"], rows["departure_time"], rows["restriction"])
    verdict = np.full(len(trip_ids), _SOUND, np.uint8)
    _repair_times(first, calls.arrival, calls.departure, rows.get("shape_dist_traveled", np.zeros(0)), verdict)
    drop("time_runs_backwards", np.flatnonzero(verdict == _BACKWARDS))
    warn("no_first_or_last_time", shortened_trips)
    warn("midnight_wrap", np.flatnonzero(verdict == _WRAPPED))
    return calls, usable[: len(trip_ids)]


def _read_stop_times(archive: Archive, trip_codes: Codes, stop_codes: Codes) -> dict[str, Array]:
    """Return the columns in order of trip and stop_sequence, without rows that repeat the one before.

    Beside those of the file there are `restriction`, `is_flexible` and `is_timed`. The codes gain any unknown ids.
    """
    notes = archive.notes
    has_stops = len(stop_codes) > 0
    time = Column(delimited.optional_time, np.int32, required=False)
    main_columns = {
        "trip_id": Column(trip_codes.__getitem__, np.uint32),
        "stop_id": Column(stop_codes.__getitem__, np.uint32, required=False),
        "stop_sequence": Column(delimited.whole, np.int64),
        "arrival_time": time,
        "departure_time": time,
    }
    columns = {
        **main_columns,
        **dict.fromkeys(_FLEXIBLE, Column(bool, bool, required=False)),
        **dict.fromkeys(_RESTRICTIONS, Column(delimited.choice, np.uint8, required=False)),
        **_CONTINUOUS,
    }
    rows = archive.read("stop_times.txt", columns).columns
    row_count = len(rows["trip_id"])
    for name in _CONTINUOUS:
        notes.add_not_modelled(name, rows.pop(name).any())
    rows["restriction"] = np.zeros(row_count, np.uint8)
    for name, flag in _RESTRICTIONS.items():
        types = rows.pop(name)
        rows["restriction"][types == _NOT_AVAILABLE] |= flag
        faulty = rows["trip_id"][types > _LAST_KNOWN_TYPE]
        notes.warn_of("unknown_rule", faulty, lambda trip: f"trip {quoted(list(trip_codes)[trip])} in stop_times.txt")
    is_flexible = np.logical_or.reduce([rows.pop(name) for name in _FLEXIBLE])
    is_timed = (np.maximum(rows["arrival_time"], rows["departure_time"]) != BLANK) & ~is_flexible
    rows["is_flexible"] = is_flexible
    rows["is_timed"] = is_timed

    if is_flexible.any() and np.bincount(rows["trip_id"][is_timed]).max(initial=0) < 2:
        raise EsdgError("the feed is all demand-responsive (GTFS-Flex), and only trips with a timetable can be built")
    if row_count and not is_timed.any():
        raise EsdgError("stop_times.txt has no times: no column arrival_time or departure_time holds any")
    if row_count and (rows["stop_id"] == stop_codes.get("", -1)).all():
        raise EsdgError("stop_times.txt has no column stop_id, or only blanks in it")
    if not has_stops:
        raise EsdgError("stops.txt has no rows, so the feed has no connection")
    if not (is_timed | is_flexible).all():
        rows["shape_dist_traveled"] = _read_distances(archive, columns, row_count)

    order = stable_order(rows["trip_id"], rows["stop_sequence"])
    for name in rows:
        rows[name] = rows[name][order]
    is_distinct = starts_of_runs(*(rows[name] for name in main_columns))
    return rows if is_distinct.all() else {name: column[is_distinct] for name, column in rows.items()}


def _read_distances(archive: Archive, columns: dict[str, Column], row_count: int) -> Array:
    """Return shape_dist_traveled for the rows that were read with these `columns`, in a second pass over the file.

    Distances are nearly all distinct and so slow to parse, and they matter only where a time is blank.
    """
    wanted = {name: Column(bool, bool, column.required) for name, column in columns.items()}  # to skip the same rows
    wanted["shape_dist_traveled"] = Column(delimited.optional_number, np.float64, required=False)
    distance = archive.read("stop_times.txt", wanted, archive.reading.for_ascii()).columns["shape_dist_traveled"]
    if len(distance) != row_count:
        raise EsdgError("stop_times.txt has a row with a shape_dist_traveled and nothing else")
    return distance


def _between_timed_rows(is_timed: Array, trip: Array, first: Indexes) -> Array:
    """Return a mask of the rows from each trip's first timed row to its last."""
    timed_before = offsets(is_timed)
    is_from_first = timed_before[1:] > timed_before[first[:-1]][trip]
    is_up_to_last = timed_before[:-1] < timed_before[first[1:]][trip]
    return is_from_first & is_up_to_last


@kernel
def _repair_times(first: Indexes, arrival: Times, departure: Times, distance: Array, verdict: Array) -> None:
    """Fill in blank times and undo wraps at midnight, in place and in one pass. Each trip's ends must be timed.

    A trip's `verdict`, which starts as _SOUND, becomes _WRAPPED or _BACKWARDS. `distance` may be empty.
    """
    for trip in range(len(verdict)):
        last_timed = int64(first[trip])
        clock = 0
        shift = 0
        for row in range(last_timed, int64(first[trip + 1])):
            if arrival[row] == BLANK:
                arrival[row] = departure[row]
            elif departure[row] == BLANK:
                departure[row] = arrival[row]
            if arrival[row] == BLANK:
                continue
            for side in range(2):
                times = departure if side else arrival
                # Only a step back of over half a day is a wrap. A clock may also run past 24:00
                # at one stop and wrap at the next.
                if times[row] + shift - clock >= DAY and shift:
                    shift -= DAY
                if clock - (times[row] + shift) > DAY // 2:
                    shift += DAY
                    if verdict[trip] == _SOUND:
                        verdict[trip] = _WRAPPED
                if not clock <= times[row] + shift <= LATEST:
                    verdict[trip] = _BACKWARDS
                clock = times[row] + shift
                times[row] = clock
            if verdict[trip] == _BACKWARDS:
                break
            if row > last_timed + 1:
                _interpolate(arrival, departure, distance, last_timed, row)
            last_timed = row


@inner
def _interpolate(arrival: Times, departure: Times, distance: Array, before: int, after: int) -> None:
    """Time the rows between two timed ones: by distance if it rises throughout, and else evenly."""
    by_distance = len(distance) > 0 and 0 < distance[after] - distance[before] < np.inf
    for row in range(before, after):
        by_distance = by_distance and distance[row] <= distance[row + 1]
    for row in range(before + 1, after):
        share = (row - before) / (after - before)
        if by_distance:
            share = (distance[row] - distance[before]) / (distance[after] - distance[before])
        arrival[row] = departure[before] + int(share * (arrival[after] - departure[before]) + 0.5)
        departure[row] = arrival[row]
