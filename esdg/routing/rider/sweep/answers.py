"""Rows of answers from what a sweep leaves: by source, column and target. Only journeys with a ride are included.

For a window, the sweep's log says when each departure first alights at each stop. That gives a stop a table of travel
times, with a row for each departure and a lane for each source. A target's table is the least of its stops' tables,
each with its last walk, and a binary search ranks it. For PAIRS sources that takes
O(size of the log + departures x (stops + last walks + 16 x targets)).

With draws, that is done for one log after another, and a target's table has the rows of them all before it is ranked.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.ranks import PAIRS, of_rank
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import NONE, Array, Indexes, Times, group_offsets, sort_rows
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.lanes import (
    FAR,
    exceeds,
    exceeds_unsigned,
    least,
    least_unsigned,
    load,
    minus,
    most,
    plus,
    plus_capped,
    resized,
    store,
    top_of,
    where,
    zeros,
    zeros_of,
)
from esdg.support.machine import prefetch
from esdg.timetable.connections import UNREACHED

_PREFETCH_AHEAD = 8
"""The starts of an arrival in the log begin loading so many arrivals ahead."""


def write_durations(alighted: Array, targets: Places, longest: int, out: Array) -> Array:
    """Write the durations of up to LANES sources, from the seconds until each alights at each stop.

    `targets` have their last walks. Return each source's greatest duration, before those over `longest` are left out.
    """
    lanes = np.empty(LANES, np.int32)
    _write_durations(alighted, targets, longest, lanes, out)
    return lanes[: len(out)]


@kernel
def _write_durations(alighted: Array, targets: Places, longest: int, lanes: Times, out: Array) -> None:
    """Write the durations. `lanes` holds one target's at a time, and in the end each source's greatest."""
    like = zeros_of(alighted, LANES)
    greatest = wide = zeros(LANES)
    for target in range(index(out.shape[2] if len(out) else 0)):
        best = plus(wide, FAR)
        for at in range(targets.first[target], targets.first[target + index(1)]):
            seconds = resized(load(alighted, targets.stop[at], like), wide)
            is_reached = exceeds_unsigned(top_of(like), seconds)
            best = least(best, where(is_reached, plus(seconds, targets.access_time[at]), FAR))
        greatest = most(greatest, where(exceeds(FAR, best), best, 0))
        store(lanes, 0, where(exceeds(best, min(longest, FAR - 1)), UNREACHED, best))
        for source in range(index(len(out))):
            out[source, 0, target] = lanes[source]
    store(lanes, 0, greatest)


@by_reference
class ArrivalLog(NamedTuple):
    """The arrivals at which a lane of a sweep improved, by stop and then latest first."""

    first: Indexes
    """Per stop: where its arrivals start."""
    row: Indexes
    arrival: Times
    """Per arrival: its row in `departures`, and its seconds from the window's start."""
    departures: Array
    """Per row and lane: the number of the last departure that makes the arrival, from 1, or 0 for none."""
    step: int
    """The seconds between departures."""

    @classmethod
    def of(cls, log: Times, logged_starts: Array, stops: int, step: int) -> "ArrivalLog":
        """Sort the log in a sweep's workspace."""
        latest = int(log[:, 1].max(initial=0))
        stop, before_latest, row = sort_rows(log[:, 0], latest - log[:, 1], np.arange(len(log), dtype=np.uint32))
        return cls(group_offsets(stop, stops), row, latest - before_latest, logged_starts, step)


@by_reference
class TargetGroup(NamedTuple):
    """Some targets, in an order in which neighbours share stops.

    A stop's table is kept from the first target that needs it to the last, so few tables are held at a time.
    """

    last_walks: Places
    """Per target, in this group or not: the stops at which one may alight for it, and the seconds from each."""
    targets: Array
    uses: Array
    """Per stop: how many last walks to this group's targets start there."""

    @classmethod
    def all_of(cls, last_walks: Places, slot: Indexes, size: int) -> list["TargetGroup"]:
        """Return all targets, in groups of at most that size, ordered by the lowest slot among their stops."""
        first = last_walks.first
        has_stops = first[:-1] < first[1:]
        lowest_slot = np.full(last_walks.size, NONE, np.uint32)
        lowest_slot[has_stops] = np.minimum.reduceat(slot[last_walks.stop], first[:-1][has_stops])
        groups = []
        for targets in np.array_split(np.argsort(lowest_slot), -(-last_walks.size // size)):
            uses = np.bincount(last_walks.take(targets).stop, minlength=len(slot))
            groups.append(cls(last_walks, targets, uses))
        return groups


@by_reference
class TravelTimeTables(NamedTuple):
    """Tables of travel times, in 16 or 32 bits, with a row for each departure and a lane for each of PAIRS sources."""

    of_stops: Array
    """The tables that stops take in turn. Each has a spare row first."""
    of_targets: Array
    """The targets' tables: with draws one for each target of a group, and else one that serves every target in turn."""
    filled_rows: Array
    """Per table of a target: how many rows it has so far. A draw that does not reach the target adds none."""


@by_reference
class _Scratch(NamedTuple):
    """The arrays that one call of `_add_travel_times` works in."""

    uses_left: Array
    table_of_stop: Array
    """Per stop: how many of its last walks are still to come, and which of the tables for stops it holds."""
    free_tables: Array
    ranked: Times
    """One target's travel times of one rank, by lane."""


def add_travel_times(
    log: ArrivalLog,
    group: TargetGroup,
    tables: TravelTimeTables,
    lane: int,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Add a log's rows to the tables of a group's targets, for PAIRS sources from `lane` on.

    If there are `ranks`, write the travel times of those ranks to `out`, and empty the tables.
    """
    scratch = _Scratch(
        uses_left=group.uses.copy(),
        table_of_stop=np.empty(len(group.uses), np.int64),
        free_tables=np.arange(len(tables.of_stops)),
        ranked=np.empty(PAIRS, np.int32),
    )
    _add_travel_times(log, group, tables, scratch, lane, ranks, longest, halt, out)


@kernel
def _add_travel_times(
    log: ArrivalLog,
    group: TargetGroup,
    tables: TravelTimeTables,
    scratch: _Scratch,
    lane: int,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Go through the group's targets. A stop takes a free table for its first target, and frees it after its last."""
    last_walks = group.last_walks
    like = zeros_of(tables.of_stops, PAIRS)
    departures = tables.of_stops.shape[1] - 1
    free_count = len(scratch.free_tables)
    for number in range(len(group.targets)):
        target = group.targets[number]
        own = min(number, len(tables.filled_rows) - 1)
        filled = tables.filled_rows[own]
        new_rows = tables.of_targets[own, filled : filled + departures]
        is_reached = False
        for at in range(last_walks.first[target], last_walks.first[target + 1]):
            stop = last_walks.stop[at]
            if log.first[stop] == log.first[stop + index(1)]:
                continue
            if scratch.uses_left[stop] == group.uses[stop]:
                free_count -= 1
                scratch.table_of_stop[stop] = scratch.free_tables[free_count]
                _write_stop_table(log, stop, lane, tables.of_stops[scratch.table_of_stop[stop]])
            stop_rows = tables.of_stops[scratch.table_of_stop[stop], 1:]
            _add_last_walk(stop_rows, int64(last_walks.access_time[at]), is_reached, new_rows)
            is_reached = True
            scratch.uses_left[stop] -= 1
            if not scratch.uses_left[stop]:
                scratch.free_tables[free_count] = scratch.table_of_stop[stop]
                free_count += 1

        table = tables.of_targets[own, : filled + departures * is_reached]
        tables.filled_rows[own] = 0 if len(ranks) else len(table)
        for column in range(len(ranks)):
            rank = ranks[column]
            at_rank = of_rank(table, 0, rank, longest, exceeds_unsigned) if len(table) >= rank else minus(like, 1)
            seconds = resized(at_rank, zeros(PAIRS))
            store(scratch.ranked, 0, where(exceeds_unsigned(top_of(like), seconds), seconds, UNREACHED))
            for source in range(index(lane), index(min(lane + PAIRS, len(out)))):
                out[source, index(column), index(target)] = scratch.ranked[source - index(lane)]
        if halt[0]:
            return


@inner_call
def _write_stop_table(log: ArrivalLog, stop: int, lane: int, table: Array) -> None:
    """Write the travel times until one alights at a stop, for PAIRS sources from `lane` on.

    An arrival goes into the row of the last departure that makes it. Whoever is ready sooner can wait for that one.
    """
    never = minus(zeros_of(table, PAIRS), 1)
    for row in range(len(table)):
        store(table, row, never)
    for at in range(int64(log.first[stop]), int64(log.first[stop + 1])):
        ahead = index(min(at + _PREFETCH_AHEAD, len(log.row) - 1))
        prefetch(log.departures, int64(log.row[ahead]) * LANES + lane)
        first_lane = int64(log.row[index(at)]) * LANES + lane
        arrival = min(log.arrival[index(at)], top_of(never))
        for source in range(PAIRS):
            departure = int64(log.departures.flat[index(first_lane + source)])
            table.flat[index(departure * PAIRS + source)] = arrival
    earliest = never
    for row in range(len(table) - 1, 0, -1):
        earliest = least_unsigned(earliest, load(table, row, earliest))
        store(table, row, where(exceeds_unsigned(never, earliest), minus(earliest, (row - 1) * log.step), never))


@inner
def _add_last_walk(stop_rows: Array, seconds: int, is_reached: bool, target_rows: Array) -> None:
    """Lower a target's rows to a stop's plus the walk between them. Unless it `is_reached`, they hold nothing yet."""
    for row in range(len(target_rows)):
        times = plus_capped(load(stop_rows, row, zeros_of(target_rows, PAIRS)), seconds)
        store(target_rows, row, least_unsigned(load(target_rows, row, times), times) if is_reached else times)
