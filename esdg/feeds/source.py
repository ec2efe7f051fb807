"""Reading a timetable from whatever one or more paths hold: an edge file, a GTFS feed, or several feeds as one.

When feeds are merged, every id gains its feed's name as a prefix, so that equal ids stay apart.
"""

import datetime
import numbers
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, reduce
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from esdg.feeds import delimited
from esdg.feeds.edge_files import read_edges
from esdg.feeds.edge_text import edge_ending
from esdg.feeds.gtfs.archive import open_archive
from esdg.feeds.gtfs.calendar import iso
from esdg.feeds.gtfs.reader import GtfsFeed
from esdg.feeds.limits import Limits
from esdg.feeds.notes import Notes
from esdg.feeds.text import Reading
from esdg.support import geography
from esdg.support.arrays import Array, offsets
from esdg.support.errors import EsdgError, naming, quoted
from esdg.support.files import PathLike
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.model import MOST_DAYS, STATION_METRES, Days, Timetable
from esdg.timetable.reshaping import joined
from esdg.timetable.vehicles import line_number

Date = str | datetime.date | None
"""A day, "all" for every trip laid on one day, or None for the busiest day."""
_ANY_DAY = datetime.date(2026, 1, 1).toordinal()
"""The day on which time zones are compared for the date "all"."""


def read_source(
    source: PathLike | Sequence[PathLike],
    date: Date = None,
    strict: bool = False,
    limits: Limits | None = None,
    frequencies: bool = True,
    days: int = 1,
    encoding: str | None = None,
    own_hops_only: bool = False,
) -> Timetable:
    """Read an edge file, or one or more GTFS zips or folders.

    Without `frequencies`, frequencies.txt is not read, and each trip runs once at its stop_times. With
    `own_hops_only`, as for the date "all", a feed gives only the hops of the chosen days' trips, which is what the
    benchmark times. It then gives no trips of the following night, and no through hops.
    """
    sources = [source] if isinstance(source, str | os.PathLike) else source
    readings = {Path(each): Reading(limits or Limits(), encoding, Notes(strict)) for each in sources}
    paths = list(readings)
    if not paths:
        raise EsdgError("name at least one feed")
    if not (isinstance(days, numbers.Integral) and 1 <= days <= MOST_DAYS):
        raise EsdgError(f"the days must be a whole number from 1 to {MOST_DAYS}, not {quoted(days)}")
    try:
        for path in paths:
            if not path.exists():
                raise EsdgError(f"{path}: no such file or folder")
            if is_gtfs(path):
                continue
            if len(paths) > 1:
                raise EsdgError(f"{path} is an edge file, and only GTFS feeds can be joined")
            if date not in (None, "all") or days > 1:
                raise EsdgError(f"{path} is an edge file, which has no calendar. Leave out the date and the days.")
            return read_edges(path, readings[path])
        return _read_gtfs(readings, date, int(days), frequencies, own_hops_only)
    except OSError as error:
        raise EsdgError(f"cannot read {error.filename or paths[0]}: {error.strerror or error}") from error


def is_gtfs(source: PathLike | Sequence[PathLike]) -> bool:
    """Return whether `read_source` takes one or more paths for GTFS feeds, and not for an edge file."""
    sources = [source] if isinstance(source, str | os.PathLike) else source
    return all(path.is_dir() or not edge_ending(path.name) for path in map(Path, sources))


def _read_gtfs(
    readings: dict[Path, Reading], date: Date, days: int, frequencies: bool, own_hops_only: bool
) -> Timetable:
    """Read each feed, choose the days for all of them, and merge their timetables of those days."""
    day = _ordinal(date)
    every_trip = day is None and date is not None
    if every_trip and days > 1:
        raise EsdgError('the date "all" lays every trip on one day. Give a date, or leave out the days.')
    feeds = {}
    daily_hops = {}
    timetables = {}
    with ExitStack() as stack:
        for path, reading in readings.items():
            with naming(path):
                feeds[path] = GtfsFeed(stack.enter_context(open_archive(path, reading)), frequencies)
                if date is None:
                    daily_hops[path] = feeds[path].daily_hops
        if day is None:
            day = _ANY_DAY if every_trip else _busiest_day(daily_hops)
        zone = next((feed.zone for feed in feeds.values() if feed.zone), None)
        span = Days(day, days, zone)
        for path in readings:
            with naming(path):
                # Popping the feed frees its memory.
                timetables[path] = feeds.pop(path).timetable(span, every_trip, own_hops_only or every_trip)
                timetables[path].about["source"] = path.resolve().name

    connection_count = sum(len(timetable.connections.origin) for timetable in timetables.values())
    reading.limits.check_connections(connection_count, "the feeds together")
    whole = _merge(timetables) if len(timetables) > 1 else timetables[path]
    notes = Notes(warnings=whole.about["warnings"])
    for column in ("from_stop_id", "to_stop_id"):  # only now, as a rule may name a stop of another feed
        notes.check_references("transfers.txt", column, whole.transfers[column], "stops.txt", whole.stops["stop_id"])
    whole.transfers = _without_unused(_transfers_of_running_trips(whole), since=0, until=LATEST)
    whole.stops = _without_unused(whole.stops, on_street=False)
    return whole


def _ordinal(date: Date) -> int | None:
    """Return the ordinal of a date, or None for "all" and for None."""
    if isinstance(date, datetime.date) and date == date:  # pandas' NaT is a date, but unequal to itself
        return date.toordinal()
    if date is None or str(date).lower() == "all":
        return None
    return delimited.day(str(date))


def _busiest_day(daily_hops: dict[Path, tuple[Array, Array]]) -> int:
    """Return the first day with the most hops, of those on which every feed has service."""
    common = reduce(np.intersect1d, [days for days, _ in daily_hops.values()])
    if not len(common):
        spans = [f"{path} runs from {iso(days[0])} to {iso(days[-1])}" for path, (days, _) in daily_hops.items()]
        raise EsdgError(f"the feeds have no day of service in common: {'; '.join(spans)}")
    totals = sum(hops[np.searchsorted(days, common)] for days, hops in daily_hops.values())
    return int(common[np.argmax(totals)])


def _transfers_of_running_trips(timetable: Timetable) -> Table:
    """Return the transfer rules without those that name a trip of other days. In some feeds, nearly all do."""
    running = {"", *timetable.trips["trip_id"]}
    rules = timetable.transfers
    kept = [running.issuperset(trips) for trips in zip(rules["from_trip_id"], rules["to_trip_id"], strict=True)]
    return {name: list(compress(column, kept)) for name, column in rules.items()}


def _without_unused(table: Table, **defaults: Any) -> Table:
    """Return a table without the columns that are named, if all of them hold only their defaults."""
    if any(value != default for name, default in defaults.items() for value in table[name]):
        return table
    return {name: column for name, column in table.items() if name not in defaults}


def _merge(by_path: Mapping[Path, Timetable]) -> Timetable:
    """Return the timetables of several feeds as one. The stops with service come first, feed by feed."""
    parts = list(by_path.values())
    by_name = dict(zip(_feed_names(by_path), parts, strict=True))
    first_stop = offsets(np.array([part.stop_count for part in parts]))
    first_trip = offsets(np.array([len(part.trips["trip_id"]) for part in parts]))
    served = [_prefixed(name, part.stops, slice(part.stop_count)) for name, part in by_name.items()]
    unserved = [_prefixed(name, part.stops, slice(part.stop_count, None)) for name, part in by_name.items()]
    return replace(
        joined(list(map(_offset, parts, first_stop, first_trip, _distinct_lines(by_name)))),
        stop_count=int(first_stop[-1]),
        stops=_stacked(served + unserved),
        trips=_stacked([_prefixed(name, part.trips, slice(None)) for name, part in by_name.items()]),
        transfers=_merged_transfers(by_name),
        pathways=_stacked([_prefixed(name, part.pathways, slice(None)) for name, part in by_name.items()]),
        about=_merged_about({name: part.about for name, part in by_name.items()}),
    )


def _feed_names(paths: Iterable[Path]) -> list[str]:
    """Return the file names without their endings, numbered where they would repeat."""
    names: list[str] = []
    for path in paths:
        stem = (path.absolute().name if path.is_dir() else path.stem).replace(":", "_")
        name = stem
        number = 1
        while name in names:
            number += 1
            name = f"{stem}-{number}"
        names.append(name)
    return names


def _distinct_lines(by_name: Mapping[str, Timetable]) -> Iterator[Array]:
    """Yield each feed's `Headways.line`, with new numbers for the lines whose number an earlier feed has.

    The others keep theirs, so that a feed has the same draws with a further feed as without.
    """
    taken = np.zeros(0, np.uint32)
    for name, part in by_name.items():
        own = part.headways.line
        line = np.where(np.isin(own, taken), own ^ np.uint32(line_number(name)), own)
        taken = np.union1d(taken, line)
        yield line


def _offset(part: Timetable, first_stop: int, first_trip: int, line: Array) -> Timetable:
    """Return a feed's timetable renumbered from `first_stop` and `first_trip`, and with other line numbers."""
    hops = part.connections
    return replace(
        part,
        connections=hops._replace(origin=hops.origin + first_stop, destination=hops.destination + first_stop),
        vehicles=part.vehicles._replace(trip=part.vehicles.trip + first_trip),
        headways=part.headways._replace(line=line),
    )


def _merged_transfers(by_name: Mapping[str, Timetable]) -> Table:
    """Return the transfer rules of all feeds, with each id prefixed by the feed that it refers to.

    A rule may name a stop that just one other feed serves, unless its own feed has that id for another place.
    The route or trip at either end of a rule belongs to that stop's feed.
    """
    feeds_serving = defaultdict(set)
    positions = {}
    for name, part in by_name.items():
        ids = part.stops["stop_id"]
        positions[name] = dict(zip(ids, geography.points(part.stops["lat"], part.stops["lon"]), strict=True))
        for stop_id in filter(None, ids[: part.stop_count] + part.stops["parent"][: part.stop_count]):
            feeds_serving[stop_id].add(name)
    nowhere = np.full(3, np.nan)

    @cache
    def feed_of_stop(own: str, stop_id: str) -> str:
        if len(feeds_serving[stop_id]) != 1:
            return own
        (serving,) = feeds_serving[stop_id]
        apart = geography.metres(positions[own].get(stop_id, nowhere), positions[serving].get(stop_id, nowhere))
        return own if apart > STATION_METRES else serving

    tables = []
    for name, part in by_name.items():
        rules = dict(part.transfers)
        for side in ("from", "to"):
            feeds = [feed_of_stop(name, stop_id) for stop_id in rules[f"{side}_stop_id"]]
            for column in (f"{side}_stop_id", f"{side}_route_id", f"{side}_trip_id"):
                rules[column] = list(map(_prefixed_id, feeds, rules[column]))
        tables.append(rules)
    return _stacked(tables)


def _merged_about(by_name: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """Return `Timetable.about` for the feeds together, given that of each."""
    abouts = list(by_name.values())
    dates = [date for about in abouts for date in about["service_dates"] or []]
    shared = "date", "days", "night_until", "time_zone", "rules_read", "headways_read"
    return {
        "source": ", ".join(about["source"] for about in abouts),
        "feeds": list(by_name),
        **{key: abouts[0][key] for key in shared if key in abouts[0]},
        "service_dates": [min(dates), max(dates)] if dates else None,
        "frequencies": all(about["frequencies"] for about in abouts),
        "synthetic": any(about["synthetic"] for about in abouts),
        "warnings": [
            warning | {"example": f"{warning['example']} of {name}"}
            for name, about in by_name.items()
            for warning in about["warnings"]
        ],
        "not_modelled": list(dict.fromkeys(item for about in abouts for item in about["not_modelled"])),
    }


def _prefixed(feed: str, table: Table, rows: slice) -> Table:
    """Return some rows of a table, with the feed's name before each id."""
    result = {}
    for name, column in table.items():
        has_ids = name.endswith(("_id", "parent"))
        result[name] = [_prefixed_id(feed, text) for text in column[rows]] if has_ids else column[rows]
    return result


def _prefixed_id(feed: str, text: str) -> str:
    return f"{feed}:{text}" if text else text


def _stacked(tables: list[Table]) -> Table:
    """Return the rows of several tables that have the same columns as one table."""
    return {name: [value for table in tables for value in table[name]] for name in tables[0]}
