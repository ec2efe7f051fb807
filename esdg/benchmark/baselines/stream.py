"""One pass over the edge stream, after Wu et al.

The stream is in order of departure, so whatever could feed a connection has been met before it.
The exception is hops that take no time: those of one instant are repeated until nothing changes.

Huanhuan Wu, James Cheng, Yiping Ke, Silu Huang, Yuzhen Huang and Hejun Wu, "Efficient Algorithms for Temporal
Path Computation", IEEE Transactions on Knowledge and Data Engineering 28(11), 2016, pages 2927 to 2942.

The edge stream, which stream.py scans.

The best time to set out for each stop, which is an application in Srikanth and Ramakrishna's paper.

A pass over the edge stream leaves at each stop every journey that no other beats in both start and arrival. The
fastest journeys are among those. On a large city, the pass is several times as quick as a search of the ESDG.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.paper.links import first_from
from esdg.support.arrays import Array, Indexes, Times, offsets, sort_rows
from esdg.support.jit import compiled, index, inner, kernel
from esdg.timetable.connections import UNREACHED, Connections

EDGE = np.dtype([("origin", "u4"), ("destination", "u4"), ("departure", "i4"), ("arrival", "i4")], align=True)


def edge_stream(connections: Connections) -> Array:
    """Return EDGE records in order of departure, and then of arrival."""
    origin, destination, departure, arrival = connections
    stream = np.empty(len(origin), EDGE)
    departure, duration, stream["origin"], stream["destination"] = sort_rows(
        departure, arrival - departure, origin, destination
    )
    stream["departure"], stream["arrival"] = departure, departure + duration
    return stream


_JOURNEY = np.dtype([("start", "i4"), ("arrival", "i4")], align=True)
_FRONT = np.dtype([("begin", "u4"), ("end", "u4"), ("floor", "u4"), ("ceiling", "u4")], align=True)


class Stream(NamedTuple):
    edges: Array
    departure: Times
    """A strided view of the edges' departures."""


class Fronts(NamedTuple):
    """Per stop, the journeys that no other beats in both start and arrival. Both rise along a front."""

    edges: Array
    fronts: Array
    """A front fills begin..end of its room, floor..ceiling, in `journeys`."""
    journeys: Array


def prepare_eat(connections: Connections, stops: int) -> Stream:
    edges = edge_stream(connections)
    return Stream(edges, edges["departure"])


def prepare_fpd(connections: Connections, stops: int) -> Fronts:
    edges = edge_stream(connections)
    first = offsets(_most_under_way(edges, stops))
    fronts = np.zeros(stops, _FRONT)
    fronts["floor"], fronts["ceiling"] = first[:-1], first[1:]
    return Fronts(edges, fronts, np.zeros(first[-1], _JOURNEY))


@compiled
def _most_under_way(edges: Array, stops: int) -> Indexes:
    """Return room for each front: a journey for each edge into the stop."""
    room = np.zeros(stops, np.uint32)
    for edge in edges:
        room[edge["destination"]] += 1
    return room


@kernel
def earliest_arrival(stream: Stream, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of connections scanned. O(connections)."""
    edges = stream.edges
    arrival[source] = ready
    at = first = first_from(stream.departure, 0, len(edges), ready)
    while at < len(edges):
        edge = edges[index(at)]
        if edge["arrival"] != edge["departure"]:
            _relax(edge, arrival)
            at += 1
            continue
        end, changed = _end_of_instant(edges, at), True
        while changed:
            changed = False
            for hop in range(index(at), index(end)):
                changed |= _relax(edges[hop], arrival)
        at = end
    return len(edges) - first


@inner
def _relax(edge: Array, arrival: Times) -> bool:
    if arrival[edge["origin"]] <= edge["departure"] and edge["arrival"] < arrival[edge["destination"]]:
        arrival[edge["destination"]] = edge["arrival"]
        return True
    return False


@inner
def _end_of_instant(edges: Array, at: int) -> int:
    time = edges[index(at)]["departure"]
    while at < len(edges) and edges[index(at)]["arrival"] == time:
        at += 1
    return at


@kernel
def fastest_duration(state: Fronts, source: int, ready: int, duration: Times) -> int:
    """Fill `duration`, and return the number of connections scanned. O(connections x size of a front)."""
    edges = state.edges
    for front in state.fronts:
        front["begin"] = front["end"] = front["floor"]
    duration[source] = 0
    at = 0
    while at < len(edges):
        edge = edges[index(at)]
        if edge["arrival"] != edge["departure"]:
            _extend(state, edge, source, duration)
            at += 1
            continue
        end, changed = _end_of_instant(edges, at), True
        while changed:
            changed = False
            for hop in range(index(at), index(end)):
                changed |= _extend(state, edges[hop], source, duration)
        at = end
    return len(edges)


@inner
def _extend(state: Fronts, edge: Array, source: int, duration: Times) -> bool:
    """Extend the latest-starting journey that catches the edge. Return whether its last stop gains by it."""
    journeys, start, arrival = state.journeys, edge["departure"], edge["arrival"]
    if edge["origin"] != source:
        here = state.fronts[edge["origin"]]
        at, end = int64(here["begin"]), int64(here["end"])
        if at == end or journeys[index(at)]["arrival"] > edge["departure"]:
            return False
        while at + 1 < end and journeys[index(at + 1)]["arrival"] <= edge["departure"]:
            at += 1
        here["begin"], start = at, journeys[index(at)]["start"]  # no later edge needs the ones before

    there = state.fronts[edge["destination"]]
    begin, end = int64(there["begin"]), int64(there["end"])
    at = end
    while at > begin and journeys[index(at - 1)]["arrival"] > arrival:
        at -= 1
    if at > begin and journeys[index(at - 1)]["start"] >= start:
        return False
    kept = at
    while kept < end and journeys[index(kept)]["start"] <= start:
        kept += 1
    if at > begin and journeys[index(at - 1)]["arrival"] == arrival:
        at -= 1
    # The new journey replaces those in at..kept.
    if kept == at:
        for moved in range(end, at, -1):
            journeys[index(moved)] = journeys[index(moved - 1)]
    elif kept > at + 1:
        for moved in range(end - kept):
            journeys[index(at + 1 + moved)] = journeys[index(kept + moved)]
    there["end"] = end + 1 + at - kept
    journeys[index(at)]["start"], journeys[index(at)]["arrival"] = start, arrival
    duration[edge["destination"]] = min(duration[edge["destination"]], arrival - start)
    return True


@kernel
def best_starts(state: Fronts, source: int, duration: Times, start: Times) -> None:
    """Fill in each stop's fastest duration, and the earliest start of a journey that is so fast.

    The source, and a stop that is not reached, have the start UNREACHED.
    """
    duration.fill(UNREACHED)
    start.fill(UNREACHED)
    fastest_duration(state, source, 0, duration)
    for stop in range(len(start)):
        front = state.fronts[stop]
        for journey in state.journeys[front["floor"] : front["end"]]:
            if journey["arrival"] - journey["start"] == duration[stop]:
                start[stop] = min(start[stop], journey["start"])
    start[source] = UNREACHED
