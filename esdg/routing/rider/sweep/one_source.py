"""The sweep of the rider's ESDG for one source's fastest durations, in 32 bits, which hold any start.

As in kernel.py, a node takes the latest start that has gathered in its cell, and hands it on along its edges if that
beats what an earlier vehicle had at its call. With one lane, the time would go into mispredicted branches: whether a
node improves, and how many edges it has. So every node copies a whole vector of edges to the end of a list, which
grows only by those that count. The list is worked off once a node could depend on it. That takes O(nodes + edges).
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.esdg import SPARE_EDGES, RiderEsdg
from esdg.routing.rider.sweep.kernel import SweepTask
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import fill
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import FAR, load_at, plus, store_at, zeros
from esdg.support.machine import pick, stay_rolled
from esdg.timetable.connections import UNREACHED

_MOST_LISTED = 1024
"""The list of edges is worked off once it has more than so many."""


class _OneSourceWorkspace(NamedTuple):
    """The arrays that the sweep writes to. A start is when one leaves the source. Any before the window means none."""

    gathered: Times
    """Per cell: the latest start that has got there."""
    best: Times
    """Per call: the latest start that its vehicles have had so far."""
    access: Times
    """Per stop: the seconds on foot from the source, or FAR."""
    durations: Times
    """Per stop: the least seconds until one alights there, or FAR."""
    listed_edges: Indexes
    listed_starts: Times
    """The edges that are still to be followed, and the start that goes along each."""


@compiled
def fastest_durations(
    esdg: RiderEsdg, task: SweepTask, stops: int, sources: Places, targets: Places, halt: Array, out: Array
) -> None:
    """Write the fastest trips with a ride, by source, column and target.

    `sources` come from `with_walks`, and `targets` are `Targets.last_walks`.
    """
    work = _OneSourceWorkspace(
        np.empty(int64(esdg.cells[0]), np.int32),
        np.empty(len(esdg.calls), np.int32),
        np.empty(stops + 1, np.int32),
        np.empty(stops + 1, np.int32),
        np.empty(_MOST_LISTED + SPARE_EDGES, np.uint32),
        np.empty(_MOST_LISTED + SPARE_EDGES, np.int32),
    )
    for source in range(len(out)):
        _prepare(work, task, sources, source)
        _sweep(esdg, task, work, halt)
        for target in range(index(out.shape[2])):
            seconds = int64(FAR)
            for at in range(targets.first[target], targets.first[target + index(1)]):
                stay_rolled()
                seconds = min(seconds, int64(work.durations[targets.stop[at]]) + targets.access_time[at])
            out[source, 0, target] = pick(seconds <= min(task.longest, FAR - 1), seconds, UNREACHED)


@inner_call
def _prepare(work: _OneSourceWorkspace, task: SweepTask, sources: Places, source: int) -> None:
    """Clear the workspace, and fill in a source's access times."""
    fill(work.gathered, -1)
    fill(work.best, task.window[0] - 1)
    fill(work.durations, FAR)
    fill(work.access, FAR)
    for at in range(sources.first[source], sources.first[source + 1]):
        work.access[sources.stop[at]] = min(work.access[sources.stop[at]], max(sources.access_time[at], 0))


@inner_call
def _sweep(esdg: RiderEsdg, task: SweepTask, work: _OneSourceWorkspace, halt: Array) -> None:
    """Go through the nodes, and lower `work.durations`."""
    earliest, latest = task.window
    like = zeros(SPARE_EDGES)
    listed = int64(0)
    list_due = int64(FAR)  # the earliest time at which a node can depend on a listed edge
    repeat_second = False
    at = task.begin
    while at < task.end:
        node = esdg.nodes[index(at)]
        at += 1
        following = esdg.nodes[index(at)]
        time = int64(node["departure"])
        arrival = int64(node["arrival"])
        cell = node["cell"]
        call = node["call"]
        from_stop = esdg.calls[call]["entry"]
        to_stop = esdg.calls[call]["exit"]
        continues = esdg.calls[call]["continues"]
        first_edge = int64(node["first_edge"])
        end_edge = int64(following["first_edge"])

        start_on_foot = time - work.access[from_stop]
        known = int64(work.best[call])
        start = max(pick(start_on_foot <= latest, start_on_foot, -1), work.gathered[cell])
        work.gathered[cell] = -1
        work.best[call] = max(start, known)
        work.durations[to_stop] = min(work.durations[to_stop], pick(start > known, arrival - start, FAR))

        hands_on = start > pick(continues != 0, earliest - 1, known)
        list_due = min(list_due, pick(hands_on, arrival, FAR))
        edges = pick(hands_on, end_edge - first_edge, 0)
        store_at(work.listed_edges, listed, load_at(esdg.edges, first_edge, like))
        store_at(work.listed_starts, listed, plus(like, start))
        listed += edges
        if following["departure"] < list_due and listed <= _MOST_LISTED and edges <= SPARE_EDGES:
            continue

        beyond_vector = max(edges - SPARE_EDGES, 0)
        for row in range(index(listed - beyond_vector)):
            _gather(work, work.listed_edges[row], work.listed_starts[row])
        for edge in range(index(end_edge - beyond_vector), index(end_edge)):
            _gather(work, esdg.edges[edge], start)
        repeat_second |= (start > known) & (arrival == time)  # hops that take no time are repeated until none improves
        if repeat_second and following["arrival"] != time:
            while at > task.begin and esdg.nodes[index(at - 1)]["departure"] == time:
                at -= 1
            repeat_second = False
        listed = 0
        list_due = time if repeat_second else FAR
        if halt[0]:
            return


@inner
def _gather(work: _OneSourceWorkspace, edge: int, start: int) -> None:
    """Hand a start along an edge: the cell at its end keeps the latest."""
    stay_rolled()
    work.gathered[index(edge >> 1)] = max(work.gathered[index(edge >> 1)], start)
