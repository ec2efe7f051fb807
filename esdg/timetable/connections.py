"""The timetable model that every layer shares."""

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
