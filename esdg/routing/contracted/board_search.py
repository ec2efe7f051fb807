"""Earliest arrivals from one source, by a search among junctions over their departure boards (see boards.py).

A junction's label is the earliest board known to be caught there. Following a board takes the next
passage of each corridor: it gives arrivals to the stops along the corridor, and offers a label to the corridor's last
junction. A junction is followed again whenever its label improves, so the answers are exact in any
order, with or without hops that take no time. The order only saves work: each round follows the
labels within a span of the earliest waiting one, and most junctions are then followed once.

Boards and corridors are short and uneven, so a loop over one would end in a mispredicted branch. They
are first copied into flat lists, a vector at a time. The loops over those lists have no branch
that depends on the data, which also lets the processor wait for many cache misses at once.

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
from esdg.routing.paper.graphs import Graphs
from esdg.routing.paper.links import Links, first_from
from esdg.support.arrays import NONE, Array, Indexes, Times
from esdg.support.by_reference import by_reference
from esdg.support.jit import index, inlined, inner
from esdg.support.lanes import load_at, plus, ramp, store_at, zeros
from esdg.support.machine import pick, prefetch, stay_rolled

_WIDTH = 8
"""How many elements are copied into a list at a time."""
_SPANS_A_DAY = 128
_LEAST_SPAN = 1000
"""A round's span is measured in entries: at least this many, plus 1/_SPANS_A_DAY of all in the component."""
_WAITING_PER_DUE = 10
"""The span doubles when more than this many labels wait for each that is due, as happens where service is sparse."""
_BATCH = 1024
"""Lists are worked off at about this length, while they are still in the cache."""


class SearchLists(NamedTuple):
    """The arrays that one thread's searches write to."""

    found: Array
    """A row for each source that is looked up ahead of its search: where its links' onward arrivals start."""
    label: Indexes
    """Per junction: the earliest board known to be caught there. The dead end's stays 0, which nothing beats."""
    waiting: Array
    """The labels still to be followed, each with a board in its high half and the junction in its low half."""
    due: Array
    """The labels that this round follows, in the same form."""
    passages: Indexes
    """The passages that have been taken but not yet carried to their stops, as positions among the boards' entries."""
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
    boards: Boards
    onward: OnwardArrivals
    board_limit: int
    """Every board starts below this position. A larger number in the onward arrivals stands for no board."""
    lists: SearchLists


def prepare(graphs: Graphs, sources: int = 1) -> BoardSearch:
    """Return the data for one thread's searches, which may look up `sources` sources ahead with `find_onward`."""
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
    return BoardSearch(graphs.links, corridors, paces, layouts.boards, layouts.onward, limit, lists)


@inlined
def earliest_arrival(search: BoardSearch, source: int, ready: int, arrival: Times) -> int:
    """Lower `arrival` to the earliest arrivals from the source, and return the number of passages taken."""
    find_onward(search, source, ready, 0)
    return search_from(search, source, ready, 0, arrival)


@inner
def find_onward(search: BoardSearch, source: int, ready: int, row: int) -> None:
    """Look up and prefetch the onward arrivals of the next departure on each of a source's links.

    Their starts go into a row of `found`. These look-ups do not wait for each other, so the processor overlaps those
    that come together.
    """
    first = search.links.first_link[source]
    found = search.lists.found[index(row)]
    for link in range(first, search.links.first_link[source + 1]):
        start = _find_onward(search, link, ready)
        found[index(link - first)] = start
        prefetch(search.onward.arrivals, start)


@inner
def search_from(search: BoardSearch, source: int, ready: int, row: int, arrival: Times) -> int:
    """Search from a source that `find_onward` has looked up, with the same arguments. Return the passages taken."""
    links = search.links
    corridors = search.corridors
    lists = search.lists
    component = corridors.component[source]
    for junction in range(corridors.first_junction[component], corridors.first_junction[component + 1]):
        lists.label[junction] = NONE
    arrival[source] = min(arrival[source], ready)
    waiting = taken = 0
    earliest = int64(NONE)
    for link in range(links.first_link[source], links.first_link[source + 1]):
        end, board = _travel_onward(search, link, int64(lists.found[index(row), index(taken)]), arrival)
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
        waiting, due, earliest = _choose_due(lists, waiting, earliest + span)
        wider = min(2 * span, size + _LEAST_SPAN)
        narrower = max(span >> 1, narrowest)
        span = pick(_WAITING_PER_DUE * due < waiting, wider, narrower)
        before = passages
        for at in range(index(due)):
            stay_rolled()
            passages = _list_passages(search, passages, lists.due[at])
        for at in range(index(before), index(passages)):
            stay_rolled()
            entry = boards.entries[lists.passages[at]]
            waiting = offer(search, waiting, entry["junction"], int64(entry["board"]))
        if passages >= _BATCH or not waiting:
            _enter_arrivals(search, passages, arrival)
            taken += passages
            passages = 0
    return taken


@inner
def _choose_due(lists: SearchLists, waiting: int, horizon: int) -> tuple[int, int, int]:
    """Drop the waiting labels that have been beaten, and move those before the horizon to `due`.

    Return how many still wait, how many are due, and the least board among all. To avoid a branch, each label is
    written to both lists, and only the list that it belongs to grows.
    """
    left = due = 0
    earliest = int64(NONE)
    for at in range(index(waiting)):
        stay_rolled()
        label = lists.waiting[at]
        lists.waiting[index(left)] = label
        lists.due[index(due)] = label
        board = int64(index(label) >> index(32))
        holds = lists.label[uint32(label)] == board
        left += holds & (board >= horizon)
        due += holds & (board < horizon)
        earliest = min(earliest, board)
    return left, due, earliest


@inner
def _list_passages(search: BoardSearch, passages: int, label: int) -> int:
    """Append the entries of a label's board to a list that holds `passages` entries, and return its new size."""
    first_corridor = search.corridors.first_corridor
    junction = uint32(label)
    entries = plus(ramp(zeros(_WIDTH)), label >> 32)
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
    search.lists.waiting[index(waiting)] = board << 32 | int64(junction)
    return waiting + (board < known)


@inner
def _enter_arrivals(search: BoardSearch, passages: int, arrival: Times) -> None:
    """Lower `arrival` at the stops along the corridors of the listed passages."""
    paces = search.paces
    lists = search.lists
    like = zeros(_WIDTH)
    passage = 0
    while passage < passages:
        calls = 0
        while passage < passages and calls < _BATCH:
            entry = search.boards.entries[lists.passages[index(passage)]]
            passage += 1
            at = int64(paces.first_delay[entry["pace"]])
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
    return _travel_onward(search, link, _find_onward(search, link, ready), arrival)


@inner
def _find_onward(search: BoardSearch, link: int, ready: int) -> int:
    """Return where the onward arrivals of a link's next departure start, or NONE."""
    links = search.links
    node = first_from(links.departure, links.first_node[link], links.first_node[link + 1], ready)
    if search.corridors.step[link] == NONE or node == links.first_node[link + 1]:
        return int64(NONE)
    return int64(search.onward.start[index(node)])


@inner
def _travel_onward(search: BoardSearch, link: int, at: int, arrival: Times) -> tuple[int, int]:
    """Lower `arrival` from a link to the end of its corridor, by the onward arrivals from `at` on.

    Return the junction there and the board that is caught. If none is, the board is NONE.
    """
    corridors = search.corridors
    onward = search.onward.arrivals
    nowhere = uint32(0), int64(NONE)
    if at == NONE:
        return nowhere
    corridor = corridors.corridor[corridors.step[link]]
    for step in range(corridors.step[link], corridors.first_step[corridor + 1]):
        time = int32(onward[index(at)])
        at += 1
        if time < 0:  # NONE, as the day's service ends here
            return nowhere
        arrival[corridors.stop[step]] = min(arrival[corridors.stop[step]], time)
    if onward[index(at)] < search.board_limit:
        return corridors.end[corridor], int64(onward[index(at)])
    return nowhere
