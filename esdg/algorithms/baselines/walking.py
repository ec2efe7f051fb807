"""A stop's two labels, and the changes and walks between them, for connection scan, RAPTOR and Dijkstra.

Walks do not chain, so a stop that was reached on foot cannot hide a later arrival on a vehicle. One extra
stop, the last, stands for nowhere: nobody is ever ready there, and no arrival improves it.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.instance import Instance
from esdg.algorithms.rider.graph import Steps
from esdg.algorithms.rider.patterns import Patterns
from esdg.support.arrays import Indexes, Times, owners
from esdg.support.jit import index, inner
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED


class Walking(NamedTuple):
    alighted: Times
    ready: Times
    changes: Steps
    """From leaving a vehicle to being ready for the next, at the same stop too."""
    walks: Steps
    """Before the first ride and after the last."""
    min_change: int

    @classmethod
    def of(cls, instance: Instance, seats: int = 0) -> "Walking":
        """`seats` are further stops, each with a change to itself that takes no time."""
        every, paths = np.arange(instance.stops + seats + 1, dtype=np.uint32), instance.footpaths
        added = every[instance.stops : -1], every[instance.stops : -1], np.zeros(seats, np.int32)
        changes = Steps.of(every, *map(np.append, paths.changes(instance.min_change), added))
        walks = Steps.of(every, owners(paths.first_path), paths.stop, paths.seconds)
        alighted, ready = np.zeros((2, len(every)), np.int32)
        return cls(alighted, ready, changes, walks, instance.min_change)

    def ends(self, patterns: Patterns) -> tuple[Indexes, Indexes]:
        """Return for each call the stop at which one may board, and that at which one may alight."""
        nowhere = np.uint32(len(self.ready) - 1)
        return np.where(patterns.boards, patterns.stop, nowhere), np.where(patterns.alights, patterns.stop, nowhere)


def reverse(steps: Steps) -> Steps:
    """Return the steps into each stop, with the stops that they come from."""
    return Steps.of(np.arange(len(steps.first) - 1, dtype=np.uint32), steps.slot, owners(steps.first), steps.seconds)


@inner
def clear(walking: Walking) -> None:
    walking.alighted.fill(UNREACHED)
    walking.ready.fill(UNREACHED)
    walking.alighted[-1] = 0


@inner
def has_arrived(walking: Walking, target: int, time: int) -> bool:
    """Return whether a target's labels show that nothing from this time on can get there sooner."""
    return min(walking.alighted[index(target)], walking.ready[index(target)]) <= time


@inner
def arrival_at(walking: Walking, last_walks: Steps, target: int) -> int:
    """Return the earliest arrival so far at one stop. `last_walks` are the `reverse` of the walks."""
    arrival = int64(walking.alighted[index(target)])
    for step in range(last_walks.first[index(target)], last_walks.first[index(target + 1)]):
        stay_rolled()
        arrival = min(arrival, int64(walking.alighted[last_walks.slot[step]]) + last_walks.seconds[step])
    return arrival


@inner
def write_arrivals(walking: Walking, arrival: Times) -> None:
    for stop in range(index(len(arrival))):
        arrival[stop] = min(walking.alighted[stop], walking.ready[stop])
    if walking.min_change:  # or the last walks are among the changes
        add_last_walks(walking.walks, walking.alighted, arrival)


@inner
def add_last_walks(walks: Steps, off_vehicle: Times, answer: Times) -> None:
    for stop in range(index(len(answer))):
        for step in range(walks.first[stop], walks.first[stop + index(1)]):
            answer[walks.slot[step]] = min(answer[walks.slot[step]], off_vehicle[stop] + walks.seconds[step])
