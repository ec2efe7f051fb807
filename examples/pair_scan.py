"""A plugin for queries with a target, which scans for all stops with rider_scan.py beside this file."""

import numpy as np
import rider_scan
from numba import njit


def prepare(stops: int, connections: tuple, vehicles: tuple, footpaths: tuple) -> tuple:
    return rider_scan.prepare(stops, connections, vehicles, footpaths), np.empty(stops, np.int32)


@njit
def query(data: tuple, source: int, target: int, ready: int, answer: np.ndarray) -> int:
    timetable, arrival = data
    arrival.fill(rider_scan.NEVER)
    scanned = rider_scan.query(timetable, source, ready, arrival)
    answer[0] = arrival[target]
    return scanned
