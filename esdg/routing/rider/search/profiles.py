"""The engine PROFILES, which collects a search's profiles, and then reads many targets from them.

A stop's profile lists the start and the arrival of each undominated journey from the source that alights there: no
other starts later and arrives no later. A window has fewer such journeys than departures, so this is quicker than the
plain search where there are many more targets than stops. Profiles can also be read by deadline. That answers a query
from its other end, which `Query.turned` asks for: one search from a destination serves every origin.

Of a target's many last walks, the most promising are read first. Another is then skipped if even its quickest journey
takes as long as the slowest departure does so far.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.draws import drawn_instances
from esdg.routing.engine import (
    PROMISING,
    Engine,
    Estimate,
    Solver,
    connections_within,
    for_first_walks,
    has_many_walks,
    last_walks,
    walks_read,
)
from esdg.routing.instance import Instance
from esdg.routing.query import Places, Query, mirrored
from esdg.routing.ranks import PAIRS, select
from esdg.routing.rider.graph import BLOCK, SearchGraph
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, with_walks
from esdg.routing.rider.search.engine import seconds_to_search, with_search
from esdg.routing.rider.search.labels import SearchState, clear, is_out_of_layers
from esdg.routing.rider.search.starts import NO_START, find_access_times, first_rides, search_from, search_next_start
from esdg.support.arrays import Array, Indexes, Times, group_offsets, offsets, sort_rows
from esdg.support.by_reference import copy_array, fill
from esdg.support.jit import compiled, index, inner, kernel
from esdg.support.lanes import FAR, bits, exceeds, least, load, most, plus, store, zeros
from esdg.support.machine import count_bits
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import UNREACHED

_JOURNEY = np.dtype([("slot", "i4"), ("start", "i4"), ("arrival", "i4")])


class _Profiles(NamedTuple):
    """The profiles of one source, for each slot of one timetable after another. With draws there are several."""

    first: Indexes
    """Per timetable and slot: where its journeys start."""
    start: Times
    arrival: Times
    timetables: int
    quickest: Times
    """Per timetable and slot: the seconds of its quickest journey, or FAR. It is empty if no walk is to be skipped."""


class _ReadyTimes(NamedTuple):
    """The evenly spaced times at which profiles are read. A step of 0 asks for the fastest trip instead."""

    first: int
    step: int
    size: int


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    if len(query.times) < 2 and not (query.turned or query.draws):
        return None
    if query.turned and instance.service_hours[-1] + query.sources.access_time.max(initial=DAY) > LATEST:
        return None  # a last walk could end too late for the mirrored clock
    timetables = drawn_instances(instance, query)
    journeys_a_stop = connections_within(timetables[0], query, query.longest if query.turned else 0) / instance.stops
    walks = last_walks(instance, query)
    departures = len(query.times)
    reading = 3e-9 * (walks + walks_read(instance, query) * (2 + min(journeys_a_stop, departures or journeys_a_stop)))
    reading += 2e-9 * departures * query.width(instance.stops)
    searching = 1.3 * seconds_to_search(timetables[0], query)
    if query.turned:
        searching = 3e-4 + searching * for_first_walks(query)
    each_source = len(timetables) * (searching + reading + 2e-4)
    memory = 40 * len(timetables) * journeys_a_stop * instance.stops
    return Estimate(query.sources.size * each_source + 30e-9 * walks_read(instance, query), 1, memory)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    model = RiderModel.of(instance, query.backwards)
    timetables = drawn_instances(instance, query)
    longest = query.longest_possible
    targets = model.targets(query)
    target_slots = targets.last_walks._replace(stop=model.slot[targets.last_walks.stop])

    # A query that is turned searches from every start that could be of use, and any other from its own times.
    times = mirrored(query.times) if query.backwards else query.times
    search_times = np.array(() if query.turned else times[::-1], np.int64)
    window = (0, LATEST)
    if query.turned and times:
        window = (max(0, times[0] - longest), times[-1])
        times = mirrored(times)
    read_at = _ReadyTimes(times[0], times.step, len(times)) if times else _ReadyTimes(0, 0, 1)

    def profiles_in(timetable: Instance, source: Places) -> tuple[Array, Times, Times]:
        """Return how many journeys each slot has, and their starts and arrivals."""

        def collect(graph: SearchGraph, search: SearchState) -> Array:
            return _collect_journeys(graph, search, source, search_times, window, longest, halt)

        journeys = with_search(timetable, query, collect)
        start = journeys["start"]
        arrival = journeys["arrival"]
        if query.turned:  # on the mirrored clock a deadline is a ready time, and the last walk comes first
            start = LATEST - journeys["arrival"]
            arrival = LATEST - journeys["start"]
        slot, start, arrival = sort_rows(journeys["slot"], start, arrival)
        return np.diff(group_offsets(slot, instance.stops)), start, arrival

    def solve(source: Places, out: Array) -> None:
        by_timetable = [profiles_in(timetable, source) for timetable in timetables]
        counts, start, arrival = map(np.concatenate, zip(*by_timetable, strict=True))
        first = offsets(counts)
        quickest = np.full(len(counts) if has_many_walks(target_slots) else 0, FAR, np.int32)
        if len(quickest):
            quickest[counts > 0] = np.minimum.reduceat(arrival - start, first[:-1][counts > 0])
        profiles = _Profiles(first, start, arrival, len(timetables), quickest)
        table = np.empty((len(timetables) * read_at.size + 2, PAIRS), np.int32)
        _read(profiles, target_slots, read_at, query.turned, np.array(query.ranks), longest, table, halt, out)
        add_walks_without_a_ride(with_walks(source, model.footpaths), targets.by_stop, longest, out)

    return solve


_KNOWS = frozenset({"times", "backwards", "ranks", "longest", "max_rides", "turned", "draws", "seed", "cutoffs"})
PROFILES = Engine("profiles", _KNOWS, _estimate, _solver)


@compiled
def _collect_journeys(
    graph: SearchGraph,
    search: SearchState,
    source: Places,
    times: Array,
    window: tuple[int, int],
    longest: int,
    halt: Array,
) -> Array:
    """Search from each of the falling `times`, and return the journeys of all slots' profiles.

    Without any times, the journeys are all those that start and arrive within the window.
    """
    slots = len(search.off_vehicle)
    journeys = np.empty(2 * slots, _JOURNEY)
    if len(source.first) == 1:
        return journeys[:0]
    listed_arrival = np.empty(slots, np.int32)
    fill(listed_arrival, UNREACHED)
    access = np.empty(slots, np.int32)
    clear(graph, search)
    find_access_times(graph, source, 0, access)
    rides = first_rides(graph, access, window)
    size = times_done = int64(0)
    while not (halt[0] or is_out_of_layers(search)):
        start = NO_START
        if times_done < len(times):
            start = times[times_done]
            times_done += 1
            search_from(graph, search, source, 0, start, longest)
        elif not len(times):
            start = search_next_start(graph, search, rides, longest, window[1])
        if start == NO_START:
            break
        if size + slots > len(journeys):
            larger = np.empty(2 * len(journeys), _JOURNEY)
            copy_array(journeys, larger[:size])
            journeys = larger
        size = _list_improved(search.off_vehicle, listed_arrival, start, journeys, size)
    return journeys[:size]


@inner
def _list_improved(arrival: Times, listed_arrival: Times, start: int, journeys: Array, size: int) -> int:
    """Append a journey for each slot whose arrival beats the one last listed. Return the number of journeys."""
    like = zeros(BLOCK)
    for block in range(len(listed_arrival) // BLOCK):
        improved = bits(exceeds(load(listed_arrival, block, like), load(arrival, block, like)))
        while improved:
            slot = block * BLOCK + count_bits(~improved & (improved - 1))  # that of the lowest bit
            improved &= improved - 1
            listed_arrival[slot] = arrival[slot]
            journey = journeys[size]
            journey["slot"] = slot
            journey["start"] = start
            journey["arrival"] = arrival[slot]
            size += 1
    return size


@kernel
def _read(
    profiles: _Profiles,
    targets: Places,
    times: _ReadyTimes,
    walks_first: bool,
    ranks: Array,
    longest: int,
    table: Array,
    halt: Array,
    out: Array,
) -> None:
    """Write one source's answers. `targets` have slots in the place of stops.

    PAIRS targets at a time are written to the columns of `table`. It has a row for each timetable and time, and two
    more to work in. If `walks_first`, a target's walk comes before the journey.
    """
    slots = (len(profiles.first) - 1) // profiles.timetables
    ranked = table[-1]
    for begin in range(0, out.shape[2] * len(out), PAIRS):  # `out` has one source, or none when only compiling
        end = min(begin + PAIRS, out.shape[2])
        for timetable in range(profiles.timetables):
            first = profiles.first[timetable * slots :]
            own = _Profiles(first, profiles.start, profiles.arrival, 1, profiles.quickest[timetable * slots :])
            rows = table[timetable * times.size : (timetable + 1) * times.size]
            _tabulate(own, targets, begin, end, times, walks_first, longest, table[-2:], rows)
        for column in range(len(ranks)):
            select(table[:-2], ranks[column], ranked, min(longest, FAR - 1))
            for target in range(begin, end):
                out[0, column, target] = ranked[target - begin]
        if halt[0]:
            return


@inner
def _tabulate(
    profiles: _Profiles,
    targets: Places,
    begin: int,
    end: int,
    times: _ReadyTimes,
    walks_first: bool,
    longest: int,
    bounds: Array,
    table: Array,
) -> None:
    """Write the travel times to a range of targets in one timetable, with a row for each time.

    A journey goes into the last row that catches it. Each row then takes the next, plus the wait, where that is less.
    If walks are skipped, that is done twice, each time for those whose quickest journey lies between the `bounds`.
    """
    skips = len(profiles.quickest) > 0
    low = bounds[0]
    high = bounds[1]
    fill(table, FAR)
    fill(low, 0)
    for target in range(begin, end if skips else begin):
        quickest = int64(longest)
        for at in range(targets.first[target], targets.first[target + 1]):
            quickest = min(quickest, int64(profiles.quickest[targets.stop[at]]) + targets.access_time[at])
        high[target - begin] = min(quickest + PROMISING, FAR)

    for _ in range(1 + skips):
        for target in range(begin, end):
            column = target - begin
            for at in range(targets.first[target], targets.first[target + 1]):
                slot = targets.stop[at]
                walk = int64(targets.access_time[at])
                if not skips or low[column] <= profiles.quickest[slot] + walk < high[column]:
                    _add_journeys(profiles, slot, walk, times, walks_first, column, table)
        later = plus(zeros(PAIRS), FAR)
        slowest = zeros(PAIRS)
        for row in range(times.size - 1, -1, -1):
            later = least(load(table, row, later), plus(least(later, FAR - times.step), times.step))
            store(table, row, later)
            slowest = most(slowest, later)
        store(low, 0, load(high, 0, later))
        store(high, 0, least(slowest, min(longest + 1, FAR)))


@inner
def _add_journeys(
    profiles: _Profiles, slot: int, walk: int, times: _ReadyTimes, walks_first: bool, column: int, table: Array
) -> None:
    """Lower a column of the table by the journeys of one slot, each with a walk of so many seconds."""
    step = times.step
    last_row = times.size - 1
    rows_a_second = 1 / max(step, 1)
    for journey in range(profiles.first[slot], profiles.first[slot + index(1)]):
        wait = profiles.start[journey] - walk * walks_first - times.first
        if wait >= 0:
            row = min(int64((wait + 0.5) * rows_a_second), last_row)
            seconds = profiles.arrival[journey] - profiles.start[journey] + walk
            seconds += (wait - row * step) * (step > 0)
            cell = index(row), index(column)
            table[cell] = min(table[cell], seconds)
            if step and row == last_row:
                break
