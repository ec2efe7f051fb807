"""Writing tables as CSV, JSON or parquet, block by block, with users' text kept as text.

pandas and pyarrow are imported only when needed, as a quick question takes less time than they do to load.
"""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, check_writable, head, replacing

if TYPE_CHECKING:
    import pandas as pd

Table = dict[str, Any]
"""A small table, as columns by name.

A column is a list, in which None is a missing value, or an object with `tolist` and, for pandas, `toarray`.
"""
Block = Any
"""Some rows of an output, as a Table, a pandas frame or an Arrow table."""

TABLE_ENDINGS = (".csv", ".json", ".parquet")
"""The file endings that `write_table` takes."""
FEATURE_ENDINGS = (".geojson", ".gpkg", ".shp", ".geoparquet")
"""The file endings that ask for a table with its geometry, which this module does not write."""

# What a spreadsheet would run as a formula. A signed number is harmless. Leading apostrophes are
# matched too, so that adding one can be undone.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?!\d+(?:\.\d+)?\Z))")
_PARQUET_KEY = b"esdg"
_PLAIN_MARK = {"format": "table", "version": 1}
"""A mark is the JSON in a parquet file's metadata that says what kind of output it is. This is the default one."""


def as_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def from_cell(text: str) -> str:
    """Remove the apostrophe that `as_cell` puts before text that looks like a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_frame(table: Table) -> "pd.DataFrame":
    """Return a table as a pandas frame. Columns of seconds, named *_s, stay integers even when empty or with gaps."""
    import pandas as pd

    def converted(name: str, column: Any) -> Any:
        if not isinstance(column, list):
            return column.toarray()
        if name.endswith("_s"):
            return pd.Series(column, dtype="Int64" if None in column else "int64")
        return pd.Series(column)

    columns = [converted(name, column) for name, column in table.items()]
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(columns[0])), copy=False)
    frame.columns = _heading(*table).view()
    return frame


@cache
def _heading(*names: str) -> "pd.Index":
    """Return column names as a pandas index. It is cached, as making one takes longer than a small search."""
    import pandas as pd

    return pd.Index(names)


def as_lists(table: Table) -> Table:
    """Return a table with every column as a plain list."""
    return {name: column if isinstance(column, list) else column.tolist() for name, column in table.items()}


def write_csv(blocks: Iterable[Block], file: IO[str]) -> None:
    """Write blocks as CSV, under one header. Text that looks like a formula gets an apostrophe before it."""
    for number, table in enumerate(_as_tables(blocks)):
        # The csv module quotes a carriage return only if lines end in one.
        quote_all = any(map(_has_carriage_return, table.values()))
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
        if number == 0:
            csv.writer(file, lineterminator="\n").writerow(map(as_cell, table))
        columns = map(_as_cells, table.values())
        writer.writerows(zip(*columns, strict=True))


def write_json(blocks: Iterable[Block], file: IO[str]) -> None:
    """Write blocks as one JSON array, with an object for each row."""
    separator = "[\n"
    for table in _as_tables(blocks):
        for row in zip(*table.values(), strict=True):
            file.write(separator + json.dumps(dict(zip(table, row, strict=True)), ensure_ascii=False))
            separator = ",\n"
    file.write("[]\n" if separator == "[\n" else "\n]\n")


TEXT_WRITERS = {"csv": write_csv, "json": write_json}


def check_table_path(path: PathLike, columns: Sequence[str] | None, mark: dict[str, Any] | None = None) -> None:
    """Refuse a path that `write_table` would refuse for a table with these columns, before any work is done for it.

    If the columns are not known yet, pass None, and any existing file passes for now.
    """
    ending = _ending(path)

    def is_ours(old: Path) -> bool:
        return columns is None or _is_alike(old, ending, list(columns), mark or _PLAIN_MARK)

    check_writable(path, is_ours)


def write_table(blocks: Iterable[Block], path: PathLike, mark: dict[str, Any] | None = None) -> None:
    """Write one or more blocks in the format that the path's ending names. Parquet files carry `mark`."""
    ending = _ending(path)
    mark = mark or _PLAIN_MARK
    rest = iter(blocks)
    first = next(rest)
    columns = list(getattr(first, "column_names", first))
    with replacing(path, lambda old: _is_alike(old, ending, columns, mark)) as temporary:
        if ending == "parquet":
            write_parquet(map(_as_arrow, chain([first], rest)), temporary, mark)
            return
        with temporary.open("w", encoding="utf-8", newline="") as file:
            TEXT_WRITERS[ending](chain([first], rest), file)


def parquet_mark(path: Path) -> dict[str, Any]:
    """Return the mark of a parquet file that esdg wrote, and an empty dict for any other file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(path).metadata or {}
    except (pa.ArrowException, OSError, UnicodeError):
        return {}
    try:
        return dict(json.loads(metadata.get(_PARQUET_KEY, "{}")))
    except (ValueError, TypeError):
        raise EsdgError(f"{path} is damaged: its metadata is malformed") from None


def _ending(path: PathLike) -> str:
    ending = Path(path).suffix.lower()
    if ending not in TABLE_ENDINGS:
        raise EsdgError(f"{path}: the name must end in .csv, .json or .parquet")
    return ending[1:]


def _is_alike(path: Path, ending: str, columns: list[str], mark: dict[str, Any]) -> bool:
    """Return whether a file is an earlier output of the same kind: by its mark if parquet, and else by its columns."""
    if ending == "parquet":
        return parquet_mark(path).get("format") == mark["format"]
    start = head(path, 1 << 16)
    if ending == "csv":
        return start.startswith(",".join(map(as_cell, columns)).encode() + b"\n")
    if start == b"[]\n":
        return True
    try:
        first_row = json.loads(start.splitlines()[1].rstrip(b","))
        return list(first_row) == columns
    except (ValueError, TypeError, IndexError):
        return False


def _as_arrow(block: Block) -> Any:
    import pyarrow as pa

    if isinstance(block, pa.Table):
        return block
    frame = as_frame(block) if isinstance(block, dict) else block
    return pa.Table.from_pandas(frame, preserve_index=False)


def _as_tables(blocks: Iterable[Block]) -> Iterator[Table]:
    """Yield the rows of the blocks as tables of plain lists. Large blocks are cut up, to save memory."""
    for block in blocks:
        if isinstance(block, dict):
            yield as_lists(block)
            continue
        table = _as_arrow(block)
        # A dictionary column is decoded to the type of its values.
        kinds = {field.name: getattr(field.type, "value_type", field.type) for field in table.schema}
        for piece in table.to_batches(100_000) or [table]:
            yield {name: piece[name].cast(kind).to_pylist() for name, kind in kinds.items()}


def write_parquet(tables: Iterator[Any], path: Path, mark: dict[str, Any]) -> None:
    """Write one or more Arrow tables straight to a parquet file that carries `mark`."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    first = next(tables)
    with pq.ParquetWriter(
        path,
        first.schema,
        compression="zstd",
        use_dictionary=[field.name for field in first.schema if not pa.types.is_primitive(field.type)],
        write_statistics=first.column_names[:1],
        store_schema=False,  # so that dictionary columns read back as plain text in every tool
        write_page_checksum=True,
    ) as writer:
        for table in chain([first], tables):
            writer.write_table(table, row_group_size=1 << 23)
        writer.add_key_value_metadata({_PARQUET_KEY: json.dumps(mark)})


def _has_carriage_return(column: list[Any]) -> bool:
    return any(isinstance(value, str) and "\r" in value for value in set(column))


def _as_cells(column: list[Any]) -> list[Any]:
    """Return a column with an apostrophe before each text that looks like a formula."""
    changed = {value: as_cell(value) for value in set(column) if isinstance(value, str) and _FORMULA.match(value)}
    return [changed.get(value, value) for value in column] if changed else column
