"""Vehicles: which connections each one makes, its rules for boarding and staying aboard, and its headway if any."""

from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from esdg.support.arrays import Array, Indexes, Times, all_below, is_offsets
from esdg.timetable.connections import Connections

NO_BOARDING = 1
"""The bit of a connection's restriction that says that nobody may board at its origin."""
NO_ALIGHTING = 2
"""The bit of a connection's restriction that says that nobody may alight at its destination."""
THROUGH_HOP = 4
"""The bit of a connection's restriction that marks it as a through hop (see through_hops.py)."""


class Vehicles(NamedTuple):
    """The vehicles of a timetable, each of which is one departure of a trip. An edge file may have none at all.

    A continuation joins two vehicles: whoever is aboard at the end of the first may stay aboard into the second.
    """

    first: Indexes = np.zeros(1, np.uint32)
    """Per vehicle: where its connections start."""
    trip: Indexes = np.zeros(0, np.uint32)
    """Per vehicle: its row in the table of trips. The vehicles of a trip with frequencies share one."""
    restriction: Array = np.zeros(0, np.uint8)
    """Per connection: the bits NO_BOARDING, NO_ALIGHTING and THROUGH_HOP. Empty if no connection has one."""
    from_vehicle: Indexes = np.zeros(0, np.uint32)
    """Per continuation, in rising order: the vehicle that ends."""
    to_vehicle: Indexes = np.zeros(0, np.uint32)
    """Per continuation: the vehicle that it goes on as."""

    def restrictions(self, connections: int) -> Array:
        """Return the restriction of each of so many connections, with zeros if none is stored."""
        return self.restriction if len(self.restriction) else np.zeros(connections, np.uint8)

    def is_safe(self, connections: Connections) -> bool:
        """Return whether the arrays fit together, and each vehicle and continuation runs forward in time."""
        count = len(self.trip)
        ridden = len(connections.origin) if count else 0
        return (
            is_offsets(self.first, count, ridden, filled=True)
            and len(self.restriction) in (0, ridden)
            and len(self.from_vehicle) == len(self.to_vehicle)
            and all_below(self.from_vehicle, count)
            and bool((self.from_vehicle[:-1] <= self.from_vehicle[1:]).all())
            and all_below(self.to_vehicle, count)
            and bool(np.isin(breaks(connections.take(slice(ridden))), self.first).all())
            and bool((connections.arrival[self.joins[0]] <= connections.departure[self.joins[1]]).all())
        )

    def go_on_in_place(self, connections: Connections) -> bool:
        """Return whether every continuation starts at the very stop where the vehicle before it ends."""
        before, after = self.joins
        return bool((connections.destination[before] == connections.origin[after]).all())

    @property
    def joins(self) -> tuple[Array, Array]:
        """The connections before and after each continuation."""
        return self.first[self.from_vehicle + 1] - 1, self.first[self.to_vehicle]


def breaks(connections: Connections) -> Array:
    """Return the connections that cannot follow the row before on one vehicle, as they leave elsewhere or too soon."""
    origin, destination, departure, arrival = connections
    return np.flatnonzero((origin[1:] != destination[:-1]) | (departure[1:] < arrival[:-1])) + 1


class Headways(NamedTuple):
    """Which vehicles run to a headway, so that their times are one guess among many.

    A draw delays all the vehicles of a line by one random share of the headway, the line's phase. Each column has a row
    for every vehicle, or none at all if every vehicle keeps to exact times.
    """

    seconds: Times = np.zeros(0, np.int32)
    """The headway, or 0 for a vehicle whose times are exact."""
    slack: Times = np.zeros(0, np.int32)
    """The delay at which the vehicle would leave after its period, and so not run. It is at most the headway."""
    line: Indexes = np.zeros(0, np.uint32)
    """A number that the vehicles with one phase share. It comes from a name, so that edits elsewhere leave it alone."""

    @classmethod
    def of(cls, seconds: Array, slack: Array, line: Array) -> "Headways":
        """Return headways with the stored types, and with no rows if no vehicle has one."""
        if not seconds.any():
            return cls()
        return cls(seconds.astype(np.int32), slack.astype(np.int32), (line * (seconds > 0)).astype(np.uint32))

    def in_full(self, vehicles: int) -> "Headways":
        """Return the columns with a row for every vehicle."""
        if len(self.seconds):
            return self
        return Headways._make(np.zeros(vehicles, column.dtype) for column in self)

    def take(self, vehicles: Array) -> "Headways":
        """Return the headways of some vehicles."""
        return self.of(*(column[vehicles] for column in self)) if len(self.seconds) else self

    def any_run(self, connections: Connections, vehicles: Vehicles, earliest: int, latest: int) -> bool:
        """Return whether a vehicle with a headway can leave any stop between two times, at some phase."""
        first = connections.departure[vehicles.first[:-1]]
        last = connections.departure[vehicles.first[1:] - 1]
        return bool(((self.seconds > 0) & (first <= latest) & (last + self.slack > earliest)).any())

    def is_safe(self, vehicles: int) -> bool:
        """Return whether the columns fit so many vehicles, and no slack lies outside its headway."""
        lengths = {len(column) for column in self}
        return lengths in ({0}, {vehicles}) and bool(((self.slack >= 0) & (self.slack <= self.seconds)).all())


def line_number(name: str) -> int:
    """Return the number for `Headways.line` that belongs to a name, such as a trip's id."""
    return xxh32_intdigest(name.encode(errors="replace"))
