"""Lists for kernels that may not allocate. One that runs out of room drops what comes, and the work is done again."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support.arrays import Array
from esdg.support.jit import index, inner, inner_call

_FIRST_ROOM = 1 << 13
_SIZE, _OVERFLOWED = 0, 1


class Pile(NamedTuple):
    rows: Array
    """Records. The last is a spare."""
    state: Array

    @classmethod
    def of(cls, kind: np.dtype, room: int = 0) -> "Pile":
        return cls(np.empty((room or _FIRST_ROOM) + 1, kind), np.zeros(2, np.int64))

    @property
    def held(self) -> Array:
        return self.rows[: self.state[_SIZE]]

    def with_enough_room(self) -> "Pile":
        """Return this pile, or a larger one if it has dropped anything."""
        return self.of(self.rows.dtype, 8 * len(self.rows)) if self.state[_OVERFLOWED] else self


@inner
def size(pile: Pile) -> int:
    return pile.state[_SIZE]


@inner
def cut(pile: Pile, rows: int) -> None:
    """Keep only the first so many rows."""
    pile.state[_SIZE] = rows


@inner
def add(pile: Pile) -> Array:
    """Return a new last record, to be filled in."""
    row = pile.state[_SIZE]
    pile.state[_SIZE if row + 1 < len(pile.rows) else _OVERFLOWED] += 1
    return pile.rows[index(row)]


@inner_call
def sort(pile: Pile) -> None:
    """Sort by the field `order`. Shell's sort is one pass of insertion for most of these short lists."""
    rows, count, spare = pile.rows, size(pile), index(len(pile.rows) - 1)
    gap = count
    while gap > 1:
        gap = max(gap >> 3, int64(1))
        for at in range(gap, count):
            rows[spare], place = rows[index(at)], at
            while place >= gap and rows[index(place - gap)]["order"] > rows[spare]["order"]:
                rows[index(place)], place = rows[index(place - gap)], place - gap
            rows[index(place)] = rows[spare]
