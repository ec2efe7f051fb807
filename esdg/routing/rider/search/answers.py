"""The kernels that run the rider's search for a question, and read its answers off the labels.

`ends` are the question's sources and targets. Empty targets stand for every stop. `out` is by source, column and
target, as `Query` describes. Each kernel ends early once `halt` is set, or once the search is out of layers.
"""

import numpy as np
from numba import int32, int64

from esdg.routing.query import NO_LIMIT, OWN, Places
from esdg.routing.ranks import PAIRS, padded, select
from esdg.routing.rider.graph import SearchGraph
from esdg.routing.rider.search.labels import NO_JOURNEY, SearchState, clear, is_out_of_layers
from esdg.routing.rider.search.starts import (
    NO_START,
    drop_slower_rides,
    find_access_times,
    first_rides,
    search_from,
    search_next_start,
)
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import fill
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED

_STARTS_TO_A_LIMIT = 16
"""With one target, a search ends once it is slower than the best so far. That is looked up after so many starts."""


@compiled
def travel_times(
    graph: SearchGraph,
    search: SearchState,
    ends: tuple[Places, Places],
    times: Array,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Search from each of the falling `times`, and write the travel times of some ranks among them."""
    sources, targets = ends
    has_targets = len(targets.first) > 1
    # There is a row for each time, and a last one for their ranked values unless there is only one time.
    width = padded(out.shape[2] if has_targets else len(search.on_foot))
    rows = np.empty((len(times) + (len(times) > 1), width), np.int32)
    ranked = rows[-1]
    for source in range(len(out)):
        clear(graph, search)
        for row in range(len(times)):
            search_from(graph, search, sources, source, times[row], longest)
            if halt[0] or is_out_of_layers(search):
                return
            _write_travel_times(graph, search, targets, times[row], longest, rows[row])
        for column in range(len(ranks)):
            if len(times) > 1:
                select(rows[:-1], ranks[column], ranked, longest)
            seconds = out[source, column]
            for target in range(index(len(seconds))):
                seconds[target] = ranked[target if has_targets else index(graph.slot[target])]


@inner_call
def _write_travel_times(
    graph: SearchGraph, search: SearchState, targets: Places, time: int, longest: int, row: Times
) -> None:
    """Write the travel times from a time to the targets, or if those are every stop, to the slots."""
    off_vehicle = search.off_vehicle
    on_foot = search.on_foot
    deadline = int32(min(time + longest, UNREACHED - 1))
    fill(row[len(row) - PAIRS :], 0)  # the padding
    if len(targets.first) == 1:
        for slot in range(index(len(on_foot))):
            arrival = min(off_vehicle[slot], on_foot[slot])
            row[slot] = int32(arrival - int32(time)) if arrival <= deadline else int32(UNREACHED)
    for target in range(len(targets.first) - 1):
        at_target = arrival_at(graph, search, targets, target)
        row[index(target)] = at_target - time if at_target <= deadline else UNREACHED


@inner
def arrival_at(graph: SearchGraph, search: SearchState, targets: Places, target: int) -> int:
    """Return the earliest arrival at a target that the search has found so far, or UNREACHED."""
    best = int64(UNREACHED)
    for at in range(targets.first[index(target)], targets.first[index(target) + index(1)]):
        stay_rolled()
        slot = graph.slot[targets.stop[at]]
        egress = int64(targets.access_time[at])
        off_vehicle = search.off_vehicle[slot]
        arrival = int64(min(off_vehicle, search.on_foot[slot])) if egress == OWN else off_vehicle + egress
        best = min(best, arrival)
    return best


@compiled
def fastest_durations(
    graph: SearchGraph,
    search: SearchState,
    ends: tuple[Places, Places],
    window: tuple[int, int],
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Write the fastest durations, and in a second column, if there is one, when those trips start."""
    sources, targets = ends
    access = np.empty(len(search.fastest), np.int32)
    with_last_walk = np.empty(len(search.fastest), np.int64)
    for source in range(len(out)):
        clear(graph, search)
        find_access_times(graph, sources, source, access)
        for at in range(sources.first[source], sources.first[source + 1]):
            if sources.access_time[at] == OWN:
                search.fastest[graph.slot[sources.stop[at]]] = 0
        rides = first_rides(graph, access, window)
        limit = longest
        starts = 0
        while search_next_start(graph, search, rides, limit, NO_LIMIT) != NO_START:
            if halt[0] or is_out_of_layers(search):
                return
            starts += 1
            if len(targets.first) == 2 and starts % _STARTS_TO_A_LIMIT == 0:
                fastest = _fastest_so_far(graph, search, targets)
                if fastest < limit:
                    limit = fastest
                    drop_slower_rides(graph, search, rides, limit)
        _add_last_walks(graph, search, access, longest, with_last_walk)
        _write_fastest(graph, search, with_last_walk, targets, longest, out[source])


@inner_call
def _fastest_so_far(graph: SearchGraph, search: SearchState, targets: Places) -> int:
    """Return the least duration so far of a journey that alights for the one target, or else UNREACHED."""
    seconds = int64(UNREACHED)
    for at in range(index(len(targets.stop))):
        stay_rolled()
        seconds = min(seconds, (search.fastest[graph.slot[targets.stop[at]]] >> 32) + max(targets.access_time[at], 0))
    return seconds


@inner_call
def _add_last_walks(graph: SearchGraph, search: SearchState, access: Times, longest: int, best: Array) -> None:
    """Fill `best` with the fastest journey to each slot that may end in a walk, in the form of `search.fastest`."""
    walks = graph.walks
    for slot in range(index(len(access))):
        best[slot] = min(search.fastest[slot], int64(access[slot]) << 32)
    for slot in range(index(len(access))):
        journey = search.fastest[slot]
        if journey >> 32 <= longest:
            for walk in range(walks.first[slot], walks.first[slot + index(1)]):
                stay_rolled()
                best[walks.slot[walk]] = min(best[walks.slot[walk]], journey + (int64(walks.seconds[walk]) << 32))


@inner_call
def _write_fastest(
    graph: SearchGraph, search: SearchState, with_last_walk: Array, targets: Places, longest: int, out: Array
) -> None:
    """Write one source's fastest durations by target, and their starts if `out` has a second row."""
    has_targets = len(targets.first) > 1
    for target in range(out.shape[1]):
        journey = NO_JOURNEY if has_targets else with_last_walk[graph.slot[target]]
        if has_targets:
            for at in range(targets.first[target], targets.first[target + 1]):
                slot = graph.slot[targets.stop[at]]
                egress = int64(targets.access_time[at])
                if egress == OWN:
                    journey = min(journey, with_last_walk[slot])
                elif search.fastest[slot] >> 32 <= longest:
                    journey = min(journey, search.fastest[slot] + (egress << 32))
        seconds = journey >> 32
        start = int32(journey) - 1
        out[0, target] = seconds if seconds <= longest else UNREACHED
        if len(out) > 1:
            out[1, target] = start if start >= 0 and seconds <= longest else UNREACHED


@compiled
def least_time_to_cover(
    graph: SearchGraph,
    search: SearchState,
    ends: tuple[Places, Places],
    count: int,
    window: tuple[int, int],
    longest: int,
    halt: Array,
    out: Array,
) -> tuple[int, int]:
    """Return the least time in which one start from the one source reaches `count` stops, and the first such start.

    The start is UNREACHED if walking is as quick. `out` gets one row: the fastest durations, exact up to that time.
    As in the coverage algorithm of Srikanth and Ramakrishna (see paper/esdg_search.py), the search from each start ends
    once it has taken longer than the best so far.
    """
    sources, targets = ends
    access = np.empty(len(search.fastest), np.int32)
    twins = graph.slot[out.shape[1] :]
    clear(graph, search)
    find_access_times(graph, sources, 0, access)
    rides = first_rides(graph, access, window)
    best = on_foot = _time_to_reach(search, access, twins, 0, count, longest)
    best_start = UNREACHED
    while not (halt[0] or is_out_of_layers(search)):
        limit = min(best, longest)
        start = search_next_start(graph, search, rides, limit, NO_LIMIT)
        if start == NO_START:
            break
        needed = _time_to_reach(search, access, twins, start, count, limit)
        if needed < on_foot:
            best = needed
            best_start = start
    with_last_walk = np.empty(len(search.fastest), np.int64)
    _add_last_walks(graph, search, access, longest, with_last_walk)
    _write_fastest(graph, search, with_last_walk, targets, longest, out)
    return best, best_start


@inner_call
def _time_to_reach(search: SearchState, access: Times, twins: Indexes, start: int, count: int, limit: int) -> int:
    """Return the least time up to `limit` in which `count` stops are reached from a start, or UNREACHED."""
    if _count_reached(search, access, twins, start, limit) < count:
        return UNREACHED
    low = 0
    high = limit
    while low < high:
        middle = (low + high) >> 1
        if _count_reached(search, access, twins, start, middle) < count:
            low = middle + 1
        else:
            high = middle
    return low


@inner_call
def _count_reached(search: SearchState, access: Times, twins: Indexes, start: int, seconds: int) -> int:
    """Return how many slots are reached within `seconds` of a start, without the slots of the `twins`."""
    deadline = np.int32(min(start + seconds, NO_LIMIT))
    longest_walk = np.int32(seconds)
    count = 0
    for slot in range(index(len(access))):
        count += (min(search.off_vehicle[slot], search.on_foot[slot]) <= deadline) | (access[slot] <= longest_walk)
    for slot in twins:
        count -= (min(search.off_vehicle[slot], search.on_foot[slot]) <= deadline) | (access[slot] <= longest_walk)
    return count


@kernel
def travel_times_of_goals(
    graph: SearchGraph,
    search: SearchState,
    ends: tuple[Places, Places],
    goals: Array,
    times: Array,
    longest: int,
    halt: Array,
    table: Array,
) -> None:
    """Fill in a table of travel times, with a row for each goal and a column for each of the rising `times`.

    A goal is a record with a `source` and a `target`. These goals all have one source.
    """
    sources, targets = ends
    if not len(goals):
        return
    clear(graph, search)
    for column in range(len(times) - 1, -1, -1):
        if halt[0] or is_out_of_layers(search):
            return
        search_from(graph, search, sources, int64(goals[0]["source"]), times[column], longest)
        for row in range(len(goals)):
            table[row, column] = arrival_at(graph, search, targets, int64(goals[row]["target"])) - times[column]
