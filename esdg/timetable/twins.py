"""Twins: private copies of a stop, one for each class of vehicle that transfers.txt tells apart there.

Vehicles call at a stop's twins, and none at the stop itself, which stays only as the start or the end of journeys.
A footpath between two twins is then only ever a change, and one from or to the stop only a first or a last walk. So no
algorithm needs to know of rules for particular routes or trips. Twins are numbered after the stops.
"""

from typing import NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes
from esdg.support.checks import below
from esdg.timetable.connections import Connections

_NONE = np.zeros(0, np.uint32)


class Twins(NamedTuple):
    stop: Indexes = _NONE
    """Per twin, rising: the stop that it stands for."""
    leaving: Indexes = _NONE
    origin: Indexes = _NONE
    """The connections that leave from a twin, and the number of that twin."""
    arriving: Indexes = _NONE
    destination: Indexes = _NONE
    """The connections that arrive at a twin, and the number of that twin."""

    def moved(self, connections: Connections) -> Connections:
        """Return the connections with their ends at the twins."""
        if not len(self.stop):
            return connections
        origin, destination = connections.origin.copy(), connections.destination.copy()
        origin[self.leaving], destination[self.arriving] = self.origin, self.destination
        return connections._replace(origin=origin, destination=destination)

    def of_each(self, some: Array, stops: int) -> tuple[Array, Array]:
        """Return the number of the first twin of each of `some` stops, and how many it has."""
        first, end = self.stop.searchsorted(some), self.stop.searchsorted(some, "right")
        return stops + first, end - first

    def is_safe(self, stops: int, connections: int) -> bool:
        moves = (self.leaving, self.origin), (self.arriving, self.destination)
        return (
            below(self.stop, stops)
            and bool((self.stop[:-1] <= self.stop[1:]).all())
            and all(len(rows) == len(twin) for rows, twin in moves)
            and all(below(rows, connections) and below(twin, stops + len(self.stop)) for rows, twin in moves)
        )
