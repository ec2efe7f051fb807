"""A question in the kernels' terms. It travels whole from the caller to the engine that answers it.

How the answers from one stop to one other are laid out. Each is a row of numbers that arrives UNREACHED.

`pair` has one number. `pareto` and `profile` list entries of two numbers each, and leave the rest as it came.

Many queries at once, as the batch kernels take them.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes, Times, offsets, ranges
from esdg.support.jit import index, inner
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED
from esdg.timetable.twins import Twins

NO_LIMIT = UNREACHED - 1
OWN = -1
"""In place of a lead: the place consists of this stop, so that its one walk may start or end there."""
NO_STOP = -1
"""In place of the stop at which a walk starts or ends, for a position."""


class Places(NamedTuple):
    """Each is some stops of its own, or a position with the stops that are one walk away."""

    first: Indexes
    stop: Indexes
    lead: Times
    """The seconds of that walk, or OWN."""

    @classmethod
    def of(cls, stops: Sequence[Sequence[int]], leads: Sequence[Sequence[int]]) -> "Places":
        first = np.array([0, *accumulate(map(len, stops))], np.uint32)
        stop, lead = ([value for row in rows for value in row] for rows in (stops, leads))
        return cls(first, np.array(stop, np.uint32), np.array(lead, np.int32))

    @classmethod
    def each_of(cls, stops: int) -> "Places":
        """Return a place for each of so many stops."""
        first = np.arange(stops + 1, dtype=np.uint32)
        return cls(first, first[:-1], np.full(stops, OWN, np.int32))

    @property
    def size(self) -> int:
        return len(self.first) - 1

    @property
    def are_stops(self) -> bool:
        """Whether none is a position. A position with no stop in reach has no rows."""
        return not (np.count_nonzero(self.lead != OWN) or np.count_nonzero(self.first[1:] == self.first[:-1]))

    def with_twins(self, twins: Twins, stops: int) -> "Places":
        """Return the places with a further row for each twin of a stop that a position is near.

        A place's own stops need none, as their footpaths lead to their twins. `stops` is the number of real ones.
        """
        if not len(twins.stop) or not len(near := np.flatnonzero(self.lead != OWN)):
            return self
        first, count = twins.of_each(self.stop[near], stops)
        before = np.repeat(near, count)
        return Places(
            (self.first + before.searchsorted(self.first)).astype(np.uint32),
            np.insert(self.stop, before, ranges(first, count)),
            np.insert(self.lead, before, self.lead[before]),
        )

    def take(self, places: Array) -> "Places":
        sizes = self.first[places + 1] - self.first[places]
        rows = ranges(self.first[places], sizes)
        return Places(offsets(sizes), self.stop[rows], self.lead[rows])

    def part(self, begin: int, end: int) -> "Places":
        first = self.first[begin : end + 1]
        return Places(first - first[0], self.stop[first[0] : first[-1]], self.lead[first[0] : first[-1]])


EVERY_STOP = Places.of([], [])
"""Stands for all real stops as the targets of a query."""


class Query(NamedTuple):
    """Asks for the seconds of travel between each source and each target."""

    sources: Places
    """The origins, or if `backwards` the destinations."""
    targets: Places = EVERY_STOP
    times: range = range(0)
    """When the traveller is ready, or if `backwards` must have arrived. Waiting counts. Empty for fastest trips."""
    backwards: bool = False
    ranks: tuple[int, ...] = (1,)
    """Which of the `times` answers to give, where the quickest has rank 1. Those of all draws rank together."""
    window: tuple[int, int] = (0, LATEST)
    """When a fastest trip may start, ends included."""
    starts: bool = False
    """Whether to give a second answer: when the first fastest trip starts, or UNREACHED if it needs no vehicle."""
    longest: int = NO_LIMIT
    max_rides: int = NO_LIMIT
    turned: bool = False
    """Whether the planner has swapped the two ends, so that `times` apply at the targets."""
    draws: int = 0
    """How many draws to search in the place of the timetable (see draws.py). Only for times at which one is ready."""
    seed: int = 0

    @property
    def fields_in_use(self) -> set[str]:
        """The names of the fields, beside the two ends, that do not have their defaults."""
        return {name for name in self._fields[2:] if getattr(self, name) != self._field_defaults[name]}

    @property
    def columns(self) -> int:
        """How many answers a source and a target have."""
        return len(self.ranks) + self.starts

    @property
    def is_by_a_deadline(self) -> bool:
        """Whether `times` are when the traveller must have arrived, from whichever end the query is answered."""
        return self.backwards != self.turned

    @property
    def longest_possible(self) -> int:
        """`longest`, or less before an early deadline, as no journey starts before 00:00."""
        return min(self.longest, self.times[0]) if self.is_by_a_deadline else self.longest

    def width(self, stops: int) -> int:
        """Return the number of targets."""
        return self.targets.size or stops

    def turned_round(self, stops: int) -> "Query":
        """Return the same question, to be answered from its other end."""
        sources = self.targets if self.targets.size else Places.each_of(stops)
        return self._replace(sources=sources, targets=self.sources, backwards=not self.backwards, turned=True)


def mirrored(times: range) -> range:
    """Return some times on the clock of the timetable run backwards, rising."""
    return range(LATEST - times[-1], LATEST - times[0] + 1, times.step) if times else times


def share_of(count: int, percent: float) -> int:
    """Return how many of `count` things make up at least `percent` of them, and at least one."""
    return max(1, math.ceil(round(count * percent / 100, 9)))


PARETO_ENTRIES = 32
"""An entry is a number of rides and an arrival, the fewest rides first. Any beyond so many are left out."""
PROFILE_ENTRIES = 512
"""An entry is a departure and an arrival, the latest first. Any beyond so many are left out."""
PROFILE_SECONDS = 2 * 3600
"""A profile's window opens at the ready time and lasts so long, ends included."""


@inner
def add_entry(answer: Times, entries: int, key: int, arrival: int) -> int:
    """Append an entry to so many, if there is room. Return their new number."""
    if 2 * entries < len(answer):
        answer[index(2 * entries)], answer[index(2 * entries + 1)] = key, arrival
    return entries + 1


class Queries(NamedTuple):
    """A query sets out from one or more seeds, all in one component."""

    first_seed: Indexes
    stop: Indexes
    time: Times
    """For EAT, when the traveller is at the stop. For FPD, how long it takes to get there."""

    @classmethod
    def of(cls, sources: Any, times: Any) -> "Queries":
        """Return queries of one seed each."""
        stop = np.require(sources, np.uint32, ["C", "W"])
        return cls(np.arange(len(stop) + 1, dtype=np.uint32), stop, np.require(times, np.int32, ["C", "W"]))
