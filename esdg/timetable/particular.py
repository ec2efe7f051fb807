"""Rules for particular routes or trips: which of them matter, and the twins that those need.

A stop gets a twin for each trip that a rule names there, one for the other trips of each route that is named, and
one for the rest. Footpaths grow with the square of that number, so rules that change no journey are left out first.
"""

from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import NONE, Array, sort_rows
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN, Footpaths
from esdg.timetable.published import ANY, Groups
from esdg.timetable.tables import Timetable
from esdg.timetable.twin_footpaths import Pair, Rules, TwinFootpaths
from esdg.timetable.twins import Twins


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
