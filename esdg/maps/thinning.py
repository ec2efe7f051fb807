"""Polygons with few enough corners for a page. Census zones can have millions, which no screen shows."""

from itertools import islice

import numpy as np

from esdg.analysis.isochrones import Polygons
from esdg.support import geography
from esdg.support.arrays import Array

_MOST_CORNERS = 300_000
_METRES = (1, 3, 10, 30, 100, 300, 1000)
"""How far an edge may move. The least is taken that leaves few enough corners."""
_SHARE_OF_A_RING = 0.05
"""An edge moves by no more than this share of its ring's width or height, so small zones keep their shapes."""


def thinned(areas: list[Polygons]) -> list[list[list[list[float]]]]:
    """Return the rings of each area. A position is inside an area if it is inside an odd number of those."""
    rings = [np.array(ring) for area in areas for polygon in area for ring in polygon]
    if sum(map(len, rings)) > _MOST_CORNERS:
        rings = _simplified(rings)
    rounded = (ring.round(6).tolist() for ring in rings)
    return [list(islice(rounded, sum(map(len, area)))) for area in areas]


def _simplified(rings: list[Array]) -> list[Array]:
    import shapely

    lines = np.array([shapely.linestrings(ring) for ring in rings])
    west, south, east, north = shapely.bounds(lines).T
    most = _SHARE_OF_A_RING * np.minimum(east - west, north - south)
    for metres in _METRES:
        lines = shapely.simplify(lines, np.minimum(metres / geography.DEGREE, most), preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= _MOST_CORNERS:
            break
    return [shapely.get_coordinates(line) for line in lines]
