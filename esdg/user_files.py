"""What the `esdg` command does with a user's files before it opens a network, or without one. None of it is public.

A function imports what it needs when it is called, so that importing this file loads neither numba nor pandas. Where a
method of `Network` writes or reads the same kind of file, it calls the same function.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from esdg.feeds.synthetic.presets import PRESETS
from esdg.support import arguments
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, check_writable, names_a_folder
from esdg.support.tabular import FEATURE_ENDINGS, check_table_path

if TYPE_CHECKING:
    from pandas import DataFrame


# Checks of an output's name. The command makes them before it opens any input, the network included.


def check_network_path(path: PathLike) -> None:
    """Refuse a path to which no network can be saved."""
    from esdg.timetable.network_file import is_network

    check_writable(path, is_network)


def check_export_path(path: Path) -> None:
    """Refuse a path to which no network can be exported."""
    from esdg.feeds.edge_files import check_edges_path
    from esdg.feeds.edge_text import EXPORT_ENDINGS
    from esdg.routing.paper.graphs import is_csr_file

    ending = path.suffix.lower()
    if ending == ".npz":
        check_writable(path, is_csr_file)
    elif ending in EXPORT_ENDINGS:
        check_edges_path(path)
    else:
        raise EsdgError(f"{path}: the name must end in .txt, .csv, .parquet or .npz")


def is_map_of_legs(path: PathLike) -> bool:
    """Return whether a file of this name gets a map of legs, and not a table. Refuse a name that means neither."""
    from esdg.planning.journeys import is_map

    return is_map(path)


def check_legs_path(path: PathLike, numbered_by: str) -> None:
    """Refuse a path to which legs cannot be written. `numbered_by` is the column that numbers journeys, if any."""
    from esdg.planning.journeys import leg_columns

    if is_map_of_legs(path):
        check_map_paths([path])
    else:
        check_table_path(path, leg_columns(numbered_by))


def check_matrix_path(path: PathLike | None, has_points: bool, options: Mapping[str, Any]) -> None:
    """Refuse bad options of a matrix, and a file or a folder to which it cannot be written. None is for printing."""
    from esdg.planning.matrices import column_names
    from esdg.planning.matrix_files import check_folder
    from esdg.planning.request import Request

    request = Request.of(options)
    if path is None:
        return
    if names_a_folder(path):
        check_folder(path)
    else:
        check_table_path(path, column_names(has_points, request))


def accessibility_columns(opportunities: Sequence[str], has_baseline: bool) -> list[str]:
    """Return the names of the columns of `accessibility`, for a decay with a name."""
    from esdg.planning.accessibility import sum_columns

    return ["id", "minutes", *sum_columns(opportunities, has_baseline)]


def nearest_columns(has_baseline: bool) -> list[str]:
    """Return the names of the columns of `nearest`."""
    from esdg.planning.nearest import column_names

    return column_names(has_baseline)


def check_origins_path(path: Path, method: str, columns: Sequence[str] | None) -> None:
    """Refuse a path to which the `method` "accessibility" or "nearest" cannot write these columns, or with None any."""
    if path.suffix.lower() in FEATURE_ENDINGS:
        from esdg.planning.tables.writing import check_features_path

        check_features_path(path, method, columns)
    else:
        check_table_path(path, columns)


def check_hexagons_path(path: Path) -> None:
    """Refuse a path to which no grid of hexagons can be written."""
    from esdg.planning.grid import check_grid_path

    check_grid_path(path)


def check_map_paths(paths: Sequence[PathLike]) -> None:
    """Refuse any path to which no map can be written."""
    from esdg.planning.maps.output import check_paths

    check_paths(paths)


def note_unused_tiles(tiles: str, credit: str | None) -> None:
    """Give a note if a map's background was chosen, although no map is written."""
    if tiles != arguments.TILES or credit:
        from esdg.planning.maps.output import note_unused_background

        note_unused_background(tiles, credit)


# Reading inputs


def read_tables(
    paths: Sequence[Path | None], encoding: str | None, id_columns: Sequence[str] = (), reads_lists_too: bool = False
) -> list[Any]:
    """Read the table in each file, for the methods that take a frame. A path of None gives None."""
    if not (any(paths) or encoding or id_columns):  # which spares the import of pandas
        return [None] * len(paths)

    from esdg.planning.tables.inputs import read_sheets

    return read_sheets(paths, encoding, id_columns, reads_lists_too)


def read_places(path: Path, encoding: str | None) -> list[str]:
    """Read a text file that names one place a line."""
    from esdg.feeds.notes import describe_warning
    from esdg.feeds.text import Reading, TextFile, read_blocks
    from esdg.planning.notes import warn

    reading = Reading(encoding=encoding)
    text = "".join(read_blocks(TextFile.on_disk(path), reading))
    warn([describe_warning(warning) for warning in reading.notes.warnings])
    lines = [line.strip() for line in text.split("\n")]
    return [line for line in lines if line]


def as_origins(origins: Any) -> Any:
    """Find the positions in a table of origins, with any warnings about them. A list of places stays as it is."""
    from esdg.planning.tables.points import as_points

    return as_points(origins, "the table of origins") or origins


# Two commands that need no network: `esdg synth` and `esdg summary`

SYNTHETIC_CITIES = tuple(PRESETS)


def write_synthetic_feed(
    city: str, path: Path, scale: float, stops: int | None, connections: int | None, seed: int
) -> None:
    """Generate a GTFS zip for one of the SYNTHETIC_CITIES. `stops` and `connections` replace its scaled sizes."""
    from esdg.feeds.synthetic.city import write_city

    shape = PRESETS[city].scaled(scale)
    shape = replace(shape, stops=stops or shape.stops, connections=connections or shape.connections)
    write_city(shape, seed, path)


def summary_columns(by: str | None, income: str | None) -> list[str]:
    """Return the columns of the table that `summarise_files` gives with these options."""
    from esdg.planning.summary import column_names

    return list(column_names(by, income).values())


def summarise_files(
    result: Path, points: Path, encoding: str | None, id_columns: Sequence[str], **columns: Any
) -> DataFrame:
    """Return the `summary` of the tables in two files. `columns` are its keywords `weight`, `by` and `income`."""
    from esdg.planning.summary import summary
    from esdg.planning.tables.inputs import read_sheets

    named = list(filter(None, columns.values()))
    result_sheet, point_sheet = read_sheets([result, points], encoding, id_columns, other_columns=named)
    return summary(result_sheet, point_sheet, **columns)
