"""Lower bounds on the time that is left to a target, from the distances to and from a few landmarks.

Distances are those of a rider who never waits, and who takes each hop at its quickest. By the triangle inequality,
d(stop, target) >= d(stop, landmark) - d(target, landmark), and likewise for the distances from a landmark.

Andrew Goldberg and Chris Harrelson, "Computing the Shortest Path: A* Search Meets Graph Theory", SODA 2005.
"""

import heapq

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.graph import BLOCK, Adjacency
from esdg.routing.rider.patterns import Patterns
from esdg.routing.rider.search.labels import TargetBounds
from esdg.support.arrays import Array, Indexes, Times, owners
from esdg.support.by_reference import fill
from esdg.support.jit import compiled, index, kernel
from esdg.support.lanes import load, minus, most, store, zeros
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import Footpaths

_LANDMARKS = 4
_FARTHEST = 2**15 - 1
"""Distances are cut off at so many seconds."""


def find_landmark_distances(patterns: Patterns, footpaths: Footpaths, slot: Indexes) -> Array:
    """Return two rows for each landmark: the seconds to it from each slot, and the negated seconds from it.

    In any row, a journey takes at least the value at its origin less the value at its destination.
    """
    origin, destination, seconds = _edges_without_waiting(patterns, footpaths)
    forwards = Adjacency.of(slot, origin, destination, seconds)
    backwards = Adjacency.of(slot, destination, origin, seconds)

    # Of the slots that are joined to the busiest, each landmark is the farthest from that and from earlier landmarks.
    busiest = int(np.diff(forwards.first).argmax())
    round_trip = _distances(forwards, busiest) + _distances(backwards, busiest)
    round_trip[round_trip >= _FARTHEST] = 0
    rows = []
    for _ in range(_LANDMARKS):
        landmark = int(round_trip.argmax())
        to_landmark = _distances(backwards, landmark)
        from_landmark = _distances(forwards, landmark)
        rows += [to_landmark, -from_landmark]
        round_trip = np.minimum(round_trip, to_landmark + from_landmark)
    return np.array(rows)


@kernel
def set_target(bounds: TargetBounds, distances: Array, slot: Indexes, targets: Places, target: int) -> None:
    """Fill in a search's `bounds` for a target, from the landmark `distances`. `targets` come from `with_walks`."""
    egress_of_slot = bounds.remaining  # borrowed, until the egress times are listed
    fill(egress_of_slot, UNREACHED)
    count = int64(0)
    for row in range(targets.first[target], targets.first[target + 1]):
        there = slot[targets.stop[row]]
        if egress_of_slot[there] == UNREACHED:
            bounds.slot[count] = there
            count += 1
        egress_of_slot[there] = min(egress_of_slot[there], max(targets.access_time[row], 0))
    for at in range(count):
        stay_rolled()
        bounds.egress[at] = egress_of_slot[bounds.slot[at]]
    bounds.size[0] = count

    fill(bounds.remaining, 0)
    for row in range(len(distances)):
        distance = distances[row]
        at_target = int64(-_FARTHEST)
        for at in range(count):
            stay_rolled()
            at_target = max(at_target, int64(distance[bounds.slot[at]]) - bounds.egress[at])
        for block in range(len(distance) // BLOCK):
            bound = minus(load(distance, block, zeros(BLOCK)), at_target)
            store(bounds.remaining, block, most(load(bounds.remaining, block, zeros(BLOCK)), bound))


def _edges_without_waiting(patterns: Patterns, footpaths: Footpaths) -> list[Array]:
    """Return the origins, the destinations and the least seconds of all hops, continuations and walks."""
    quickest = np.full(len(patterns.stop), _FARTHEST, np.int32)
    _lower_to_quickest_hops(
        patterns.first_call,
        patterns.first_vehicle,
        patterns.offset_base,
        patterns.arrival,
        patterns.departure,
        quickest,
    )
    calls = np.delete(np.arange(len(patterns.stop)), patterns.first_call[1:] - 1)
    hops = patterns.stop[calls], patterns.stop[calls + 1], quickest[calls]

    last_call = patterns.last_call_of(patterns.from_vehicle)
    first_call = patterns.first_call_of(patterns.to_vehicle)
    layover = patterns.leaves(patterns.to_vehicle, first_call) - patterns.arrives(patterns.from_vehicle, last_call)
    continuations = patterns.stop[last_call], patterns.stop[first_call], layover

    walks = owners(footpaths.first_path), footpaths.stop, footpaths.seconds
    return [np.concatenate(column) for column in zip(hops, continuations, walks, strict=True)]


@kernel
def _lower_to_quickest_hops(
    first_call: Indexes, first_vehicle: Indexes, offset_base: Array, arrival: Times, departure: Times, seconds: Times
) -> None:
    """Lower each call's `seconds` to the least time that any vehicle takes from there to the next call."""
    for pattern in range(len(first_call) - 1):
        for vehicle in range(first_vehicle[pattern], first_vehicle[pattern + 1]):
            base = offset_base[vehicle]
            for call in range(int64(first_call[pattern]), first_call[pattern + 1] - 1):
                hop = arrival[index(base + call + 1)] - departure[index(base + call)]
                seconds[index(call)] = min(seconds[index(call)], hop)


def _distances(edges: Adjacency, source: int) -> Times:
    """Return the seconds from a source to each slot, up to _FARTHEST."""
    distance = np.full(len(edges.first) - 1, _FARTHEST, np.int32)
    _dijkstra(edges, source, distance)
    return distance


@compiled
def _dijkstra(edges: Adjacency, source: int, distance: Times) -> None:
    """Lower each slot's distance to its seconds from the source."""
    distance[source] = 0
    heap = [source]  # an entry has the seconds in its high half, and the slot in its low half
    while heap:
        seconds, slot = divmod(heapq.heappop(heap), 1 << 32)
        if seconds != distance[slot]:
            continue
        for edge in range(edges.first[slot], edges.first[slot + 1]):
            neighbour = edges.slot[edge]
            through_slot = seconds + edges.seconds[edge]
            if through_slot < distance[neighbour]:
                distance[neighbour] = through_slot
                heapq.heappush(heap, through_slot << 32 | int64(neighbour))
