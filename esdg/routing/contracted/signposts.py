"""Signposts: a sample of the nodes, by which `board_search` finds a link's next departure with one cache miss.

A binary search among a link's departures waits for memory at nearly every step. On a small network that takes longer
than the search which follows it. The signposts are few enough to stay in the cache, and between two of them lies one
cache line of departures. They are copied out of the other layouts in moments, so network files do not hold them.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.contracted.boards import OnwardArrivals
from esdg.routing.paper.links import Links, first_from
from esdg.support.arrays import NONE, Indexes, Times
from esdg.support.jit import index, inner
from esdg.support.lanes import PER_LINE, bits, exceeds, load_at, zeros
from esdg.support.machine import count_bits, pick, prefetch, usually

_AT_ONCE = 32
"""How many signposts are compared with a time at once."""


class Signposts(NamedTuple):
    """The facts about every PER_LINE-th node. Both arrays end in _AT_ONCE unused elements."""

    departure: Times
    start: Indexes
    """Per signpost: where its onward arrivals start."""


def place_signposts(links: Links, onward: OnwardArrivals) -> Signposts:
    """Return a signpost for every PER_LINE-th node."""
    padding = (0, _AT_ONCE)
    return Signposts(np.pad(links.departure[::PER_LINE], padding), np.pad(onward.start[::PER_LINE], padding))


@inner
def next_signpost(signposts: Signposts, links: Links, link: int, ready: int) -> int:
    """Return a link's first signpost that is not before a time, or else the first signpost after the link."""
    low = _signposts_before(links.first_node[index(link)])
    size = _signposts_before(links.first_node[index(link + 1)]) - low
    while size > _AT_ONCE:
        half = size >> 1
        low = pick(signposts.departure[index(low + half - 1)] < ready, low + half, low)
        size -= half
    earlier = bits(exceeds(ready, load_at(signposts.departure, low, zeros(_AT_ONCE))))
    return low + count_bits(earlier & (1 << size) - 1)


@inner
def _signposts_before(node: int) -> int:
    """Return how many signposts lie before a node."""
    return int64(index(node + PER_LINE - 1) // index(PER_LINE))


@inner
def _line_before(signpost: int) -> int:
    """Return the first node of the cache line that ends at a signpost."""
    return max(signpost - 1, 0) * PER_LINE


@inner
def prefetch_nodes(links: Links, onward: OnwardArrivals, signpost: int) -> None:
    """Start loading what `onward_start` reads."""
    prefetch(links.departure, _line_before(signpost))
    prefetch(onward.start, _line_before(signpost))


@inner
def onward_start(links: Links, onward: OnwardArrivals, link: int, ready: int, signpost: int) -> int:
    """Return where the onward arrivals of a link's next departure start, or NONE. `signpost` is `next_signpost`."""
    end = int64(links.first_node[index(link + 1)])
    line = _line_before(signpost)
    low = max(line, int64(links.first_node[index(link)]))
    high = min(signpost * PER_LINE, end)
    if usually(line + PER_LINE <= len(links.departure)):
        earlier = bits(exceeds(ready, load_at(links.departure, line, zeros(PER_LINE))))
        node = low + count_bits((earlier & (1 << high - line) - 1) >> low - line)
    else:
        node = first_from(links.departure, low, high, ready)
    return int64(NONE) if node == end else int64(onward.start[index(node)])


@inner
def prefetch_guess(signposts: Signposts, onward: OnwardArrivals, ready: int, signpost: int) -> None:
    """Start loading the onward arrivals that `onward_start` will find if vehicles leave at even intervals.

    They then arrive together with the departures, and not one cache miss later. A wrong guess does no harm.
    """
    before = index(max(signpost - 1, 0))
    after = index(signpost)
    seconds = max(int64(signposts.departure[after]) - signposts.departure[before], 1)
    distance = int64(signposts.start[after]) - int64(signposts.start[before])
    share = (ready - signposts.departure[before]) / seconds + 0.5 / PER_LINE
    guess = signposts.start[before] + int64(share * distance)
    for line in range(-1, 3):
        prefetch(onward.arrivals, guess + line * PER_LINE)
