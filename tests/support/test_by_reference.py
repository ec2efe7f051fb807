from typing import NamedTuple

import numba
import numpy as np

from esdg.routing.query import Places
from esdg.support.by_reference import by_reference, copy_array, copy_record, fill


@by_reference
class Inner(NamedTuple):
    table: np.ndarray
    window: tuple


@by_reference
class Outer(NamedTuple):
    inner: Inner
    places: Places
    factor: int


def test_compiled_code_reads_and_writes_through_a_tuple_passed_by_reference():
    @numba.njit
    def scale(outer):
        outer.inner.table[1, 2] = outer.factor * outer.inner.window[1] + outer.places.stop[-1]
        return outer.inner.table.shape

    for dtype, factor in [(np.int32, 10), (np.int32, 20), (np.float64, 30)]:
        table = np.zeros((2, 3), dtype)
        assert scale(Outer(Inner(table, (1, 2)), Places.each_of(5), factor)) == (2, 3)
        assert table.tolist() == [[0, 0, 0], [0, 0, 2 * factor + 4]]
    assert len(scale.signatures) == 2


def test_filling_and_copying_touch_only_their_target():
    @numba.njit
    def write(rows, flags, records):
        fill(rows[:2], -1)
        copy_array(rows[3], rows[1, :2])
        fill(flags[1:], True)
        copy_record(records[2], records[0])

    rows = np.arange(12, dtype=np.int16).reshape(4, 3)
    flags = np.zeros(3, bool)
    records = np.array([(1, 2), (3, 4), (5, 6)], "i8, i4")
    write(rows, flags, records)
    assert rows.tolist() == [[-1, -1, -1], [9, 10, -1], [6, 7, 8], [9, 10, 11]]
    assert flags.tolist() == [False, True, True]
    assert records.tolist() == [(5, 6), (3, 4), (5, 6)]
