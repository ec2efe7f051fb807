"""The map of a table of values at points or stops, or of the difference between two."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.analysis import notes
from esdg.analysis.description import timetable_facts
from esdg.analysis.points import Points, as_points, decimal_mark, has_positions, plain_ids
from esdg.analysis.positions import check_positions
from esdg.feeds.sheets import Sheet
from esdg.maps import colours
from esdg.maps.picture import Dot, Picture
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.support.tabular import Table
from esdg.timetable.contents import Contents

_MATRICES = (("from_id", "to_id"), ("from_stop_id", "to_stop_id"))
_NO_VALUES = {"id", "minutes", "lat", "lon", "geometry", *_MATRICES[0], *_MATRICES[1], "stop_id", "stop_name"}


class _Values(NamedTuple):
    sheet: Sheet
    """The rows that were chosen."""
    by_id: dict[str, float | None]
    column: str
    minutes: float | None
    of_stops: bool


class _Site(NamedTuple):
    id: Any
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class ValueMap:
    """`Network.map_values` documents the fields."""

    column: str | None
    minutes: float | None

    def draw(self, contents: Contents, values: Any, minus: Any, points: Any) -> tuple[Picture, Table]:
        one = self._chosen(_sheet(values, "the table of values"))
        other = None
        if minus is not None:
            other = ValueMap(one.column, one.minutes)._chosen(_sheet(minus, "the table to subtract"))
        sites, are_seconds = _sites(contents, one, other, points), one.column.endswith("_s")
        own = [one.by_id.get(str(site.id)) for site in sites]
        table: Table = {key: [getattr(site, key) for site in sites] for key in ("id", "lat", "lon")} | {one.column: own}
        blank = colours.MISSING, "not reached" if are_seconds else "no value"
        if other is None:
            scale, spare, shown = colours.sequential(own, are_seconds), [blank] * len(own), own
            texts = [_text(value, are_seconds, blank[1]) for value in own]
        else:
            before = table["minus"] = [other.by_id.get(str(site.id)) for site in sites]
            pairs = list(zip(own, before, strict=True))
            shown = table["difference"] = [None if a is None or b is None else round(a - b, 9) for a, b in pairs]
            gained = colours.GAINED, "newly reached" if are_seconds else "only in the first table"
            lost = colours.LOST, "no longer reached" if are_seconds else "only in the second table"
            scale = colours.diverging(shown, are_seconds)
            spare = [gained if a is not None else lost if b is not None else blank for a, b in pairs]
            texts = [f"{_text(a, are_seconds, blank[1])}, against {_text(b, are_seconds, blank[1])}" for a, b in pairs]
        chosen = [alone if band is None else scale.bands[band] for band, alone in zip(scale.band, spare, strict=True)]
        title = one.column + ("" if one.minutes is None else f" within {one.minutes:g} minutes")
        sources = f"{one.sheet.name} minus {other.sheet.name}" if other else ""
        facts = [f"{len(sites):,} {'stops' if one.of_stops and points is None else 'points'}"]
        facts += [
            sources if isinstance(values, Sheet) else "",
            "lines: " + ", ".join(timetable_facts(contents.about) or ["all"]),
        ]
        picture = Picture(contents, f"Difference in {title}" if other else title, facts)
        picture.legend = [band for band in dict.fromkeys([*scale.bands, *sorted(set(spare))]) if band in chosen]
        for row in sorted(range(len(sites)), key=lambda row: shown[row] is not None):
            site, properties = sites[row], {key: table[key][row] for key in table if key not in ("lat", "lon")}
            picture.dots.append(Dot(site.lat, site.lon, f"{site.name}: {texts[row]}", chosen[row][0], properties))
        return picture, table

    def _chosen(self, sheet: Sheet) -> _Values:
        notes.warn(sheet.warnings)
        sheet, minutes = self._of_one_cutoff(replace(sheet, warnings=[]))
        key = _key(sheet)
        ids = Points.of(sheet).ids if key is None else plain_ids(sheet.frame[key])
        if ids.has_duplicates:
            raise EsdgError(f"{sheet.name}: the id {quoted(ids[ids.duplicated()][0])} is repeated")
        column = self._column(sheet, key)
        numbers = sheet.numbers(column, ids, decimal_mark(sheet))
        if str(column).endswith("_s") or (np.nan_to_num(numbers) % 1 == 0).all():
            found = [None if np.isnan(each) else round(each) for each in numbers.tolist()]
        else:
            found = [None if np.isnan(each) else each for each in numbers.tolist()]
        by_id: dict[str, float | None] = dict(zip(map(str, ids), found, strict=True))
        return _Values(sheet, by_id, str(column), minutes, str(key).endswith("stop_id"))

    def _of_one_cutoff(self, sheet: Sheet) -> tuple[Sheet, float | None]:
        if (column := sheet.find(["minutes"])) is None or self.column == "minutes":
            if self.minutes is not None:
                notes.warn([notes.no_effect("--minutes", "without such a column")], Note)
            return sheet, None
        cutoffs = sheet.numbers(column, range(1, len(sheet.frame) + 1))
        held = np.unique(cutoffs).tolist()
        minutes = held[0] if self.minutes is None and len(held) == 1 else self.minutes
        if minutes is None or (minutes := number(minutes, "the minutes")) not in held:
            choices = ", ".join(f"{each:g}" for each in held[:20])
            raise EsdgError(f"{sheet.name} has rows for {choices or 'no'} minutes. Choose one with --minutes.")
        return sheet.rows(cutoffs == minutes), minutes

    def _column(self, sheet: Sheet, key: Any) -> Any:
        if self.column is not None or sheet.find(["duration_s"]):
            return sheet.column(self.column or "duration_s")
        others = [name for name in sheet.frame.columns if name != key and str(name).lower() not in _NO_VALUES]
        if len(others) != 1:
            raise sheet.lacks("single column of values, so choose one with --column")
        return others[0]


def _sheet(given: Any, name: str) -> Sheet:
    if not isinstance(given, Sheet | pd.DataFrame):
        raise EsdgError(f"{name} must be a frame, not {quoted(given)}")
    return given if isinstance(given, Sheet) else Sheet.of(given, name)


def _key(sheet: Sheet) -> Any:
    """Return the column of ids, or None if the table is one of points, which know theirs."""
    for ends in ([sheet.find([name]) for name in names] for names in _MATRICES):
        if None not in ends:
            single = [sheet.frame[end].nunique() <= 1 for end in ends]
            if not any(single):
                raise EsdgError(
                    f"{sheet.name} is a matrix. A map shows one from a single origin, or to one destination."
                )
            return ends[single[0]]
    if (key := sheet.find(["id"], ["stop_id"])) is None and not has_positions(sheet):
        raise sheet.lacks("column id or stop_id")
    return key


def _sites(contents: Contents, one: _Values, other: _Values | None, given: Any) -> list[_Site]:
    if given is None and one.of_stops:
        stops, named = contents.stops, {*one.by_id, *(other.by_id if other else ())}
        rows = enumerate(zip(*(stops[key] for key in ("stop_id", "stop_name", "lat", "lon")), strict=True))
        sites = [_Site(*stop) for row, stop in rows if row < contents.stop_count or stop[0] in named]
        known, source = {site.id for site in sites}, "this network"
        if missing := sum(site.lat is None for site in sites):
            notes.warn([f"stops without a position are left off the map: {missing:,}"])
        if not (sites := [site for site in sites if site.lat is not None]):
            raise EsdgError("a map needs the stops' positions, and this network has none")
    else:
        if given is None and not has_positions(one.sheet):
            raise EsdgError(f"{one.sheet.name} has no positions. Give the table of its points with --points.")
        if not (points := as_points(one.sheet if given is None else given, "the table of points")):
            raise EsdgError("the points must be a table with id, lat and lon")
        check_positions(contents, points.lat, points.lon, points.name)
        columns = points.ids.tolist(), map(str, points.ids), points.lat.tolist(), points.lon.tolist()
        sites, known, source = list(map(_Site, *columns)), set(map(str, points.ids)), points.sheet.name
    for values in filter(None, (one, other)):
        if unknown := [each for each in values.by_id if each not in known]:
            count = f"{len(unknown):,} of the {len(values.by_id):,} ids in {values.sheet.name}"
            raise EsdgError(f"{source} lacks {count}, such as {quoted(unknown[0])}")
    return sites


def _text(value: float | None, are_seconds: bool, blank: str) -> str:
    return blank if value is None else f"{value / 60:.0f} min" if are_seconds else colours.shown(value)
