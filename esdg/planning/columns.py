"""Long columns of answers, which reach a frame without a Python object for each row."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import compiled, index
from esdg.support.lanes import load_at, store_at, zeros
from esdg.support.times import format_time
from esdg.timetable.connections import UNREACHED

_HOURS = 100
_WORDS, _STRIDE = 8, 32
_DIGIT = 9
"""The bits in a digit of the radix sort. Two passes sort any duration of up to three days."""


@dataclass
class Texts:
    """A column of text, such as one of the table of stops."""

    values: list[str]

    @cached_property
    def packed(self) -> tuple[Array, Array]:
        """Where each text starts, and their bytes, with room to read a whole vector at the end."""
        encoded = [value.encode() for value in self.values]
        return np.cumsum([0, *map(len, encoded)]), np.frombuffer(bytearray().join([*encoded, bytes(_STRIDE)]), np.uint8)


@dataclass
class Picked:
    """A column that holds some rows of `Texts`. The row NONE is a missing value."""

    texts: Texts
    rows: Indexes

    def tolist(self) -> list[str | None]:
        return [None if row == NONE else self.texts.values[row] for row in self.rows.tolist()]

    def toarray(self) -> Any:
        return _text_array(*_gather(*self.texts.packed, self.rows))


@dataclass
class Seconds:
    """A column of seconds, in which UNREACHED is a missing value."""

    values: Array

    def tolist(self) -> list[int | None]:
        return [None if value == UNREACHED else value for value in self.values.tolist()]

    def toarray(self) -> Any:
        import pandas as pd

        values, missing = self.values.astype(np.int64), self.values == UNREACHED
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
    """A column of seconds that are shown as HH:MM:SS."""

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
        table[name], table[f"{name}_s"] = Clocks(seconds), Seconds(seconds)
    return table


@compiled
def reached(seconds: Times) -> tuple[Indexes, Times]:
    """Return the stops that are reached, the quickest first, and their seconds. It is a radix sort."""
    rows, spare = np.empty(len(seconds), np.uint32), np.empty(len(seconds), np.uint32)
    count = most = shift = 0
    for stop in range(index(len(seconds))):
        has = seconds[stop] != UNREACHED
        rows[index(count)], count, most = stop, count + has, max(most, has * seconds[stop])
    first = np.empty((1 << _DIGIT) + 1, np.uint32)
    while most >> shift:
        first.fill(0)
        for stop in rows[:count]:
            first[index((seconds[stop] >> shift & (1 << _DIGIT) - 1) + 1)] += 1
        for digit in range(1 << _DIGIT):
            first[digit + 1] += first[digit]
        for stop in rows[:count]:
            bucket = index(seconds[stop] >> shift & (1 << _DIGIT) - 1)
            spare[first[bucket]] = stop
            first[bucket] += 1
        rows, spare, shift = spare, rows, shift + _DIGIT
    answers = np.empty(count, np.int32)
    for at in range(index(count)):
        answers[at] = seconds[rows[at]]
    return rows[:count], answers


@compiled
def _gather(first: Array, content: Array, rows: Indexes) -> tuple[Array, Array, Array]:
    """Return the offsets and the bytes of some rows of `Texts.packed`, and a bit for each that is not missing."""
    ends, present = np.zeros(len(rows) + 1, np.int64), np.full(len(rows) // 8 + 1, 0xFF, np.uint8)
    for at, row in enumerate(rows):
        if row == NONE:
            ends[at + 1] = ends[at]
            present[at // 8] ^= 1 << at % 8
        else:
            ends[at + 1] = ends[at] + first[row + 1] - first[row]
    gathered = np.empty(ends[-1] + _STRIDE, np.uint8)
    for at, row in enumerate(rows):
        for offset in range(0, ends[at + 1] - ends[at], _STRIDE):
            store_at(gathered, ends[at] + offset, load_at(content, first[row] + offset, zeros(_WORDS)))
    return ends, gathered, present


def _text_array(first: Array, content: Array, present: Array | None = None) -> Any:
    """Return packed texts as pandas holds text: in Arrow from version 3 on, and else as objects."""
    import pyarrow as pa

    buffers = [None if each is None else pa.py_buffer(each) for each in (present, first, content)]
    return _from_arrow()(pa.Array.from_buffers(pa.large_string(), len(first) - 1, buffers))


@cache
def _from_arrow() -> Any:
    import pandas as pd

    return getattr(pd.Series([""]).dtype, "__from_arrow__", np.asarray)


@cache
def _clock_words() -> Array:
    """Return the eight bytes of each clock time as one word."""
    hours = "".join(f"{number:02}\0\0\0\0\0\0" for number in range(_HOURS))
    minutes = "".join(f"\0\0:{number:02}\0\0\0" for number in range(60))
    seconds = "".join(f"\0\0\0\0\0:{number:02}" for number in range(60))
    words = np.ix_(*(np.frombuffer(part.encode(), np.int64) for part in (hours, minutes, seconds)))
    return (words[0] | words[1] | words[2]).ravel()
