"""What the text formats of edge files share: their file names, their compression, and rows of numbers.

The pipeline's config and the query files use this module too, so it loads neither pandas nor numba.
"""

import gzip
import tarfile
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from operator import length_hint
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from esdg.feeds.limits import Limits
from esdg.feeds.text import Reading, TextFile, read_blocks
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

EXPORT_ENDINGS = (".txt", ".csv", ".parquet")
"""The endings of the edge files that can be written as well as read."""
PACKED_ENDINGS = (".gz", ".bz2")
"""The endings with which SNAP and KONECT pack their temporal edge lists."""


def edge_ending(name: str) -> str | None:
    """Return the ending that stands for an edge file's format, or None for the name of a feed."""
    path = PurePosixPath(name.lower())
    if path.suffix in (*EXPORT_ENDINGS, *PACKED_ENDINGS):
        return path.suffix
    is_konect_list = path.name.startswith("out.") and path.suffix not in (".zip", ".gtfs")
    return ".txt" if path.suffix == ".tsv" or is_konect_list else None


@contextmanager
def unpacked(path: Path, ending: str) -> Iterator[TextFile]:
    """Yield the content of a gzip file, the list in one of KONECT's archives, or else the file itself.

    Damage shows only as the content is read, so read it inside the block.
    """
    try:
        if ending == ".bz2":
            with tarfile.open(path) as archive:
                lists = [each for each in archive if each.isfile() and PurePosixPath(each.name).name.startswith("out.")]
                if len(lists) != 1:
                    raise EsdgError(f"{path} holds {len(lists)} files named out.*, and KONECT's archives have one")
                yield TextFile(str(path), 0, partial(archive.extractfile, lists[0]))
        elif ending == ".gz":
            yield TextFile(str(path), 0, partial(gzip.open, path))
        else:
            yield TextFile.on_disk(path)
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise EsdgError(f"{path} cannot be unpacked ({quoted(str(error).splitlines()[0], 100)})") from None


def read_counted(path: Path, header: str, row: str, limits: Limits) -> tuple[list[int], Array]:
    """Read a file as the paper's authors write them: a line of numbers, of which the last counts the rows that follow.

    Return the first line's numbers and a matrix of the rows. `header` and `row` list the field names, space-separated.
    """
    blocks = read_blocks(TextFile.on_disk(path), Reading(limits).for_ascii())
    first, _, rest = next(blocks, "").partition("\n")
    counts = read_rows(str(path), [first.strip() or "(blank)"], 1, dict.fromkeys(header.split(), "u4"), limits).item()
    limits.check_connections(counts[-1], str(path), "rows")
    fields = dict.fromkeys(row.split(), "u8")
    rows = read_rows(str(path), chain([rest], blocks), 2, fields, limits)
    if len(rows) != counts[-1]:
        raise EsdgError(f"{path}: line 1 announces {counts[-1]:,} rows, but {len(rows):,} follow")
    cells = rows.view(np.uint64)
    np.minimum(cells, 2**61, out=cells)  # so that a signed integer holds the sum of any two
    return list(counts), cells.view(np.int64).reshape(-1, len(fields))


def read_rows(
    name: str, blocks: Iterable[str], line: int, fields: dict[str, str], limits: Limits, **options: Any
) -> Array:
    """Return the lines of some blocks of text, which start at `line`, as a structured array.

    `fields` has the name and the numpy type of each number in a line. The `options` go to `np.loadtxt`.
    """
    dtype = np.dtype(list(fields.items()))
    options.setdefault("comments", None)
    parts = [np.zeros(0, dtype)]
    for block in blocks:
        lines = block.split("\n")
        unread = iter(lines)
        try:
            with warnings.catch_warnings(action="ignore"):
                warnings.simplefilter("error", DeprecationWarning)  # or an older numpy takes 1.5 for 1
                parts.append(np.loadtxt(map(str.strip, unread), dtype, ndmin=1, **options))
        except ValueError:
            faulty = len(lines) - length_hint(unread) - 1  # numpy stops at the line that it cannot read
            numbers = "numbers" if "f8" in fields.values() else "whole numbers"
            raise EsdgError(
                f'{name} line {line + faulty}: {quoted(lines[faulty].strip())} is not "{" ".join(fields)}" in {numbers}'
            ) from None
        line += len(lines) - 1
        limits.check_connections(sum(map(len, parts)), name, "rows")
    return np.concatenate(parts)
