"""What the rider's searches read: patterns, changes and continuations, indexed for one direction in time.

The searches number the stops anew, and a stop's new number is its slot. Slots come in blocks of BLOCK, which is as wide
as a vector, and stops that are a short walk apart mostly share a block. All the changes from a stop then take a few
vector operations. The slots that pad the last block belong to no stop.

A boarding is a call at which riders may board. patterns.py explains patterns, calls and continuations.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import (
    NONE,
    Array,
    Indexes,
    Times,
    check_size,
    group_offsets,
    owners,
    ranges,
    sort_rows,
    starts_of_runs,
)
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, kernel
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import FORBIDDEN, Footpaths

BLOCK = 8
"""A block has so many slots."""
WIDTH = 16
"""A search reads so many calls or boardings at once. Arrays of them are padded by as many."""
_VEHICLE = np.dtype([("start", "i4"), ("offset_base", "i4")], align=True)
_BOARDING = np.dtype([("call", "u4"), ("slot", "u4"), ("first_vehicle", "u4"), ("end_vehicle", "u4")], align=True)
_SCALE = np.dtype([("earliest", "i4"), ("rate", "u4")], align=True)
_NO_CHANGE = -(2**31)
_CACHE_LINE = 64


class Adjacency(NamedTuple):
    """Adjacency lists: for each slot, the slots that it leads to and the seconds to each, the nearest first."""

    first: Indexes
    slot: Indexes
    seconds: Times

    @classmethod
    def of(cls, slot: Indexes, origin: Array, destination: Array, seconds: Array) -> "Adjacency":
        """Return the lists for some edges between stops. `slot` has the slot of each stop."""
        origin, seconds, destination = sort_rows(slot[origin], seconds, slot[destination])
        return cls(group_offsets(origin, _slot_count(slot)), destination, seconds)


@by_reference
class ChangeBlocks(NamedTuple):
    """The times from leaving a vehicle to being ready for the next, at the same stop or at another.

    A slot has a row for each block that it can change into.
    """

    first: Indexes
    """Per slot: where its rows start."""
    block: Indexes
    """Per row: the first slot of its block."""
    doubled_seconds: Times
    """Per row: twice the seconds to each slot of the block. Where there is no change, the top bit is set."""


@by_reference
class TimeIndex(NamedTuple):
    """An index that leads from a time at a boarding to about the first vehicle that can be caught, without a search.

    A pattern's day is cut into as many equal periods as it has vehicles.
    """

    scale: Array
    """Per boarding: a time's period is its seconds after `earliest`, times `rate`, divided by 2**32."""
    vehicle: Times
    """Per period: the first vehicle that starts in a later period, or else the pattern's last."""


class Continuations(NamedTuple):
    """The vehicles that each vehicle goes on as, with its riders still aboard."""

    first: Indexes
    """Per vehicle: where its continuations start. The array is empty if no vehicle has one."""
    vehicle: Indexes
    call: Indexes
    """Per continuation: the vehicle that follows, and that vehicle's first call."""


@by_reference
class SearchGraph(NamedTuple):
    """A timetable with its changes and walks, laid out for the searches."""

    slot: Indexes
    """Per stop: its slot."""
    vehicles: Array
    arrival: Times
    departure: Times
    """A vehicle's time at a call is its `start` plus the offset at position `offset_base + call`."""
    first_boarding: Indexes
    boardings: Array
    """The boardings by slot, each with its call and the range of its pattern's vehicles."""
    last_departure: Times
    """Per boarding: when its last vehicle leaves."""
    time_index: TimeIndex
    boarding: Indexes
    """Per call: its boarding, or the number of boardings if nobody may board there."""
    next_slot: Indexes
    """Per call: the slot of the next call, or the number of slots if nobody may alight there."""
    end_vehicle: Times
    """Per call: the vehicle after its pattern's last, or 0 at the pattern's last call."""
    changes: ChangeBlocks
    walks: Adjacency
    """The walks before the first ride and after the last, to which no least change time applies."""
    min_change: int
    continuations: Continuations

    @property
    def slot_count(self) -> int:
        return len(self.first_boarding) - 1


def build_graph(
    patterns: Patterns, footpaths: Footpaths, slot: Indexes, min_change: int, counting: bool
) -> SearchGraph:
    """Return the graph of a timetable. A search that is `counting` rides needs more of the continuations."""
    check_size(2 * len(patterns.arrival), "times in its patterns")
    vehicles = np.empty(len(patterns.start), _VEHICLE)
    vehicles["start"] = patterns.start
    vehicles["offset_base"] = patterns.offset_base

    pattern = owners(patterns.first_call)
    call_slot = slot[patterns.stop]
    alighting_slot = np.where(patterns.alights, call_slot, np.uint32(_slot_count(slot)))
    end_vehicle = patterns.first_vehicle[1:][pattern].astype(np.int32)
    end_vehicle[patterns.first_call[1:] - 1] = 0

    calls = np.flatnonzero(patterns.boards)
    boardings = np.empty(len(calls), _BOARDING)
    boardings["slot"], calls = sort_rows(call_slot[calls], calls)
    boardings["call"] = calls
    boardings["first_vehicle"] = patterns.first_vehicle[pattern[calls]]
    boardings["end_vehicle"] = end_vehicle[calls]
    boarding = np.full(len(call_slot), len(calls), np.uint32)
    boarding[calls] = np.arange(len(calls))
    return SearchGraph(
        slot=slot,
        vehicles=vehicles,
        arrival=_padded(patterns.arrival),
        departure=_padded(patterns.departure),
        first_boarding=group_offsets(boardings["slot"], _slot_count(slot)),
        boardings=boardings,
        last_departure=_padded(patterns.leaves(end_vehicle[calls] - 1, calls)),
        time_index=_time_index(patterns, calls),
        boarding=_padded(boarding),
        next_slot=_padded(alighting_slot[1:]),
        end_vehicle=_padded(end_vehicle),
        changes=_change_blocks(slot, *footpaths.changes(min_change)),
        walks=Adjacency.of(slot, owners(footpaths.first_path), footpaths.stop, footpaths.seconds),
        min_change=min_change,
        continuations=needed_continuations(patterns, footpaths.change_times(min_change), counting),
    )


def _slot_count(slot: Indexes) -> int:
    """Return the number of stops, rounded up to whole blocks."""
    return -(-len(slot) // BLOCK) * BLOCK


def _padded(values: Array) -> Array:
    return np.append(values, np.zeros(WIDTH + 1, values.dtype))


def aligned_array(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return an uninitialised array that starts at a cache line, so that no vector in it straddles two lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    skipped = -memory.ctypes.data % _CACHE_LINE
    return memory[skipped : skipped + size].view(dtype).reshape(shape)


def _time_index(patterns: Patterns, calls: Array) -> TimeIndex:
    """Return the index for the boardings at these calls."""
    first_vehicle = patterns.first_vehicle.astype(np.int64)
    first_start = patterns.start[first_vehicle[:-1]].astype(np.int64)
    last_start = patterns.start[first_vehicle[1:] - 1]
    rate = np.minimum((np.diff(first_vehicle) << 32) // (last_start - first_start + 1), 2**32 - 1)

    pattern = owners(patterns.first_vehicle)
    period = first_vehicle[pattern] + ((patterns.start - first_start[pattern]) * rate[pattern] >> 32)
    first_later = np.cumsum(np.bincount(period, minlength=len(period)))
    vehicle = np.minimum(first_later, first_vehicle[1:][pattern] - 1).astype(np.int32)

    pattern_of_call = owners(patterns.first_call)[calls]
    scale = np.empty(len(calls), _SCALE)
    scale["earliest"] = first_start[pattern_of_call] + _least_departure_offsets(patterns)[calls]
    scale["rate"] = rate[pattern_of_call]
    return TimeIndex(scale, vehicle)


def _least_departure_offsets(patterns: Patterns) -> Times:
    """Return for each call the fewest seconds after its start at which any vehicle leaves there."""
    pattern = owners(patterns.first_vehicle)
    pattern, first_offset = sort_rows(pattern, patterns.offset_base + patterns.first_call[pattern])
    distinct = starts_of_runs(pattern, first_offset)
    pattern = pattern[distinct]
    sizes = np.diff(patterns.first_call)[pattern]
    offsets = patterns.departure[ranges(first_offset[distinct], sizes)]
    least = np.full(len(patterns.stop), UNREACHED, np.int32)
    np.minimum.at(least, ranges(patterns.first_call[pattern], sizes), offsets)
    return least


def _change_blocks(slot: Indexes, origin: Array, destination: Array, seconds: Array) -> ChangeBlocks:
    origin, destination, seconds = sort_rows(slot[origin], slot[destination], seconds)
    opens_row = starts_of_runs(origin, destination // BLOCK)
    doubled_seconds = np.full((np.count_nonzero(opens_row), BLOCK), _NO_CHANGE, np.int32)
    doubled_seconds[np.cumsum(opens_row) - 1, destination % BLOCK] = 2 * seconds
    return ChangeBlocks(
        first=group_offsets(origin[opens_row], _slot_count(slot)),
        block=destination[opens_row] // BLOCK * BLOCK,
        doubled_seconds=doubled_seconds.ravel(),
    )


def needed_continuations(patterns: Patterns, change_times: Times, counting: bool = False) -> Continuations:
    """Return the continuations that a change cannot replace, or all of them if one is `counting` rides."""
    ending, following = sort_rows(patterns.from_vehicle, patterns.to_vehicle)
    last_call = patterns.last_call_of(ending)
    first_call = patterns.first_call_of(following)
    stop = patterns.stop[first_call]
    may_change = patterns.alights[last_call] & patterns.boards[first_call] & (patterns.stop[last_call] == stop)
    ready = patterns.arrives(ending, last_call) + change_times[stop]
    in_time = (change_times[stop] < FORBIDDEN) & (ready <= patterns.leaves(following, first_call))
    kept = ~(may_change & in_time) | counting
    first = group_offsets(ending[kept], len(patterns.start)) if kept.any() else ending[:0]
    return Continuations(first, following[kept], first_call[kept])


def assign_slots(footpaths: Footpaths) -> Indexes:
    """Return each stop's slot. A block grows by the stop that has the largest share of its walks inside the block."""
    stops = len(footpaths.first_path) - 1
    slot = np.full(stops, NONE, np.uint32)
    to_block, to_assigned = np.zeros((2, stops), np.int64)
    _grow_blocks(footpaths.first_path, footpaths.stop, np.empty_like(slot), to_block, to_assigned, slot)
    return slot


@kernel
def _grow_blocks(
    first_path: Indexes, neighbour: Indexes, candidates: Indexes, to_block: Array, to_assigned: Array, slot: Indexes
) -> None:
    """Fill in `slot`. The `candidates` are the stops next to the block that is being filled.

    `to_block` counts each stop's walks to that block, and `to_assigned` its walks to any stop that has a slot.
    """
    candidate_count = lowest_unassigned = 0
    for number in range(len(slot)):
        while slot[lowest_unassigned] != NONE:
            lowest_unassigned += 1
        chosen = lowest_unassigned
        best_share = 0.0
        for at in range(index(candidate_count)):
            stop = candidates[at]
            open_walks = max(first_path[stop + 1] - first_path[stop] - to_assigned[stop], 0)
            share = to_block[stop] / (open_walks + 1)
            if slot[stop] == NONE and share > best_share:
                chosen = stop
                best_share = share
        slot[chosen] = number
        if number % BLOCK == 0:
            for at in range(index(candidate_count)):
                to_block[candidates[at]] = 0
            candidate_count = 0
        for path in range(first_path[chosen], first_path[chosen + 1]):
            stop = neighbour[path]
            if not to_block[stop]:
                candidates[candidate_count] = stop
                candidate_count += 1
            to_block[stop] += 1
            to_assigned[stop] += 1


@inner
def leaves(graph: SearchGraph, vehicle: int, call: int) -> int:
    """Return when a vehicle leaves a call."""
    row = graph.vehicles[index(vehicle)]
    return int64(row["start"]) + graph.departure[index(row["offset_base"] + int64(call))]


@inner
def arrives(graph: SearchGraph, vehicle: int, call: int) -> int:
    """Return when a vehicle arrives at a call."""
    row = graph.vehicles[index(vehicle)]
    return int64(row["start"]) + graph.arrival[index(row["offset_base"] + int64(call))]
