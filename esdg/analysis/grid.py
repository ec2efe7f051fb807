"""Hexagons over a network, for a study that has no zones of its own."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from esdg.analysis import notes
from esdg.analysis.hexagons import Lattice
from esdg.analysis.points import Points
from esdg.analysis.positions import check_positions
from esdg.analysis.records import Records
from esdg.feeds.sheets import LAT, LON, as_sheet, is_id, plain_name
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.features import Geometries, check_features_path, write_features
from esdg.support.files import check_writable, head, replacing
from esdg.support.tabular import FEATURE_ENDINGS, as_cell, write_csv
from esdg.timetable.contents import Contents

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
