"""Which departure of a window has the travel time of some rank. Equal travel times rank by their departures."""

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import Places, Query
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, clear, is_void
from esdg.algorithms.rider.search_answers import arrival_at
from esdg.algorithms.rider.search_engine import searching
from esdg.algorithms.rider.setting_out import ready_at
from esdg.algorithms.threads import Workers, every_core
from esdg.support.arrays import changes
from esdg.support.jit import kernel
from esdg.timetable.connections import Array


def departures_at_ranks(instance: Instance, query: Query, goals: Array, threads: int | None) -> Array:
    """Return the departures by rank and goal. The goals of one source are neighbours."""
    times, ranks, halt = np.array(query.times), np.array(query.ranks) - 1, np.zeros(1, np.uint8)

    def departures(_: None, own: Array) -> Array:
        table, ends = np.empty((len(own), len(times)), np.int64), (query.sources, query.targets)
        searching(instance, query, lambda *both: _tabulate(*both, ends, own, times, query.longest, halt, table))
        table.partition(ranks)
        return times[table[:, ranks].T % len(times)]

    departures(None, goals[:0])  # only this thread can be interrupted compiling
    by_source = np.split(goals, np.flatnonzero(changes(goals["source"]))[1:])
    return np.hstack(list(Workers([None] * (threads or every_core()), halt).map(departures, by_source)))


@kernel
def _tabulate(
    graph: Graph,
    search: Search,
    ends: tuple[Places, Places],
    goals: Array,
    times: Array,
    longest: int,
    halt: Array,
    table: Array,
) -> None:
    """Fill in by goal and departure the travel time, times the number of departures, plus that of this one."""
    clear(graph, search)
    for column in range(len(times) - 1 if len(goals) else -1, -1, -1):
        if halt[0] or is_void(search):
            return
        ready_at(graph, search, ends[0], np.int64(goals[0]["source"]), times[column], longest)
        for row in range(len(goals)):
            arrival = arrival_at(graph, search, ends[1], np.int64(goals[row]["target"]))
            table[row, column] = (arrival - times[column]) * len(times) + column
