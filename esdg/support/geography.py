"""Positions and distances on the Earth, which is taken to be a sphere.

A point is x, y and z in metres from the Earth's centre, so neither the poles nor the date line are special cases.
"""

from typing import Any

import numpy as np

from esdg.support.arrays import Array

RADIUS = 6_371_008.8
"""The Earth's mean radius, in metres."""
DEGREE = float(np.radians(RADIUS))
"""The length of one degree of latitude, in metres."""


def points(lat: Any, lon: Any) -> Array:
    """Return the points at some latitudes and longitudes. A missing position gives NaN, which is near nothing."""
    north = np.radians(np.array(lat, float))
    east = np.radians(np.array(lon, float))
    return RADIUS * np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def degrees(points: Array) -> tuple[Array, Array]:
    """Return the latitude and the longitude of a point, or of each row of points."""
    x, y, z = points.T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def metres(one: Array, other: Array) -> Array:
    """Return the great-circle distances between points."""
    return arc(np.linalg.norm(one - other, axis=-1))


def arc(chord: Array) -> Array:
    """Return the great-circle distance between two points, given the length of the straight line between them."""
    return 2 * RADIUS * np.arcsin(np.minimum(chord / (2 * RADIUS), 1))
