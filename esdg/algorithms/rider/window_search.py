"""Ranked travel times over a window to many positions, a departure to a vector lane.

The search gives a row of stops for each departure. Turned into a row of departures for each stop, a position's times
are the least over its few stops, of whole rows. O(search + departures x (stops + walks to positions) / lanes).
"""

import numpy as np
from numba import int32

from esdg.algorithms.query import OWN, Places, Query
from esdg.algorithms.ranks import WIDTH, padded, select
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, clear, is_void
from esdg.algorithms.rider.setting_out import ready_at
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import FAR, TILE, least, load, load_at, new_rows, plus, store_at, transpose, zeros
from esdg.timetable.connections import Array, Times

_DEPARTURES = 64
"""How many are taken at once."""


def suits(query: Query, stops: int) -> bool:
    """Whether this is quicker than `answers.timed`, which reads only the stops that it needs."""
    return len(query.times) >= TILE // 2 and 4 * len(query.targets.stop) > stops and OWN not in query.targets.lead


@compiled
def timed(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    times: Array,
    ranks: Array,
    longest: int,
    halt: Array,
    out: Array,
) -> None:
    """Like `answers.timed`, for targets that are all positions."""
    slots, lanes, line = padded(len(search.off_vehicle)), -(-len(times) // _DEPARTURES) * _DEPARTURES, zeros(TILE)
    recent, by_slot, square = new_rows(slots, line), new_rows(slots * lanes // TILE, line), new_rows(TILE, line)
    by_target, by_time = new_rows(WIDTH * lanes // TILE, line), np.zeros((lanes, WIDTH), np.int32)
    ranked = np.empty(WIDTH, np.int32)
    for room in (recent, by_slot, by_target):
        room.fill(FAR)
    for source in range(len(out)):
        clear(graph, search)
        for row, time in enumerate(times):
            ready_at(graph, search, ends[0], source, time, longest)
            if halt[0] or is_void(search):
                return
            _note(search.off_vehicle, int32(time), recent[row % TILE * slots :])
            if row % TILE == TILE - 1 or row == len(times) - 1:
                _turn(recent, (TILE, slots), square, by_slot[row // TILE * TILE :], lanes)
        for first in range(0, out.shape[2], WIDTH):
            count = min(WIDTH, out.shape[2] - first)
            for target in range(count):
                _walk_to(graph, ends[1], first + target, by_slot, by_target[target * lanes : (target + 1) * lanes])
            _turn(by_target, (WIDTH, lanes), square, by_time.reshape(-1), WIDTH)
            for column, rank in enumerate(ranks):
                select(by_time[: len(times)], rank, ranked, min(longest, FAR - 1))
                for target in range(count):
                    out[source, column, first + target] = ranked[target]


@inner_call
def _note(off_vehicle: Times, time: int, row: Times) -> None:
    for slot in range(index(len(off_vehicle))):
        row[slot] = min(int32(off_vehicle[slot] - time), int32(FAR))


@inner_call
def _turn(rows: Times, shape: tuple[int, int], square: Times, columns: Times, stride: int) -> None:
    """Write each column of `rows` as a row of `columns`, which lie `stride` apart."""
    for row in range(0, shape[0], TILE):
        for column in range(0, shape[1], TILE):
            transpose(rows, row * shape[1] + column, shape[1], square)
            for at in range(TILE):
                store_at(columns, (column + at) * stride + row, load(square, at, zeros(TILE)))


@inner
def _walk_to(graph: Graph, targets: Places, target: int, by_slot: Times, row: Times) -> None:
    for lane in range(0, len(row), _DEPARTURES):
        best = plus(zeros(_DEPARTURES), FAR)
        for at in range(targets.first[target], targets.first[target + 1]):
            seconds = load_at(by_slot, np.int64(graph.slot[targets.stop[at]]) * len(row) + lane, best)
            best = least(best, plus(seconds, targets.lead[at]))
        store_at(row, lane, best)
