"""What `eat_sweep` and `fpd_sweep` share: their layout, their results, and turning those into rows of answers.

A sweep answers a block of queries that lie in one component, with one query in each lane of a vector.
"""

from typing import NamedTuple

from numba import int32, int64

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.contracted.passages import Paces
from esdg.routing.contracted.timeline import Timeline
from esdg.routing.paper.graphs import Graphs
from esdg.routing.paper.links import Links
from esdg.routing.query import Queries
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import index, inner, inner_call
from esdg.support.lanes import (
    FAR,
    LANES,
    TILE,
    Vector,
    exceeds,
    least,
    load,
    new_rows,
    plus,
    store,
    store_at,
    transpose,
    where,
    zeros,
)
from esdg.support.machine import prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED


class SweepLayout(NamedTuple):
    """The arrays of a timetable that the sweeps read."""

    links: Links
    corridors: Corridors
    paces: Paces
    timeline: Timeline

    @classmethod
    def of(cls, graphs: Graphs) -> "SweepLayout":
        layouts = Layouts.of(graphs)
        return cls(graphs.links, layouts.corridors, layouts.paces, layouts.timeline)


class Results(NamedTuple):
    """The answers of one sweep, by stop."""

    rows: Times
    """Per stop: a vector of the answers so far. Between sweeps, every lane is FAR."""
    square: Times
    """The workspace for transposing one tile."""


def new_results(layout: SweepLayout, width: int) -> Results:
    """Return empty results, for vectors of `width` lanes."""
    rows = new_rows(len(layout.corridors.member), width)
    rows.fill(FAR)
    return Results(rows, new_rows(TILE, TILE))


@inner
def fill_rows(rows: Times, begin: int, end: int, vector: Vector) -> None:
    """Set a range of rows to one vector."""
    for row in range(index(begin), index(end)):
        store(rows, row, vector)


@inner
def component_of(corridors: Corridors, queries: Queries, block: Indexes) -> int:
    """Return the one component in which the queries `block` lie."""
    return corridors.component[queries.stop[queries.first_seed[block[0]]]]


@inner
def corridors_of(corridors: Corridors, component: int) -> tuple[int, int]:
    """Return the range of the corridors that leave a component's junctions."""
    begin = corridors.first_corridor[corridors.first_junction[component]]
    end = corridors.first_corridor[corridors.first_junction[component + 1]]
    return begin, end


@inner
def spread(paces: Paces, pace: int, first: Vector, rows: Times) -> None:
    """Lower the answers at each stop of a pace, given the answers `first` at its first stop."""
    for at in range(paces.first_delay[pace], paces.first_delay[pace + 1]):
        stay_rolled()
        stop = paces.stop[at]
        store(rows, stop, least(load(rows, stop, first), plus(first, paces.delay[at])))


@inner_call
def deliver(corridors: Corridors, component: int, results: Results, queries: Indexes, answers: Array) -> None:
    """Write each lane of the results to the row of `answers` that `queries` names for it, and clear the results.

    The stops are transposed a tile at a time. A tile may include stops of other components, which are FAR.
    """
    rows = results.rows
    stops = len(corridors.member)
    far = plus(zeros(LANES), FAR)
    done = 0
    for member in corridors.member[corridors.first_member[component] : corridors.first_member[component + 1]]:
        if member < done:
            continue
        if member >= done + TILE:
            _fill_unreached(answers, queries, done, member)
            done = int64(member)
        if done + TILE > stops:
            for lane, query in enumerate(queries):
                for stop in range(index(done), index(stops)):
                    answers[index(query), stop] = as_answer(rows[index(int64(stop) * LANES + lane)])
            fill_rows(rows, done, stops, far)
            return
        for first in range(0, len(queries), TILE):
            transpose(rows, done * LANES + first, LANES, results.square)
            for lane in range(first, min(first + TILE, len(queries))):
                out = answers[index(queries[index(lane)])]
                values = load(results.square, lane - first, zeros(TILE))
                store_at(out, done, where(exceeds(FAR, values), values, UNREACHED))
                prefetch(out, done + 4 * TILE)
        fill_rows(rows, done, done + TILE, far)
        done += TILE
    _fill_unreached(answers, queries, done, stops)


@inner
def as_answer(value: int) -> int:
    """Return a lane's value as an answer, in which FAR becomes UNREACHED."""
    return value if value < FAR else int32(UNREACHED)


@inner
def _fill_unreached(answers: Array, queries: Indexes, begin: int, end: int) -> None:
    """Mark a range of stops as UNREACHED in the rows of some queries."""
    for query in queries:
        answers[query][begin:end].fill(UNREACHED)
