"""Instants: the distinct times at which passages leave each junction."""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.contracted.corridors import Corridors
from esdg.algorithms.contracted.passages import Passages
from esdg.algorithms.paper.links import Links
from esdg.support.arrays import NONE, Array, Indexes, Times, changes, owners, ranges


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
