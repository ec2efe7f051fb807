"""What an algorithm is given: a timetable in the model of one track, which keeps the graphs derived from it."""

# mypy takes a cached_property for read-only, and so refuses one in the place of an attribute.
# mypy: disable-error-code="override"

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.algorithms.contracted.layouts import Layouts
from esdg.algorithms.paper.dependency import count_dependencies
from esdg.algorithms.paper.graphs import LAYOUT_VERSION, Graphs
from esdg.timetable.connections import Array, Connections, Times
from esdg.timetable.contents import SIZES, Contents
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile
from esdg.timetable.service_hours import service_hours
from esdg.timetable.vehicles import Vehicles


class Positions(NamedTuple):
    """Per stop, in degrees. NaN where a stop has none."""

    lat: Array
    lon: Array


class Instance(Graphs):
    """An instance made of arrays. In the paper's model, vehicles have no rules and there are no footpaths."""

    has_rules_of_its_file = False
    """Whether the rider's graphs in its file are true of it. A track may leave out the file's rules and walks."""

    def __init__(
        self,
        stops: int,
        source: Connections | NetworkFile,
        vehicles: Vehicles | None = None,
        footpaths: Footpaths | None = None,
        min_change: int = 0,
        positions: Positions | None = None,
    ) -> None:
        super().__init__(stops, source)
        self.vehicles, self.footpaths = vehicles or Vehicles(), footpaths or Footpaths.none(stops)
        self.min_change, self.positions = min_change, positions or Positions(*np.full((2, stops), np.nan))

    @classmethod
    def of(cls, contents: Contents, track: str = "paper") -> "Instance":
        """Return a network in the model of a track, with its arrays read at once, so that no timing includes that."""
        stops, positions = contents.stop_count, Positions(*contents.stop_degrees)
        if track == "paper":
            vehicles = Vehicles(contents.vehicles.first, contents.vehicles.trip)
            return Instance(stops, contents.source, vehicles, positions=positions)
        return Instance(stops, contents.source, contents.vehicles, contents.footpaths, contents.min_change, positions)

    @classmethod
    def smallest(cls) -> "Instance":
        """Return a tiny instance to compile kernels on."""
        return Instance(3, Connections.of([0, 1], [1, 2], [10, 20], [15, 25]))

    def bare(self) -> "Instance":
        """Return a copy without the derived graphs of its file, so that an algorithm has to build its own."""
        return Instance(self.stops, self.connections, self.vehicles, self.footpaths, self.min_change, self.positions)

    @property
    def has_trips(self) -> bool:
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
        changing = self.min_change or len(self.footpaths.stop) or len(self.footpaths.same_stop)
        return not (changing or len(self.vehicles.restriction)) and self.vehicles.go_on_in_place(self.connections)

    @cached_property
    def has_cheap_graphs(self) -> bool:
        """Whether the derived graphs are worth building unasked. If not, the rider's search answers every question."""
        layout = self.source.facts.get("layout", 0) if isinstance(self.source, NetworkFile) else 0
        return layout is not None and (layout == LAYOUT_VERSION or Layouts.of(self).are_cheap)


class NetworkInstance(Instance):
    """A network with all its rules, as users' questions take it. It reads no part of a file until that is needed."""

    has_rules_of_its_file = True

    def __init__(self, contents: Contents) -> None:
        Graphs.__init__(self, contents.stop_count, contents.source)
        self.contents, self.min_change = contents, contents.min_change

    @cached_property
    def connections(self) -> Connections:
        return self.contents.connections

    @cached_property
    def vehicles(self) -> Vehicles:
        return self.contents.vehicles

    @cached_property
    def footpaths(self) -> Footpaths:
        return self.contents.footpaths

    @cached_property
    def positions(self) -> Positions:
        return Positions(*self.contents.stop_degrees)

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
        """What `esdg info` shows: the sizes of the timetable and of its ESDG, and then `contents.about`."""
        if isinstance(self.source, NetworkFile):
            sizes = [self.source.facts[key] for key in SIZES]
        else:
            sizes = [self.stops, self.connection_count, self.nodes, count_dependencies(self.links)]
        return dict(zip(SIZES, sizes, strict=True)) | self.contents.about
