"""The answers of a sweep for one departure time, or for fastest trips. Only journeys with a ride are included.

A target takes the least of its stops' seconds, each with its last walk. For LANES sources that takes O(last walks).
"""

import numpy as np
from numba import int64

from esdg.routing.query import Places
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arrays import Array, Times
from esdg.support.jit import index, kernel
from esdg.support.lanes import (
    FAR,
    exceeds,
    exceeds_unsigned,
    least_unsigned,
    load,
    minus,
    most,
    plus_capped,
    resized,
    store,
    top_of,
    where,
    zeros,
    zeros_of,
)
from esdg.timetable.connections import UNREACHED


def write_durations(alighted: Array, targets: Places, longest: int, out: Array) -> Array:
    """Write the durations of up to LANES sources, from the seconds until each alights at each stop, in 16 or 32 bits.

    `targets` have their last walks. Return each source's greatest duration, before those over `longest` are left out.
    One that outgrows the bits of `alighted` is given as their greatest value.
    """
    lanes = np.empty(LANES, np.int32)
    _write_durations(alighted, targets, longest, lanes, out)
    return lanes[: len(out)]


@kernel
def _write_durations(alighted: Array, targets: Places, longest: int, lanes: Times, out: Array) -> None:
    """Write the durations. `lanes` holds one target's at a time, and in the end each source's greatest."""
    never = minus(zeros_of(alighted, LANES), 1)
    greatest = zeros(LANES)
    for target in range(index(out.shape[2] if len(out) else 0)):
        soonest = least = never
        for at in range(targets.first[target], targets.first[target + index(1)]):
            seconds = load(alighted, targets.stop[at], never)
            soonest = least_unsigned(soonest, seconds)
            least = least_unsigned(least, plus_capped(seconds, int64(targets.access_time[at])))
        is_reached = exceeds_unsigned(top_of(never), resized(soonest, greatest))
        best = where(is_reached, resized(least, greatest), FAR)
        greatest = most(greatest, where(is_reached, best, 0))
        store(lanes, 0, where(exceeds(best, min(longest, FAR - 1)), UNREACHED, best))
        for source in range(index(len(out))):
            out[source, 0, target] = lanes[source]
    store(lanes, 0, greatest)
