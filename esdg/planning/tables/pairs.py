"""Users' pairs of an origin and a destination, from two lists or from the rows of one table."""

import re
from collections.abc import Callable, Mapping, Set
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.feeds.delimited import Codes
from esdg.planning import notes
from esdg.planning.ends import Ends, Pairs
from esdg.planning.places import End, PlaceFinder
from esdg.planning.tables.ids import lost_digits, plain_ids
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import FROM, LAT, LON, TO, Sheet, as_sheet, plain_name
from esdg.planning.tables.records import Records, blank_cells, id_column, numbers
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted
from esdg.walking.ground import Access

_TRAVEL_TIME = re.compile(r"(duration|p[\d.]+)_s")
"""The names of a matrix's columns of travel times."""


class _Side(NamedTuple):
    """The origins or the destinations of the pairs, row by row, before they are looked up in the network."""

    places: list[Any]
    """Each row's place: the id or the name of a stop, or a position."""
    row_name: Callable[[int], str]
    """A function that says where a row is, for an error."""
    labels: list[Any] | None = None
    """Each row's id, if the places are points that have ids."""

    def ends(self, finder: PlaceFinder, access: Access) -> tuple[Ends, Array]:
        """Return the distinct ends, each looked up once, and which of them each row has."""
        codes = Codes()
        keys: Any = self.places if self.labels is None else zip(self.places, self.labels, strict=True)
        end_of_row = np.fromiter(map(codes.__getitem__, keys), np.int64, len(self.places))
        first_rows = np.unique(end_of_row, return_index=True)[1].tolist()
        ends = [self._find(finder, row) for row in first_rows]

        def end_name(end: int) -> str:
            return f"{self.row_name(first_rows[end])}: {quoted(ends[end].label)}"

        return Ends.of_list(finder.contents, ends, access, end_name), end_of_row

    def _find(self, finder: PlaceFinder, row: int) -> End:
        place = self.places[row]
        try:
            if _is_blank(place):
                raise EsdgError("it is blank")
            end = finder.find(place)
        except EsdgError as error:
            raise EsdgError(f"{self.row_name(row)}: {error}{lost_digits(place)}") from None
        return end if self.labels is None else end._replace(label=str(self.labels[row]))


def pairs_of_lists(finder: PlaceFinder, origins: Any, destinations: Any, access: Access) -> Pairs:
    """Pair each origin with the destination in the same row. A single one on either side serves every row."""
    from_side = _given_side(origins, "origins")
    to_side = _given_side(destinations, "destinations")
    counts = {len(from_side.places), len(to_side.places)} - {1}
    if len(counts) > 1:
        raise EsdgError(
            f"there are {len(from_side.places):,} origins and {len(to_side.places):,} destinations. They are paired "
            "row by row, so give as many of each, or just one on either side."
        )
    return _paired(finder, from_side, to_side, access, max(counts, default=1))


def pairs_of_table(finder: PlaceFinder, sheet: Sheet, access: Access) -> Pairs:
    """Take a pair from each row of a table, going by the names of the columns."""
    notes.warn(sheet.warnings)
    from_side = _columns_side(sheet, FROM)
    to_side = _columns_side(sheet, TO)
    if not from_side.places:
        raise EsdgError(f"{sheet.name} has no rows")
    return _paired(finder, from_side, to_side, access, len(from_side.places))


def _paired(finder: PlaceFinder, from_side: _Side, to_side: _Side, access: Access, count: int) -> Pairs:
    """Look up both sides, and return `count` pairs. A side with a single row is repeated."""
    origins, origin_of_row = from_side.ends(finder, access)
    destinations, destination_of_row = to_side.ends(finder, access)
    origin_of_pair = origin_of_row.repeat(count // len(origin_of_row))
    destination_of_pair = destination_of_row.repeat(count // len(destination_of_row))
    return Pairs(origins, destinations, origin_of_pair, destination_of_pair)


def _given_side(given: Any, name: str) -> _Side:
    """Return the side that an argument gives: one place, a list, array or Series of them, or a table of points."""

    def row_name(row: int) -> str:
        return f"the {name}, pair {row}"

    if isinstance(given, Set | Mapping):
        raise EsdgError(f"the {name} are paired row by row, so give them as a list, not as a {type(given).__name__}")
    if sheet := as_sheet(given, f"the table of {name}"):
        side = _points_side(sheet, row_name)
    elif isinstance(given, tuple) and len(given) == 2 and all(isinstance(axis, Real) for axis in given):
        side = _Side([given], row_name)
    else:
        places = listed(given.tolist() if hasattr(given, "tolist") else given)
        side = _Side([tuple(each) if isinstance(each, list | np.ndarray) else each for each in places], row_name)
    if not side.places:
        raise EsdgError(f"there are no {name}")
    return side


def _points_side(sheet: Sheet, row_name: Callable[[int], str]) -> _Side:
    """Return the side that a table of points gives. Its ids may repeat, or be left out."""
    key = id_column(sheet)
    ids = sheet.labels if key is None else _ids(sheet, key, of_stops=plain_name(key) == "stop_id")
    if key is None and ids is not None:
        ids = plain_ids(pd.Series(list(ids), dtype=object), f"{sheet.name}: the id")
    index = pd.Index(range(len(sheet.frame)) if ids is None else ids)
    points = Points.located(Records(sheet, key, index))
    return _positions_side(points.lat, points.lon, row_name, None if ids is None else list(ids))


def _columns_side(sheet: Sheet, words: tuple[str, ...]) -> _Side:
    """Return the side whose columns start with one of the `words`. They hold stops, or positions and maybe ids."""

    def named(*endings: str) -> list[str]:
        return [f"{word}{joint}{ending}" for word in words for joint in "_ " for ending in endings]

    def cell_name(*columns: Any) -> Callable[[int], str]:
        return lambda row: f"{_row_name(sheet, row)}, {' and '.join(map(plain_name, columns))}"

    prefix = words[0]
    names_of_stops = [*words, *named("stop_id")]
    lat_column = sheet.find(named(*LAT[0]))
    lon_column = sheet.find(named(*LON[0]))
    if lat_column is None and lon_column is None:
        key = sheet.find(names_of_stops + named("id"))
        if key is None:
            raise sheet.lacks(f"column {prefix}_stop_id, {' or '.join(words)}, nor {prefix}_lat and {prefix}_lon")
        if plain_name(key) not in names_of_stops:  # from_id and to_id are how a matrix names its points
            advice = f"If it holds ids of points, add the columns {prefix}_lat and {prefix}_lon."
            if any(_TRAVEL_TIME.fullmatch(plain_name(name)) for name in sheet.frame.columns):
                fault = f"{quoted(key)} may name points, as this is a matrix"
                raise EsdgError(f"{sheet.name}: {fault}. {advice} If it names stops, call it {prefix}_stop_id.")
            notes.warn([f"{sheet.name}: {quoted(key)} is taken to name stops. {advice}"], Note)
        return _Side(_ids(sheet, key, of_stops=True), cell_name(key))

    if lat_column is None or lon_column is None:
        missing = "lat" if lat_column is None else "lon"
        raise sheet.lacks(f"column {prefix}_{missing} to go with {quoted(lat_column or lon_column)}")
    if (stop_column := sheet.find(names_of_stops)) is not None:
        raise EsdgError(
            f"{sheet.name} has both {quoted(stop_column)}, which names stops, and the positions {quoted(lat_column)} "
            f"and {quoted(lon_column)}. Keep either, or rename the first to {prefix}_id if it holds ids of points."
        )
    key = sheet.find(named("id"))
    lat = numbers(sheet, lat_column, partial(_row_name, sheet))
    lon = numbers(sheet, lon_column, partial(_row_name, sheet))
    labels = None if key is None else _ids(sheet, key)
    return _positions_side(lat, lon, cell_name(lat_column, lon_column), labels)


def _positions_side(lat: Array, lon: Array, row_name: Callable[[int], str], labels: list[Any] | None) -> _Side:
    missing = np.isnan(lat + lon)
    if missing.any():
        raise EsdgError(f"{row_name(int(missing.argmax()))}: the latitude or the longitude is blank")
    return _Side(list(zip(lat.tolist(), lon.tolist(), strict=True)), row_name, labels)


def _ids(sheet: Sheet, key: Any, of_stops: bool = False) -> list[Any]:
    """Return a column of ids, which may repeat but may not be blank."""
    cells = sheet.frame[key]
    blank = blank_cells(cells)
    if blank.any():
        raise EsdgError(f"{_row_name(sheet, int(blank.argmax()))}: {plain_name(key)} is blank")
    return list(plain_ids(cells, f"{sheet.name}: the {key}", of_stops).tolist())


def _row_name(sheet: Sheet, row: int) -> str:
    return f"{sheet.name}, row {row + 1:,} of {len(sheet.frame):,} (pair {row})"


def _is_blank(place: Any) -> bool:
    return not isinstance(place, tuple) and (pd.isna(place) or not str(place).strip())
