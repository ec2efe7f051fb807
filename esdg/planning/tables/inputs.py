"""The tables that one command reads, with the options that hold for all of them: --encoding and --id."""

from collections.abc import Sequence
from pathlib import Path

from esdg.planning import notes
from esdg.planning.tables.reading import WITH_ENCODING, Sheet, split_layer
from esdg.support.errors import Note, quoted


def read_sheets(
    paths: Sequence[Path | None], encoding: str | None, id_columns: Sequence[str], reads_lists_too: bool
) -> list[Sheet | None]:
    """Read the table in each file. A path of None gives None, and a file that is named twice the same table twice.

    An `encoding` that serves no table gets a note, unless the command `reads_lists_too`, of one place a line.
    """
    files = list(dict.fromkeys(filter(None, paths)))
    endings = {split_layer(file)[0].suffix.lower() for file in files}
    if encoding and not reads_lists_too and endings.isdisjoint(WITH_ENCODING):
        notes.warn([notes.no_effect("--encoding", "without a file of CSV or text to read")], Note)
    sheets = {file: Sheet.read(file, encoding) for file in files}
    _choose_ids(list(sheets.values()), id_columns)
    return [sheets[path] if path else None for path in paths]


def _choose_ids(sheets: list[Sheet], id_columns: Sequence[str]) -> None:
    """Give each sheet the first of the `id_columns` that it has. Refuse a column that no sheet has."""
    if id_columns and not sheets:
        notes.warn([notes.no_effect("--id", "without a table of points or zones")], Note)
        return
    for name in id_columns:
        if all(sheet.find([name]) is None for sheet in sheets):
            raise sheets[-1].lacks(f"column {quoted(name)}")
    for sheet in sheets:
        sheet.chosen_id = sheet.find(*([name] for name in id_columns))
