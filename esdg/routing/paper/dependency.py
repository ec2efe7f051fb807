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
from esdg.support.arrays import Indexes, Times, below, check_size, is_offsets, owners
from esdg.support.jit import compiled, index


class Dependencies(NamedTuple):
    """The graph in compressed sparse rows. Its nodes are those of `Links`."""

    stop: Indexes
    """Per node: where it arrives."""
    first_successor: Indexes
    successor: Indexes
    leaving: Indexes
    """All nodes, by first stop and then by departure."""

    def is_safe(self, stops: int, nodes: int) -> bool:
        return (
            len(self.stop) == len(self.leaving) == nodes
            and is_offsets(self.first_successor, nodes, len(self.successor))
            and below(self.stop, stops)
            and below(self.successor, nodes)
            and below(self.leaving, nodes)
        )


class Esdg(NamedTuple):
    """`Dependencies`, beside what a search needs from `Links`."""

    stop: Indexes
    first_successor: Indexes
    successor: Indexes
    leaving: Indexes
    first_leaving: Indexes
    departure: Times
    arrival: Times

    @classmethod
    def of(cls, links: Links, graph: Dependencies) -> "Esdg":
        return cls(*graph, links.first_node[links.first_link], links.departure, links.arrival)


def most_dependencies(links: Links) -> int:
    """Return how many there would be if every node caught every onward link."""
    return int(np.dot(np.diff(links.first_node).astype(np.int64), np.diff(links.first_link)[links.destination]))


def count_dependencies(links: Links) -> int:
    """Count them without making them: a node catches each onward link whose last departure it is in time for."""
    last = np.sort(owners(links.first_link).astype(np.int64) << 32 | links.departure[links.first_node[1:] - 1])
    stop = np.repeat(links.destination.astype(np.int64), np.diff(links.first_node))
    return int((links.first_link[stop + 1] - np.searchsorted(last, stop << 32 | links.arrival)).sum())


def build_dependencies(links: Links) -> Dependencies:
    sizes, most = np.diff(links.first_node), most_dependencies(links)
    most = most if most < 1 << 26 else count_dependencies(links)
    check_size(most, f"dependencies for the ESDG, as one stop has links to {np.diff(links.first_link).max():,} others")
    successor = np.empty(most, np.uint32)
    first = _link_successors(links, successor)
    return Dependencies(np.repeat(links.destination, sizes), first, successor[: first[-1]], _leaving(links))


@compiled
def _link_successors(links: Links, successor: Indexes) -> Indexes:
    """Arrivals rise along a link, so one cursor per onward link finds every successor."""
    first = np.zeros(len(links.departure) + 1, np.uint32)
    cursor = np.empty(len(links.destination), np.uint32)
    count = 0
    for link in range(len(links.destination)):
        begin, end = links.first_link[links.destination[link]], links.first_link[links.destination[link] + 1]
        for onward in range(begin, end):
            cursor[onward] = links.first_node[onward]
        for node in range(links.first_node[link], links.first_node[link + 1]):
            for onward in range(begin, end):
                caught, last = cursor[onward], links.first_node[onward + 1]
                while caught < last and links.departure[caught] < links.arrival[node]:
                    caught = np.uint32(caught + 1)
                cursor[onward] = caught
                if caught < last:
                    successor[index(count)] = caught
                    count += 1
            first[node + 1] = count
    return first


def _leaving(links: Links) -> Indexes:
    words = links.departure.astype(np.uint64)
    words <<= np.uint64(32)
    words |= np.arange(len(words), dtype=np.uint32)
    first = links.first_node[links.first_link].tolist()
    for stop in np.flatnonzero(np.diff(links.first_link) > 1).tolist():
        words[first[stop] : first[stop + 1]].sort()
    return words.astype(np.uint32)
