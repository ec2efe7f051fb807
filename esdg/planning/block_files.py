"""The parquet file of one block in a matrix's folder: writing it with a checksum, and telling whether it is damaged.

The checksum is a member of the file's mark. It covers every byte of the file, with its own digits taken as zeros. So
a block and its checksum appear in one step, whichever machine writes them.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from xxhash import xxh3_128

from esdg.planning.matrices import Matrix, Rows
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark, write_parquet

_CHECKSUM = "file_xxh3"
_BEFORE_DIGITS = f'"{_CHECKSUM}": "'.encode()
_BLANK = b"0" * 32
_MAGIC = b"PAR1"
"""A parquet file starts and ends with these bytes."""
_MOST_DEPARTURES_IN_VERSION_1 = 2**16 - 1
"""Percentiles over more departures than this are wrong in files of version 1."""


def write_block(tables: Iterator[Any], path: Path, mark: dict[str, Any]) -> None:
    """Write a block's Arrow tables to a file, with a mark to which the checksum is added."""
    write_parquet(tables, path, mark | {_CHECKSUM: _BLANK.decode()})
    with path.open("r+b") as file:
        content = file.read()
        digits = _digits_of_checksum(content)
        assert digits
        file.seek(digits.start)
        file.write(_checksum(content, digits))


def read_mark(path: Path) -> dict[str, Any] | None:
    """Return the mark of a block's file. It is empty if the file is not ours, and None if the file is damaged.

    A file of version 1 has no such checksum, so only its footer is read. `can_keep` checks the rest.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        mark = parquet_mark(path)
    except EsdgError:
        return None
    if mark.get("version") == 1 and _CHECKSUM not in mark:
        return mark
    content = path.read_bytes()
    if digits := _digits_of_checksum(content):
        return mark if content[digits] == _checksum(content, digits) else None
    if "part" in mark:
        return None
    try:
        pq.read_metadata(path)
    except (pa.ArrowException, OSError, UnicodeError):
        was_parquet = _MAGIC.startswith(content[:4].rstrip(b"\0")) or content.endswith(_MAGIC)
        return None if was_parquet else {}
    return {}


def can_keep(path: Path, mark: dict[str, Any], matrix: Matrix) -> bool:
    """Return whether a block's file, whose mark is that of this matrix, holds the rows that would be computed now.

    In version 1, draws had other phases, so such a block would not fit with those that are added.
    """
    if mark["version"] > 1:
        return True
    query = matrix.query
    if query.draws or len(query.times) > _MOST_DEPARTURES_IN_VERSION_1:
        return False
    return _reads_whole(path, matrix)


def _reads_whole(path: Path, matrix: Matrix) -> bool:
    """Return whether a file has a matrix's columns and all its own rows, and each page passes parquet's checksum."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    no_ends = np.zeros(0, np.int32)
    no_rows = matrix.table(Rows(no_ends, no_ends, np.zeros((len(matrix.names) - 2, 0), np.int32)))
    schema = pa.schema((field.name, getattr(field.type, "value_type", field.type)) for field in no_rows.schema)
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            if file.schema_arrow != schema:
                return False
            rows = sum(file.read_row_group(group).num_rows for group in range(file.num_row_groups))
            return bool(rows == file.metadata.num_rows)
    except (pa.ArrowException, OSError, UnicodeError):
        return False


def _digits_of_checksum(content: bytes) -> slice | None:
    """Return where a file's bytes hold their checksum, or None if they have none."""
    found = content.rfind(_BEFORE_DIGITS)
    start = found + len(_BEFORE_DIGITS)
    return None if found < 0 else slice(start, start + len(_BLANK))


def _checksum(content: bytes, digits: slice) -> bytes:
    """Return the checksum of a file's bytes, with zeros in place of its own `digits`."""
    digest = xxh3_128(memoryview(content)[: digits.start])
    digest.update(_BLANK)
    digest.update(content[digits.stop :])
    return digest.hexdigest().encode()
