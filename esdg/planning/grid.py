"""Hexagons over a network, for a study that has no zones of its own.

A lattice of regular hexagons on the Earth.

It lies in the stereographic projection about an anchor. That keeps every angle, so the hexagons are regular at any
latitude, and d metres from the anchor they are smaller by a share of (d / 2R)², or 0.6% at 1,000 km. The anchor is on
even degrees, so networks of one place share their lattice.

A hexagon has a corner to the north. It is named by its row, and by its column, which runs to the north-north-east.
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
from esdg.planning.tables.points import Points, check_positions
from esdg.planning.tables.reading import LAT, LON, as_sheet, is_id, plain_name
from esdg.planning.tables.records import Records
from esdg.planning.tables.writing import Geometries, check_features_path, write_features
from esdg.support import geography
from esdg.support.arrays import Array, ranges
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.files import check_writable, head, replacing
from esdg.support.tabular import FEATURE_ENDINGS, as_cell, write_csv
from esdg.timetable.contents import Contents

_ROW = np.sqrt(3) / 2
"""The distance between two rows, in sizes."""
_CORNERS = np.array([(1, 1), (0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1)])
"""Anticlockwise from the centre, in halves of a size and thirds of a row. So neighbours share theirs exactly."""
_DECIMALS = 7


@dataclass(frozen=True)
class Lattice:
    """Cells are rows of (row, column)."""

    lat: int
    lon: int
    size: float
    """The metres between the centres of two neighbours."""

    @classmethod
    def around(cls, points: Array, size: float) -> "Lattice":
        """Anchor it near the median of some points, which a few more or fewer hardly move."""
        lat, lon = (2 * round(float(axis) / 2) for axis in geography.degrees(np.median(points, axis=0)))
        return cls(lat, 180 if lon == -180 else lon, size)

    def ids(self, cells: Array) -> list[str]:
        """Return ids such as 500m_30S52W_-7_152, which no hexagon of another lattice has."""
        name = f"{self.size:.10g}m_{abs(self.lat)}{'NS'[self.lat < 0]}{abs(self.lon)}{'EW'[self.lon < 0]}"
        return [f"{name}_{row}_{column}" for row, column in cells.tolist()]

    def cells_at(self, points: Array) -> Array:
        """Return the cell that holds each point, which is the one with the nearest centre."""
        x, y, _ = self._projected(points)
        rows = np.floor(y / _ROW) + np.array([[0], [1]])
        columns = np.round(x - rows / 2)
        is_upper = np.hypot(columns + rows / 2 - x, rows * _ROW - y).argmin(axis=0)
        return np.column_stack([np.choose(is_upper, rows), np.choose(is_upper, columns)]).astype(np.int64)

    def cells_near(self, points: Array, metres: float) -> Iterator[Array]:
        """Yield row by row the cells whose centres lie within some metres of a point."""
        x, y, scale = self._projected(points)
        reach = metres * scale
        for row in _covered(np.ceil((y - reach) / _ROW), np.floor((y + reach) / _ROW)).tolist():
            squares = reach**2 - (y - row * _ROW) ** 2
            middle, half = x[squares >= 0] - row / 2, np.sqrt(squares[squares >= 0])
            columns = _covered(np.ceil(middle - half), np.floor(middle + half))
            yield np.column_stack([np.full_like(columns, row), columns])

    def centres(self, cells: Array) -> tuple[Array, Array]:
        """Return the latitude and the longitude of each cell."""
        rows, columns = cells.T
        return self._degrees(columns + rows / 2, rows * _ROW)

    def rings(self, cells: Array) -> Array:
        """Return each cell's closed ring of longitudes and latitudes. To stay whole, it may pass 180 degrees."""
        rows, columns = cells.T[:, :, None]
        x, y = (2 * columns + rows + _CORNERS[:, 0]) / 2, (3 * rows + _CORNERS[:, 1]) * (_ROW / 3)
        lat, lon = (axis.reshape(x.shape) for axis in self._degrees(x.ravel(), y.ravel()))
        return np.stack([np.unwrap(lon, period=360).round(_DECIMALS), lat], axis=-1)

    @cached_property
    def _axes(self) -> Array:
        """The directions east, north and up at the anchor."""
        return geography.points([0, self.lat + 90, self.lat], [self.lon + 90, self.lon, self.lon]) / geography.RADIUS

    def _projected(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the x and the y of some points in sizes, and how many sizes a metre measures there."""
        east, north, up = np.einsum("ak,pk->ap", self._axes, points)
        scale = 2 * geography.RADIUS / (geography.RADIUS + up) / self.size
        return east * scale, north * scale, scale

    def _degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        east, north = (axis * self.size / geography.RADIUS for axis in (x, y))
        directions = np.einsum("ap,ak->pk", [east, north, 1 - (east**2 + north**2) / 4], self._axes)
        lat, lon = geography.degrees(directions)
        return lat.round(_DECIMALS), lon.round(_DECIMALS)


def _covered(first: Array, last: Array) -> Array:
    """Return in order the whole numbers that lie in any of the ranges from `first` to `last`."""
    order = first.argsort()
    starts, ends = first[order].astype(np.int64), np.maximum.accumulate(last[order].astype(np.int64) + 1)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    return ranges(starts, np.maximum(ends - starts, 0))


MOST_HEXAGONS = 1_000_000
_SMALLEST, _LARGEST = 10, 100_000
_KIND = "grid"
_POSITIONS = {name for tier in (*LAT, *LON) for name in tier}
_NUMBER = re.compile(r"\s*[+-]?\d[\d., ]*")
_FIRST_ROW = re.compile(r"[\d.]+m_\d+[NS]\d+[EW]_")


class Grid(NamedTuple):
    frame: pd.DataFrame
    """The id, lat and lon of each hexagon's centre, and the sums of the points in it."""
    shapes: Geometries

    @classmethod
    def over(cls, contents: Contents, size: Any, within: Any, given: Any, only_points: bool) -> "Grid":
        """Make the hexagons that hold a point. Unless `only_points`, add those at a stop or `within` metres of one."""
        if only_points and given is None:
            raise EsdgError("--only-points needs --points")
        size, within = number(size, "the size"), number(within, "the distance from a stop")
        if not _SMALLEST <= size <= _LARGEST:
            raise EsdgError(f"a hexagon's size must be from {_SMALLEST} to {_LARGEST:,} metres, not {size:g}")
        if not within >= 0:
            raise EsdgError(f"the distance from a stop must be 0 metres or more, not {within:g}")
        if not len(stops := contents.stop_positions):
            raise EsdgError("a grid needs the stops' positions, and this network has none")
        every_stop = geography.points(contents.stops["lat"], contents.stops["lon"])  # so that cuts in service keep ids
        lattice = Lattice.around(every_stop[~np.isnan(every_stop[:, 0])], size)
        points = None if given is None else _points(contents, given)
        held = lattice.cells_at(geography.points(points.lat, points.lon) if points else stops[:0])
        served = [] if only_points else [lattice.cells_at(stops), *_cells_near(lattice, stops, within)]
        cells, cell_of = np.unique(np.concatenate([held, *served]), axis=0, return_inverse=True)
        lat, lon = lattice.centres(cells)
        frame = pd.DataFrame({"id": lattice.ids(cells), "lat": lat, "lon": lon})
        for name, amounts in (_amounts(points) if points else {}).items():
            sums = np.bincount(cell_of.ravel()[: len(held)], amounts, len(cells))
            frame[name] = sums.astype(np.int64) if (amounts % 1 == 0).all() and abs(amounts).sum() < 2**53 else sums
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
    """Refuse a path to which no grid with these columns, or with None any, would be written."""

    def is_earlier_csv(old: Path) -> bool:
        header, _, rows = head(old, 1 << 16).decode(errors="replace").partition("\n")
        loses_nothing = columns is None or set(header.split(",")) <= set(map(as_cell, columns))
        return loses_nothing and bool(_FIRST_ROW.match(rows))

    if (ending := path.suffix.lower()) == ".csv":
        check_writable(path, is_earlier_csv)
    elif ending in (*FEATURE_ENDINGS, ".parquet"):
        check_features_path(path, _KIND, columns)
    else:
        raise EsdgError(f"{path}: the name must end in .geojson, .gpkg, .shp, .parquet or .csv")


def _cells_near(lattice: Lattice, stops: Array, within: float) -> list[Array]:
    too_many = EsdgError(
        f"hexagons of {lattice.size:g} m within {within:g} m of a stop would be more than the limit of "
        f"{MOST_HEXAGONS:,}. Choose a greater --size or a smaller --within, both in metres."
    )
    if within / lattice.size > np.sqrt(MOST_HEXAGONS):
        raise too_many
    rows, count = [], 0
    for cells in lattice.cells_near(stops, within):
        if (count := count + len(cells)) > MOST_HEXAGONS:
            raise too_many
        rows.append(cells)
    return rows


def _points(contents: Contents, given: Any) -> Points:
    """Take a table of points. They are only summed, so their ids may repeat or be left out."""
    if not (sheet := as_sheet(given, "the table of points")):
        raise EsdgError("the points must be a table with lat and lon, or with geometry")
    notes.warn(sheet.warnings)
    if not len(sheet.frame):
        raise EsdgError(f"{sheet.name} has no rows")
    ids = next((cells for name, cells in sheet.frame.items() if is_id(name)), range(1, len(sheet.frame) + 1))
    points = Points.located(Records(sheet, None, pd.Index(ids)))
    check_positions(contents, points.lat, points.lon, points.name)
    return points


def _amounts(points: Points) -> dict[str, Array]:
    """Return the columns of numbers, but for ids and positions. One with other text too gets a warning."""
    found = {}
    for name, cells in points.sheet.frame.items():
        if is_id(name) or plain_name(name) in _POSITIONS or not any(_NUMBER.fullmatch(str(cell)) for cell in cells):
            continue
        try:
            found[str(name)] = points.opportunities(name)
        except EsdgError as error:
            notes.warn([f"{quoted(name)} is not summed: {error}"])
    if not found:
        notes.warn([f"{points.sheet.name} has no column of numbers to sum"])
    return found
