"""How late one may be at each stop, found by a search backwards from the arrivals, one ride at a time.

Only the last round's times are kept, with a log from which those of each round before are restored. That takes room in
proportion to the search's work, however many rides it needs.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.journeys import buffers
from esdg.routing.rider.journeys.buffers import Pile
from esdg.routing.rider.journeys.pair_search import Sides
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.kernel import spread
from esdg.routing.rider.search.labels import SCRATCH, STIRRED, Labels, Search, clear, new_search
from esdg.routing.rider.search.starts import stir
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, inner, inner_call
from esdg.support.times import LATEST

ALIGHTING, BOARDING = 0, 1
LOG_ENTRY = np.dtype([("step", "i4"), ("slot", "i4"), ("time", "i4")])
"""A time that was overwritten. The step is twice the round, plus ALIGHTING or BOARDING."""
_NEVER = -1


class Backwards(NamedTuple):
    graph: Graph
    search: Search
    latest: Array
    """The latest time for ALIGHTING and for BOARDING at each slot, from which some arrival is still made."""

    @classmethod
    def of(cls, model: RiderModel) -> "Backwards":
        graph = model.opposite.graph(max_rides=1)
        return cls(graph, new_search(graph, 1, 1), np.empty((2, len(graph.first_boarding) - 1), np.int32))


@inner_call
def go_back(
    backwards: Backwards, forwards: Labels, sides: Sides, source: int, start: int, arrivals: Array, log: Pile
) -> int:
    """Search until the source can be left from `start` on, and return the number of rounds.

    The `arrivals` come by their rides, and each joins the search when so many rounds are left. A single one may
    understate its rides. `forwards` has the labels of the search that found them.
    """
    graph, search, latest = backwards
    ready, alighted, lists = search.labels.ready[0], search.labels.alighted[0], search.lists
    clear(graph, search)
    _shut_out(forwards.alighted[0], ready)
    _shut_out(forwards.ready[0], alighted[:-1])
    latest.fill(_NEVER)
    buffers.cut(log, 0)
    rounds, stirred, left, most = int64(0), int64(0), len(arrivals), arrivals[-1]["rides"]
    while rounds < most or (stirred and latest_start(backwards, sides.near_sources, source) < start):
        for slot in lists[STIRRED, :stirred]:
            ready[slot] |= 1  # as it is listed
        while left and arrivals[left - 1]["rides"] + rounds == most:
            arrival, left = arrivals[left - 1], left - 1
            stirred = stir(graph, search, sides.targets, int64(arrival["target"]), LATEST - arrival["time"], stirred)
        _note(latest, 2 * rounds + ALIGHTING, ready, lists[STIRRED, :stirred], log)
        stirred, due = spread(graph, search, int64(0), LATEST - start, stirred, int64(0))
        _note(latest, 2 * rounds + BOARDING, alighted, lists[SCRATCH, :due], log)
        rounds += 1
    return rounds


@inner
def restore(latest: Array, log: Pile, rides: int) -> None:
    """Bring back the times from which so many further rides will do. That number may only fall."""
    size = buffers.size(log)
    while size and log.rows[index(size - 1)]["step"] > 2 * rides + ALIGHTING:
        entry, size = log.rows[index(size - 1)], size - 1
        latest[index(entry["step"] & 1), index(entry["slot"])] = entry["time"]
    buffers.cut(log, size)


@inner
def _shut_out(forwards: Times, labels: Times) -> None:
    """Set the labels so that only a time at which one can be there improves them."""
    for slot in range(index(len(labels))):
        labels[slot] = 2 * max(LATEST + 1 - (forwards[slot] >> 1), 0)


@inner
def _note(latest: Array, step: int, labels: Times, slots: Times, log: Pile) -> None:
    times = latest[step & 1]
    for slot in slots:
        entry = buffers.add(log)
        entry["step"], entry["slot"], entry["time"] = step, slot, times[index(slot)]
        times[index(slot)] = LATEST - (labels[index(slot)] >> 1)


@inner
def latest_start(backwards: Backwards, sources: Places, source: int) -> int:
    """Return when a place can last be left, or less than 0. `sources` come `with_walks`."""
    start = int64(_NEVER)
    for at in range(sources.first[source], sources.first[source + 1]):
        start = max(
            start, backwards.latest[BOARDING, backwards.graph.slot[sources.stop[at]]] - max(sources.lead[at], 0)
        )
    return start
