"""Passages: each departure from a junction, followed to the end of its corridor.

A passage's arrivals are stored as its first arrival and a pace of delays after that. Vehicles
keep the same pace for hours, so a corridor has few paces.

Instants: the distinct times at which passages leave each junction.
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.contracted.corridors import Corridors
from esdg.routing.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, Times, below, changes, is_offsets, offsets, owners, ranges
from esdg.support.jit import compiled, index

PADDING = 16
"""Unused delays after the last, so that a whole vector can be read from any pace."""


class Paces(NamedTuple):
    """Pace 0 is empty. A pace is shorter than its corridor when the day's service ends on the way."""

    first_pace: Indexes
    """Per corridor that starts at a junction."""
    first_delay: Indexes
    delay: Times
    stop: Indexes
    """Per delay."""

    def is_safe(self, corridors: Corridors) -> bool:
        count = len(self.first_delay) - 1
        return (
            count >= 1
            and is_offsets(self.first_pace - np.uint32(1), int(corridors.first_corridor[-1]), count - 1)
            and is_offsets(self.first_delay, count, len(self.delay) - PADDING)
            and len(self.stop) == len(self.delay)
            and below(self.stop, len(corridors.component))
        )


class Passages(NamedTuple):
    """A row per passage, by corridor and then by departure. Only the builders of the layouts need these."""

    first_passage: Indexes
    node: Indexes
    """On the corridor's first link."""
    last_node: Indexes
    """On the corridor's last link, or NONE if the passage does not get that far."""
    pace: Indexes


class Neighbours(NamedTuple):
    """Per node, its neighbours along its corridor."""

    caught: Indexes
    """The first node of the next link that it can catch, or NONE."""
    predecessors: Indexes
    """How many nodes of the link before can catch it."""


@compiled
def find_neighbours(links: Links, corridors: Corridors) -> Neighbours:
    caught = np.full(len(links.departure), NONE, np.uint32)
    predecessors = np.zeros(len(links.departure), np.uint32)
    for step in range(1, len(corridors.link)):
        if corridors.corridor[step] != corridors.corridor[step - 1]:
            continue
        begin = np.int64(links.first_node[corridors.link[step - 1]])
        end, before = np.int64(links.first_node[corridors.link[step - 1] + 1]), begin
        for node in range(links.first_node[corridors.link[step]], links.first_node[corridors.link[step] + 1]):
            while before < end and links.arrival[index(before)] <= links.departure[node]:
                caught[index(before)] = node
                before += 1
            predecessors[node] = before - begin
    return Neighbours(caught, predecessors)


def follow_passages(links: Links, corridors: Corridors, caught: Indexes) -> tuple[Passages, Paces]:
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
    """Fill in each passage's last node and pace. A hash table per corridor finds the paces that repeat."""
    first_pace = np.ones(len(passages.first_passage), np.uint32)
    first_delay = np.zeros(len(passages.node) + 2, np.uint32)
    delay = np.empty(len(arrival), np.int32)
    paces, used = 1, 0
    for corridor in range(len(first_pace) - 1):
        steps = np.int64(first_step[corridor + 1]) - np.int64(first_step[corridor])
        table = np.zeros(
            2 * np.int64(passages.first_passage[corridor + 1] - passages.first_passage[corridor]), np.uint32
        )
        for passage in range(passages.first_passage[corridor], passages.first_passage[corridor + 1]):
            if used + steps > len(delay):
                delay = np.concatenate((delay, np.empty_like(delay)))
            node, last, size, key = passages.node[passage], passages.node[passage], 0, 0
            while node != NONE:
                delay[used + size] = arrival[node] - arrival[passages.node[passage]]
                key = (key * 1_000_003 + delay[used + size]) & 0x7FFF_FFFF
                last, node, size = node, caught[node], size + 1
            passages.last_node[passage] = last if size == steps else NONE
            key %= len(table)
            while table[key] and not _repeats(delay, first_delay[table[key] :], used, size):
                key = (key + 1) % len(table)
            if not table[key]:
                table[key] = paces
                paces, used = paces + 1, used + size
                first_delay[paces] = used
            passages.pace[passage] = table[key]
        first_pace[corridor + 1] = paces
    return first_pace, first_delay[: paces + 1].copy(), delay[:used]


@compiled
def _repeats(delay: Times, bounds: Array, at: int, size: int) -> bool:
    if bounds[1] - bounds[0] != size:
        return False
    same = 0
    while same < size and delay[bounds[0] + same] == delay[at + same]:
        same += 1
    return same == size


class Instants(NamedTuple):
    """By junction, and then by time."""

    junction: Indexes
    time: Times
    of_passage: Indexes
    """Per passage: the instant at which it leaves."""
    after_node: Indexes
    """Per node on the last link of a corridor: the first instant that it catches. Else NONE."""


def find_instants(links: Links, corridors: Corridors, passages: Passages) -> Instants:
    leaves = _keys(owners(corridors.first_corridor)[owners(passages.first_passage)], links.departure[passages.node])
    keys = np.sort(leaves)
    keys = keys[changes(keys)]
    junction = (keys >> 32).astype(np.uint32)

    closing = corridors.link[corridors.first_step[1:] - 1]
    sizes = np.diff(links.first_node)[closing]
    node, end = ranges(links.first_node[closing], sizes), np.repeat(corridors.end, sizes)
    caught = np.searchsorted(keys, _keys(end, links.arrival[node]))
    after_node = np.full(len(links.departure), NONE, np.uint32)
    after_node[node] = np.where(np.append(junction, NONE)[caught] == end, caught, NONE)
    return Instants(junction, keys.astype(np.int32), np.searchsorted(keys, leaves).astype(np.uint32), after_node)


def _keys(junction: Indexes, time: Times) -> Array:
    return junction.astype(np.int64) << 32 | time
