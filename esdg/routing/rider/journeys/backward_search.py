"""How late one may be at each stop, found by a search backwards from some arrivals, one ride at a time.

The search runs on the reversed timetable, and only where the forward search has shown that one can be in time. Only
the last round's times are kept, with a log from which those of each round before are restored. That takes memory in
proportion to the search's work, however many rides it needs.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.journeys import buffers
from esdg.routing.rider.journeys.buffers import Buffer
from esdg.routing.rider.journeys.pair_search import PairEnds
from esdg.routing.rider.model import RiderModel
from esdg.routing.rider.search.kernel import run_rounds
from esdg.routing.rider.search.labels import DUE, MARKED, Labels, SearchState, clear, new_search
from esdg.routing.rider.search.starts import mark_place
from esdg.support.arrays import Array, Times
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, inner, inner_call
from esdg.support.machine import stay_rolled
from esdg.support.times import LATEST

ALIGHTING, BOARDING = range(2)
LOG_ENTRY = np.dtype([("step", "i4"), ("slot", "i4"), ("time", "i4")])
"""An entry of the log is a time that was overwritten. Its step is twice the round, plus ALIGHTING or BOARDING."""
_NEVER = -1


@by_reference
class BackwardSearch(NamedTuple):
    """A search on the reversed timetable, and the times that it finds."""

    graph: SearchGraph
    search: SearchState
    latest: Array
    """Two rows, for ALIGHTING and for BOARDING: the latest time at each slot from which some arrival is still made."""

    @classmethod
    def of(cls, model: RiderModel) -> "BackwardSearch":
        graph = model.opposite.graph(max_rides=1)
        return cls(graph, new_search(graph, max_rides=1, layers=1), np.empty((2, graph.slot_count), np.int32))


@inner_call
def search_backwards(
    backward: BackwardSearch, forward: Labels, sides: PairEnds, source: int, start: int, arrivals: Array, log: Buffer
) -> int:
    """Search until the source can be left at `start` or later, and return the number of rounds.

    The `arrivals` are sorted by their rides. One with k rides joins the search when k rounds are left. If there is only
    one, its rides may be too few, and more rounds follow. `forward` has the labels of the search that found them.
    """
    graph = backward.graph
    search = backward.search
    latest = backward.latest
    # On the reversed timetable, being ready to board stands for alighting, and alighting stands for boarding.
    ready = search.labels.ready[0]
    alighted = search.labels.alighted[0]
    marked_slots = search.lists[MARKED]
    clear(graph, search)
    _bound_by(forward.alighted[0], ready)
    _bound_by(forward.ready[0], alighted[:-1])
    fill(latest, _NEVER)
    buffers.truncate(log, 0)
    most_rides = arrivals[-1]["rides"]
    still_to_join = len(arrivals)
    rounds = marked = int64(0)
    while rounds < most_rides or (marked and latest_start(backward, sides.sources_with_walks, source) < start):
        for at in range(index(marked)):
            stay_rolled()
            ready[index(marked_slots[at])] |= 1  # the slot is still listed, but the last round cleared its mark
        while still_to_join and arrivals[still_to_join - 1]["rides"] + rounds == most_rides:
            still_to_join -= 1
            arrival = arrivals[still_to_join]
            time = LATEST - arrival["time"]
            marked = mark_place(graph, search, sides.targets, int64(arrival["target"]), time, marked)
        _update(latest, 2 * rounds + ALIGHTING, ready, marked_slots, marked, log)
        marked, due = run_rounds(graph, search, int64(0), LATEST - start, marked, int64(0))
        _update(latest, 2 * rounds + BOARDING, alighted, search.lists[DUE], due, log)
        rounds += 1
    return rounds


@inner
def restore(latest: Array, log: Buffer, rides: int) -> None:
    """Bring back the latest times from which `rides` further rides will do. `rides` may only fall between calls."""
    size = buffers.size(log)
    while size and log.rows[index(size - 1)]["step"] > 2 * rides + ALIGHTING:
        size -= 1
        entry = log.rows[index(size)]
        latest[index(entry["step"] & 1), index(entry["slot"])] = entry["time"]
    buffers.truncate(log, size)


@inner
def latest_start(backward: BackwardSearch, sources: Places, source: int) -> int:
    """Return when a source can last be left, or less than 0 if it cannot. `sources` come from `with_walks`."""
    start = int64(_NEVER)
    for at in range(sources.first[source], sources.first[source + 1]):
        stay_rolled()
        slot = backward.graph.slot[sources.stop[at]]
        start = max(start, backward.latest[BOARDING, slot] - max(sources.access_time[at], 0))
    return start


@inner
def _bound_by(forward: Times, labels: Times) -> None:
    """Set the backward labels so that only a time at which the forward search can be there improves them."""
    for slot in range(index(len(labels))):
        labels[slot] = 2 * max(LATEST + 1 - (forward[slot] >> 1), 0)


@inner
def _update(latest: Array, step: int, labels: Times, slots: Times, count: int, log: Buffer) -> None:
    """Take the latest times of the first `count` slots from their labels, and log the times that they replace."""
    times = latest[step & 1]
    for at in range(index(count)):
        stay_rolled()
        slot = slots[at]
        entry = buffers.append(log)
        entry["step"] = step
        entry["slot"] = slot
        entry["time"] = times[index(slot)]
        times[index(slot)] = LATEST - (labels[index(slot)] >> 1)
