"""The timetable model that every layer shares.

When anything runs.
"""

from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes, Times

UNREACHED = 2**31 - 1
"""The answer for a stop that no journey reaches."""


class Connections(NamedTuple):
    """Hops of a vehicle from one stop to the next, a column per field."""

    origin: Indexes
    destination: Indexes
    departure: Times
    arrival: Times

    @classmethod
    def of(cls, origin: Any, destination: Any, departure: Any, arrival: Any) -> "Connections":
        """Return the columns with the types that the kernels are compiled for."""
        return cls(
            np.require(origin, np.uint32, ["C", "W"]),
            np.require(destination, np.uint32, ["C", "W"]),
            np.require(departure, np.int32, ["C", "W"]),
            np.require(arrival, np.int32, ["C", "W"]),
        )

    def take(self, rows: Array | slice) -> "Connections":
        return Connections.of(*(column[rows] for column in self))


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
