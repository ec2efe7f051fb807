"""A lattice of regular hexagons on the Earth.

It lies in the stereographic projection about an anchor. That keeps every angle, so the hexagons are regular at any
latitude, and d metres from the anchor they are smaller by a share of (d / 2R)², or 0.6% at 1,000 km. The anchor is on
even degrees, so networks of one place share their lattice.

A hexagon has a corner to the north. It is named by its row, and by its column, which runs to the north-north-east.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array, ranges

_ROW = np.sqrt(3) / 2
"""The distance between two rows, in sizes."""
_CORNERS = np.array([(1, 1), (0, 2), (-1, 1), (-1, -1), (0, -2), (1, -1), (1, 1)])
"""Anticlockwise from the centre, in halves of a size and thirds of a row. So neighbours share theirs exactly."""
_DECIMALS = 7


@dataclass(frozen=True)
class Lattice:
    """Cells are rows of (row, column)."""

    lat: int
    lon: int
    size: float
    """The metres between the centres of two neighbours."""

    @classmethod
    def around(cls, points: Array, size: float) -> "Lattice":
        """Anchor it near the median of some points, which a few more or fewer hardly move."""
        lat, lon = (2 * round(float(axis) / 2) for axis in geography.degrees(np.median(points, axis=0)))
        return cls(lat, 180 if lon == -180 else lon, size)

    def ids(self, cells: Array) -> list[str]:
        """Return ids such as 500m_30S52W_-7_152, which no hexagon of another lattice has."""
        name = f"{self.size:.10g}m_{abs(self.lat)}{'NS'[self.lat < 0]}{abs(self.lon)}{'EW'[self.lon < 0]}"
        return [f"{name}_{row}_{column}" for row, column in cells.tolist()]

    def cells_at(self, points: Array) -> Array:
        """Return the cell that holds each point, which is the one with the nearest centre."""
        x, y, _ = self._projected(points)
        rows = np.floor(y / _ROW) + np.array([[0], [1]])
        columns = np.round(x - rows / 2)
        is_upper = np.hypot(columns + rows / 2 - x, rows * _ROW - y).argmin(axis=0)
        return np.column_stack([np.choose(is_upper, rows), np.choose(is_upper, columns)]).astype(np.int64)

    def cells_near(self, points: Array, metres: float) -> Iterator[Array]:
        """Yield row by row the cells whose centres lie within some metres of a point."""
        x, y, scale = self._projected(points)
        reach = metres * scale
        for row in _covered(np.ceil((y - reach) / _ROW), np.floor((y + reach) / _ROW)).tolist():
            squares = reach**2 - (y - row * _ROW) ** 2
            middle, half = x[squares >= 0] - row / 2, np.sqrt(squares[squares >= 0])
            columns = _covered(np.ceil(middle - half), np.floor(middle + half))
            yield np.column_stack([np.full_like(columns, row), columns])

    def centres(self, cells: Array) -> tuple[Array, Array]:
        """Return the latitude and the longitude of each cell."""
        rows, columns = cells.T
        return self._degrees(columns + rows / 2, rows * _ROW)

    def rings(self, cells: Array) -> Array:
        """Return each cell's closed ring of longitudes and latitudes. To stay whole, it may pass 180 degrees."""
        rows, columns = cells.T[:, :, None]
        x, y = (2 * columns + rows + _CORNERS[:, 0]) / 2, (3 * rows + _CORNERS[:, 1]) * (_ROW / 3)
        lat, lon = (axis.reshape(x.shape) for axis in self._degrees(x.ravel(), y.ravel()))
        return np.stack([np.unwrap(lon, period=360).round(_DECIMALS), lat], axis=-1)

    @cached_property
    def _axes(self) -> Array:
        """The directions east, north and up at the anchor."""
        return geography.points([0, self.lat + 90, self.lat], [self.lon + 90, self.lon, self.lon]) / geography.RADIUS

    def _projected(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the x and the y of some points in sizes, and how many sizes a metre measures there."""
        east, north, up = np.einsum("ak,pk->ap", self._axes, points)
        scale = 2 * geography.RADIUS / (geography.RADIUS + up) / self.size
        return east * scale, north * scale, scale

    def _degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        east, north = (axis * self.size / geography.RADIUS for axis in (x, y))
        directions = np.einsum("ap,ak->pk", [east, north, 1 - (east**2 + north**2) / 4], self._axes)
        lat, lon = geography.degrees(directions)
        return lat.round(_DECIMALS), lon.round(_DECIMALS)


def _covered(first: Array, last: Array) -> Array:
    """Return in order the whole numbers that lie in any of the ranges from `first` to `last`."""
    order = first.argsort()
    starts, ends = first[order].astype(np.int64), np.maximum.accumulate(last[order].astype(np.int64) + 1)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    return ranges(starts, np.maximum(ends - starts, 0))
