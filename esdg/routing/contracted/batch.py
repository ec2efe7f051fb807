"""Many earliest-arrival or fastest-duration queries at once, on several threads.

The queries are sorted so that similar ones lie together, and cut into blocks with one query for each lane of a vector.
Each thread claims the next block when it is free.
"""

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

_PROBES = 6
"""How many earliest-arrival queries of each component are searched first, to learn what a search costs there."""
_ROW_AHEAD = 1024
"""How many answers of the next row to start loading. The processor foresees the rest of a longer one."""
_TIME_BIT = 19
_COMPONENT_BIT = 39
"""A query's sort key has its component from this bit up, its time from _TIME_BIT up, and its stop's key below that.

From 2**25 components on, several share a key. So the keys only order the queries, and do not cut them into blocks.
"""


class Blocks(NamedTuple):
    """The queries of one call, cut into blocks. Each block lies in one component."""

    order: Array
    """The numbers of the queries, sorted."""
    first: Indexes
    """Per block: where it starts in `order`."""
    claimed: Array
    """One counter, which the threads share, of the blocks that have been taken."""


class Batch:
    """A function of queries and a matrix, which writes a full row of answers for each query and returns the work done.

    `solve` is the kernel that each thread runs, with one of the `workspaces` to itself. `stop_keys` gives each stop's
    sort key. With `by_time`, the queries of a component are sorted by their time first.
    """

    def __init__(self, solve: Any, layout: SweepLayout, workspaces: list[Any], stop_keys: Array, by_time: bool) -> None:
        self._layout = layout
        self._workers = Workers(workspaces)
        self._stop_keys = stop_keys
        self._by_time = by_time
        # Typed once, here: working out the types of so many arrays takes longer than a small batch.
        example = (workspaces[0], layout, *self._in_blocks(Queries.of([], [])), np.zeros((0, 0), np.int32))
        self._kernel = solve.compile(tuple(map(typeof, example)))

    def __call__(self, queries: Queries, answers: Array) -> int:
        if answers.dtype != np.int32 or not answers.flags.c_contiguous or len(answers) < len(queries.first_seed) - 1:
            raise ValueError("answers must be a contiguous int32 matrix with a row for each query")
        arguments = (self._layout, *self._in_blocks(queries), answers)
        threads = range(self._workers.size)
        return sum(self._workers.map(lambda workspace, _: self._kernel(workspace, *arguments), threads))

    def _in_blocks(self, queries: Queries) -> tuple[Queries, Blocks]:
        keys = _query_keys(self._stop_keys, *queries, self._by_time)
        order = keys.argsort()
        first = _block_starts(self._layout.corridors.component, queries.first_seed, queries.stop, order)
        return queries, Blocks(order, first, np.zeros(1, np.int64))


def prepare_eat(graphs: Graphs, threads: int) -> Batch:
    """Return a batch that finds earliest arrivals on so many threads."""
    layout = SweepLayout.of(graphs)
    facts = eat_sweep.junction_facts(layout)
    workspaces = [(board_search.prepare(graphs, LANES), eat_sweep.new_workspace(layout, facts)) for _ in range(threads)]
    return Batch(_earliest_arrivals, layout, workspaces, _stop_keys(graphs), by_time=True)


def prepare_fpd(graphs: Graphs, threads: int) -> Batch:
    """Return a batch that finds fastest durations on so many threads."""
    layout = SweepLayout.of(graphs)
    workspaces = [fpd_sweep.new_workspace(layout, LANES) for _ in range(threads)]
    return Batch(_fastest_durations, layout, workspaces, _stop_keys(graphs), by_time=False)


def _stop_keys(graphs: Graphs) -> Array:
    """Return each stop's sort key: its component, spare bits for a time, and a number that keeps corridors together."""
    corridors = Layouts.of(graphs).corridors
    steps = len(corridors.stop)
    keys = corridors.component.astype(np.int64) << _COMPONENT_BIT
    keys[corridors.stop] |= (np.arange(steps) << _TIME_BIT) // max(1, steps)
    return keys


@compiled
def _query_keys(stop_keys: Array, first_seed: Indexes, stop: Indexes, time: Times, by_time: bool) -> Array:
    """Return each query's sort key: its first source stop's, plus its time in steps of 1,024 seconds if `by_time`."""
    keys = np.empty(len(first_seed) - 1, np.int64)
    for query, seed in enumerate(first_seed[:-1]):
        keys[query] = stop_keys[stop[seed]] | by_time * (int64(time[seed]) >> 10 << _TIME_BIT)
    return keys


@compiled
def _block_starts(component_of_stop: Indexes, first_seed: Indexes, stop: Indexes, order: Array) -> Indexes:
    """Return where each block starts in `order`. A block ends when it is full, or when the component changes."""
    first = np.empty(len(order) + 1, np.uint32)
    count = 0
    component = -1
    for at, query in enumerate(order):
        before = component
        component = int64(component_of_stop[stop[first_seed[query]]])
        if component != before or at - first[count - 1] == LANES:
            first[count] = at
            count += 1
    first[count] = len(order)
    return first[: count + 1]


@inner
def _next_block(blocks: Blocks) -> tuple[int, int]:
    """Return the range in `order` of a block that no thread has taken yet, or an empty one."""
    number = claim(blocks.claimed)
    last = len(blocks.first) - 1
    return int64(blocks.first[min(number, last)]), int64(blocks.first[min(number + 1, last)])


@compiled
def _fastest_durations(
    work: fpd_sweep.FpdWorkspace, layout: SweepLayout, queries: Queries, blocks: Blocks, answers: Array
) -> int:
    """Claim and sweep blocks until none is left. Return the operations done, counted once for each query."""
    operations = 0
    while True:
        begin, end = _next_block(blocks)
        block = blocks.order[begin:end]
        if not len(block):
            return operations
        operations += len(block) * fpd_sweep.sweep(layout, work, queries, block, zeros(LANES))
        deliver(layout.corridors, component_of(layout.corridors, queries, block), work.results, block, answers)


@kernel
def _earliest_arrivals(
    workspace: tuple[board_search.BoardSearch, eat_sweep.EatWorkspace],
    layout: SweepLayout,
    queries: Queries,
    blocks: Blocks,
    answers: Array,
) -> int:
    """Claim and answer blocks until none is left. Return the passages taken.

    A block is swept if that looks cheaper than a search for each query, judging by its component's searches so far.
    """
    search, work = workspace
    component = -1
    total = probes = passages = 0
    while True:
        begin, end = _next_block(blocks)
        block = blocks.order[begin:end]
        if not len(block):
            return total
        first = queries.first_seed[block[0]]
        last = queries.first_seed[block[-1]]
        before = component
        component = int64(component_of(layout.corridors, queries, block))
        if component != before:
            probes = passages = 0
        done = min(max(_PROBES - probes, 0), len(block))
        taken = _search_each(search, queries, block[:done], answers) if done else 0
        probes += done
        passages += taken
        total += taken
        if done == len(block):
            continue
        expected = (len(block) - done) * passages // probes
        if eat_sweep.cost(layout, component, queries.time[first], queries.time[last]) < expected:
            total += eat_sweep.sweep(layout, search, work, queries, block[done:], answers, expected)
        else:
            taken = _search_each(search, queries, block[done:], answers)
            probes += len(block) - done
            passages += taken
            total += taken


@inner_call
def _search_each(search: board_search.BoardSearch, queries: Queries, block: Indexes, answers: Array) -> int:
    """Write the rows of the queries `block` by a search each, and return the passages taken."""
    board_search.look_up_block(search, queries, block)
    taken = 0
    for lane, query in enumerate(block):
        arrival = answers[index(query)]
        next_query = block[index(min(lane + 1, len(block) - 1))]
        next_row = answers[index(next_query)]
        arrival.fill(UNREACHED)
        for stop in range(0, min(len(next_row), _ROW_AHEAD), PER_LINE):
            prefetch(next_row, stop)
        first = queries.first_seed[index(query)]
        for seed in range(first, queries.first_seed[index(query + 1)]):
            source = int64(queries.stop[seed])
            time = int64(queries.time[seed])
            if seed != first:
                board_search.look_up(search, source, time, lane)
            taken += board_search.search_from(search, source, time, lane, arrival)
    return taken
