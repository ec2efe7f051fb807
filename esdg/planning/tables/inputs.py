"""The tables that one command reads, with the options that hold for all of them: --encoding and --id."""

from collections.abc import Sequence
from operator import contains
from pathlib import Path
from typing import Any

from esdg.planning import notes
from esdg.planning.tables.dbf_names import cut_name
from esdg.planning.tables.reading import SHAPEFILES, WITH_ENCODING, Sheet, plain_name, split_layer
from esdg.support.errors import EsdgError, Note, quoted


def read_sheets(
    paths: Sequence[Path | None],
    encoding: str | None,
    id_columns: Sequence[str],
    reads_lists_too: bool = False,
    other_columns: Sequence[str] = (),
) -> list[Sheet | None]:
    """Read the table in each file. A path of None gives None, and a file that is named twice the same table twice.

    An `encoding` that serves no table gets a note, unless the command `reads_lists_too`, of one place a line.
    The `other_columns` that the user has named help to find a header, as the `id_columns` do.
    """
    files = list(dict.fromkeys(filter(None, paths)))
    if encoding and not reads_lists_too and set(map(_ending, files)).isdisjoint(WITH_ENCODING):
        notes.warn([notes.no_effect("--encoding", "without a file of CSV or text to read")], Note)
    if id_columns and not files:
        notes.warn([notes.no_effect("--id", "without a table of points or zones")], Note)
    sheets = {file: Sheet.read(file, encoding, [*id_columns, *other_columns]) for file in files}
    if id_columns and files:
        _choose_ids(sheets, list(dict.fromkeys(id_columns)))
    return [sheets[path] if path else None for path in paths]


def _ending(path: Path) -> str:
    return split_layer(path)[0].suffix.lower()


def _choose_ids(sheets: dict[Path, Sheet], names: list[str]) -> None:
    """Give each sheet the first of the `names` that it has. Refuse a name that then serves no sheet.

    If there is a name for each sheet, and each has the one in its own place, they go by that order instead.
    """
    columns_of_sheets = [_named_columns(path, sheet, names) for path, sheet in sheets.items()]
    are_in_order = len(names) == len(sheets) and all(map(contains, columns_of_sheets, names))
    used = set()
    for place, (sheet, columns) in enumerate(zip(sheets.values(), columns_of_sheets, strict=True)):
        if columns:
            name = names[place] if are_in_order else next(iter(columns))
            used.add(name)
            # With --id fid, a result's ids are the numbers of the points' features, and not those of its own.
            if not (columns[name] == sheet.row_numbers and _is_result(sheet)):
                sheet.chosen_id = columns[name]
    for name in names:
        if not any(name in columns for columns in columns_of_sheets):
            faults = (sheet.lacks(f"column {quoted(name)} for --id") for sheet in sheets.values())
            raise EsdgError(" ".join(map(str, faults)))
        if name not in used:
            raise EsdgError(f"--id {quoted(name)} would serve no table, as each goes by an earlier --id")


def _named_columns(path: Path, sheet: Sheet, names: list[str]) -> dict[str, Any]:
    """Return a sheet's column for each of the `names` that it has. A Shapefile has them cut."""
    is_cut = _ending(path) in SHAPEFILES
    columns = {name: sheet.optional_column(cut_name(name) if is_cut else name) for name in names}
    return {name: column for name, column in columns.items() if column is not None}


def _is_result(sheet: Sheet) -> bool:
    """Return whether a table has the columns of one from `esdg access` or `esdg nearest`."""
    names = set(map(plain_name, sheet.frame.columns))
    return "id" in names and not names.isdisjoint(["minutes", "duration_s"])
