"""Rules for particular routes or trips: which of them matter, and the twins that those need.

A stop gets a twin for each trip that a rule names there, one for the other trips of each route that is named, and
one for the rest. Footpaths grow with the square of that number, so rules that change no journey are left out first.

Twins: private copies of a stop, one for each class of vehicle that transfers.txt tells apart there.

Vehicles call at a stop's twins, and none at the stop itself, which stays only as the start or the end of journeys.
A footpath between two twins is then only ever a change, and one from or to the stop only a first or a last walk. So no
algorithm needs to know of rules for particular routes or trips. Twins are numbered after the stops.

The footpaths from, to and between twins.
"""

from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import NONE, Array, Indexes, below, owners, ranges, sort_rows
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.footpaths import FORBIDDEN, MOST_FOOTPATHS, TOO_MANY, Footpaths
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import per_hop
from esdg.timetable.transfers import ANY, Groups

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


def _key(stop: Any, group: Any) -> Any:
    """Return one number for a stop and a group, or for arrays of them."""
    return np.int64(stop) << 32 | group


class _Calls(NamedTuple):
    """The arrivals, or the departures, at the stops that rules name. They are in order of stop, trip and time."""

    connection: Array
    time: Array
    by_trip: Array
    by_route: Array
    by_stop: Array
    """The keys of the stop with the vehicle's trip, with its route, and with ANY."""

    @classmethod
    def of(cls, timetable: Timetable, groups: Groups, stop: Array, time: Array, named: Array) -> "_Calls":
        """`stop` and `time` are columns of the connections, and `named` the stops to keep."""
        rows, vehicles = np.flatnonzero(np.isin(stop, named)), timetable.vehicles
        trip = groups.first_trip + vehicles.trip[vehicles.first.searchsorted(rows, "right") - 1]
        stop, trip, time, rows = sort_rows(stop[rows], trip, time[rows], rows)
        return cls(rows, time.astype(np.int64), _key(stop, trip), _key(stop, groups.route[trip]), _key(stop, ANY))

    def include(self, keys: Array) -> Array:
        """Return for each key whether any vehicle of that group calls at that stop."""
        return np.isin(keys, np.concatenate([self.by_trip, self.by_route, self.by_stop]))

    def times(self, stop: int, trip: int) -> Array:
        return self.time[slice(*self.by_trip.searchsorted([_key(stop, trip), _key(stop, trip + 1)]))]

    def sorted_into(self, named: Array) -> tuple[Array, Array]:
        """Return the connections at the stops of the `named` keys, and for each the narrowest key that is named."""
        narrow = [self.by_trip, self.by_route]
        keys = np.select([np.isin(each, named) for each in narrow], narrow, self.by_stop)
        kept = np.isin(keys >> 32, named >> 32)
        return self.connection[kept], keys[kept]


class ParticularRules:
    """`changes` are rows of origin, destination, rank, seconds, and the groups that one leaves and boards."""

    def __init__(self, timetable: Timetable, groups: Groups, changes: Array) -> None:
        self._timetable, self._groups = timetable, groups
        edges, stops = timetable.connections, np.unique(changes[:, :2])
        self._arrivals = _Calls.of(timetable, groups, edges.destination, edges.arrival, stops)
        self._departures = _Calls.of(timetable, groups, edges.origin, edges.departure, stops)
        can_apply = self._arrivals.include(_key(changes[:, 0], changes[:, 4]))
        can_apply &= self._departures.include(_key(changes[:, 1], changes[:, 5]))
        headway = timetable.headways.in_full(len(timetable.vehicles.trip)).seconds
        self._has_a_phase = set((groups.first_trip + timetable.vehicles.trip[headway > 0]).tolist())
        self._by_stops: dict[Pair, Rules] = defaultdict(dict)
        for one, other, rank, seconds, left, boarded in changes[can_apply].tolist():
            rules = self._by_stops[one, other]
            rules[left, boarded] = min(rules.get((left, boarded), (rank, -seconds)), (rank, -seconds))

    def added_to(self, general: Footpaths, min_change: int) -> tuple[Footpaths, Twins]:
        """Return the footpaths between the stops and their twins, and those twins."""
        by_stops = {
            stops: rules
            for stops in self._by_stops
            if (rules := self._that_matter(stops, general.between(*stops), min_change))
        }
        if not by_stops:
            return general, Twins()
        named = np.concatenate([_key(stops, np.array(list(rules))).ravel() for stops, rules in by_stops.items()])
        (leaving, left), (arriving, reached) = self._departures.sorted_into(named), self._arrivals.sorted_into(named)
        keys, twin = np.unique(np.append(left, reached), return_inverse=True)
        origin, destination = np.split(self._timetable.stop_count + twin, [len(left)])
        twins = Twins._make(each.astype(np.uint32) for each in (keys >> 32, leaving, origin, arriving, destination))
        groups = np.column_stack([keys & NONE, self._groups.route[keys & NONE], np.full(len(keys), ANY)])
        return TwinFootpaths(self._timetable, general, twins, groups).under(by_stops), twins

    def _that_matter(self, stops: Pair, usual: int, min_change: int) -> Rules:
        """Return the rules between two stops without those that change no journey. With none, it takes `usual`."""
        rules = self._by_stops[stops]
        broad = {pair: rule for pair, rule in rules.items() if min(pair) < self._groups.first_trip}
        kept = dict(broad) if any(-negated != usual for _, negated in broad.values()) else {}
        for trips in sorted(rules.keys() - broad.keys()):
            wider = product(*((trip, self._groups.route[trip], ANY) for trip in trips))
            _, otherwise = min((broad[pair] for pair in wider if pair in broad), default=(0, -usual))
            if self._tells_apart(stops, trips, (-rules[trips][1], -otherwise), min_change):
                kept[trips] = rules[trips]
        return kept

    def _tells_apart(self, stops: Pair, trips: Pair, seconds: Pair, min_change: int) -> bool:
        """Return whether it matters which of two times a change takes. Between two stops, it shows in the walk."""
        if seconds[0] == seconds[1]:
            return False
        if self._has_a_phase.intersection(trips):  # a draw gives it other times
            return True
        least, most = sorted(max(each, min_change) for each in seconds)
        most = most if most < FORBIDDEN and stops[0] == stops[1] else UNREACHED
        arrives, leaves = self._arrivals.times(stops[0], trips[0]), self._departures.times(stops[1], trips[1])
        return bool((leaves.searchsorted(arrives + least) < leaves.searchsorted(arrives + most)).any())
