"""Vehicles grouped into patterns: they have the same stops and boarding rules, and none overtakes another.

A pattern is what RAPTOR calls a route, and a call is a pattern's visit to a stop. A vehicle's time at a call is its
start plus an offset. Vehicles with the same running times share one row of offsets, so that a day's timetable fits into
the processor's cache. A continuation joins two vehicles: a rider may stay aboard from the end of one into the other.

Daniel Delling, Thomas Pajor and Renato Werneck, "Round-Based Public Transit Routing", Transportation Science 49(3),
2015.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, uint64

from esdg.support.arrays import NONE, Array, Indexes, Times, offsets, owners, ranges, stable_order, starts_of_runs
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, kernel
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Vehicles

_MOST_TRIES = 16
"""A vehicle tries to join so many patterns before it opens a new one."""
_HASH_FACTOR = 0x9E3779B97F4A7C15
"""The multiplier of Fibonacci hashing: 2**64 divided by the golden ratio."""


class Patterns(NamedTuple):
    """A timetable as patterns. Calls are numbered by pattern and in riding order, and vehicles by pattern and time."""

    first_call: Indexes
    """Per pattern: where its calls start."""
    stop: Indexes
    boards: Array
    alights: Array
    """Per call: its stop, and whether riders may board and alight there."""
    first_vehicle: Indexes
    """Per pattern: where its vehicles start."""
    number: Indexes
    """Per vehicle: its number in the timetable."""
    start: Times
    offset_base: Array
    """Per vehicle: when it starts, and the number to add to a call to get its position in the rows of offsets."""
    arrival: Times
    departure: Times
    """The rows of offsets, in seconds from a vehicle's start."""
    from_vehicle: Indexes
    to_vehicle: Indexes
    """Per continuation: the vehicle that ends, and the vehicle that it goes on as."""

    def pattern_of(self, vehicles: Any) -> Array:
        return np.searchsorted(self.first_vehicle, np.asarray(vehicles, np.uint32), "right") - 1

    def first_call_of(self, vehicles: Any) -> Array:
        return self.first_call[self.pattern_of(vehicles)]

    def last_call_of(self, vehicles: Any) -> Array:
        return self.first_call[self.pattern_of(vehicles) + 1] - 1

    def arrives(self, vehicles: Any, calls: Any) -> Array:
        """Return when each of the vehicles arrives at its call."""
        return self.start[vehicles] + self.arrival[self.offset_base[vehicles] + calls]

    def leaves(self, vehicles: Any, calls: Any) -> Array:
        """Return when each of the vehicles leaves its call."""
        return self.start[vehicles] + self.departure[self.offset_base[vehicles] + calls]

    def reversed(self) -> "Patterns":
        """Return the timetable run backwards, with LATEST - t in the place of each time t."""
        last_vehicle = np.uint32(len(self.start) - 1)
        mirrored = Patterns(
            first_call=self.first_call[-1] - self.first_call,
            stop=self.stop,
            boards=self.alights,
            alights=self.boards,
            first_vehicle=self.first_vehicle[-1] - self.first_vehicle,
            number=self.number,
            start=LATEST - self.start,
            offset_base=len(self.arrival) - len(self.stop) - self.offset_base,
            arrival=-self.departure,
            departure=-self.arrival,
            from_vehicle=last_vehicle - self.to_vehicle,
            to_vehicle=last_vehicle - self.from_vehicle,
        )
        return Patterns._make(column[::-1].copy() for column in mirrored)


@by_reference
class _VehicleHops(NamedTuple):
    """The timetable's connections, in riding order for one vehicle after another."""

    first: Indexes
    """Per vehicle: where its connections start."""
    origin: Indexes
    destination: Indexes
    departure: Times
    arrival: Times
    restriction: Array
    """Per connection: the bits NO_BOARDING and NO_ALIGHTING."""


def find_patterns(connections: Connections, vehicles: Vehicles) -> Patterns:
    """Group a timetable's vehicles into patterns. Where the timetable names no vehicles, each connection is one."""
    origin, destination, departure, arrival = connections
    first = vehicles.first if len(vehicles.trip) else np.arange(len(origin) + 1, dtype=np.uint32)
    restriction = vehicles.restrictions(len(origin))
    hops = _VehicleHops(first, origin, destination, departure, arrival, restriction)
    every_vehicle = np.arange(len(first) - 1, dtype=np.uint32)

    # Vehicles of one sequence have the same stops and rules. Those of one timing also have the same running times.
    timing_examples, timing = _group(hops, every_vehicle, with_times=True)
    _, sequence_of_timing = _group(hops, timing_examples, with_times=False)
    sequence = sequence_of_timing[timing]
    start = departure[first[:-1]]
    end = arrival[first[1:] - 1]
    number = stable_order(sequence, start, end - start)

    # Some feeds repeat much of their service. A duplicate vehicle is dropped, unless it is in a continuation.
    in_continuation = np.isin(number, np.append(vehicles.from_vehicle, vehicles.to_vehicle))
    number = number[starts_of_runs(timing[number], start[number]) | in_continuation]

    pattern = np.empty(len(number), np.uint32)
    _split_overtaking(hops, number, sequence, timing, np.empty_like(pattern), pattern)
    by_pattern = stable_order(pattern)
    number = number[by_pattern]
    pattern = pattern[by_pattern]
    first_vehicle = np.flatnonzero(starts_of_runs(pattern))

    first_call, into, out_of = _calls(first, number[first_vehicle])
    stop = destination[into]
    stop[first_call[:-1]] = origin[out_of[first_call[:-1]]]
    boards = restriction[out_of] & NO_BOARDING == 0
    boards[first_call[1:] - 1] = False
    alights = restriction[into] & NO_ALIGHTING == 0
    alights[first_call[:-1]] = False

    first_offset, into, out_of = _calls(first, timing_examples)
    example_start = start[timing_examples][owners(first_offset)]
    renumbered = np.empty_like(every_vehicle)
    renumbered[number] = np.arange(len(number))
    return Patterns(
        first_call=first_call,
        stop=stop,
        boards=boards,
        alights=alights,
        first_vehicle=np.append(first_vehicle, len(number)).astype(np.uint32),
        number=number,
        start=start[number],
        offset_base=first_offset[timing[number]].astype(np.int64) - first_call[pattern],
        arrival=arrival[into] - example_start,
        departure=departure[out_of] - example_start,
        from_vehicle=renumbered[vehicles.from_vehicle],
        to_vehicle=renumbered[vehicles.to_vehicle],
    )


def _calls(first: Indexes, vehicles: Indexes) -> tuple[Indexes, Array, Array]:
    """Return where each vehicle's calls start, and the connections into and out of each call.

    A vehicle's first and last calls have only one connection, which is given for both.
    """
    call_count = first[vehicles + 1] - first[vehicles] + 1
    first_call = offsets(call_count)
    out_of = ranges(first[vehicles], call_count)
    into = out_of - 1
    into[first_call[:-1]] += 1
    out_of[first_call[1:] - 1] -= 1
    return first_call, into, out_of


def _group(hops: _VehicleHops, vehicles: Indexes, with_times: bool) -> tuple[Indexes, Indexes]:
    """Group vehicles by their stops and rules, and if `with_times` by their running times too.

    Return one example of each group, and the group of each vehicle.
    """
    bits = max(1, (2 * len(vehicles) - 1).bit_length())
    table = np.full(1 << bits, NONE, np.uint32)
    examples = np.empty_like(vehicles)
    group = np.empty_like(vehicles)
    group_count = _group_by_hashing(hops, vehicles, with_times, table, bits, examples, group)
    return examples[:group_count], group


@kernel
def _group_by_hashing(
    hops: _VehicleHops,
    vehicles: Indexes,
    with_times: bool,
    table: Indexes,
    bits: int,
    examples: Indexes,
    group: Indexes,
) -> int:
    """Fill in `examples` and `group`, using an empty hash table of 2**bits groups. Return the number of groups."""
    group_count = 0
    for at in range(index(len(vehicles))):
        vehicle = vehicles[at]
        if at and _are_alike(hops, vehicles[at - index(1)], vehicle, with_times):
            group[at] = group[at - index(1)]
            continue
        bucket = int64(_hash(hops, vehicle, with_times) >> uint64(64 - bits))
        while table[bucket] != NONE and not _are_alike(hops, examples[table[bucket]], vehicle, with_times):
            bucket = (bucket + 1) & (len(table) - 1)
        if table[bucket] == NONE:
            table[bucket] = group_count
            examples[group_count] = vehicle
            group_count += 1
        group[at] = table[bucket]
    return group_count


@inner
def _hash(hops: _VehicleHops, vehicle: int, with_times: bool) -> int:
    """Return a 64-bit hash of what `_are_alike` compares. Its high bits are the well mixed ones."""
    begin = hops.first[vehicle]
    key = uint64(hops.origin[begin])
    for row in range(begin, hops.first[vehicle + 1]):
        times = with_times * (int64(hops.arrival[row]) - 2 * hops.departure[begin] + hops.departure[row])
        word = (times << 2 | hops.restriction[row]) << 29 ^ int64(hops.destination[row])
        key = (key ^ key >> uint64(32)) * uint64(_HASH_FACTOR) + uint64(word)
    return key * uint64(_HASH_FACTOR)


@inner
def _are_alike(hops: _VehicleHops, one: int, other: int, with_times: bool) -> bool:
    """Return whether two vehicles have the same stops and rules, and if `with_times` the same running times."""
    begin = hops.first[one]
    other_begin = hops.first[other]
    count = int64(hops.first[one + 1]) - int64(begin)
    if count != int64(hops.first[other + 1]) - int64(other_begin) or hops.origin[begin] != hops.origin[other_begin]:
        return False
    gap = hops.departure[other_begin] - hops.departure[begin]
    stops_differ = times_differ = False
    for hop in range(index(count)):
        a = begin + hop
        b = other_begin + hop
        stops_differ |= (hops.destination[a] != hops.destination[b]) | (hops.restriction[a] != hops.restriction[b])
        times_differ |= (hops.departure[b] - hops.departure[a] != gap) | (hops.arrival[b] - hops.arrival[a] != gap)
    return not (stops_differ or (with_times and times_differ))


@kernel
def _split_overtaking(
    hops: _VehicleHops, vehicles: Indexes, sequence: Indexes, timing: Indexes, last_vehicle: Indexes, pattern: Indexes
) -> None:
    """Fill in a `pattern` for each of the vehicles, which come by sequence and then by start.

    A vehicle joins the first pattern of its sequence whose `last_vehicle` so far it does not overtake.
    """
    pattern_count = first_of_sequence = 0
    for at in range(index(len(vehicles))):
        vehicle = vehicles[at]
        if at and sequence[vehicle] != sequence[vehicles[at - index(1)]]:
            first_of_sequence = pattern_count
        chosen = max(first_of_sequence, pattern_count - _MOST_TRIES)
        while chosen < pattern_count:
            ahead = last_vehicle[chosen]
            if timing[ahead] == timing[vehicle] or not _overtakes(hops, vehicle, ahead):
                break
            chosen += 1
        pattern[at] = chosen
        last_vehicle[chosen] = vehicle
        pattern_count = max(pattern_count, chosen + 1)


@inner
def _overtakes(hops: _VehicleHops, vehicle: int, ahead: int) -> bool:
    """Return whether a vehicle is anywhere earlier than the vehicle `ahead`, which has the same stops."""
    overtakes = False
    for hop in range(index(hops.first[vehicle + 1] - hops.first[vehicle])):
        a = hops.first[vehicle] + hop
        b = hops.first[ahead] + hop
        overtakes |= (hops.departure[a] < hops.departure[b]) | (hops.arrival[a] < hops.arrival[b])
    return overtakes
