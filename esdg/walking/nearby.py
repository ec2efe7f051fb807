"""Finding the points that lie within a straight line of others.

Points are projected on the plane of two axes, which brings none further apart, and sorted into bands across it.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support.jit import compiled, inner
from esdg.timetable.connections import Array, Indexes

_WIDTH = 200
_LENGTH = 1 << 24
"""In metres, of a band. The Earth fits into it."""


class Bands(NamedTuple):
    row: Indexes
    """Per entry: which of the given points it is. Those without a position have none."""
    point: Array
    key: Array
    """Rising: the band, and the metres along it."""
    along: int
    across: int
    """The two axes."""

    @classmethod
    def of(cls, points: Array) -> "Bands":
        row = np.flatnonzero(~np.isnan(points[:, 0]))
        along, across = np.argsort(abs(points[row].sum(axis=0)))[:2].tolist()
        key = (points[row, across] // _WIDTH * _LENGTH + (points[row, along] + _LENGTH // 2) // 1).astype(np.int64)
        order = np.argsort(key, kind="stable")
        return cls(row[order].astype(np.uint32), points[row[order]], key[order], along, across)


def pairs_within(points: Array, others: Bands, metres: float, most: int) -> tuple[Indexes, Indexes, Array]:
    """Return the first `most` pairs that a chord of at most `metres` joins, in order of `points`, and the chords."""
    room = min(most, len(points) * len(others.row))
    found = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    count = _list_pairs(points, others, min(float(metres), _LENGTH), *found)
    return found[0][:count], found[1][:count], found[2][:count]


@compiled
def _list_pairs(points: Array, others: Bands, metres: float, one: Indexes, other: Indexes, chords: Array) -> int:
    count = 0
    for row in range(len(points)):
        point = points[row]
        for band in range(*bands_near(others, point, metres)):
            for entry in range(*entries_near(others, point, metres, band)):
                length = chord(point, others.point[entry])
                if length <= metres and count < len(one):
                    one[count], other[count], chords[count] = row, others.row[entry], length
                    count += 1
        if count == len(one):
            break
    return count


@inner
def bands_near(bands: Bands, point: Array, metres: float) -> tuple[int, int]:
    """Return a range."""
    across = point[bands.across]
    if np.isnan(across) or not len(bands.key):
        return int64(0), int64(0)
    low, high = int64((across - metres) // _WIDTH), int64((across + metres) // _WIDTH)
    return max(low, bands.key[0] // _LENGTH), min(high, bands.key[-1] // _LENGTH) + 1


@inner
def entries_near(bands: Bands, point: Array, metres: float, band: int) -> tuple[int, int]:
    """Return a range."""
    along = point[bands.along] + _LENGTH // 2
    low, high = max(int64(along - metres) - 1, 0), min(int64(along + metres) + 2, _LENGTH)
    return _first_from(bands.key, band * _LENGTH + low), _first_from(bands.key, band * _LENGTH + high)


@inner
def _first_from(keys: Array, key: int) -> int:
    return int64(np.searchsorted(keys, key))


@inner
def chord(one: Array, other: Array) -> float:
    return np.sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2 + (one[2] - other[2]) ** 2)
