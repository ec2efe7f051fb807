"""The sweep of the rider's ESDG for one source's fastest durations, in 32 bits, which hold any start.

As in sweep.py, a node takes the latest start that has gathered in its cell, and hands it on along its edges if that
beats what an earlier vehicle had at its call. With one lane, the time would go into mispredicted branches: whether a
node improves, and how many edges it has. So every node copies a whole vector of edges to the end of a list, which
grows only by those that count. The list is worked off once a node could depend on it. O(nodes + edges).
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.esdg import SPARE_EDGES, RiderEsdg
from esdg.routing.rider.sweep.kernel import Course
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import FAR, load_at, plus, store_at, zeros
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED

_MOST_LISTED = 1024


class _State(NamedTuple):
    """A start is when one leaves the source. Any before the window opens stands for none."""

    gathered: Times
    """Per cell: the latest start that has got there."""
    best: Times
    """Per call: the latest start that its vehicles have had so far."""
    leads: Times
    """Per stop: the seconds on foot from the source, or FAR."""
    durations: Times
    """Per stop: the least until one alights there, or FAR."""
    listed_edges: Indexes
    listed_starts: Times
    """The edges that are still to be followed, and the start that goes along each."""


@compiled
def fastest_durations(
    esdg: RiderEsdg, course: Course, stops: int, sources: Places, near: Places, halt: Array, out: Array
) -> None:
    """Write the fastest trips with a ride, by source, column and target. The sources come `with_walks`."""
    room = _MOST_LISTED + SPARE_EDGES
    state = _State(
        np.empty(esdg.cells[0], np.int32),
        np.empty(len(esdg.calls), np.int32),
        np.empty(stops + 1, np.int32),
        np.empty(stops + 1, np.int32),
        np.empty(room, np.uint32),
        np.empty(room, np.int32),
    )
    for source in range(len(out)):
        _set_out(state, course, sources, source)
        _sweep(esdg, course, state, halt)
        for target in range(index(out.shape[2])):
            seconds = int64(FAR)
            for at in range(near.first[target], near.first[target + index(1)]):
                stay_rolled()
                seconds = min(seconds, int64(state.durations[near.stop[at]]) + near.lead[at])
            out[source, 0, target] = pick(seconds <= min(course.longest, FAR - 1), seconds, UNREACHED)


@inner_call
def _set_out(state: _State, course: Course, sources: Places, source: int) -> None:
    state.gathered.fill(-1)
    state.best.fill(course.window[0] - 1)
    state.durations.fill(FAR)
    state.leads.fill(FAR)
    for at in range(sources.first[source], sources.first[source + 1]):
        state.leads[sources.stop[at]] = min(state.leads[sources.stop[at]], max(sources.lead[at], 0))


@inner_call
def _sweep(esdg: RiderEsdg, course: Course, state: _State, halt: Array) -> None:
    """`due` is the earliest time at which a node can be waiting for something on the list."""
    (earliest, latest), line = course.window, zeros(SPARE_EDGES)
    at, size, due, again = course.begin, int64(0), int64(FAR), False
    while at < course.end:
        node, following, at = esdg.nodes[index(at)], esdg.nodes[index(at + 1)], at + 1
        time, arrival, cell, call = int64(node["departure"]), int64(node["arrival"]), node["cell"], node["call"]
        entry, exit, continues = esdg.calls[call]["entry"], esdg.calls[call]["exit"], esdg.calls[call]["continues"]
        first, end = int64(node["first_edge"]), int64(following["first_edge"])
        boarding, known = time - state.leads[entry], int64(state.best[call])
        start = max(pick(boarding <= latest, boarding, -1), state.gathered[cell])
        state.gathered[cell], state.best[call] = -1, max(start, known)
        state.durations[exit] = min(state.durations[exit], pick(start > known, arrival - start, FAR))

        hands_on = start > pick(continues != 0, earliest - 1, known)
        due, edges = min(due, pick(hands_on, arrival, FAR)), pick(hands_on, end - first, 0)
        store_at(state.listed_edges, size, load_at(esdg.edges, first, line))
        store_at(state.listed_starts, size, plus(line, start))
        size += edges
        if following["departure"] < due and size <= _MOST_LISTED and edges <= SPARE_EDGES:
            continue

        unlisted = max(edges - SPARE_EDGES, 0)
        for listed in range(index(size - unlisted)):
            _gather(state, state.listed_edges[listed], state.listed_starts[listed])
        for edge in range(index(end - unlisted), index(end)):
            _gather(state, esdg.edges[edge], start)
        again |= (start > known) & (arrival == time)  # hops that take no time are repeated until none improves
        if again and following["arrival"] != time:
            while at > course.begin and esdg.nodes[index(at - 1)]["departure"] == time:
                at -= 1
            again = False
        size, due = 0, time if again else FAR
        if halt[0]:
            return


@inner
def _gather(state: _State, edge: int, start: int) -> None:
    stay_rolled()
    state.gathered[index(edge >> 1)] = max(state.gathered[index(edge >> 1)], start)
