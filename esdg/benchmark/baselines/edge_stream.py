"""The edge stream: a timetable's connections in order of time, as `stream` and `connection_scan` read them."""

import numpy as np

from esdg.support.arrays import Array, sort_rows
from esdg.timetable.connections import Connections

EDGE = np.dtype([("origin", "u4"), ("destination", "u4"), ("departure", "i4"), ("arrival", "i4")], align=True)


def edge_stream(connections: Connections) -> Array:
    """Return EDGE records in order of departure, and then of arrival."""
    origin, destination, departure, arrival = connections
    departure, duration, origin, destination = sort_rows(departure, arrival - departure, origin, destination)
    stream = np.empty(len(origin), EDGE)
    stream["origin"] = origin
    stream["destination"] = destination
    stream["departure"] = departure
    stream["arrival"] = departure + duration
    return stream
