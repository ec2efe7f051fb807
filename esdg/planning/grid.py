"""A grid of hexagons over a network, for a study that has no zones of its own.

The hexagons are cut from a `Lattice`, which lies in the stereographic projection about an anchor. That keeps every
angle, so the hexagons are regular at any latitude. At d metres from the anchor they are smaller by a share of
(d / 2R)², or 0.6% at 1,000 km. The anchor is on even degrees, so networks of one place share their lattice.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from esdg.planning import notes
from esdg.planning.places import check_positions
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import LAT, LON, as_sheet, is_id, plain_name
from esdg.planning.tables.records import Records
from esdg.planning.tables.writing import Geometries, check_features_path, write_features
from esdg.support import geography
from esdg.support.arrays import Array, ranges
from esdg.support.errors import EsdgError, Note, number, quoted
from esdg.support.files import check_writable, head, replacing
from esdg.support.tabular import FEATURE_ENDINGS, as_cell, write_csv
from esdg.timetable.contents import Contents

MOST_HEXAGONS = 1_000_000
_SMALLEST_SIZE = 10
_LARGEST_SIZE = 100_000
_KIND = "grid"
"""The word that marks a file of hexagons as ours, so that a later grid may replace it."""
_POSITION_COLUMNS = {name for tier in (*LAT, *LON) for name in tier}
_NUMBER = re.compile(r"\s*[+-]?\d[\d., ]*")
_LEADING_ZERO = re.compile(r"0\d")
_LONG_CODE = re.compile(r"\d{11,}")
"""Whole numbers of this form are codes, such as a census's, if all in their column have the same length."""
_NAME_OF_CODES = re.compile(r"(.*[_ ]|zip|post|postal)?code|zip|fips|geoid\d+")
_HEXAGON_ID = re.compile(r"[\d.]+m_\d+[NS]\d+[EW]_")
_ROW_HEIGHT = np.sqrt(3) / 2
"""The distance between two rows of hexagons, in units of `Lattice.size`."""
_CORNERS = np.array([(1, 1), (0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1)])
"""A hexagon's corners, anticlockwise, as offsets from its centre: east in half widths, and north in thirds of a row.

As these are whole numbers, neighbours share their corners exactly.
"""
_DECIMALS = 7


class Grid(NamedTuple):
    """Some hexagons, as a table and as polygons."""

    frame: pd.DataFrame
    """A row for each hexagon, with its id, the lat and lon of its centre, and the sums of the points in it."""
    shapes: Geometries

    @classmethod
    def over(cls, contents: Contents, size: Any, within: Any, given: Any, only_points: bool) -> "Grid":
        """Make the hexagons that hold one of the `given` points, if there are any.

        Unless `only_points`, add those that hold a stop, or whose centre is `within` that many metres of one.
        """
        if only_points and given is None:
            raise EsdgError("--only-points needs --points")
        size = number(size, "the size")
        within = number(within, "the distance from a stop")
        if not _SMALLEST_SIZE <= size <= _LARGEST_SIZE:
            raise EsdgError(f"a hexagon's size must be from {_SMALLEST_SIZE} to {_LARGEST_SIZE:,} metres, not {size:g}")
        if not within >= 0:
            raise EsdgError(f"the distance from a stop must be 0 metres or more, not {within:g}")
        stops = contents.stop_positions
        if not len(stops):
            raise EsdgError("a grid needs the stops' positions, and this network has none")

        # Stops without service count towards the anchor too, so that cuts in service keep the hexagons' ids.
        every_stop = geography.points(contents.stops["lat"], contents.stops["lon"])
        lattice = Lattice.around(every_stop[~np.isnan(every_stop[:, 0])], size)
        points = None if given is None else _read_points(contents, given)
        of_points = lattice.cells_at(geography.points(points.lat, points.lon) if points else stops[:0])
        of_stops = [] if only_points else [lattice.cells_at(stops), *_cells_near_stops(lattice, stops, within)]
        cells, distinct = np.unique(np.concatenate([of_points, *of_stops]), axis=0, return_inverse=True)

        lat, lon = lattice.centres(cells)
        frame = pd.DataFrame({"id": lattice.ids(cells), "lat": lat, "lon": lon})
        if points:
            hexagon_of_point = distinct.ravel()[: len(of_points)]
            for name, amounts in _columns_to_sum(points).items():
                sums = np.bincount(hexagon_of_point, amounts, len(cells))
                are_whole = (amounts % 1 == 0).all() and abs(amounts).sum() < 2**53
                frame[name] = sums.astype(np.int64) if are_whole else sums
        return cls(frame, shapely.polygons(lattice.rings(cells)))

    def write(self, path: Path) -> None:
        """Write the hexagons, or as CSV their centres."""
        check_grid_path(path, list(self.frame.columns))
        if path.suffix.lower() != ".csv":
            write_features(self.frame, self.shapes, path, _KIND)
            return
        with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            write_csv([self.frame], file)


def check_grid_path(path: Path, columns: list[str] | None = None) -> None:
    """Refuse a path to which a grid with these columns would not be written. With None, any columns will do."""

    def is_earlier_csv(old: Path) -> bool:
        header, _, rows = head(old, 1 << 16).decode(errors="replace").partition("\n")
        loses_nothing = columns is None or set(header.split(",")) <= set(map(as_cell, columns))
        return loses_nothing and bool(_HEXAGON_ID.match(rows))

    ending = path.suffix.lower()
    if ending == ".csv":
        check_writable(path, is_earlier_csv)
    elif ending in (*FEATURE_ENDINGS, ".parquet"):
        check_features_path(path, _KIND, columns)
    else:
        raise EsdgError(f"{path}: the name must end in .geojson, .gpkg, .shp, .parquet or .csv")


def _cells_near_stops(lattice: "Lattice", stops: Array, within: float) -> list[Array]:
    """Return row by row the cells whose centres lie within some metres of a stop, unless they are too many."""
    too_many = EsdgError(
        f"hexagons of {lattice.size:g} m within {within:g} m of a stop would be more than the limit of "
        f"{MOST_HEXAGONS:,}. Choose a greater --size or a smaller --within, both in metres."
    )
    if within / lattice.size > np.sqrt(MOST_HEXAGONS):
        raise too_many
    rows = []
    count = 0
    for cells in lattice.cells_near(stops, within):
        count += len(cells)
        if count > MOST_HEXAGONS:
            raise too_many
        rows.append(cells)
    return rows


def _read_points(contents: Contents, given: Any) -> Points:
    """Read a user's table of points. They are only summed, so their ids may repeat or be left out."""
    sheet = as_sheet(given, "the table of points")
    if not sheet:
        raise EsdgError("the points must be a table with lat and lon, or with geometry")
    notes.warn(sheet.warnings)
    if not len(sheet.frame):
        raise EsdgError(f"{sheet.name} has no rows")
    key = sheet.chosen_id
    id_columns = (cells for name, cells in sheet.frame.items() if (is_id(name) if key is None else name == key))
    ids = next(id_columns, range(1, len(sheet.frame) + 1))
    points = Points.located(Records(sheet, key, pd.Index(ids)))
    check_positions(contents, points.lat, points.lon, points.name)
    return points


def _columns_to_sum(points: Points) -> dict[str, Array]:
    """Return the points' columns of numbers, but for ids, positions and codes. Any other that is left out is named."""
    found = {}
    for name, cells in points.sheet.frame.items():
        if name == points.key or is_id(name) or plain_name(name) in _POSITION_COLUMNS:
            continue
        if not any(_NUMBER.fullmatch(str(cell)) for cell in cells):
            continue
        if sign := _sign_of_codes(name, cells.dropna().tolist(), points.sheet.has_types):
            notes.warn([f"{quoted(name)} is not summed, as it seems to hold codes: {sign}"], Note)
            continue
        try:
            found[str(name)] = points.opportunities(name)
        except EsdgError as error:
            notes.warn([f"{quoted(name)} is not summed: {error}"])
    if not found:
        notes.warn([f"{points.sheet.name} has no column of numbers to sum"])
    return found


def _sign_of_codes(name: Any, cells: list[Any], has_types: bool) -> str:
    """Return what shows that a column's digits are codes and not amounts, or "" if nothing does."""
    if has_types and all(isinstance(cell, str) for cell in cells):
        return "it is stored as text. To sum it, store it as numbers."
    if _NAME_OF_CODES.fullmatch(plain_name(name)):
        return "its name says so. To sum it, rename it."
    texts = [text for cell in cells if (text := str(cell).strip())]
    if padded := next(filter(_LEADING_ZERO.match, texts), None):
        return f"{quoted(padded)} starts with a zero."
    if not has_types and all(map(_LONG_CODE.fullmatch, texts)) and len(set(map(len, texts))) == 1:
        return f"all its values have {len(texts[0])} digits."
    return ""


@dataclass(frozen=True)
class Lattice:
    """An endless lattice of regular hexagons, about an anchor at a latitude and a longitude.

    Each hexagon has a corner to the north. It is known by its cell: its row, and its column, which runs to the
    north-north-east. An array of cells has those two numbers for each. Points are as `geography.points` gives them.
    """

    lat: int
    lon: int
    size: float
    """The metres between the centres of two neighbouring hexagons."""

    @classmethod
    def around(cls, points: Array, size: float) -> "Lattice":
        """Make the lattice whose anchor is near the median of some points, which a few more or fewer hardly move."""
        median = geography.degrees(np.median(points, axis=0))
        lat, lon = (2 * round(float(degrees) / 2) for degrees in median)
        return cls(lat, 180 if lon == -180 else lon, size)

    def ids(self, cells: Array) -> list[str]:
        """Return the cells' ids, such as 500m_30S52W_-7_152, which no hexagon of another lattice has."""
        lat = f"{abs(self.lat)}{'S' if self.lat < 0 else 'N'}"
        lon = f"{abs(self.lon)}{'W' if self.lon < 0 else 'E'}"
        return [f"{self.size:.10g}m_{lat}{lon}_{row}_{column}" for row, column in cells.tolist()]

    def cells_at(self, points: Array) -> Array:
        """Return the cell that holds each point: the one with the nearest centre, in the row below or the row above."""
        x, y, _ = self._projected(points)
        rows = np.floor(y / _ROW_HEIGHT) + np.array([[0], [1]])
        columns = np.round(x - rows / 2)
        nearer = np.hypot(columns + rows / 2 - x, rows * _ROW_HEIGHT - y).argmin(axis=0)
        return np.column_stack([np.choose(nearer, rows), np.choose(nearer, columns)]).astype(np.int64)

    def cells_near(self, points: Array, metres: float) -> Iterator[Array]:
        """Yield row by row the cells whose centres lie within some metres of a point."""
        x, y, scale = self._projected(points)
        radius = metres * scale
        rows = _union_of_ranges(np.ceil((y - radius) / _ROW_HEIGHT), np.floor((y + radius) / _ROW_HEIGHT))
        for row in rows.tolist():
            half_chord_squared = radius**2 - (y - row * _ROW_HEIGHT) ** 2
            meets_row = half_chord_squared >= 0
            middle = x[meets_row] - row / 2
            half_chord = np.sqrt(half_chord_squared[meets_row])
            columns = _union_of_ranges(np.ceil(middle - half_chord), np.floor(middle + half_chord))
            yield np.column_stack([np.full_like(columns, row), columns])

    def centres(self, cells: Array) -> tuple[Array, Array]:
        """Return the latitude and the longitude of each cell's centre."""
        rows, columns = cells.T
        return self._degrees(columns + rows / 2, rows * _ROW_HEIGHT)

    def rings(self, cells: Array) -> Array:
        """Return each cell's closed ring of longitudes and latitudes. To stay whole, a ring may pass 180 degrees."""
        rows, columns = cells.T[:, :, None]
        x = (2 * columns + rows + _CORNERS[:, 0]) / 2
        y = (3 * rows + _CORNERS[:, 1]) * (_ROW_HEIGHT / 3)
        lat, lon = self._degrees(x.ravel(), y.ravel())
        unwrapped = np.unwrap(lon.reshape(x.shape), period=360).round(_DECIMALS)
        return np.stack([unwrapped, lat.reshape(x.shape)], axis=-1)

    @cached_property
    def _axes(self) -> Array:
        """The unit vectors that point east, north and up at the anchor."""
        return geography.points([0, self.lat + 90, self.lat], [self.lon + 90, self.lon, self.lon]) / geography.RADIUS

    def _projected(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the x and the y of some points, and the length of a metre at each, all in units of `size`."""
        east, north, up = np.einsum("ak,pk->ap", self._axes, points)
        scale = 2 * geography.RADIUS / (geography.RADIUS + up) / self.size
        return east * scale, north * scale, scale

    def _degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the latitudes and longitudes of positions in the projection, given in units of `size`."""
        east = x * self.size / geography.RADIUS
        north = y * self.size / geography.RADIUS
        up = 1 - (east**2 + north**2) / 4
        lat, lon = geography.degrees(np.einsum("ap,ak->pk", [east, north, up], self._axes))
        return lat.round(_DECIMALS), lon.round(_DECIMALS)


def _union_of_ranges(first: Array, last: Array) -> Array:
    """Return in order the whole numbers that lie in any of the ranges from `first` to `last`."""
    order = first.argsort()
    starts = first[order].astype(np.int64)
    ends = np.maximum.accumulate(last[order].astype(np.int64) + 1)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    return ranges(starts, np.maximum(ends - starts, 0))
