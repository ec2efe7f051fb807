"""What the benchmark gives an algorithm: a timetable in the model of one track."""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.paper.graphs import Graphs
from esdg.timetable.connections import Array, Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile
from esdg.timetable.vehicles import Vehicles


class Positions(NamedTuple):
    """Per stop, in degrees. NaN where a stop has none."""

    lat: Array
    lon: Array


class Instance(Graphs):
    """In the paper's model, vehicles have no rules and there are no footpaths."""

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
    def of(cls, built: BuiltNetwork, track: str = "paper") -> "Instance":
        graphs = built.graphs
        positions = Positions(*(np.array(built.stops[axis][: graphs.stops], float) for axis in Positions._fields))
        if track == "paper":
            vehicles = Vehicles(built.vehicles.first, built.vehicles.trip)
            return cls(graphs.stops, graphs.source, vehicles, positions=positions)
        return cls(graphs.stops, graphs.source, built.vehicles, built.footpaths, built.min_change, positions)

    @classmethod
    def smallest(cls) -> "Instance":
        """Return one to compile on."""
        return cls(3, Connections.of([0, 1], [1, 2], [10, 20], [15, 25]))

    def bare(self) -> "Instance":
        """Return it without the derived graphs of its file, so that an algorithm has to build its own."""
        return Instance(self.stops, self.connections, self.vehicles, self.footpaths, self.min_change, self.positions)

    @property
    def has_trips(self) -> bool:
        return len(self.vehicles.trip) > 0

    @property
    def has_positions(self) -> bool:
        return not np.isnan(self.positions.lat).all()
