"""Rides on one vehicle and no other: the first of a journey that starts at a given time, and continuations.

On a pattern, an earlier vehicle is as good as a later one, but for what the later one continues as.
So continuations are followed vehicle by vehicle, each once.
"""

from numba import int64

from esdg.routing.rider.graph import Graph, arrives, leaves
from esdg.routing.rider.search.labels import WAITING, Search, improve
from esdg.support.jit import index, inner, inner_call

_CONTINUED, _WITH_LATER_ONES = 1, 2


@inner
def get_on(graph: Graph, search: Search, boarding: int, vehicle: int, last: int, waiting: int) -> int:
    """Take this vehicle as the first ride. Return the number of waiting slots."""
    row, labels, layer = graph.boardings[boarding], search.labels, int64(0)
    call = int64(row["call"])
    if len(graph.continuations.first):
        waiting = _ride(graph, search, layer, call, vehicle, waiting)
        return stay_aboard(graph, search, layer, _list_end(search, layer, vehicle, 0), last, waiting)
    while labels.aboard[0, index(call)] > vehicle:
        labels.aboard[0, index(call)] = vehicle
        missed = leaves(graph, vehicle - 1, call) if vehicle > row["first_vehicle"] else -1
        labels.missed[0, graph.boarding[index(call)]] = missed
        waiting, call = _alight(graph, search, layer, call, vehicle, waiting), call + 1
    return waiting


@inner
def _alight(graph: Graph, search: Search, layer: int, call: int, vehicle: int, waiting: int) -> int:
    label = 2 * arrives(graph, vehicle, call + 1) + 1
    return improve(search.labels.alighted[layer], graph.exit[index(call)], label, search.lists[WAITING], waiting)


@inner
def _ride(graph: Graph, search: Search, layer: int, call: int, vehicle: int, waiting: int) -> int:
    seated = search.labels.seated[layer]
    while seated[index(call)] > vehicle:
        seated[index(call)] = vehicle
        waiting, call = _alight(graph, search, layer, call, vehicle, waiting), call + 1
    return waiting


@inner
def _list_end(search: Search, layer: int, vehicle: int, ends: int) -> int:
    continued = search.labels.continued[layer]
    if continued[vehicle]:
        return ends
    search.ends[ends], continued[vehicle] = vehicle, _CONTINUED
    return ends + 1


@inner
def list_ends(graph: Graph, search: Search, layer: int, vehicle: int, end: int, ends: int) -> int:
    """List the vehicles from one that was waited for to the `end` of its pattern. Return the list's size."""
    first, continued = graph.continuations.first, search.labels.continued[layer]
    while first[vehicle] < first[end] and continued[vehicle] != _WITH_LATER_ONES:
        ends = _list_end(search, layer, vehicle, ends)
        continued[vehicle], vehicle = _WITH_LATER_ONES, vehicle + 1
    return ends


@inner_call
def stay_aboard(graph: Graph, search: Search, layer: int, ends: int, last: int, waiting: int) -> int:
    """Ride all that the listed vehicles continue as. Return the number of waiting slots."""
    onward, at = graph.continuations, 0
    while at < ends:
        vehicle, at = search.ends[at], at + 1
        for link in range(onward.first[vehicle], onward.first[vehicle + 1]):
            following, call = int64(onward.vehicle[link]), int64(onward.call[link])
            if leaves(graph, following, call) <= last:
                waiting = _ride(graph, search, layer, call, following, waiting)
                ends = _list_end(search, layer, following, ends)
    return waiting
