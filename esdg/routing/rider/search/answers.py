"""Rows of answers from the rider's search: by source, column and target. `Query` says what they mean.

Each function ends early once `halt` is set, or once the search is void.
"""

import numpy as np
from numba import int32, int64

from esdg.routing.query import NO_LIMIT, OWN, Places
from esdg.routing.ranks import PAIRS, padded, select
from esdg.routing.rider.graph import Graph
from esdg.routing.rider.search.labels import NO_JOURNEY, Search, clear, is_void
from esdg.routing.rider.search.starts import NO_START, find_leads, first_rides, next_start, ready_at
from esdg.support.arrays import Array, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED


@compiled
def travel_times(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    times: Array,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Search from each of the falling `times`, and write the travel times of some ranks among them."""
    (sources, targets), listed = ends, len(ends[1].first) > 1
    rows = np.empty((len(times), padded(out.shape[2] if listed else len(search.on_foot))), np.int32)
    ranked = np.empty(rows.shape[1], np.int32) if len(times) > 1 else rows[0]
    for source in range(len(out)):
        clear(graph, search)
        for row, time in enumerate(times):
            ready_at(graph, search, sources, source, time, longest)
            if halt[0] or is_void(search):
                return
            _at_targets(graph, search, targets, time, longest, rows[row])
        for column, rank in enumerate(ranks):
            if len(times) > 1:
                select(rows, rank, ranked, longest)
            seconds = out[source, column]
            for target in range(index(len(seconds))):
                seconds[target] = ranked[target if listed else index(graph.slot[target])]


@compiled
def fastest_durations(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    window: tuple[int, int],
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Write the fastest durations, and in a second column, if there is one, when those trips start."""
    leads = np.empty(len(search.fastest), np.int32)
    for source in range(len(out)):
        clear(graph, search)
        find_leads(graph, ends[0], source, leads)
        for at in range(ends[0].first[source], ends[0].first[source + 1]):
            if ends[0].lead[at] == OWN:
                search.fastest[graph.slot[ends[0].stop[at]]] = 0
        rides = first_rides(graph, leads, window)
        while next_start(graph, search, rides, longest, NO_LIMIT) != NO_START:
            if halt[0] or is_void(search):
                return
        finish_fastest(graph, search, leads, ends[1], longest, out[source])


@compiled
def finish_fastest(graph: Graph, search: Search, leads: Times, targets: Places, longest: int, out: Array) -> None:
    """Add the last walks to `search.fastest`, and write one source's columns."""
    walks, best, listed = graph.walks, np.empty(len(leads), np.int64), len(targets.first) > 1
    for slot in range(index(len(leads))):
        best[slot] = min(search.fastest[slot], int64(leads[slot]) << 32)
    for slot in range(index(len(leads))):
        journey = search.fastest[slot]
        if journey >> 32 <= longest:
            for step in range(walks.first[slot], walks.first[slot + index(1)]):
                stay_rolled()
                best[walks.slot[step]] = min(best[walks.slot[step]], journey + (int64(walks.seconds[step]) << 32))
    for target in range(out.shape[1]):
        journey = NO_JOURNEY if listed else best[graph.slot[target]]
        if listed:
            for at in range(targets.first[target], targets.first[target + 1]):
                near, lead = graph.slot[targets.stop[at]], int64(targets.lead[at])
                if lead == OWN:
                    journey = min(journey, best[near])
                elif search.fastest[near] >> 32 <= longest:
                    journey = min(journey, search.fastest[near] + (lead << 32))
        seconds, start = journey >> 32, int32(journey) - 1
        out[0, target] = seconds if seconds <= longest else UNREACHED
        if len(out) > 1:
            out[1, target] = start if start >= 0 and seconds <= longest else UNREACHED


@inner_call
def _at_targets(graph: Graph, search: Search, targets: Places, time: int, longest: int, row: Times) -> None:
    """Write the travel times to the targets, or if those are every stop, to the slots."""
    off_vehicle, on_foot, last = search.off_vehicle, search.on_foot, int32(min(time + longest, UNREACHED - 1))
    row[len(row) - PAIRS :].fill(0)  # the padding
    for slot in range(index(0 if len(targets.first) > 1 else len(on_foot))):
        arrival = min(off_vehicle[slot], on_foot[slot])
        row[slot] = int32(arrival - int32(time)) if arrival <= last else int32(UNREACHED)
    for target in range(index(len(targets.first) - 1)):
        best = arrival_at(graph, search, targets, target)
        row[target] = best - time if best <= last else UNREACHED


@inner
def arrival_at(graph: Graph, search: Search, targets: Places, target: int) -> int:
    """Return the earliest arrival that the search has found so far, or UNREACHED."""
    off_vehicle, on_foot, best = search.off_vehicle, search.on_foot, int64(UNREACHED)
    for at in range(targets.first[index(target)], targets.first[index(target) + index(1)]):
        slot, lead = graph.slot[targets.stop[at]], int64(targets.lead[at])
        best = min(best, int64(min(off_vehicle[slot], on_foot[slot])) if lead == OWN else off_vehicle[slot] + lead)
    return best
