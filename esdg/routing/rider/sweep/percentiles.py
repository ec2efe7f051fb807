"""The percentiles of a window's travel times, from the logs of a sweep. Only journeys with a ride are included.

A log says when each departure first alights at each stop. That gives a stop a table of travel times, with a row for
each departure and a lane for each of PAIRS sources. A target's table is the least of its stops' tables, each with its
last walk, and a binary search ranks it. That takes
O(size of the log + departures x (stops + last walks + 16 x targets)).

A long walk joins a target to hundreds of stops, of which few matter. The most promising come first, and their table is
ranked. Further stops can only lower the result, and they do so only with a travel time below it. So a stop is skipped
if its quickest departure, with the walk, is no quicker than that in any lane. The ranked values are exact all the same.

With draws, one log is read after another, and a target's table has the rows of them all before it is ranked.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.engine import PROMISING
from esdg.routing.query import Places
from esdg.routing.ranks import PAIRS, of_rank
from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.sweep.arrival_log import ArrivalLog
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.lanes import (
    Vector,
    any_lane,
    exceeds_unsigned,
    least_unsigned,
    load,
    load_at,
    minus,
    plus_capped,
    resized,
    store,
    top_of,
    where,
    zeros,
    zeros_of,
)
from esdg.support.machine import prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED


@by_reference
class TargetGroup(NamedTuple):
    """Some targets, in an order in which neighbours share stops.

    A stop's table is kept from the first target that needs it to the last that could, so few are held at a time.
    """

    last_walks: Places
    """Per target, in this group or not: the stops at which one may alight for it, and the seconds from each."""
    targets: Array
    first_done: Indexes
    done: Indexes
    """Per entry of `targets`: the stops that no later one has a walk from."""

    @classmethod
    def of(cls, last_walks: Places, targets: Array, stops: int) -> "TargetGroup":
        last_target = np.full(stops, NONE, np.uint32)
        _find_last_targets(last_walks, targets, last_target)
        done = np.argsort(last_target).astype(np.uint32)
        first_done = last_target[done].searchsorted(np.arange(len(targets) + 1, dtype=np.uint32)).astype(np.uint32)
        return cls(last_walks, targets, first_done, done[: first_done[-1]].copy())


@kernel
def _find_last_targets(last_walks: Places, targets: Array, last_target: Indexes) -> None:
    """Write for each stop the last entry of `targets` that has a walk from it."""
    for number in range(len(targets)):
        for walk in range(last_walks.first[targets[number]], last_walks.first[targets[number] + 1]):
            last_target[last_walks.stop[walk]] = number


@by_reference
class TravelTimeTables(NamedTuple):
    """Tables of travel times, in 16 or 32 bits, with a row for each departure and a lane for each of PAIRS sources."""

    of_stops: Array
    """The tables that stops take in turn."""
    table_of_stop: Indexes
    """Per stop: which of those it holds, or NONE."""
    free_tables: Indexes
    free_count: Array
    """The first so many of `free_tables` are held by no stop."""
    arrivals: Array
    """The arrivals from which a stop's table is made, after a spare row. Between stops, it holds only the top value."""
    of_targets: Array
    """The targets' tables: with draws one for each target of a group, and else one that serves every target in turn."""
    filled_rows: Array
    """Per table of a target: how many rows it has so far. A draw that does not reach the target adds none."""
    chosen: Indexes
    """The last walks that are to be added to a target's table."""
    ranked: Times
    """One target's travel times of one rank, by lane."""

    @classmethod
    def of(
        cls, last_walks: Places, stops: int, target_tables: int, departures: int, draws: int, dtype: type
    ) -> "TravelTimeTables":
        """Make the tables for reading some targets from the logs of one or more `draws`."""
        stop_tables = min(stops, len(last_walks.stop))
        arrivals = aligned_array((departures + 1, PAIRS), dtype)
        arrivals.fill(np.iinfo(dtype).max)
        return cls(
            of_stops=aligned_array((stop_tables, departures, PAIRS), dtype),
            table_of_stop=np.full(stops, NONE, np.uint32),
            free_tables=np.arange(stop_tables, dtype=np.uint32),
            free_count=np.array([stop_tables]),
            arrivals=arrivals,
            of_targets=aligned_array((target_tables, draws * departures, PAIRS), dtype),
            filled_rows=np.zeros(target_tables, np.int64),
            chosen=np.empty(np.diff(last_walks.first).max() + 1, np.uint32),
            ranked=np.empty(PAIRS, np.int32),
        )


@kernel
def add_travel_times(
    log: ArrivalLog,
    group: TargetGroup,
    tables: TravelTimeTables,
    lane: int,
    ranks: Array,
    is_last: bool,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Add a log's rows to the tables of a group's targets, for PAIRS sources from `lane` on.

    If the log `is_last`, write the travel times of the `ranks` to `out`, and empty the tables.
    """
    like = zeros_of(tables.of_stops, PAIRS)
    departures = tables.of_stops.shape[1]
    highest_rank = int64(1)
    for rank in ranks:
        highest_rank = max(highest_rank, min(rank, departures))
    for number in range(len(group.targets)):
        target = group.targets[number]
        own = min(number, len(tables.filled_rows) - 1)
        filled = tables.filled_rows[own]
        new_rows = tables.of_targets[own, filled : filled + departures]
        is_reached = _write_target_table(log, group.last_walks, target, tables, lane, highest_rank, longest, new_rows)
        for stop in group.done[group.first_done[number] : group.first_done[number + 1]]:
            _free_table(tables, stop)

        table = tables.of_targets[own, : filled + departures * is_reached]
        tables.filled_rows[own] = 0 if is_last else len(table)
        for column in range(len(ranks) * is_last):
            rank = ranks[column]
            at_rank = _of_rank(table, rank, longest) if len(table) >= rank else minus(like, 1)
            seconds = resized(at_rank, zeros(PAIRS))
            store(tables.ranked, 0, where(exceeds_unsigned(top_of(like), seconds), seconds, UNREACHED))
            for source in range(index(lane), index(min(lane + PAIRS, len(out)))):
                out[source, index(column), index(target)] = tables.ranked[source - index(lane)]
        if halt[0]:
            return


@inner_call
def _of_rank(table: Array, rank: int, longest: int) -> Vector:
    return of_rank(table, 0, rank, longest, exceeds_unsigned)


@inner
def _write_target_table(
    log: ArrivalLog,
    last_walks: Places,
    target: int,
    tables: TravelTimeTables,
    lane: int,
    rank: int,
    longest: int,
    rows: Array,
) -> bool:
    """Write a target's travel times, exact up to those of this `rank`. Return False, and write none, if it has none."""
    walks = int64(last_walks.first[target]), int64(last_walks.first[target + 1])
    if not len(log.quickest):
        count = int64(0)
        for walk in range(index(walks[0]), index(walks[1])):
            stop = last_walks.stop[walk]
            tables.chosen[index(count)] = walk
            count += log.first[stop] < log.first[stop + index(1)]
        _add_last_walks(log, last_walks, tables, lane, count, False, rows)
        return count > 0

    zero = zeros_of(rows, PAIRS)
    too_long = plus_capped(zero, longest + 1)
    quickest = too_long
    for walk in range(index(walks[0]), index(walks[1])):
        quickest = least_unsigned(quickest, _quickest_by(log, last_walks, walk, lane, zero))
    promising = least_unsigned(plus_capped(quickest, PROMISING), too_long)
    count = _choose(log, last_walks, walks, lane, zero, promising, tables.chosen)
    if not count:
        return False
    _add_last_walks(log, last_walks, tables, lane, count, False, rows)
    to_beat = least_unsigned(_of_rank(rows, rank, longest), too_long)
    count = _choose(log, last_walks, walks, lane, promising, to_beat, tables.chosen)
    _add_last_walks(log, last_walks, tables, lane, count, True, rows)
    return True


@inner
def _quickest_by(log: ArrivalLog, last_walks: Places, walk: int, lane: int, like: Vector) -> Vector:
    """Return a lower bound on the travel times that end with one of the last walks."""
    quickest = load_at(log.quickest, int64(last_walks.stop[walk]) * LANES + lane, zeros_of(log.quickest, PAIRS))
    return plus_capped(resized(quickest, like), int64(last_walks.access_time[walk]))


@inner
def _choose(
    log: ArrivalLog, last_walks: Places, walks: tuple[int, int], lane: int, low: Vector, high: Vector, chosen: Indexes
) -> int:
    """List those of a range of walks whose bound lies below `high` in some lane, and below `low` in none."""
    count = int64(0)
    for walk in range(index(walks[0]), index(walks[1])):
        stay_rolled()
        quickest = _quickest_by(log, last_walks, walk, lane, low)
        chosen[index(count)] = walk
        count += any_lane(exceeds_unsigned(high, quickest)) & ~any_lane(exceeds_unsigned(low, quickest))
    return count


@inner_call
def _add_last_walks(
    log: ArrivalLog, last_walks: Places, tables: TravelTimeTables, lane: int, count: int, is_filled: bool, rows: Array
) -> None:
    """Lower a target's rows by the first `count` chosen walks. Unless it `is_filled`, they hold nothing yet.

    Walks are taken two at a time, which halves the passes over the target's rows. An odd one is taken twice.
    """
    for walk in tables.chosen[:count]:
        stop = last_walks.stop[walk]
        if tables.table_of_stop[stop] == NONE:
            for row in log.row[log.first[stop] : log.first[stop + index(1)]]:
                prefetch(log.departures, int64(row) * LANES + lane)
    like = zeros_of(rows, PAIRS)
    for at in range(0, count, 2):
        one = tables.chosen[at]
        other = tables.chosen[min(at + 1, count - 1)]
        one_rows = tables.of_stops[_table_of(log, tables, last_walks.stop[one], lane)]
        other_rows = tables.of_stops[_table_of(log, tables, last_walks.stop[other], lane)]
        one_seconds = int64(last_walks.access_time[one])
        other_seconds = int64(last_walks.access_time[other])
        for row in range(len(rows)):
            times = plus_capped(load(one_rows, row, like), one_seconds)
            times = least_unsigned(times, plus_capped(load(other_rows, row, like), other_seconds))
            store(rows, row, least_unsigned(load(rows, row, like), times) if is_filled else times)
        is_filled = True


@inner
def _table_of(log: ArrivalLog, tables: TravelTimeTables, stop: int, lane: int) -> int:
    """Return which table has a stop's travel times. If it has none yet, it takes a free one."""
    if tables.table_of_stop[stop] == NONE:
        tables.free_count[0] -= 1
        tables.table_of_stop[stop] = tables.free_tables[tables.free_count[0]]
        _write_stop_table(log, stop, lane, tables.arrivals, tables.of_stops[tables.table_of_stop[stop]])
    return tables.table_of_stop[stop]


@inner
def _free_table(tables: TravelTimeTables, stop: int) -> None:
    if tables.table_of_stop[stop] != NONE:
        tables.free_tables[tables.free_count[0]] = tables.table_of_stop[stop]
        tables.free_count[0] += 1
        tables.table_of_stop[stop] = NONE


@inner_call
def _write_stop_table(log: ArrivalLog, stop: int, lane: int, arrivals: Array, table: Array) -> None:
    """Write the travel times until one alights at a stop, for PAIRS sources from `lane` on.

    An arrival goes into the row of the last departure that makes it. Whoever is ready sooner can wait for that one.
    """
    never = minus(zeros_of(table, PAIRS), 1)
    for at in range(int64(log.first[stop + 1]) - 1, int64(log.first[stop]) - 1, -1):
        first_lane = int64(log.row[index(at)]) * LANES + lane
        arrival = min(log.arrival[index(at)], top_of(never))
        for source in range(PAIRS):
            departure = int64(log.departures.flat[index(first_lane + source)])
            arrivals.flat[index(departure * PAIRS + source)] = arrival
    earliest = never
    for row in range(len(table) - 1, -1, -1):
        earliest = least_unsigned(earliest, load(arrivals, row + 1, never))
        store(arrivals, row + 1, never)
        store(table, row, where(exceeds_unsigned(never, earliest), minus(earliest, row * log.step), never))
