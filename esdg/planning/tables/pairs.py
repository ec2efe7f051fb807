"""Users' pairs of an origin and a destination, from two lists or from the rows of one table."""

from collections.abc import Callable, Mapping, Set
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.feeds.delimited import Codes
from esdg.planning import notes
from esdg.planning.choices import Pairs
from esdg.planning.ends import Ends
from esdg.planning.places import End, PlaceFinder
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import FROM, LAT, LON, TO, Sheet, as_sheet, plain_name
from esdg.planning.tables.records import Records, id_column, numbers, plain_ids
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted


class _Side(NamedTuple):
    """The origins or the destinations of the pairs, row by row."""

    places: list[Any]
    """Ids, names and positions."""
    name: Callable[[int], str]
    """Says where a row is, for an error."""
    labels: list[Any] | None = None
    """The ids of points."""

    def ends(self, finder: PlaceFinder, access: float | None) -> tuple[Ends, Array]:
        """Return the distinct ends, each looked up once, and which of them each row has."""
        codes = Codes()
        keys: Any = self.places if self.labels is None else zip(self.places, self.labels, strict=True)
        end = np.fromiter(map(codes.__getitem__, keys), np.int64, len(self.places))
        rows = np.unique(end, return_index=True)[1].tolist()
        found = [self._find(finder, row) for row in rows]

        def name(at: int) -> str:
            return f"{self.name(rows[at])}: {quoted(found[at].label)}"

        return Ends.of_list(finder.contents, found, access, name), end

    def _find(self, finder: PlaceFinder, row: int) -> End:
        try:
            if _is_blank(place := self.places[row]):
                raise EsdgError("it is blank")
            end = finder.find(place)
        except EsdgError as error:
            raise EsdgError(f"{self.name(row)}: {error}") from None
        return end if self.labels is None else end._replace(label=str(self.labels[row]))


def pairs_of_lists(finder: PlaceFinder, origins: Any, destinations: Any, access: float | None) -> Pairs:
    """Pair each origin with the destination in the same row. A single one on either side serves every row."""
    one, other = _given_side(origins, "origins"), _given_side(destinations, "destinations")
    if len(counts := {len(one.places), len(other.places)} - {1}) > 1:
        raise EsdgError(
            f"there are {len(one.places):,} origins and {len(other.places):,} destinations. They are paired row by "
            "row, so give as many of each, or just one on either side."
        )
    return _paired(finder, one, other, access, max(counts, default=1))


def pairs_of_table(finder: PlaceFinder, sheet: Sheet, access: float | None) -> Pairs:
    """Take a pair from each row, going by the names of the columns."""
    notes.warn(sheet.warnings)
    one, other = _columns_side(sheet, FROM), _columns_side(sheet, TO)
    if not one.places:
        raise EsdgError(f"{sheet.name} has no rows")
    return _paired(finder, one, other, access, len(one.places))


def _paired(finder: PlaceFinder, one: _Side, other: _Side, access: float | None, count: int) -> Pairs:
    (origins, origin), (destinations, destination) = one.ends(finder, access), other.ends(finder, access)
    return Pairs(origins, destinations, *(each.repeat(count // len(each)) for each in (origin, destination)))


def _given_side(given: Any, name: str) -> _Side:
    """Take one place, a list, array or Series of them, or a table of points."""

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


def _points_side(sheet: Sheet, name: Callable[[int], str]) -> _Side:
    """Take a table of points, whose ids may repeat, or be left out."""
    key = id_column(sheet)
    ids = sheet.labels if key is None else _ids(sheet, key)
    points = Points.located(Records(sheet, key, pd.Index(range(len(sheet.frame)) if ids is None else ids)))
    return _positions_side(points.lat, points.lon, name, None if ids is None else list(ids))


def _columns_side(sheet: Sheet, words: tuple[str, ...]) -> _Side:
    """Take the columns of one side: of stops, of positions, or of positions and their ids."""

    def named(*endings: str) -> list[str]:
        return [f"{word}{joint}{ending}" for word in words for joint in "_ " for ending in endings]

    def cell_name(*columns: Any) -> Callable[[int], str]:
        return lambda row: f"{_row_name(sheet, row)}, {' and '.join(map(plain_name, columns))}"

    of_stops, lat, lon = [*words, *named("stop_id")], sheet.find(named(*LAT[0])), sheet.find(named(*LON[0]))
    if lat is None and lon is None:
        if (key := sheet.find(of_stops + named("id"))) is None:
            raise sheet.lacks(f"column {words[0]}_stop_id, {' or '.join(words)}, nor {words[0]}_lat and {words[0]}_lon")
        if plain_name(key) not in of_stops:  # which is how a matrix of points names them
            advice = f"If it holds ids of points, add the columns {words[0]}_lat and {words[0]}_lon."
            notes.warn([f"{sheet.name}: {quoted(key)} is taken to name stops. {advice}"], Note)
        return _Side(_ids(sheet, key), cell_name(key))
    if lat is None or lon is None:
        raise sheet.lacks(f"column {words[0]}_{'lat' if lat is None else 'lon'} to go with {quoted(lat or lon)}")
    if (key := sheet.find(of_stops)) is not None:
        raise EsdgError(
            f"{sheet.name} has both {quoted(key)}, which names stops, and the positions {quoted(lat)} and "
            f"{quoted(lon)}. Keep either, or rename the first to {words[0]}_id if it holds ids of points."
        )
    key = sheet.find(named("id"))
    north, east = (numbers(sheet, column, partial(_row_name, sheet)) for column in (lat, lon))
    return _positions_side(north, east, cell_name(lat, lon), None if key is None else _ids(sheet, key))


def _positions_side(lat: Array, lon: Array, name: Callable[[int], str], labels: list[Any] | None) -> _Side:
    if (missing := np.isnan(lat + lon)).any():
        raise EsdgError(f"{name(int(missing.argmax()))}: the latitude or the longitude is blank")
    return _Side(list(zip(lat.tolist(), lon.tolist(), strict=True)), name, labels)


def _ids(sheet: Sheet, key: Any) -> list[Any]:
    cells = sheet.frame[key]
    if (blank := (cells.isna() | (cells.astype(object) == "")).to_numpy()).any():
        raise EsdgError(f"{_row_name(sheet, int(blank.argmax()))}: {plain_name(key)} is blank")
    return list(plain_ids(cells).tolist())


def _row_name(sheet: Sheet, row: int) -> str:
    return f"{sheet.name}, row {row + 1:,} of {len(sheet.frame):,} (pair {row})"


def _is_blank(place: Any) -> bool:
    return not isinstance(place, tuple) and (pd.isna(place) or not str(place).strip())
