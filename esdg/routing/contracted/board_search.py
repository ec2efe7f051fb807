"""Earliest arrivals from one source, by a search among junctions over their departure boards (see boards.py).

A junction's label is the earliest board known to be caught there. Following a board takes the next
passage of each corridor: it gives arrivals to the stops along the corridor, and offers a label to the corridor's last
junction. A junction is followed again whenever its label improves, so the answers are exact in any
order, with or without hops that take no time. The order only saves work: each round follows the
labels within a span of the earliest waiting one, and most junctions are then followed once.

Boards and corridors are short and uneven, so a loop over one would end in a mispredicted branch. They
are first copied into flat lists, a vector at a time. The loops over those lists have no branch
that depends on the data, which also lets the processor wait for many cache misses at once. Most corridors
have a single stop, so a passage's first stop is entered directly, and only its further stops are listed.

The search is our own. Its graph is the ESDG (see paper/dependency.py), and its rounds follow Ulrich Meyer and
Peter Sanders, "Delta-stepping: a parallelizable shortest path algorithm", Journal of Algorithms 49(1), 2003.
"""

from typing import NamedTuple

import numpy as np
from numba import int32, int64, uint32

from esdg.routing.contracted.boards import Boards, OnwardArrivals, largest_board
from esdg.routing.contracted.corridors import Corridors
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.contracted.passages import Paces
from esdg.routing.contracted.signposts import Signposts, next_signpost, onward_start, prefetch_guess, prefetch_nodes
from esdg.routing.paper.graphs import Graphs
from esdg.routing.paper.links import Links
from esdg.routing.query import Queries
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inlined, inner
from esdg.support.lanes import PER_LINE, load_at, plus, ramp, store_at, zeros
from esdg.support.machine import pick, prefetch, stay_rolled
from esdg.timetable.connections import UNREACHED

_WIDTH = 8
"""How many elements are copied into a list at a time."""
_SPANS_A_DAY = 64
_LEAST_SPAN = 500
"""A round's span is measured in entries: at least this many, plus 1/_SPANS_A_DAY of all in the component."""
_WAITING_PER_DUE = 6
"""The span doubles when more than this many labels wait for each that is due, as happens where service is sparse."""
_ENTRIES_PER_LINE = 4
"""How many entries of a board fit into a cache line."""
_BEATEN = 1 << 62
"""This stands for the board of a label that has been beaten. It lies far beyond every horizon."""
_BATCH = 1024
"""Lists are worked off at about this length, while they are still in the cache."""


class SearchLists(NamedTuple):
    """The arrays that one thread's searches write to."""

    found: Array
    """A row for each source being looked up: first its links' signposts, then where their onward arrivals start."""
    label: Indexes
    """Per junction: the earliest board known to be caught there. The dead end's stays 0, which nothing beats."""
    waiting: Array
    """The labels still to be followed, each with a board in its high half and the junction in its low half."""
    due: Array
    """The labels that this round follows, in the same form."""
    passages: Indexes
    """The passages that have not yet been carried to all their stops, as positions among the boards' entries."""
    stop: Indexes
    """The stops of a list of arrivals that is still to be entered in the answer."""
    time: Times
    """The times of that list of arrivals."""


@by_reference
class BoardSearch(NamedTuple):
    """The layouts that the search reads, and its workspace."""

    links: Links
    corridors: Corridors
    paces: Paces
    first_stops: Indexes
    """Per pace: twice its first stop, plus one if it has further stops."""
    boards: Boards
    onward: OnwardArrivals
    signposts: Signposts
    board_limit: int
    """Every board starts below this position. A larger number in the onward arrivals stands for no board."""
    lists: SearchLists


def prepare(graphs: Graphs, sources: int = 1) -> BoardSearch:
    """Return the data for one thread's searches, which may look up `sources` sources ahead."""
    layouts = Layouts.of(graphs)
    corridors = layouts.corridors
    paces = layouts.paces
    labels = len(corridors.first_corridor) + len(graphs.links.destination) + len(corridors.end)
    calls = _BATCH + int(np.diff(paces.first_delay).max()) + _WIDTH
    lists = SearchLists(
        found=np.empty((sources, int(np.diff(graphs.links.first_link).max(initial=0))), np.uint32),
        label=np.zeros(len(corridors.first_corridor), np.uint32),
        waiting=np.empty(labels, np.int64),
        due=np.empty(labels, np.int64),
        passages=np.empty(_BATCH + len(corridors.end) + _WIDTH, np.uint32),
        stop=np.empty(calls, np.uint32),
        time=np.empty(calls, np.int32),
    )
    limit = len(layouts.boards.entries) - largest_board(corridors)
    return BoardSearch(
        graphs.links,
        corridors,
        paces,
        layouts.first_stops,
        layouts.boards,
        layouts.onward,
        layouts.signposts,
        limit,
        lists,
    )


@inlined
def earliest_arrival(search: BoardSearch, source: int, ready: int, arrival: Times) -> int:
    """Lower `arrival` to the earliest arrivals from the source, and return the number of passages taken."""
    _find_signposts(search, source, ready, 0)
    for place, _ in enumerate(links_from(search, source)):
        prefetch_guess(search.signposts, search.onward, ready, int64(search.lists.found[0, index(place)]))
    _find_onward(search, source, ready, 0)
    return search_from(search, source, ready, 0, arrival)


@inner
def links_from(search: BoardSearch, source: int) -> range:
    """Return the links that leave a stop."""
    return range(int64(search.links.first_link[index(source)]), int64(search.links.first_link[index(source + 1)]))


@inner
def _find_signposts(search: BoardSearch, source: int, ready: int, row: int) -> None:
    """Write the next signpost on each of a source's links into a row of `found`, and prefetch the nodes before it."""
    for place, link in enumerate(links_from(search, source)):
        signpost = next_signpost(search.signposts, search.links, link, ready)
        search.lists.found[index(row), index(place)] = signpost
        prefetch_nodes(search.links, search.onward, signpost)


@inner
def _find_onward(search: BoardSearch, source: int, ready: int, row: int) -> None:
    """Replace each signpost in a row of `found` by the start of the link's onward arrivals, and prefetch those."""
    found = search.lists.found[index(row)]
    for place, link in enumerate(links_from(search, source)):
        start = onward_start(search.links, search.onward, link, ready, int64(found[index(place)]))
        found[index(place)] = start
        prefetch(search.onward.arrivals, start)
        prefetch(search.onward.arrivals, start + PER_LINE - 1)


@inner
def look_up(search: BoardSearch, source: int, ready: int, row: int) -> None:
    """Write into a row of `found` where the onward arrivals of the next departure on each of a source's links start."""
    _find_signposts(search, source, ready, row)
    _find_onward(search, source, ready, row)


@inner
def look_up_block(search: BoardSearch, queries: Queries, block: Indexes) -> None:
    """Look up the first seed of each of the queries `block`, in a row each, so that their cache misses overlap."""
    for row, query in enumerate(block):
        seed = queries.first_seed[index(query)]
        _find_signposts(search, int64(queries.stop[seed]), int64(queries.time[seed]), row)
    for row, query in enumerate(block):
        seed = queries.first_seed[index(query)]
        _find_onward(search, int64(queries.stop[seed]), int64(queries.time[seed]), row)


@inner
def search_from(search: BoardSearch, source: int, ready: int, row: int, arrival: Times) -> int:
    """Search from a source that has been looked up, with the same arguments. Return the passages taken."""
    corridors = search.corridors
    lists = search.lists
    component = corridors.component[index(source)]
    for junction in range(corridors.first_junction[component], corridors.first_junction[component + 1]):
        lists.label[junction] = NONE
    arrival[index(source)] = min(arrival[index(source)], ready)
    waiting = taken = 0
    earliest = int64(NONE)
    for link in links_from(search, source):
        end, board = travel_onward(search, link, int64(lists.found[index(row), index(taken)]), arrival)
        waiting = offer(search, waiting, end, board)
        taken += 1
        earliest = min(earliest, board)
    return taken + follow(search, component, waiting, earliest, arrival)


@inner
def follow(search: BoardSearch, component: int, waiting: int, earliest: int, arrival: Times) -> int:
    """Follow the waiting labels, of which `earliest` is the least, until none is left. Return the passages taken."""
    boards = search.boards
    lists = search.lists
    passages = taken = 0
    size = int64(boards.first_entry[component + 1]) - int64(boards.first_entry[component])
    span = narrowest = size // _SPANS_A_DAY + _LEAST_SPAN
    while waiting:
        horizon = earliest + span
        waiting, due = _choose_due(lists, waiting, horizon)
        earliest = horizon
        wider = min(2 * span, size + _LEAST_SPAN)
        narrower = max(span >> 1, narrowest)
        span = pick(_WAITING_PER_DUE * due < waiting, wider, narrower)
        before = passages
        for at in range(index(due)):
            stay_rolled()
            passages = _list_passages(search, passages, lists.due[at])
            earliest = min(earliest, _board_of(lists.due[at]))
        taken += passages - before
        waiting, passages = _take_passages(search, waiting, before, passages, arrival)
        if passages >= _BATCH or not waiting:
            _enter_further_stops(search, passages, arrival)
            passages = 0
    return taken


@inner
def _board_of(label: int) -> int:
    """Return the board in a label's high half."""
    return int64(index(label) >> index(32))


@inner
def _choose_due(lists: SearchLists, waiting: int, horizon: int) -> tuple[int, int]:
    """Drop the waiting labels that have been beaten, and move those before the horizon to `due`.

    Return how many still wait, and how many are due. To avoid a branch, each label is written to both lists, and only
    the list that it belongs to grows.
    """
    left = due = 0
    for at in range(index(waiting)):
        stay_rolled()
        label = lists.waiting[at]
        lists.waiting[index(left)] = label
        lists.due[index(due)] = label
        board = _board_of(label)
        board = pick(lists.label[uint32(label)] == board, board, _BEATEN)
        due += bool(index(board) < index(horizon))
        left += bool(index(board - horizon) <= index(NONE))  # as unsigned, a negative difference is too large
    return left, due


@inner
def _list_passages(search: BoardSearch, passages: int, label: int) -> int:
    """Append the entries of a label's board to a list that holds `passages` entries, and return its new size."""
    first_corridor = search.corridors.first_corridor
    junction = uint32(label)
    entries = plus(ramp(zeros(_WIDTH)), _board_of(label))
    end = passages + int64(first_corridor[index(junction + 1)]) - int64(first_corridor[junction])
    while True:
        store_at(search.lists.passages, passages, entries)
        passages += _WIDTH
        entries = plus(entries, _WIDTH)
        if passages >= end:
            return end


@inner
def offer(search: BoardSearch, waiting: int, junction: int, board: int) -> int:
    """Improve a junction's label if possible, without a branch. Return the new number of waiting labels."""
    known = int64(search.lists.label[junction])
    best = pick(board < known, board, known)
    search.lists.label[junction] = best
    prefetch(search.boards.entries, best)
    prefetch(search.boards.entries, best + _ENTRIES_PER_LINE - 1)
    search.lists.waiting[index(waiting)] = board << 32 | int64(junction)
    return waiting + (board < known)


@inner
def _take_passages(search: BoardSearch, waiting: int, begin: int, end: int, arrival: Times) -> tuple[int, int]:
    """Offer the labels of a range of the listed passages, and lower `arrival` at their first stops.

    Only the passages that have further stops stay listed. Return how many labels wait, and the list's new size.
    """
    listed = search.lists.passages
    size = begin
    for at in range(index(begin), index(end)):
        stay_rolled()
        position = listed[at]
        entry = search.boards.entries[position]
        waiting = offer(search, waiting, entry["junction"], int64(entry["board"]))
        first = search.first_stops[entry["pace"]]
        stop = index(first >> 1)
        arrival[stop] = min(arrival[stop], int32(pick(entry["pace"] == 0, UNREACHED, entry["arrival"])))
        listed[index(size)] = position
        size += first & 1
    return waiting, size


@inner
def _enter_further_stops(search: BoardSearch, passages: int, arrival: Times) -> None:
    """Lower `arrival` at the stops after the first, along the corridors of the listed passages."""
    paces = search.paces
    lists = search.lists
    like = zeros(_WIDTH)
    passage = 0
    while passage < passages:
        calls = 0
        while passage < passages and calls < _BATCH:
            entry = search.boards.entries[lists.passages[index(passage)]]
            passage += 1
            at = int64(paces.first_delay[entry["pace"]]) + 1
            end = paces.first_delay[index(entry["pace"] + 1)]
            first = entry["arrival"]
            shift = calls - at
            while True:
                store_at(lists.stop, at + shift, load_at(paces.stop, at, like))
                store_at(lists.time, at + shift, plus(load_at(paces.delay, at, like), first))
                at += _WIDTH
                if at >= end:
                    break
            calls = end + shift
        for call in range(index(calls)):
            arrival[lists.stop[call]] = min(arrival[lists.stop[call]], lists.time[call])


@inner
def travel_out(search: BoardSearch, link: int, ready: int, arrival: Times) -> tuple[int, int]:
    """Travel from a link of the source to the end of its corridor. Return that junction and its board."""
    signpost = next_signpost(search.signposts, search.links, link, ready)
    prefetch_nodes(search.links, search.onward, signpost)
    return travel_onward(search, link, onward_start(search.links, search.onward, link, ready, signpost), arrival)


@inner
def travel_onward(search: BoardSearch, link: int, at: int, arrival: Times) -> tuple[int, int]:
    """Lower `arrival` from a link to the end of its corridor, by the onward arrivals from `at` on.

    Return the junction there and the board that is caught. If none is, the board is NONE.
    """
    corridors = search.corridors
    onward = search.onward.arrivals
    nowhere = uint32(0), int64(NONE)
    if at == NONE or corridors.step[index(link)] == NONE:
        return nowhere
    corridor = corridors.corridor[corridors.step[index(link)]]
    for step in range(corridors.step[index(link)], corridors.first_step[corridor + 1]):
        time = int32(onward[index(at)])
        at += 1
        if time < 0:  # NONE, as the day's service ends here
            return nowhere
        arrival[corridors.stop[step]] = min(arrival[corridors.stop[step]], time)
    if onward[index(at)] < search.board_limit:
        return corridors.end[corridor], int64(onward[index(at)])
    return nowhere
