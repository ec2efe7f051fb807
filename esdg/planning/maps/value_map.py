"""The map of a table of values at points, zones or stops, or of a change in them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.planning import notes
from esdg.planning.columns import Numbers
from esdg.planning.maps import colours, scales
from esdg.planning.maps.picture import Dot, Picture
from esdg.planning.maps.shading import Change, Shading, shade_change, shade_values
from esdg.planning.maps.sites import Site, locate
from esdg.planning.maps.value_columns import Measure
from esdg.planning.maps.value_table import Column, ValueTable
from esdg.planning.notes import timetable_facts
from esdg.planning.tables.reading import Sheet
from esdg.support.errors import EsdgError, Note, quoted
from esdg.support.tabular import Table
from esdg.timetable.contents import Contents

_DIGITS = 14
"""The significant digits of two values that count in their difference. Any further ones are the noise of rounding."""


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
        column = first.default_column(minus is None) if self.column is None else first.sheet.column(self.column)
        measure = Measure.of(first.sheet, column)
        read = self._read(tables, column, measure)
        sites, rows = locate(contents, tables, points)
        columns = {name: _at(rows[0], each) for name, each in read[0].items()}
        subtracted = None if minus is None else _at(rows[1], read[1][column])

        if subtracted is not None:
            change: Change | None = Change(_less(columns[column], subtracted), columns[column], subtracted)
        else:
            change = self._change_in_table(columns, column, measure, breaks)
        are_counts = all(isinstance(value, int | None) for table in read for each in table.values() for value in each)
        subject = measure.in_words(first.minutes, are_counts)
        if column == measure.before:
            subject += ", before the change"
        if change:
            title = f"Change in {subject}{', in percent' if self.relative else ''}"
            shading = shade_change(change, measure.is_seconds, self.relative, breaks)
            if subtracted is not None:
                columns |= {"minus": subtracted, "difference": change.amounts}
            if self.relative:
                columns["percent_change"] = change.percents
        else:
            title = subject if subject.startswith(measure.name) else subject[0].upper() + subject[1:]
            shading = shade_values(columns[column], measure.is_seconds, breaks)

        are_stops = first.is_of_stops and points is None
        kind = "zones" if any(site.outline for site in sites) else "stops" if are_stops else "points"
        facts = [f"{len(sites):,} {kind}"]
        if minus is not None and isinstance(values, Sheet):  # the tables come from files, and so have names
            facts.append(" minus ".join(table.sheet.name for table in tables))
        facts.append("lines: " + ", ".join(timetable_facts(contents.about) or ["all"]))
        picture = Picture(contents, title, facts, shading.legend, subject, shows_every_stop=are_stops)
        columns = {str(name): each for name, each in columns.items()}
        _add_sites(picture, sites, shading, columns)
        return picture, _table(sites, columns)

    def _tables(self, values: Any, minus: Any) -> list[ValueTable]:
        """Return the table to draw, and then any to subtract, which takes the first one's cutoff and ids."""
        has_cutoffs = self.column != "minutes"
        tables = [ValueTable.of(values, "the table of values", self.minutes, has_cutoffs)]
        if minus is not None:
            minutes = tables[0].minutes if self.minutes is None else self.minutes
            tables.append(ValueTable.of(minus, "the table to subtract", minutes, has_cutoffs, tables[0].shared_key))
        if self.minutes is not None and all(table.minutes is None for table in tables):
            notes.warn([notes.no_effect("--minutes", "without such a column")], Note)
        return tables

    def _read(self, tables: list[ValueTable], column: Any, measure: Measure) -> list[dict[Any, Column]]:
        """Return the columns that the map needs of each table, by their names in the first."""
        first = tables[0]
        if len(tables) > 1 or not (self.relative or column == measure.change):
            return [{column: table.values(table.sheet.column(column))} for table in tables]
        if self.relative and measure.before in (None, column):
            raise EsdgError(
                f"--relative needs the values before a change, and {first.sheet.name} has none for {quoted(column)}. "
                "Give them with --minus, or make the table with --baseline."
            )
        return [first.comparison(measure)]

    def _change_in_table(
        self, columns: dict[Any, Column], column: Any, measure: Measure, breaks: list[float] | None
    ) -> Change | None:
        """Return the change that a single table shows, or None if its column holds plain values.

        A column of any name is a change if it has a negative number, or if the breaks have.
        """
        after = columns.get(measure.value)
        before = columns.get(measure.before)
        if column == measure.change:
            return Change(columns[column], after, before)
        if self.relative:
            assert after and before
            return Change(_less(after, before), after, before)
        is_signed = any(number < 0 for number in [*filter(None, columns[column]), *(breaks or [])])
        return Change(columns[column]) if is_signed else None


def _at(rows: list[int | None], column: Column) -> Column:
    """Return a column's values in some rows. A row of None has none."""
    return [None if row is None else column[row] for row in rows]


def _less(after: Column, before: Column) -> Column:
    """Return each value after a change less that before it, or None unless there are both."""

    def difference(new: float, old: float) -> float:
        if new == old or isinstance(new - old, int):
            return new - old
        return round(new - old, _DIGITS - math.ceil(math.log10(max(abs(new), abs(old)))))

    return [
        None if new is None or old is None else difference(new, old) for new, old in zip(after, before, strict=True)
    ]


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
