"""One instance in the rider's model, with the graphs that its engines need, each made when it is first asked for.

The walks at the two ends of a journey, for the engines that find only where riders board and alight.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.query import NO_LIMIT, OWN, Places
from esdg.routing.rider.esdg import LAYOUT_VERSION, STORED, Blueprint, RiderEsdg
from esdg.routing.rider.graph import Graph, assign_slots, build_graph
from esdg.routing.rider.landmarks import find_heights
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import Array, Indexes, group_offsets, owners, stable_order
from esdg.support.jit import compiled
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile


@compiled
def with_walks(places: Places, footpaths: Footpaths) -> Places:
    """Return the places with a further row for each footpath from a stop of their own."""
    size = len(places.stop)
    for at, stop in enumerate(places.stop):
        size += (places.lead[at] == OWN) * int64(footpaths.first_path[stop + 1] - footpaths.first_path[stop])
    walked, size = (
        Places(np.empty(len(places.first), np.uint32), np.empty(size, np.uint32), np.empty(size, np.int32)),
        0,
    )
    for place in range(len(places.first) - 1):
        walked.first[place] = size
        for at in range(places.first[place], places.first[place + 1]):
            stop = places.stop[at]
            walked.stop[size], walked.lead[size], size = stop, places.lead[at], size + 1
            if places.lead[at] == OWN:
                for path in range(footpaths.first_path[stop], footpaths.first_path[stop + 1]):
                    walked.stop[size], walked.lead[size], size = footpaths.stop[path], footpaths.seconds[path], size + 1
    walked.first[-1] = size
    return walked


class Targets(NamedTuple):
    near: Places
    """The stops at which one may alight for each target, and the seconds from there. No lead is OWN."""
    by_stop: Places
    """The targets as they were given, inside out: for each stop, the targets that have it, with its leads."""

    @classmethod
    def of(cls, places: Places, reversed_footpaths: Footpaths) -> "Targets":
        near, stops = with_walks(places, reversed_footpaths), len(reversed_footpaths.first_path) - 1
        order = stable_order(places.stop)
        by_stop = Places(group_offsets(places.stop[order], stops), owners(places.first)[order], places.lead[order])
        return cls(near._replace(lead=near.lead.clip(min=0)), by_stop)


@compiled
def add_walks_without_a_ride(sources: Places, by_stop: Places, longest: int, out: Array) -> None:
    """Lower each answer to the one walk between its ends, if either is a stop. `sources` come `with_walks`."""
    for source in range(len(out)):
        for row in range(sources.first[source], sources.first[source + 1]):
            stop, lead = sources.stop[row], sources.lead[row]
            for at in range(by_stop.first[stop], by_stop.first[stop + 1]):
                target, seconds = by_stop.stop[at], max(lead, 0) + max(by_stop.lead[at], 0)
                if min(lead, by_stop.lead[at]) == OWN and seconds <= longest:
                    for column in range(out.shape[1]):
                        out[source, column, target] = min(out[source, column, target], seconds)


_CHEAP_EDGES, _CHEAP_EDGES_A_CONNECTION = 1 << 20, 256
_FEW = 0.02
"""Up to this many continuations for each vehicle, one ESDG keeps them all, and serves whether or not rides count."""


class RiderModel:
    """If `backwards`, the timetable runs backwards, with LATEST - t in the place of each time t."""

    def __init__(self, instance: Instance, backwards: bool) -> None:
        self.instance, self.backwards = instance, backwards
        self.stops, self.min_change = instance.stops, instance.min_change
        self._graphs: dict[bool, Graph] = {}
        self._blueprints: dict[bool, Blueprint] = {}
        self._esdgs: dict[bool, RiderEsdg] = {}

    @classmethod
    def of(cls, instance: Instance, backwards: bool = False) -> "RiderModel":
        """Return the one model that all questions in that direction share."""
        if cls not in instance.families:
            instance.families[cls] = cls(instance, False), cls(instance, True)
        return instance.families[cls][backwards]

    @property
    def opposite(self) -> "RiderModel":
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
        return self.opposite.slot if self.backwards else assign_slots(self.footpaths.first_path, self.footpaths.stop)

    @cached_property
    def heights(self) -> Array:
        return find_heights(self.patterns, self.footpaths, self.slot)

    def targets(self, places: Places) -> Targets:
        """Return a query's targets with their last walks."""
        return Targets.of(places, self.opposite.footpaths) if places.size else self._every_stop

    def graph(self, max_rides: int = NO_LIMIT) -> Graph:
        """Return what the search reads."""
        counting = max_rides != NO_LIMIT and len(self.patterns.to_vehicle) > 0
        if counting not in self._graphs:
            self._graphs[counting] = build_graph(self.patterns, self.footpaths, self.slot, self.min_change, counting)
        return self._graphs[counting]

    def esdg(self, max_rides: int = NO_LIMIT) -> RiderEsdg:
        """Return what the sweep reads, from the network's file if that has it."""
        key = self._needs_own_esdg(max_rides)
        if key not in self._esdgs:
            if not key and (file := self._file_with_esdg):
                self._esdgs[key] = STORED.load(file, lambda esdg: esdg.is_safe(self.stops))
            else:
                self._esdgs[key] = self.blueprint(max_rides).build(self.slot)
        return self._esdgs[key]

    def has_esdg(self, max_rides: int = NO_LIMIT) -> bool:
        """Return whether `esdg` need not build one."""
        key = self._needs_own_esdg(max_rides)
        return key in self._esdgs or (not key and self._file_with_esdg is not None)

    def has_cheap_esdg(self, max_rides: int = NO_LIMIT) -> bool:
        """Return whether the ESDG is sure to stay in proportion to the timetable. Very many walks can prevent that."""
        most = _CHEAP_EDGES + _CHEAP_EDGES_A_CONNECTION * self.instance.connection_count
        return self.has_esdg(max_rides) or self.blueprint(max_rides).most_edges <= most

    def blueprint(self, max_rides: int = NO_LIMIT) -> Blueprint:
        key = self._needs_own_esdg(max_rides)
        if key not in self._blueprints:
            keeps_all = key or self._has_few_continuations
            self._blueprints[key] = Blueprint(self.patterns, self.footpaths, self.min_change, keeps_all)
        return self._blueprints[key]

    def _needs_own_esdg(self, max_rides: int) -> bool:
        return max_rides != NO_LIMIT and not self._has_few_continuations

    @property
    def _has_few_continuations(self) -> bool:
        return len(self.instance.vehicles.to_vehicle) <= _FEW * len(self.instance.vehicles.trip)

    @property
    def _file_with_esdg(self) -> NetworkFile | None:
        file = self.instance.source
        if not isinstance(file, NetworkFile) or self.backwards or not self.instance.has_rules_of_its_file:
            return None
        return file if file.facts.get("rider_layout") == LAYOUT_VERSION else None

    @cached_property
    def _every_stop(self) -> Targets:
        return self.targets(Places.each_of(self.instance.real_stops))
