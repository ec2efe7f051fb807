"""Lower bounds on the time that is left to a target, from the distances to and from a few landmarks.

Distances are those of a rider who never waits, and who takes each hop at its quickest. By the triangle inequality, a
stop is at least as far from a target as it is farther than that target from a landmark.

Andrew Goldberg and Chris Harrelson, "Computing the Shortest Path: A* Search Meets Graph Theory", SODA 2005.
"""

import heapq

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.graph import BLOCK, Steps
from esdg.routing.rider.patterns import Patterns
from esdg.routing.rider.search.labels import Aim
from esdg.support.arrays import Array, Indexes, Times, owners
from esdg.support.jit import compiled, index, inner_call
from esdg.support.lanes import load, minus, most, store, zeros
from esdg.timetable.connections import UNREACHED
from esdg.timetable.footpaths import Footpaths

_LANDMARKS = 4
_FARTHEST = 2**15 - 1


def find_heights(patterns: Patterns, footpaths: Footpaths, slot: Indexes) -> Array:
    """Return rows that give each slot a height. No journey takes fewer seconds than it descends, in any row."""
    calls = np.delete(np.arange(len(patterns.stop)), patterns.first_call[1:] - 1)
    one, other = patterns.from_vehicle, patterns.to_vehicle
    ends = patterns.first_call[patterns.pattern_of(one) + 1] - 1
    starts = patterns.first_call[patterns.pattern_of(other)]
    hops = patterns.stop[calls], patterns.stop[calls + 1], _quickest_hops(patterns)[calls]
    stays = patterns.stop[ends], patterns.stop[starts], patterns.leaves(other, starts) - patterns.arrives(one, ends)
    walks = owners(footpaths.first_path), footpaths.stop, footpaths.seconds
    origin, destination, seconds = map(np.concatenate, zip(hops, stays, walks, strict=True))
    onward, back = Steps.of(slot, origin, destination, seconds), Steps.of(slot, destination, origin, seconds)
    hub, rows = int(np.diff(onward.first).argmax()), []
    round_trip = _distances(onward, hub) + _distances(back, hub)
    round_trip[round_trip >= _FARTHEST] = 0
    for _ in range(_LANDMARKS):  # each is the farthest from the hub and from those before, of the slots joined to it
        landmark = int(round_trip.argmax())
        rows += [_distances(back, landmark), -_distances(onward, landmark)]
        round_trip = np.minimum(round_trip, rows[-2] - rows[-1])
    return np.array(rows)


@inner_call
def take_aim(aim: Aim, heights: Array, slot: Indexes, near: Places, target: int) -> None:
    """Direct a search at a target. `near` has the stops at which one may alight for each."""
    size, last_walk = int64(0), aim.ahead
    last_walk.fill(UNREACHED)
    for row in range(near.first[target], near.first[target + 1]):
        there = slot[near.stop[row]]
        if last_walk[there] == UNREACHED:
            aim.slot[size], size = there, size + 1
        last_walk[there] = min(last_walk[there], max(near.lead[row], 0))
    for at in range(size):
        aim.lead[at] = last_walk[aim.slot[at]]
    aim.size[0] = size
    aim.ahead.fill(0)
    for row in range(len(heights)):
        height, top = heights[row], int64(-_FARTHEST)
        for at in range(size):
            top = max(top, int64(height[aim.slot[at]]) - aim.lead[at])
        for block in range(len(height) // BLOCK):
            descent = minus(load(height, block, zeros(BLOCK)), top)
            store(aim.ahead, block, most(load(aim.ahead, block, zeros(BLOCK)), descent))


@compiled
def _quickest_hops(patterns: Patterns) -> Times:
    """Return for each call the least time to the next."""
    seconds = np.full(len(patterns.stop), _FARTHEST, np.int32)
    for pattern in range(len(patterns.first_call) - 1):
        for pace in patterns.pace[patterns.first_vehicle[pattern] : patterns.first_vehicle[pattern + 1]]:
            for call in range(int64(patterns.first_call[pattern]), patterns.first_call[pattern + 1] - 1):
                hop = patterns.arrival[index(pace + call + 1)] - patterns.departure[index(pace + call)]
                seconds[index(call)] = min(seconds[index(call)], hop)
    return seconds


@compiled
def _distances(steps: Steps, source: int) -> Times:
    """Return the seconds to each slot, up to _FARTHEST, by Dijkstra's search."""
    distance, heap = np.full(len(steps.first) - 1, _FARTHEST, np.int32), [source]
    distance[source] = 0
    while heap:
        seconds, slot = divmod(heapq.heappop(heap), 1 << 32)
        for step in range(steps.first[slot], steps.first[slot + 1] if seconds == distance[slot] else 0):
            if seconds + steps.seconds[step] < distance[steps.slot[step]]:
                distance[steps.slot[step]] = seconds + steps.seconds[step]
                heapq.heappush(heap, (seconds + steps.seconds[step]) << 32 | int64(steps.slot[step]))
    return distance
