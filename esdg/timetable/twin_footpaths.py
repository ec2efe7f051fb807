"""The footpaths from, to and between twins."""

import numpy as np

from esdg.support.arrays import Array, owners, ranges
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import MOST_FOOTPATHS, TOO_MANY, Footpaths
from esdg.timetable.reshaping import per_hop
from esdg.timetable.tables import Timetable
from esdg.timetable.twins import Twins

Pair = tuple[int, int]
Rules = dict[Pair, tuple[int, int]]
"""The rules between two stops: for the groups that one leaves and boards, the rank and the seconds, negated.

So the least of those that fit a change decides: the most specific, and among equals the strictest.
"""


class TwinFootpaths:
    """`general` holds for first and last walks, and where no rule fits. `groups` has a row for each twin: its groups.

    Footpaths are passed here as three rows: of origins, of destinations, and of seconds.
    """

    def __init__(self, timetable: Timetable, general: Footpaths, twins: Twins, groups: Array) -> None:
        self._timetable, self._general, self._twins, self._groups = timetable, general, twins, groups
        self._stops, edges = timetable.stop_count, timetable.connections
        self._first_arrival, self._last_departure = np.full(len(groups), UNREACHED), np.full(len(groups), -1)
        np.minimum.at(self._first_arrival, twins.destination - self._stops, edges.arrival[twins.arriving])
        latest = edges.departure + per_hop(timetable, timetable.headways.in_full(len(timetable.vehicles.trip)).slack)
        np.maximum.at(self._last_departure, twins.origin - self._stops, latest[twins.leaving])  # in any draw

    def under(self, rules: dict[Pair, Rules]) -> Footpaths:
        """Return the footpaths of all stops and twins, given the rules between each two stops."""
        general, every, twinned = self._general, np.arange(self._stops), np.unique(self._twins.stop)
        walks = np.array([owners(general.first_path), general.stop, general.seconds])
        parts = [walks, np.array([every, every, general.change_times(0)])]
        ways = np.hstack([walks, [twinned, twinned, np.zeros_like(twinned)]])
        pairs = sorted({*map(tuple, ways[:2, np.isin(ways[:2], twinned).all(axis=0)].T.tolist()), *rules})
        self._check_size(ways[:2], np.array(pairs))
        for end in (0, 1):  # each way from a stop starts at its twins too, and each way to it ends at them too
            first, count = self._twins.of_each(ways[end], self._stops)
            parts.append(copies := np.repeat(ways, count, axis=1))
            copies[end] = ranges(first, count)
        parts += [self._between(one, other, rules.get((one, other), {})) for one, other in pairs]
        return Footpaths.of_changes(self._stops + len(self._groups), *np.hstack(parts))

    def _between(self, one: int, other: int, rules: Rules) -> Array:
        """Return the changes from one stop's twins to another's, where any vehicle leaves after one has come."""
        left, boarded = (np.arange(*self._twins.stop.searchsorted([stop, stop + 1])) for stop in (one, other))
        left, boarded = left[self._first_arrival[left] < UNREACHED], boarded[self._last_departure[boarded] >= 0]
        seconds = np.full((len(left), len(boarded)), self._general.between(one, other), np.int32)
        groups = self._groups[left].T, self._groups[boarded].T
        for pair, (_, negated) in sorted(rules.items(), key=lambda rule: rule[1], reverse=True):
            fits = ((own == named).any(axis=0) for own, named in zip(groups, pair, strict=True))
            seconds[np.ix_(*fits)] = -negated
        rows, columns = np.nonzero(self._first_arrival[left, None] <= self._last_departure[boarded])
        return np.array([self._stops + left[rows], self._stops + boarded[columns], seconds[rows, columns]])

    def _check_size(self, ways: Array, pairs: Array) -> None:
        """Refuse if it is too much to copy these ways to their stops' twins, and to join the twins of each pair."""
        uses = None, self._first_arrival < UNREACHED, self._last_departure >= 0
        twins, left, boarded = (np.bincount(self._twins.stop, each, self._stops) for each in uses)
        if twins[ways].sum() + left[pairs[:, 0]] @ boarded[pairs[:, 1]] > MOST_FOOTPATHS:
            raise EsdgError(
                f"the rules of transfers.txt for particular routes and trips {TOO_MANY}: they tell {twins.max():,} "
                f"apart at the stop {quoted(self._timetable.stops['stop_id'][twins.argmax()])}. Leave out some of "
                "those rules, or --transfers and --walk."
            )
