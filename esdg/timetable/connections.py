"""Connections, of which every timetable is made, and the hours in which any of them runs."""

from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes, Times

UNREACHED = 2**31 - 1
"""The answer for a stop that no journey reaches."""
PAUSE = 3600
"""The service counts as interrupted when no vehicle is under way for more than this many seconds."""


class Connections(NamedTuple):
    """Hops of vehicles from one stop to the next, with a column for each field."""

    origin: Indexes
    destination: Indexes
    departure: Times
    arrival: Times

    @classmethod
    def of(cls, origin: Any, destination: Any, departure: Any, arrival: Any) -> "Connections":
        """Return connections whose columns have the types that the kernels are compiled for."""
        return cls(
            np.require(origin, np.uint32, ["C", "W"]),
            np.require(destination, np.uint32, ["C", "W"]),
            np.require(departure, np.int32, ["C", "W"]),
            np.require(arrival, np.int32, ["C", "W"]),
        )

    def take(self, rows: Array | slice) -> "Connections":
        """Return the connections in some rows."""
        return Connections.of(*(column[rows] for column in self))


def service_hours(connections: Connections) -> Times:
    """Return the first departure and the last arrival of each uninterrupted stretch of service, in turn."""
    hour = connections.departure // PAUSE
    hours = hour.max(initial=0) + 1
    first = np.full(hours, UNREACHED, np.int32)
    np.minimum.at(first, hour, connections.departure)
    last = np.zeros(hours, np.int32)
    np.maximum.at(last, hour, connections.arrival)
    has_departures = first != UNREACHED
    first = first[has_departures]
    last = np.maximum.accumulate(last)[has_departures]
    pauses = np.flatnonzero(first[1:] - last[:-1] > PAUSE)
    return np.concatenate([first[:1], np.column_stack([last[pauses], first[pauses + 1]]).ravel(), last[-1:]])
