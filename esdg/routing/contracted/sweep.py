"""What the EAT and FPD sweeps share: turning their lanes into rows of answers."""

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
from esdg.support.jit import compiled, index, inner, kernel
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
    links: Links
    corridors: Corridors
    paces: Paces
    timeline: Timeline

    @classmethod
    def of(cls, graphs: Graphs) -> "SweepLayout":
        layouts = Layouts.of(graphs)
        return cls(graphs.links, layouts.corridors, layouts.paces, layouts.timeline)


class Results(NamedTuple):
    rows: Times
    """Per stop, a lane per query. All FAR between sweeps."""
    square: Times
    """Room for a tile."""


@compiled
def new_results(layout: SweepLayout, like: Vector) -> Results:
    rows = new_rows(len(layout.corridors.member), like)
    rows.fill(FAR)
    return Results(rows, new_rows(TILE, zeros(TILE)))


@inner
def fill(rows: Times, begin: int, end: int, vector: Vector) -> None:
    for row in range(index(begin), index(end)):
        store(rows, row, vector)


@inner
def component_of(corridors: Corridors, queries: Queries, block: Indexes) -> int:
    """Return the one component in which the queries `block` lie."""
    return corridors.component[queries.stop[queries.first_seed[block[0]]]]


@inner
def corridors_of(corridors: Corridors, component: int) -> tuple[int, int]:
    """Return the range of the corridors that leave a component's junctions."""
    return corridors.first_corridor[corridors.first_junction[component]], corridors.first_corridor[
        corridors.first_junction[component + 1]
    ]


@inner
def spread(paces: Paces, pace: int, first: Vector, rows: Times) -> None:
    """Carry the answers at the first stop of a pace along its corridor."""
    for at in range(paces.first_delay[pace], paces.first_delay[pace + 1]):
        stay_rolled()
        stop = paces.stop[at]
        store(rows, stop, least(load(rows, stop, first), plus(first, paces.delay[at])))


@kernel
def deliver(corridors: Corridors, component: int, results: Results, queries: Indexes, answers: Array) -> None:
    """Write the lanes as the whole rows `queries` of `answers`, and clear them.

    Stops go a tile at a time. Those of other components may lie in it, and are FAR.
    """
    rows, stops, far, done = results.rows, len(corridors.member), plus(zeros(LANES), FAR), 0
    for member in corridors.member[corridors.first_member[component] : corridors.first_member[component + 1]]:
        if member < done:
            continue
        if member >= done + TILE:
            _unreached(answers, queries, done, member)
            done = int64(member)
        if done + TILE > stops:
            for lane, query in enumerate(queries):
                for stop in range(index(done), index(stops)):
                    answers[index(query), stop] = as_answer(rows[index(int64(stop) * LANES + lane)])
            fill(rows, done, stops, far)
            return
        for first in range(0, len(queries), TILE):
            transpose(rows, done * LANES + first, LANES, results.square)
            for lane in range(first, min(first + TILE, len(queries))):
                out, values = answers[index(queries[index(lane)])], load(results.square, lane - first, zeros(TILE))
                store_at(out, done, where(exceeds(FAR, values), values, UNREACHED))
                prefetch(out, done + 4 * TILE)
        fill(rows, done, done + TILE, far)
        done += TILE
    _unreached(answers, queries, done, stops)


@inner
def as_answer(value: int) -> int:
    return value if value < FAR else int32(UNREACHED)


@inner
def _unreached(answers: Array, queries: Indexes, begin: int, end: int) -> None:
    for query in queries:
        answers[query][begin:end].fill(UNREACHED)
