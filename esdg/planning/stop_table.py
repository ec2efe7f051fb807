"""The table of the stops that one place reaches, with their times.

Its frame is made by two kernels and a few calls, as making it column by column takes longer than a city's search.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.columns import (
    VECTOR_BYTES,
    Picked,
    Texts,
    copy_texts,
    measure_texts,
    quickest_first,
    radix_sort,
    sorting_workspace,
    time_columns,
    write_clocks,
)
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, kernel
from esdg.support.tabular import Table, as_frame
from esdg.timetable.connections import UNREACHED


class Moment(NamedTuple):
    """A column of times that lie each row's duration after one time, or before it."""

    name: str
    time: int
    sign: int
    """The sign is 1 for after, and -1 for before."""


class StopTable(NamedTuple):
    """A row for each stop that is reached, the quickest first: its id, its name, any `moment`, and its duration."""

    ids: Texts
    names: Texts
    seconds: Times
    """Per stop: its duration, or UNREACHED."""
    moment: Moment | None = None

    def columns(self) -> Table:
        """Return the table as its columns by name."""
        ids, names, seconds, moment = self
        stops, duration = quickest_first(seconds)
        times = {moment.name: moment.time + moment.sign * duration} if moment else {}
        texts = {"stop_id": Picked(ids, stops), "stop_name": Picked(names, stops)}
        return texts | time_columns(**times, duration=duration)

    def frame(self) -> Any:
        """Return the same frame as `as_frame` makes of the `columns`."""
        ids, names, seconds, moment = self
        name, time, sign = moment or _NO_MOMENT
        make_frame = _frame_maker(name)
        if make_frame:
            workspace = sorting_workspace(seconds)
            count, text_bytes = _sort_and_measure(seconds, ids.packed[0], names.packed[0], workspace)
            times = np.empty((2 if moment else 1, count), np.int64)
            first = np.empty(times.size + 2 * count + 1, np.int64)
            words = np.empty(times.size + (text_bytes + VECTOR_BYTES) // 8 + 1, np.uint64)
            if _write_columns(*ids.packed, *names.packed, seconds, workspace, time, sign, times, first, words):
                return make_frame(first, words, times)
        return as_frame(self.columns())


_NO_MOMENT = Moment("", 0, 1)
_KNOWN_PANDAS = ("3.0.", "3.1.")
"""These versions have the private blocks that stop_frames.py makes. Any other gets its frames from the constructor."""


@cache
def _frame_maker(moment: str) -> Any:
    """Return the function that makes a frame of the arrays of `_write_columns`, or None if this pandas has none."""
    import pandas as pd

    holds_text_in_arrow = isinstance(pd.Series([""]).array, pd.arrays.ArrowStringArray)
    if not (pd.__version__.startswith(_KNOWN_PANDAS) and holds_text_in_arrow):
        return None
    from esdg.planning.stop_frames import StopFrames

    return StopFrames([moment, "duration"] if moment else ["duration"]).make


@kernel
def _sort_and_measure(seconds: Times, id_first: Array, name_first: Array, workspace: Indexes) -> tuple[int, int]:
    """Sort the stops as `radix_sort` does. Return how many are reached, and the bytes of their ids and names."""
    text_bytes = 0
    for stop in range(index(len(seconds))):
        after = stop + index(1)
        own_bytes = id_first[after] - id_first[stop] + name_first[after] - name_first[stop]
        text_bytes += own_bytes * (seconds[stop] != UNREACHED)
    return radix_sort(seconds, workspace), text_bytes


@kernel
def _write_columns(
    id_first: Array,
    id_content: Array,
    name_first: Array,
    name_content: Array,
    seconds: Times,
    stops: Indexes,
    time: int,
    sign: int,
    times: Array,
    first: Array,
    words: Array,
) -> bool:
    """Write the `times` of the first `stops`, and pack their clock times, ids and names into one list of texts.

    The last row of `times` gets the durations, and any before it the moments. The texts' offsets go into `first`, and
    their bytes into `words`. Return whether every clock time fits into a word.
    """
    count = times.shape[1]
    stops = stops[:count]
    for row in range(index(count)):
        times[0, row] = time + sign * seconds[stops[row]]
        times[-1, row] = seconds[stops[row]]
    all_fit = True
    first[0] = 0
    for column in range(len(times)):
        all_fit &= write_clocks(times[column], first[column * count :], words[column * count :])
    picked_ids = first[times.size :]
    picked_names = picked_ids[count:]
    content = words.view(np.uint8)
    measure_texts(id_first, stops, picked_ids)
    copy_texts(id_first, id_content, stops, picked_ids, content)
    measure_texts(name_first, stops, picked_names)
    copy_texts(name_first, name_content, stops, picked_names, content)
    return all_fit
