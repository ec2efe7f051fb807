"""Earliest arrivals and fastest durations in one pass over the edge stream, after Wu et al.

The stream is in order of departure, so whatever could feed a connection has been met before it.
The exception is hops that take no time: those of one instant are repeated until nothing changes.

For fastest durations, each stop keeps a Pareto front: the journeys to it that no other beats in both start and arrival.
The fastest journeys are among those, so the fronts also tell the best time to set out for each stop.

Huanhuan Wu, James Cheng, Yiping Ke, Silu Huang, Yuzhen Huang and Hejun Wu, "Efficient Algorithms for Temporal
Path Computation", IEEE Transactions on Knowledge and Data Engineering 28(11), 2016, pages 2927 to 2942.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.benchmark.baselines.edge_stream import edge_stream
from esdg.routing.paper.links import first_from
from esdg.support.arrays import Array, Times, offsets
from esdg.support.jit import index, inner, kernel
from esdg.support.machine import usually
from esdg.timetable.connections import UNREACHED, Connections

_JOURNEY = np.dtype([("start", "i4"), ("arrival", "i4")], align=True)
_FRONT = np.dtype([("begin", "u4"), ("end", "u4"), ("floor", "u4"), ("ceiling", "u4")], align=True)


class Stream(NamedTuple):
    """The data of the earliest-arrival pass."""

    edges: Array
    departure: Times
    """A strided view of the edges' departures."""


class Fronts(NamedTuple):
    """The data of the fastest-duration pass: the stream, and a Pareto front for each stop."""

    edges: Array
    fronts: Array
    """Per stop: it owns floor..ceiling of `journeys`, and the journeys that are still of use lie in begin..end."""
    journeys: Array
    """Both the starts and the arrivals rise along a front."""


def prepare_eat(connections: Connections, stops: int) -> Stream:
    edges = edge_stream(connections)
    return Stream(edges, edges["departure"])


def prepare_fpd(connections: Connections, stops: int) -> Fronts:
    edges = edge_stream(connections)
    first = offsets(np.bincount(connections.destination, minlength=stops))  # an edge adds one journey at most
    fronts = np.zeros(stops, _FRONT)
    fronts["floor"] = first[:-1]
    fronts["ceiling"] = first[1:]
    return Fronts(edges, fronts, np.zeros(first[-1], _JOURNEY))


@kernel
def earliest_arrival(stream: Stream, source: int, ready: int, arrival: Times) -> int:
    """Fill `arrival`, and return the number of connections scanned. O(connections)."""
    edges = stream.edges
    arrival[source] = ready
    first = first_from(stream.departure, 0, len(edges), ready)
    at = first
    while at < len(edges):
        edge = edges[index(at)]
        if usually(edge["arrival"] != edge["departure"]):
            _relax(edge, arrival)
            at += 1
            continue
        end = _end_of_instant(edges, at)
        changed = True
        while changed:
            changed = False
            for hop in range(index(at), index(end)):
                changed |= _relax(edges[hop], arrival)
        at = end
    return len(edges) - first


@inner
def _relax(edge: Array, arrival: Times) -> bool:
    """Take an edge if it can be caught, and return whether that improves its destination."""
    if arrival[edge["origin"]] <= edge["departure"] and edge["arrival"] < arrival[edge["destination"]]:
        arrival[edge["destination"]] = edge["arrival"]
        return True
    return False


@inner
def _end_of_instant(edges: Array, at: int) -> int:
    """Return the end of the run of edges that take no time and leave together with the one at `at`."""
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
        if usually(edge["arrival"] != edge["departure"]):
            _extend(state, edge, source, duration)
            at += 1
            continue
        end = _end_of_instant(edges, at)
        changed = True
        while changed:
            changed = False
            for hop in range(index(at), index(end)):
                changed |= _extend(state, edges[hop], source, duration)
        at = end
    return len(edges)


@inner
def _extend(state: Fronts, edge: Array, source: int, duration: Times) -> bool:
    """Extend the latest-starting journey that catches an edge. Return whether its destination's front gains by it."""
    journeys = state.journeys
    start = edge["departure"]
    arrival = edge["arrival"]
    if edge["origin"] != source:
        here = state.fronts[edge["origin"]]
        at = int64(here["begin"])
        end = int64(here["end"])
        if at == end or journeys[index(at)]["arrival"] > edge["departure"]:
            return False
        while at + 1 < end and journeys[index(at + 1)]["arrival"] <= edge["departure"]:
            at += 1
        start = journeys[index(at)]["start"]
        here["begin"] = at  # no later edge needs the journeys before it

    there = state.fronts[edge["destination"]]
    begin = int64(there["begin"])
    end = int64(there["end"])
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
    journeys[index(at)]["start"] = start
    journeys[index(at)]["arrival"] = arrival
    duration[edge["destination"]] = min(duration[edge["destination"]], arrival - start)
    return True


def best_starts(state: Fronts, source: int, duration: Times, start: Times) -> None:
    """Fill in each stop's fastest duration, and the earliest start of a journey that is so fast.

    The source, and a stop that is not reached, have the start UNREACHED. Srikanth and Ramakrishna's paper gives these
    starts as an application. On a large city, this pass finds them several times as quickly as a search of their ESDG.
    """
    duration.fill(UNREACHED)
    start.fill(UNREACHED)
    fastest_duration(state, source, 0, duration)
    _read_best_starts(state, duration, start)
    start[source] = UNREACHED


@kernel
def _read_best_starts(state: Fronts, duration: Times, start: Times) -> None:
    for stop in range(index(len(start))):
        front = state.fronts[stop]
        for at in range(front["floor"], front["end"]):
            journey = state.journeys[at]
            if journey["arrival"] - journey["start"] == duration[stop]:
                start[stop] = min(start[stop], journey["start"])
