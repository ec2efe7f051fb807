"""Finding the points that lie within some distance of others, in a straight line.

Points are projected on the plane of two of the axes x, y and z, which lengthens no distance. That plane is cut into
parallel strips, called bands, and the points are sorted by band.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.support import pieces
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import index, inner, kernel
from esdg.support.machine import stay_rolled

_WIDTH = 200
"""The width of a band, in metres."""
_LENGTH = 1 << 24
"""The length of a band, in metres. The Earth fits into it."""
_PAIRS_IN_A_PIECE = 1 << 20
"""Pairs are listed about so many at a time."""

Point = tuple[float, float, float]
Axes = tuple[int, int]
"""The axis along the bands, and the one across them."""


class Walks(NamedTuple):
    """Pairs of positions and the metres between them, in order of `one`."""

    one: Indexes
    other: Indexes
    metres: Array


class Budgets(NamedTuple):
    """A limit for each pair of two positions: the `spare` metres of one, less those that the other has `used`."""

    spare: Array
    used: Array


class Bands(NamedTuple):
    """Points in order of their band, and of their place along it."""

    row: Indexes
    """Each entry's row among the given points. A point without a position has no entry."""
    point: Array
    key: Array
    """Each entry's band times _LENGTH, plus its metres along the band, in rising order."""
    along: int
    across: int
    """The coordinate that runs along the bands, and the one that runs across them."""

    @classmethod
    def of(cls, points: Array, axes: Axes | None = None) -> "Bands":
        """Sort some points into bands. By default the bands' plane is the one most nearly level at those points."""
        row = np.flatnonzero(pieces.mapped(lambda some: ~np.isnan(some[:, 0]), points)).astype(np.uint32)
        if len(row) < len(points):
            points = pieces.taken(points, row)
        along, across = axes or axes_at(points[rows] for rows in pieces.slices(len(points)))

        def keys(some: Array) -> Array:
            band = some[:, across] // _WIDTH
            metres = np.floor(some[:, along] + _LENGTH // 2)
            return (band * _LENGTH + metres).astype(np.int64)

        key = pieces.mapped(keys, points)
        order = _key_order(key)
        return cls(pieces.taken(row, order), pieces.taken(points, order), pieces.taken(key, order), along, across)


def axes_at(points: Iterable[Array]) -> Axes:
    """Return the two axes whose plane is most nearly level at the mean of the points, which come in pieces."""
    total = np.sum([some.sum(axis=0) for some in points], axis=0)
    along, across, _ = np.argsort(abs(total)).tolist()
    return along, across


def _key_order(key: Array) -> Array:
    """Return the stable order of the keys. Many are sorted by counting: by the metres, and then by the band."""
    if len(key) <= pieces.ROWS:
        return np.argsort(key, kind="stable")

    def order_of(digit: Array) -> Indexes:
        digit -= digit.min()
        return pieces.grouped(digit, int(digit.max()) + 1)[1]

    metres = pieces.mapped(lambda some: (some % _LENGTH).astype(np.int32), key)
    by_metres = order_of(metres)
    band = pieces.mapped(lambda rows: (key[rows] // _LENGTH).astype(np.int32), by_metres)
    return pieces.taken(by_metres, order_of(band))


def pairs_within(points: Array, others: Bands, metres: float, budgets: Budgets | None = None) -> Iterator[Walks]:
    """Yield in pieces the pairs that a chord of at most `metres` joins, in order of `points`, with their chords.

    Any `budgets` limit the chords too. A point's pairs are all in one piece, and there is at least one piece. The next
    piece overwrites it.
    """
    metres = float(min(metres, _LENGTH))
    by_entry = Budgets(budgets.spare, budgets.used[others.row]) if budgets else Budgets(np.zeros(0), np.zeros(0))
    capacity = min(_PAIRS_IN_A_PIECE, len(points) * len(others.row)) + len(others.row) + 1
    found = Walks(np.empty(capacity, np.uint32), np.empty(capacity, np.uint32), np.empty(capacity))
    row = count = 0
    while True:
        pieces.stop_if_halted()
        row, count = _list_pairs(row, count, pieces.STEPS, points, others, metres, by_entry, found)
        if row == len(points) or count >= _PAIRS_IN_A_PIECE:
            yield Walks._make(column[:count] for column in found)
            count = 0
        if row == len(points):
            return


@kernel
def _list_pairs(
    row: int, count: int, steps: int, points: Array, others: Bands, metres: float, budgets: Budgets, found: Walks
) -> tuple[int, int]:
    """Add to the `count` pairs in `found`, from the point in `row` on, for about `steps` steps or until it is full.

    Return the next row and the new count. The `budgets` go by the entries of `others`, or are empty.
    """
    while row < len(points) and steps > 0 and count + len(others.row) < len(found.one):
        point = point_at(points, row)
        low, high = bands_near(others, point, metres)
        for band in range(low, high):
            begin, end = entries_near(others, point, metres, band)
            for entry in range(index(begin), index(end)):  # every pair is written, and one too far is overwritten
                stay_rolled()
                length = chord(point, point_at(others.point, entry))
                found.one[index(count)] = row
                found.other[index(count)] = others.row[entry]
                found.metres[index(count)] = length
                limit = min(metres, budgets.spare[row] - budgets.used[entry]) if len(budgets.used) else metres
                count += length <= limit
            steps -= 1 + end - begin
        row += 1
        steps -= 1
    return row, count


def neighbours_together(points: Array) -> Array:
    """Return the rows of some points in the order of a Hilbert curve, so that any run of them lies close together."""
    along, across = axes_at([points])
    key = np.empty(len(points), np.int64)
    for rows in pieces.slices(len(points)):
        _write_hilbert_keys(points[rows], along, across, key[rows])
    return np.argsort(key, kind="stable")


@kernel
def _write_hilbert_keys(points: Array, along: int, across: int, key: Array) -> None:
    """Write how far along the curve each point lies. The curve fills the plane of two axes, in squares of 16 m."""
    for row in range(len(points)):
        x = int64(points[row, along] + _LENGTH // 2)
        y = int64(points[row, across] + _LENGTH // 2)
        distance = 0
        for bit in range(23, 3, -1):
            right = x >> bit & 1
            up = y >> bit & 1
            distance = 4 * distance + (3 * right ^ up)
            # In the lower quadrants the curve runs mirrored, in one diagonal or the other.
            mirror = (x ^ y ^ -right) & (up - 1)
            x ^= mirror
            y ^= mirror
        key[row] = distance


@inner
def bands_near(bands: Bands, point: Point, metres: float) -> tuple[int, int]:
    """Return the first band that comes within `metres` of the point, and the one after the last."""
    across = point[bands.across]
    if np.isnan(across) or not len(bands.key):
        return int64(0), int64(0)
    low = int64((across - metres) // _WIDTH)
    high = int64((across + metres) // _WIDTH)
    return max(low, bands.key[0] // _LENGTH), min(high, bands.key[-1] // _LENGTH) + 1


@inner
def entries_near(bands: Bands, point: Point, metres: float, band: int) -> tuple[int, int]:
    """Return the first entry of a band that may lie within `metres` of the point, and the one after the last."""
    along = point[bands.along] + _LENGTH // 2
    low = max(int64(along - metres) - 1, 0)
    high = min(int64(along + metres) + 2, _LENGTH)
    return _first_from(bands.key, band * _LENGTH + low), _first_from(bands.key, band * _LENGTH + high)


@inner
def _first_from(keys: Array, key: int) -> int:
    """Return how many of the rising `keys`, of which there is at least one, lie below `key`."""
    low = int64(0)
    size = len(keys)
    while size > 1:
        half = size >> 1
        low += half * (keys[index(low + half)] < key)
        size -= half
    return low + (keys[index(low)] < key)


@inner
def point_at(points: Array, row: int) -> Point:
    return points[index(row), 0], points[index(row), 1], points[index(row), 2]


@inner
def difference(one: Point, other: Point) -> Point:
    return one[0] - other[0], one[1] - other[1], one[2] - other[2]


@inner
def chord(one: Point, other: Point) -> float:
    """Return the metres between two points, straight through the Earth."""
    x, y, z = difference(one, other)
    return np.sqrt(x * x + y * y + z * z)
