"""Reading a timetable from whatever one or more paths hold."""

import datetime
import numbers
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import reduce
from itertools import compress
from pathlib import Path

import numpy as np

from esdg.feeds import values
from esdg.feeds.edges import read_edges
from esdg.feeds.endings import edge_ending
from esdg.feeds.gtfs.archive import open_archive
from esdg.feeds.gtfs.calendar import iso
from esdg.feeds.gtfs.reader import Schedule
from esdg.feeds.limits import Limits
from esdg.feeds.merge import merge
from esdg.feeds.notes import Notes
from esdg.feeds.text import Reading
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, naming, quoted
from esdg.support.files import PathLike
from esdg.support.tabular import Table
from esdg.timetable.days import MOST_DAYS, Days
from esdg.timetable.tables import Timetable

Date = str | datetime.date | None
"""A day, "all" for every trip laid on one day, or None for the busiest day."""
_ANY_DAY = datetime.date(2026, 1, 1).toordinal()
"""On which time zones are compared for the date "all"."""


def read_source(
    source: PathLike | Sequence[PathLike],
    date: Date = None,
    strict: bool = False,
    limits: Limits | None = None,
    frequencies: bool = True,
    days: int = 1,
    encoding: str | None = None,
) -> Timetable:
    """Read an edge file, or one or more GTFS zips or folders.

    Without `frequencies`, frequencies.txt is not read, and each trip runs once at its stop_times.
    """
    paths = list(dict.fromkeys(map(Path, [source] if isinstance(source, str | os.PathLike) else source)))
    readings = {path: Reading(limits or Limits(), encoding, Notes(strict)) for path in paths}
    if not paths:
        raise EsdgError("name at least one feed")
    if not (isinstance(days, numbers.Integral) and 1 <= days <= MOST_DAYS):
        raise EsdgError(f"the days must be a whole number from 1 to {MOST_DAYS}, not {quoted(days)}")
    try:
        for path in paths:
            if not path.exists():
                raise EsdgError(f"{path}: no such file or folder")
            if path.is_dir() or not edge_ending(path.name):
                continue
            if len(paths) > 1:
                raise EsdgError(f"{path} is an edge file, and only GTFS feeds can be joined")
            if date not in (None, "all") or days > 1:
                raise EsdgError(f"{path} is an edge file, which has no calendar. Leave out the date and the days.")
            return read_edges(path, readings[path])
        return _read_gtfs(readings, date, int(days), frequencies)
    except OSError as error:
        raise EsdgError(f"cannot read {error.filename or paths[0]}: {error.strerror or error}") from error


def _read_gtfs(readings: dict[Path, Reading], date: Date, days: int, frequencies: bool) -> Timetable:
    day = _day(date)
    every_trip = day is None and date is not None
    if every_trip and days > 1:
        raise EsdgError('the date "all" lays every trip on one day. Give a date, or leave out the days.')
    schedules, loads, timetables = {}, {}, {}
    with ExitStack() as stack:
        for path, reading in readings.items():
            with naming(path):
                schedules[path] = Schedule(stack.enter_context(open_archive(path, reading)), frequencies)
                if date is None:
                    loads[path] = schedules[path].load
        day = _busiest(loads) if loads else day or _ANY_DAY
        span = Days(day, days, next((schedule.zone for schedule in schedules.values() if schedule.zone), None))
        for path in readings:
            with naming(path):
                timetables[path] = schedules.pop(path).timetable(span, every_trip)
                timetables[path].about["source"] = path.resolve().name
    reading.limits.check_connections(sum(len(t.connections.origin) for t in timetables.values()), "the feeds together")
    whole = merge(timetables) if len(timetables) > 1 else timetables[path]
    notes = Notes(warnings=whole.about["warnings"])
    for end in ("from_stop_id", "to_stop_id"):  # only now, as a rule may name a stop of another feed
        notes.check_references("transfers.txt", end, whole.transfers[end], "stops.txt", whole.stops["stop_id"])
    whole.transfers = _of_running_trips(whole)
    return whole


def _of_running_trips(timetable: Timetable) -> Table:
    """Return the transfers without those that name a trip of other days, which in some feeds are nearly all."""
    running, rules = {"", *timetable.trips["trip_id"]}, timetable.transfers
    kept = [running.issuperset(trips) for trips in zip(rules["from_trip_id"], rules["to_trip_id"], strict=True)]
    return {name: list(compress(column, kept)) for name, column in rules.items()}


def _day(date: Date) -> int | None:
    if isinstance(date, datetime.date) and date == date:  # pandas' NaT is a date
        return date.toordinal()
    return None if date is None or str(date).lower() == "all" else values.day(str(date))


def _busiest(loads: dict[Path, tuple[Array, Array]]) -> int:
    """Return the first day with the most hops, of those on which every feed has service."""
    common = reduce(np.intersect1d, [days for days, _ in loads.values()])
    if not len(common):
        spans = "; ".join(f"{path} runs from {iso(days[0])} to {iso(days[-1])}" for path, (days, _) in loads.items())
        raise EsdgError(f"the feeds have no day of service in common: {spans}")
    return int(common[np.argmax(sum(hops[np.searchsorted(days, common)] for days, hops in loads.values()))])
