"""Whether a position lies in the water, by the side of the nearest shore that it is on."""

import numpy as np

from esdg.support import pieces
from esdg.support.arrays import Array
from esdg.walking.samples import Samples, lengths
from esdg.walking.snapping import nearest_segments
from esdg.walking.streets import BANK, SHORE

_DRY_SIDE, _WET_SIDE = 0.05, -0.051
"""The metres to the left of a shore. The wet side is further out, so it wins where two bodies of water touch."""


def are_wet(obstacles: Samples, points: Array) -> Array:
    """Return a mask of the points that lie on the wet side of the nearest shore within a snap's reach.

    Each shore is doubled, just to its left and just to its right. The nearer copy tells the side, even at a sharp cape.
    """
    shores = np.flatnonzero((obstacles.kind & (SHORE | BANK) > 0) & (lengths(obstacles.point, obstacles.ends) > 0))
    if not len(shores):
        return np.zeros(len(points), bool)

    def doubled(some: Array) -> Array:
        ends = obstacles.point[obstacles.ends[some]]
        left = np.cross(ends[:, 0], ends[:, 1] - ends[:, 0])
        left /= np.linalg.norm(left, axis=1, keepdims=True)
        return np.stack([ends + side * left[:, None] for side in (_DRY_SIDE, _WET_SIDE)], axis=1)

    nodes = pieces.mapped(doubled, shores).reshape(-1, 3)
    ends = np.arange(len(nodes), dtype=np.uint32).reshape(-1, 2)
    copies = Samples.of(nodes, ends, np.zeros(len(ends), np.uint8), lengths(nodes, ends))
    nearest = nearest_segments(copies, points)
    return (nearest >= 0) & (nearest % 2 == 1) & (obstacles.kind[shores[nearest // 2]] == SHORE)
