"""Which connections each vehicle makes, where it takes no riders on or off, and what it goes on as.

The vehicles of which only a headway is known, so that their times are one guess among many.
"""

from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from esdg.support.arrays import Array, Indexes, Times, below, is_offsets
from esdg.timetable.connections import Connections

NO_BOARDING, NO_ALIGHTING = 1, 2


class Vehicles(NamedTuple):
    """A vehicle is one departure of a trip. An edge file without vehicles has none at all."""

    first: Indexes = np.zeros(1, np.uint32)
    """Where each vehicle's connections start."""
    trip: Indexes = np.zeros(0, np.uint32)
    """Per vehicle: its row in the table of trips. The vehicles of a trip with frequencies share one."""
    restriction: Array = np.zeros(0, np.uint8)
    """Per connection: NO_BOARDING at its origin, NO_ALIGHTING at its destination. Empty if no connection has one."""
    from_vehicle: Indexes = np.zeros(0, np.uint32)
    to_vehicle: Indexes = np.zeros(0, np.uint32)
    """Continuations: who is aboard at the end of the one may stay for the start of the other. In order."""

    def restrictions(self, connections: int) -> Array:
        """Return `restriction` at its full length."""
        return self.restriction if len(self.restriction) else np.zeros(connections, np.uint8)

    def is_safe(self, connections: Connections) -> bool:
        count, ridden = len(self.trip), len(connections.origin) if len(self.trip) else 0
        return (
            is_offsets(self.first, count, ridden, filled=True)
            and len(self.restriction) in (0, ridden)
            and len(self.from_vehicle) == len(self.to_vehicle)
            and below(self.from_vehicle, count)
            and bool((self.from_vehicle[:-1] <= self.from_vehicle[1:]).all())
            and below(self.to_vehicle, count)
            and bool(np.isin(breaks(connections.take(slice(ridden))), self.first).all())
            and bool((connections.arrival[self.joins[0]] <= connections.departure[self.joins[1]]).all())
        )

    def go_on_in_place(self, connections: Connections) -> bool:
        """Return whether every continuation starts at the very stop where the vehicle before it ends."""
        return bool((connections.destination[self.joins[0]] == connections.origin[self.joins[1]]).all())

    @property
    def joins(self) -> tuple[Array, Array]:
        """The connections before and after each continuation."""
        return self.first[self.from_vehicle + 1] - 1, self.first[self.to_vehicle]


def breaks(connections: Connections) -> Array:
    """Return the rows that no vehicle could make straight after the row before."""
    origin, destination, departure, arrival = connections
    return np.flatnonzero((origin[1:] != destination[:-1]) | (departure[1:] < arrival[:-1])) + 1


NOT_EXACT = "frequencies without exact_times"
"""What a feed with such vehicles lists as not modelled, since only a question with draws varies their times."""


class Headways(NamedTuple):
    """Each column has a row for every vehicle, or none at all if every vehicle keeps to a timetable."""

    seconds: Times = np.zeros(0, np.int32)
    """The headway, or 0 for a vehicle whose times are exact."""
    slack: Times = np.zeros(0, np.int32)
    """Delayed by this much, the vehicle would leave after its period, and so not run. At most the headway."""
    line: Indexes = np.zeros(0, np.uint32)
    """A number that the vehicles with one phase share. It comes from a name, so that edits elsewhere leave it alone."""

    @classmethod
    def of(cls, seconds: Array, slack: Array, line: Array) -> "Headways":
        if not seconds.any():
            return cls()
        return cls(seconds.astype(np.int32), slack.astype(np.int32), (line * (seconds > 0)).astype(np.uint32))

    def in_full(self, vehicles: int) -> "Headways":
        """Return the columns with a row for every vehicle."""
        return self if len(self.seconds) else Headways._make(np.zeros(vehicles, column.dtype) for column in self)

    def take(self, vehicles: Array) -> "Headways":
        return self.of(*(column[vehicles] for column in self)) if len(self.seconds) else self

    def any_run(self, connections: Connections, vehicles: Vehicles, earliest: int, latest: int) -> bool:
        """Return whether a vehicle with a headway can leave any stop between two times, at some phase."""
        first, last = connections.departure[vehicles.first[:-1]], connections.departure[vehicles.first[1:] - 1]
        return bool(((self.seconds > 0) & (first <= latest) & (last + self.slack > earliest)).any())

    def is_safe(self, vehicles: int) -> bool:
        lengths = {len(column) for column in self}
        return lengths in ({0}, {vehicles}) and bool(((self.slack >= 0) & (self.slack <= self.seconds)).all())


def line_number(name: str) -> int:
    return xxh32_intdigest(name.encode(errors="replace"))
