"""The benchmark's departure window: the median travel time over each minute of two hours, ends included."""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.ranks import padded, select
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, kernel
from esdg.timetable.connections import UNREACHED

DEPARTURES, STEP = 121, 60
MEDIAN = DEPARTURES // 2 + 1
"""Its rank."""


class Window(NamedTuple):
    travel_times: Array
    """A row for each departure."""
    median: Times

    @classmethod
    def of(cls, stops: int) -> "Window":
        return cls(np.zeros((DEPARTURES, padded(stops)), np.int32), np.zeros(padded(stops), np.int32))


@kernel
def note_arrivals(window: Window, departure: int, time: int, arrival: Times) -> None:
    row, start = window.travel_times[departure], np.int32(time)
    for stop in range(index(len(arrival))):
        row[stop] = np.int32(arrival[stop] - start) if arrival[stop] < UNREACHED else np.int32(UNREACHED)


@kernel
def write_medians(window: Window, answer: Times) -> None:
    select(window.travel_times, MEDIAN, window.median, UNREACHED - 1)
    for stop in range(index(len(answer))):
        answer[stop] = window.median[stop]
