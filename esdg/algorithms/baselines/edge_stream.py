"""The edge stream, which stream.py scans."""

import numpy as np

from esdg.support.arrays import Array, sort_rows
from esdg.timetable.connections import Connections

EDGE = np.dtype([("origin", "u4"), ("destination", "u4"), ("departure", "i4"), ("arrival", "i4")], align=True)


def edge_stream(connections: Connections) -> Array:
    """Return EDGE records in order of departure, and then of arrival."""
    origin, destination, departure, arrival = connections
    stream = np.empty(len(origin), EDGE)
    departure, duration, stream["origin"], stream["destination"] = sort_rows(
        departure, arrival - departure, origin, destination
    )
    stream["departure"], stream["arrival"] = departure, departure + duration
    return stream
