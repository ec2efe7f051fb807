"""Journeys as arrays of legs, and reading those off a tree of rides."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import NO_STOP
from esdg.algorithms.rider.graph import arrives, leaves
from esdg.algorithms.rider.ride_tree import NO_RIDE, Ending, Forester, Ride
from esdg.support.jit import index, inner, inner_growing
from esdg.timetable.connections import Array

MODES = "walk", "ride", "stay"
"""The last is for staying aboard into another trip."""
WALK, RIDE, STAY = range(len(MODES))
NO_VEHICLE = -1
_FIELDS = "journey", "mode", "origin", "destination", "departure", "arrival", "hops", "vehicle"
LEG = np.dtype([(name, "i4") for name in _FIELDS])
"""Its ends are real stops, or NO_STOP for a position. Its vehicle is a number in the timetable, or NO_VEHICLE."""

Legs = list[tuple[int, ...]]
"""The fields of LEG, with the vehicles as the patterns number them. A journey's legs come last first."""


class Journeys(NamedTuple):
    found: Array
    """Per journey: whether there is one. It has no legs if its two ends are the same."""
    legs: Array
    """In order."""


@inner_growing
def add_walk(legs: Legs, journey: int, origin: int, destination: int, start: int, seconds: int) -> None:
    """Add a walk, unless it goes nowhere."""
    if origin != destination or (origin == NO_STOP and seconds):
        legs.append((journey, int64(WALK), origin, destination, start, start + seconds, int64(0), int64(NO_VEHICLE)))


@inner_growing
def add_journey(legs: Legs, journey: int, forester: Forester, rides: list[Ride], ending: Ending) -> None:
    """Add the legs that lead through the tree to an ending."""
    (number, last, walk, stop), graph = ending, forester.graph
    walked_to = stop
    while True:
        ride = rides[number]
        on, off = _real_stop(forester, ride.call), _real_stop(forester, last)
        departure, arrival = leaves(graph, ride.vehicle, ride.call), arrives(graph, ride.vehicle, last)
        mode = int64(RIDE if ride.boarded == number else STAY)
        if walk >= 0:
            add_walk(legs, journey, off, walked_to, arrival, walk)
        legs.append((journey, mode, on, off, departure, arrival, last - ride.call, ride.vehicle))
        if ride.before == NO_RIDE:
            add_walk(legs, journey, ride.left, on, departure - ride.walk, ride.walk)
            return
        number, last, walk, walked_to = ride.before, ride.left, ride.walk if mode == RIDE else -1, on


@inner
def _real_stop(forester: Forester, call: int) -> int:
    return int64(forester.stands_for[forester.stop[index(call)]])
