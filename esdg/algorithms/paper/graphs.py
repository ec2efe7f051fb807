"""A timetable's connections and the graphs that follow from them, each built or mapped when it is first needed."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from esdg.algorithms.paper.dependency import Dependencies, Esdg, build_dependencies
from esdg.algorithms.paper.links import Links, prune
from esdg.support.arrays import Array
from esdg.timetable.connections import Connections
from esdg.timetable.network_file import NetworkFile, Stored
from esdg.timetable.stored import load_connections

LAYOUT_VERSION = 1
"""Raise it when any derived graph changes. Files with another are served from their connections."""

_LINKS = Stored("links", Links, {"departure": np.int32, "arrival": np.int32})
_DEPENDENCIES = Stored("dependencies", Dependencies)


class Graphs:
    def __init__(self, stops: int, source: Connections | NetworkFile) -> None:
        self.stops = stops
        self.families: dict[type, Any] = {}
        """Where other families of algorithms keep what they derive from these graphs."""
        self.source = source

    @cached_property
    def connections(self) -> Connections:
        """Every connection, unpruned and in no particular order."""
        return self.source if isinstance(self.source, Connections) else load_connections(self.source)

    @cached_property
    def links(self) -> Links:
        return mapped(self.source, _LINKS, lambda: (self.stops,)) or prune(self.connections, self.stops)

    @cached_property
    def dependencies(self) -> Dependencies:
        return mapped(self.source, _DEPENDENCIES, lambda: (self.stops, self.nodes)) or build_dependencies(self.links)

    @property
    def esdg(self) -> Esdg:
        return Esdg.of(self.links, self.dependencies)

    @property
    def nodes(self) -> int:
        return len(self.links.departure)

    def sections(self) -> dict[str, Array]:
        """Return the derived arrays, by their names in the file."""
        return _LINKS.sections(self.links) | _DEPENDENCIES.sections(self.dependencies)


def mapped(source: Connections | NetworkFile, stored: Stored, context: Callable[[], tuple[Any, ...]]) -> Any:
    """Return a derived graph from the file, or None if it has to be built. Its `is_safe` gets the context."""
    if isinstance(source, Connections) or source.facts.get("layout") != LAYOUT_VERSION:
        return None
    return stored.load(source, lambda graph: graph.is_safe(*context()))
