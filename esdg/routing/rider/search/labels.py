"""The state of a search in the rider's model."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.graph import WIDTH, Graph
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.machine import pick
from esdg.timetable.connections import UNREACHED

NO_JOURNEY = UNREACHED << 32
_NO_LABEL = UNREACHED - 1


class Labels(NamedTuple):
    """A row for each layer. A slot's label is twice its time, plus one while it is on a list to be followed."""

    alighted: Times
    """With one more slot, which stands for not alighting, and cannot be improved."""
    ready: Times
    """With one more layer, for after the last ride."""
    aboard: Times
    """Per call: the earliest vehicle. Whoever waited for it could have waited for any later one."""
    missed: Times
    """Per boarding: when the vehicle before that one leaves, or less than 0."""
    seated: Times
    """Like `aboard`, for riders who could not wait, which matters where later vehicles continue. Else empty."""
    continued: Array
    """Per vehicle: whether its continuations have been followed. Empty if there are none."""


class Aim(NamedTuple):
    """The one target of a search, if it has one. Nothing is then followed that cannot get there sooner."""

    slot: Times
    lead: Times
    """The slots at which one may alight for it, and the seconds from each."""
    size: Array
    """One number: how many there are."""
    ahead: Times
    """Per slot, and last for the source: the least time that it takes from there. Without a target, 0."""


class Search(NamedTuple):
    labels: Labels
    lists: Times
    """Rows of room for the lists of a round."""
    ends: Times
    """The vehicles whose continuations are to be followed."""
    off_vehicle: Times
    """Per slot: the earliest arrival from which one may still walk."""
    on_foot: Times
    """Per slot: an arrival by a last walk. The earlier of the two is the answer."""
    fastest: Array
    """Per slot: the least duration until one alights there, in the high half, and its first start plus one."""
    max_rides: int
    depth: Array
    """One number: how many layers are in use. If that exceeds those there are, the answers are void."""
    aim: Aim


WAITING, STIRRED = 0, 1
"""The lists of the slots at which one alights sooner, or is ready sooner, than when they were last followed."""
SCRATCH, _LISTS = 2, 8
BATCH = 1024
"""Lists that have no bound are worked off at about this length."""


@compiled
def new_search(graph: Graph, max_rides: int, layers: int) -> Search:
    """Return room for a search, to be cleared before use. Only counting rides from several starts needs layers."""
    slots, calls, continuing = len(graph.first_boarding) - 1, len(graph.end_vehicle), len(graph.continuations.first)
    labels = Labels(
        np.empty((layers, slots + 1), np.int32),
        np.empty((layers + 1, slots), np.int32),
        np.empty((layers, calls), np.int32),
        np.empty((layers, len(graph.last_departure)), np.int32),
        np.empty((layers, calls if continuing else 0), np.int32),
        np.empty((layers, continuing), np.uint8),
    )
    lists, times = np.empty((_LISTS, BATCH + slots + calls + WIDTH), np.int32), np.empty((4, slots), np.int32)
    ends, fastest = np.empty(continuing, np.int32), np.empty(slots, np.int64)
    aim = Aim(times[2], times[3], np.zeros(1, np.int64), np.zeros(slots + 1, np.int32))
    return Search(labels, lists, ends, times[0], times[1], fastest, max_rides, np.zeros(1, np.int64), aim)


@inner_call
def clear(graph: Graph, search: Search) -> None:
    search.labels.alighted[0].fill(_NO_LABEL)
    search.labels.alighted[0, -1] = 0
    search.labels.ready[0].fill(_NO_LABEL)
    open_layer(graph, search, 0)
    search.off_vehicle.fill(UNREACHED)
    search.on_foot.fill(UNREACHED)
    search.fastest.fill(NO_JOURNEY)


@inner
def is_void(search: Search) -> bool:
    return search.depth[0] > len(search.labels.alighted)


@inner_call
def open_layer(graph: Graph, search: Search, layer: int) -> None:
    labels, search.depth[0] = search.labels, layer + 1
    if layer:
        _copy(labels.alighted[layer - 1], labels.alighted[layer])
    labels.ready[layer + 1].fill(_NO_LABEL)
    _copy(graph.end_vehicle, labels.aboard[layer])
    _copy(graph.last_departure, labels.missed[layer])
    _copy(graph.end_vehicle, labels.seated[layer])
    labels.continued[layer].fill(0)


@inner
def _copy(values: Times, into: Times) -> None:
    for at in range(index(len(into))):
        into[at] = values[at]


@inner
def improve(labels: Times, slot: int, label: int, listed: Times, size: int) -> int:
    """Lower a label to an odd one, and list its slot unless it is listed. Return the list's size. No branch."""
    known = int64(labels[index(slot)])
    labels[index(slot)] = best = pick(label < known, label, known)
    listed[index(size)] = slot
    return size + ((best ^ known) & 1)
