"""The problems that the benchmark poses, and the form of an algorithm that solves one.

A new problem is a record here, and its algorithms go into the registry. In the rider's track, earliest arrival also has
a list of queries for a window: the median travel time over the departures at each minute of two hours, ends included.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark import brute_force
from esdg.routing.query import PARETO_ENTRIES, PROFILE_ENTRIES, Queries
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
"""The lists of queries by name, with the report's words for each. The harness draws them."""


@dataclass(frozen=True)
class Problem:
    """A kind of query, with the lists of it that are timed and the means to check their answers."""

    key: str
    """The problem's name in files and tables."""
    abbreviation: str
    title: str
    meaning: str
    fields: tuple[str, ...]
    """What a query consists of. Two queries that agree in these are the same question."""
    lists: Mapping[str, tuple[str, ...]] = field(compare=False)
    """The names of the lists of queries that are drawn in each track."""
    brute_force: Callable[..., list[int]] = field(compare=False)
    """A slow, plain function that takes an instance and a query, as a kernel does, and returns the right answer."""
    judges: Mapping[str, tuple[str, ...]] = field(compare=False)
    """The algorithms that settle a disagreement in each track, the quickest last. Each has a search of its own."""
    companions: Mapping[str, tuple[str, ...]] = field(compare=False)
    """Per track: if only one algorithm was selected, one of these is run too, so that there is something to compare."""
    entry: tuple[str, ...] = ()
    """The names of the numbers in an entry. An answer is a list of entries, or without a target one number per stop."""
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
    brute_force=brute_force.earliest_arrival,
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
    brute_force=brute_force.fastest_duration,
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
    brute_force=brute_force.pair,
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
    brute_force=brute_force.pareto,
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
    brute_force=brute_force.profile,
    judges={"rider": ("profile-csa", "profile-raptor", "profile-rider")},
    companions={"rider": ("profile-raptor", "profile-rider")},
    entry=("departure", "arrival"),
    most_entries=PROFILE_ENTRIES,
)
PAPER_PROBLEMS = EAT, FPD
PROBLEMS = {problem.key: problem for problem in (*PAPER_PROBLEMS, PAIR, PARETO, PROFILE)}


Kernel = Callable[..., int]
"""kernel(data, source, ready, answer) fills in `answer`, which starts as all UNREACHED, and returns its node count.

A problem's target, if it has one, is passed after the source. The node count is the algorithm's own measure of work.
"""
Batch = Callable[[Queries, Array], int]
"""batch(queries, answers) fills a row for each query, and returns their total node count."""


@dataclass(frozen=True)
class Algorithm:
    """An algorithm as the harness runs it: a function that builds its data, and a kernel that answers a query."""

    name: str
    problem: Problem
    prepare: Callable[..., Any]
    """prepare(instance) returns the kernel's data, outside the timer. It sees no query."""
    kernel: Kernel | None
    """A batch algorithm has no kernel. Its prepare(instance, threads) returns a `Batch`."""
    summary: str = ""
    """A line for the report that says what the algorithm is."""
    budgeted: bool = False
    """Whether it may be stopped when its time is up. Its data then has a `deadline`."""
    tracks: tuple[str, ...] = ("paper",)
    """The tracks in which the pipeline measures it."""
    needs_trips: bool = False
    window: tuple[Callable[..., Any], Kernel | None] | None = None
    """`prepare` and `kernel` for a window. Without them, it is asked for each departure in turn."""
    traced: Kernel | None = None
    """A variant of the kernel for sampling. Its data comes with an array, in which it notes which step it is at."""
    traced_steps: Any = None
    """The enumeration of those steps, with the members CHAIN_EDGE and OTHER."""
    cut_off: Kernel | None = None
    """A variant of the kernel for journeys of up to some length. Its data comes with those seconds."""


WINDOW_DEPARTURES = 121
WINDOW_STEP = 60
MEDIAN_RANK = WINDOW_DEPARTURES // 2 + 1


class Window(NamedTuple):
    """The workspace in which the arrivals of a window's departures become median travel times."""

    travel_times: Array
    """A row for each departure."""
    median: Times

    @classmethod
    def of(cls, stops: int) -> "Window":
        return cls(np.zeros((WINDOW_DEPARTURES, padded(stops)), np.int32), np.zeros(padded(stops), np.int32))


@kernel
def note_arrivals(window: Window, departure: int, time: int, arrival: Times) -> None:
    """Keep the travel times of the departure with this number, which leaves at `time`."""
    row = window.travel_times[departure]
    start = np.int32(time)
    for stop in range(index(len(arrival))):
        row[stop] = np.int32(arrival[stop] - start) if arrival[stop] < UNREACHED else np.int32(UNREACHED)


@kernel
def write_medians(window: Window, answer: Times) -> None:
    """Write each stop's median over the travel times that were kept."""
    select(window.travel_times, MEDIAN_RANK, window.median, UNREACHED - 1)
    for stop in range(index(len(answer))):
        answer[stop] = window.median[stop]
