"""The state of the rider's search: its labels, its lists, and the arrivals that it has found.

Labels come in layers. A search has one, unless it counts rides over several starts: then it has one for each round.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.graph import WIDTH, SearchGraph, aligned_array
from esdg.support.arrays import Array, Times
from esdg.support.by_reference import by_reference, copy_array, fill
from esdg.support.jit import index, inner, inner_call
from esdg.support.machine import pick
from esdg.timetable.connections import UNREACHED

NO_JOURNEY = UNREACHED << 32
"""The value of `fastest` at a slot that no journey has reached."""
_NO_LABEL = UNREACHED - 1

# The rows of a search's `lists`:
PENDING = 0
"""A slot is pending if one alights there sooner than when its changes were last made."""
MARKED = 1
"""A slot is marked if one is ready there sooner than when its vehicles were last boarded."""
BOARDINGS = 2
VEHICLES = 3
"""A round lists its boardings, and beside each the vehicle that is caught there."""
DUE = BOARDINGS
"""A pending slot is due if this round makes its changes. The list replaces the boardings once the rides are over."""
SCRATCH = 4
"""Any step may use the four rows from SCRATCH on."""
BATCH = 1024
"""A list whose length has no bound is worked off whenever it gets about this long."""


@by_reference
class Labels(NamedTuple):
    """A search's labels, with a row for each layer.

    A slot's label is twice its time, plus one while the slot is on a list, as pending or marked.
    """

    alighted: Times
    """Per slot: the earliest arrival by vehicle. One more slot stands for not alighting, and cannot be improved."""
    ready: Times
    """Per slot: the earliest time at which one can board. It has one more layer, for after the last ride."""
    aboard: Times
    """Per call: the earliest vehicle that anyone is on. Whoever waited for it could have waited for any later one."""
    missed: Times
    """Per boarding: when the vehicle before the one in `aboard` leaves, or less than 0 if there is none."""
    seated: Times
    """Per call: the earliest vehicle among riders who had no choice of a later one. Empty without continuations."""
    continued: Array
    """Per vehicle: whether its continuations have been followed. Empty without continuations."""


@by_reference
class TargetBounds(NamedTuple):
    """The one target of a search, if it has one. Nothing is then followed that cannot get there sooner."""

    slot: Times
    egress: Times
    """The slots at which one may alight for the target, and the seconds from each."""
    size: Array
    """One number: how many such slots there are, or 0 if the search has no target."""
    remaining: Times
    """Per slot, and last for the source: a lower bound on the time from there to the target, or 0 without a target."""


@by_reference
class SearchState(NamedTuple):
    """Everything that one search writes to. It serves one thread, and is cleared for each source."""

    labels: Labels
    lists: Times
    """The lists of a round, each in a row."""
    ending_vehicles: Times
    """The list of the vehicles whose continuations are to be followed."""
    off_vehicle: Times
    """Per slot: the earliest arrival from which one may still walk."""
    on_foot: Times
    """Per slot: the earliest arrival by a last walk. The earlier of this and `off_vehicle` is the answer."""
    fastest: Array
    """Per slot: the least duration until one alights there (high half), and its first start plus one (low half)."""
    max_rides: int
    layers_in_use: Array
    """One number: how many layers are in use. If the search runs out of layers, it exceeds the number allocated."""
    bounds: TargetBounds


def new_search(graph: SearchGraph, max_rides: int, layers: int) -> SearchState:
    """Allocate the state of a search, which must be cleared before use."""
    slots = graph.slot_count
    calls = len(graph.end_vehicle)
    continuing = len(graph.continuations.first)
    labels = Labels(
        alighted=np.empty((layers, slots + 1), np.int32),
        ready=aligned_array((layers + 1, slots), np.int32),
        aboard=np.empty((layers, calls), np.int32),
        missed=np.empty((layers, len(graph.last_departure)), np.int32),
        seated=np.empty((layers, calls if continuing else 0), np.int32),
        continued=np.empty((layers, continuing), np.uint8),
    )
    bounds = TargetBounds(
        slot=np.empty(slots, np.int32),
        egress=np.empty(slots, np.int32),
        size=np.zeros(1, np.int64),
        remaining=np.zeros(slots + 1, np.int32),
    )
    return SearchState(
        labels=labels,
        lists=np.empty((SCRATCH + 4, BATCH + slots + calls + WIDTH), np.int32),
        ending_vehicles=np.empty(continuing, np.int32),
        off_vehicle=aligned_array((slots,), np.int32),
        on_foot=aligned_array((slots,), np.int32),
        fastest=np.empty(slots, np.int64),
        max_rides=int(max_rides),
        layers_in_use=np.zeros(1, np.int64),
        bounds=bounds,
    )


@inner_call
def clear(graph: SearchGraph, search: SearchState) -> None:
    """Forget all labels and arrivals, as is needed before a new source."""
    fill(search.labels.alighted[0], _NO_LABEL)
    search.labels.alighted[0, -1] = 0
    fill(search.labels.ready[0], _NO_LABEL)
    open_layer(graph, search, int64(0))
    fill(search.off_vehicle, UNREACHED)
    fill(search.on_foot, UNREACHED)
    fill(search.fastest, NO_JOURNEY)


@inner_call
def open_layer(graph: SearchGraph, search: SearchState, layer: int) -> None:
    """Begin to use a layer. It starts with the arrivals of the layer before, and with nobody aboard."""
    labels = search.labels
    search.layers_in_use[0] = layer + 1
    if layer:
        copy_array(labels.alighted[layer - 1], labels.alighted[layer])
    fill(labels.ready[layer + 1], _NO_LABEL)
    copy_array(graph.end_vehicle, labels.aboard[layer])
    copy_array(graph.last_departure, labels.missed[layer])
    copy_array(graph.end_vehicle, labels.seated[layer])
    fill(labels.continued[layer], 0)


@inner
def is_out_of_layers(search: SearchState) -> bool:
    """Return whether the search needed more layers than it has. Its answers are then of no use."""
    return search.layers_in_use[0] > len(search.labels.alighted)


@inner
def improve(labels: Times, slot: int, label: int, listed: Times, size: int) -> int:
    """Lower a slot's label to an odd one, and list the slot unless it is listed. Return the list's size.

    This takes no branch: the slot is always written to the list, which grows only if the label has turned odd.
    """
    known = int64(labels[index(slot)])
    best = pick(label < known, label, known)
    labels[index(slot)] = best
    listed[index(size)] = slot
    return size + ((best ^ known) & 1)
