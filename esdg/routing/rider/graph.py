"""What the rider's searches read: patterns, changes and continuations, indexed for one direction in time.

Stops go by their slots here, which fill whole blocks.

Slots: a numbering of the stops in which most walks from one lead into a few blocks, each as wide as a vector.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import (
    NONE,
    Array,
    Indexes,
    Times,
    changes,
    check_size,
    group_offsets,
    owners,
    ranges,
    sort_rows,
)
from esdg.support.jit import compiled, index, inner
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN, Footpaths

BLOCK = 8


@compiled
def assign_slots(first_path: Indexes, neighbour: Indexes) -> Indexes:
    """Return each stop's slot. A block grows by the stop that has the largest share of its walks inside it."""
    stops = len(first_path) - 1
    slot, near = np.full(stops, NONE, np.uint32), np.empty(stops, np.uint32)
    inside, taken = np.zeros(stops, np.int64), np.zeros(stops, np.int64)
    count = lowest = 0
    for number in range(stops):
        while slot[lowest] != NONE:
            lowest += 1
        chosen, best = lowest, 0.0
        for stop in near[:count]:
            share = inside[stop] / (max(first_path[stop + 1] - first_path[stop] - taken[stop], 0) + 1)
            if slot[stop] == NONE and share > best:
                chosen, best = stop, share
        slot[chosen] = number
        if number % BLOCK == 0:
            for stop in near[:count]:
                inside[stop] = 0
            count = 0
        for stop in neighbour[first_path[chosen] : first_path[chosen + 1]]:
            if not inside[stop]:
                near[count], count = stop, count + 1
            inside[stop] += 1
            taken[stop] += 1
    return slot


WIDTH = 16
"""How many calls or boardings a search reads at once. Arrays of them are padded by as many."""
_VEHICLE = np.dtype([("start", "i4"), ("pace", "i4")], align=True)
_BOARDING = np.dtype([("call", "u4"), ("slot", "u4"), ("first_vehicle", "u4"), ("end_vehicle", "u4")], align=True)
_SCALE = np.dtype([("zero", "i4"), ("rate", "u4")], align=True)
_NO_CHANGE = -(2**31)


class Steps(NamedTuple):
    """The walks or changes from each slot to others, the shortest first."""

    first: Indexes
    slot: Indexes
    seconds: Times

    @classmethod
    def of(cls, slot: Indexes, origin: Array, destination: Array, seconds: Array) -> "Steps":
        origin, seconds, destination = sort_rows(slot[origin], seconds, slot[destination])
        return cls(group_offsets(origin, _slots(slot)), destination, seconds)


class Changes(NamedTuple):
    """From leaving a vehicle to being ready for the next, at the same stop too: a row for each block in reach."""

    first: Indexes
    block: Indexes
    """The block's first slot."""
    doubled: Times
    """Twice the seconds to each slot of the block. Where there is no change, the top bit is set."""


class Guesses(NamedTuple):
    """A pattern's day is cut into as many equal periods as it has vehicles, so that a time leads near its vehicle."""

    scale: Array
    """Per boarding: a time less `zero` is a start, measured from the first, and `rate` turns that into a period."""
    vehicle: Times
    """Per period: the first vehicle that starts in a later one, or else the last."""


class Continuations(NamedTuple):
    first: Indexes
    """Per vehicle: where its continuations start. Empty if no vehicle has one."""
    vehicle: Indexes
    call: Indexes
    """The first call of that vehicle."""


class Graph(NamedTuple):
    slot: Indexes
    vehicles: Array
    arrival: Times
    departure: Times
    """A vehicle's time at a call is its start plus the offset at its pace plus that call, as in `Patterns`."""
    first_boarding: Indexes
    boardings: Array
    """By slot: the calls at which riders may board, with the range of their vehicles."""
    last_departure: Times
    """Per boarding: when its last vehicle leaves."""
    guesses: Guesses
    boarding: Indexes
    """Per call: its boarding, or the number of boardings if nobody may board there."""
    exit: Indexes
    """Per call: the slot of the next call, or the number of slots if nobody may alight there."""
    end_vehicle: Times
    """Per call: the vehicle after its pattern's last, or 0 at the pattern's last call."""
    changes: Changes
    walks: Steps
    """The walks before the first ride and after the last, to which no least change time applies."""
    min_change: int
    continuations: Continuations


def build_graph(patterns: Patterns, footpaths: Footpaths, slot: Indexes, min_change: int, counting: bool) -> Graph:
    check_size(2 * len(patterns.arrival), "times in its patterns")
    vehicles = np.empty(len(patterns.start), _VEHICLE)
    vehicles["start"], vehicles["pace"] = patterns.start, patterns.pace
    pattern, here = owners(patterns.first_call), slot[patterns.stop]
    end_vehicle = patterns.first_vehicle[1:][pattern].astype(np.int32)
    end_vehicle[patterns.first_call[1:] - 1] = 0

    calls = np.flatnonzero(patterns.boards)
    boardings = np.empty(len(calls), _BOARDING)
    boardings["slot"], calls = sort_rows(here[calls], calls)
    boardings["call"], boardings["end_vehicle"] = calls, end_vehicle[calls]
    boardings["first_vehicle"] = patterns.first_vehicle[pattern[calls]]
    boarding = np.full(len(here), len(calls), np.uint32)
    boarding[calls] = np.arange(len(calls))
    return Graph(
        *(slot, vehicles, _padded(patterns.arrival), _padded(patterns.departure)),
        first_boarding=group_offsets(boardings["slot"], _slots(slot)),
        boardings=boardings,
        last_departure=_padded(patterns.leaves(end_vehicle[calls] - 1, calls)),
        guesses=_guesses(patterns, calls),
        boarding=_padded(boarding),
        exit=_padded(np.where(patterns.alights, here, np.uint32(_slots(slot)))[1:]),
        end_vehicle=_padded(end_vehicle),
        changes=_in_blocks(slot, *footpaths.changes(min_change)),
        walks=Steps.of(slot, owners(footpaths.first_path), footpaths.stop, footpaths.seconds),
        min_change=min_change,
        continuations=needed_continuations(patterns, footpaths.change_times(min_change), counting),
    )


def _slots(slot: Indexes) -> int:
    return -(-len(slot) // BLOCK) * BLOCK


def _padded(values: Array) -> Array:
    return np.append(values, np.zeros(WIDTH + 1, values.dtype))


def _guesses(patterns: Patterns, calls: Array) -> Guesses:
    first, pattern = patterns.first_vehicle.astype(np.int64), owners(patterns.first_vehicle)
    opening = patterns.start[first[:-1]].astype(np.int64)
    rate = np.minimum((np.diff(first) << 32) // (patterns.start[first[1:] - 1] - opening + 1), 2**32 - 1)
    period = first[pattern] + ((patterns.start - opening[pattern]) * rate[pattern] >> 32)
    later = np.cumsum(np.bincount(period, minlength=len(period)))

    each, pace = sort_rows(pattern, patterns.pace + patterns.first_call[pattern])
    each, pace = each[changes(each, pace)], pace[changes(each, pace)]
    sizes, soonest = np.diff(patterns.first_call)[each], np.full(len(patterns.stop), UNREACHED, np.int32)
    np.minimum.at(soonest, ranges(patterns.first_call[each], sizes), patterns.departure[ranges(pace, sizes)])
    scale, own = np.empty(len(calls), _SCALE), owners(patterns.first_call)[calls]
    scale["zero"], scale["rate"] = opening[own] + soonest[calls], rate[own]
    return Guesses(scale, np.minimum(later, first[1:][pattern] - 1).astype(np.int32))


def _in_blocks(slot: Indexes, origin: Array, destination: Array, seconds: Array) -> Changes:
    origin, destination, seconds = sort_rows(slot[origin], slot[destination], seconds)
    opens = changes(origin, destination // BLOCK)
    doubled = np.full((np.count_nonzero(opens), BLOCK), _NO_CHANGE, np.int32)
    doubled[np.cumsum(opens) - 1, destination % BLOCK] = 2 * seconds
    return Changes(group_offsets(origin[opens], _slots(slot)), destination[opens] // BLOCK * BLOCK, doubled.ravel())


def needed_continuations(patterns: Patterns, change_times: Times, counting: bool = False) -> Continuations:
    """Return the continuations that a change cannot replace, or all of them if one is `counting` rides."""
    one, other = sort_rows(patterns.from_vehicle, patterns.to_vehicle)
    last, call = patterns.first_call[patterns.pattern_of(one) + 1] - 1, patterns.first_call[patterns.pattern_of(other)]
    change = change_times[patterns.stop[call]]
    allowed = patterns.alights[last] & patterns.boards[call] & (patterns.stop[last] == patterns.stop[call])
    in_time = (change < FORBIDDEN) & (patterns.arrives(one, last) + change <= patterns.leaves(other, call))
    kept = ~(allowed & in_time) | counting
    first = group_offsets(one[kept], len(patterns.start)) if kept.any() else one[:0]
    return Continuations(first, other[kept], call[kept])


@inner
def leaves(graph: Graph, vehicle: int, call: int) -> int:
    row = graph.vehicles[index(vehicle)]
    return int64(row["start"]) + graph.departure[index(row["pace"] + int64(call))]


@inner
def arrives(graph: Graph, vehicle: int, call: int) -> int:
    row = graph.vehicles[index(vehicle)]
    return int64(row["start"]) + graph.arrival[index(row["pace"] + int64(call))]
