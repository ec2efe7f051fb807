"""How late one may be at each stop, found by a search backwards from the arrivals, one ride at a time.

Only the last round's times are kept, with a log from which those of each round before are restored. That takes room in
proportion to the search's work, however many rides it needs.
"""

from typing import NamedTuple

from numba import int64

from esdg.algorithms.query import Places
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import SCRATCH, STIRRED, Labels, Search, clear
from esdg.algorithms.rider.search import spread
from esdg.algorithms.rider.setting_out import stir
from esdg.support.jit import index, inner, inner_growing
from esdg.support.times import LATEST
from esdg.timetable.connections import Array, Times

BOARDING, ALIGHTING = 0, 1
_NEVER = -1


class Backwards(NamedTuple):
    graph: Graph
    search: Search
    """It makes one ride at a time."""
    latest: Array
    """The latest time for BOARDING and for ALIGHTING at each slot, from which some arrival is still made."""


class Arrival(NamedTuple):
    """The earliest that can be made at a target with so many rides, and that fewer do not make."""

    goal: int
    target: int
    time: int
    rides: int


Log = list[tuple[int, int, int]]
"""Each entry is a row and a slot of `latest`, and the time that was there."""


@inner_growing
def go_back(
    backwards: Backwards, forwards: Labels, sources: Places, source: int, start: int, targets: Places, arrivals: list
) -> tuple[Log, list[int]]:
    """Search until the source can be left from `start` on. Return the log, and its size before each round.

    `arrivals` come by their rides, and each joins the search when so many rounds are left. A single one may understate
    its rides. `forwards` has the labels of the search that found them, and `sources` come `with_walks`.
    """
    graph, search, latest = backwards
    ready, alighted, lists = search.labels.ready[0], search.labels.alighted[0], search.lists
    clear(graph, search)
    _shut_out(forwards.alighted[0], ready)
    _shut_out(forwards.ready[0], alighted[:-1])
    latest.fill(_NEVER)
    log, sizes, stirred, left = [(int64(0), int64(0), int64(0))][:0], [int64(0)][:0], int64(0), len(arrivals)
    while True:
        for slot in lists[STIRRED, :stirred]:
            ready[slot] |= 1  # as it is listed
        while left and arrivals[left - 1].rides + len(sizes) == arrivals[-1].rides:
            left -= 1
            stirred = stir(graph, search, targets, arrivals[left].target, LATEST - arrivals[left].time, stirred)
        _note(latest, int64(ALIGHTING), ready, lists[STIRRED, :stirred], log)
        sizes.append(len(log))
        stirred, due = spread(graph, search, int64(0), LATEST - start, stirred, int64(0))
        _note(latest, int64(BOARDING), alighted, lists[SCRATCH, :due], log)
        if len(sizes) >= arrivals[-1].rides and (not stirred or _can_leave(graph, latest, sources, source, start)):
            return log, sizes


@inner_growing
def undo(latest: Array, log: Log, size: int) -> None:
    """Restore the times that held when the log had this size."""
    while len(log) > size:
        row, slot, time = log.pop()
        latest[index(row), index(slot)] = time


@inner
def _shut_out(forwards: Times, labels: Times) -> None:
    """Set the labels so that only a time at which one can be there improves them."""
    for slot in range(index(len(labels))):
        labels[slot] = 2 * max(LATEST + 1 - (forwards[slot] >> 1), 0)


@inner_growing
def _note(latest: Array, row: int, labels: Times, slots: Times, log: Log) -> None:
    for slot in slots:
        log.append((row, int64(slot), int64(latest[row, slot])))
        latest[row, slot] = LATEST - (labels[slot] >> 1)


@inner
def _can_leave(graph: Graph, latest: Array, sources: Places, source: int, start: int) -> bool:
    can = False
    for at in range(sources.first[source], sources.first[source + 1]):
        can |= start + max(sources.lead[at], 0) <= latest[BOARDING, graph.slot[sources.stop[at]]]
    return can
