"""The earliest arrival at one target, by time-dependent Dijkstra on the realistic model.

The graph has a stop node for being ready to board at each stop, and a route node for each call of a pattern. Its edges
board the first vehicle that can be caught, ride on to the next call, or alight and change. A route node's label is its
vehicle, and its key is that vehicle's arrival. So riding on needs no search, and never swaps vehicles without a change.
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
    StayingAboard,
    StopLabels,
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
from esdg.routing.rider.graph import Adjacency
from esdg.routing.rider.patterns import Patterns, find_patterns
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import index, inner, kernel
from esdg.timetable.connections import UNREACHED


class Dijkstra(NamedTuple):
    """The graph and the workspace. Route nodes have the numbers of their calls, and the stop nodes come after them."""

    patterns: Patterns
    exit: Indexes
    """Per call: the stop at which one may alight."""
    rides_on: Array
    """Per call: whether its pattern has a further call."""
    first_boarding: Indexes
    boardings: Array
    staying: StayingAboard
    labels: StopLabels
    last_walks: Adjacency
    """The walks into each stop."""
    vehicle: Indexes
    """Per call: the earliest vehicle on which one arrives there."""
    heap: Array
    """A node is queued again when it improves, and its older items are skipped."""


def prepare(instance: Instance) -> Dijkstra:
    patterns = find_patterns(instance.connections, instance.vehicles)
    labels = StopLabels.of(instance)
    staying = StayingAboard.of(instance, patterns)
    calls = len(patterns.stop)
    rides_on = np.ones(calls, bool)
    rides_on[patterns.first_call[1:] - 1] = False
    _, exits = labels.entries_and_exits(patterns)
    first_boarding, boardings = boardings_by_stop(patterns, instance.stops)
    # Riding on replaces an item, and every other edge adds at most one.
    most_items = 1 + len(labels.walks.slot) + len(labels.changes.slot) + calls + len(staying.found)
    return Dijkstra(
        patterns=patterns,
        exit=exits,
        rides_on=rides_on,
        first_boarding=first_boarding,
        boardings=boardings,
        staying=staying,
        labels=labels,
        last_walks=reverse(labels.walks),
        vehicle=np.zeros(calls, np.uint32),
        heap=empty_heap(most_items),
    )


@kernel
def pair(graph: Dijkstra, source: int, target: int, ready: int, answer: Times) -> int:
    """Write the arrival, and return the number of nodes taken from the heap. O(edges x log edges)."""
    labels = graph.labels
    calls = len(graph.vehicle)
    clear(labels)
    forget_followed(graph.staying)
    graph.vehicle.fill(NONE)
    labels.alighted[source] = labels.ready[source] = ready
    size = push(graph.heap, int64(0), ready, calls + source)
    size = _walk(graph, labels.walks, size, source, ready)
    taken = 0
    while size:
        time, node = earliest(graph.heap)
        if has_arrived(labels, target, time):
            break
        size = pop(graph.heap, size)
        taken += 1
        if node < calls:
            size = _ride_on_and_alight(graph, size, node, time)
        elif time == labels.ready[index(node - calls)]:
            size = _board(graph, size, node - calls, time)
    answer[0] = arrival_at(labels, graph.last_walks, target)
    return taken


@inner
def _walk(graph: Dijkstra, steps: Adjacency, size: int, stop: int, time: int) -> int:
    """Relax the walks or changes from a stop. Return the heap's size."""
    for step in range(steps.first[index(stop)], steps.first[index(stop + 1)]):
        other = steps.slot[step]
        ready = time + steps.seconds[step]
        if ready < graph.labels.ready[other]:
            graph.labels.ready[other] = ready
            size = push(graph.heap, size, ready, len(graph.vehicle) + other)
    return size


@inner
def _ride_on_and_alight(graph: Dijkstra, size: int, call: int, time: int) -> int:
    """Relax the edges from a route node. Return the heap's size."""
    if graph.rides_on[index(call)]:
        size = _ride(graph, size, call, int64(graph.vehicle[index(call)]))
    stop = int64(graph.exit[index(call)])
    if time < graph.labels.alighted[index(stop)]:
        graph.labels.alighted[index(stop)] = time
        size = _walk(graph, graph.labels.changes, size, stop, time)
    return size


@inner
def _board(graph: Dijkstra, size: int, stop: int, time: int) -> int:
    """Relax the edges from a stop node. Return the heap's size.

    Only vehicles that would improve the next call, or that have continuations left, are searched.
    """
    patterns = graph.patterns
    staying = graph.staying
    for row in range(graph.first_boarding[index(stop)], graph.first_boarding[index(stop + 1)]):
        boarding = graph.boardings[row]
        if time > boarding["last_departure"]:
            continue
        pattern = int64(boarding["pattern"])
        call = int64(boarding["call"])
        first = int64(patterns.first_vehicle[index(pattern)])
        end_of_better = int64(min(graph.vehicle[index(call + 1)], patterns.first_vehicle[index(pattern + 1)]))
        end_of_unfollowed = followed_from(staying, pattern)
        end = max(end_of_better, end_of_unfollowed)
        if end == first or leaves(patterns, end - 1, call) < time:
            continue
        vehicle = earliest_vehicle(patterns, call, time, first, end)
        size = _ride(graph, size, call, vehicle)
        if vehicle < end_of_unfollowed:
            for at in range(index(follow(staying, pattern, vehicle, int64(UNREACHED)))):
                link = staying.found[at]
                size = _ride(graph, size, int64(staying.onward.call[link]), int64(staying.onward.vehicle[link]))
    return size


@inner
def _ride(graph: Dijkstra, size: int, call: int, vehicle: int) -> int:
    """Relax the edge from a call to the next, on a vehicle. Return the heap's size."""
    if vehicle >= graph.vehicle[index(call + 1)]:
        return size
    graph.vehicle[index(call + 1)] = vehicle
    return push(graph.heap, size, arrives(graph.patterns, vehicle, call + 1), call + 1)
