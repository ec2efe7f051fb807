"""The instance that an algorithm is given: a timetable as arrays, which keeps the graphs that are derived from it.

An instance follows the model of one track. In the paper's model, vehicles have no rules and there are no footpaths. In
the rider's model, all of a network's rules and walks hold. Users' questions always use the rider's model, through a
`NetworkInstance`.
"""

# mypy takes a cached_property for read-only, and so refuses one in the place of an attribute.
# mypy: disable-error-code="override"

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.routing.contracted.layouts import Layouts
from esdg.routing.paper.dependency import count_dependencies
from esdg.routing.paper.graphs import LAYOUT_VERSION, Graphs
from esdg.support.arrays import Array, Indexes, Times
from esdg.timetable.connections import Connections, service_hours
from esdg.timetable.contents import SIZES, Contents
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import Headways, Vehicles


class Positions(NamedTuple):
    """The latitude and the longitude of each stop, in degrees. Both are NaN for a stop without a position."""

    lat: Array
    lon: Array


class Instance(Graphs):
    """A timetable's connections, vehicles and footpaths, held as arrays.

    In the rider's model, `stops` counts the twins too (see timetable/twins.py). They come after the `real_stops`.
    """

    has_rules_of_its_file = False
    """Whether the rider's graphs in the network's file hold for this instance. A track may drop rules and walks."""

    headways = Headways()

    def __init__(
        self,
        stops: int,
        source: Connections | NetworkFile,
        vehicles: Vehicles | None = None,
        footpaths: Footpaths | None = None,
        min_change: int = 0,
        positions: Positions | None = None,
        twins: Twins | None = None,
    ) -> None:
        super().__init__(stops, source)
        self.twins = twins or Twins()
        self.real_stops = stops - len(self.twins.stop)
        self.vehicles = vehicles or Vehicles()
        self.footpaths = footpaths or Footpaths.none(stops)
        self.min_change = min_change
        self.positions = positions or Positions(*np.full((2, stops), np.nan))

    @classmethod
    def of(cls, contents: Contents, track: str = "paper") -> "Instance":
        """Return a network in the model of a track, with its arrays read at once, so that no timing includes that."""
        if track == "rider":
            return NetworkInstance(contents).bare()
        vehicles = Vehicles(contents.vehicles.first, contents.vehicles.trip)
        return Instance(contents.stop_count, contents.source, vehicles, positions=Positions(*contents.stop_degrees))

    @classmethod
    def smallest(cls) -> "Instance":
        """Return a tiny instance to compile kernels on."""
        return Instance(3, Connections.of([0, 1], [1, 2], [10, 20], [15, 25]))

    def bare(self) -> "Instance":
        """Return a copy without the derived graphs of its file, so that an algorithm has to build its own."""
        return Instance(
            self.stops, self.connections, self.vehicles, self.footpaths, self.min_change, self.positions, self.twins
        )

    @cached_property
    def stands_for(self) -> Indexes:
        """The real stop that each stop stands for. A real stop stands for itself."""
        return np.append(np.arange(self.real_stops, dtype=np.uint32), self.twins.stop)

    @property
    def has_trips(self) -> bool:
        """Whether the connections belong to known trips, which those of a plain edge list do not."""
        return len(self.vehicles.trip) > 0

    @property
    def has_positions(self) -> bool:
        return not np.isnan(self.positions.lat).all()

    @property
    def connection_count(self) -> int:
        return len(self.connections.origin)

    @cached_property
    def service_hours(self) -> Times:
        """The first departure and the last arrival of each stretch of service, in turn."""
        return service_hours(self.connections)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the rider's model agrees with the paper's here, as long as no rides are counted."""
        has_change_rules = self.min_change or len(self.footpaths.stop) or len(self.footpaths.same_stop)
        if has_change_rules or len(self.vehicles.restriction):
            return False
        return self.vehicles.go_on_in_place(self.connections)

    @cached_property
    def has_cheap_graphs(self) -> bool:
        """Whether the derived graphs are worth building unasked. If not, the rider's search answers every question."""
        layout = self.source.facts.get("layout", 0) if isinstance(self.source, NetworkFile) else 0
        if layout is None:  # the file was saved without them
            return False
        return layout == LAYOUT_VERSION or Layouts.of(self).are_cheap


class NetworkInstance(Instance):
    """A network with all its rules, as users' questions take it. It reads no part of a file until that is needed."""

    has_rules_of_its_file = True

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.source = contents.source
        self.families = {}
        self.real_stops = contents.stop_count
        self.min_change = contents.min_change

    @cached_property
    def twins(self) -> Twins:
        return self.contents.twins

    @cached_property
    def stops(self) -> int:
        return self.real_stops + len(self.twins.stop)

    @cached_property
    def connections(self) -> Connections:
        return self.twins.moved(self.contents.connections)

    @cached_property
    def vehicles(self) -> Vehicles:
        return self.contents.vehicles

    @cached_property
    def headways(self) -> Headways:
        return self.contents.headways

    @cached_property
    def footpaths(self) -> Footpaths:
        return self.contents.footpaths

    @cached_property
    def positions(self) -> Positions:
        return Positions._make(axis[self.stands_for] for axis in self.contents.stop_degrees)

    @property
    def connection_count(self) -> int:
        return self.contents.connection_count

    @cached_property
    def service_hours(self) -> Times:
        return self.contents.service_hours

    @cached_property
    def is_plain(self) -> bool:
        if isinstance(self.source, NetworkFile):
            return bool(self.source.facts.get("plain", not self.source.facts.get("footpaths")))
        return super().is_plain

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The facts that `esdg info` shows: the sizes of the timetable and of its ESDG, and then `contents.about`."""
        if isinstance(self.source, NetworkFile):
            sizes = [self.source.facts[key] for key in SIZES]
        else:
            paper = self if self.stops == self.real_stops else Instance.of(self.contents)
            sizes = [paper.stops, self.connection_count, paper.nodes, count_dependencies(paper.links)]
        return dict(zip(SIZES, sizes, strict=True)) | self.contents.about
