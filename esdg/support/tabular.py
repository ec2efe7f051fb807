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
"""A small table. A column is a list, in which None is a missing value, or has `tolist` and, for pandas, `toarray`."""
Block = Any
"""A Table, a pandas frame or an Arrow table."""

# What a spreadsheet would run as a formula. A signed number is harmless. Leading apostrophes are
# matched too, so that adding one can be undone.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?!\d+(?:\.\d+)?\Z))")
_PARQUET_KEY = b"esdg"
_PLAIN_MARK = {"format": "table", "version": 1}


def as_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def from_cell(text: str) -> str:
    """Undo `as_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_frame(table: Table) -> "pd.DataFrame":
    """Columns of seconds, named *_s, stay whole numbers even when empty or with gaps."""
    import pandas as pd

    def series(name: str, column: list[Any]) -> "pd.Series":
        return pd.Series(column, dtype=("Int64" if None in column else "int64") if name.endswith("_s") else None)

    columns = [series(name, each) if isinstance(each, list) else each.toarray() for name, each in table.items()]
    frame = pd.DataFrame(dict(enumerate(columns)), index=range(len(columns[0])), copy=False)
    frame.columns = _heading(*table).view()
    return frame


@cache
def _heading(*names: str) -> "pd.Index":
    """Making an index of texts takes longer than a search on a small network."""
    import pandas as pd

    return pd.Index(names)


def as_lists(table: Table) -> Table:
    return {name: column if isinstance(column, list) else column.tolist() for name, column in table.items()}


def write_csv(blocks: Iterable[Block], file: IO[str]) -> None:
    for number, table in enumerate(_tables(blocks)):
        # The csv module quotes a carriage return only if lines end in one.
        breaks = any(isinstance(v, str) and "\r" in v for column in table.values() for v in set(column))
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if breaks else csv.QUOTE_MINIMAL)
        if number == 0:
            csv.writer(file, lineterminator="\n").writerow(map(as_cell, table))
        writer.writerows(zip(*map(_defused, table.values()), strict=True))


def write_json(blocks: Iterable[Block], file: IO[str]) -> None:
    """Write an array with an object for each row."""
    separator = "[\n"
    for table in _tables(blocks):
        for row in zip(*table.values(), strict=True):
            file.write(separator + json.dumps(dict(zip(table, row, strict=True)), ensure_ascii=False))
            separator = ",\n"
    file.write("[]\n" if separator == "[\n" else "\n]\n")


TEXT_WRITERS = {"csv": write_csv, "json": write_json}
TABLE_ENDINGS = (".csv", ".json", ".parquet")
FEATURE_ENDINGS = (".geojson", ".gpkg", ".shp", ".geoparquet")
"""Those that ask for a table with its geometry, which `features.py` writes."""


def check_table_path(path: PathLike, columns: Sequence[str] | None, mark: dict[str, Any] | None = None) -> None:
    """Refuse a path to which `write_table` would not write a table with these columns, or with None any."""
    ending = _ending(path)
    check_writable(path, lambda old: columns is None or _is_alike(old, ending, list(columns), mark or _PLAIN_MARK))


def write_table(blocks: Iterable[Block], path: PathLike, mark: dict[str, Any] | None = None) -> None:
    """Write one or more blocks in the format that the path's ending names. Parquet files carry `mark`."""
    ending, marked = _ending(path), mark or _PLAIN_MARK
    rest = iter(blocks)
    first = next(rest)
    columns = list(getattr(first, "column_names", first))
    with replacing(path, lambda old: _is_alike(old, ending, columns, marked)) as temporary:
        if ending == "parquet":
            _write_parquet(map(_arrow, chain([first], rest)), temporary, marked)
            return
        with temporary.open("w", encoding="utf-8", newline="") as file:
            TEXT_WRITERS[ending](chain([first], rest), file)


def parquet_mark(path: Path) -> dict[str, Any]:
    """Return the mark of a parquet file that we wrote, and nothing for any other file."""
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
    if (ending := Path(path).suffix.lower()) not in TABLE_ENDINGS:
        raise EsdgError(f"{path}: the name must end in .csv, .json or .parquet")
    return ending[1:]


def _is_alike(path: Path, ending: str, columns: list[str], mark: dict[str, Any]) -> bool:
    if ending == "parquet":
        return parquet_mark(path).get("format") == mark["format"]
    start = head(path, 1 << 16)
    if ending == "csv":
        return start.startswith(",".join(map(as_cell, columns)).encode() + b"\n")
    try:
        return start == b"[]\n" or list(json.loads(start.splitlines()[1].rstrip(b","))) == columns
    except (ValueError, TypeError, IndexError):
        return False


def _arrow(block: Block) -> Any:
    import pyarrow as pa

    if isinstance(block, pa.Table):
        return block
    return pa.Table.from_pandas(as_frame(block) if isinstance(block, dict) else block, preserve_index=False)


def _tables(blocks: Iterable[Block]) -> Iterator[Table]:
    for block in blocks:
        if isinstance(block, dict):
            yield as_lists(block)
            continue
        table = _arrow(block)
        kinds = list(zip(table.column_names, table.schema.types, strict=True))
        for piece in table.to_batches(100_000) or [table]:
            yield {name: piece[name].cast(getattr(kind, "value_type", kind)).to_pylist() for name, kind in kinds}


def _write_parquet(tables: Iterator[Any], path: Path, mark: dict[str, Any]) -> None:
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


def _defused(column: list[Any]) -> list[Any]:
    changed = {value: as_cell(value) for value in set(column) if isinstance(value, str) and _FORMULA.match(value)}
    return [changed.get(value, value) for value in column] if changed else column
