"""One instance in the rider's model, with the graphs that its engines need, each made when it is first asked for."""

from functools import cached_property

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places
from esdg.algorithms.rider.esdg import LAYOUT_VERSION, STORED, Blueprint, RiderEsdg
from esdg.algorithms.rider.graph import Graph, build_graph
from esdg.algorithms.rider.landmarks import find_heights
from esdg.algorithms.rider.on_foot import Targets
from esdg.algorithms.rider.patterns import Patterns, find_patterns
from esdg.algorithms.rider.slots import assign_slots
from esdg.support.arrays import Array, Indexes
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile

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
