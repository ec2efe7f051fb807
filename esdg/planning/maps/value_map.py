"""The map of a table of values at points, zones or stops, or of the difference between two.

Finding in one network the stops of a table that was made with another.

Joined feeds put their files' names before their ids. So one stop may be "12" in a network of one feed, "bus:12" once
that is joined to others, and "bus_2027:12" when its file has another name.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Numbers
from esdg.planning.isochrones import Polygons
from esdg.planning.maps import picture as colours
from esdg.planning.maps.picture import Dot, Picture
from esdg.planning.notes import timetable_facts
from esdg.planning.tables.points import Points, as_points, check_positions
from esdg.planning.tables.reading import Sheet, as_sheet, plain_name
from esdg.planning.tables.records import Records, is_id, numbers
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.support.tabular import Table
from esdg.timetable.contents import Contents

_Stops = dict[str, str | None]
"""The name of each stop of one feed, where that is known, by the id that the feed itself gives it."""
_WHY = "Joined feeds put their files' names before their ids"


def ids_in_network(contents: Contents, stops: _Stops, table: str) -> list[str]:
    """Return the network's id for each of a table's stops. Each feed in the table is matched to one in the network."""
    known: _Stops = dict(zip(contents.stops["stop_id"], contents.stops["stop_name"], strict=True))
    ours = _by_feed(known) if "feeds" in contents.about else {"": known}
    is_joined = all(":" in each for each in stops) and not any(stops.keys() & feed.keys() for feed in ours.values())
    if not is_joined and (len(ours) == 1 or stops.keys() & known.keys()):
        return list(stops)
    theirs = _by_feed(stops) if is_joined else {"": stops}
    found: dict[str, str] = {}
    files = {feed or Path(contents.about["source"]).stem: feed for feed in ours}
    for prefix in sorted(theirs, key=lambda prefix: (prefix not in files, -len(theirs[prefix]))):
        example = next(iter(theirs[prefix]))
        subject = f"the stops of {table}, such as {quoted(_joined(prefix, example))}"
        feed = _feed_of(theirs[prefix], ours, files.get(prefix), subject)
        found |= {_joined(prefix, each): _joined(feed, each) for each in theirs[prefix]}
        if feed != prefix:
            notes.warn([f"taking {subject}, for this network's, such as {quoted(_joined(feed, example))}"], Note)
        elif theirs[prefix][example] is None and _is_numbered(feed, list(files.values())):
            doubt = "which are numbered in the order of the build. Both networks must have been built in one order."
            notes.warn([f"{subject}, are of feeds whose files have one name, {doubt}"])
        del ours[feed]
    return [found[each] for each in stops]


def _feed_of(stops: _Stops, feeds: dict[str, _Stops], namesake: str | None, subject: str) -> str:
    """Return the feed in which the stops have the same names, or else the one of the same file, or with their ids."""
    has_names = None not in stops.values()
    shared = {
        feed: len(stops.items() & known.items() if has_names else stops.keys() & known.keys())
        for feed, known in feeds.items()
    }
    best = [feed for feed, count in shared.items() if count == max(shared.values()) and count]
    if namesake in feeds and (namesake in best or not best or not has_names):
        return namesake
    if not best:
        raise EsdgError(
            f"this network lacks {subject}. {_WHY}, and no feed that it has left fits them by id and name. "
            "Draw the map on the network that has all the feeds."
        )
    if len(best) > 1:
        raise EsdgError(
            f"{subject}, could be of the feed {' or '.join(map(quoted, best))}. {_WHY}. "
            f"Write these ids so, as in {quoted(_joined(best[0], next(iter(stops))))}, or add a column stop_name."
        )
    return best[0]


def _by_feed(stops: _Stops) -> dict[str, _Stops]:
    feeds: dict[str, _Stops] = defaultdict(dict)
    for stop_id, name in stops.items():
        feed, _, own_id = stop_id.partition(":")
        feeds[feed][own_id] = name
    return dict(feeds)


def _joined(feed: str, stop_id: str) -> str:
    return f"{feed}:{stop_id}" if feed else stop_id


def _is_numbered(feed: str, feeds: list[str]) -> bool:
    """Return whether a feed's file has the name of another's, as with "gtfs" and "gtfs-2"."""
    first = re.sub(r"-\d+$", "", feed)
    return first in feeds and f"{first}-2" in feeds


_MATRICES = (("from_id", "to_id"), ("from_stop_id", "to_stop_id"))
_NO_VALUES = {"minutes", "lat", "lon", "geometry", *_MATRICES[0], *_MATRICES[1], "stop_id", "stop_name"}
_SECONDS = re.compile(r"(p[\d.]+|.*(duration|arrival|departure|time|travel|wait).*)_s", re.IGNORECASE)
"""The names of the columns that are drawn as minutes: our own, and others that speak of time."""


class _Values(NamedTuple):
    records: Records
    """The rows that were chosen."""
    values: list[float | None]
    column: str
    minutes: float | None

    @property
    def of_stops(self) -> bool:
        return plain_name(self.records.key) in ("stop_id", *_MATRICES[1])

    def stop_ids(self, contents: Contents) -> list[str]:
        """Return what this network calls the table's stops."""
        sheet, ids = self.records.sheet, list(map(str, self.records.ids))
        names = sheet.frame[column].map(str) if (column := sheet.find(["stop_name"])) else [None] * len(ids)
        return ids_in_network(contents, dict(zip(ids, names, strict=True)), sheet.name)


class _Site(NamedTuple):
    id: Any
    name: str
    lat: float
    lon: float
    outline: Polygons | None = None


@dataclass(frozen=True)
class ValueMap:
    """`Network.map_values` documents the fields."""

    column: str | None
    minutes: float | None

    def draw(self, contents: Contents, values: Any, minus: Any, points: Any) -> tuple[Picture, Table]:
        one = self._chosen(_sheet(values, "the table of values"))
        other = None
        if minus is not None:
            other = self._chosen(_sheet(minus, "the table to subtract"), one)
        if self.minutes is not None and one.minutes is None and not (other and other.minutes is not None):
            notes.warn([notes.no_effect("--minutes", "without such a column")], Note)
        sites, (own, *rest) = _placed(contents, [one, other] if other else [one], points)
        are_seconds, has_zones = bool(_SECONDS.fullmatch(one.column)), any(site.outline for site in sites)
        table: Table = {key: [getattr(site, key) for site in sites] for key in ("id", "lat", "lon")} | {one.column: own}
        blank = colours.MISSING, "not reached" if are_seconds else "no value"
        if other is None:
            scale, spare, shown = colours.sequential(own, are_seconds), [blank] * len(own), own
            texts = [_text(value, are_seconds, blank[1]) for value in own]
        else:
            before = table["minus"] = rest[0]
            pairs = list(zip(own, before, strict=True))
            shown = table["difference"] = [None if a is None or b is None else round(a - b, 9) for a, b in pairs]
            gained = colours.GAINED, "newly reached" if are_seconds else "only in the first table"
            lost = colours.LOST, "no longer reached" if are_seconds else "only in the second table"
            scale = colours.diverging(shown, are_seconds, growing=has_zones)
            spare = [gained if a is not None else lost if b is not None else blank for a, b in pairs]
            texts = [f"{_text(a, are_seconds, blank[1])}, against {_text(b, are_seconds, blank[1])}" for a, b in pairs]
            if has_zones:
                texts = [text + _change(each, are_seconds) for text, each in zip(texts, shown, strict=True)]
        chosen = [alone if band is None else scale.bands[band] for band, alone in zip(scale.band, spare, strict=True)]
        title = one.column + ("" if one.minutes is None else f" within {one.minutes:g} minutes")
        sources = f"{one.records.sheet.name} minus {other.records.sheet.name}" if other else ""
        kind = "stops" if one.of_stops and points is None else "points"
        facts = [f"{len(sites):,} {'zones' if has_zones else kind}"]
        facts += [
            sources if isinstance(values, Sheet) else "",
            "lines: " + ", ".join(timetable_facts(contents.about) or ["all"]),
        ]
        picture = Picture(contents, f"Difference in {title}" if other else title, facts)
        picture.legend = [band for band in dict.fromkeys([*scale.bands, *sorted(set(spare))]) if band in chosen]
        for row in sorted(range(len(sites)), key=lambda row: shown[row] is not None):
            site, properties = sites[row], {key: table[key][row] for key in table if key not in ("lat", "lon")}
            dot = Dot(site.lat, site.lon, f"{site.name}: {texts[row]}", chosen[row][0], properties)
            picture.add_place(dot, site.outline)
        if any(isinstance(value, float) for value in own):  # or a frame would make whole seconds of a column *_s
            table[one.column] = Numbers(np.array(own, float))
        return picture, table

    def _chosen(self, sheet: Sheet, like: _Values | None = None) -> _Values:
        """Return the column and the cutoff to draw. A table to subtract is read `like` the first."""
        sheet, minutes = self._of_one_cutoff(sheet, like.minutes if like else None)
        records = Records.of(sheet, _end_of_matrix(sheet) or (like and _shared_key(like)))
        column = sheet.column(like.column) if like else self._column(records)
        amounts = records.amounts(column, "is drawn as no value")
        kind = int if (np.nan_to_num(amounts) % 1 == 0).all() and not (abs(amounts) > 2**53).any() else float
        return _Values(records, [None if np.isnan(each) else kind(each) for each in amounts], str(column), minutes)

    def _of_one_cutoff(self, sheet: Sheet, default: float | None) -> tuple[Sheet, float | None]:
        if not len(sheet.frame) or (column := sheet.find(["minutes"])) is None or self.column == "minutes":
            return sheet, None
        cutoffs = numbers(sheet, column, lambda row: f"{sheet.name}, row {row + 1:,}")
        held, minutes = np.unique(cutoffs).tolist(), default if self.minutes is None else self.minutes
        minutes = held[0] if minutes is None and len(held) == 1 else minutes
        if minutes is None or (minutes := number(minutes, "the minutes")) not in held:
            choices = ", ".join(f"{each:g}" for each in held[:20])
            raise EsdgError(f"{sheet.name} has rows for {choices} minutes. Choose one with --minutes.")
        return sheet.rows(cutoffs == minutes), minutes

    def _column(self, records: Records) -> Any:
        sheet = records.sheet
        if self.column is not None or sheet.find(["duration_s"]):
            return sheet.column(self.column or "duration_s")
        others = [name for name in sheet.frame.columns if name != records.key and plain_name(name) not in _NO_VALUES]
        if len(others) > 1:
            others = [name for name in others if not is_id(name) and name not in sheet.position_columns]
        if len(set(map(plain_name, others))) != 1:
            raise sheet.lacks("single column of values, so choose one with --column")
        return sheet.find(others)


def _sheet(given: Any, name: str) -> Sheet:
    if not (sheet := as_sheet(given, name)):
        raise EsdgError(f"{name} must be a frame, not {quoted(given)}")
    return sheet


def _end_of_matrix(sheet: Sheet) -> Any:
    """Return the column of a matrix's origins or destinations, whichever varies, or None for any other table."""
    for ends in ([sheet.find([name]) for name in names] for names in _MATRICES):
        if None not in ends:
            single = [sheet.frame[end].nunique() <= 1 for end in ends]
            if not any(single):
                raise EsdgError(
                    f"{sheet.name} is a matrix. A map shows one from a single origin, or to one destination."
                )
            return ends[single[0]]
    return None


def _shared_key(values: _Values) -> Any:
    """Return the name of a user's own column of ids, such as zone_id, by which other tables that have it are joined."""
    return None if plain_name(values.records.key) in _NO_VALUES else values.records.key


def _placed(contents: Contents, tables: list[_Values], points: Any) -> tuple[list[_Site], list[list[float | None]]]:
    """Return the places to draw, and each table's value at each of them."""
    ids = [list(map(str, table.records.ids)) for table in tables]
    if points is None and tables[0].of_stops:
        ids = [table.stop_ids(contents) for table in tables]
        sites = _stop_sites(contents, {each for some in ids for each in some})
        known, source = set(contents.stops["stop_id"]), "this network"
    else:
        sites, source = _point_sites(contents, tables[0], points)
        known = {str(site.id) for site in sites}
    columns = []
    for table, own_ids in zip(tables, ids, strict=True):
        if points is not None and table.of_stops and not known.issuperset(own_ids):
            own_ids = table.stop_ids(contents)  # the points may be this network's stops
        if unknown := [each for each in own_ids if each not in known]:
            count = f"{len(unknown):,} of the {len(own_ids):,} ids in {table.records.sheet.name}"
            raise EsdgError(f"{source} lacks {count}, such as {quoted(unknown[0])}")
        by_id = dict(zip(own_ids, table.values, strict=True))
        columns.append([by_id.get(str(site.id)) for site in sites])
    return sites, columns


def _stop_sites(contents: Contents, named: set[str]) -> list[_Site]:
    """Return the stops with a position that have service, or that a table names."""
    rows = enumerate(zip(*(contents.stops[key] for key in ("stop_id", "stop_name", "lat", "lon")), strict=True))
    sites = [_Site(*stop) for row, stop in rows if row < contents.stop_count or stop[0] in named]
    if missing := sum(site.lat is None for site in sites):
        notes.warn([f"stops without a position are left off the map: {missing:,}"])
    if not (sites := [site for site in sites if site.lat is not None]):
        raise EsdgError("a map needs the stops' positions, and this network has none")
    return sites


def _point_sites(contents: Contents, values: _Values, given: Any) -> tuple[list[_Site], str]:
    """Return the points that are given, or else the table's own, and the name of the table that they are from."""
    sheet = values.records.sheet
    if given is None and not (sheet.geometry or sheet.position_columns):
        raise EsdgError(f"{sheet.name} has no positions. Give the table of its points with --points.")
    points = (
        Points.located(values.records)
        if given is None
        else as_points(given, "the table of points", _shared_key(values))
    )
    if not points:
        raise EsdgError("the points must be a table with id, lat and lon")
    check_positions(contents, points.lat, points.lon, points.name)
    columns = points.ids.tolist(), map(str, points.ids), points.lat.tolist(), points.lon.tolist()
    return list(map(_Site, *columns, points.outlines or repeat(None))), points.sheet.name


def _change(difference: float | None, are_seconds: bool) -> str:
    return f" ({'+' if difference > 0 else ''}{_text(difference, are_seconds, '')})" if difference else ""


def _text(value: float | None, are_seconds: bool, blank: str) -> str:
    if value is None:
        return blank
    if are_seconds and not 0 < abs(value) < 60:
        return f"{value / 60:.0f} min"
    return colours.shown(value) + (" s" if are_seconds else "")
