"""The map of a table of values at points, zones or stops, or of the difference between two such tables."""

import re
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Numbers
from esdg.planning.isochrones import Polygons
from esdg.planning.maps import colours
from esdg.planning.maps.picture import Dot, Picture, warn_of_stops_left_off
from esdg.planning.maps.stop_ids import ids_in_network
from esdg.planning.notes import timetable_facts
from esdg.planning.places import check_positions
from esdg.planning.tables.ids import lost_digits
from esdg.planning.tables.points import Points, as_points
from esdg.planning.tables.reading import Sheet, as_sheet, is_id, plain_name
from esdg.planning.tables.records import Records, numbers
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.support.tabular import Table
from esdg.timetable.contents import Contents

_POINT_MATRIX = ("from_id", "to_id")
_STOP_MATRIX = ("from_stop_id", "to_stop_id")
_NOT_VALUES = {"minutes", "lat", "lon", "geometry", *_POINT_MATRIX, *_STOP_MATRIX, "stop_id", "stop_name"}
"""The columns of our own tables that hold no values to draw."""
_SECONDS = re.compile(r"(p[\d.]+|.*(duration|arrival|departure|time|travel|wait).*)_s", re.IGNORECASE)
"""The names of the columns that are drawn as minutes: our own, and others that speak of time."""

_Column = list[float | None]


class _Values(NamedTuple):
    """The column of a user's table that is to be drawn, in the rows of one cutoff."""

    records: Records
    values: _Column
    column: str
    minutes: float | None

    @property
    def are_at_stops(self) -> bool:
        return plain_name(self.records.key) in ("stop_id", *_STOP_MATRIX)

    def stop_ids(self, contents: Contents) -> list[str]:
        """Return the ids that a network gives to the table's stops."""
        sheet = self.records.sheet
        ids = list(map(str, self.records.ids))
        name_column = sheet.find(["stop_name"])
        names = sheet.frame[name_column].map(str) if name_column else [None] * len(ids)
        return ids_in_network(contents, dict(zip(ids, names, strict=True)), sheet.name)


class _Site(NamedTuple):
    """A stop, point or zone at which a value is drawn."""

    id: Any
    name: str
    lat: float
    lon: float
    outline: Polygons | None = None


class _Shading(NamedTuple):
    """How each site of a map is drawn."""

    values: _Column
    bands: list[colours.Band]
    texts: list[str]
    legend: list[colours.Band]

    @classmethod
    def of(cls, values: _Column, scale: colours.Scale, fallbacks: list[colours.Band], texts: list[str]) -> "_Shading":
        """Return the shading by a scale. A site without a value takes its band from `fallbacks`."""
        bands = [
            fallback if band is None else scale.bands[band]
            for band, fallback in zip(scale.band, fallbacks, strict=True)
        ]
        possible = dict.fromkeys([*scale.bands, *sorted(set(fallbacks))])
        return cls(values, bands, texts, [band for band in possible if band in bands])


@dataclass(frozen=True)
class ValueMap:
    """A map of one `column` of a table, in the rows of the cutoff `minutes`. None takes the only one there is."""

    column: str | None
    minutes: float | None
    relative: bool
    breaks: Any

    def draw(self, contents: Contents, values: Any, minus: Any, points: Any) -> tuple[Picture, Table]:
        """Return the picture of `values`, or of `values` less `minus`, and the table of what it shows."""
        tables = self._read(values, minus)
        first = tables[0]
        sites, columns = _locate(contents, tables, points)
        are_seconds = bool(_SECONDS.fullmatch(first.column))
        has_zones = any(site.outline for site in sites)
        table: Table = {key: [getattr(site, key) for site in sites] for key in ("id", "lat", "lon")}
        table[first.column] = columns[0]
        title = first.column if first.minutes is None else f"{first.column} within {first.minutes:g} minutes"
        kind = "stops" if first.are_at_stops and points is None else "points"
        facts = [f"{len(sites):,} {'zones' if has_zones else kind}"]
        if minus is None:
            shading = _shade_values(columns[0], are_seconds)
        else:
            shading = _shade_differences(columns[0], columns[1], are_seconds, has_zones)
            table["minus"] = columns[1]
            table["difference"] = shading.values
            title = f"Difference in {title}"
            if isinstance(values, Sheet):  # the tables come from files, and so have names
                facts.append(" minus ".join(each.records.sheet.name for each in tables))
        facts.append("lines: " + ", ".join(timetable_facts(contents.about) or ["all"]))
        picture = Picture(contents, title, facts, shading.legend)
        _add_sites(picture, sites, shading, table)
        if any(isinstance(value, float) for value in columns[0]):  # a frame would round a plain column named *_s
            table[first.column] = Numbers(np.array(columns[0], float))
        return picture, table

    def _read(self, values: Any, minus: Any) -> list[_Values]:
        """Return the values to draw, and then those to subtract, if there are any."""
        tables = [self._choose(_sheet(values, "the table of values"))]
        if minus is not None:
            tables.append(self._choose(_sheet(minus, "the table to subtract"), like=tables[0]))
        if self.minutes is not None and all(table.minutes is None for table in tables):
            notes.warn([notes.no_effect("--minutes", "without such a column")], Note)
        return tables

    def _choose(self, sheet: Sheet, like: _Values | None = None) -> _Values:
        """Return a table's values to draw. A table to subtract takes the column and the cutoff of the table `like`."""
        sheet, minutes = self._rows_of_cutoff(sheet, like.minutes if like else None)
        key = _end_of_matrix(sheet)
        if like and not key:
            key = _shared_key(like)
        records = Records.of(sheet, key)
        column = sheet.column(like.column) if like else self._value_column(records)
        amounts = records.amounts(column, "is drawn as no value")
        are_whole = (np.nan_to_num(amounts) % 1 == 0).all() and not (abs(amounts) > 2**53).any()
        kind = int if are_whole else float
        values = [None if np.isnan(amount) else kind(amount) for amount in amounts]
        return _Values(records, values, str(column), minutes)

    def _rows_of_cutoff(self, sheet: Sheet, default: float | None) -> tuple[Sheet, float | None]:
        """Return the rows of the chosen cutoff, and that cutoff. A table without a column `minutes` stays whole."""
        column = sheet.find(["minutes"]) if len(sheet.frame) else None
        if column is None or self.column == "minutes":
            return sheet, None
        cutoffs = numbers(sheet, column, lambda row: f"{sheet.name}, row {row + 1:,}")
        available = np.unique(cutoffs).tolist()
        minutes = default if self.minutes is None else self.minutes
        if minutes is None and len(available) == 1:
            minutes = available[0]
        if minutes is not None:
            minutes = number(minutes, "the minutes")
        if minutes not in available:
            choices = ", ".join(f"{cutoff:g}" for cutoff in available[:20])
            raise EsdgError(f"{sheet.name} has rows for {choices} minutes. Choose one with --minutes.")
        return sheet.rows(cutoffs == minutes), minutes

    def _value_column(self, records: Records) -> Any:
        """Return the column to draw: the one that the user named, or `duration_s`, or the only one with values."""
        sheet = records.sheet
        if self.column is not None or sheet.find(["duration_s"]):
            return sheet.column(self.column or "duration_s")
        others = [name for name in sheet.frame.columns if name != records.key and plain_name(name) not in _NOT_VALUES]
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
    for names in (_POINT_MATRIX, _STOP_MATRIX):
        origins, destinations = (sheet.find([name]) for name in names)
        if origins is None or destinations is None:
            continue
        if sheet.frame[origins].nunique() <= 1:
            return destinations
        if sheet.frame[destinations].nunique() <= 1:
            return origins
        raise EsdgError(f"{sheet.name} is a matrix. A map shows one from a single origin, or to one destination.")
    return None


def _shared_key(values: _Values) -> Any:
    """Return the name of a user's own column of ids, such as zone_id, by which other tables that have it are joined."""
    return None if plain_name(values.records.key) in _NOT_VALUES else values.records.key


def _locate(contents: Contents, tables: list[_Values], points: Any) -> tuple[list[_Site], list[_Column]]:
    """Return the sites to draw, and each table's value at each site."""
    if points is None and tables[0].are_at_stops:
        ids_of_tables = [table.stop_ids(contents) for table in tables]
        sites = _stop_sites(contents, set().union(*ids_of_tables))
        known = set(contents.stops["stop_id"])
        source = "this network"
    else:
        ids_of_tables = [list(map(str, table.records.ids)) for table in tables]
        sites, source = _point_sites(contents, tables[0], points)
        known = {str(site.id) for site in sites}
    columns = []
    for table, ids in zip(tables, ids_of_tables, strict=True):
        if points is not None and table.are_at_stops and not known.issuperset(ids):
            ids = table.stop_ids(contents)  # the points may be this network's stops
        if unknown := [each for each in ids if each not in known]:
            count = f"{len(unknown):,} of the {len(ids):,} ids in {table.records.sheet.name}"
            raise EsdgError(f"{source} lacks {count}, such as {quoted(unknown[0])}.{lost_digits(unknown[0])}")
        by_id = dict(zip(ids, table.values, strict=True))
        columns.append([by_id.get(str(site.id)) for site in sites])
    return sites, columns


def _stop_sites(contents: Contents, named: set[str]) -> list[_Site]:
    """Return the stops with a position that have service, or whose ids are `named`."""
    stops = map(_Site, *(contents.stops[key] for key in ("stop_id", "stop_name", "lat", "lon")))
    wanted = [stop for row, stop in enumerate(stops) if row < contents.stop_count or stop.id in named]
    sites = [stop for stop in wanted if stop.lat is not None]
    warn_of_stops_left_off(len(wanted) - len(sites))
    if not sites:
        raise EsdgError("a map needs the stops' positions, and this network has none")
    return sites


def _point_sites(contents: Contents, values: _Values, given: Any) -> tuple[list[_Site], str]:
    """Return the points that are given, or else the table's own, and the name of the table that they are from."""
    sheet = values.records.sheet
    if given is not None:
        points = as_points(given, "the table of points", _shared_key(values))
    elif sheet.geometry or sheet.position_columns:
        points = Points.located(values.records)
    else:
        raise EsdgError(f"{sheet.name} has no positions. Give the table of its points with --points.")
    if not points:
        raise EsdgError("the points must be a table with id, lat and lon")
    check_positions(contents, points.lat, points.lon, points.name)
    names = map(str, points.ids)
    outlines = points.outlines or repeat(None)
    sites = map(_Site, points.ids.tolist(), names, points.lat.tolist(), points.lon.tolist(), outlines)
    return list(sites), points.sheet.name


def _shade_values(values: _Column, are_seconds: bool) -> _Shading:
    missing = (colours.MISSING, _text(None, are_seconds))
    texts = [_text(value, are_seconds) for value in values]
    return _Shading.of(values, colours.sequential(values, are_seconds), [missing] * len(values), texts)


def _shade_differences(values: _Column, minus: _Column, are_seconds: bool, has_zones: bool) -> _Shading:
    """Return the shading of `values` less `minus`. A site with only one of the two has a colour of its own."""
    missing = (colours.MISSING, _text(None, are_seconds))
    gained = (colours.GAINED, "newly reached" if are_seconds else "only in the first table")
    lost = (colours.LOST, "no longer reached" if are_seconds else "only in the second table")
    differences: _Column = []
    fallbacks = []
    texts = []
    for value, before in zip(values, minus, strict=True):
        difference = None if value is None or before is None else round(value - before, 9)
        differences.append(difference)
        if value is not None:
            fallbacks.append(gained)
        else:
            fallbacks.append(missing if before is None else lost)
        text = f"{_text(value, are_seconds)}, against {_text(before, are_seconds)}"
        if has_zones and difference:
            text += f" ({'+' if difference > 0 else ''}{_text(difference, are_seconds)})"
        texts.append(text)
    return _Shading.of(differences, colours.diverging(differences, are_seconds, growing=has_zones), fallbacks, texts)


def _add_sites(picture: Picture, sites: list[_Site], shading: _Shading, table: Table) -> None:
    """Add a dot or a zone for each site. Those with a value come last, and so lie on top."""
    for row in sorted(range(len(sites)), key=lambda row: shading.values[row] is not None):
        site = sites[row]
        colour, _ = shading.bands[row]
        properties = {key: table[key][row] for key in table if key not in ("lat", "lon")}
        dot = Dot(site.lat, site.lon, f"{site.name}: {shading.texts[row]}", colour, properties)
        picture.add_place(dot, site.outline)


def _text(value: float | None, are_seconds: bool) -> str:
    """Return a value as a page shows it on hovering. Times of a minute or more are in minutes."""
    if value is None:
        return "not reached" if are_seconds else "no value"
    if not are_seconds:
        return colours.format_number(value)
    if 0 < abs(value) < 60:
        return f"{colours.format_number(value)} s"
    return f"{value / 60:.0f} min"
