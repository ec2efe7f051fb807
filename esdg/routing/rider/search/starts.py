"""How a search starts from a place: ready at a time, or on each vehicle that leaves within a window.

In the second case nobody waits: a journey starts with a walk that ends just as its first vehicle leaves.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import OWN, Places
from esdg.routing.rider.graph import WIDTH, SearchGraph, leaves
from esdg.routing.rider.search.kernel import alight_after, follow_continuations, list_as_ending, ride_seated, run_rounds
from esdg.routing.rider.search.labels import MARKED, SearchState, improve
from esdg.support.arrays import Times
from esdg.support.by_reference import fill
from esdg.support.jit import compiled, index, inner, inner_call
from esdg.support.lanes import any_lane, exceeds, load_at, zeros
from esdg.timetable.connections import UNREACHED

NO_START = -1


@inner_call
def search_from(graph: SearchGraph, search: SearchState, places: Places, place: int, time: int, longest: int) -> None:
    """Search from a place, for a traveller who is ready at a time and travels for up to `longest` seconds."""
    marked = mark_place(graph, search, places, place, time, int64(0))
    run_rounds(graph, search, time, time + longest, marked, int64(0))


@inner_call
def mark_place(graph: SearchGraph, search: SearchState, places: Places, place: int, time: int, marked: int) -> int:
    """Mark the slots that a place reaches without a ride. Return how many are marked, with the `marked` from before."""
    walks = graph.walks
    ready = search.labels.ready[0]
    marked_slots = search.lists[MARKED]
    for at in range(places.first[place], places.first[place + 1]):
        slot = int64(graph.slot[places.stop[at]])
        marked = improve(ready, slot, 2 * (time + max(places.access_time[at], 0)) + 1, marked_slots, marked)
        if places.access_time[at] == OWN:
            search.off_vehicle[slot] = time
            for walk in range(walks.first[slot], walks.first[slot + 1]):
                label = 2 * (time + walks.seconds[walk]) + 1
                marked = improve(ready, int64(walks.slot[walk]), label, marked_slots, marked)
    return marked


@inner_call
def find_access_times(graph: SearchGraph, places: Places, place: int, access: Times) -> None:
    """Fill in the seconds from a place to each slot without a ride, or UNREACHED."""
    walks = graph.walks
    fill(access, UNREACHED)
    for at in range(places.first[place], places.first[place + 1]):
        slot = graph.slot[places.stop[at]]
        access[slot] = min(access[slot], max(places.access_time[at], 0))
        if places.access_time[at] == OWN:
            for walk in range(walks.first[slot], walks.first[slot + 1]):
                access[walks.slot[walk]] = min(access[walks.slot[walk]], walks.seconds[walk])


class FirstRides(NamedTuple):
    """A row for each boarding near a place, with the latest of its vehicles that is still to be taken.

    Rows without a start pad them to whole vectors, as a long first walk leads to thousands of boardings.
    """

    boarding: Times
    access: Times
    vehicle: Times
    start: Times
    """Per row: when one leaves the place for that vehicle, or NO_START if none is left."""
    earliest_start: int


@compiled
def first_rides(graph: SearchGraph, access: Times, window: tuple[int, int]) -> FirstRides:
    """Return the first rides that start within a window, from a place with these access times."""
    count = int64(0)
    for slot in range(index(len(access))):
        if access[slot] != UNREACHED:
            count += int64(graph.first_boarding[slot + index(1)]) - int64(graph.first_boarding[slot])
    columns = np.empty((4, (count // WIDTH + 1) * WIDTH), np.int32)
    fill(columns[3], NO_START)
    rides = FirstRides(columns[0], columns[1], columns[2], columns[3], window[0])
    row = int64(0)
    for slot in range(index(len(access))):
        if access[slot] == UNREACHED:
            continue
        for boarding in range(graph.first_boarding[slot], graph.first_boarding[slot + index(1)]):
            rides.boarding[row] = boarding
            rides.access[row] = access[slot]
            rides.vehicle[row] = graph.boardings[boarding]["end_vehicle"]
            rides.start[row] = UNREACHED
            while rides.start[row] > window[1]:
                _step_back(graph, rides, row)
            row += 1
    return rides


@inner_call
def search_next_start(graph: SearchGraph, search: SearchState, rides: FirstRides, longest: int, deadline: int) -> int:
    """Search from the latest start that is left among the first rides. Return that start, or NO_START.

    Neither `longest` nor `deadline` may rise from one call to the next.
    """
    latest = np.int32(NO_START)
    for row in range(index(len(rides.start))):
        latest = max(latest, rides.start[row])
    start = int64(latest)
    if start == NO_START or not search.max_rides:
        return NO_START
    deadline = min(start + longest, deadline)
    pending = int64(0)
    for first in range(0, len(rides.start), WIDTH):
        if not any_lane(exceeds(load_at(rides.start, first, zeros(WIDTH)), start - 1)):
            continue
        for row in range(first, first + WIDTH):
            while rides.start[index(row)] == start:
                boarding = int64(rides.boarding[row])
                pending = take_first_ride(graph, search, boarding, int64(rides.vehicle[row]), deadline, pending)
                _step_back(graph, rides, row)
    if pending:
        run_rounds(graph, search, start, deadline, int64(0), pending)
    return start


@inner_call
def drop_slower_rides(graph: SearchGraph, search: SearchState, rides: FirstRides, longest: int) -> None:
    """Drop the first rides whose walk and whose lower bound on the rest of the way take over `longest` seconds."""
    for row in range(index(len(rides.start))):
        if rides.start[row] != NO_START:
            remaining = search.bounds.remaining[graph.boardings[rides.boarding[row]]["slot"]]
            if int64(rides.access[row]) + remaining > longest:
                rides.start[row] = NO_START


@inner
def _step_back(graph: SearchGraph, rides: FirstRides, row: int) -> None:
    """Move a row of the first rides on to the vehicle before."""
    boarding = graph.boardings[rides.boarding[row]]
    vehicle = rides.vehicle[row] - 1
    start = NO_START
    if vehicle >= boarding["first_vehicle"]:
        start = leaves(graph, vehicle, int64(boarding["call"])) - rides.access[row]
    rides.vehicle[row] = vehicle
    rides.start[row] = start if start >= rides.earliest_start else NO_START


@inner_call
def take_first_ride(
    graph: SearchGraph, search: SearchState, boarding: int, vehicle: int, deadline: int, pending: int
) -> int:
    """Ride one vehicle from a boarding, with no choice of a later one. Return the number of pending slots."""
    labels = search.labels
    layer = int64(0)
    call = int64(graph.boardings[boarding]["call"])
    if len(graph.continuations.first):
        pending = ride_seated(graph, search, layer, call, vehicle, pending)
        ending = list_as_ending(search, layer, vehicle, int64(0))
        return follow_continuations(graph, search, layer, ending, deadline, pending)
    has_previous = vehicle > graph.boardings[boarding]["first_vehicle"]
    while labels.aboard[0, index(call)] > vehicle:
        labels.aboard[0, index(call)] = vehicle
        labels.missed[0, graph.boarding[index(call)]] = leaves(graph, vehicle - 1, call) if has_previous else -1
        pending = alight_after(graph, search, layer, call, vehicle, pending)
        call += 1
    return pending
