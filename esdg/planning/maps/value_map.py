"""The map of a table of values at points, zones or stops, or of a change in them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Numbers
from esdg.planning.maps import colours, scales
from esdg.planning.maps.picture import Dot, Picture
from esdg.planning.maps.shading import Column, Shading, as_column, percents, shade_change, shade_values
from esdg.planning.maps.sites import NO_ROW, Site, locate
from esdg.planning.maps.value_table import ValueTable
from esdg.planning.tables.measures import Change, Measure
from esdg.planning.tables.reading import Sheet, require_sheet
from esdg.planning.tables.results import Result
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted
from esdg.support.tabular import Table
from esdg.timetable.contents import Contents


@dataclass(frozen=True)
class ValueMap:
    """A map of one `column` of a table, in the rows of the cutoff `minutes`. None takes the only one there is."""

    column: str | None
    minutes: float | None
    relative: bool
    breaks: Any

    def draw(self, contents: Contents, values: Any, minus: Any, points: Any) -> tuple[Picture, Table]:
        """Return the picture of `values`, or of `values` less `minus`, and the table of what it shows."""
        breaks = scales.parse_breaks(self.breaks)
        tables = self._tables(values, minus)
        first = tables[0]
        column = first.default_column(minus is None) if self.column is None else first.result.column(self.column)
        measure = first.result.measures([column])[column]
        sites, rows = locate(contents, tables, points)
        numbers, change = self._read(tables, rows, column, measure)

        are_counts = not any((each % 1 > 0).any() for each in numbers.values())
        subject = _in_words(measure, first.minutes, are_counts)
        if column == measure.before:
            subject += ", before the change"
        if change:
            title = f"Change in {subject}{', in percent' if self.relative else ''}"
            shading = shade_change(change, measure, self.relative, breaks)
            if self.relative:
                numbers["percent_change"] = percents(change)
        else:
            title = subject if subject.startswith(measure.name) else subject[0].upper() + subject[1:]
            shading = shade_values(numbers[column], measure, breaks)

        are_stops = first.is_of_stops and points is None
        kind = "stops" if are_stops else "points"
        facts = [f"{len(sites):,} {'zones' if any(site.outline for site in sites) else kind}"]
        if minus is not None and isinstance(values, Sheet):  # the tables come from files, and so have names
            facts.append(" minus ".join(table.result.sheet.name for table in tables))
        facts.append("lines: " + ", ".join(notes.timetable_facts(contents.about) or ["all"]))
        picture = Picture(contents, title, facts, shading.legend, subject, shows_every_stop=are_stops)
        columns = {str(name): as_column(each) for name, each in numbers.items()}
        _add_sites(picture, sites, shading, columns)
        return picture, _table(sites, columns)

    def _tables(self, values: Any, minus: Any) -> list[ValueTable]:
        """Return the table to draw, and then any to subtract, which takes the first one's cutoff and ids."""
        first = ValueTable.of(Result.of(require_sheet(values, "the table of values")), self.minutes)
        tables = [first]
        if minus is not None:
            subtracted = Result.of(require_sheet(minus, "the table to subtract"), first.records.key)
            tables.append(ValueTable.of(subtracted, first.minutes if self.minutes is None else self.minutes))
        if self.minutes is not None and all(table.minutes is None for table in tables):
            notes.warn([notes.no_effect("--minutes", "without a column of cutoffs")], Note)
        return tables

    def _read(
        self, tables: list[ValueTable], rows: list[Array], column: Any, measure: Measure
    ) -> tuple[dict[Any, Array], Change | None]:
        """Return the numbers at the sites, by the names that the map's table gives them, and any change to draw."""
        first = tables[0]
        if len(tables) > 1:
            after = _at(rows[0], first.values(column))
            before = _at(rows[1], tables[1].values(tables[1].result.column(column)))
            change = Change.of(after - before, after, before)
            return {column: after, "minus": before, "difference": change.amounts}, change
        if not self.relative and column != measure.change:
            return {column: _at(rows[0], first.values(column))}, None
        if self.relative and measure.before in (None, column):
            raise EsdgError(
                f"--relative needs the values before a change, and {first.result.sheet.name} has none for "
                f"{quoted(column)}. Give them with --minus, or make the table with --baseline."
            )
        values = {name: first.values(name) for name in (measure.value, measure.before) if name is not None}
        amounts = _at(rows[0], first.result.change(measure, values).amounts)
        numbers = {name: _at(rows[0], each) for name, each in values.items()}
        change = Change(amounts, numbers.get(measure.value), numbers.get(measure.before))
        if measure.change is not None:
            numbers[measure.change] = amounts
        return numbers, change


def _at(rows: Array, numbers: Array) -> Array:
    """Return the numbers in some rows, with NaN for NO_ROW."""
    return np.where(rows == NO_ROW, np.nan, numbers[rows])


def _in_words(measure: Measure, minutes: float | None, are_counts: bool) -> str:
    """Return what a title calls a measure, at a cutoff. Sums with fractions may come from a decay."""
    name = measure.name
    if name.lower() == "duration_s":
        name = "travel time"
    elif match := re.fullmatch(r"p([\d.]+)_s", name):
        name = "median travel time" if match[1] == "50" else f"travel time at percentile {match[1]}"
    elif measure.is_seconds:
        name = name[: -len("_s")]
    if minutes is None:
        return name
    return f"{name} within {minutes:g} minutes" if are_counts else f"access to {name} ({minutes:g} minutes)"


def _add_sites(picture: Picture, sites: list[Site], shading: Shading, columns: dict[str, Column]) -> None:
    """Add a dot or a zone for each site. Those without a value lie at the bottom, and next those without a change."""
    height = {colours.MISSING: 0, colours.SAME: 1}
    for row in sorted(range(len(sites)), key=lambda row: height.get(shading.bands[row][0], len(height))):
        site = sites[row]
        colour, label = shading.bands[row]
        properties = {"id": site.id, "legend": label} | {name: column[row] for name, column in columns.items()}
        dot = Dot(site.lat, site.lon, f"{site.name}: {shading.texts[row]}", colour, properties)
        picture.add_place(dot, site.outline)


def _table(sites: list[Site], columns: dict[str, Column]) -> Table:
    """Return the table of what a map shows."""
    table: Table = {key: [getattr(site, key) for site in sites] for key in ("id", "lat", "lon")}
    for name, column in columns.items():
        has_fractions = any(isinstance(value, float) for value in column)  # a frame would round a list named *_s
        table[name] = Numbers(np.array(column, float)) if has_fractions else column
    return table
