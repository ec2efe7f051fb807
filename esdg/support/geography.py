"""Distances over the Earth, taken as a sphere."""

from typing import Any

import numpy as np

from esdg.support.arrays import Array

RADIUS = 6_371_008.8
DEGREE = float(np.radians(RADIUS))
"""Of latitude, in metres."""


def points(lat: Any, lon: Any) -> Array:
    """Return rows of x, y and z in metres. A missing position gives NaN, which is near nothing."""
    north, east = np.radians(np.array(lat, float)), np.radians(np.array(lon, float))
    return RADIUS * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def degrees(points: Array) -> tuple[Array, Array]:
    """Return the latitude and the longitude of a point, or of each row of points."""
    x, y, z = points.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def metres(one: Array, other: Array) -> Array:
    """Return great-circle distances between points."""
    return arc(np.linalg.norm(one - other, axis=-1))


def arc(chord: Array) -> Array:
    return 2 * RADIUS * np.arcsin(np.minimum(chord / (2 * RADIUS), 1))
