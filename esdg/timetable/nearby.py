"""The pairs of stops that lie within a walk of each other."""

import numpy as np

from esdg.support.jit import compiled
from esdg.timetable.connections import Array


def pairs_within(points: Array, metres: float, most: int) -> Array:
    """Return the first `most` pairs of points that a straight line of at most `metres` joins, each pair once."""
    axis = points.std(axis=0).argmax()
    order = np.argsort(points[:, axis])
    pairs = np.empty((min(most, len(points) ** 2), 2), np.uint32)
    return order[pairs[: _sweep(np.roll(points[order], -axis, axis=1), float(metres), pairs)]]


@compiled
def _sweep(points: Array, metres: float, pairs: Array) -> int:
    """Fill `pairs` from points in order of their first coordinate, and return how many there are."""
    count = 0
    for one in range(len(points)):
        for other in range(one + 1, len(points)):
            x = points[other, 0] - points[one, 0]
            if x > metres or count == len(pairs):
                break
            y, z = points[other, 1] - points[one, 1], points[other, 2] - points[one, 2]
            if x * x + y * y + z * z <= metres * metres:
                pairs[count, 0], pairs[count, 1] = one, other
                count += 1
    return count
