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
    (origin, destination, departure, arrival), vehicles, footpaths = data
    vehicle, can_board, can_alight, first_onward, to_vehicle = vehicles
    boarded = np.full(len(first_onward), NEVER)  # per vehicle: the first connection that one is on
    alighted, can_leave = np.full(len(answer), NEVER), np.full(len(answer), NEVER)
    arrive(footpaths, source, ready, can_leave, answer)
    can_leave[source], at, scanned = ready, np.searchsorted(departure, ready), 0
    while at < len(origin):
        own, stop, gained = vehicle[at], destination[at], False
        if can_board[at] and can_leave[origin[at]] <= departure[at]:
            boarded[own] = min(boarded[own], at)
        if boarded[own] <= at:
            for following in to_vehicle[first_onward[own] : first_onward[own + 1]]:
                gained, boarded[following] = gained or boarded[following] > 0, 0
            if can_alight[at] and arrival[at] < alighted[stop]:
                gained, alighted[stop] = True, arrival[at]
                arrive(footpaths, stop, arrival[at], can_leave, answer)
        # What takes no time may feed an earlier connection of this instant.
        at = np.searchsorted(departure, departure[at]) if gained and arrival[at] == departure[at] else at + 1
        scanned += 1
    return scanned


@njit
def arrive(footpaths: tuple, stop: int, time: int, can_leave: np.ndarray, answer: np.ndarray) -> None:
    first, other, seconds, change_seconds = footpaths
    answer[stop] = min(answer[stop], time)
    if change_seconds[stop] <= 86_400:
        can_leave[stop] = min(can_leave[stop], time + change_seconds[stop])
    for path in range(first[stop], first[stop + 1]):
        can_leave[other[path]] = min(can_leave[other[path]], time + seconds[path])
        answer[other[path]] = min(answer[other[path]], time + seconds[path])
