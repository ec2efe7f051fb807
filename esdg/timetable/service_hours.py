"""When anything runs."""

import numpy as np

from esdg.support.arrays import Times
from esdg.timetable.connections import UNREACHED, Connections

PAUSE = 3600
"""A longer time in which no vehicle is under way interrupts the service."""


def service_hours(connections: Connections) -> Times:
    """Return the first departure and the last arrival of each stretch of service, in turn."""
    hour = connections.departure // PAUSE
    first, last = (np.full(hour.max(initial=0) + 1, none, np.int32) for none in (UNREACHED, 0))
    np.minimum.at(first, hour, connections.departure)
    np.maximum.at(last, hour, connections.arrival)
    first, last = first[first != UNREACHED], np.maximum.accumulate(last)[first != UNREACHED]
    pauses = np.flatnonzero(first[1:] - last[:-1] > PAUSE)
    return np.concatenate([first[:1], np.column_stack([last[pauses], first[pauses + 1]]).ravel(), last[-1:]])
