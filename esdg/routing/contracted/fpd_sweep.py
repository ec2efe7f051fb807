"""Fastest durations by one sweep over the timeline, for as many sources as a vector has lanes.

Each junction holds the latest start from the source that has reached it so far. A passage's best
start is what its junction holds when it leaves, because the timeline is in time order; its
pace keeps the least first arrival minus start, and `spread` adds the rest of the corridor.

A source is seldom a junction. So the corridors that leave the sources are travelled first, link by link,
and their arrivals enter the sweep, as an inflow, at the junctions where they end.
A sweep takes O(passages + stops) vector operations.

The sweep is our own. Carrying the latest start forward follows Huanhuan Wu, James Cheng, Silu Huang, Yiping Ke,
Yi Lu and Yanyan Xu, "Path Problems in Temporal Graphs", Proceedings of the VLDB Endowment 7(9), 2014.
"""

from typing import NamedTuple

import numpy as np
from numba import int32, int64

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.sweep import (
    Results,
    SweepLayout,
    as_answer,
    component_of,
    corridors_of,
    fill_rows,
    new_results,
    spread,
)
from esdg.routing.paper.graphs import Graphs
from esdg.routing.paper.links import Links
from esdg.routing.query import Queries
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.jit import compiled, index, inner, inner_allocating, inner_call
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
from esdg.support.machine import stay_rolled
from esdg.timetable.connections import UNREACHED

_AHEAD = 12
"""How many operations ahead the sweep prefetches."""
_INFLOW = np.dtype([("node", "u4"), ("end", "u4"), ("row", "u4"), ("next", "u4")], align=True)
"""The record of a corridor that was travelled from a source.

It holds the range of the last link's nodes whose arrivals are still to be let in, the row of starts before the first of
them, and the next inflow at the same junction.
"""


class FpdWorkspace(NamedTuple):
    """The arrays that one thread's fastest-duration sweeps write to."""

    latest_start: Times
    """Per junction and per cell (see timeline.py): a vector of the latest starts that have got there."""
    best: Times
    """Per pace: a vector of the least durations to the first stop of its corridor."""
    results: Results
    access_row: Indexes
    """Per step: its row of access times, or NONE if no source lies at its start."""
    first_inflow: Indexes
    """Per junction: the first in its list of inflows, or NONE."""
    due: Times
    """Per junction: when the next arrival is to be let in."""


class OneSourceSweep(NamedTuple):
    """The data for sweeping from one source at a time."""

    layout: SweepLayout
    work: FpdWorkspace


def new_workspace(layout: SweepLayout, width: int) -> FpdWorkspace:
    """Return a workspace for sweeps from `width` sources at once."""
    junctions = len(layout.corridors.first_corridor)
    return FpdWorkspace(
        latest_start=new_rows(int(layout.timeline.first_cell[-1]), width),
        best=new_rows(len(layout.paces.first_delay), width),
        results=new_results(layout, width),
        access_row=np.full(len(layout.corridors.link), NONE, np.uint32),
        first_inflow=np.full(junctions, NONE, np.uint32),
        due=np.full(junctions, UNREACHED, np.int32),
    )


def prepare(graphs: Graphs) -> OneSourceSweep:
    """Return the data for `fastest_duration`."""
    layout = SweepLayout.of(graphs)
    return OneSourceSweep(layout, new_workspace(layout, 1))


@compiled
def fastest_duration(data: OneSourceSweep, source: int, ready: int, duration: Times) -> int:
    """Lower `duration` to the fastest durations from the source. Return the operations done."""
    first = np.arange(2, dtype=np.uint32)
    queries = Queries(first, np.full(1, source, np.uint32), np.zeros(1, np.int32))
    operations = sweep(data.layout, data.work, queries, first[:1], zeros(1))
    corridors = data.layout.corridors
    found = data.work.results.rows
    component = corridors.component[source]
    for stop in corridors.member[corridors.first_member[component] : corridors.first_member[component + 1]]:
        duration[stop] = min(duration[stop], as_answer(found[stop]))
        found[stop] = FAR
    return operations


@inner_allocating
def sweep(layout: SweepLayout, work: FpdWorkspace, queries: Queries, block: Indexes, like: Vector) -> int:
    """Answer the queries `block`, which lie in one component, in `work.results`. Return the operations done.

    The time that a query gives with each of its source stops is the access time: the seconds of the walk to that stop.
    """
    links, corridors, paces, timeline = layout
    component = component_of(corridors, queries, block)
    steps, access_times = _mark_sources(layout, work, queries, block, like)

    # `starts` has two buffers for the longest link, and then rows for the last link of each travelled corridor.
    longest = total = 0
    for step in steps:
        for later in range(step, corridors.first_step[corridors.corridor[step] + 1]):
            stay_rolled()
            longest = max(longest, _node_count(links, corridors.link[later]))
        total += _node_count(links, _last_link(corridors, step)) + 1
    starts = new_rows(2 * (longest + 1) + total, width_of(like))
    inflows = np.empty(len(steps), _INFLOW)

    row = 2 * (longest + 1)
    inflow_count = operations = 0
    for step in steps:
        if work.access_row[step] == NONE:  # passed on the way from an earlier source on this corridor
            continue
        operations += _travel_out(layout, work, step, access_times, starts, (longest + 1, row), like)
        end = corridors.end[corridors.corridor[step]]
        link = _last_link(corridors, step)
        if end < len(corridors.first_corridor) - 1:  # it is no dead end
            inflow = inflows[inflow_count]
            inflow["node"] = links.first_node[link]
            inflow["end"] = links.first_node[link + 1]
            inflow["row"] = row
            inflow["next"] = work.first_inflow[end]
            work.first_inflow[end] = inflow_count
            work.due[end] = min(work.due[end], links.arrival[inflow["node"]])
            row += _node_count(links, link) + 1
            inflow_count += 1

    if inflow_count:
        first_corridor, last_corridor = corridors_of(corridors, component)
        first = paces.first_pace[first_corridor]
        last = paces.first_pace[last_corridor]
        no_start = plus(like, -FAR)
        fill_rows(work.best, first, last, plus(like, FAR))
        fill_rows(
            work.latest_start, corridors.first_junction[component], corridors.first_junction[component + 1], no_start
        )
        fill_rows(work.latest_start, timeline.first_cell[component], timeline.first_cell[component + 1], no_start)
        operations += _scan_timeline(layout, component, work, inflows, starts, like)
        for pace in range(first, last):
            spread(paces, pace, load(work.best, pace, like), work.results.rows)

    for step in steps:
        end = corridors.end[corridors.corridor[step]]
        work.first_inflow[end] = NONE
        work.due[end] = UNREACHED
    return operations


@inner
def _last_link(corridors: Corridors, step: int) -> int:
    """Return the last link of the corridor in which a step lies."""
    return corridors.link[corridors.first_step[corridors.corridor[step] + 1] - 1]


@inner
def _node_count(links: Links, link: int) -> int:
    return int64(links.first_node[link + 1]) - int64(links.first_node[link])


@inner_allocating
def _mark_sources(
    layout: SweepLayout, work: FpdWorkspace, queries: Queries, block: Indexes, like: Vector
) -> tuple[Indexes, Times]:
    """Return the steps that leave a source, in rising order, and the rows of access times that `access_row` points to.

    Row 0 is for the steps that leave no source, and has no access in any lane.
    """
    links = layout.links
    corridors = layout.corridors
    most_steps = 0
    for query in block:
        for stop in queries.stop[queries.first_seed[query] : queries.first_seed[query + 1]]:
            most_steps += int64(links.first_link[stop + 1] - links.first_link[stop])
    steps = np.empty(most_steps, np.uint32)
    count = 0
    access_times = new_rows(most_steps + 1, width_of(like))
    fill_rows(access_times, 0, most_steps + 1, plus(like, UNREACHED))
    for lane, query in enumerate(block):
        for seed in range(queries.first_seed[query], queries.first_seed[query + 1]):
            stop = queries.stop[seed]
            access_time = queries.time[seed]
            at = stop * width_of(like) + lane
            work.results.rows[at] = min(work.results.rows[at], access_time)
            for step in corridors.step[links.first_link[stop] : links.first_link[stop + 1]]:
                if step == NONE:
                    continue
                if work.access_row[step] == NONE:
                    place = count
                    while place and steps[place - 1] > step:
                        steps[place] = steps[place - 1]
                        place -= 1
                    steps[place] = step
                    count += 1
                    work.access_row[step] = count
                at = work.access_row[step] * width_of(like) + lane
                access_times[at] = min(access_times[at], access_time)
    return steps[:count], access_times


@inner_call
def _travel_out(
    layout: SweepLayout,
    work: FpdWorkspace,
    first: int,
    access_times: Times,
    starts: Times,
    rows: tuple[int, int],
    like: Vector,
) -> int:
    """Travel a corridor from a step on, giving each node the latest start that catches it. Return the nodes travelled.

    Each link's rows in `starts` follow a row of no start, so that a node's count of predecessors is the offset of the
    last of them. The links alternate between two buffers, at row 0 and at `rows[0]`. The last link's rows are kept
    from `rows[1]` on.
    """
    links, corridors, _, timeline = layout
    no_start = plus(like, -FAR)
    end = int64(corridors.first_step[corridors.corridor[first] + 1])
    before = size = travelled = 0
    store(starts, before, no_start)
    for step in range(int64(first), end):
        here = rows[1] if step == end - 1 else rows[0] - before
        store(starts, here, no_start)
        access_time = load(access_times, 0 if work.access_row[step] == NONE else work.access_row[step], like)
        work.access_row[step] = NONE
        link = corridors.link[step]
        stop = corridors.stop[step]
        best = load(work.results.rows, stop, like)
        row = here
        for node in range(links.first_node[link], links.first_node[link + 1]):
            carried = load(starts, before + min(int64(timeline.predecessors[node]), size), like)
            start = most(carried, minus(links.departure[node], access_time))
            row += 1
            store(starts, row, start)
            best = least(best, minus(links.arrival[node], start))
        store(work.results.rows, stop, best)
        before = here
        size = row - here
        travelled += size
    return travelled


@inner_call
def _scan_timeline(
    layout: SweepLayout, component: int, work: FpdWorkspace, inflows: Array, starts: Times, like: Vector
) -> int:
    """Carry the latest starts through a component's passages, noting each pace's best. Return the operations done."""
    timeline = layout.timeline
    latest_start = work.latest_start
    best = work.best
    begin = timeline.first_operation[component]
    end = timeline.first_operation[component + 1]
    for at in range(begin, end):
        if width_of(like) > 1:  # wide rows outgrow the cache, but the timeline says which come next
            ahead = index(min(int64(at) + _AHEAD, int64(end) - 1))
            prefetch_row(latest_start, timeline.operations[ahead]["junction"], like)
            prefetch_row(latest_start, timeline.handovers[ahead]["pick_up"], like)
            prefetch_row(latest_start, timeline.handovers[ahead]["drop"], like)
            prefetch_row(best, timeline.operations[ahead]["pace"], like)
        passage = timeline.operations[at]
        drop = timeline.handovers[at]["drop"]
        junction = passage["junction"]
        pace = passage["pace"]
        arrival = passage["arrival"]
        start = most(load(latest_start, junction, like), load(latest_start, timeline.handovers[at]["pick_up"], like))
        if passage["departure"] >= work.due[junction]:
            start = _let_in(layout.links.arrival, work, inflows, starts, passage, start)
        store(latest_start, junction, start)
        store(latest_start, drop, most(load(latest_start, drop, like), start))
        store(best, pace, least(load(best, pace, like), minus(arrival, start)))
    return int64(end - begin)


@inner
def _let_in(arrival: Times, work: FpdWorkspace, inflows: Array, starts: Times, passage: Array, start: Vector) -> Vector:
    """Return `start`, raised by the starts of those arrivals among the junction's inflows that catch the passage."""
    at = work.first_inflow[passage["junction"]]
    due = int32(UNREACHED)
    while at != NONE:
        inflow = inflows[at]
        node = index(inflow["node"])
        while node < inflow["end"] and arrival[node] <= passage["departure"]:
            node += index(1)
        inflow["row"] += node - inflow["node"]
        inflow["node"] = node
        start = most(start, load(starts, inflow["row"], start))
        if node < inflow["end"]:
            due = min(due, arrival[node])
        at = inflow["next"]
    work.due[passage["junction"]] = due
    return start
