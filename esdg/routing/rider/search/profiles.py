"""The engine that notes a search's profiles, and then reads many targets from them.

A stop's profile lists the journeys from the source that alight there, as starts and arrivals, of which none
starts later and arrives no later than another. A window has fewer of those than departures, so this is quicker than the
plain search where there are many more targets than stops. Profiles can also be read by deadline. That answers a query
from its other end: one search from a destination serves every origin.
"""

import numpy as np
from numba import int64

from esdg.routing.draws import timetables_for
from esdg.routing.engine import Engine, Estimate, Solver, connections_within, last_walks
from esdg.routing.instance import Instance
from esdg.routing.query import Places, Query, mirrored
from esdg.routing.ranks import PAIRS, select
from esdg.routing.rider.graph import BLOCK, Graph
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search.engine import searching, seconds_to_search
from esdg.routing.rider.search.labels import Search, clear, is_void
from esdg.routing.rider.search.starts import NO_START, find_leads, first_rides, next_start, ready_at
from esdg.support.arrays import Array, Indexes, Times, group_offsets, offsets, sort_rows
from esdg.support.jit import compiled, index, inner
from esdg.support.lanes import FAR, bits, exceeds, least, load, plus, store, zeros
from esdg.support.machine import ones
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import UNREACHED

_JOURNEY = np.dtype([("slot", "i4"), ("start", "i4"), ("arrival", "i4")])


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    if len(query.times) < 2 and not (query.turned or query.draws):
        return None
    if instance.service_hours[-1] + DAY > LATEST:  # a last walk could end too late for the mirrored clock
        return None
    drawn = timetables_for(instance, query)
    journeys = connections_within(drawn[0], query, query.longest if query.turned else 0) / instance.stops
    walks, departures = last_walks(instance, query), len(query.times)
    reading = 3e-9 * walks * (3 + min(journeys, departures or journeys)) + 2e-9 * departures * query.width(
        instance.stops
    )
    each = len(drawn) * (1.3 * seconds_to_search(drawn[0], query) + reading + 2e-4)
    return Estimate(query.sources.size * each + 30e-9 * walks, 1, 40 * len(drawn) * journeys * instance.stops)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    model, longest = RiderModel.of(instance, query.backwards), query.longest_possible
    near, by_stop = model.targets(query.targets)
    near, clock = near._replace(stop=model.slot[near.stop]), mirrored(query.times) if query.backwards else query.times
    starts, ready = (0, LATEST), np.array(() if query.turned else clock[::-1], np.int64)
    if query.turned and clock:
        starts, clock = (max(0, clock[0] - longest), clock[-1]), mirrored(clock)
    times = (clock[0], clock.step, len(clock)) if clock else (0, 0, 1)
    timetables = timetables_for(instance, query)

    def profiles_in(timetable: Instance, source: Places) -> tuple[Array, Times, Times]:
        """Return how many journeys each slot has, and their starts and arrivals."""
        found = searching(timetable, query, lambda *both: _note(*both, source, ready, starts, longest, halt))
        start, arrival = found["start"], found["arrival"]
        if query.turned:  # on the mirrored clock a deadline is a ready time, and the last walk comes first
            start, arrival = LATEST - arrival, LATEST - start
        slot, start, arrival = sort_rows(found["slot"], start, arrival)
        return np.diff(group_offsets(slot, instance.stops)), start, arrival

    def solve(sources: Places, out: Array) -> None:
        counts, start, arrival = map(
            np.concatenate, zip(*(profiles_in(each, sources) for each in timetables), strict=True)
        )
        profiles = offsets(counts), start, arrival, len(timetables)
        _read(profiles, near, times, query.turned, np.array(query.ranks), longest, halt, out)
        add_walks_without_a_ride(with_walks(sources, model.footpaths), by_stop, longest, out)

    return solve


@compiled
def _note(
    graph: Graph, search: Search, source: Places, ready: Array, starts: tuple[int, int], longest: int, halt: Array
) -> Array:
    """Search from each of the falling `ready` times, or without any from every start in a range. Return the journeys.

    Those from a range of starts also arrive within it.
    """
    slots, size, done, first = len(search.off_vehicle), int64(0), int64(0), int64(0)
    found, known, leads = np.empty(2 * slots, _JOURNEY), np.empty(slots, np.int32), np.empty(slots, np.int32)
    if len(source.first) == 1:
        return found[:0]
    clear(graph, search)
    known.fill(UNREACHED)
    find_leads(graph, source, first, leads)
    rides = first_rides(graph, leads, starts)
    while not (halt[0] or is_void(search)):
        if done < len(ready):
            start, done = ready[done], done + 1
            ready_at(graph, search, source, first, start, longest)
        else:
            start = NO_START if len(ready) else next_start(graph, search, rides, longest, starts[1])
        if start == NO_START:
            break
        if size + slots > len(found):
            found, full = np.empty(2 * len(found), _JOURNEY), found
            for at in range(size):
                found[at] = full[at]
        size = _list_improved(search.off_vehicle, known, start, found, size)
    return found[:size]


@inner
def _list_improved(arrival: Times, known: Times, start: int, found: Array, size: int) -> int:
    for block in range(len(known) // BLOCK):
        improved = bits(exceeds(load(known, block, zeros(BLOCK)), load(arrival, block, zeros(BLOCK))))
        while improved:
            slot, improved = block * BLOCK + ones(~improved & (improved - 1)), improved & (improved - 1)
            journey, known[slot], size = found[size], arrival[slot], size + 1
            journey["slot"], journey["start"], journey["arrival"] = slot, start, arrival[slot]
    return size


@compiled
def _read(
    profiles: tuple[Indexes, Times, Times, int],
    near: Places,
    times: tuple[int, int, int],
    walks_first: bool,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Write one source's answers. `times` are the first, the step and the count; a step of 0 asks for fastest trips.

    The profiles are those of so many timetables in turn. A few targets at a time get a table, with a row for each
    timetable and time.
    """
    (first, starts, arrivals, timetables), count = profiles, times[2]
    table, ranked = np.empty((timetables * count, PAIRS), np.int32), np.empty(PAIRS, np.int32)
    slots = (len(first) - 1) // timetables
    for begin in range(0, out.shape[2] * len(out), PAIRS):
        end = min(begin + PAIRS, out.shape[2])
        for each in range(timetables):
            own, rows = first[each * slots :], table[each * count : (each + 1) * count]
            _tabulate((own, starts, arrivals), near, (begin, end), times, walks_first, rows)
        for column, rank in enumerate(ranks):
            select(table, rank, ranked, min(longest, FAR - 1))
            for target in range(begin, end):
                out[0, column, target] = ranked[target - begin]
        if halt[0]:
            return


@inner
def _tabulate(
    profiles: tuple[Indexes, Times, Times],
    near: Places,
    targets: tuple[int, int],
    times: tuple[int, int, int],
    walks_first: bool,
    table: Array,
) -> None:
    """Write the travel times to a range of targets, by time. A journey goes into the last row that catches it."""
    (first, starts, arrivals), (begin, end), (earliest, step, count) = profiles, targets, times
    per_second = 1 / max(step, 1)
    table.fill(FAR)
    for target in range(begin, end):
        for at in range(near.first[target], near.first[target + 1]):
            slot, lead = near.stop[at], int64(near.lead[at])
            for journey in range(first[slot], first[slot + index(1)]):
                wait, seconds = starts[journey] - lead * walks_first - earliest, arrivals[journey] - starts[journey]
                if wait >= 0:
                    row = min(int64((wait + 0.5) * per_second), count - 1)
                    cell = index(row), index(target - begin)
                    table[cell] = min(table[cell], seconds + lead + (wait - row * step) * (step > 0))
                    if step and row == count - 1:
                        break
    later = plus(zeros(PAIRS), FAR)
    for row in range(count - 1, -1, -1):
        later = least(load(table, row, later), plus(least(later, FAR - step), step))
        store(table, row, later)


_KNOWS = frozenset({"times", "backwards", "ranks", "longest", "max_rides", "turned", "draws", "seed"})
PROFILES = Engine("profiles", _KNOWS, _estimate, _solver)
