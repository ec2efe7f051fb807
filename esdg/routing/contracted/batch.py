"""Many queries at once: blocks of them go to vector lanes, and threads claim the blocks."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64, typeof

from esdg.routing.contracted import board_search, eat_sweep, fpd_sweep
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.contracted.sweep import SweepLayout, component_of, deliver
from esdg.routing.paper.graphs import Graphs
from esdg.routing.query import Queries
from esdg.routing.threads import Workers
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled, index, inner, inner_call, kernel
from esdg.support.lanes import LANES, PER_LINE, zeros
from esdg.support.machine import claim, prefetch
from esdg.timetable.connections import UNREACHED

_PROBES = 4
_ROW_AHEAD = 1024
"""How many answers of the next row to start loading. The processor foresees the rest of a longer one."""
_TIME_BIT, _COMPONENT_BIT = 19, 39


class Plan(NamedTuple):
    order: Array
    first: Indexes
    """Where each block starts in `order`. A block lies in one component."""
    claimed: Array


class Batch:
    """Call it with queries and a matrix. It writes a full row of answers for each, and returns the work done."""

    def __init__(self, solve: Any, shared: Any, states: list[Any], rank: Array, by_time: bool) -> None:
        self._shared, self._workers, self._rank, self._by_time = shared, Workers(states), rank, by_time
        # Typed once, here: working out the types of so many arrays takes longer than a small batch.
        example = (states[0], shared, *self._planned(Queries.of([], [])), np.zeros((0, 0), np.int32))
        self._kernel = solve.compile(tuple(map(typeof, example)))

    def __call__(self, queries: Queries, answers: Array) -> int:
        if answers.dtype != np.int32 or not answers.flags.c_contiguous or len(answers) < len(queries.first_seed) - 1:
            raise ValueError("answers must be a contiguous int32 matrix with a row for each query")
        arguments = (self._shared, *self._planned(queries), answers)
        return sum(self._workers.map(lambda state, _: self._kernel(state, *arguments), range(self._workers.size)))

    def _planned(self, queries: Queries) -> tuple[Queries, Plan]:
        keys = _keys(self._rank, *queries, self._by_time)
        order = keys.argsort()
        return queries, Plan(order, _cut(keys, order), np.zeros(1, np.int64))


def prepare_eat(graphs: Graphs, threads: int) -> Batch:
    layout = SweepLayout.of(graphs)
    guide = eat_sweep.guide_to(layout)
    states = [(board_search.prepare(graphs, LANES), eat_sweep.new_work(layout, guide)) for _ in range(threads)]
    return Batch(_earliest_arrivals, layout, states, _rank(graphs), by_time=True)


def prepare_fpd(graphs: Graphs, threads: int) -> Batch:
    layout = SweepLayout.of(graphs)
    states = [_fpd_work(layout) for _ in range(threads)]
    return Batch(_fastest_durations, layout, states, _rank(graphs), by_time=False)


def _rank(graphs: Graphs) -> Array:
    """Return each stop's sort key: its component, room for a time, and a place near its corridor's other stops."""
    corridors = Layouts.of(graphs).corridors
    rank = corridors.component.astype(np.int64) << _COMPONENT_BIT
    rank[corridors.stop] |= (np.arange(len(corridors.stop)) << _TIME_BIT) // max(1, len(corridors.stop))
    return rank


@compiled
def _keys(rank: Array, first_seed: Indexes, stop: Indexes, time: Times, by_time: bool) -> Array:
    keys = np.empty(len(first_seed) - 1, np.int64)
    for query, seed in enumerate(first_seed[:-1]):
        keys[query] = rank[stop[seed]] | by_time * (int64(time[seed]) >> 10 << _TIME_BIT)
    return keys


@compiled
def _cut(keys: Array, order: Array) -> Indexes:
    first, blocks, component = np.empty(len(order) + 1, np.uint32), 0, -1
    for at, query in enumerate(order):
        if keys[query] >> _COMPONENT_BIT != component or at - first[blocks - 1] == LANES:
            first[blocks], blocks, component = at, blocks + 1, keys[query] >> _COMPONENT_BIT
    first[blocks] = len(order)
    return first[: blocks + 1]


@inner
def _next_block(plan: Plan) -> tuple[int, int]:
    """Return the range in `order` of a block that no thread has taken yet, or an empty one."""
    number, last = claim(plan.claimed), len(plan.first) - 1
    return int64(plan.first[min(number, last)]), int64(plan.first[min(number + 1, last)])


@compiled
def _fpd_work(layout: SweepLayout) -> fpd_sweep.Work:
    return fpd_sweep.new_work(layout, zeros(LANES))


@compiled
def _fastest_durations(work: fpd_sweep.Work, layout: SweepLayout, queries: Queries, plan: Plan, answers: Array) -> int:
    operations = 0
    while True:
        begin, end = _next_block(plan)
        block = plan.order[begin:end]
        if not len(block):
            return operations
        operations += len(block) * fpd_sweep.sweep(layout, work, queries, block, zeros(LANES))
        deliver(layout.corridors, component_of(layout.corridors, queries, block), work.results, block, answers)


@kernel
def _earliest_arrivals(
    state: tuple[board_search.Search, eat_sweep.Work],
    layout: SweepLayout,
    queries: Queries,
    plan: Plan,
    answers: Array,
) -> int:
    """Sweep the blocks for which that is cheaper, judging by the first searches in their component."""
    search, work = state
    total, component, probes, passages = 0, -1, 0, 0
    while True:
        begin, end = _next_block(plan)
        block = plan.order[begin:end]
        if not len(block):
            return total
        first, last = queries.first_seed[block[0]], queries.first_seed[block[-1]]
        before, component = component, int64(component_of(layout.corridors, queries, block))
        if component != before:
            probes, passages = 0, 0
        done = min(_PROBES - probes, len(block))
        taken = _search_each(search, queries, block[:done], answers) if done else 0
        probes, passages, total = probes + done, passages + taken, total + taken
        if done == len(block):
            continue
        expected = (len(block) - done) * passages // _PROBES
        if eat_sweep.cost(layout, component, queries.time[first], queries.time[last]) < expected:
            total += eat_sweep.sweep(layout, search, work, queries, block[done:], answers, expected)
        else:
            total += _search_each(search, queries, block[done:], answers)


@inner_call
def _search_each(search: board_search.Search, queries: Queries, block: Indexes, answers: Array) -> int:
    """Write the rows of the queries `block` by a search each, and return the passages taken."""
    for lane, query in enumerate(block):
        seed = queries.first_seed[index(query)]
        board_search.find_onward(search, int64(queries.stop[seed]), int64(queries.time[seed]), lane)
    taken = 0
    for lane, query in enumerate(block):
        arrival, coming = answers[index(query)], answers[index(block[index(min(lane + 1, len(block) - 1))])]
        arrival.fill(UNREACHED)
        for stop in range(0, min(len(coming), _ROW_AHEAD), PER_LINE):
            prefetch(coming, stop)
        first = queries.first_seed[index(query)]
        for seed in range(first, queries.first_seed[index(query + 1)]):
            source, time = int64(queries.stop[seed]), int64(queries.time[seed])
            if seed != first:
                board_search.find_onward(search, source, time, lane)
            taken += board_search.set_out(search, source, time, lane, arrival)
    return taken
