"""The geometry of origins or destinations, to go with a table of results."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from esdg.analysis.places import End, PlaceFinder
from esdg.analysis.points import Points
from esdg.support.arguments import listed
from esdg.support.features import geometries


def end_shapes(finder: PlaceFinder, given: Any) -> pd.Series:
    """Return by id the polygon or the position of `Points`, of a list of places, or with None of all stops."""
    if isinstance(given, Points):
        return pd.Series(geometries(given.lat, given.lon, given.outlines), given.ids)
    contents = finder.contents
    if given is None:
        return pd.Series(geometries(*contents.stop_degrees), contents.stops["stop_id"][: contents.stop_count])

    def position(end: End) -> tuple[float, ...]:
        """Return a position as it is, and the middle of a station's stops."""
        return end.position or tuple(pd.Series(axis[end.stops]).mean() for axis in contents.stop_degrees)

    with warnings.catch_warnings(action="ignore"):  # the question itself says what a name was taken for
        positions = {end.label: position(end) for end in map(finder.find, listed(given))}
    return pd.Series(geometries(*np.reshape(list(positions.values()), (-1, 2)).T), list(positions))
