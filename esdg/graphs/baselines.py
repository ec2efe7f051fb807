"""The baselines' structures: the edge stream and the time-respecting graph (TRG)."""

from typing import NamedTuple

import numpy as np

from esdg.arrays import changes, group_offsets, sort_rows
from esdg.graphs.links import first_from
from esdg.jit import compiled
from esdg.model import NONE, Array, Connections, Indexes, Times

EDGE = np.dtype([("origin", "u4"), ("destination", "u4"), ("departure", "i4"), ("arrival", "i4")], align=True)
HOP = np.dtype([("stop", "u4"), ("arrival", "i4"), ("node", "u4")], align=True)


def edge_stream(connections: Connections) -> Array:
    """Return EDGE records in order of departure, and then of arrival."""
    origin, destination, departure, arrival = connections
    stream = np.empty(len(origin), EDGE)
    departure, duration, stream["origin"], stream["destination"] = sort_rows(
        departure, arrival - departure, origin, destination
    )
    stream["departure"], stream["arrival"] = departure, departure + duration
    return stream


class Trg(NamedTuple):
    """A node per stop and departure time (Gheibi et al.). A chain edge leads to the stop's next node."""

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
