"""What each round of one search improved. That takes room in proportion to its work, however many rides it needs."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import Places, Query
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import SCRATCH, STIRRED, Search, clear, new_search
from esdg.algorithms.rider.search import spread
from esdg.algorithms.rider.setting_out import stir
from esdg.support.jit import compiled
from esdg.support.times import LATEST
from esdg.timetable.connections import Array


class Latest(NamedTuple):
    """The latest time at each stop, by the number of rides that may follow."""

    key: Array
    """Rising: a slot in the high half, and in the low one the round that improved it."""
    time: Array
    slot: Array

    @classmethod
    def of(cls, rows: Array, slot: Array) -> "Latest":
        key = rows[:, 0] << 32 | rows[:, 1]
        order = np.argsort(key)
        return cls(key[order], LATEST - rows[order, 2], slot.astype(np.int64))

    def at(self, stops: Any, rides: int) -> Any:
        """Return less than 0 where no time will do."""
        row = self.key.searchsorted(self.slot[stops] << 32 | rides, "right") - 1
        return np.where(self.key[row] >> 32 == self.slot[stops], self.time[row], -1)


def latest_times(graph: Graph, backwards: Query) -> tuple[Latest, Latest, int]:
    """Return the latest times to board and to alight, and the number of rounds."""
    search, (time,) = new_search(graph, 1, 1), backwards.times
    last = LATEST - time + backwards.longest_possible
    rows = _record(graph, search, backwards.sources, LATEST - time, last, backwards.max_rides)
    boarding, alighting = (Latest.of(rows[rows[:, 3] == kind], graph.slot) for kind in (SCRATCH, STIRRED))
    return boarding, alighting, int(rows[:, 1].max()) + 1


@compiled
def _record(graph: Graph, search: Search, source: Places, time: int, last: int, rounds: int) -> Array:
    """Search one ride at a time. Return rows of a slot, a round, its time, and the list that it was on."""
    clear(graph, search)
    stirred, lists = stir(graph, search, source, int64(0), time, int64(0)), search.lists
    rows = [(-1, 0, 0, kind) for kind in (SCRATCH, STIRRED)]  # come before every slot's
    for ride in range(rounds):
        for slot in lists[STIRRED, :stirred]:
            rows.append((int64(slot), ride, int64(search.labels.ready[0, slot] >> 1), STIRRED))
        stirred, due = spread(graph, search, time, last, stirred, int64(0))
        for slot in lists[SCRATCH, :due]:
            rows.append((int64(slot), ride, int64(search.labels.alighted[0, slot] >> 1), SCRATCH))
        if not stirred:
            break
    return np.array(rows)
