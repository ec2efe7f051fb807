"""Reading event lists: the hops of trips at Unix times, as gtfspy writes them. See docs/reference/formats.md.

Kujala, Weckström, Darst, Mladenović and Saramäki publish 25 cities in this form (Scientific Data 5, 180089, 2018).
"""

import re

import numpy as np

from esdg.feeds import delimited
from esdg.feeds.delimited import Column, Rows, read_columns
from esdg.feeds.text import Reading, TextFile
from esdg.support.arrays import Array, stable_order, starts_of_runs
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.model import Timetable, bare_stops
from esdg.timetable.vehicles import Vehicles, breaks

_DISTINCTIVE_NAMES = re.compile(r"\b(from_stop_i|dep_time_ut|arr_time_ut)\b", re.IGNORECASE)
_HEADER_WITHIN = 10_000
"""The header is looked for within so many characters from the start of the file."""
_LATEST_UNIX = 10**10
"""This Unix time is in the year 2286. Any larger number is in another unit than seconds."""
_ORDER = ("trip_i", "dep_time_ut", "seq", "arr_time_ut", "from_stop_i", "to_stop_i")
"""Sorting by these columns puts a trip's days one after another, and each day's hops in riding order."""


def is_event_list(start: str) -> bool:
    """Return whether the start of a file names a column that only event lists have."""
    return bool(_DISTINCTIVE_NAMES.search(start[:_HEADER_WITHIN]))


def read_events(file: TextFile, reading: Reading) -> Timetable:
    """Return a timetable with vehicles and trips. Its times count from 00:00 UTC on the day of the first departure."""
    rows = _read_rows(file, reading)
    zero = _unix_zero(file.name, rows)
    rows = _in_riding_order(rows)
    columns = rows.columns
    stop_ids, stops = np.unique(np.append(columns["from_stop_i"], columns["to_stop_i"]), return_inverse=True)
    origin, destination = np.split(stops, 2)
    hops = Connections.of(origin, destination, columns["dep_time_ut"] - zero, columns["arr_time_ut"] - zero)

    first = _first_hops(file.name, rows, hops, reading)
    _, trip_rows, trip = np.unique(columns["trip_i"][first], return_index=True, return_inverse=True)
    vehicles = Vehicles(np.append(first, len(origin)).astype(np.uint32), trip.astype(np.uint32))
    span = [int(hops.departure.min()), int(hops.departure.max())]
    return Timetable(
        len(stop_ids),
        bare_stops([str(stop) for stop in stop_ids]),
        hops,
        vehicles,
        _trips(_take(rows, first[trip_rows])),
        about={"event_list": True, "unix_zero": zero, "span": span},
    )


def _read_rows(file: TextFile, reading: Reading) -> Rows:
    """Return the hops that lead from one stop to another. As in a feed, one from a stop to itself is a wait."""
    number = Column(delimited.whole, np.int64)
    time = Column(_unix_time, np.int64)
    optional_number = Column(_optional_whole, required=False)
    wanted = {
        "from_stop_i": number,
        "to_stop_i": number,
        "dep_time_ut": time,
        "arr_time_ut": time,
        "trip_i": number,
        "seq": number,
        "route_id": Column(required=False),
        "route_i": optional_number,
        "route_type": optional_number,
    }
    rows = read_columns(file, wanted, reading, keep_lines=True)
    reading.limits.check_connections(len(rows.lines), file.name)
    departure = rows.columns["dep_time_ut"]
    arrival = rows.columns["arr_time_ut"]
    backwards = np.flatnonzero(arrival < departure)
    if len(backwards):
        row = backwards[0]
        raise EsdgError(
            f"{file.name} line {rows.lines[row]}: it arrives at {arrival[row]}, before it departs at {departure[row]}"
        )
    moves = rows.columns["from_stop_i"] != rows.columns["to_stop_i"]
    if not moves.any():
        raise EsdgError(f"{file.name} holds no connection")
    return _take(rows, moves)


def _unix_time(text: str) -> int:
    seconds = delimited.whole(text)
    if seconds > _LATEST_UNIX:
        raise EsdgError(f"{quoted(text)} is not a Unix time in seconds. If it is milliseconds, divide it by 1,000.")
    return seconds


def _optional_whole(text: str) -> str:
    """Return a whole number in its plain spelling, or a blank as it is."""
    return str(delimited.whole(text)) if text else ""


def _unix_zero(name: str, rows: Rows) -> int:
    """Return the Unix time from which the timetable counts: 00:00 UTC on the day of the first departure."""
    departure = rows.columns["dep_time_ut"]
    arrival = rows.columns["arr_time_ut"]
    first = departure.argmin()
    last = arrival.argmax()
    zero = int(departure[first]) // DAY * DAY
    if arrival[last] - zero > LATEST:
        raise EsdgError(
            f"{name} line {rows.lines[first]} departs at {departure[first]}, and line {rows.lines[last]} arrives at "
            f"{arrival[last]}. The times must span at most 31 years."
        )
    return zero


def _in_riding_order(rows: Rows) -> Rows:
    """Sort the hops, and keep one of any that are listed twice."""
    order = stable_order(*(rows.columns[name] for name in _ORDER))
    is_new = starts_of_runs(*(rows.columns[name][order] for name in _ORDER))
    return _take(rows, order[is_new])


def _first_hops(name: str, rows: Rows, hops: Connections, reading: Reading) -> Array:
    """Return the rows at which a vehicle starts: with a new trip, where `seq` starts again, and after a gap."""
    trip = rows.columns["trip_i"]
    seq = rows.columns["seq"]
    starts = starts_of_runs(trip)
    starts[1:] |= seq[1:] <= seq[:-1]
    gaps = np.setdiff1d(breaks(hops), np.flatnonzero(starts))
    reading.notes.warn_of("broken_trip", gaps, lambda row: f"{name} line {rows.lines[row]}, in trip {trip[row]}")
    starts[gaps] = True
    return np.flatnonzero(starts)


def _trips(rows: Rows) -> Table:
    """Return the table of trips, given one hop of each."""
    columns = rows.columns
    routes = [own or number for own, number in zip(columns["route_id"], columns["route_i"], strict=True)]
    trips = {
        "trip_id": [str(trip) for trip in columns["trip_i"]],
        "route_id": routes,
        "route_name": routes,
        "headsign": [""] * len(routes),
    }
    if any(columns["route_type"]):
        trips["route_type"] = columns["route_type"].tolist()
    return trips


def _take(rows: Rows, which: Array) -> Rows:
    return Rows({name: column[which] for name, column in rows.columns.items()}, {}, rows.lines[which])
