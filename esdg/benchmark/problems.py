"""The problems that the benchmark poses. A new one is a record here, and its algorithms in the registry.

The benchmark's departure window: the median travel time over each minute of two hours, ends included.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from esdg.benchmark import brute_force
from esdg.routing.query import PARETO_ENTRIES, PROFILE_ENTRIES
from esdg.routing.ranks import padded, select
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED

BY_RANK = "by rank"
LISTS = {
    "daytime": "ready 06:00 to 20:00",
    "paper": "ready 0 to 100 s after midnight",
    "span": "ready at any time of the data",
    "window": "median over a two-hour window",
    BY_RANK: "targets by Dijkstra rank",
}
"""The words for each list of queries. `benchmark/repetitions.py` and `benchmark/target_lists.py` draw them."""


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
    referee: Callable[..., list[int]] = field(compare=False)
    """It takes an instance and a query, as a kernel does, and returns the right answer by brute force."""
    judges: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By track: algorithms with searches of their own, the quickest last. They settle disagreements on a city."""
    companions: Mapping[str, tuple[str, ...]] = field(compare=False)
    """By track: what is run beside an algorithm that was chosen alone, so that it has something to be compared with."""
    entry: tuple[str, ...] = ()
    """With a target: what the numbers of each entry of an answer are. Without one, an answer has a number a stop."""
    most_entries: int = 1

    def width(self, stops: int) -> int:
        """Return how many numbers an answer has."""
        return len(self.entry) * self.most_entries if self.has_target else stops

    @property
    def has_target(self) -> bool:
        return "target" in self.fields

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
PAIR = Problem(
    key="pair",
    abbreviation="Pair",
    title="From one stop to another",
    meaning="the earliest arrival time at one stop, for someone who is ready at another at a given time",
    fields=("source", "target", "ready"),
    lists={"rider": ("daytime", BY_RANK)},
    referee=brute_force.pair,
    judges={"rider": ("pair-dijkstra", "pair-csa", "pair-raptor", "pair-rider")},
    companions={"rider": ("pair-raptor", "pair-rider")},
    entry=("arrival",),
)
PARETO = Problem(
    key="pareto",
    abbreviation="Pareto",
    title="Arrival against rides",
    meaning="the earliest arrival time at one stop for each number of rides that arrives sooner than fewer do",
    fields=PAIR.fields,
    lists=PAIR.lists,
    referee=brute_force.pareto,
    judges={"rider": ("pareto-tb", "pareto-raptor", "pareto-rider")},
    companions={"rider": ("pareto-raptor", "pareto-rider")},
    entry=("rides", "arrival"),
    most_entries=PARETO_ENTRIES,
)
PROFILE = Problem(
    key="profile",
    abbreviation="Profile",
    title="Departures worth taking",
    meaning="every departure for one stop within two hours that no later one beats, with its arrival time",
    fields=PAIR.fields,
    lists=PAIR.lists,
    referee=brute_force.profile,
    judges={"rider": ("profile-csa", "profile-raptor", "profile-rider")},
    companions={"rider": ("profile-raptor", "profile-rider")},
    entry=("departure", "arrival"),
    most_entries=PROFILE_ENTRIES,
)
PAPER_PROBLEMS = EAT, FPD
PROBLEMS = {problem.key: problem for problem in (*PAPER_PROBLEMS, PAIR, PARETO, PROFILE)}


DEPARTURES, STEP = 121, 60
MEDIAN = DEPARTURES // 2 + 1
"""Its rank."""


class Window(NamedTuple):
    travel_times: Array
    """A row for each departure."""
    median: Times

    @classmethod
    def of(cls, stops: int) -> "Window":
        return cls(np.zeros((DEPARTURES, padded(stops)), np.int32), np.zeros(padded(stops), np.int32))


@kernel
def note_arrivals(window: Window, departure: int, time: int, arrival: Times) -> None:
    row, start = window.travel_times[departure], np.int32(time)
    for stop in range(index(len(arrival))):
        row[stop] = np.int32(arrival[stop] - start) if arrival[stop] < UNREACHED else np.int32(UNREACHED)


@kernel
def write_medians(window: Window, answer: Times) -> None:
    select(window.travel_times, MEDIAN, window.median, UNREACHED - 1)
    for stop in range(index(len(answer))):
        answer[stop] = window.median[stop]
