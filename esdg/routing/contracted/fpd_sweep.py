"""FPD by one sweep over the timeline, for as many sources as a vector has lanes.

Each junction holds the latest start from the source that has reached it so far. A passage's best
start is what its junction holds when it leaves, because the timeline is in time order; its
pace keeps the least first arrival minus start, and `spread` adds the rest of the corridor.

A source is seldom a junction. So the corridors that leave the sources are travelled first, link by link,
and their arrivals flow into the sweep at the junctions where they end.
O(passages + stops) vector operations.

The sweep is our own. Carrying the latest start forward follows Huanhuan Wu, James Cheng, Silu Huang, Yiping Ke,
Yi Lu and Yanyan Xu, "Path Problems in Temporal Graphs", Proceedings of the VLDB Endowment 7(9), 2014.
"""

from typing import NamedTuple

import numpy as np
from numba import int32, int64

from esdg.routing.contracted.sweep import (
    Results,
    SweepLayout,
    as_answer,
    component_of,
    corridors_of,
    fill,
    new_results,
    spread,
)
from esdg.routing.paper.graphs import Graphs
from esdg.routing.paper.links import Links
from esdg.routing.query import Queries
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import (
    FAR,
    Vector,
    least,
    load,
    minus,
    most,
    new_rows,
    plus,
    prefetch_row,
    store,
    width_of,
    zeros,
)
from esdg.timetable.connections import UNREACHED

_AHEAD = 12
"""How many operations ahead the sweep prefetches."""
_INFLOW = np.dtype([("node", "u4"), ("end", "u4"), ("row", "u4"), ("next", "u4")], align=True)
"""A corridor's arrivals that are still to be let in, the row before the first, and the junction's next inflow."""


class Work(NamedTuple):
    held: Times
    """Per junction and cell, a lane per source."""
    best: Times
    """Per pace, a lane per source: the least duration to the first stop of its corridor."""
    results: Results
    lead_row: Indexes
    """Per step: its row of leads, or NONE if no source lies at its start."""
    first_inflow: Indexes
    """Per junction."""
    due: Times
    """Per junction: when the next arrival is to be let in."""


class Single(NamedTuple):
    layout: SweepLayout
    work: Work


@compiled
def new_work(layout: SweepLayout, like: Vector) -> Work:
    junctions = len(layout.corridors.first_corridor)
    return Work(
        new_rows(layout.timeline.first_cell[-1], like),
        new_rows(len(layout.paces.first_delay), like),
        new_results(layout, like),
        np.full(len(layout.corridors.link), NONE, np.uint32),
        np.full(junctions, NONE, np.uint32),
        np.full(junctions, UNREACHED, np.int32),
    )


def prepare(graphs: Graphs) -> Single:
    return _single(SweepLayout.of(graphs))


@compiled
def _single(layout: SweepLayout) -> Single:
    return Single(layout, new_work(layout, zeros(1)))


@compiled
def fastest_duration(single: Single, source: int, ready: int, duration: Times) -> int:
    """Lower `duration` to the fastest durations from the source. Return the operations done."""
    first = np.arange(2, dtype=np.uint32)
    queries = Queries(first, np.full(1, source, np.uint32), np.zeros(1, np.int32))
    operations = sweep(single.layout, single.work, queries, first[:1], zeros(1))
    corridors, found = single.layout.corridors, single.work.results.rows
    for stop in corridors.member[
        corridors.first_member[corridors.component[source]] : corridors.first_member[corridors.component[source] + 1]
    ]:
        duration[stop], found[stop] = min(duration[stop], as_answer(found[stop])), FAR
    return operations


@compiled
def sweep(layout: SweepLayout, work: Work, queries: Queries, block: Indexes, like: Vector) -> int:
    """Answer the queries `block`, of one component, in `work.results`. A seed's time is its lead: the walk to it."""
    links, corridors, paces, timeline = layout
    component = component_of(corridors, queries, block)
    steps, leads = _mark_sources(layout, work, queries, block, like)
    longest = total = 0
    for step in steps:
        for later in range(step, corridors.first_step[corridors.corridor[step] + 1]):
            longest = max(longest, _size(links, corridors.link[later]))
        total += _size(links, corridors.link[corridors.first_step[corridors.corridor[step] + 1] - 1]) + 1
    starts, inflows = new_rows(2 * (longest + 1) + total, like), np.empty(len(steps), _INFLOW)

    row, fed, operations = 2 * (longest + 1), 0, 0
    for step in steps:
        if work.lead_row[step] == NONE:  # passed on the way from an earlier source on this corridor
            continue
        operations += _travel_out(layout, work, step, leads, starts, (longest + 1, row), like)
        end, link = (
            corridors.end[corridors.corridor[step]],
            corridors.link[corridors.first_step[corridors.corridor[step] + 1] - 1],
        )
        if end < len(corridors.first_corridor) - 1:
            inflow = inflows[fed]
            inflow["node"], inflow["end"] = links.first_node[link], links.first_node[link + 1]
            inflow["row"], inflow["next"] = row, work.first_inflow[end]
            work.first_inflow[end], work.due[end] = fed, min(work.due[end], links.arrival[inflow["node"]])
            row, fed = row + _size(links, link) + 1, fed + 1
    if fed:
        first_corridor, last_corridor = corridors_of(corridors, component)
        first, last = paces.first_pace[first_corridor], paces.first_pace[last_corridor]
        fill(work.best, first, last, plus(like, FAR))
        fill(work.held, corridors.first_junction[component], corridors.first_junction[component + 1], plus(like, -FAR))
        fill(work.held, timeline.first_cell[component], timeline.first_cell[component + 1], plus(like, -FAR))
        operations += _scan_timeline(layout, component, work, inflows, starts, like)
        for pace in range(first, last):
            spread(paces, pace, load(work.best, pace, like), work.results.rows)
    for step in steps:
        (
            work.first_inflow[corridors.end[corridors.corridor[step]]],
            work.due[corridors.end[corridors.corridor[step]]],
        ) = NONE, UNREACHED
    return operations


@inner
def _size(links: Links, link: int) -> int:
    return int64(links.first_node[link + 1]) - int64(links.first_node[link])


@compiled
def _mark_sources(
    layout: SweepLayout, work: Work, queries: Queries, block: Indexes, like: Vector
) -> tuple[Indexes, Times]:
    """Return the steps that leave a source, in order, and rows of their lanes' leads."""
    links, corridors = layout.links, layout.corridors
    room = 0
    for query in block:
        for stop in queries.stop[queries.first_seed[query] : queries.first_seed[query + 1]]:
            room += int64(links.first_link[stop + 1] - links.first_link[stop])
    steps, leads, count = np.empty(room, np.uint32), new_rows(room + 1, like), 0
    fill(leads, 0, room + 1, plus(like, UNREACHED))
    for lane, query in enumerate(block):
        for seed in range(queries.first_seed[query], queries.first_seed[query + 1]):
            stop, lead = queries.stop[seed], queries.time[seed]
            at = stop * width_of(like) + lane
            work.results.rows[at] = min(work.results.rows[at], lead)
            for step in corridors.step[links.first_link[stop] : links.first_link[stop + 1]]:
                if step == NONE:
                    continue
                if work.lead_row[step] == NONE:
                    place = count
                    while place and steps[place - 1] > step:
                        steps[place], place = steps[place - 1], place - 1
                    steps[place], count = step, count + 1
                    work.lead_row[step] = count
                at = work.lead_row[step] * width_of(like) + lane
                leads[at] = min(leads[at], lead)
    return steps[:count], leads


@inner_call
def _travel_out(
    layout: SweepLayout,
    work: Work,
    first: int,
    leads: Times,
    starts: Times,
    rows: tuple[int, int],
    like: Vector,
) -> int:
    """Travel a corridor from a step on, giving each node the latest start that catches it. Return the nodes travelled.

    A link's starts follow a row of no start, so that a node's count of predecessors finds the last of
    them. Links take turns at two buffers, and the last one's starts stay at `rows[1]`.
    """
    links, corridors, _, timeline = layout
    no_start, end = plus(like, -FAR), int64(corridors.first_step[corridors.corridor[first] + 1])
    before, size, travelled = 0, 0, 0
    store(starts, before, no_start)
    for step in range(int64(first), end):
        here = rows[1] if step == end - 1 else rows[0] - before
        store(starts, here, no_start)
        lead = load(leads, 0 if work.lead_row[step] == NONE else work.lead_row[step], like)
        work.lead_row[step] = NONE
        link, stop = corridors.link[step], corridors.stop[step]
        best, row = load(work.results.rows, stop, like), here
        for node in range(links.first_node[link], links.first_node[link + 1]):
            carried = load(starts, before + min(int64(timeline.predecessors[node]), size), like)
            start, row = most(carried, minus(links.departure[node], lead)), row + 1
            store(starts, row, start)
            best = least(best, minus(links.arrival[node], start))
        store(work.results.rows, stop, best)
        before, size, travelled = here, row - here, travelled + row - here
    return travelled


@inner_call
def _scan_timeline(layout: SweepLayout, component: int, work: Work, inflows: Array, starts: Times, like: Vector) -> int:
    timeline, held, best = layout.timeline, work.held, work.best
    begin, end = timeline.first_operation[component], timeline.first_operation[component + 1]
    for at in range(begin, end):
        if width_of(like) > 1:  # wide rows outgrow the cache, but the timeline says which come next
            ahead = index(min(int64(at) + _AHEAD, int64(end) - 1))
            prefetch_row(held, timeline.operations[ahead]["junction"], like)
            prefetch_row(held, timeline.handovers[ahead]["pick_up"], like)
            prefetch_row(held, timeline.handovers[ahead]["drop"], like)
            prefetch_row(best, timeline.operations[ahead]["pace"], like)
        passage, drop = timeline.operations[at], timeline.handovers[at]["drop"]
        junction, pace, arrival = passage["junction"], passage["pace"], passage["arrival"]
        start = most(load(held, junction, like), load(held, timeline.handovers[at]["pick_up"], like))
        if passage["departure"] >= work.due[junction]:
            start = _let_in(layout.links.arrival, work, inflows, starts, passage, start)
        store(held, junction, start)
        store(held, drop, most(load(held, drop, like), start))
        store(best, pace, least(load(best, pace, like), minus(arrival, start)))
    return int64(end - begin)


@inner
def _let_in(arrival: Times, work: Work, inflows: Array, starts: Times, passage: Array, start: Vector) -> Vector:
    """Return `start`, raised by the travelled corridors' arrivals that catch the passage."""
    at, due = work.first_inflow[passage["junction"]], int32(UNREACHED)
    while at != NONE:
        inflow = inflows[at]
        while inflow["node"] < inflow["end"] and arrival[inflow["node"]] <= passage["departure"]:
            inflow["node"] += 1
            inflow["row"] += 1
        start = most(start, load(starts, inflow["row"], start))
        if inflow["node"] < inflow["end"]:
            due = min(due, arrival[inflow["node"]])
        at = inflow["next"]
    work.due[passage["junction"]] = due
    return start
