"""An entrant: an algorithm under test, whether built in or a user's Python file, shared library or program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from esdg.benchmark.harness.plugins import Plugin, load_python_file, load_shared_library
from esdg.benchmark.problems import PROBLEMS, Algorithm, Problem
from esdg.benchmark.registry import find
from esdg.routing.instance import Instance

# The kinds of entrant. A LIBRARY is one of the Python packages that peer_program.py can drive.
BUILT_IN = "built-in"
FILE = "file"
SHARED_LIBRARY = "shared_library"
PROGRAM = "program"
LIBRARY = "library"

PLUGIN_SECONDS = 600


@dataclass(frozen=True)
class Entrant:
    """The description of an entrant, in plain values that Snakemake can hand to a job.

    docs/reference/plugins.md explains the fields that a config sets.
    """

    name: str
    problem_key: str
    kind: str
    path: str = ""
    """The plugin's file, or for a LIBRARY the Python that has it."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    arguments: Sequence[str] = ()
    needs: Sequence[str] = ()
    """The parts of the timetable that it gets besides the connections: keys of `plugins.NEEDS`."""
    files: Sequence[str] = ()
    """The files whose change calls for a new measurement."""
    tracks: Sequence[str] = ("paper",)
    pruned: bool = False
    """Whether a plugin gets only the connections that no other on the same link beats."""
    batch: bool = False
    """Whether it is given a whole list of queries at once."""
    threads: int = 1
    """How many threads a built-in batch uses."""
    budgeted: bool = False
    """Whether it may answer only the first queries of a list."""
    timeout_seconds: float = PLUGIN_SECONDS
    """A plugin's time limit. A built-in algorithm's grows with the timetable, and so is among the `Conditions`."""
    memory_mb: float | None = None

    @classmethod
    def built_in(cls, name: str, threads: int = 1) -> "Entrant":
        """Return the entrant for an algorithm of the registry."""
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
        """Whether it runs as a program that reports its own times, and not inside our timed loop."""
        return self.kind in (PROGRAM, LIBRARY)

    def tracks_in(self, has_changes: bool) -> list[str]:
        """Return its tracks in a city. Without walks or transfers, only problems with a target get the rider's."""
        return [track for track in self.tracks if track == "paper" or has_changes or self.problem.has_target]

    def why_not_applicable(self, instance: Instance) -> str | None:
        """Return what an instance lacks of the entrant's needs, or None if it lacks nothing."""
        if "vehicles" in self.needs and not instance.has_trips:
            return "the input has no trips"
        if "positions" in self.needs and not instance.has_positions:
            return "the input has no positions"
        return None

    def load(self) -> Algorithm:
        """Return what our timed loop runs. Loading a user's code runs it, so do that in a process of its own."""
        plugin = Plugin(self.name, self.problem, self.path, self.parameters, self.needs, self.pruned, self.batch)
        if self.kind == FILE:
            return load_python_file(plugin)
        if self.kind == SHARED_LIBRARY:
            return load_shared_library(plugin)
        return find(self.name)
