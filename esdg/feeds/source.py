"""Reading a timetable from whatever one or more paths hold.

Several feeds as one. Every id gains its feed's name, so that equal ids stay apart.
"""

import datetime
import numbers
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, reduce
from itertools import compress, count
from pathlib import Path
from typing import Any

import numpy as np

from esdg.feeds import delimited
from esdg.feeds.edge_files import read_edges
from esdg.feeds.edge_text import edge_ending
from esdg.feeds.gtfs.archive import open_archive
from esdg.feeds.gtfs.calendar import iso
from esdg.feeds.gtfs.reader import Schedule
from esdg.feeds.limits import Limits
from esdg.feeds.notes import Notes
from esdg.feeds.text import Reading
from esdg.support import geography
from esdg.support.arrays import Array, offsets
from esdg.support.errors import EsdgError, naming, quoted
from esdg.support.files import PathLike
from esdg.support.tabular import Table
from esdg.timetable.model import MOST_DAYS, STATION_METRES, Days, Timetable
from esdg.timetable.reshaping import joined
from esdg.timetable.vehicles import line_number


def merge(by_path: Mapping[Path, Timetable]) -> Timetable:
    named, parts = dict(zip(_names(by_path), by_path.values(), strict=True)), list(by_path.values())
    first_stop = offsets(np.array([part.stop_count for part in parts]))
    first_trip = offsets(np.array([len(part.trips["trip_id"]) for part in parts]))
    served = [_prefixed(name, part.stops, slice(part.stop_count)) for name, part in named.items()]
    others = [_prefixed(name, part.stops, slice(part.stop_count, None)) for name, part in named.items()]
    return replace(
        joined(list(map(_moved, named, parts, first_stop, first_trip))),
        stop_count=int(first_stop[-1]),
        stops=_stacked(served + others),
        trips=_stacked([_prefixed(name, part.trips, slice(None)) for name, part in named.items()]),
        transfers=_transfers(named),
        pathways=_stacked([_prefixed(name, part.pathways, slice(None)) for name, part in named.items()]),
        about=_about({name: part.about for name, part in named.items()}),
    )


def _moved(name: str, part: Timetable, stops: int, trips: int) -> Timetable:
    """Return a feed's timetable as it is numbered after so many stops and trips, and with lines of its own."""
    edges, fleet, headways = part.connections, part.vehicles, part.headways
    return replace(
        part,
        connections=edges._replace(origin=edges.origin + stops, destination=edges.destination + stops),
        vehicles=fleet._replace(trip=fleet.trip + trips),
        headways=headways._replace(line=(headways.line ^ line_number(name)).astype(np.uint32)),
    )


def _transfers(named: Mapping[str, Timetable]) -> Table:
    """A rule may name a stop that just one other feed serves, unless its own has that id for another place.

    The route or trip at either end of a rule is of that stop's feed.
    """
    serving, position = defaultdict(set), {}
    for name, part in named.items():
        ids, served = part.stops["stop_id"], slice(part.stop_count)
        position[name] = dict(zip(ids, geography.points(part.stops["lat"], part.stops["lon"]), strict=True))
        for stop_id in filter(None, ids[served] + part.stops["parent"][served]):
            serving[stop_id].add(name)

    @cache
    def feed_of(name: str, stop_id: str) -> str:
        (other,) = serving[stop_id] if len(serving[stop_id]) == 1 else (name,)
        here, there = (position[each].get(stop_id, np.full(3, np.nan)) for each in (name, other))
        return name if other == name or geography.metres(here, there) > STATION_METRES else other

    def resolved(name: str, rules: Table) -> Table:
        return rules | {
            column: [
                text and f"{feed_of(name, stop_id)}:{text}"
                for text, stop_id in zip(rules[column], rules[f"{end}_stop_id"], strict=True)
            ]
            for end in ("from", "to")
            for column in (f"{end}_stop_id", f"{end}_route_id", f"{end}_trip_id")
        }

    return _stacked([resolved(name, part.transfers) for name, part in named.items()])


def _names(paths: Iterable[Path]) -> list[str]:
    """Return the file names without their endings, numbered where they would repeat."""
    names: list[str] = []
    for path in paths:
        stem = (path.absolute().name if path.is_dir() else path.stem).replace(":", "_")
        names.append(next(name for n in count(1) if (name := stem + f"-{n}" * (n > 1)) not in names))
    return names


def _prefixed(name: str, table: Table, rows: slice) -> Table:
    return {
        key: [text and f"{name}:{text}" for text in column[rows]] if key.endswith(("_id", "parent")) else column[rows]
        for key, column in table.items()
    }


def _stacked(tables: list[Table]) -> Table:
    return {key: [value for table in tables for value in table[key]] for key in tables[0]}


def _about(abouts: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    first = next(iter(abouts.values()))
    days = [day for about in abouts.values() for day in about["service_dates"] or []]
    return {
        "source": ", ".join(about["source"] for about in abouts.values()),
        "feeds": list(abouts),
        **{key: first[key] for key in ("date", "days", "time_zone", "rules_read", "headways_read")},
        "service_dates": [min(days), max(days)] if days else None,
        "frequencies": all(about["frequencies"] for about in abouts.values()),
        "synthetic": any(about["synthetic"] for about in abouts.values()),
        "warnings": [
            warning | {"example": f"{warning['example']} of {name}"}
            for name, about in abouts.items()
            for warning in about["warnings"]
        ],
        "not_modelled": list(dict.fromkeys(item for about in abouts.values() for item in about["not_modelled"])),
    }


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
    return None if date is None or str(date).lower() == "all" else delimited.day(str(date))


def _busiest(loads: dict[Path, tuple[Array, Array]]) -> int:
    """Return the first day with the most hops, of those on which every feed has service."""
    common = reduce(np.intersect1d, [days for days, _ in loads.values()])
    if not len(common):
        spans = "; ".join(f"{path} runs from {iso(days[0])} to {iso(days[-1])}" for path, (days, _) in loads.items())
        raise EsdgError(f"the feeds have no day of service in common: {spans}")
    return int(common[np.argmax(sum(hops[np.searchsorted(days, common)] for days, hops in loads.values()))])
