"""How a search starts from a place: ready at a time, or on each vehicle that leaves within a window."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import OWN, Places
from esdg.routing.rider.graph import Graph, leaves
from esdg.routing.rider.search.kernel import spread
from esdg.routing.rider.search.labels import STIRRED, Search, improve
from esdg.routing.rider.search.seated import get_on
from esdg.support.arrays import Times
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.timetable.connections import UNREACHED

NO_START = -1


class FirstRides(NamedTuple):
    """A row for each boarding near a place, with the latest of its vehicles that is still to be taken."""

    boarding: Times
    lead: Times
    vehicle: Times
    start: Times
    """When one leaves the place for that vehicle, or NO_START."""
    earliest: int


@inner
def ready_at(graph: Graph, search: Search, places: Places, place: int, time: int, longest: int) -> None:
    """Search from a place for a traveller who may wait."""
    spread(graph, search, time, time + longest, stir(graph, search, places, place, time, int64(0)), int64(0))


@inner
def stir(graph: Graph, search: Search, places: Places, place: int, time: int, stirred: int) -> int:
    """Add the slots at which one can be ready without a ride to so many that are stirred. Return their new number."""
    walks, ready, listed = graph.walks, search.labels.ready[0], search.lists[STIRRED]
    for at in range(places.first[place], places.first[place + 1]):
        slot = graph.slot[places.stop[at]]
        stirred = improve(ready, slot, 2 * (time + max(places.lead[at], 0)) + 1, listed, stirred)
        if places.lead[at] == OWN:
            search.off_vehicle[slot] = time
            for step in range(walks.first[slot], walks.first[slot + 1]):
                stirred = improve(ready, walks.slot[step], 2 * (time + walks.seconds[step]) + 1, listed, stirred)
    return stirred


@inner_call
def find_leads(graph: Graph, places: Places, place: int, leads: Times) -> None:
    """Fill in how far each slot is from a place without a ride."""
    walks = graph.walks
    leads.fill(UNREACHED)
    for at in range(places.first[place], places.first[place + 1]):
        slot = graph.slot[places.stop[at]]
        leads[slot] = min(leads[slot], max(places.lead[at], 0))
        if places.lead[at] == OWN:
            for step in range(walks.first[slot], walks.first[slot + 1]):
                leads[walks.slot[step]] = min(leads[walks.slot[step]], walks.seconds[step])


@compiled
def first_rides(graph: Graph, leads: Times, window: tuple[int, int]) -> FirstRides:
    """Return the first rides that start in a window. A journey starts with a walk that ends as its vehicle leaves."""
    room = np.empty((4, len(graph.boardings)), np.int32)
    rides, count = FirstRides(room[0], room[1], room[2], room[3], window[0]), int64(0)
    for slot in range(len(leads)):
        if leads[slot] == UNREACHED:
            continue
        for boarding in range(graph.first_boarding[slot], graph.first_boarding[slot + 1]):
            rides.boarding[count], rides.lead[count] = boarding, leads[slot]
            rides.vehicle[count], rides.start[count] = graph.boardings[boarding]["end_vehicle"], UNREACHED
            while rides.start[count] > window[1]:
                _step_back(graph, rides, count)
            count += 1
    return FirstRides(room[0, :count], room[1, :count], room[2, :count], room[3, :count], window[0])


@inner
def _step_back(graph: Graph, rides: FirstRides, row: int) -> None:
    boarding, vehicle, start = graph.boardings[rides.boarding[row]], rides.vehicle[row] - 1, NO_START
    if vehicle >= boarding["first_vehicle"]:
        start = leaves(graph, vehicle, boarding["call"]) - rides.lead[row]
    rides.vehicle[row], rides.start[row] = vehicle, start if start >= rides.earliest else NO_START


@inner
def next_start(graph: Graph, search: Search, rides: FirstRides, longest: int, deadline: int) -> int:
    """Search from the latest start that is left, and return it, or NO_START. Neither limit may rise."""
    latest, waiting = np.int32(NO_START), int64(0)
    for row in range(index(len(rides.start))):
        latest = max(latest, rides.start[row])
    start = int64(latest)
    if start == NO_START or not search.max_rides:
        return NO_START
    last = min(start + longest, deadline)
    for row in range(len(rides.start)):
        while rides.start[index(row)] == start:
            waiting = get_on(graph, search, rides.boarding[row], int64(rides.vehicle[row]), last, waiting)
            _step_back(graph, rides, row)
    if waiting:
        spread(graph, search, start, last, int64(0), waiting)
    return start
