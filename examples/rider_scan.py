"""A plain connection scan in the rider's model, as a plugin that needs vehicles and footpaths."""

import numpy as np
from numba import njit

NEVER = 2**31 - 1


def prepare(stops: int, connections: tuple, vehicles: tuple, footpaths: tuple) -> tuple:
    vehicle, can_board, can_alight, from_vehicle, to_vehicle = vehicles
    first_onward = np.searchsorted(from_vehicle, np.arange(vehicle.max() + 2))
    return connections, (vehicle, can_board, can_alight, first_onward, to_vehicle), footpaths


@njit
def query(data: tuple, source: int, ready: int, answer: np.ndarray) -> int:
    """Fill `answer` with the earliest arrivals, and return the number of connections scanned."""
    connections, vehicles, footpaths = data
    origin, destination, departure, arrival = connections
    vehicle, can_board, can_alight, first_onward, to_vehicle = vehicles
    boarded = np.full(len(first_onward), NEVER)  # per vehicle: the first connection that one is on
    alighted = np.full(len(answer), NEVER)  # per stop: the earliest arrival on a vehicle
    can_leave = np.full(len(answer), NEVER)  # per stop: the earliest time at which one can board
    arrive(footpaths, source, ready, can_leave, answer)
    can_leave[source] = ready
    at = np.searchsorted(departure, ready)
    scanned = 0
    while at < len(origin):
        own = vehicle[at]
        stop = destination[at]
        gained = False
        if can_board[at] and can_leave[origin[at]] <= departure[at]:
            boarded[own] = min(boarded[own], at)
        if boarded[own] <= at:
            for following in to_vehicle[first_onward[own] : first_onward[own + 1]]:  # what the vehicle continues as
                gained |= boarded[following] > 0
                boarded[following] = 0
            if can_alight[at] and arrival[at] < alighted[stop]:
                gained = True
                alighted[stop] = arrival[at]
                arrive(footpaths, stop, arrival[at], can_leave, answer)
        # What takes no time may feed an earlier connection of this instant.
        at = np.searchsorted(departure, departure[at]) if gained and arrival[at] == departure[at] else at + 1
        scanned += 1
    return scanned


@njit
def arrive(footpaths: tuple, stop: int, time: int, can_leave: np.ndarray, answer: np.ndarray) -> None:
    """Note an arrival at a stop, and the change and the walks that can follow it."""
    first, other, seconds, change_seconds = footpaths
    answer[stop] = min(answer[stop], time)
    if change_seconds[stop] <= 86_400:  # a longer one means that changing is forbidden
        can_leave[stop] = min(can_leave[stop], time + change_seconds[stop])
    for path in range(first[stop], first[stop + 1]):
        can_leave[other[path]] = min(can_leave[other[path]], time + seconds[path])
        answer[other[path]] = min(answer[other[path]], time + seconds[path])
