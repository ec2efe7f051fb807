"""What the benchmark gives an algorithm: a timetable in the model of one track."""

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.paper.graphs import Graphs
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile
from esdg.timetable.vehicles import Vehicles


class Instance(Graphs):
    """In the paper's model, vehicles have no rules and there are no footpaths."""

    def __init__(
        self,
        stops: int,
        source: Connections | NetworkFile,
        vehicles: Vehicles | None = None,
        footpaths: Footpaths | None = None,
        min_change: int = 0,
    ) -> None:
        super().__init__(stops, source)
        self.vehicles, self.footpaths = vehicles or Vehicles(), footpaths or Footpaths.none(stops)
        self.min_change = min_change

    @classmethod
    def of(cls, built: BuiltNetwork, track: str = "paper") -> "Instance":
        graphs = built.graphs
        if track == "paper":
            return cls(graphs.stops, graphs.source, Vehicles(built.vehicles.first, built.vehicles.trip))
        return cls(graphs.stops, graphs.source, built.vehicles, built.footpaths, built.min_change)

    @classmethod
    def smallest(cls) -> "Instance":
        """Return one to compile on."""
        return cls(3, Connections.of([0, 1], [1, 2], [10, 20], [15, 25]))

    def bare(self) -> "Instance":
        """Return it without the derived graphs of its file, so that an algorithm has to build its own."""
        return Instance(self.stops, self.connections, self.vehicles, self.footpaths, self.min_change)

    @property
    def has_trips(self) -> bool:
        return len(self.vehicles.trip) > 0
