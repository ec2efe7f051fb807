"""Time-dependent Dijkstra on the realistic model, from one stop to one other.

The graph has a stop node for being ready to board at each stop, and a route node for each call of a pattern. Its edges
board the first vehicle that can be caught, ride on to the next call, or alight and change. A route node's label is its
vehicle, and its key the arrival of that, so riding on needs no search and never swaps vehicles without a change.
Nodes are settled in order of time, so the first to alight at a stop is the only one that changes there. The search
ends when the time has reached the target's label.

Evangelia Pyrga, Frank Schulz, Dorothea Wagner and Christos Zaroliagis, "Efficient Models for Timetable Information in
Public Transportation Systems", ACM Journal of Experimental Algorithmics 12, 2008. Yann Disser, Matthias
Müller-Hannemann and Mathias Schnee, "Multi-criteria Shortest Paths in Time-Dependent Train Networks", WEA 2008.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.heap import earliest, empty_heap, pop, push
from esdg.benchmark.baselines.rider_rules import (
    Staying,
    Walking,
    arrival_at,
    arrives,
    boardings_by_stop,
    clear,
    earliest_vehicle,
    follow,
    followed_from,
    forget_followed,
    has_arrived,
    leaves,
    reverse,
)
from esdg.routing.instance import Instance
from esdg.routing.rider.graph import Steps
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import index, inner, kernel
from esdg.timetable.connections import UNREACHED


class Dijkstra(NamedTuple):
    """Route nodes have the numbers of their calls, and the stop nodes come after them."""

    patterns: Patterns
    exit: Indexes
    """Per call: the stop at which one may alight."""
    rides_on: Array
    """Per call: whether its pattern has another."""
    first_boarding: Indexes
    boardings: Array
    staying: Staying
    walking: Walking
    last_walks: Steps
    vehicle: Indexes
    """Per call: the earliest on which one arrives there."""
    heap: Array
    """A node is queued again when it improves, and what it leaves behind is skipped."""


def prepare(instance: Instance) -> Dijkstra:
    patterns, walking = find_patterns(instance.connections, instance.vehicles), Walking.of(instance)
    staying, calls = Staying.of(instance, patterns), len(patterns.stop)
    rides_on = np.ones(calls, bool)
    rides_on[patterns.first_call[1:] - 1] = False
    # Riding on replaces an item, and every other edge adds at most one.
    edges = 1 + len(walking.walks.slot) + len(walking.changes.slot) + calls + len(staying.found)
    return Dijkstra(
        *(patterns, walking.ends(patterns)[1], rides_on, *boardings_by_stop(patterns, instance.stops)),
        *(staying, walking, reverse(walking.walks), np.zeros(calls, np.uint32), empty_heap(edges)),
    )


@kernel
def pair(graph: Dijkstra, source: int, target: int, ready: int, answer: Times) -> int:
    """Write the arrival, and return the number of nodes taken from the heap. O(edges x log edges)."""
    walking, calls, taken = graph.walking, len(graph.vehicle), 0
    clear(walking)
    forget_followed(graph.staying)
    graph.vehicle.fill(NONE)
    walking.alighted[source] = walking.ready[source] = ready
    size = _walk(graph, walking.walks, push(graph.heap, int64(0), ready, calls + source), source, ready)
    while size:
        time, node = earliest(graph.heap)
        if has_arrived(walking, target, time):
            break
        size, taken = pop(graph.heap, size), taken + 1
        if node < calls:
            size = _ride_on_and_alight(graph, size, node, time)
        elif time == walking.ready[index(node - calls)]:
            size = _board(graph, size, node - calls, time)
    answer[0] = arrival_at(walking, graph.last_walks, target)
    return taken


@inner
def _walk(graph: Dijkstra, steps: Steps, size: int, stop: int, time: int) -> int:
    """Relax the walks or changes from a stop. Like the functions below, return the heap's size."""
    for step in range(steps.first[index(stop)], steps.first[index(stop + 1)]):
        other, ready = steps.slot[step], time + steps.seconds[step]
        if ready < graph.walking.ready[other]:
            graph.walking.ready[other] = ready
            size = push(graph.heap, size, ready, len(graph.vehicle) + other)
    return size


@inner
def _ride_on_and_alight(graph: Dijkstra, size: int, call: int, time: int) -> int:
    if graph.rides_on[index(call)]:
        size = _ride(graph, size, call, int64(graph.vehicle[index(call)]))
    stop = int64(graph.exit[index(call)])
    if time < graph.walking.alighted[index(stop)]:
        graph.walking.alighted[index(stop)] = time
        size = _walk(graph, graph.walking.changes, size, stop, time)
    return size


@inner
def _board(graph: Dijkstra, size: int, stop: int, time: int) -> int:
    """Only vehicles that would improve the next call, or that have continuations left, are searched."""
    patterns, staying = graph.patterns, graph.staying
    for row in range(graph.first_boarding[index(stop)], graph.first_boarding[index(stop + 1)]):
        pattern, call = int64(graph.boardings[row]["pattern"]), int64(graph.boardings[row]["call"])
        if time > graph.boardings[row]["last_departure"]:
            continue
        first, unfollowed = int64(patterns.first_vehicle[index(pattern)]), followed_from(staying, pattern)
        end = max(int64(min(graph.vehicle[index(call + 1)], patterns.first_vehicle[index(pattern + 1)])), unfollowed)
        if end == first or leaves(patterns, end - 1, call) < time:
            continue
        vehicle = earliest_vehicle(patterns, call, time, first, end)
        size = _ride(graph, size, call, vehicle)
        if vehicle < unfollowed:
            for at in range(index(follow(staying, pattern, vehicle, int64(UNREACHED)))):
                link = staying.found[at]
                size = _ride(graph, size, int64(staying.onward.call[link]), int64(staying.onward.vehicle[link]))
    return size


@inner
def _ride(graph: Dijkstra, size: int, call: int, vehicle: int) -> int:
    """Relax the edge from a call to the next."""
    if vehicle >= graph.vehicle[index(call + 1)]:
        return size
    graph.vehicle[index(call + 1)] = vehicle
    return push(graph.heap, size, arrives(graph.patterns, vehicle, call + 1), call + 1)
