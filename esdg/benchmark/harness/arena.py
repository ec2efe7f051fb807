"""What all the entrants of one comparison get alike."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.harness.processes import Allowance
from esdg.routing.instance import Instance
from esdg.timetable.model import Timetable, bare_stops


class Budget(NamedTuple):
    """What an algorithm that is `budgeted` may spend. A limit on nodes ends every run at the same query."""

    seconds: float = math.inf
    nodes: float = math.inf

    def less(self, seconds: float, nodes: float) -> "Budget":
        return Budget(self.seconds - seconds, self.nodes - nodes)


class Arena(NamedTuple):
    instance: Instance
    folder: Path
    """For the files that programs read the instance from."""
    compiled: Path
    """A folder for plugins' machine code."""
    window: bool = False
    """Whether a query asks for the median travel times over the window that opens at its ready time."""
    budget: Budget = Budget()
    timeout_seconds: float = math.inf
    """For the process of a built-in algorithm."""

    def edges(self, pruned: bool) -> Path:
        """Return the connections as a file in the authors' format."""
        path, instance = self.folder / ("pruned.txt" if pruned else "edges.txt"), self.instance
        if not path.exists():
            from esdg.feeds.edge_files import write_edges

            connections = instance.links.connections() if pruned else instance.connections
            write_edges(Timetable(instance.stops, bare_stops([]), connections), path)
        return path

    def allowance(self, entrant: Entrant) -> Allowance:
        """Return the time and memory that an entrant's process may take."""
        if entrant.kind == BUILT_IN:
            return Allowance(self.timeout_seconds, advice="Allow more with --config timeout_seconds=N")
        return Allowance(entrant.timeout_seconds, entrant.memory_mb)

    def with_instance(self, instance: Instance) -> "Arena":
        """Return an arena for another timetable, which shares the machine code."""
        return self._replace(instance=instance, folder=Path(tempfile.mkdtemp(dir=self.folder)))


@contextmanager
def arena_for(instance: Instance, timeout_seconds: float = math.inf) -> Iterator[Arena]:
    with tempfile.TemporaryDirectory(prefix="esdg-") as folder:
        yield Arena(instance, Path(folder), Path(folder, "compiled"), timeout_seconds=timeout_seconds)
