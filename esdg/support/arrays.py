"""Array types, operations on grouped rows, and the checks that keep compiled code within its arrays.

Graphs here are in compressed sparse rows: the rows of a group lie together, and an array of offsets, usually named
`first_...`, says where each group starts. Group g has the rows from first[g] up to, but not including, first[g + 1].
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from esdg.support.errors import EsdgError

Array = NDArray[Any]
Times = NDArray[np.int32]
"""Times and durations are whole seconds."""
Indexes = NDArray[np.uint32]
"""Indexes are unsigned, so that numba adds no test for negative ones to each access."""

NONE = 2**32 - 1
"""The index that stands for no row."""
_ALWAYS_FITS = 1 << 28
"""Up to this many bytes are allocated without asking the system how much memory is free."""


def offsets(sizes: Array) -> Indexes:
    """Return the offsets of groups of the given sizes: where each starts, and then where the last one ends."""
    first = np.zeros(len(sizes) + 1, np.uint32)
    np.cumsum(sizes, out=first[1:], dtype=np.uint32)
    return first


def group_offsets(group: Array, groups: int) -> Indexes:
    """Return the offsets of `groups` groups, given the group of each row. The rows must be sorted by group."""
    return np.searchsorted(group, np.arange(groups + 1, dtype=group.dtype)).astype(np.uint32)


def owners(first: Array) -> Indexes:
    """Return the group of each row, given the groups' offsets."""
    return np.repeat(np.arange(len(first) - 1, dtype=np.uint32), np.diff(first))


def ranges(start: Array, sizes: Array) -> Array:
    """Return several ranges of integers, end to end. Starts [5, 20] with sizes [3, 2] give [5, 6, 7, 20, 21]."""
    sizes = sizes.astype(np.int64)
    rows = np.repeat(start - (np.cumsum(sizes) - sizes), sizes)
    rows += np.arange(len(rows))
    return rows


def starts_of_runs(*columns: Array) -> Array:
    """Return a mask of the rows that differ in any column from the row before. The first row always counts."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def sort_rows(*columns: Array) -> list[Array]:
    """Return columns of non-negative integers, sorted by the first, then the second, and so on.

    Rows that fit into 64 bits are sorted as single words, about ten times as fast as by `np.lexsort`.
    """
    widths = [int(column.max(initial=0)).bit_length() for column in columns]
    if sum(widths) > 64:
        order = np.lexsort(columns[::-1])
        return [column[order] for column in columns]
    words = np.zeros(len(columns[0]), np.uint64)
    for column, width in zip(columns, widths, strict=True):
        words <<= np.uint64(width)
        np.bitwise_or(words, column, out=words, dtype=np.uint64, casting="unsafe")
    words.sort()
    unpacked = []
    for column, width in zip(columns[::-1], widths[::-1], strict=True):
        field = np.empty(len(words), column.dtype)
        np.bitwise_and(words, np.uint64(2**width - 1), out=field, casting="unsafe")
        words >>= np.uint64(width)
        unpacked.append(field)
    return unpacked[::-1]


def stable_order(*columns: Array) -> Indexes:
    """Return the row numbers, sorted by the first column, then the second, and so on. Equal rows keep their order."""
    return sort_rows(*columns, np.arange(len(columns[0]), dtype=np.uint32))[-1]


def check_size(size: int, what: str, bytes_each: int = 4) -> None:
    """Refuse an array that cannot be indexed, or that would not fit into the memory that is free."""
    needed = int(size) * bytes_each
    if needed <= _ALWAYS_FITS:
        return
    import psutil

    free = psutil.virtual_memory().available
    if needed > free or size >= NONE:
        cause = f"{free / 1e9:,.1f} GB are free" if needed > free else f"at most {NONE:,} can be stored"
        raise EsdgError(f"this needs {size:,} {what}. They take {needed / 1e9:,.1f} GB, and {cause}.")


def all_below(indexes: Array, limit: int) -> bool:
    """Return whether unsigned indexes all lie below `limit`."""
    return not len(indexes) or int(indexes.max()) < limit


def column_maxima(fields: Array) -> list[int]:
    """Return the largest value in each of a few columns. Whole rows are read, many at a time, which is quickest."""
    whole = len(fields) // 256 * 256
    folded = fields[:whole].reshape(-1, 256, fields.shape[1]).max(axis=0, initial=0)
    return np.concatenate([folded, fields[whole:]]).max(axis=0).tolist()


def is_offsets(first: Array, groups: int, rows: int, filled: bool = False) -> bool:
    """Return whether `first` cuts `rows` rows into `groups` groups. With `filled`, no group may be empty."""
    if groups < 0 or len(first) != groups + 1 or first[0] != 0 or first[-1] != rows:
        return False
    rising = first[:-1] < first[1:] if filled else first[:-1] <= first[1:]
    return bool(rising.all())
