"""Array operations and compiled loops that are cut into short pieces, so that they can be interrupted.

Python sees Ctrl-C only between calls to numpy or to compiled code, and one call on a large array can take seconds.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from esdg.support.arrays import Array, Indexes, offsets
from esdg.support.jit import Compiled, kernel

ROWS = 1 << 16
"""How many rows one call to numpy handles."""
STEPS = 1 << 20
"""After about this many turns of its inner loop, a resumable kernel returns to Python."""
_THREAD = threading.local()


def watch(halt: Array) -> None:
    """Make this thread raise KeyboardInterrupt between pieces once `halt[0]` is set.

    Only the main thread sees Ctrl-C by itself.
    """
    _THREAD.halt = halt


def stop_if_halted() -> None:
    """Raise KeyboardInterrupt if this thread watches a flag that has been set."""
    halt = getattr(_THREAD, "halt", None)
    if halt is not None and halt[0]:
        raise KeyboardInterrupt


def slices(count: int) -> Iterator[slice]:
    """Yield slices that cut `count` rows into pieces. If there are no rows, yield one empty slice."""
    for begin in range(0, max(count, 1), ROWS):
        stop_if_halted()
        yield slice(begin, min(begin + ROWS, count))


def mapped(function: Callable[..., Array], *columns: Array) -> Array:
    """Return `function(*columns)`, computed piece by piece. The function must treat each row by itself."""
    count = len(columns[0])
    first = function(*(column[:ROWS] for column in columns))
    if count <= ROWS:
        return first
    result = np.empty((count, *first.shape[1:]), first.dtype)
    for rows in slices(count):
        if rows.start == 0:
            result[rows] = first
        else:
            result[rows] = function(*(column[rows] for column in columns))
    return result


def taken(array: Array, rows: Array) -> Array:
    """Return `array[rows]`, gathered piece by piece. `rows` holds row numbers, not a mask."""
    return mapped(lambda some: array.take(some, axis=0), rows)


def joined(one: Array, other: Array) -> Array:
    """Return the rows of one array, followed by those of another."""
    result = np.empty((len(one) + len(other), *one.shape[1:]), one.dtype)
    for source, target in ((one, result), (other, result[len(one) :])):
        for rows in slices(len(source)):
            target[rows] = source[rows]
    return result


def distinct(numbers: Indexes, limit: int) -> Array:
    """Return each of the numbers once, in rising order. They must all lie below `limit`."""
    sizes = np.zeros(limit, np.uint32)
    for rows in slices(len(numbers)):
        _place_rows(numbers[rows], 0, sizes, sizes[:0])
    return np.flatnonzero(sizes)


def run_in_pieces(loop: Compiled, count: int, *arguments: Any) -> None:
    """Call `loop(row, steps, *arguments)` until all `count` rows are done.

    The loop must start at `row`, stop after about `steps` steps, and return the row at which to go on.
    """
    row = 0
    while row < count:
        stop_if_halted()
        row = loop(row, STEPS, *arguments)


def grouped(group: Array, groups: int) -> tuple[Indexes, Indexes]:
    """Sort rows by their `group`, which is below `groups`, by counting. Rows of one group keep their order.

    Return where each group starts, and the row numbers in order.
    """
    sizes = np.zeros(groups, np.uint32)
    order = np.empty(len(group), np.uint32)
    for rows in slices(len(group)):
        _place_rows(group[rows].astype(np.uint32), rows.start, sizes, order[:0])
    first = offsets(sizes)
    next_place = sizes  # the array is reused, to save memory
    next_place[:] = first[:-1]
    for rows in slices(len(group)):
        _place_rows(group[rows].astype(np.uint32), rows.start, next_place, order)
    return first, order


@kernel
def _place_rows(group: Indexes, first_row: int, place: Indexes, order: Indexes) -> None:
    """Put each row at its group's next `place` in `order`. With an empty `order`, only count."""
    for row in range(len(group)):
        if len(order):
            order[place[group[row]]] = first_row + row
        place[group[row]] += 1
