"""Earliest arrivals for a block of queries: a sweep over part of the timeline, and a search for what that leaves.

The sweep is a connection scan among junctions, a query to a lane. The timeline is in time order, so
a junction's arrival is final before any passage that could use it is met. Most junctions are reached
within hours, and the sweep stops when it finds too few new ones. Each query then travels the corridors
that it has reached but not yet taken, and searches on from their ends as `board_search` does.

The scan's lanes have 16 bits, and so span 18 hours around a time called `zero`. It therefore goes in windows. Each
starts from the exact results of those before it, and ends early enough that every passage's first arrival fits.

The scan follows Julian Dibbelt, Thomas Pajor, Ben Strasser and Dorothea Wagner,
"Connection Scan Algorithm", ACM Journal of Experimental Algorithmics 23, 2018.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.contracted.board_search import (
    BoardSearch,
    follow,
    links_from,
    look_up,
    look_up_block,
    offer,
    travel_onward,
    travel_out,
)
from esdg.routing.contracted.sweep import Results, SweepLayout, component_of, corridors_of, deliver, new_results, spread
from esdg.routing.paper.links import first_from
from esdg.routing.query import Queries
from esdg.support.arrays import NONE, Array, Indexes, Times, owners
from esdg.support.jit import index, inner, inner_call, kernel
from esdg.support.lanes import (
    FAR,
    LANES,
    Vector,
    bits,
    exceeds,
    least,
    lengthen,
    load,
    minus,
    most,
    new_rows,
    plus,
    shorten,
    store,
    where,
    zeros,
)
from esdg.support.machine import count_bits, prefetch
from esdg.timetable.connections import UNREACHED

_EARLIEST = -(2**15)
_NEVER = 2**15 - 1
"""The greatest value of a 16-bit lane stands for no arrival within the window."""
_LONGEST_HOP = 8 * 3600
"""After a longer hop than this, a window may miss an arrival that the next would need. The searches then take over."""
_PAIRS = LANES // 2
"""A vector of 16-bit lanes is allocated as so many 32-bit ones."""
_AHEAD = 32
"""How many operations ahead the scan prefetches a pace's row."""
_RECORDS_AHEAD = 128
"""How many operations ahead it prefetches the timeline, as the processor does not look past the end of a page."""
_OPERATIONS_PER_PASSAGE = 4
"""The scan does about this many operations in the time that a search needs for one passage."""
_STRETCH = 8
"""The scan checks its progress after each stretch of this many operations per junction."""


class JunctionFacts(NamedTuple):
    """The facts about junctions and their corridors that this sweep needs beside the layout. Threads share them."""

    stop: Indexes
    """Per junction: its stop."""
    link: Indexes
    """Per corridor that leaves a junction: its first link."""
    last_departure: Times
    """Per corridor that leaves a junction: the last departure on its first link."""
    longest_hop: int
    """The most seconds that any passage takes to its first stop."""


class EatWorkspace(NamedTuple):
    """The arrays that one thread's earliest-arrival sweeps write to."""

    facts: JunctionFacts
    at_junction: Array
    """Per junction: a vector of 16-bit lanes with the earliest arrivals there."""
    best: Array
    """Per pace: 16-bit lanes with the earliest arrivals at its first stop. Between windows, all are _NEVER."""
    results: Results
    final: Indexes
    """Per junction: a bit for each lane whose arrival no search can improve."""
    taken: Indexes
    """Per corridor: a bit for each lane that has travelled it."""
    left: Array
    """The corridors still to be travelled, in rows of the corridor, its first stop, and a bit for each such lane."""


def junction_facts(layout: SweepLayout) -> JunctionFacts:
    """Return the read-only arrays that every thread's workspace shares."""
    links = layout.links
    corridors = layout.corridors
    link = corridors.link[corridors.first_step[: corridors.first_corridor[-1]]]
    stop = np.zeros(len(corridors.first_corridor) - 1, np.uint32)
    stop[owners(corridors.first_corridor)] = owners(links.first_link)[link]
    hops = layout.timeline.operations["arrival"] - layout.timeline.operations["departure"]
    last_departure = links.departure[links.first_node[1:][link] - 1]
    return JunctionFacts(stop, link, last_departure, int(hops.max(initial=0)))


def new_workspace(layout: SweepLayout, facts: JunctionFacts) -> EatWorkspace:
    junctions = len(facts.stop)
    corridors = len(facts.link)
    best = new_rows(len(layout.paces.first_delay), _PAIRS).view(np.int16)
    best.fill(_NEVER)
    return EatWorkspace(
        facts=facts,
        at_junction=new_rows(junctions, _PAIRS).view(np.int16),
        best=best,
        results=new_results(layout, LANES),
        final=np.empty(junctions, np.uint32),
        taken=np.empty(corridors, np.uint32),
        left=np.empty((corridors, 3), np.uint32),
    )


@inner
def _never() -> Vector:
    """Return a vector of 16-bit lanes that are all _NEVER."""
    return shorten(plus(zeros(LANES), _NEVER))


@inner
def _first_operation(layout: SweepLayout, component: int, time: int) -> int:
    """Return a component's first operation that leaves at or after a time, or else the end of its operations."""
    first = layout.timeline.first_operation
    return first_from(layout.timeline.operations["departure"], first[component], first[component + 1], time)


@inner
def cost(layout: SweepLayout, component: int, earliest: int, latest: int) -> int:
    """Return about how many passages a search can take in the time of a sweep, for ready times in a range.

    The weights are fitted to measurements, in which a sweep goes on for about a third of the day's passages.
    """
    corridors = layout.corridors
    first_pace = layout.paces.first_pace
    day_begins, day_ends = layout.timeline.first_operation[component : component + 2]
    end = _first_operation(layout, component, latest) + int64(day_ends - day_begins) // 3
    operations = min(end, day_ends) - _first_operation(layout, component, earliest)
    first, last = corridors_of(corridors, component)
    stops = int64(corridors.first_member[component + 1] - corridors.first_member[component])
    paces = int64(first_pace[last] - first_pace[first])
    return operations // _OPERATIONS_PER_PASSAGE + stops + paces + 3 * LANES


@kernel
def sweep(
    layout: SweepLayout,
    search: BoardSearch,
    work: EatWorkspace,
    queries: Queries,
    block: Indexes,
    answers: Array,
    passages: int,
) -> int:
    """Write the rows of the queries `block`, which lie in one component and would take about `passages` as searches.

    `search` must be prepared for LANES sources. Return the passages taken, counting an operation once for each query.
    """
    corridors = layout.corridors
    departure = layout.timeline.operations["departure"]
    component = component_of(corridors, queries, block)
    first_corridor, last_corridor = corridors_of(corridors, component)
    work.taken[first_corridor:last_corridor].fill(0)
    earliest_ready = _leave_sources(search, work, queries, block)
    begin = at = _first_operation(layout, component, earliest_ready)
    end = int64(layout.timeline.first_operation[component + 1])
    going = True
    zero = 0
    while going and at < end:
        zero = departure[at] - _EARLIEST
        limit = _first_operation(layout, component, zero + _NEVER - min(work.facts.longest_hop, _LONGEST_HOP))
        limit = max(limit, at + 1)  # even a damaged timeline comes to an end
        at = _scan_window(layout, work, component, (at, limit), zero, passages)
        going = at == limit and work.facts.longest_hop <= _LONGEST_HOP
        _spread_window(layout, work, component, zero)
    known_until = min(departure[at], zero + _NEVER) if at < end else 0
    left = _list_left(layout, work, component, known_until)
    deliver(corridors, component, work.results, block, answers)
    taken = (at - begin) * len(block)
    for lane in range(len(block) if left else 0):
        taken += _search_on(search, work, component, left, lane, answers[block[lane]])
    return taken


@inner
def _leave_sources(search: BoardSearch, work: EatWorkspace, queries: Queries, block: Indexes) -> int:
    """Travel from each query's source stops to the first junctions. Return the earliest of the ready times."""
    earliest = int64(UNREACHED)
    look_up_block(search, queries, block)
    for lane, query in enumerate(block):
        arrival = work.results.rows[lane::LANES]
        for seed in range(queries.first_seed[query], queries.first_seed[query + 1]):
            source = int64(queries.stop[seed])
            ready = int64(queries.time[seed])
            if seed != queries.first_seed[query]:
                look_up(search, source, ready, lane)
            arrival[source] = min(arrival[source], ready)
            earliest = min(earliest, ready)
            for place, link in enumerate(links_from(search, source)):
                travel_onward(search, link, int64(search.lists.found[lane, place]), arrival)
    return earliest


@inner_call
def _scan_window(
    layout: SweepLayout, work: EatWorkspace, component: int, window: tuple[int, int], zero: int, passages: int
) -> int:
    """Scan a range of operations for as long as that pays, and return where the scan ended.

    It never ends among operations that leave at the same time.
    """
    corridors = layout.corridors
    departure = layout.timeline.operations["departure"]
    never = _never()
    first = corridors.first_junction[component]
    last = corridors.first_junction[component + 1]
    for junction in range(first, last):
        time = minus(load(work.results.rows, work.facts.stop[junction], zeros(LANES)), zero)
        store(work.at_junction, junction, shorten(most(least(time, _NEVER), _EARLIEST)))
    at, end = window
    reached = 0
    budget = _OPERATIONS_PER_PASSAGE * passages
    day_ends = int64(layout.timeline.first_operation[component + 1])
    while True:
        begin = at
        at = min(at + _STRETCH * int64(last - first) + 64, end)
        at = first_from(departure, at, end, departure[at - 1] + 1)
        _scan(layout, work, begin, at, zero)
        if at == end:
            return at
        before = reached
        reached = 0
        for junction in range(first, last):
            lanes = count_bits(bits(exceeds(never, load(work.at_junction, junction, never))))
            reached += lanes * int64(corridors.first_corridor[junction + 1] - corridors.first_corridor[junction])
        if not _pays(passages, (before, reached), at - begin, day_ends - at) or at - window[0] > budget:
            return at


@inner
def _pays(passages: int, reached: tuple[int, int], last_stretch: int, remaining: int) -> bool:
    """Return whether to scan on, given how many corridors were reached before and after the last stretch.

    A corridor counts once for each lane. The searches would travel the others at twice the usual cost, as they start
    without boards.
    """
    before, now = reached
    starting = 2 * now <= passages
    gaining = 2 * _OPERATIONS_PER_PASSAGE * (now - before) >= last_stretch
    return starting or gaining or 2 * remaining < _OPERATIONS_PER_PASSAGE * (passages - now)


@inner_call
def _scan(layout: SweepLayout, work: EatWorkspace, begin: int, end: int, zero: int) -> None:
    """Scan a range of operations. A lane that catches a passage lowers the times of its last junction and its pace."""
    timeline = layout.timeline
    at_junction = work.at_junction
    best = work.best
    # Read from the empty pace's row: given a constant, LLVM uses masked stores, which are slower.
    never = load(best, 0, _never())
    lowest = plus(never, 1)
    ahead = index(min(_AHEAD, len(timeline.operations) - end))
    for position in range(index(begin), index(end)):
        prefetch(timeline.operations, position + index(_RECORDS_AHEAD))
        prefetch(timeline.landings, position + index(_RECORDS_AHEAD))
        prefetch(best, timeline.operations[position + ahead]["pace"] * LANES)
        passage = timeline.operations[position]
        landing = timeline.landings[position]
        missed = exceeds(load(at_junction, passage["junction"], never), passage["departure"] - zero)
        junction = landing["junction"]
        floor = plus(missed, lowest)  # wraps round to _NEVER where the passage is missed
        pace = passage["pace"]
        last = min(landing["arrival"] - zero, _NEVER)
        first = min(passage["arrival"] - zero, _NEVER)
        store(at_junction, junction, least(load(at_junction, junction, never), most(floor, last)))
        store(best, pace, least(load(best, pace, never), most(floor, first)))


@inner_call
def _spread_window(layout: SweepLayout, work: EatWorkspace, component: int, zero: int) -> None:
    """Lower the results at the stops along every passage that a window has taken, and clear the paces for the next."""
    paces = layout.paces
    never = _never()
    begin, end = corridors_of(layout.corridors, component)
    for corridor in range(begin, end):
        for pace in range(paces.first_pace[corridor], paces.first_pace[corridor + 1]):
            best = load(work.best, pace, never)
            lanes = bits(exceeds(never, best))
            if lanes:
                first = lengthen(best)
                spread(paces, pace, where(exceeds(_NEVER, first), plus(first, zero), FAR), work.results.rows)
                store(work.best, pace, never)
                work.taken[corridor] |= lanes


@inner_call
def _list_left(layout: SweepLayout, work: EatWorkspace, component: int, until: int) -> int:
    """List the corridors that are left for the searches, and return their number. Arrivals before `until` are final."""
    corridors = layout.corridors
    left = 0
    for junction in range(corridors.first_junction[component], corridors.first_junction[component + 1]):
        stop = work.facts.stop[junction]
        time = load(work.results.rows, stop, zeros(LANES))
        work.final[junction] = bits(exceeds(until, time))
        for corridor in range(corridors.first_corridor[junction], corridors.first_corridor[junction + 1]):
            in_time = bits(exceeds(work.facts.last_departure[corridor] + 1, time))
            lanes = in_time & ~int64(work.taken[corridor])
            row = work.left[index(left)]
            row[0] = corridor
            row[1] = stop
            row[2] = lanes
            left += lanes != 0
    return left


@inner_call
def _search_on(search: BoardSearch, work: EatWorkspace, component: int, left: int, lane: int, arrival: Times) -> int:
    """Travel the corridors that are left for a lane, and search on from their ends. Return the passages taken."""
    begin = search.corridors.first_junction[component]
    end = search.corridors.first_junction[component + 1]
    final = work.final[begin:end]
    label = search.lists.label[begin:end]
    for junction in range(len(final)):
        label[junction] = 0 if final[junction] & np.uint32(1 << lane) else NONE
    waiting = taken = 0
    earliest = int64(NONE)
    for row in work.left[:left]:
        if row[2] >> lane & 1:
            junction, board = travel_out(search, work.facts.link[row[0]], arrival[row[1]], arrival)
            waiting = offer(search, waiting, junction, board)
            taken += 1
            earliest = min(earliest, board)
    return taken + follow(search, component, waiting, earliest, arrival)
