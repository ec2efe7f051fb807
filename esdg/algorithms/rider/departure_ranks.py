"""Which departure of a window has the travel time of some rank. Equal travel times rank by draw and departure."""

import numpy as np

from esdg.algorithms.draws import timetables_for
from esdg.algorithms.instance import Instance
from esdg.algorithms.query import Places, Query
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.labels import Search, clear, is_void
from esdg.algorithms.rider.search_answers import arrival_at
from esdg.algorithms.rider.search_engine import searching
from esdg.algorithms.rider.setting_out import ready_at
from esdg.algorithms.threads import Workers, every_core
from esdg.support.arrays import Array, changes
from esdg.support.jit import kernel


def departures_at_ranks(instance: Instance, query: Query, goals: Array, threads: int | None) -> tuple[Array, Array]:
    """Return the draws' numbers and the departures, by rank and goal. The goals of one source are neighbours."""
    times, ranks, halt = np.array(query.times), np.array(query.ranks) - 1, np.zeros(1, np.uint8)
    timetables, ends = timetables_for(instance, query), (query.sources, query.targets)

    def travel_times(timetable: Instance, own: Array) -> Array:
        table = np.empty((len(own), len(times)), np.int64)
        searching(timetable, query, lambda *both: _tabulate(*both, ends, own, times, query.longest, halt, table))
        return table

    def departures(_: None, own: Array) -> Array:
        """Return the number of each departure, among those of all timetables in turn."""
        table, count = np.hstack([travel_times(each, own) for each in timetables]), len(timetables) * len(times)
        table = table * count + np.arange(count)
        table.partition(ranks)
        return table[:, ranks].T % count

    departures(None, goals[:0])  # only this thread can be interrupted compiling
    by_source = np.split(goals, np.flatnonzero(changes(goals["source"]))[1:])
    numbers = np.hstack(list(Workers([None] * (threads or every_core()), halt).map(departures, by_source)))
    return numbers // len(times), times[numbers % len(times)]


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
    """Fill in the travel times by goal and departure."""
    clear(graph, search)
    for column in range(len(times) - 1 if len(goals) else -1, -1, -1):
        if halt[0] or is_void(search):
            return
        ready_at(graph, search, ends[0], np.int64(goals[0]["source"]), times[column], longest)
        for row in range(len(goals)):
            arrival = arrival_at(graph, search, ends[1], np.int64(goals[row]["target"]))
            table[row, column] = arrival - times[column]
