"""The problems that the benchmark poses. A new one is a record here, and its algorithms in the registry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from esdg.algorithms import brute_force
from esdg.algorithms.instance import Instance

LISTS = {
    "daytime": "ready 06:00 to 20:00",
    "paper": "ready 0 to 100 s after midnight",
    "span": "ready at any time of the data",
    "window": "median over a two-hour window",
}
"""The words for each list of queries. `benchmark/repetitions.py` draws them."""


def _each_stop(stops: int) -> int:
    return stops


@dataclass(frozen=True)
class Problem:
    key: str
    """Its name in files and tables."""
    abbreviation: str
    title: str
    meaning: str
    fields: tuple[str, ...]
    """What a query consists of. Two queries that agree in these are the same question."""
    lists: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By track: the lists of queries that are drawn."""
    referee: Callable[[Instance, int, int], list[int]] = field(compare=False)
    """referee(instance, source, ready) returns the right answer by brute force."""
    judges: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By track: algorithms with searches of their own, the quickest last. They settle disagreements on a city."""
    companions: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By track: what is run beside an algorithm that was chosen alone, so that it has something to be compared with."""
    width: Callable[[int], int] = field(default=_each_stop, compare=False)
    """width(stops) returns how many numbers an answer has."""

    @property
    def has_ready_time(self) -> bool:
        return "ready" in self.fields


EAT = Problem(
    key="eat",
    abbreviation="EAT",
    title="Earliest arrival",
    meaning="the earliest arrival time at every stop, for someone who is ready at one stop at a given time",
    fields=("source", "ready"),
    lists={"paper": ("paper", "daytime"), "rider": ("daytime", "window")},
    referee=brute_force.earliest_arrival,
    judges={
        "paper": ("eat-stream", "eat-trg", "eat-esdg", "eat-fast"),
        "rider": ("eat-csa", "eat-raptor", "eat-rider"),
    },
    companions={"paper": ("eat-esdg", "eat-stream-pruned"), "rider": ("eat-rider", "eat-raptor")},
)
FPD = Problem(
    key="fpd",
    abbreviation="FPD",
    title="Fastest path",
    meaning="the fastest path duration from one stop to every other, for someone who may leave at any time",
    fields=("source",),
    lists={"paper": ("paper",), "rider": ("paper",)},
    referee=brute_force.fastest_duration,
    judges={
        "paper": ("fpd-stream", "fpd-trg", "fpd-esdg", "fpd-fast"),
        "rider": ("fpd-raptor", "fpd-rider", "fpd-rider-batch"),
    },
    companions={"paper": ("fpd-esdg", "fpd-stream-pruned"), "rider": ("fpd-rider", "fpd-raptor")},
)
PROBLEMS = {problem.key: problem for problem in (EAT, FPD)}
