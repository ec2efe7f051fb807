"""A timetable as the rider's engines see it: its graphs, and the walks at the two ends of a journey.

`RiderModel` builds each graph when it is first asked for, and keeps it. The sweeps and the profiles find only where
riders board and alight, so the functions below it add the walks before the first ride, after the last, and all the way.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, OWN, Places, Query
from esdg.routing.rider.esdg import LAYOUT_VERSION, STORED, EsdgBuilder, RiderEsdg
from esdg.routing.rider.graph import SearchGraph, assign_slots, build_graph
from esdg.routing.rider.landmarks import find_landmark_distances
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.routing.rider.reach import share_reached_by_rides
from esdg.support import geography
from esdg.support.arrays import Array, Indexes, Times, group_offsets, owners, stable_order
from esdg.support.jit import kernel
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile
from esdg.walking.nearby import neighbours_together

_CHEAP_EDGES = 1 << 20
_CHEAP_EDGES_A_CONNECTION = 256
"""An ESDG is cheap if it has at most _CHEAP_EDGES edges, and so many more for each connection."""
_USUAL_SHARE = 0.4
"""Without walks, a stop leads to about this share of the others in most networks."""
_FEW_CONTINUATIONS = 0.02
"""Up to this many continuations for each vehicle, one ESDG keeps them all, and serves whether or not rides count."""


class RiderModel:
    """The graphs of one instance, for one direction in time.

    If `backwards`, the timetable runs backwards, with LATEST - t in the place of each time t. A limit on rides can call
    for a graph of its own, because staying aboard into another trip then saves a ride that a change would cost.
    """

    def __init__(self, instance: Instance, backwards: bool) -> None:
        self.instance = instance
        self.backwards = backwards
        self.stops = instance.stops
        self.min_change = instance.min_change
        self.seconds_lost = 0.0
        """An ESDG would have saved about so many seconds of the matrices that were answered without one."""
        # In each of these, the key is True for the separate graph that counts rides, and False for the usual one.
        self._graphs: dict[bool, SearchGraph] = {}
        self._builders: dict[bool, EsdgBuilder] = {}
        self._esdgs: dict[bool, RiderEsdg] = {}

    @classmethod
    def of(cls, instance: Instance, backwards: bool = False) -> "RiderModel":
        """Return the one model that all questions to an instance in that direction share."""
        if cls not in instance.families:
            instance.families[cls] = cls(instance, False), cls(instance, True)
        return instance.families[cls][backwards]

    @property
    def opposite(self) -> "RiderModel":
        """The model for the other direction in time."""
        return self.of(self.instance, not self.backwards)

    @cached_property
    def patterns(self) -> Patterns:
        if self.backwards:
            return self.opposite.patterns.reversed()
        return find_patterns(self.instance.connections, self.instance.vehicles)

    @cached_property
    def footpaths(self) -> Footpaths:
        return self.instance.footpaths.reversed() if self.backwards else self.instance.footpaths

    @cached_property
    def slot(self) -> Indexes:
        """Each stop's slot (see graph.py), which is the same in both directions."""
        return self.opposite.slot if self.backwards else assign_slots(self.footpaths)

    @cached_property
    def place_on_the_map(self) -> Indexes:
        """Each stop's number in an order in which any run of stops lies close together."""
        points = np.nan_to_num(geography.points(*self.instance.positions))
        return np.argsort(neighbours_together(points)).astype(np.uint32)

    @cached_property
    def landmark_distances(self) -> Array:
        """The landmark distances, which give a search for one target its lower bounds."""
        return find_landmark_distances(self.patterns, self.footpaths, self.slot)

    @cached_property
    def share_reached_by_rides(self) -> float:
        """The share of the stops to which rides alone lead from an average stop."""
        return share_reached_by_rides(self.patterns, self.stops)

    def targets(self, query: Query) -> "Targets":
        """Return a query's targets with their last walks."""
        if not query.targets.size:
            return self._every_stop
        from_stops = bool(np.count_nonzero(query.sources.access_time == OWN))
        return Targets.of(query.targets, self.opposite.footpaths, from_stops)

    def graph(self, max_rides: int = NO_LIMIT) -> SearchGraph:
        """Return the graph that the searches read."""
        counting = max_rides != NO_LIMIT and len(self.patterns.to_vehicle) > 0
        if counting not in self._graphs:
            self._graphs[counting] = build_graph(self.patterns, self.footpaths, self.slot, self.min_change, counting)
        return self._graphs[counting]

    def esdg(self, max_rides: int = NO_LIMIT) -> RiderEsdg:
        """Return the graph that the sweeps read, from the network's file if that has it."""
        counting = self._needs_own_esdg(max_rides)
        if counting not in self._esdgs:
            file = None if counting else self._file_with_esdg
            if file:
                self._esdgs[counting] = STORED.load(file, lambda esdg: esdg.is_safe(self.stops))
            else:
                self._esdgs[counting] = self.esdg_builder(max_rides).build(self.slot)
        return self._esdgs[counting]

    def has_esdg(self, max_rides: int = NO_LIMIT) -> bool:
        """Return whether the ESDG is in memory or in the network's file, so that it need not be built."""
        counting = self._needs_own_esdg(max_rides)
        return counting in self._esdgs or (not counting and self._file_with_esdg is not None)

    def has_cheap_esdg(self, max_rides: int = NO_LIMIT) -> bool:
        """Return whether the ESDG is sure to stay in proportion to the timetable. Very many walks can prevent that."""
        most = _CHEAP_EDGES + _CHEAP_EDGES_A_CONNECTION * self.instance.connection_count
        return self.has_esdg(max_rides) or self.esdg_builder(max_rides).most_edges <= most

    def esdg_builder(self, max_rides: int = NO_LIMIT) -> EsdgBuilder:
        """Return the builder of the ESDG, which can bound the graph's size without building it."""
        counting = self._needs_own_esdg(max_rides)
        if counting not in self._builders:
            all_continuations = counting or self._has_few_continuations
            self._builders[counting] = EsdgBuilder(self.patterns, self.footpaths, self.min_change, all_continuations)
        return self._builders[counting]

    def _needs_own_esdg(self, max_rides: int) -> bool:
        return max_rides != NO_LIMIT and not self._has_few_continuations

    @property
    def _has_few_continuations(self) -> bool:
        return len(self.instance.vehicles.to_vehicle) <= _FEW_CONTINUATIONS * len(self.instance.vehicles.trip)

    @property
    def _file_with_esdg(self) -> NetworkFile | None:
        file = self.instance.source
        if not isinstance(file, NetworkFile) or self.backwards or not self.instance.has_rules_of_its_file:
            return None
        return file if file.facts.get("rider_layout") == LAYOUT_VERSION else None

    @cached_property
    def _every_stop(self) -> "Targets":
        return Targets.of(Places.each_of(self.instance.real_stops), self.opposite.footpaths, from_stops=True)


def share_reached(instance: Instance, query: Query) -> float:
    """Return about which share of the stops a query's sources would each reach, given time.

    That takes the patterns, so it is only guessed for one source, and where the contracted kernels need none.
    """
    if len(instance.footpaths.stop):
        return 1
    if query.sources.size == 1 or (len(query.times) <= 1 and instance.is_plain):
        return _USUAL_SHARE
    return RiderModel.of(instance).share_reached_by_rides


class Targets(NamedTuple):
    """A query's targets, in the two forms in which answers are read for them."""

    last_walks: Places
    """Per target: the stops at which one may alight for it, and the egress time from each, which is never OWN."""
    by_stop: Places
    """Per stop: the targets that were given with that stop, and the egress time to each. Those with OWN come first."""

    @classmethod
    def of(cls, places: Places, reversed_footpaths: Footpaths, from_stops: bool) -> "Targets":
        """Only journeys `from_stops` can be a last walk and no more, so `by_stop` has those walks only for them."""
        rows = np.arange(len(places.stop)) if from_stops else np.flatnonzero(places.access_time == OWN)
        rows = rows[stable_order(places.stop[rows], places.access_time[rows] != OWN)]
        first = group_offsets(places.stop[rows], len(reversed_footpaths.first_path) - 1)
        target = owners(places.first)[rows] if len(rows) else places.first[:0]
        last_walks = with_walks(places, reversed_footpaths)
        if len(rows):
            last_walks = last_walks._replace(access_time=last_walks.access_time.clip(min=0))
        return cls(last_walks, Places(first, target, places.access_time[rows]))


def with_walks(places: Places, footpaths: Footpaths) -> Places:
    """Return the places with further rows: after each OWN stop comes a row for each footpath from that stop."""
    size = _count_rows_with_walks(places.stop, places.access_time, footpaths.first_path)
    if size == len(places.stop):
        return places
    walked = Places(np.empty(len(places.first), np.uint32), np.empty(size, np.uint32), np.empty(size, np.int32))
    _write_rows_with_walks(places, footpaths.first_path, footpaths.stop, footpaths.seconds, walked)
    return walked


@kernel
def _count_rows_with_walks(stop: Indexes, access: Times, first_path: Indexes) -> int:
    """Return how many rows `with_walks` gives for the rows of some places."""
    size = len(stop)
    for at in range(len(stop)):
        if access[at] == OWN:
            size += int64(first_path[stop[at] + 1] - first_path[stop[at]])
    return size


@kernel
def _write_rows_with_walks(
    places: Places, first_path: Indexes, neighbour: Indexes, seconds: Times, walked: Places
) -> None:
    """Fill in `walked` with the rows of the places, each own stop followed by its footpaths."""
    size = 0
    for place in range(len(places.first) - 1):
        walked.first[place] = size
        for at in range(places.first[place], places.first[place + 1]):
            stop = places.stop[at]
            walked.stop[size] = stop
            walked.access_time[size] = places.access_time[at]
            size += 1
            if places.access_time[at] == OWN:
                for path in range(first_path[stop], first_path[stop + 1]):
                    walked.stop[size] = neighbour[path]
                    walked.access_time[size] = seconds[path]
                    size += 1
    walked.first[-1] = size


@kernel
def add_walks_without_a_ride(sources: Places, by_stop: Places, longest: int, out: Array) -> None:
    """Lower each answer to the one walk between its ends, if either end is a stop.

    `sources` come from `with_walks`, and `by_stop` from `Targets`. `out` is by source, column and target.
    """
    for source in range(len(out)):
        for row in range(sources.first[source], sources.first[source + 1]):
            stop = sources.stop[row]
            access = sources.access_time[row]
            for at in range(by_stop.first[stop], by_stop.first[stop + 1]):
                target = by_stop.stop[at]
                egress = by_stop.access_time[at]
                if access != OWN and egress != OWN:
                    break
                seconds = max(access, 0) + max(egress, 0)
                if seconds <= longest:
                    for column in range(out.shape[1]):
                        out[source, column, target] = min(out[source, column, target], seconds)
