"""The edge-scan-dependency graph (ESDG) of Ni et al., as Srikanth and Ramakrishna use it.

Each pruned connection is a node. It has one dependency for each link that leaves its last stop:
the first node on that link that it can catch.

Peng Ni, Masatoshi Hanai, Wen Jun Tan, Chen Wang and Wentong Cai, "Parallel Algorithm for Single-Source
Earliest-Arrival Problem in Temporal Graphs", International Conference on Parallel Processing (ICPP), 2017.
Mithinti Srikanth and G. Ramakrishna, "Efficient Algorithms for Earliest and Fastest Paths in Public Transport
Networks".
"""

from typing import NamedTuple

import numpy as np

from esdg.routing.paper.links import Links
from esdg.support.arrays import Indexes, Times, all_below, check_size, is_offsets, owners
from esdg.support.jit import compiled, index


class Dependencies(NamedTuple):
    """The ESDG in compressed sparse rows, as it is stored. Its nodes are those of `Links`."""

    stop: Indexes
    """Per node: where it arrives."""
    first_successor: Indexes
    """Per node: where its dependencies start."""
    successor: Indexes
    """Per dependency: the node that it leads to."""
    leaving: Indexes
    """All nodes, in order of the stop that they leave and then of departure."""

    def is_safe(self, stops: int, nodes: int) -> bool:
        """Return whether the arrays fit together and fit these counts, so that no kernel reads out of bounds."""
        return (
            len(self.stop) == len(self.leaving) == nodes
            and is_offsets(self.first_successor, nodes, len(self.successor))
            and all_below(self.stop, stops)
            and all_below(self.successor, nodes)
            and all_below(self.leaving, nodes)
        )


class Esdg(NamedTuple):
    """The ESDG as a search takes it: the fields of `Dependencies`, and what the search needs from `Links`."""

    stop: Indexes
    first_successor: Indexes
    successor: Indexes
    leaving: Indexes
    first_leaving: Indexes
    """Per stop: where the nodes that leave it start in `leaving`."""
    departure: Times
    arrival: Times

    @classmethod
    def of(cls, links: Links, graph: Dependencies) -> "Esdg":
        return cls(*graph, links.first_node[links.first_link], links.departure, links.arrival)


def most_dependencies(links: Links) -> int:
    """Return a quick upper bound on the dependencies: their number if every node caught every onward link."""
    return int(np.dot(np.diff(links.first_node).astype(np.int64), np.diff(links.first_link)[links.destination]))


def count_dependencies(links: Links) -> int:
    """Return the number of dependencies, without making them.

    A node has one for each onward link whose last departure it is in time for.
    """
    origin = owners(links.first_link).astype(np.int64)
    last_departures = np.sort(origin << 32 | links.departure[links.first_node[1:] - 1])
    stop = np.repeat(links.destination.astype(np.int64), np.diff(links.first_node))
    first_in_time = np.searchsorted(last_departures, stop << 32 | links.arrival)
    return int((links.first_link[stop + 1] - first_in_time).sum())


def build_dependencies(links: Links) -> Dependencies:
    """Return the ESDG of pruned connections, or refuse if it would not fit into memory."""
    most = most_dependencies(links)
    if most >= 1 << 26:  # only then is the exact count worth its time
        most = count_dependencies(links)
    check_size(most, f"dependencies for the ESDG, as one stop has links to {np.diff(links.first_link).max():,} others")
    successor = np.empty(most, np.uint32)
    first = _link_successors(links, successor)
    stop = np.repeat(links.destination, np.diff(links.first_node))
    return Dependencies(stop, first, successor[: first[-1]], _leaving(links))


@compiled
def _link_successors(links: Links, successor: Indexes) -> Indexes:
    """Fill in `successor`, and return where each node's successors start.

    Arrivals rise along a link, so one cursor for each onward link finds them all.
    """
    first = np.zeros(len(links.departure) + 1, np.uint32)
    cursor = np.empty(len(links.destination), np.uint32)
    count = 0
    for link in range(len(links.destination)):
        begin = links.first_link[links.destination[link]]
        end = links.first_link[links.destination[link] + 1]
        for onward in range(begin, end):
            cursor[onward] = links.first_node[onward]
        for node in range(links.first_node[link], links.first_node[link + 1]):
            for onward in range(begin, end):
                caught = cursor[onward]
                last = links.first_node[onward + 1]
                while caught < last and links.departure[caught] < links.arrival[node]:
                    caught = np.uint32(caught + 1)
                cursor[onward] = caught
                if caught < last:
                    successor[index(count)] = caught
                    count += 1
            first[node + 1] = count
    return first


def _leaving(links: Links) -> Indexes:
    """Return all nodes in order of the stop that they leave, and then of departure.

    They are sorted as words that hold the departure above the node. A stop with one link is in order already.
    """
    words = links.departure.astype(np.uint64)
    words <<= np.uint64(32)
    words |= np.arange(len(words), dtype=np.uint32)
    first = links.first_node[links.first_link].tolist()
    for stop in np.flatnonzero(np.diff(links.first_link) > 1).tolist():
        words[first[stop] : first[stop + 1]].sort()
    return words.astype(np.uint32)
