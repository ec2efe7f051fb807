"""The conditions of a timing: all that its entrants get alike, apart from the queries."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from esdg.routing.instance import Instance
from esdg.timetable.model import Timetable, bare_stops


class Budget(NamedTuple):
    """What an algorithm that is `budgeted` may spend. A limit on nodes ends every run at the same query."""

    seconds: float = math.inf
    nodes: float = math.inf

    def less(self, seconds: float, nodes: float) -> "Budget":
        """Return what is left after spending so much."""
        return Budget(self.seconds - seconds, self.nodes - nodes)


class Conditions(NamedTuple):
    """The instance that entrants are timed on, their limits, and folders for their temporary files."""

    instance: Instance
    folder: Path
    """The folder of the edge files, from which an entrant that is a program reads the instance."""
    plugin_cache: Path
    """Where the machine code of plugins is kept."""
    window: bool = False
    """Whether a query asks for the median travel times over the window that opens at its ready time."""
    budget: Budget = Budget()
    timeout_seconds: float = math.inf
    """The time limit for the process of a built-in algorithm."""

    def edge_file(self, pruned: bool) -> Path:
        """Return a file of the connections in the format of the paper's authors. It is written on first use."""
        path = self.folder / ("pruned.txt" if pruned else "edges.txt")
        if not path.exists():
            from esdg.feeds.edge_files import write_edges  # heavy, and only programs need it

            connections = self.instance.links.connections() if pruned else self.instance.connections
            write_edges(Timetable(self.instance.stops, bare_stops([]), connections), path)
        return path

    def with_instance(self, instance: Instance) -> "Conditions":
        """Return the conditions for another timetable, which share the plugins' machine code."""
        return self._replace(instance=instance, folder=Path(tempfile.mkdtemp(dir=self.folder)))


@contextmanager
def conditions_for(instance: Instance, timeout_seconds: float = math.inf) -> Iterator[Conditions]:
    """Yield the conditions for an instance. Their folders are deleted after the block."""
    with tempfile.TemporaryDirectory(prefix="esdg-") as folder:
        yield Conditions(instance, Path(folder), Path(folder, "compiled"), timeout_seconds=timeout_seconds)
