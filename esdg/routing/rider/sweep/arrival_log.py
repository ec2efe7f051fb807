"""The log of a sweep over a window of departures, sorted by stop, from which percentiles.py and cutoffs.py read."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import Array, Indexes, Times
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, kernel
from esdg.support.lanes import (
    exceeds_unsigned,
    least_unsigned,
    load,
    minus,
    multiplied,
    resized,
    store,
    where,
    zeros_of,
)


@by_reference
class ArrivalLog(NamedTuple):
    """The arrivals at which a lane of a sweep improved, by stop and then earliest first."""

    first: Indexes
    """Per stop: where its arrivals start."""
    row: Indexes
    arrival: Times
    """Per arrival: its row in `departures`, and its seconds from the window's start."""
    departures: Array
    """Per row and lane: the number of the last departure that makes the arrival, from 1, or 0 for none."""
    step: int
    """The seconds between departures."""
    quickest: Array
    """Per stop and lane, in 16 bits: no departure alights there in fewer seconds. It has no rows unless asked for."""

    @classmethod
    def of(cls, log: Times, logged_starts: Array, stops: int, step: int, with_quickest: bool) -> "ArrivalLog":
        """Sort the log in a sweep's workspace. Its stops go up to `stops`, which stands for where nobody may alight."""
        by_arrival = log[:, 1].astype(np.int64) << 32 | np.arange(len(log))
        by_arrival.sort()
        result = cls(
            first=np.zeros(stops + 2, np.uint32),
            row=np.empty(len(log), np.uint32),
            arrival=np.empty(len(log), np.int32),
            departures=logged_starts,
            step=step,
            quickest=aligned_array((stops + 1 if with_quickest else 0, LANES), np.uint16),
        )
        _group_by_stop(log, by_arrival, result)
        return result

    def stops_with_arrivals_from(self, seconds: int) -> Array:
        """Return the stop of each arrival that comes at least so many seconds after the window's start."""
        late = np.flatnonzero(self.arrival >= seconds).astype(np.uint32)
        return self.first.searchsorted(late, "right") - 1


@kernel
def _group_by_stop(log: Times, by_arrival: Array, result: ArrivalLog) -> None:
    """Fill in the `result`, by counting. `by_arrival` has the log's rows in order, each in the low half of a number."""
    first = result.first
    for at in range(index(len(log))):
        first[index(log[at, 0])] += 1
    for at in range(index(1), index(len(first))):
        first[at] += first[at - index(1)]
    for at in range(len(log) - 1, -1, -1):
        row = index(by_arrival[index(at)] & 0xFFFFFFFF)
        stop = index(log[row, 0])
        first[stop] -= 1
        result.row[first[stop]] = row
        result.arrival[first[stop]] = log[row, 1]

    fill(result.quickest, -1)
    like = zeros_of(result.quickest, LANES)
    for at in range(len(log) if len(result.quickest) else 0):
        departures = resized(load(result.departures, at, zeros_of(result.departures, LANES)), like)
        # A travel time too long for 16 bits wraps around to a shorter one, which is still a lower bound.
        seconds = minus(int64(log[at, 1]) + result.step, multiplied(departures, result.step))
        seconds = where(exceeds_unsigned(departures, 0), seconds, -1)
        store(result.quickest, log[at, 0], least_unsigned(load(result.quickest, log[at, 0], like), seconds))
