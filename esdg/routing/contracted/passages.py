"""Passages: each departure from a junction, followed to the end of its corridor.

A passage takes the first connection that it can catch on each link. Its arrivals are stored as its first arrival and
a pace: the delay from that arrival to the one at each stop. Vehicles keep the same running times for hours, so a
corridor has few paces.

An instant is a junction and a time at which some passage leaves it. Whoever arrives at a junction catches its next
instant, and can then take any passage from that instant on.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.paper.links import Links
from esdg.support.arrays import (
    NONE,
    Array,
    Indexes,
    Times,
    all_below,
    is_offsets,
    offsets,
    owners,
    ranges,
    starts_of_runs,
)
from esdg.support.jit import compiled, index, inner, inner_allocating

PADDING = 16
"""How many unused delays follow the last, so that a whole vector can be read from any pace."""


class Paces(NamedTuple):
    """The distinct running times of each corridor's passages.

    Pace 0 is empty. A pace is shorter than its corridor when the day's service ends on the way.
    """

    first_pace: Indexes
    """Per corridor that starts at a junction: the number of its first pace."""
    first_delay: Indexes
    """Per pace: where its delays start."""
    delay: Times
    """The seconds from a passage's first arrival to its arrival at a stop."""
    stop: Indexes
    """Per delay: that stop."""

    def is_safe(self, corridors: Corridors) -> bool:
        """Return whether the arrays fit together and fit the corridors, so that no kernel reads out of bounds."""
        count = len(self.first_delay) - 1
        return (
            count >= 1
            and is_offsets(self.first_pace - np.uint32(1), int(corridors.first_corridor[-1]), count - 1)
            and is_offsets(self.first_delay, count, len(self.delay) - PADDING)
            and len(self.stop) == len(self.delay)
            and all_below(self.stop, len(corridors.component))
        )


def first_stops(paces: Paces) -> Indexes:
    """Return twice each pace's first stop, plus one if the pace has further stops. The empty pace gets any stop."""
    return 2 * paces.stop[paces.first_delay[:-1]] + (np.diff(paces.first_delay) > 1)


class Passages(NamedTuple):
    """The passages, in order of corridor and then of departure. Only the builders of the layouts need them."""

    first_passage: Indexes
    """Per corridor that starts at a junction: where its passages start."""
    node: Indexes
    """Per passage: its node on the corridor's first link."""
    last_node: Indexes
    """Per passage: its node on the corridor's last link, or NONE if it does not get that far."""
    pace: Indexes


class Neighbours(NamedTuple):
    """How each node connects to the links before and after it in its corridor."""

    caught: Indexes
    """Per node: the first node of the next link that it can catch, or NONE."""
    predecessors: Indexes
    """Per node: how many nodes of the link before can catch it."""


@compiled
def find_neighbours(links: Links, corridors: Corridors) -> Neighbours:
    """Return each node's neighbours, by merging the arrivals of each link with the departures of the next."""
    caught = np.full(len(links.departure), NONE, np.uint32)
    predecessors = np.zeros(len(links.departure), np.uint32)
    for step in range(1, len(corridors.link)):
        if corridors.corridor[step] != corridors.corridor[step - 1]:
            continue
        begin = np.int64(links.first_node[corridors.link[step - 1]])
        end = np.int64(links.first_node[corridors.link[step - 1] + 1])
        before = begin
        for node in range(links.first_node[corridors.link[step]], links.first_node[corridors.link[step] + 1]):
            while before < end and links.arrival[index(before)] <= links.departure[node]:
                caught[index(before)] = node
                before += 1
            predecessors[node] = before - begin
    return Neighbours(caught, predecessors)


def follow_passages(links: Links, corridors: Corridors, caught: Indexes) -> tuple[Passages, Paces]:
    """Follow every departure from a junction along its corridor, and return those passages and their paces."""
    opening = corridors.link[corridors.first_step[: corridors.first_corridor[-1]]]
    sizes = np.diff(links.first_node)[opening]
    node = ranges(links.first_node[opening], sizes).astype(np.uint32)
    passages = Passages(offsets(sizes), node, np.empty_like(node), np.empty_like(node))
    first_pace, first_delay, delay = _find_paces(links.arrival, corridors.first_step, caught, passages)
    steps = ranges(np.repeat(corridors.first_step[: len(opening)], np.diff(first_pace)), np.diff(first_delay[1:]))
    padding = (0, PADDING)
    return passages, Paces(first_pace, first_delay, np.pad(delay, padding), np.pad(corridors.stop[steps], padding))


@compiled
def _find_paces(arrival: Times, first_step: Indexes, caught: Indexes, passages: Passages) -> tuple[Array, ...]:
    """Fill in each passage's last node and pace, and return the first three fields of `Paces`.

    A hash table for each corridor finds the paces that repeat.
    """
    first_pace = np.ones(len(passages.first_passage), np.uint32)
    first_delay = np.zeros(len(passages.node) + 2, np.uint32)
    delay = np.empty(len(arrival), np.int32)
    paces = 1
    used = 0
    for corridor in range(len(first_pace) - 1):
        steps = np.int64(first_step[corridor + 1]) - np.int64(first_step[corridor])
        begin = passages.first_passage[corridor]
        end = passages.first_passage[corridor + 1]
        table = np.zeros(2 * np.int64(end - begin), np.uint32)
        for passage in range(begin, end):
            if used + steps > len(delay):
                delay = _doubled(delay)
            node = last = passages.node[passage]
            size = key = 0
            while node != NONE:
                delay[used + size] = arrival[node] - arrival[passages.node[passage]]
                key = (key * 1_000_003 + delay[used + size]) & 0x7FFF_FFFF
                last = node
                node = caught[node]
                size += 1
            passages.last_node[passage] = last if size == steps else NONE
            key %= len(table)
            while table[key] and not _repeats(delay, first_delay[table[key] :], used, size):
                key = (key + 1) % len(table)
            if not table[key]:
                table[key] = paces
                paces += 1
                used += size
                first_delay[paces] = used
            passages.pace[passage] = table[key]
        first_pace[corridor + 1] = paces
    return first_pace, first_delay[: paces + 1].copy(), delay[:used]


@inner_allocating
def _doubled(delay: Times) -> Times:
    """Return the delays in an array of twice the length. This loop compiles far sooner than `np.concatenate`."""
    longer = np.empty(2 * len(delay), np.int32)
    for at in range(len(delay)):
        longer[at] = delay[at]
    return longer


@inner
def _repeats(delay: Times, bounds: Array, at: int, size: int) -> bool:
    """Return whether the `size` delays from `at` on equal those from bounds[0] up to bounds[1]."""
    if bounds[1] - bounds[0] != size:
        return False
    same = 0
    while same < size and delay[bounds[0] + same] == delay[at + same]:
        same += 1
    return same == size


class Instants(NamedTuple):
    """The distinct times at which passages leave each junction, in order of junction and then of time."""

    junction: Indexes
    time: Times
    of_passage: Indexes
    """Per passage: the instant at which it leaves."""
    after_node: Indexes
    """Per node on the last link of a corridor: the first instant that it catches. Every other node has NONE."""


def find_instants(links: Links, corridors: Corridors, passages: Passages) -> Instants:
    """Return the instants, and how the passages and the ends of the corridors meet them."""
    leaves_from = owners(corridors.first_corridor)[owners(passages.first_passage)]
    leaves = _keys(leaves_from, links.departure[passages.node])
    keys = np.sort(leaves)
    keys = keys[starts_of_runs(keys)]
    junction = (keys >> 32).astype(np.uint32)

    closing = corridors.link[corridors.first_step[1:] - 1]
    sizes = np.diff(links.first_node)[closing]
    node = ranges(links.first_node[closing], sizes)
    end = np.repeat(corridors.end, sizes)
    caught = np.searchsorted(keys, _keys(end, links.arrival[node]))
    after_node = np.full(len(links.departure), NONE, np.uint32)
    after_node[node] = np.where(np.append(junction, NONE)[caught] == end, caught, NONE)
    return Instants(junction, keys.astype(np.int32), np.searchsorted(keys, leaves).astype(np.uint32), after_node)


def _keys(junction: Indexes, time: Times) -> Array:
    """Return numbers that sort by junction and then by time."""
    return junction.astype(np.int64) << 32 | time
