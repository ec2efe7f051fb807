"""Vehicles grouped into patterns: the same stops and boarding rules, and none overtakes another.

A vehicle's times are its start plus a pace, a row of offsets that it shares with others. A day's
timetable then fits into the processor's cache. The grouping is that of RAPTOR's routes: Daniel Delling,
Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3), 2015.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from esdg.support.arrays import NONE, Array, Indexes, Times, changes, offsets, owners, ranges, stable_order
from esdg.support.jit import compiled, index, inner
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Vehicles

_MOST_TRIES = 16
"""How many patterns a vehicle tries before it opens a new one."""


class Patterns(NamedTuple):
    """A call is a pattern's visit to a stop. Vehicles are numbered by pattern, and then by time."""

    first_call: Indexes
    stop: Indexes
    boards: Array
    alights: Array
    """Per call: whether riders may."""
    first_vehicle: Indexes
    number: Indexes
    """Per vehicle: its number in the timetable."""
    start: Times
    pace: Array
    """Per vehicle: add a call to find its offsets."""
    arrival: Times
    departure: Times
    from_vehicle: Indexes
    to_vehicle: Indexes
    """The continuations."""

    def pattern_of(self, vehicles: Any) -> Array:
        return np.searchsorted(self.first_vehicle, np.asarray(vehicles, np.uint32), "right") - 1

    def arrives(self, vehicles: Any, calls: Any) -> Array:
        return self.start[vehicles] + self.arrival[self.pace[vehicles] + calls]

    def leaves(self, vehicles: Any, calls: Any) -> Array:
        return self.start[vehicles] + self.departure[self.pace[vehicles] + calls]

    def reversed(self) -> "Patterns":
        """Return the timetable run backwards, with LATEST - t in the place of each time t."""
        calls, last = len(self.stop), np.uint32(len(self.start) - 1)
        columns = (
            self.first_call[-1] - self.first_call,
            *(self.stop, self.alights, self.boards),
            self.first_vehicle[-1] - self.first_vehicle,
            *(self.number, LATEST - self.start, len(self.arrival) - calls - self.pace),
            *(-self.departure, -self.arrival, last - self.to_vehicle, last - self.from_vehicle),
        )
        return Patterns._make(column[::-1].copy() for column in columns)


def find_patterns(connections: Connections, vehicles: Vehicles) -> Patterns:
    """Where the timetable names no vehicles, each connection is one."""
    first = vehicles.first if len(vehicles.trip) else np.arange(len(connections.origin) + 1, dtype=np.uint32)
    restriction, hops = vehicles.restrictions(len(connections.origin)), np.diff(first)
    models, pace = _alike(connections, restriction, first, np.arange(len(hops), dtype=np.uint32), True)
    sequence = _alike(connections, restriction, first, models, False)[1][pace]
    start, end = connections.departure[first[:-1]], connections.arrival[first[1:] - 1]
    number = stable_order(sequence, start, end - start)
    # Some feeds repeat much of their service. A vehicle that takes part in no continuation needs no copy.
    linked = np.isin(number, np.append(vehicles.from_vehicle, vehicles.to_vehicle))
    number = number[changes(pace[number], start[number]) | linked]
    pattern = _without_overtaking(connections, first, number, sequence, pace)
    order = stable_order(pattern)
    number, pattern = number[order], pattern[order]
    opening = np.flatnonzero(changes(pattern))

    first_call, into, out_of = _calls(first, number[opening])
    stop = connections.destination[into]
    stop[first_call[:-1]] = connections.origin[out_of[first_call[:-1]]]
    boards, alights = restriction[out_of] & NO_BOARDING == 0, restriction[into] & NO_ALIGHTING == 0
    boards[first_call[1:] - 1] = alights[first_call[:-1]] = False

    first_offset, into, out_of = _calls(first, models)
    zero = start[models][owners(first_offset)]
    renumbered = np.empty(len(hops), np.uint32)
    renumbered[number] = np.arange(len(number))
    return Patterns(
        *(first_call, stop, boards, alights),
        *(np.append(opening, len(number)).astype(np.uint32), number, start[number]),
        first_offset[pace[number]].astype(np.int64) - first_call[pattern],
        *(connections.arrival[into] - zero, connections.departure[out_of] - zero),
        *(renumbered[vehicles.from_vehicle], renumbered[vehicles.to_vehicle]),
    )


def _calls(first: Indexes, vehicles: Indexes) -> tuple[Indexes, Array, Array]:
    """Return where each vehicle's calls start, and the connections into and out of each. At its ends they are one."""
    calls = first[vehicles + 1] - first[vehicles] + 1
    first_call, out_of = offsets(calls), ranges(first[vehicles], calls)
    into = out_of - 1
    into[first_call[:-1]] += 1
    out_of[first_call[1:] - 1] -= 1
    return first_call, into, out_of


@compiled
def _alike(edges: Connections, restriction: Array, first: Indexes, vehicles: Indexes, timed: bool) -> tuple[Array, ...]:
    """Group vehicles by their stops and rules, and if `timed` their pace. Return one of each group, and the groups."""
    bits = 1
    while 1 << bits < 2 * len(vehicles):
        bits += 1
    table, groups = np.full(1 << bits, NONE, np.uint32), 0
    models, group = np.empty(len(vehicles), np.uint32), np.empty(len(vehicles), np.uint32)
    for at, vehicle in enumerate(vehicles):
        if at and _same(edges, restriction, first, vehicles[at - 1], vehicle, timed):
            group[at] = group[at - 1]
            continue
        key = uint64(edges.origin[first[vehicle]])
        for row in range(first[vehicle], first[vehicle + 1]):
            offset = timed * (int64(edges.arrival[row]) - 2 * edges.departure[first[vehicle]] + edges.departure[row])
            word = (offset << 2 | restriction[row]) << 29 ^ int64(edges.destination[row])
            key = (key ^ key >> uint64(32)) * uint64(0x9E3779B97F4A7C15) + uint64(word)
        slot = int64(key * uint64(0x9E3779B97F4A7C15) >> uint64(64 - bits))
        while table[slot] != NONE and not _same(edges, restriction, first, models[table[slot]], vehicle, timed):
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] == NONE:
            table[slot], models[groups], groups = groups, vehicle, groups + 1
        group[at] = table[slot]
    return models[:groups], group


@inner
def _same(edges: Connections, restriction: Array, first: Indexes, one: int, other: int, timed: bool) -> bool:
    begin, other_begin, hops = first[one], first[other], int64(first[one + 1]) - int64(first[one])
    if hops != int64(first[other + 1]) - int64(other_begin) or edges.origin[begin] != edges.origin[other_begin]:
        return False
    gap, differs, drifts = edges.departure[other_begin] - edges.departure[begin], False, False
    for hop in range(index(hops)):
        a, b = begin + hop, other_begin + hop
        differs |= (edges.destination[a] != edges.destination[b]) | (restriction[a] != restriction[b])
        drifts |= (edges.departure[b] - edges.departure[a] != gap) | (edges.arrival[b] - edges.arrival[a] != gap)
    return not (differs or (timed and drifts))


@compiled
def _without_overtaking(edges: Connections, first: Indexes, order: Indexes, sequence: Indexes, pace: Indexes) -> Array:
    """Return a pattern for each vehicle of `order`: the first of its sequence whose last vehicle it does not pass."""
    pattern, last, patterns, oldest = np.empty(len(order), np.uint32), np.empty(len(order), np.uint32), 0, 0
    for at, vehicle in enumerate(order):
        if at and sequence[vehicle] != sequence[order[at - 1]]:
            oldest = patterns
        chosen = max(oldest, patterns - _MOST_TRIES)
        while (
            chosen < patterns and pace[last[chosen]] != pace[vehicle] and _passes(edges, first, vehicle, last[chosen])
        ):
            chosen += 1
        pattern[at], last[chosen], patterns = chosen, vehicle, max(patterns, chosen + 1)
    return pattern


@inner
def _passes(edges: Connections, first: Indexes, vehicle: int, ahead: int) -> bool:
    passes = False
    for hop in range(index(first[vehicle + 1] - first[vehicle])):
        a, b = first[vehicle] + hop, first[ahead] + hop
        passes |= (edges.departure[a] < edges.departure[b]) | (edges.arrival[a] < edges.arrival[b])
    return passes
