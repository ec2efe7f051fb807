"""The defaults of the planner's options, and a helper for arguments that take one value or several.

Unlike the rest of this folder, the defaults are about transit. They are here because both `Network` and the command
need them, and the command must be able to print its help without loading numba or pandas.
"""

from collections.abc import Iterable
from typing import Any

WALK_SPEED = 1.25
"""The walking speed, in metres a second."""
WALK = 400
"""The longest walk between two stops of a GTFS feed, in metres."""
ACCESS_ON_STREETS = 3600
"""The longest walk from or to a position, in seconds, where it follows the streets."""
ACCESS_IN_A_STRAIGHT_LINE = 1200
"""The longest walk from or to a position, in seconds, where no streets are known. Such a walk is blind to water."""
CHANGE_TIME = 120
"""The seconds that a change within a station takes, where the feed gives no time."""
STEP = 60
"""The seconds between the departures of a time window."""
DRAWS = 16
"""The random phases that a percentile covers, of the lines that have only a headway."""
TILES = "https://tiles.openfreemap.org/styles/positron"
"""The background map. It needs no key, and serves pages opened from a file, which OpenStreetMap's servers refuse."""
HEXAGON_SIZE = 500
"""The metres between the centres of neighbouring hexagons in a grid."""
HEXAGONS_WITHIN = 1000
"""A grid has the hexagons that lie within this many metres of a stop."""


def listed(given: Any) -> Iterable[Any]:
    """Return several values as they are, and a single value, such as a string, in a list of its own."""
    import numpy as np  # not at the top, as `esdg --help` loads this file

    if np.iterable(given) and not isinstance(given, str):
        return given
    return [given]
