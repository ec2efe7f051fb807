"""Defaults that the class and the command share.

Arguments that users may give as one value or as several.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

WALK_SPEED = 1.25
"""Metres a second."""
WALK_ON_STREETS = 400
"""Metres."""
CHANGE_TIME = 120
STEP = 60
TILES = "https://tiles.openfreemap.org/styles/positron"
"""It needs no key, and serves pages that are opened from a file, which OpenStreetMap's own servers refuse."""
HEXAGON_SIZE, HEXAGONS_WITHIN = 500, 1000
"""In metres: between the centres of a grid's hexagons, and from a stop to the farthest of them."""


def listed(given: Any) -> Iterable[Any]:
    return given if np.iterable(given) and not isinstance(given, str) else [given]
