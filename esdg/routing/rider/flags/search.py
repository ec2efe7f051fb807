"""The earliest arrival at one target, and its profile, along the arcs that are flagged for the target's region.

A search sets out from the first start of each boarding within a walk, if that start is flagged. It goes breadth first
from ride to ride, takes only flagged arcs, and leaves out those that are no sooner than the target's best arrival.
Every arc is an edge of the rider's ESDG, so whatever it finds is a journey. A whole best journey is flagged from each
start that no later departure of its stop beats (see sweep.py), so it finds a best one.

A profile searches from each flagged start in the window, latest first, and keeps its marks: a ride that a later start
has entered can bring no earlier arrival.

Nearly all the time goes into cache misses. So the starts are looked up in steps, each for all of them, and the arcs of
a ride start loading when it is queued.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.instance import Instance
from esdg.routing.paper.links import first_from
from esdg.routing.query import PROFILE_SECONDS, add_entry
from esdg.routing.rider.flags.graph import BLOCK, FlaggedGraph, find_flags
from esdg.routing.rider.flags.sweep import REGIONS
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import by_reference
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.support.machine import prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED

_TURN = 48
"""After so many arcs a ride goes to the back of the line, or waiting in a stop's queue could go on all day."""


@by_reference
class FlagSearch(NamedTuple):
    """The flagged graph, and the workspace of a search."""

    graph: FlaggedGraph
    egress: Times
    """Per stop: the seconds on foot to the target, or UNREACHED."""
    listed: Array
    """The ways to set out. Step by step, these are boardings, their starts, the starts' nodes, and their first arcs."""
    access: Array
    """Per way to set out: the seconds on foot from the source."""
    leaves: Array
    """Per way to set out: when one leaves the source for it."""
    rides: Indexes
    """The arcs at which the search has entered a ride, in order."""
    is_entered: Array
    """A bit for each arc, which is set for those in `rides`."""


def prepare(instance: Instance) -> FlagSearch:
    graph = find_flags(instance)
    most_arcs = int(np.diff(graph.first_arc).max())
    listed, access, leaves = np.empty((3, 2 * len(graph.boardings.node) + 1), np.int64)
    egress = np.full(instance.stops, UNREACHED, np.int32)
    rides = np.empty(most_arcs + 1, np.uint32)
    return FlagSearch(graph, egress, listed, access, leaves, rides, np.zeros(most_arcs // 64 + 1, np.int64))


@kernel
def pair(search: FlagSearch, source: int, target: int, ready: int, answer: Times) -> int:
    """Fill in the earliest arrival, and return the number of rides that were followed."""
    region = int64(search.graph.region[index(target)])
    boardings = _list_boardings(search, source, region)
    _set_target(search, target)
    on_foot = min(ready + search.egress[index(source)], UNREACHED)
    answer[0], rides = _search_from(search, region, boardings, ready, on_foot)
    _clear(search, target, rides)
    return rides


@compiled
def profile(search: FlagSearch, source: int, target: int, ready: int, answer: Times) -> int:
    """List each departure in the window that arrives sooner than the walk and than any later one, with its arrival.

    Return the number of rides that were followed.
    """
    region = int64(search.graph.region[index(target)])
    after_window = ready + PROFILE_SECONDS + 1
    _set_target(search, target)
    best, rides = _search_from(search, region, _list_boardings(search, source, region), after_window, int64(UNREACHED))

    count = _list_starts_between(search, _list_boardings(search, source, region), ready, after_window)
    count = _find_first_arcs(search, region, count)
    ways = np.sort(search.leaves[:count] << 32 | search.listed[:count])
    entries = int64(0)
    while count:
        departure = ways[index(count - 1)] >> 32
        done = rides
        while count and ways[index(count - 1)] >> 32 == departure:
            count -= 1
            rides = _enter(search, ways[index(count)] & 0xFFFFFFFF, rides)
        to_beat = min(best, departure + search.egress[index(source)])
        best, rides = _follow(search, region, done, rides, to_beat)
        if best < to_beat:
            entries = add_entry(answer, entries, departure, best)
    _clear(search, target, rides)
    return rides


@inner
def _set_target(search: FlagSearch, target: int) -> None:
    walks = search.graph.last_walks
    for step in range(walks.first[index(target)], walks.first[index(target + 1)]):
        stay_rolled()
        search.egress[walks.stop[step]] = walks.access_time[step]


@inner
def _clear(search: FlagSearch, target: int, rides: int) -> None:
    """Undo what a query has written to the workspace."""
    walks = search.graph.last_walks
    for step in range(walks.first[index(target)], walks.first[index(target + 1)]):
        stay_rolled()
        search.egress[walks.stop[step]] = UNREACHED
    for at in range(index(rides)):
        search.is_entered[search.rides[at] >> 6] = 0


@inner_call
def _list_boardings(search: FlagSearch, source: int, region: int) -> int:
    """List the boardings within a walk of the source that are flagged for a region. Return how many there are."""
    graph = search.graph
    walks = graph.first_walks
    first_of_stop = graph.boardings.first_of_stop
    flags = graph.boarding_flags[index(region // REGIONS)]
    count = int64(0)
    for step in range(walks.first[index(source)], walks.first[index(source + 1)]):
        stop = walks.stop[step]
        for boarding in range(first_of_stop[stop], first_of_stop[stop + index(1)]):
            stay_rolled()
            search.listed[index(count)] = boarding
            search.access[index(count)] = walks.access_time[step]
            count += flags[boarding] >> region % REGIONS & 1
    return count


@inner_call
def _search_from(search: FlagSearch, region: int, count: int, ready: int, best: int) -> tuple[int, int]:
    """Search from the first start of each of `count` listed boardings, for someone who is ready at a time.

    Return the earliest arrival, or `best` if there is none sooner, and the number of rides.
    """
    boardings = search.graph.boardings
    starts = int64(0)
    for at in range(index(count)):
        boarding = index(search.listed[at])
        end = int64(boardings.first[boarding + index(1)])
        start = first_from(boardings.departure, boardings.first[boarding], end, ready + search.access[at])
        prefetch(search.graph.start_flags[index(region // REGIONS)], start >> 3)
        prefetch(boardings.node, start)
        search.listed[index(starts)] = start
        starts += start < end
    rides = int64(0)
    for at in range(index(_find_first_arcs(search, region, starts))):
        rides = _enter(search, search.listed[at], rides)
    return _follow(search, region, int64(0), rides, best)


@inner
def _list_starts_between(search: FlagSearch, count: int, begin: int, end: int) -> int:
    """Replace `count` listed boardings by their starts for which one leaves the source from `begin` to before `end`.

    Return how many there are.
    """
    boardings = search.graph.boardings
    size = count
    for at in range(index(count)):
        boarding = index(search.listed[at])
        access = search.access[at]
        last = int64(boardings.first[boarding + index(1)])
        start = first_from(boardings.departure, boardings.first[boarding], last, begin + access)
        while start < last and boardings.departure[index(start)] < end + access:
            search.listed[index(size)] = start
            search.leaves[index(size - count)] = boardings.departure[index(start)] - access
            size += 1
            start += 1
    for at in range(index(size - count)):
        search.listed[at] = search.listed[at + index(count)]
    return size - count


@inner_call
def _find_first_arcs(search: FlagSearch, region: int, count: int) -> int:
    """Drop those of `count` listed starts that have no flag, and replace the others by their first arcs.

    Return how many are left.
    """
    graph = search.graph
    group = index(region // REGIONS)
    arcs = graph.arcs[graph.first_arc[group] :]
    first_of_block = graph.first_of_block[group]
    listed = search.listed
    flagged = int64(0)
    for at in range(index(count)):
        start = listed[at]
        node = int64(graph.boardings.node[index(start)])
        prefetch(first_of_block, node // BLOCK)
        listed[index(flagged)] = node
        search.leaves[index(flagged)] = search.leaves[at]
        flagged += graph.start_flags[group, index(start >> 3)] >> (start & 7) & 1
    for at in range(index(flagged)):
        prefetch(arcs, first_of_block[index(listed[at] // BLOCK)])
    for at in range(index(flagged)):
        arc = int64(first_of_block[index(listed[at] // BLOCK)])
        while arcs[index(arc)]["node"] < listed[at]:
            arc += 1
        listed[at] = arc
    return flagged


@inner
def _is_entered(search: FlagSearch, arc: int) -> int:
    return search.is_entered[index(arc >> 6)] >> (arc & 63) & 1


@inner
def _enter(search: FlagSearch, arc: int, rides: int) -> int:
    """Line up the ride from an arc, unless that was done before. Return the number of rides."""
    search.rides[index(rides)] = arc
    rides += 1 - _is_entered(search, arc)
    search.is_entered[index(arc >> 6)] |= 1 << (arc & 63)
    return rides


@inner_call
def _follow(search: FlagSearch, region: int, done: int, rides: int, best: int) -> tuple[int, int]:
    """Follow the rides from number `done` on, and all that they lead to.

    Return the earliest arrival, or `best` if there is none sooner, and the number of rides.
    """
    arcs = search.graph.arcs[search.graph.first_arc[index(region // REGIONS)] :]
    flag = 1 << region % REGIONS
    while done < rides:
        at = int64(search.rides[index(done)])
        done += 1
        end_of_turn = at + _TURN
        while True:
            arc = arcs[index(at)]
            if arc["time"] >= best:
                break
            if arc["taken"] & flag:
                head = int64(arc["head"])
                if head < 0:
                    best = min(best, arc["time"] + int64(search.egress[index(~head)]))
                else:
                    prefetch(arcs, head)
                    prefetch(arcs, head + 4)
                    rides = _enter(search, head, rides)
            at += 1
            if not arc["passed"] & flag or _is_entered(search, at):
                break
            if at == end_of_turn:
                rides = _enter(search, at, rides)
                break
    return best, rides
