"""The one adapter: a built-in algorithm, a plugin, a program or another library, as something that can be timed."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm, find
from esdg.benchmark import peer_program
from esdg.benchmark.plugins import load_plugin
from esdg.benchmark.programs import ProgramTimer, half_the_memory
from esdg.benchmark.timing import Timer
from esdg.benchmark.watching import Allowance
from esdg.timetable.tables import Timetable, bare_stops


class Arena(NamedTuple):
    """An instance, and a folder for the files that programs read it from."""

    instance: Instance
    folder: Path

    def edges(self, pruned: bool) -> Path:
        path, instance = self.folder / ("pruned.txt" if pruned else "edges.txt"), self.instance
        if not path.exists():
            from esdg.feeds.edges import write_edges

            connections = instance.links.connections() if pruned else instance.connections
            write_edges(Timetable(instance.stops, bare_stops([]), connections), path)
        return path


@contextmanager
def arena_for(instance: Instance) -> Iterator[Arena]:
    with tempfile.TemporaryDirectory(prefix="esdg-") as folder:
        yield Arena(instance, Path(folder))


class Entrant(NamedTuple):
    """With a name alone, a built-in algorithm. docs/plugins.md explains the other fields."""

    name: str
    file: str | None = None
    parameters: Mapping[str, Any] = {}
    needs: Sequence[str] = ()
    program: str | None = None
    arguments: Sequence[str] = ()
    library: str | None = None
    """With it, `program` is the Python that has the library."""
    pruned: bool = False
    timeout_seconds: float | None = None
    memory_mb: float | None = None

    @property
    def is_built_in(self) -> bool:
        return not (self.file or self.program)

    @property
    def tracks(self) -> tuple[str, ...]:
        if self.is_built_in:
            return find(self.name).tracks
        return ("paper", "rider") if "footpaths" in self.needs else ("paper",)

    @property
    def needs_trips(self) -> bool:
        return find(self.name).needs_trips if self.is_built_in else "vehicles" in self.needs

    @property
    def budgeted(self) -> bool:
        return find(self.name).budgeted if self.is_built_in else bool(self.library)

    @property
    def allowance(self) -> Allowance:
        return Allowance(self.timeout_seconds, self.memory_mb or (half_the_memory() if self.program else None))

    def timer(
        self, arena: Arena, threads: int = 1, budget: float | None = None, window: bool = False
    ) -> Timer | ProgramTimer:
        if not self.program:
            return Timer(self._algorithm(), arena.instance, threads, budget, window)
        command, arguments = [self.program], self.arguments
        if self.library:  # -I keeps the program's own folder, with its modules' plain names, off the path
            command, arguments = [self.program, "-I", peer_program.__file__], [f"{self.name[:3]}-{self.library}"]
        edges = arena.edges(self.pruned)
        return ProgramTimer(self.name, command, arguments, edges, arena.instance.stops, self.allowance, self.budgeted)

    def _algorithm(self) -> Algorithm:
        if self.file:
            return load_plugin(self.name, Path(self.file), self.parameters, self.needs, self.pruned)
        return find(self.name)
