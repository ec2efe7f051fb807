"""Within which of a few cutoffs a percentile lies, from the logs of a sweep. Only journeys with a ride are included.

That needs no travel time. The one of rank r lies within a cutoff if at least r departures do, so those are counted.

An arrival at a target is in time for a range of departures. The range starts at the first one that is no more than the
cutoff earlier, which is the same in every lane. It ends at the last one that makes the arrival, which the log has for
each lane. So the arrivals are filed by where their range starts, and one pass over the departures counts those that any
range covers. For LANES sources and one cutoff, a target takes O(departures + the arrivals at its stops).
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.sweep.arrival_log import ArrivalLog
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import Array
from esdg.support.by_reference import by_reference, fill
from esdg.support.jit import index, inner, kernel
from esdg.support.lanes import (
    any_lane,
    exceeds,
    exceeds_unsigned,
    load,
    minus,
    most_unsigned,
    plus,
    resized,
    store,
    top_of,
    zeros,
    zeros_of,
)
from esdg.timetable.connections import UNREACHED


@by_reference
class Tally(NamedTuple):
    """The departures within each cutoff, counted over one log after another."""

    last_walks: Places
    """Per target: the stops at which one may alight for it, and the seconds from each."""
    targets: Array
    """The targets, in an order in which neighbours share stops."""
    cutoffs: Array
    counts: Array
    """Per entry of `targets`, cutoff and lane: how many departures have arrived within the cutoff so far."""
    range_ends: Array
    """Per departure, from 0, and lane: the farthest end of a range that starts there. It is 0 between targets."""

    @classmethod
    def of(cls, last_walks: Places, targets: Array, cutoffs: Array, departures: int, dtype: np.dtype) -> "Tally":
        """Make an empty tally, for logs that number their departures in a `dtype`."""
        counts = aligned_array((len(targets), len(cutoffs), LANES), np.int32)
        range_ends = aligned_array((departures, LANES), dtype)
        range_ends.fill(0)
        return cls(last_walks, targets, cutoffs, counts, range_ends)


@kernel
def count_departures(log: ArrivalLog, tally: Tally, halt: Array) -> None:
    """Add a log's departures to the counts."""
    none = zeros_of(tally.range_ends, LANES)
    for number in range(len(tally.targets)):
        for column in range(len(tally.cutoffs)):
            first = _file_ranges(log, tally, tally.targets[number], tally.cutoffs[column])
            if first == len(tally.range_ends):
                continue
            count = range_end = none
            for departure in range(first, len(tally.range_ends)):
                range_end = most_unsigned(range_end, load(tally.range_ends, departure, none))
                store(tally.range_ends, departure, none)
                count = minus(count, exceeds_unsigned(range_end, departure))
            row = number * len(tally.cutoffs) + column
            store(tally.counts, row, plus(load(tally.counts, row, zeros(LANES)), resized(count, zeros(LANES))))
        if halt[0]:
            return


@inner
def _file_ranges(log: ArrivalLog, tally: Tally, target: int, cutoff: int) -> int:
    """File the ranges of a target's arrivals. Return where the first starts, or else the number of departures."""
    last_walks = tally.last_walks
    like = zeros_of(tally.range_ends, LANES)
    short = zeros_of(log.quickest, LANES)
    first = departures = len(tally.range_ends)
    departures_a_second = 1 / log.step
    for walk in range(last_walks.first[target], last_walks.first[target + 1]):
        stop = last_walks.stop[walk]
        allowed = cutoff - int64(last_walks.access_time[walk])  # the seconds until one must have alighted
        if allowed < 0:
            continue
        has_bound = len(log.quickest) and allowed < top_of(short)
        if has_bound and not any_lane(exceeds_unsigned(allowed + 1, load(log.quickest, stop, short))):
            continue
        for at in range(log.first[stop], log.first[stop + index(1)]):
            start = int64((max(log.arrival[at] - allowed, 0) + log.step - 0.5) * departures_a_second)
            if start >= departures:
                break
            ends = load(log.departures, log.row[at], like)
            store(tally.range_ends, start, most_unsigned(load(tally.range_ends, start, like), ends))
            first = min(first, start)
    return first


@kernel
def write_cutoffs(tally: Tally, ranks: Array, out: Array) -> None:
    """Write the first cutoff that holds each rank, by source, column and target."""
    fill(out, UNREACHED)
    for number in range(len(tally.targets)):
        target = index(tally.targets[number])
        for column in range(index(len(ranks))):
            for cutoff in range(len(tally.cutoffs) - 1, -1, -1):
                counts = tally.counts[number, cutoff]
                if not any_lane(exceeds(load(counts, 0, zeros(LANES)), ranks[column] - 1)):
                    break
                for source in range(index(len(out))):
                    if counts[source] >= ranks[column]:
                        out[source, column, target] = tally.cutoffs[cutoff]
