"""Rows of answers from what a sweep leaves: by source, column and target. Only journeys with a ride are included.

For a window, the sweep's log says when each departure first alights at each stop. That gives a stop a table of travel
times, with a row for each departure and a lane for each source. A target's table is the least of its stops' tables,
each with its last walk, and a binary search ranks it. For 32 sources that takes
O(log + departures x (stops + last walks + 16 x targets)).

With draws, that is done for one log after another, and a target's table has the rows of them all before it is ranked.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.ranks import PAIRS, of_rank
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import NONE, Array, Indexes, Times, group_offsets, sort_rows
from esdg.support.jit import compiled, index, inner, inner_call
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

_AHEAD = 8


@compiled
def durations(alighted: Array, near: Places, longest: int, out: Array) -> Array:
    """Write the durations of LANES sources. Return the greatest of each, before any are left out."""
    row, like, wide = np.empty(LANES, np.int32), zeros_of(alighted, LANES), zeros(LANES)
    greatest = wide
    for target in range(index(out.shape[2] if len(out) else 0)):
        best = plus(wide, FAR)
        for at in range(near.first[target], near.first[target + index(1)]):
            seconds = resized(load(alighted, near.stop[at], like), wide)
            best = least(best, where(exceeds_unsigned(top_of(like), seconds), plus(seconds, near.lead[at]), FAR))
        greatest = most(greatest, where(exceeds(FAR, best), best, 0))
        store(row, 0, where(exceeds(best, min(longest, FAR - 1)), UNREACHED, best))
        for source in range(index(len(out))):
            out[source, 0, target] = row[source]
    store(row, 0, greatest)
    return row


class Log(NamedTuple):
    """The arrivals at which a lane improved, by stop and then latest first."""

    first: Indexes
    entry: Indexes
    """Each arrival's row in `departures`."""
    arrival: Times
    """In seconds from the window's start."""
    departures: Array
    """Per lane: the number of the last departure that makes this arrival, from 1, or 0 for none."""
    step: int
    """The seconds between departures."""

    @classmethod
    def of(cls, rows: Times, departures: Array, stops: int, step: int) -> "Log":
        """Take the `log` and the `logged` of a sweep's room."""
        latest = int(rows[:, 1].max(initial=0))
        stop, sooner, entry = sort_rows(rows[:, 0], latest - rows[:, 1], np.arange(len(rows), dtype=np.uint32))
        return cls(group_offsets(stop, stops), entry, latest - sooner, departures, step)


class Group(NamedTuple):
    """Some targets, in an order in which few stops' tables are in use: each from its first target to its last."""

    near: Places
    targets: Array
    uses: Array
    """Per stop: how many rows of `near` name it for these targets."""

    @classmethod
    def all_of(cls, near: Places, slot: Indexes, size: int) -> list["Group"]:
        """Return all targets, in groups of at most that size."""
        lowest, has_stops = np.full(near.size, NONE, np.uint32), near.first[:-1] < near.first[1:]
        lowest[has_stops] = np.minimum.reduceat(slot[near.stop], near.first[:-1][has_stops])
        groups = np.array_split(np.argsort(lowest), -(-near.size // size))
        return [cls(near, each, np.bincount(near.take(each).stop, minlength=len(slot))) for each in groups]


class Tables(NamedTuple):
    """Room for tables of travel times, in 16 or 32 bits, each with a lane for PAIRS sources."""

    of_stops: Array
    """Each has a spare row first."""
    of_targets: Array
    """Without draws, one serves every target in turn."""
    filled: Array
    """How many rows each target's table has so far. A draw that does not reach the target adds none."""


@compiled
def travel_times(
    log: Log, group: Group, tables: Tables, lane: int, ranks: Array, longest: int, halt: Array, out: Array
) -> None:
    """Add a log's rows to a group's tables, for the sources from `lane`. With `ranks`, write those and start anew."""
    (near, targets, uses), (room, of_targets, filled) = group, tables
    like, departures = zeros_of(room, PAIRS), room.shape[1] - 1
    held, free, ranked = np.empty(len(uses), np.int64), np.arange(len(room)), np.empty(PAIRS, np.int32)
    left, spare = uses.copy(), len(room)
    for number, target in enumerate(targets):
        own, is_reached = min(number, len(filled) - 1), False
        rows = of_targets[own, filled[own] : filled[own] + departures]
        for at in range(near.first[target], near.first[target + 1]):
            stop = near.stop[at]
            if log.first[stop] == log.first[stop + index(1)]:
                continue
            if left[stop] == uses[stop]:
                spare -= 1
                held[stop] = free[spare]
                _fill(log, stop, lane, room[held[stop]])
            _walk_on(room[held[stop], 1:], int64(near.lead[at]), is_reached, rows)
            left[stop], is_reached = left[stop] - 1, True
            if not left[stop]:
                free[spare], spare = held[stop], spare + 1
        table = of_targets[own, : filled[own] + departures * is_reached]
        filled[own] = 0 if len(ranks) else len(table)
        for column, rank in enumerate(ranks):
            found = of_rank(table, 0, rank, longest, exceeds_unsigned) if len(table) >= rank else minus(like, 1)
            seconds = resized(found, zeros(PAIRS))
            store(ranked, 0, where(exceeds_unsigned(top_of(like), seconds), seconds, UNREACHED))
            for source in range(index(lane), index(min(lane + PAIRS, len(out)))):
                out[source, index(column), index(target)] = ranked[source - index(lane)]
        if halt[0]:
            return


@inner_call
def _fill(log: Log, stop: int, lane: int, table: Array) -> None:
    """Write the travel times until one alights at a stop. Who is ready sooner can wait for a later departure."""
    nobody, end = minus(zeros_of(table, PAIRS), 1), int64(log.first[stop + 1])
    for row in range(len(table)):
        store(table, row, nobody)
    for at in range(int64(log.first[stop]), end):
        prefetch(log.departures, int64(log.entry[index(min(at + _AHEAD, len(log.entry) - 1))]) * LANES + lane)
        first, arrival = int64(log.entry[index(at)]) * LANES + lane, min(log.arrival[index(at)], top_of(nobody))
        for source in range(PAIRS):
            table.flat[index(int64(log.departures.flat[index(first + source)]) * PAIRS + source)] = arrival
    soonest = nobody
    for row in range(len(table) - 1, 0, -1):
        soonest = least_unsigned(soonest, load(table, row, soonest))
        store(table, row, where(exceeds_unsigned(nobody, soonest), minus(soonest, (row - 1) * log.step), nobody))


@inner
def _walk_on(alighted: Array, seconds: int, is_reached: bool, table: Array) -> None:
    """Lower a target's table by a stop's, with the walk between them. Unless it `is_reached`, it holds nothing yet."""
    for row in range(len(table)):
        times = plus_capped(load(alighted, row, zeros_of(table, PAIRS)), seconds)
        store(table, row, least_unsigned(load(table, row, times), times) if is_reached else times)
