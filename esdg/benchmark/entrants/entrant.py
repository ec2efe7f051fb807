"""An entrant: a built-in algorithm, a Python file, a shared library or a program, as something that can be timed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from esdg.algorithms.instance import Instance
from esdg.algorithms.problems import PROBLEMS, Problem
from esdg.algorithms.registry import Algorithm, find

BUILT_IN, FILE, SHARED_LIBRARY, PROGRAM, LIBRARY = "built-in", "file", "shared_library", "program", "library"
PLUGIN_SECONDS = 600


@dataclass(frozen=True)
class Entrant:
    """Its fields are plain values, so that Snakemake can hand them to a job. docs/plugins.md explains most of them."""

    name: str
    problem_key: str
    kind: str
    path: str = ""
    """Of its file. For another library, of the Python that has it."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    arguments: Sequence[str] = ()
    needs: Sequence[str] = ()
    files: Sequence[str] = ()
    """Those whose change calls for a new measurement."""
    tracks: Sequence[str] = ("paper",)
    pruned: bool = False
    batch: bool = False
    """Whether it is given a whole list of queries at once."""
    threads: int = 1
    """For a built-in batch."""
    budgeted: bool = False
    """Whether it may answer only the first queries of a list."""
    timeout_seconds: float = PLUGIN_SECONDS
    """For a plugin. A built-in algorithm's follows the timetable, and so is the `Arena`'s."""
    memory_mb: float | None = None

    @classmethod
    def built_in(cls, name: str, threads: int = 1) -> "Entrant":
        algorithm = find(name)
        return cls(
            name,
            algorithm.problem.key,
            BUILT_IN,
            needs=["vehicles"] if algorithm.needs_trips else [],
            tracks=algorithm.tracks,
            batch=algorithm.kernel is None,
            threads=threads,
            budgeted=algorithm.budgeted,
        )

    @property
    def problem(self) -> Problem:
        return PROBLEMS[self.problem_key]

    @property
    def times_itself(self) -> bool:
        return self.kind in (PROGRAM, LIBRARY)

    def tracks_in(self, has_changes: bool) -> list[str]:
        """Return its tracks in a city. Without walks or transfers, only problems with a target get the rider's."""
        return [track for track in self.tracks if track == "paper" or has_changes or self.problem.has_target]

    def why_not_applicable(self, instance: Instance) -> str | None:
        if "vehicles" in self.needs and not instance.has_trips:
            return "the input has no trips"
        if "positions" in self.needs and not instance.has_positions:
            return "the input has no positions"
        return None

    def load(self) -> Algorithm:
        """Return what our timed loop runs. Loading a user's code runs it, so do that in a process of its own."""
        if self.kind == FILE:
            from esdg.benchmark.entrants.python_files import load_file

            return load_file(self)
        if self.kind == SHARED_LIBRARY:
            from esdg.benchmark.entrants.shared_libraries import load_shared_library

            return load_shared_library(self)
        return find(self.name)
