"""Rows of numbers in text: the authors' edge and query files, and temporal edge lists.

The text inside an edge file that may be packed.

Which names are those of edge files.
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


def read_rows(name: str, blocks: Iterable[str], line: int, kinds: dict[str, str], limits: Limits, **form: Any) -> Array:
    """Return records with a field of each of the `kinds`. `form` holds numpy's options for comments and separators."""
    parts, form = [np.zeros(0, list(kinds.items()))], {"comments": None, **form}
    for block in blocks:
        unread = iter(lines := block.split("\n"))
        try:
            with warnings.catch_warnings(action="ignore"):
                warnings.simplefilter("error", DeprecationWarning)  # or an older numpy takes 1.5 for 1
                parts.append(np.loadtxt(map(str.strip, unread), parts[0].dtype, ndmin=1, **form))
        except ValueError:
            at, whole = len(lines) - length_hint(unread) - 1, "whole " * ("f8" not in kinds.values())
            raise EsdgError(
                f'{name} line {line + at}: {quoted(lines[at].strip())} is not "{" ".join(kinds)}" in {whole}numbers'
            ) from None
        line += len(lines) - 1
        limits.check_connections(sum(map(len, parts)), name, "rows")
    return np.concatenate(parts)


def read_counted(path: Path, header: str, row: str, limits: Limits) -> tuple[list[int], Array]:
    """Return the first line's numbers, of which the last counts the rows, and the rows. The texts name the fields."""
    blocks = read_blocks(TextFile.on_disk(path), Reading(limits).for_ascii())
    first, _, rest = next(blocks, "").partition("\n")
    counts = read_rows(str(path), [first.strip() or "(blank)"], 1, dict.fromkeys(header.split(), "u4"), limits).item()
    limits.check_connections(counts[-1], str(path), "rows")
    rows = read_rows(str(path), chain([rest], blocks), 2, dict.fromkeys(row.split(), "u8"), limits)
    if len(rows) != counts[-1]:
        raise EsdgError(f"{path}: line 1 announces {counts[-1]:,} rows, but {len(rows):,} follow")
    return list(counts), np.minimum(cells := rows.view(np.uint64), 2**61, out=cells).view(np.int64).reshape(
        -1, len(row.split())
    )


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


WRITTEN = (".txt", ".csv", ".parquet")
PACKED = (".gz", ".bz2")
"""As SNAP and KONECT pack their temporal edge lists."""


def edge_ending(name: str) -> str | None:
    """Return the ending that stands for its format, or None for a feed. KONECT's lists are named out.NAME."""
    path = PurePosixPath(name.lower())
    if path.suffix in (*WRITTEN, *PACKED):
        return path.suffix
    is_feed = path.suffix in (".zip", ".gtfs")
    return ".txt" if path.suffix == ".tsv" or (path.name.startswith("out.") and not is_feed) else None
