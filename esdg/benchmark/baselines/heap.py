"""A heap with four children to a node. An item is one word, a time above a number, so the earliest comes out first.

Its size travels beside it.
"""

import numpy as np
from numba import int64

from esdg.support.arrays import NONE, Array
from esdg.support.jit import index, inner
from esdg.support.machine import pick

_LAST = 2**63 - 1


def empty_heap(room: int) -> Array:
    return np.zeros(room + 3, np.int64)


@inner
def earliest(heap: Array) -> tuple[int, int]:
    """Return the time and the number of the first item."""
    return heap[0] >> 32, heap[0] & NONE


@inner
def push(heap: Array, size: int, time: int, number: int) -> int:
    """Add an item, and return the new size."""
    item, at = int64(time) << 32 | int64(number), size
    while at > 0 and item < heap[index((at - 1) >> 2)]:
        heap[index(at)], at = heap[index((at - 1) >> 2)], (at - 1) >> 2
    heap[index(at)] = item
    return size + 1


@inner
def pop(heap: Array, size: int) -> int:
    """Remove the first item, and return the new size."""
    size, at = size - 1, int64(0)
    item = heap[index(size)]
    heap[index(size)] = heap[index(size + 1)] = heap[index(size + 2)] = _LAST  # so every parent has four children
    while 4 * at + 1 < size:
        left, right = 4 * at + 1, 4 * at + 3
        left, left_item = _lesser(left, heap[index(left)], left + 1, heap[index(left + 1)])
        right, right_item = _lesser(right, heap[index(right)], right + 1, heap[index(right + 1)])
        child, child_item = _lesser(left, left_item, right, right_item)
        if item <= child_item:
            break
        heap[index(at)], at = child_item, child
    heap[index(at)] = item
    return size


@inner
def _lesser(at: int, item: int, other_at: int, other: int) -> tuple[int, int]:
    return pick(other < item, other_at, at), pick(other < item, other, item)
