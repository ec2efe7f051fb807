"""Lists of records for kernels that may not allocate.

A buffer that is full drops what is added, and notes that it did. The caller then repeats the work with a larger one.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support.arrays import Array
from esdg.support.by_reference import by_reference, copy_record
from esdg.support.jit import index, inner, inner_call

_FIRST_CAPACITY = 1 << 13
"""A new buffer holds so many records."""
_SIZE, _DROPPED = range(2)


@by_reference
class Buffer(NamedTuple):
    """A list of records with a fixed capacity."""

    rows: Array
    """The records, and one spare row at the end."""
    counts: Array
    """Two numbers: how many records the buffer holds, and how many it has dropped."""

    @classmethod
    def of(cls, record: np.dtype, capacity: int = 0) -> "Buffer":
        return cls(np.empty((capacity or _FIRST_CAPACITY) + 1, record), np.zeros(2, np.int64))

    @property
    def records(self) -> Array:
        return self.rows[: self.counts[_SIZE]]

    @property
    def has_overflowed(self) -> bool:
        return bool(self.counts[_DROPPED])

    def large_enough(self) -> "Buffer":
        """Return this buffer, or an empty and larger one if it has overflowed."""
        return self.of(self.rows.dtype, 8 * len(self.rows)) if self.has_overflowed else self


@inner
def size(buffer: Buffer) -> int:
    return buffer.counts[_SIZE]


@inner
def truncate(buffer: Buffer, kept: int) -> None:
    """Keep only the first `kept` records of a buffer."""
    buffer.counts[_SIZE] = kept


@inner
def append(buffer: Buffer) -> Array:
    """Return a new last record of a buffer, to be filled in."""
    row = buffer.counts[_SIZE]
    buffer.counts[_SIZE if row + 1 < len(buffer.rows) else _DROPPED] += 1
    return buffer.rows[index(row)]


@inner_call
def sort(buffer: Buffer) -> None:
    """Sort a buffer by its field `order`. Shell's sort is one pass of insertion for most of these short lists."""
    rows = buffer.rows
    moving = rows[index(len(rows) - 1)]
    count = gap = size(buffer)
    while gap > 1:
        gap = max(gap >> 3, int64(1))
        for at in range(gap, count):
            copy_record(rows[index(at)], moving)
            place = at
            while place >= gap and rows[index(place - gap)]["order"] > moving["order"]:
                copy_record(rows[index(place - gap)], rows[index(place)])
                place -= gap
            copy_record(moving, rows[index(place)])
