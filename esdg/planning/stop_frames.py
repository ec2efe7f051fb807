"""Putting the frame of a `StopTable` together from finished arrays.

pandas' usual constructors check and convert each column, which takes longer than a city's search. So this file uses
the one that pandas 3 offers to libraries such as pyarrow. A test compares its frames with those of the usual ones.
"""

import numpy as np
import pandas as pd
import pyarrow as pa

from esdg.support.arrays import Array

_NO_TEXTS = pd.Series([""]).array[:0]
_TEXT = pa.large_string()


def takes_finished_arrays() -> bool:
    """Return whether pandas has that constructor, and holds text in Arrow's arrays, as it does from version 3 on."""
    return hasattr(pd.api, "internals") and isinstance(_NO_TEXTS, pd.arrays.ArrowStringArray)


class StopFrames:
    """The maker of the frames that have a stop's id and name, and then each of some times twice."""

    def __init__(self, time_names: list[str]) -> None:
        time_columns = [name + ending for name in time_names for ending in ("", "_s")]
        self._heading = pd.Index(["stop_id", "stop_name", *time_columns])
        end = len(self._heading)
        self._text_places = [np.array([at]) for at in (*range(2, end, 2), 0, 1)]
        self._seconds_places = np.arange(3, end, 2)

    def make(self, first: Array, content: Array, seconds: Array) -> pd.DataFrame:
        """Return a frame that takes these arrays over. They hold the clock times, ids and names as packed texts."""
        count = seconds.shape[1]
        buffers = [None, pa.py_buffer(first), pa.py_buffer(content)]
        texts = pa.chunked_array([pa.Array.from_buffers(_TEXT, len(first) - 1, buffers)])
        blocks = [(seconds, self._seconds_places)]
        for number, place in enumerate(self._text_places):
            column = pd.arrays.ArrowStringArray(texts.slice(number * count, count), dtype=_NO_TEXTS.dtype)
            blocks.append((column, place))
        rows = pd.RangeIndex.from_range(range(count))
        return pd.api.internals.create_dataframe_from_blocks(blocks, rows, self._heading.view())
