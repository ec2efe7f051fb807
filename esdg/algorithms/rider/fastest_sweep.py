"""Fastest durations from many sources, read from a sweep."""

import numpy as np
from numba import int64

from esdg.algorithms.query import Places
from esdg.algorithms.rider.answers import finish_fastest
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import NO_JOURNEY, Search
from esdg.algorithms.rider.setting_out import find_leads
from esdg.algorithms.rider.sweep import EXACT, NOBODY, WIDTH, Plan, Work, sweep
from esdg.support.jit import compiled, index
from esdg.timetable.connections import Array


def fewest_sources(plan: Plan) -> float:
    """Return about how many searches take as long as a sweep. The weights come from profiles."""
    return 2 + 0.9 * len(plan.changes.slot) / len(plan.changes.first)


@compiled
def fastest(
    graph: Graph,
    plan: Plan,
    rooms: tuple[Work, Search],
    ends: tuple[Places, Places],
    longest: int,
    halt: Array,
    out: Array,
) -> Array:
    """Like `answers.fastest`, for up to WIDTH sources. Return for each whether its answers are void."""
    (work, search), slots = rooms, len(rooms[0].is_near)
    leads, void = np.empty(slots, np.int32), np.zeros(len(out), np.bool_)
    if not len(out):
        return void
    had_room = sweep(graph, plan, work, ends[0], halt)
    for lane in range(len(out)):
        inexact = False
        for slot in range(slots):
            seconds = int64(work.duration[index(slot * WIDTH + lane)]) & 0xFFFF
            search.fastest[slot] = seconds << 32 if seconds < EXACT else NO_JOURNEY
            inexact |= seconds >= EXACT and work.alighted[slot * WIDTH + lane] != NOBODY
        void[lane] = (inexact and longest >= EXACT) or not had_room
        find_leads(graph, ends[0], lane, leads)
        finish_fastest(graph, search, leads, ends[1], longest, out[lane])
    return void
