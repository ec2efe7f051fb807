"""The contracted layouts of one timetable, each built or loaded from the network file when it is first needed."""

from functools import cached_property

import numpy as np

from esdg.routing.contracted.boards import (
    ENTRY,
    Boards,
    OnwardArrivals,
    Placement,
    build_boards,
    build_onward_arrivals,
    checked_arrival_count,
    count_arrivals,
    most_entries,
    place_boards,
)
from esdg.routing.contracted.corridors import Corridors, contract
from esdg.routing.contracted.passages import (
    Instants,
    Neighbours,
    Paces,
    Passages,
    find_instants,
    find_neighbours,
    first_stops,
    follow_passages,
)
from esdg.routing.contracted.signposts import Signposts, place_signposts
from esdg.routing.contracted.timeline import HANDOVER, LANDING, OPERATION, Timeline, build_timeline
from esdg.routing.paper.dependency import most_dependencies
from esdg.routing.paper.graphs import Graphs, stored_graph
from esdg.support.arrays import Array, Indexes
from esdg.timetable.network_file import Stored

_CHEAP_BYTES = 1 << 20
_CHEAP_BYTES_A_NODE = 1024
"""The graphs are cheap if they need no more than _CHEAP_BYTES, plus this much for each node."""
_ARRIVAL_BYTES = 12
"""The bytes for each onward arrival: its own, and those of at most one delay of a pace with its stop."""
_RECORDS = {"operations": OPERATION, "handovers": HANDOVER, "landings": LANDING}
_STORED = {
    "corridors": Stored("runs", Corridors, renamed={"first_corridor": "first_run", "corridor": "run"}),
    "paces": Stored("patterns", Paces, {"delay": np.int32}, {"first_pace": "first_pattern"}),
    "boards": Stored("boards", Boards, {"entries": ENTRY}),
    "onward": Stored("trails", OnwardArrivals, renamed={"arrivals": "trail"}),
    "timeline": Stored("program", Timeline, _RECORDS, {"predecessors": "feeders"}),
}
"""How each layout lies in the network file, whose format has names of its own for them."""


class Layouts:
    """The corridors, paces, boards, onward arrivals, timeline and signposts of one timetable."""

    def __init__(self, graphs: Graphs) -> None:
        self._source = graphs.source
        self._stops = graphs.stops
        self._nodes = graphs.nodes
        self._links = graphs.links

    @classmethod
    def of(cls, graphs: Graphs) -> "Layouts":
        """Return the one instance that all kernels on these graphs share."""
        return graphs.families.get(cls) or graphs.families.setdefault(cls, cls(graphs))

    @cached_property
    def corridors(self) -> Corridors:
        found = stored_graph(self._source, _STORED["corridors"], lambda: (self._stops, len(self._links.destination)))
        return found or contract(self._links)

    @cached_property
    def paces(self) -> Paces:
        found = stored_graph(self._source, _STORED["paces"], lambda: (self.corridors,))
        return found or self._passages_and_paces[1]

    @cached_property
    def boards(self) -> Boards:
        found = stored_graph(self._source, _STORED["boards"], lambda: (self.corridors, self.paces))
        return found or build_boards(self._links, self.corridors, self._passages, self._instants, self._placement)

    @cached_property
    def onward(self) -> OnwardArrivals:
        found = stored_graph(self._source, _STORED["onward"], lambda: (self.corridors, self._nodes))
        return found or build_onward_arrivals(
            self._links, self.corridors, self._neighbours.caught, self._instants, self._placement
        )

    @cached_property
    def timeline(self) -> Timeline:
        found = stored_graph(self._source, _STORED["timeline"], lambda: (self.corridors, self.paces, self._nodes))
        return found or build_timeline(self._links, self.corridors, self._neighbours, self._passages, self._instants)

    @cached_property
    def signposts(self) -> Signposts:
        return place_signposts(self._links, self.onward)

    @cached_property
    def first_stops(self) -> Indexes:
        return first_stops(self.paces)

    @cached_property
    def are_cheap(self) -> bool:
        """Whether the layouts and the ESDG stay in proportion to the timetable. Both can grow with its square."""
        links = self._links
        corridors = self.corridors
        size = 4 * most_dependencies(links) + ENTRY.itemsize * most_entries(links, corridors)
        size += _ARRIVAL_BYTES * count_arrivals(links, corridors, self._neighbours.caught)
        return size <= _CHEAP_BYTES + _CHEAP_BYTES_A_NODE * self._nodes

    def sections(self) -> dict[str, Array]:
        """Return every stored array, by its name in the file."""
        sections = [stored.sections(getattr(self, name)) for name, stored in _STORED.items()]
        for name in ("_neighbours", "_passages_and_paces", "_instants", "_placement"):  # only the builders needed these
            self.__dict__.pop(name, None)
        return {name: array for part in sections for name, array in part.items()}

    @cached_property
    def _neighbours(self) -> Neighbours:
        return find_neighbours(self._links, self.corridors)

    @property
    def _passages(self) -> Passages:
        return self._passages_and_paces[0]

    @cached_property
    def _passages_and_paces(self) -> tuple[Passages, Paces]:
        if len(self.corridors.first_corridor) > 1:  # without a junction there are no paces to outgrow the memory
            checked_arrival_count(self._links, self.corridors, self._neighbours.caught, _ARRIVAL_BYTES)
        return follow_passages(self._links, self.corridors, self._neighbours.caught)

    @cached_property
    def _instants(self) -> Instants:
        return find_instants(self._links, self.corridors, self._passages)

    @cached_property
    def _placement(self) -> Placement:
        return place_boards(self.corridors, self._instants)
