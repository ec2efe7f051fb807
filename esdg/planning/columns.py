"""Long columns of answers, which reach a frame without a Python object for each row.

Each kind of column has `tolist`, for printing and for text files, and `toarray`, for pandas and Arrow. A `Table` of
support/tabular.py takes any of them. The kernels here allocate nothing, which makes them much quicker to compile.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numba import uint32, uint64

from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import index, inner, kernel
from esdg.support.lanes import load_at, store_at, zeros
from esdg.support.times import format_time
from esdg.timetable.connections import UNREACHED

_HOURS = 100
"""A clock time below this many hours is eight characters long, and so fits into one 64-bit word."""
_MIDNIGHT = int.from_bytes(b"00:00:00", "little")
"""The word of a clock time is this one with each digit added to its byte."""
_VECTOR_WORDS = 8
VECTOR_BYTES = 4 * _VECTOR_WORDS
"""Texts are copied a vector of this many bytes at a time."""
_DIGIT_BITS = 9
"""A digit of the radix sort has this many bits. Two passes sort any duration of up to three days."""
_BUCKETS = 1 << _DIGIT_BITS


@dataclass
class Texts:
    """The texts from which a column picks its values, such as the names of all stops."""

    values: list[str]

    @cached_property
    def packed(self) -> tuple[Array, Array]:
        """The offset of each text, and the bytes of all texts, padded at the end so that a whole vector can be read."""
        encoded = [value.encode() for value in self.values]
        first = np.cumsum([0, *map(len, encoded)])
        content = bytearray().join([*encoded, bytes(VECTOR_BYTES)])
        return first, np.frombuffer(content, np.uint8)


@dataclass
class Picked:
    """A column of text, given as rows of some `Texts`. The row NONE is a missing value."""

    texts: Texts
    rows: Indexes

    def tolist(self) -> list[str | None]:
        return [None if row == NONE else self.texts.values[row] for row in self.rows.tolist()]

    def toarray(self) -> Any:
        first, content = self.texts.packed
        picked_first = np.zeros(len(self.rows) + 1, np.int64)
        has_gaps = measure_texts(first, self.rows, picked_first)
        picked_content = np.empty(picked_first[-1] + VECTOR_BYTES, np.uint8)
        copy_texts(first, content, self.rows, picked_first, picked_content)
        present = np.packbits(self.rows != NONE, bitorder="little") if has_gaps else None
        return _text_array(picked_first, picked_content, present)


@dataclass
class Seconds:
    """A column of seconds, in which UNREACHED is a missing value."""

    values: Array

    def tolist(self) -> list[int | None]:
        return [None if value == UNREACHED else value for value in self.values.tolist()]

    def toarray(self) -> Any:
        import pandas as pd

        values = self.values.astype(np.int64)
        missing = self.values == UNREACHED
        return pd.arrays.IntegerArray(values, missing) if np.count_nonzero(missing) else values


@dataclass
class Numbers:
    """A column of numbers that keep their own type, whatever the column is called."""

    values: Array

    def tolist(self) -> list[float]:
        return list(self.values.tolist())

    def toarray(self) -> Array:
        return self.values


@dataclass
class Clocks:
    """A column of seconds that are shown as HH:MM:SS. UNREACHED is a missing value."""

    values: Array

    def tolist(self) -> list[str | None]:
        seconds = self.values.tolist()
        clock = {value: format_time(value) for value in set(seconds) - {UNREACHED}}
        return [clock.get(value) for value in seconds]

    def toarray(self) -> Any:
        import pandas as pd

        first = np.zeros(len(self.values) + 1, np.int64)
        words = np.empty(len(self.values), np.uint64)
        all_fit = write_clocks(self.values, first, words)
        return _text_array(first, words) if all_fit else pd.Series(self.tolist()).array


def time_columns(**columns: Any) -> dict[str, Any]:
    """Return each column of seconds twice: as clock times, and as numbers under the name *_s."""
    table: dict[str, Any] = {}
    for name, column in columns.items():
        seconds = np.ascontiguousarray(column, np.int32)
        table[name] = Clocks(seconds)
        table[f"{name}_s"] = Seconds(seconds)
    return table


def quickest_first(seconds: Times) -> tuple[Indexes, Times]:
    """Return the stops that are reached, in order of their seconds and then of their numbers, and those seconds."""
    workspace = sorting_workspace(seconds)
    stops = workspace[: radix_sort(seconds, workspace)]
    return stops, seconds[stops]


def sorting_workspace(seconds: Times) -> Indexes:
    """Return an array that is long enough for `radix_sort`."""
    return np.empty(2 * len(seconds) + _BUCKETS + 1, np.uint32)


@kernel
def radix_sort(seconds: Times, workspace: Indexes) -> int:
    """Write the stops of `quickest_first` at the start of the workspace, and return how many they are.

    Each pass is a counting sort by one digit, from the lowest on, so the cost is linear in the number of stops.
    """
    order = workspace[: len(seconds)]
    spare = workspace[len(seconds) : 2 * len(seconds)]
    first = workspace[2 * len(seconds) :]
    count = most = shift = 0
    for stop in range(index(len(seconds))):
        is_reached = seconds[stop] != UNREACHED
        order[index(count)] = stop
        count += is_reached
        most = max(most, is_reached * seconds[stop])
    while most >> shift:
        for bucket in range(_BUCKETS + 1):
            first[bucket] = 0
        for at in range(index(count)):
            digit = (seconds[order[at]] >> shift) & (_BUCKETS - 1)
            first[index(digit + 1)] += 1
        for bucket in range(_BUCKETS):
            first[bucket + 1] += first[bucket]
        for at in range(index(count)):
            moved = order[at]
            digit = (seconds[moved] >> shift) & (_BUCKETS - 1)
            spare[first[index(digit)]] = moved
            first[index(digit)] += 1
        order, spare = spare, order
        shift += _DIGIT_BITS
    for at in range(index(count)):
        workspace[at] = order[at]
    return count


@kernel
def measure_texts(first: Array, rows: Indexes, picked_first: Array) -> bool:
    """Write where each picked row of some packed texts will end, if the first starts at picked_first[0].

    Return whether any row is missing.
    """
    end = picked_first[0]
    has_gaps = False
    for at in range(index(len(rows))):
        row = index(rows[at])
        if row == NONE:
            has_gaps = True
        else:
            end += first[row + index(1)] - first[row]
        picked_first[at + index(1)] = end
    return has_gaps


@kernel
def copy_texts(first: Array, content: Array, rows: Indexes, picked_first: Array, picked_content: Array) -> None:
    """Copy the picked rows of some packed texts by whole vectors. Each overwrites the excess of the one before."""
    for at in range(index(len(rows))):
        begin = picked_first[at]
        offset = 0
        while begin + offset < picked_first[at + index(1)]:
            vector = load_at(content, first[rows[at]] + offset, zeros(_VECTOR_WORDS))
            store_at(picked_content, begin + offset, vector)
            offset += VECTOR_BYTES


@kernel
def write_clocks(seconds: Array, first: Array, words: Array) -> bool:
    """Write each time's HH:MM:SS as a word, and where it ends if the first starts at first[0].

    Return whether every time fits into a word, which a missing one does not.
    """
    all_fit = True
    for at in range(index(len(seconds))):
        time = uint32(seconds[at])
        all_fit &= time < _HOURS * 3600
        minutes = uint32(time // uint32(60))
        hours = uint32(minutes // uint32(60))
        second_digits = _two_digits(time - minutes * uint32(60))
        minute_digits = _two_digits(minutes - hours * uint32(60))
        words[at] = uint64(_MIDNIGHT) + _two_digits(hours) + (minute_digits << 24) + (second_digits << 48)
    end = first[0]
    for at in range(index(len(seconds))):
        end += 8
        first[at + index(1)] = end
    return all_fit


@inner
def _two_digits(number: int) -> int:
    """Return the tens of a number below 100 in the lowest byte, and its ones in the next."""
    tens = uint32(uint32(number) // uint32(10))
    return uint64(tens | uint32(number - tens * uint32(10)) << 8)


def _text_array(first: Array, content: Array, present: Array | None = None) -> Any:
    """Return packed texts as pandas holds text: in Arrow from version 3 on, and else as objects."""
    import pyarrow as pa

    buffers = [None if each is None else pa.py_buffer(each) for each in (present, first, content)]
    texts = pa.Array.from_buffers(pa.large_string(), len(first) - 1, buffers)
    return _arrow_to_pandas()(texts)


@cache
def _arrow_to_pandas() -> Any:
    """Return the function that turns an Arrow array of text into this version of pandas' column of text."""
    import pandas as pd

    return getattr(pd.Series([""]).dtype, "__from_arrow__", np.asarray)
