"""Long columns of answers, which reach a frame without a Python object for each row.

Each kind of column has `tolist`, for printing and for text files, and `toarray`, for pandas and Arrow. A `Table` of
support/tabular.py takes any of them. The kernels here allocate nothing, which makes them much quicker to compile.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import index, kernel
from esdg.support.lanes import load_at, store_at, zeros
from esdg.support.times import format_time
from esdg.timetable.connections import UNREACHED

_HOURS = 100
"""A clock time below this many hours is eight characters long, and is looked up in a table."""
_VECTOR_WORDS = 8
_VECTOR_BYTES = 4 * _VECTOR_WORDS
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
        content = bytearray().join([*encoded, bytes(_VECTOR_BYTES)])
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
        picked_first = np.empty(len(self.rows) + 1, np.int64)
        present = np.empty(len(self.rows) // 8 + 1, np.uint8)
        size = _measure_texts(first, self.rows, picked_first, present)
        picked_content = np.empty(size + _VECTOR_BYTES, np.uint8)
        _copy_texts(first, content, self.rows, picked_first, picked_content)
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

        if self.values.view(np.uint32).max(initial=0) >= _HOURS * 3600:
            return pd.Series(self.tolist()).array
        words = _clock_words().take(self.values)
        return _text_array(np.arange(0, words.nbytes + 1, words.itemsize), words)


def time_columns(**columns: Any) -> dict[str, Any]:
    """Return each column of seconds twice: as clock times, and as numbers under the name *_s."""
    table: dict[str, Any] = {}
    for name, column in columns.items():
        seconds = np.asarray(column, np.int32)
        table[name] = Clocks(seconds)
        table[f"{name}_s"] = Seconds(seconds)
    return table


def quickest_first(seconds: Times) -> tuple[Indexes, Times]:
    """Return the stops that are reached, in order of their seconds and then of their numbers, and those seconds."""
    stops = np.empty(len(seconds), np.uint32)
    sorted_seconds = np.empty(len(seconds), np.int32)
    workspace = np.empty(len(seconds) + _BUCKETS + 1, np.uint32)
    count = _radix_sort(seconds, stops, sorted_seconds, workspace)
    return stops[:count], sorted_seconds[:count]


@kernel
def _radix_sort(seconds: Times, stops: Indexes, sorted_seconds: Times, workspace: Indexes) -> int:
    """Write the answer of `quickest_first`, and return how many stops are reached.

    Each pass is a counting sort by one digit, from the lowest on, so the cost is linear in the number of stops.
    """
    first = workspace[: _BUCKETS + 1]
    spare = workspace[_BUCKETS + 1 :]
    order = stops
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
        moved = order[at]
        stops[at] = moved
        sorted_seconds[at] = seconds[moved]
    return count


@kernel
def _measure_texts(first: Array, rows: Indexes, picked_first: Array, present: Array) -> int:
    """Write where each picked row of some packed texts will start, and Arrow's bit for whether it is present.

    Return how many bytes the picked texts have.
    """
    for byte in range(len(present)):
        present[byte] = 0xFF
    size = 0
    for at in range(len(rows)):
        picked_first[at] = size
        row = rows[at]
        if row == NONE:
            present[at // 8] ^= 1 << at % 8
        else:
            size += first[index(row + 1)] - first[row]
    picked_first[len(rows)] = size
    return size


@kernel
def _copy_texts(first: Array, content: Array, rows: Indexes, picked_first: Array, picked_content: Array) -> None:
    """Copy the picked rows of some packed texts by whole vectors. Each overwrites the excess of the one before."""
    for at in range(len(rows)):
        for offset in range(0, picked_first[at + 1] - picked_first[at], _VECTOR_BYTES):
            vector = load_at(content, first[rows[at]] + offset, zeros(_VECTOR_WORDS))
            store_at(picked_content, picked_first[at] + offset, vector)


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


@cache
def _clock_words() -> Array:
    """Return, for each number of seconds, the eight bytes of its HH:MM:SS as one 64-bit word."""
    hours = "".join(f"{number:02}\0\0\0\0\0\0" for number in range(_HOURS))
    minutes = "".join(f"\0\0:{number:02}\0\0\0" for number in range(60))
    seconds = "".join(f"\0\0\0\0\0:{number:02}" for number in range(60))
    words = [np.frombuffer(text.encode(), np.int64) for text in (hours, minutes, seconds)]
    hour_word, minute_word, second_word = np.ix_(*words)
    return (hour_word | minute_word | second_word).ravel()
