"""Questions in the kernels' terms: stops are numbers, and times are seconds.

`Query` is a user's question, with `Places` at its two ends. It is passed whole from the caller to the engine that
answers it. After it come the plainer forms of queries and answers, with which the benchmark calls single kernels.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, chain, compress
from operator import ne
from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes, Times, offsets, ranges
from esdg.support.jit import index, inner, kernel
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED
from esdg.timetable.twins import Twins

NO_LIMIT = UNREACHED - 1
"""A limit on seconds or on rides has this value when it leaves nothing out."""
OWN = -1
"""This access time marks a stop that is part of a place itself, so that a footpath may still start or end there."""
NO_STOP = -1
"""A walk that starts or ends at a position has this value for its stop."""


class Places(NamedTuple):
    """Origins or destinations, as stops with their walking seconds.

    A place is either some stops of its own, such as a station's platforms, or a position with the stops that are one
    walk away. It has a row for each of those stops.
    """

    first: Indexes
    """The rows of place p run from first[p] to first[p + 1]."""
    stop: Indexes
    access_time: Times
    """A row's access time is the seconds of the walk between the position and the stop, or else OWN."""

    @classmethod
    def of(cls, stops: Sequence[Sequence[int]], access_times: Sequence[Sequence[int]]) -> "Places":
        """Make places from a list of stops, and a list of their access times, for each place."""
        first = np.array([0, *accumulate(map(len, stops))], np.uint32)
        stop = np.array(list(chain.from_iterable(stops)), np.uint32)
        access_time = np.array(list(chain.from_iterable(access_times)), np.int32)
        return cls(first, stop, access_time)

    @classmethod
    def one(cls, stops: Sequence[int]) -> "Places":
        """Make a single place that consists of some stops."""
        count = len(stops)
        return cls(np.array([0, count], np.uint32), np.array(stops, np.uint32), np.array([OWN] * count, np.int32))

    @classmethod
    def each_of(cls, stops: int) -> "Places":
        """Make a place of each of the stops from 0 to `stops` - 1."""
        first = np.arange(stops + 1, dtype=np.uint32)
        return cls(first, first[:-1], np.full(stops, OWN, np.int32))

    @property
    def size(self) -> int:
        """The number of places."""
        return len(self.first) - 1

    @property
    def are_stops(self) -> bool:
        """Whether every place consists of stops, so that none is a position."""
        if np.count_nonzero(self.access_time != OWN):
            return False
        has_no_rows = self.first[1:] == self.first[:-1]  # a position with no stop in reach
        return not np.count_nonzero(has_no_rows)

    def with_twins(self, twins: Twins, stops: int) -> "Places":
        """Return the places with a further row for each twin of a stop that a position is near.

        A place's own stops need none, as their footpaths lead to their twins. `stops` is the number of real stops.
        """
        if not len(twins.stop):
            return self
        walked = np.flatnonzero(self.access_time != OWN)
        if not len(walked):
            return self
        first_twin, twin_count = twins.of_each(self.stop[walked], stops)
        before = np.repeat(walked, twin_count)
        return Places(
            (self.first + before.searchsorted(self.first)).astype(np.uint32),
            np.insert(self.stop, before, ranges(first_twin, twin_count)),
            np.insert(self.access_time, before, self.access_time[before]),
        )

    def take(self, places: Array) -> "Places":
        """Return the places that have these numbers, in that order."""
        begin = self.first[places]
        first = offsets(self.first[places + 1] - begin)
        taken = Places(first, np.empty(first[-1], np.uint32), np.empty(first[-1], np.int32))
        _copy_rows(self, begin, taken)
        return taken

    def part(self, begin: int, end: int) -> "Places":
        """Return the places from number `begin` to just before `end`, without copying their rows."""
        first = self.first[begin : end + 1]
        rows = slice(first[0], first[-1])
        return Places(first - first[0], self.stop[rows], self.access_time[rows])


@kernel
def _copy_rows(places: Places, begin: Indexes, taken: Places) -> None:
    """Fill in the rows of each place that is `taken` with those of `places`, from its row in `begin` on."""
    for place in range(len(begin)):
        row = index(begin[place])
        for at in range(taken.first[place], taken.first[place + 1]):
            taken.stop[at] = places.stop[row]
            taken.access_time[at] = places.access_time[row]
            row += index(1)


EVERY_STOP = Places.of([], [])
"""A query with these empty targets asks about every real stop."""


class Query(NamedTuple):
    """A question for the seconds of travel between each source and each target."""

    sources: Places
    """The search sets out from the origins, or if `backwards` from the destinations."""
    targets: Places = EVERY_STOP
    times: range = range(0)
    """The traveller is ready at these times, or if `backwards` must have arrived by them, and waiting counts.

    A query without times asks for the fastest trips that start in its `window`.
    """
    backwards: bool = False
    """Whether the search runs against time, from the destinations."""
    ranks: tuple[int, ...] = (1,)
    """A pair has a travel time for each of the `times` in each draw. These ranks are wanted, with 1 the quickest."""
    window: tuple[int, int] = (0, LATEST)
    """A fastest trip may start between these two times, both included."""
    starts: bool = False
    """Whether to give a second answer: when the first fastest trip starts, or UNREACHED if it needs no vehicle."""
    longest: int = NO_LIMIT
    """A travel time of more seconds than this is given as UNREACHED."""
    max_rides: int = NO_LIMIT
    turned: bool = False
    """Whether the planner has swapped the two ends, so that `times` apply at the targets."""
    draws: int = 0
    """The engine searches this many draws (see draws.py) instead of the timetable. They need ready times."""
    seed: int = 0
    """The seed chooses the phases of the draws."""
    cutoffs: tuple[int, ...] = ()
    """If there are any, all that matters is the first of these rising seconds within which a travel time lies.

    An engine may give the travel time itself, or else that cutoff, and UNREACHED beyond the last.
    """

    @property
    def fields_in_use(self) -> set[str]:
        """The names of the fields, beside the two ends, that do not have their defaults."""
        return set(compress(_OPTIONS, map(ne, self[2:], _DEFAULTS)))

    @property
    def columns(self) -> int:
        """The number of answers for each pair of a source and a target."""
        return len(self.ranks) + self.starts

    @property
    def is_by_a_deadline(self) -> bool:
        """Whether `times` are when the traveller must have arrived, from whichever end the query is answered."""
        return self.backwards != self.turned

    @property
    def longest_possible(self) -> int:
        """The limit on the travel time. An early deadline lowers it, as no journey starts before 00:00."""
        return min(self.longest, self.times[0]) if self.is_by_a_deadline else self.longest

    def width(self, stops: int) -> int:
        """Return the number of targets, given the network's number of real stops."""
        return self.targets.size or stops

    def turned_round(self, stops: int) -> "Query":
        """Return this query with its sources and targets swapped, to be answered from its other end."""
        sources = self.targets if self.targets.size else Places.each_of(stops)
        return self._replace(sources=sources, targets=self.sources, backwards=not self.backwards, turned=True)


_OPTIONS = Query._fields[2:]
_DEFAULTS = tuple(Query._field_defaults[name] for name in _OPTIONS)


def mirrored(times: range) -> range:
    """Return some times, in rising order, on the clock of the timetable run backwards, where t is LATEST - t."""
    return range(LATEST - times[-1], LATEST - times[0] + 1, times.step) if times else times


def share_of(count: int, percent: float) -> int:
    """Return how many of `count` things make up at least `percent` of them, and at least one."""
    return max(1, math.ceil(round(count * percent / 100, 9)))


class Queries(NamedTuple):
    """A batch of one-to-all queries. Each sets out from one or more seeds: stops that lie in one component."""

    first_seed: Indexes
    """The seeds of query q run from first_seed[q] to first_seed[q + 1]."""
    stop: Indexes
    time: Times
    """A seed's time is when the traveller is at its stop, or for fastest durations how long it takes to get there."""

    @classmethod
    def of(cls, sources: Any, times: Any) -> "Queries":
        """Make a batch in which each query has one seed."""
        stop = np.require(sources, np.uint32, ["C", "W"])
        time = np.require(times, np.int32, ["C", "W"])
        return cls(np.arange(len(stop) + 1, dtype=np.uint32), stop, time)


# A kernel for one pair of stops is given its answer as a row that is filled with UNREACHED. For the problem `pair` it
# writes one number. For `pareto` and `profile` it lists entries of two numbers each, and leaves the rest as it is.

PARETO_ENTRIES = 32
"""An answer to `pareto` keeps this many entries. Each is a number of rides and an arrival, the fewest rides first."""
PROFILE_ENTRIES = 512
"""An answer to `profile` keeps this many entries. Each is a departure and an arrival, the latest first."""
PROFILE_SECONDS = 2 * 3600
"""A profile's window opens at the ready time and lasts this long, ends included."""


@inner
def add_entry(answer: Times, entries: int, key: int, arrival: int) -> int:
    """Append an entry to an answer that has `entries` already, unless it is full. Return `entries` + 1 either way."""
    if 2 * entries < len(answer):
        answer[index(2 * entries)] = key
        answer[index(2 * entries + 1)] = arrival
    return entries + 1
