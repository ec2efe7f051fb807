"""The table of the stops that one place reaches, with their times.

Its frame is made by one kernel and a few calls, as making it column by column takes longer than a city's search.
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
    time_columns,
    write_clocks,
)
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, kernel
from esdg.support.tabular import Table, as_frame


class StopTable(NamedTuple):
    """A row for each of some stops: its id, its name, and each of its times as a clock time and as seconds."""

    ids: Texts
    names: Texts
    stops: Indexes
    time_names: tuple[str, ...]
    times: Times
    """The times have a row for each of their names. UNREACHED is a missing value."""

    def columns(self) -> Table:
        """Return the table as its columns by name."""
        stops = {"stop_id": Picked(self.ids, self.stops), "stop_name": Picked(self.names, self.stops)}
        return stops | time_columns(**dict(zip(self.time_names, self.times, strict=True)))

    def frame(self) -> Any:
        """Return the same frame as `as_frame` makes of the `columns`."""
        ids, names, stops, time_names, times = self
        make_frame = _frame_maker(time_names)
        if make_frame:
            text_bytes = ids.most_bytes(len(stops)) + names.most_bytes(len(stops)) + VECTOR_BYTES
            first = np.empty(times.size + 2 * len(stops) + 1, np.int64)
            words = np.empty(times.size + text_bytes // 8 + 1, np.uint64)
            seconds = np.empty(times.shape, np.int64)
            if _write_columns(*ids.packed, *names.packed, stops, times, first, words, seconds):
                return make_frame(first, words, seconds)
        return as_frame(self.columns())


@cache
def _frame_maker(time_names: tuple[str, ...]) -> Any:
    """Return the function that makes a frame of the arrays of `_write_columns`, or None for a pandas before 3."""
    from esdg.planning.stop_frames import StopFrames, holds_text_in_arrow  # which loads pandas

    return StopFrames(time_names).make if holds_text_in_arrow() else None


@kernel
def _write_columns(
    id_first: Array,
    id_content: Array,
    name_first: Array,
    name_content: Array,
    stops: Indexes,
    times: Times,
    first: Array,
    words: Array,
    seconds: Array,
) -> bool:
    """Pack the clock times, the ids and the names into one list of texts, and copy the times into `seconds`.

    The texts' offsets go into `first`, and their bytes into `words`. Return whether every time fits into a word.
    """
    count = len(stops)
    all_fit = True
    first[0] = 0
    for column in range(len(times)):
        all_fit &= write_clocks(times[column], first[column * count :], words[column * count :])
        for row in range(index(count)):
            seconds[column, row] = times[column, row]
    picked_ids = first[times.size :]
    picked_names = picked_ids[count:]
    content = words.view(np.uint8)
    measure_texts(id_first, stops, picked_ids)
    copy_texts(id_first, id_content, stops, picked_ids, content)
    measure_texts(name_first, stops, picked_names)
    copy_texts(name_first, name_content, stops, picked_names, content)
    return all_fit
