"""Twins: copies of a stop, which turn the route- and trip-specific rules of transfers.txt into plain footpaths.

A stop with such rules gets a twin for each trip that a rule names there, one for the other trips of each route that is
named, and one for the rest. Vehicles then call at the twins, and none at the stop itself, which stays only as the start
or the end of journeys. A footpath between two twins is therefore always a change, and one from or to the stop always a
first or a last walk. So no algorithm needs to know of these rules. Twins are numbered after the stops.

A dated rule holds on only some of a network's days. The vehicles that it fits get other twins than the rest.

Footpaths grow with the square of a stop's twins, so the rules that change no journey are left out first.
"""

from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import NONE, Array, Indexes, all_below, owners, ranges, sort_rows
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import LATEST
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.footpaths import FORBIDDEN, MOST_FOOTPATHS, TOO_MANY, Footpaths
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import per_hop, starts
from esdg.timetable.transfers import ANY, VehicleGroups

_EMPTY = np.zeros(0, np.uint32)


class Twins(NamedTuple):
    """The twins of a network, and which connections call at them."""

    stop: Indexes = _EMPTY
    """Per twin, in rising order: the stop that it stands for."""
    leaving: Indexes = _EMPTY
    """The connections that leave from a twin."""
    origin: Indexes = _EMPTY
    """Per connection in `leaving`: the number of that twin."""
    arriving: Indexes = _EMPTY
    """The connections that arrive at a twin."""
    destination: Indexes = _EMPTY
    """Per connection in `arriving`: the number of that twin."""

    def moved(self, connections: Connections) -> Connections:
        """Return the connections with their ends moved from the stops to the twins."""
        if not len(self.stop):
            return connections
        origin = connections.origin.copy()
        origin[self.leaving] = self.origin
        destination = connections.destination.copy()
        destination[self.arriving] = self.destination
        return connections._replace(origin=origin, destination=destination)

    def of_each(self, some: Array, stops: int) -> tuple[Array, Array]:
        """Return the first twin of each of `some` stops, and how many it has. `stops` is the number of real stops."""
        first = self.stop.searchsorted(some)
        end = self.stop.searchsorted(some, "right")
        return stops + first, end - first

    def is_safe(self, stops: int, connections: int) -> bool:
        """Return whether the arrays fit together, and fit a timetable with so many stops and connections."""
        moves = (self.leaving, self.origin), (self.arriving, self.destination)
        return (
            all_below(self.stop, stops)
            and bool((self.stop[:-1] <= self.stop[1:]).all())
            and all(len(rows) == len(twin) for rows, twin in moves)
            and all(all_below(rows, connections) and all_below(twin, stops + len(self.stop)) for rows, twin in moves)
        )


_Pair = tuple[int, int]


class _Rule(NamedTuple):
    """What one rule says of a change between two stops."""

    rank: int
    seconds: int
    left: int
    boarded: int
    """The groups of the vehicle that one leaves and of the vehicle that one boards."""
    since: int
    until: int
    """The earliest and the latest start of the vehicle that one leaves."""

    @property
    def is_dated(self) -> bool:
        return self.since > 0 or self.until < LATEST

    def holds_from(self, groups: Array, start: Array) -> Array:
        """Return a mask of the vehicles from which the rule holds. Each has a column of `groups`, and a `start`."""
        return np.asarray((groups == self.left).any(axis=0) & (self.since <= start) & (start <= self.until))

    def precedence(self) -> tuple[int, int]:
        """Return a sort key that puts the deciding rule first: the most specific, and among equals the strictest."""
        return self.rank, -self.seconds


_Rules = dict[_Pair, list[_Rule]]
"""The rules from one stop to another, by those two."""


class SpecificRules:
    """The rules of a timetable that hold for only some vehicles, from which its twins are made.

    `changes` has rows of an origin, a destination, and the fields of `_Rule`.
    """

    def __init__(self, timetable: Timetable, groups: VehicleGroups, changes: Array) -> None:
        self._timetable = timetable
        self._groups = groups
        connections = timetable.connections
        named_stops = np.unique(changes[:, :2])
        self._arrivals = _Calls.of(timetable, groups, connections.destination, connections.arrival, named_stops)
        self._departures = _Calls.of(timetable, groups, connections.origin, connections.departure, named_stops)
        headway = timetable.headways.in_full(len(timetable.vehicles.trip)).seconds
        self._trips_with_headway = set((groups.first_trip + timetable.vehicles.trip[headway > 0]).tolist())

        can_apply = self._arrivals.include(_key(changes[:, 0], changes[:, 4]))
        can_apply &= self._departures.include(_key(changes[:, 1], changes[:, 5]))
        self._by_stops: _Rules = defaultdict(list)
        for origin, destination, *fields in changes[can_apply].tolist():
            self._by_stops[origin, destination].append(_Rule(*fields))

    def added_to(self, usual: Footpaths, first_and_last: Footpaths, min_change: int) -> tuple[Footpaths, Twins]:
        """Return the footpaths of all stops and twins, and the twins.

        A change that none of the rules fits is as `usual`. A journey's first and last walk are from `first_and_last`.
        """
        by_stops = {}
        for stops in self._by_stops:
            if rules := self._rules_that_matter(stops, usual.between(*stops), min_change):
                by_stops[stops] = rules
        if not by_stops:
            return first_and_last, Twins()

        named = np.concatenate(
            [_key(stops, [(rule.left, rule.boarded) for rule in rules]).ravel() for stops, rules in by_stops.items()]
        )
        leaving = self._departures.at_stops(named >> 32)
        arriving = self._arrivals.at_stops(named >> 32)
        calls = _Calls._make(map(np.append, leaving, arriving))
        keys = calls.narrowest_keys(named)
        _, key_number = np.unique(keys, return_inverse=True)
        _, example, twin = np.unique(key_number << 32 | calls.kinds(by_stops), return_index=True, return_inverse=True)
        origin, destination = np.split(self._timetable.stop_count + twin, [len(leaving.connection)])
        columns = keys[example] >> 32, leaving.connection, origin, arriving.connection, destination
        twins = Twins._make(column.astype(np.uint32) for column in columns)
        group = keys[example] & NONE
        groups = np.column_stack([group, self._groups.route[group], np.full(len(group), ANY)])
        builder = _TwinFootpaths(self._timetable, usual, first_and_last, twins, groups, calls.start[example])
        return builder.under(by_stops), twins

    def _rules_that_matter(self, stops: _Pair, usual: int, min_change: int) -> list[_Rule]:
        """Return the rules between two stops that can alter a journey. Where no rule fits, a change takes `usual`."""
        listed = self._by_stops[stops]
        if any(rule.is_dated for rule in listed):
            return listed
        deciding_last = sorted(listed, key=_Rule.precedence, reverse=True)
        rules = {(rule.left, rule.boarded): rule for rule in deciding_last}
        # A broad rule names a trip at one end at most. All the others are from one trip to another.
        broad = {pair: rule for pair, rule in rules.items() if min(pair) < self._groups.first_trip}
        kept = list(broad.values()) if any(rule.seconds != usual for rule in broad.values()) else []
        for trips in sorted(rules.keys() - broad.keys()):
            wider_pairs = product(*((trip, self._groups.route[trip], ANY) for trip in trips))
            fitting = [broad[pair] for pair in wider_pairs if pair in broad]
            otherwise = min(fitting, key=_Rule.precedence).seconds if fitting else usual
            if self._makes_a_difference(stops, trips, (rules[trips].seconds, otherwise), min_change):
                kept.append(rules[trips])
        return kept

    def _makes_a_difference(self, stops: _Pair, trips: _Pair, seconds: _Pair, min_change: int) -> bool:
        """Return whether it matters which of two times the change from one trip to another takes.

        Within one stop, it matters only if some vehicle is caught with the shorter time and missed with the longer.
        Between two stops, it matters whenever one is caught, as the journey then shows the time of the walk.
        """
        if seconds[0] == seconds[1]:
            return False
        if self._trips_with_headway.intersection(trips):  # a draw gives such a trip other times
            return True
        shorter, longer = sorted(max(each, min_change) for each in seconds)
        if longer >= FORBIDDEN or stops[0] != stops[1]:
            longer = UNREACHED
        arrives = self._arrivals.times(stops[0], trips[0])
        leaves = self._departures.times(stops[1], trips[1])
        return bool((leaves.searchsorted(arrives + shorter) < leaves.searchsorted(arrives + longer)).any())


def _key(stop: Any, group: Any) -> Any:
    """Return one number for a stop and a group of vehicles, or an array of such keys for arrays of them."""
    return np.int64(stop) << 32 | group


class _Calls(NamedTuple):
    """The arrivals, or the departures, at the stops that rules name. They are in order of stop, trip and time."""

    connection: Array
    time: Array
    start: Array
    """When the vehicle leaves its first stop."""
    by_trip: Array
    """The key of the stop and the vehicle's trip."""
    by_route: Array
    """The key of the stop and the vehicle's route."""
    by_stop: Array
    """The key of the stop and the group ANY."""

    @classmethod
    def of(cls, timetable: Timetable, groups: VehicleGroups, stop: Array, time: Array, named: Array) -> "_Calls":
        """Return the calls at the `named` stops. `stop` and `time` are two columns of the connections."""
        vehicles = timetable.vehicles
        rows = np.flatnonzero(np.isin(stop, named))
        trip = groups.first_trip + vehicles.trip[vehicles.first.searchsorted(rows, "right") - 1]
        stop, trip, time, rows = sort_rows(stop[rows], trip, time[rows], rows)
        start = starts(timetable)[vehicles.first.searchsorted(rows, "right") - 1]
        keys = _key(stop, trip), _key(stop, groups.route[trip]), _key(stop, ANY)
        return cls(rows, time.astype(np.int64), start, *keys)

    def include(self, keys: Array) -> Array:
        """Return for each key whether any vehicle of that group calls at that stop."""
        return np.isin(keys, np.concatenate([self.by_trip, self.by_route, self.by_stop]))

    def times(self, stop: int, trip: int) -> Array:
        """Return when the vehicles of a trip call at a stop, in rising order."""
        begin, end = self.by_trip.searchsorted([_key(stop, trip), _key(stop, trip + 1)])
        return self.time[begin:end]

    def at_stops(self, stops: Array) -> "_Calls":
        """Return the calls at some stops."""
        is_there = np.isin(self.by_stop >> 32, stops)
        return _Calls._make(column[is_there] for column in self)

    def narrowest_keys(self, named: Array) -> Array:
        """Return each call's key by trip if that is `named`, or else by route if that is, or else by stop."""
        narrow = [self.by_trip, self.by_route]
        return np.select([np.isin(each, named) for each in narrow], narrow, self.by_stop)

    def kinds(self, by_stops: _Rules) -> Array:
        """Return a number for each call. Two calls at a stop share it if the same dated rules hold from them."""
        kind = np.zeros(len(self.start), np.int64)
        for (stop, _), rules in by_stops.items():
            if dated := [rule for rule in rules if rule.is_dated]:
                rows = np.flatnonzero(self.by_stop == _key(stop, ANY))
                groups = np.array([self.by_trip[rows], self.by_route[rows], self.by_stop[rows]]) & NONE
                for rule in dated:
                    holds = rule.holds_from(groups, self.start[rows])
                    _, kind[rows] = np.unique(2 * kind[rows] + holds, return_inverse=True)
        return kind


class _TwinFootpaths:
    """A builder of the footpaths from, to and between twins.

    `usual` holds for the changes that no specific rule fits. `groups` has a row for each twin, with the groups that its
    vehicles belong to, and `start` says when one of those starts. The methods pass footpaths as three rows: of origins,
    of destinations, and of seconds.
    """

    def __init__(
        self,
        timetable: Timetable,
        usual: Footpaths,
        first_and_last: Footpaths,
        twins: Twins,
        groups: Array,
        start: Array,
    ) -> None:
        self._timetable = timetable
        self._usual = usual
        self._first_and_last = first_and_last
        self._start = start
        self._twins = twins
        self._groups = groups
        self._stops = timetable.stop_count
        connections = timetable.connections
        self._first_arrival = np.full(len(groups), UNREACHED)
        np.minimum.at(self._first_arrival, twins.destination - self._stops, connections.arrival[twins.arriving])
        slack = timetable.headways.in_full(len(timetable.vehicles.trip)).slack
        latest = connections.departure + per_hop(timetable, slack)  # in any draw
        self._last_departure = np.full(len(groups), -1)
        np.maximum.at(self._last_departure, twins.origin - self._stops, latest[twins.leaving])

    def under(self, rules: _Rules) -> Footpaths:
        """Return the footpaths of all stops and twins, given the rules between each two stops."""
        general = self._first_and_last
        every_stop = np.arange(self._stops)
        twinned = np.unique(self._twins.stop)
        walks = np.array([owners(general.first_path), general.stop, general.seconds])
        parts = [walks, np.array([every_stop, every_stop, general.change_times(0)])]

        # The ways are the walks, and a step of no time from each stop with twins to itself.
        ways = np.hstack([walks, [twinned, twinned, np.zeros_like(twinned)]])
        joins_twinned_stops = np.isin(ways[:2], twinned).all(axis=0)
        pairs = sorted({*map(tuple, ways[:2, joins_twinned_stops].T.tolist()), *rules})
        self._check_size(ways[:2], np.array(pairs))
        for end in (0, 1):  # each way from a stop starts at its twins too, and each way to it ends at them too
            first, count = self._twins.of_each(ways[end], self._stops)
            copies = np.repeat(ways, count, axis=1)
            copies[end] = ranges(first, count)
            parts.append(copies)
        parts += [self._between(one, other, rules.get((one, other), [])) for one, other in pairs]
        return Footpaths.of_changes(self._stops + len(self._groups), *np.hstack(parts))

    def _between(self, one: int, other: int, rules: list[_Rule]) -> Array:
        """Return the changes from one stop's twins to another's, where any vehicle leaves after one has come."""
        left = self._twins_of(one)
        left = left[self._first_arrival[left] < UNREACHED]
        boarded = self._twins_of(other)
        boarded = boarded[self._last_departure[boarded] >= 0]
        left_groups = self._groups[left].T
        boarded_groups = self._groups[boarded].T
        seconds = np.full((len(left), len(boarded)), self._usual.between(one, other), np.int32)
        for rule in sorted(rules, key=_Rule.precedence, reverse=True):  # the deciding rule last
            fits_left = rule.holds_from(left_groups, self._start[left])
            fits_boarded = (boarded_groups == rule.boarded).any(axis=0)
            seconds[np.ix_(fits_left, fits_boarded)] = rule.seconds
        rows, columns = np.nonzero(self._first_arrival[left, None] <= self._last_departure[boarded])
        return np.array([self._stops + left[rows], self._stops + boarded[columns], seconds[rows, columns]])

    def _twins_of(self, stop: int) -> Array:
        """Return the rows of a stop's twins in `Twins.stop`."""
        return np.arange(*self._twins.stop.searchsorted([stop, stop + 1]))

    def _check_size(self, ways: Array, pairs: Array) -> None:
        """Refuse if it takes too many footpaths to copy the ways to the twins, and to join the twins of each pair."""
        twins = np.bincount(self._twins.stop, minlength=self._stops)
        with_arrivals = np.bincount(self._twins.stop, self._first_arrival < UNREACHED, self._stops)
        with_departures = np.bincount(self._twins.stop, self._last_departure >= 0, self._stops)
        if twins[ways].sum() + with_arrivals[pairs[:, 0]] @ with_departures[pairs[:, 1]] > MOST_FOOTPATHS:
            raise EsdgError(
                f"the rules of transfers.txt for particular routes and trips {TOO_MANY}: they tell {twins.max():,} "
                f"apart at the stop {quoted(self._timetable.stops['stop_id'][twins.argmax()])}. Leave out some of "
                "those rules, or build with --no-transfers."
            )
