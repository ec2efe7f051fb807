"""The paper's graphs of one timetable: building them, loading them from a network file, and exporting the ESDG.

The export is a file of compressed sparse rows (CSR) that `numpy.load` opens. See docs/reference/formats.md.
"""

import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from esdg.routing.paper.dependency import Dependencies, Esdg, build_dependencies
from esdg.routing.paper.links import Links, prune
from esdg.support.arrays import Array
from esdg.support.files import PathLike, replacing
from esdg.timetable.connections import Connections
from esdg.timetable.contents import Contents
from esdg.timetable.network_file import NetworkFile, Stored, load_connections

LAYOUT_VERSION = 1
"""Raise this number when any derived graph changes. The graphs of a file with another number are built afresh."""
CSR_VERSION = 1
"""The format version of the exported ESDG."""

_LINKS = Stored("links", Links, {"departure": np.int32, "arrival": np.int32})
_DEPENDENCIES = Stored("dependencies", Dependencies)
_CSR_ARRAYS = ("indptr", "indices", "from_stop", "to_stop", "departure", "arrival", "stop_id", "version")


class Graphs:
    """A timetable's connections and the graphs that follow from them, each built or loaded when it is first needed."""

    def __init__(self, stops: int, source: Connections | NetworkFile) -> None:
        self.stops = stops
        self.families: dict[type, Any] = {}
        """Other families of algorithms keep here what they derive from these graphs, each under its own class."""
        self.source = source

    @cached_property
    def connections(self) -> Connections:
        """Every connection, unpruned and in no particular order."""
        return self.source if isinstance(self.source, Connections) else load_connections(self.source)

    @cached_property
    def links(self) -> Links:
        """The pruned connections, by link."""
        stored = stored_graph(self.source, _LINKS, lambda: (self.stops,))
        return stored or prune(self.connections, self.stops)

    @cached_property
    def dependencies(self) -> Dependencies:
        stored = stored_graph(self.source, _DEPENDENCIES, lambda: (self.stops, self.nodes))
        return stored or build_dependencies(self.links)

    @property
    def esdg(self) -> Esdg:
        return Esdg.of(self.links, self.dependencies)

    @property
    def nodes(self) -> int:
        """How many connections are left after pruning."""
        return len(self.links.departure)

    def sections(self) -> dict[str, Array]:
        """Return the derived arrays, by their names in the file."""
        return _LINKS.sections(self.links) | _DEPENDENCIES.sections(self.dependencies)


def stored_graph(source: Connections | NetworkFile, stored: Stored, context: Callable[[], tuple[Any, ...]]) -> Any:
    """Return a derived graph from the network file, or None if it has to be built.

    `context` returns the arguments for the graph's `is_safe`. It is called only if the file holds the graph.
    """
    if isinstance(source, Connections) or source.facts.get("layout") != LAYOUT_VERSION:
        return None
    return stored.load(source, lambda graph: graph.is_safe(*context()))


def write_csr(contents: Contents, path: PathLike) -> None:
    """Write the graph that Algorithms 2 and 4 search. It knows nothing of the network's walks and rules."""
    graphs = Graphs(contents.stop_count, contents.source)
    graph = graphs.esdg
    # Signed numbers are safe to subtract, and are what scipy.sparse takes.
    position = np.int32 if max(len(graph.successor), graphs.nodes) < 2**31 else np.int64
    with replacing(path, is_csr_file) as temporary, temporary.open("wb") as file:
        np.savez(
            file,
            indptr=graph.first_successor.astype(position),
            indices=graph.successor.astype(position),
            from_stop=graphs.links.connections().origin.astype(np.int32),
            to_stop=graph.stop.astype(np.int32),
            departure=graph.departure,
            arrival=graph.arrival,
            stop_id=np.array(contents.stops["stop_id"][: graphs.stops], str),
            version=CSR_VERSION,
        )


def is_csr_file(path: Path) -> bool:
    """Return whether `write_csr` wrote this file."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return set(archive.namelist()) == {f"{name}.npy" for name in _CSR_ARRAYS}
    return False
