"""A connection scan, as an algorithm of your own for the pipeline."""

import numpy as np
from numba import njit


def prepare(stops: int, connections: tuple) -> tuple:
    return connections


@njit
def query(connections: tuple, source: int, ready: int, answer: np.ndarray) -> int:
    origin, destination, departure, arrival = connections
    answer[source] = ready
    at = np.searchsorted(departure, ready)
    scanned = 0
    while at < len(origin):
        if answer[origin[at]] <= departure[at] and arrival[at] < answer[destination[at]]:
            answer[destination[at]] = arrival[at]
            if arrival[at] == departure[at]:  # it may feed an earlier connection of this instant
                at = np.searchsorted(departure, departure[at]) - 1
        at += 1
        scanned += 1
    return scanned
