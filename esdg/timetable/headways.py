"""The vehicles of which only a headway is known, so that their times are one guess among many."""

from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from esdg.support.arrays import Array, Indexes, Times
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Vehicles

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
