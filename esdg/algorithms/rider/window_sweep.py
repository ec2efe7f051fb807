"""Ranked travel times over a window from many sources to many positions, read from a sweep's log.

The log says when each stop is first reached from each departure. That gives a stop a row of travel times for each
departure, a source to a lane. A position's rows are the least over its few stops, and a binary search ranks them.
O(log + departures x (stops + walks to positions + 16 x positions)) for 32 sources.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import NO_LIMIT, OWN, Places, Query
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.sweep import WIDTH, Log, Plan, Work, sweep
from esdg.support.arrays import owners
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import (
    Vector,
    bits,
    exceeds,
    least,
    load,
    load_at,
    minus,
    new_rows,
    plus,
    shorten,
    store,
    where,
    zeros,
)
from esdg.support.machine import ones, prefetch
from esdg.timetable.connections import UNREACHED, Array

_LANES, _PAIRS = 32, 16
_ZERO, _LONG = -(2**15), 2**15 - 1
"""A lane holds _ZERO plus its seconds, or _LONG for 18 hours or more, and for no journey."""
_MOST_BYTES = 240_000_000
_SEARCH_IN_MINUTES, _SWEEP_IN_MINUTES = 15, 8000
"""From profiles: a search takes as long as so many minutes of its window would, and so does a whole sweep."""


class Tables(NamedTuple):
    """A slot has a table of departures by lanes from its first target to its last. Few are then in use at once."""

    targets: Places
    """With slots for their stops."""
    order: Array
    """Of the targets, so that those in turn share stops."""
    uses: Array
    """Per slot: how many targets are near."""
    room: Array
    """For a table for each of those slots, and the first for a target."""

    @classmethod
    def of(cls, graph: Graph, query: Query) -> "Tables":
        targets, slots = query.targets._replace(stop=graph.slot[query.targets.stop]), len(graph.first_boarding) - 1
        lowest, uses = np.full(targets.size, slots, np.uint32), np.bincount(targets.stop, minlength=slots)
        np.minimum.at(lowest, owners(targets.first), targets.stop)
        return cls(targets, np.argsort(lowest), uses, _room((np.count_nonzero(uses) + 1) * len(query.times)))


def suits(query: Query, stops: int) -> bool:
    """Whether the query fits the lanes and the memory, and this is quicker than a search from each source."""
    times, targets = query.times, query.targets
    minutes = min(len(times), len(times) * times.step // 60)
    pays = min(query.sources.size, WIDTH) * (_SEARCH_IN_MINUTES + minutes) >= _SWEEP_IN_MINUTES
    if not pays or query.max_rides != NO_LIMIT or not len(targets.stop):
        return False
    size = 2 * _LANES * len(times) * min(stops, len(targets.stop)) + 4 * WIDTH * query.columns * targets.size
    fits = max(len(times), times.step, targets.lead.max()) < _LONG and times[-1] - times[0] < 2**20
    return bool(fits and size <= _MOST_BYTES and OWN not in targets.lead)


@compiled
def _room(rows: int) -> Array:
    return new_rows(rows, zeros(_PAIRS)).view(np.int16)


@compiled
def timed(
    graph: Graph,
    plan: Plan,
    rooms: tuple[Work, Tables],
    sources: Places,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> bool:
    """Like `answers.timed`, for up to WIDTH sources. Return False if the answers are void."""
    (work, tables), log = rooms, rooms[0].log
    if not len(out):
        return True
    if not sweep(graph, plan, work, sources, halt):
        return False
    latest = log.entries[log.size[0] - 1]["time"] if log.size[0] else plan.window[0]
    if min(longest, latest - plan.window[0] + tables.targets.lead.max()) >= _LONG - _ZERO:
        return False
    size = ((plan.window[1] - plan.window[0]) // plan.step + 1) * _LANES
    targets, own, ranked = tables.targets, tables.room[:size], np.empty(_LANES, np.int16)
    start = np.empty(len(tables.uses), np.int64)
    for lane in range(0, len(out), _LANES):
        left, free = tables.uses.copy(), np.arange(np.count_nonzero(tables.uses), 0, -1) * size
        count = len(free)
        for target in tables.order[: 0 if halt[0] else out.shape[2]]:
            begin, end = targets.first[target], targets.first[target + 1]
            for at in range(begin, end):
                slot = targets.stop[at]
                if left[slot] == tables.uses[slot]:
                    start[slot], count = free[count - 1], count - 1
                    _fill(plan, log, slot, lane, tables.room[start[slot] :][:size])
                _walk_on(tables.room[start[slot] :], int64(targets.lead[at]), at == begin, own)
                left[slot] -= 1
                if not left[slot]:
                    free[count], count = start[slot], count + 1
            for column, rank in enumerate(ranks):
                store(ranked, 0, _of_rank(own, rank) if begin < end else plus(_short(), _LONG))
                for source in range(lane, min(lane + _LANES, len(out))):
                    seconds = int64(ranked[index(source - lane)]) - _ZERO
                    out[source, column, target] = seconds if seconds <= min(longest, _LONG - _ZERO - 1) else UNREACHED
    return True


@inner
def _short() -> Vector:
    return shorten(zeros(_LANES))


@inner
def _longer(times: Vector, seconds: int) -> Vector:
    return plus(least(times, _LONG - seconds), seconds)


@inner_call
def _fill(plan: Plan, log: Log, slot: int, lane: int, table: Array) -> None:
    """Write the travel times until one alights at a slot. Who is ready sooner can wait for the next departure."""
    entry = int64(log.newest[slot])
    while entry >= 0:
        prefetch(log.starts, entry * WIDTH + lane)
        entry = int64(log.entries[index(entry)]["before"])
    entry = int64(log.newest[slot])
    for row in range(len(table) // _LANES):
        store(table, row, plus(_short(), _LONG))
    while entry >= 0:
        first, since = entry * WIDTH + lane, log.entries[index(entry)]["time"] - plan.window[0]
        entry = int64(log.entries[index(entry)]["before"])
        improved = bits(exceeds(load_at(log.starts, first, _short()), -1))
        while improved:
            at, improved = ones(~improved & (improved - 1)), improved & (improved - 1)
            departure = int64(log.starts[index(first + at)])
            table[index(departure * _LANES + at)] = min(since - departure * plan.step + _ZERO, _LONG)
    times = plus(_short(), _LONG)
    for row in range(len(table) // _LANES - 1, -1, -1):
        times = least(load(table, row, times), _longer(times, plan.step))
        store(table, row, times)


@inner
def _walk_on(alighting: Array, lead: int, is_first: bool, table: Array) -> None:
    for row in range(len(table) // _LANES):
        times = _longer(load(alighting, row, _short()), lead)
        store(table, row, times if is_first else least(load(table, row, times), times))


@inner
def _of_rank(table: Array, rank: int) -> Vector:
    """Return the greatest value that fewer than `rank` lie below, bit by bit."""
    found, rows = plus(_short(), _ZERO), len(table) // _LANES
    for bit in range(15, -1, -1):
        guess, below, others = plus(found, 1 << bit), _short(), _short()
        for row in range(0, rows - 1, 2):
            below = minus(below, exceeds(guess, load(table, row, guess)))
            others = minus(others, exceeds(guess, load(table, row + 1, guess)))
        if rows % 2:
            below = minus(below, exceeds(guess, load(table, rows - 1, guess)))
        found = where(exceeds(rank, plus(below, others)), guess, found)
    return found
