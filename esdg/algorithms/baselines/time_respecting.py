"""The time-respecting graph (TRG), which trg.py searches."""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.paper.links import first_from
from esdg.support.arrays import NONE, Array, Indexes, Times, changes, group_offsets, sort_rows
from esdg.support.jit import compiled
from esdg.timetable.connections import Connections

HOP = np.dtype([("stop", "u4"), ("arrival", "i4"), ("node", "u4")], align=True)


class Trg(NamedTuple):
    """A node per stop and departure time. A chain edge leads to the stop's next node."""

    first_node: Indexes
    time: Times
    chained: Array
    first_hop: Indexes
    hops: Array
    """HOP records: a connection's last stop, its arrival, and the node that it catches there, or NONE."""


def build_trg(connections: Connections, stops: int) -> Trg:
    origin, destination, departure, arrival = connections
    origin, departure, destination, duration = sort_rows(origin, departure, destination, arrival - departure)
    first = np.flatnonzero(changes(origin, departure))
    hops = np.empty(len(origin), HOP)
    hops["stop"], hops["arrival"] = destination, departure + duration
    stop = origin[first]
    chained = np.append(stop[1:] == stop[:-1], False)
    graph = Trg(group_offsets(stop, stops), departure[first], chained, np.append(first, len(hops)).astype("u4"), hops)
    _point_hops(graph)
    return graph


@compiled
def _point_hops(graph: Trg) -> None:
    for hop in graph.hops:
        end = graph.first_node[hop["stop"] + 1]
        node = first_from(graph.time, graph.first_node[hop["stop"]], end, hop["arrival"])
        hop["node"] = node if node < end else NONE
