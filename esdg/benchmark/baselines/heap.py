"""A priority queue of numbers by time, as a heap with four children to a node.

An item is one word, with the time in its upper half, so the earliest comes out first. The caller keeps the heap's size.
"""

import numpy as np
from numba import int64

from esdg.support.arrays import NONE, Array
from esdg.support.jit import index, inner
from esdg.support.machine import pick

PADDING = 3
"""A heap's array is longer than its capacity by so many items, so that every parent has four children."""
_LAST = 2**63 - 1


def empty_heap(capacity: int) -> Array:
    return np.zeros(capacity + PADDING, np.int64)


@inner
def earliest(heap: Array) -> tuple[int, int]:
    """Return the time and the number of the first item."""
    return heap[0] >> 32, heap[0] & NONE


@inner
def push(heap: Array, size: int, time: int, number: int) -> int:
    """Add an item, and return the new size."""
    item = int64(time) << 32 | int64(number)
    at = size
    while at > 0 and item < heap[index((at - 1) >> 2)]:
        parent = (at - 1) >> 2
        heap[index(at)] = heap[index(parent)]
        at = parent
    heap[index(at)] = item
    return size + 1


@inner
def pop(heap: Array, size: int) -> int:
    """Remove the first item, and return the new size."""
    size -= 1
    item = heap[index(size)]
    heap[index(size)] = heap[index(size + 1)] = heap[index(size + 2)] = _LAST  # the padding
    at = int64(0)
    while 4 * at + 1 < size:
        left = 4 * at + 1
        right = 4 * at + 3
        left, left_item = _lesser(left, heap[index(left)], left + 1, heap[index(left + 1)])
        right, right_item = _lesser(right, heap[index(right)], right + 1, heap[index(right + 1)])
        child, child_item = _lesser(left, left_item, right, right_item)
        if item <= child_item:
            break
        heap[index(at)] = child_item
        at = child
    heap[index(at)] = item
    return size


@inner
def _lesser(at: int, item: int, other_at: int, other: int) -> tuple[int, int]:
    """Return the position and the value of the lesser of two items, without a branch."""
    return pick(other < item, other_at, at), pick(other < item, other, item)
