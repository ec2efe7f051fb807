"""Completing and checking each trip's times."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.feeds.values import BLANK
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.jit import compiled
from esdg.support.times import DAY, LATEST

SOUND, WRAPPED, BACKWARDS = range(3)


class Calls(NamedTuple):
    """The rows of stop_times.txt, trip by trip and in riding order."""

    first: Indexes
    """Where each trip's rows start."""
    stop: Indexes
    arrival: Times
    departure: Times
    restriction: Array
    """NO_BOARDING and NO_ALIGHTING."""


@compiled
def repair_times(calls: Calls, distance: Array) -> Array:
    """Fill in blank times and undo wraps at midnight, in place. Return each trip's verdict. Its ends must be timed."""
    verdict = np.zeros(len(calls.first) - 1, np.uint8)
    arrival, departure = calls.arrival, calls.departure
    for trip in range(len(verdict)):
        begin, end = int64(calls.first[trip]), int64(calls.first[trip + 1])
        timed, clock, shift = begin, 0, 0
        for row in range(begin, end):
            if min(arrival[row], departure[row]) == BLANK:
                arrival[row] = departure[row] = max(arrival[row], departure[row])
            if arrival[row] == BLANK:
                continue
            for times in (arrival, departure):
                # Only a step back of over half a day is a wrap. A clock may also run past 24:00
                # at one stop and wrap at the next.
                if times[row] + shift - clock >= DAY and shift:
                    shift -= DAY
                if clock - (times[row] + shift) > DAY // 2:
                    shift += DAY
                    verdict[trip] = max(verdict[trip], WRAPPED)
                if not clock <= times[row] + shift <= LATEST:
                    verdict[trip] = BACKWARDS
                clock = times[row] + shift
                times[row] = clock
            if verdict[trip] == BACKWARDS:
                break
            if row > timed + 1:
                _interpolate(arrival, departure, distance, timed, row)
            timed = row
    return verdict


@compiled
def _interpolate(arrival: Times, departure: Times, distance: Array, before: int, after: int) -> None:
    """Time the rows between two timed ones: by distance if it rises throughout, else by position."""
    measured = len(distance) > 0 and 0 < distance[after] - distance[before] < np.inf
    for row in range(before, after):
        measured = measured and distance[row] <= distance[row + 1]
    for row in range(before + 1, after):
        share = (row - before) / (after - before)
        if measured:
            share = (distance[row] - distance[before]) / (distance[after] - distance[before])
        arrival[row] = departure[before] + int(share * (arrival[after] - departure[before]) + 0.5)
        departure[row] = arrival[row]
