"""Rows of answers from what a sweep leaves: by source, column and target. Only journeys with a ride are included.

For a window, the sweep's log says when each departure first alights at each stop. That gives a stop a table of travel
times, with a row for each departure and a lane for each source. A target's table is the least of its stops' tables,
each with its last walk, and a binary search ranks it. For 32 sources that takes
O(log + departures x (stops + last walks + 16 x targets)). With draws, a table has the rows of each in turn.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import Places
from esdg.algorithms.ranks import PAIRS, of_rank
from esdg.algorithms.rider.sweep import LANES
from esdg.support.arrays import owners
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
from esdg.timetable.connections import NONE, UNREACHED, Array, Indexes, Times

_AHEAD = 8
_NO_TABLE = -1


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
    window: int
    """The seconds between departures, and how many a window has. Those of several draws are numbered on."""


class Tables(NamedTuple):
    """A stop has a table from its first target to its last. The targets go in an order in which few are then in use.

    They go in groups. With draws, a group's stops then stay in the processor's cache for one draw after another.
    """

    near: Places
    order: Array
    group: int
    """How many targets a group has."""
    uses: Array
    """Per stop: how many rows of `near` name it."""
    most: int
    """How many tables are in use at once. The first are for a group's targets."""
    longest_walk: int

    @classmethod
    def of(cls, near: Places, slot: Indexes, group: int) -> "Tables":
        lowest, uses = np.full(near.size, NONE, np.uint32), np.bincount(near.stop, minlength=len(slot))
        np.minimum.at(lowest, owners(near.first), slot[near.stop])
        order = np.argsort(lowest)
        turn = (np.argsort(order) // group)[owners(near.first)]
        opens, closes = np.full(len(slot), near.size), np.zeros_like(uses)
        np.minimum.at(opens, near.stop, turn)
        np.maximum.at(closes, near.stop, turn)
        opens, closes = np.sort(opens[uses > 0]), np.sort(closes[uses > 0])
        in_use = np.arange(1, len(opens) + 1) - closes.searchsorted(opens)
        return cls(near, order, group, uses, group + int(in_use.max(initial=0)), int(near.lead.max(initial=0)))


@compiled
def travel_times(log: Log, tables: Tables, room: Array, ranks: Array, longest: int, halt: Array, out: Array) -> None:
    """Write the travel times of some ranks. `room` holds the tables, each with a spare row first, in 16 or 32 bits."""
    near, like, ranked = tables.near, zeros_of(room, PAIRS), np.empty(PAIRS, np.int32)
    held, free = np.empty(len(tables.uses), np.int64), np.arange(len(room), 0, -1) - 1
    for lane in range(0, len(out), PAIRS):
        left, spare = tables.uses.copy(), len(room) - tables.group
        held.fill(_NO_TABLE)
        for begin in range(0, len(tables.order), tables.group):
            targets = tables.order[begin : begin + tables.group]
            for target in targets:
                for stop in near.stop[near.first[target] : near.first[target + 1]]:
                    if held[stop] == _NO_TABLE and log.first[stop] < log.first[stop + index(1)]:
                        spare -= 1
                        held[stop] = free[spare]
                        _fill(log, stop, lane, room[held[stop]])
            for first_row in range(1, room.shape[1], log.window):
                for own, target in enumerate(targets):
                    _walk_to(near, target, held, room, slice(first_row, first_row + log.window), own)
            for own, target in enumerate(targets):
                is_reached = False
                for stop in near.stop[near.first[target] : near.first[target + 1]]:
                    left[stop], is_reached = left[stop] - 1, is_reached or held[stop] != _NO_TABLE
                    if held[stop] != _NO_TABLE and not left[stop]:
                        free[spare], spare = held[stop], spare + 1
                for column, rank in enumerate(ranks):
                    found = of_rank(room[own, 1:], 0, rank, longest, exceeds_unsigned) if is_reached else minus(like, 1)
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
    for first_row in range(1, len(table), log.window):
        soonest = nobody
        for departure in range(log.window - 1, -1, -1):
            soonest = least_unsigned(soonest, load(table, first_row + departure, soonest))
            seconds = where(exceeds_unsigned(nobody, soonest), minus(soonest, departure * log.step), nobody)
            store(table, first_row + departure, seconds)


@inner
def _walk_to(near: Places, target: int, held: Array, room: Array, rows: slice, own: int) -> None:
    """Write some rows of the table `own`: the least of the tables of a target's stops, each with its last walk."""
    table, is_reached = room[own, rows], False
    for at in range(near.first[target], near.first[target + 1]):
        if held[near.stop[at]] == _NO_TABLE:
            continue
        alighted, seconds = room[held[near.stop[at]], rows], int64(near.lead[at])
        for row in range(len(table)):
            times = plus_capped(load(alighted, row, zeros_of(table, PAIRS)), seconds)
            store(table, row, least_unsigned(load(table, row, times), times) if is_reached else times)
        is_reached = True
