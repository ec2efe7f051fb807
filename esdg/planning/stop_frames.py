"""Putting the frame of a `StopTable` together from finished arrays.

pandas' constructors check and convert each column, which takes longer than a city's search. So this file, and no
other, makes pandas' blocks itself. A test compares its frames with those of the constructors. Blocks are private to
pandas, so stop_table.py imports this file only under the versions on which that test has passed.
"""

import pandas as pd
import pyarrow as pa
from pandas._libs.internals import BlockPlacement
from pandas.core.internals.blocks import ExtensionBlock, NumpyBlock
from pandas.core.internals.managers import BlockManager

from esdg.support.arrays import Array

_NO_TEXTS = pd.Series([""]).array[:0]
_TEXT = pa.large_string()


class StopFrames:
    """The maker of the frames that have a stop's id and name, and then each of some times twice."""

    def __init__(self, time_names: list[str]) -> None:
        time_columns = [name + ending for name in time_names for ending in ("", "_s")]
        self._heading = pd.Index(["stop_id", "stop_name", *time_columns])
        end = len(self._heading)
        self._text_places = [BlockPlacement(slice(at, at + 1)) for at in (*range(2, end, 2), 0, 1)]
        self._seconds_place = BlockPlacement(slice(3, end, 2))

    def make(self, first: Array, content: Array, seconds: Array) -> pd.DataFrame:
        """Return a frame that takes these arrays over. They hold the clock times, ids and names as packed texts."""
        count = seconds.shape[1]
        buffers = [None, pa.py_buffer(first), pa.py_buffer(content)]
        texts = pa.chunked_array([pa.Array.from_buffers(_TEXT, len(first) - 1, buffers)])
        blocks = [NumpyBlock(seconds, self._seconds_place, 2)]
        for number, place in enumerate(self._text_places):
            column = _NO_TEXTS._from_pyarrow_array(texts.slice(number * count, count))
            blocks.append(ExtensionBlock(column, place, 2))
        axes = [self._heading.view(), pd.RangeIndex.from_range(range(count))]
        return pd.DataFrame._from_mgr(BlockManager(tuple(blocks), axes, verify_integrity=False), axes)
