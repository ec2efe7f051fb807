"""How much of a network its vehicles join together, which the planner needs to estimate a query's cost.

Without walks, a rider changes only where two lines share a stop. If each platform is a stop of its own, a search then
reaches a twentieth of the network, and in other networks most of it.
"""

import numpy as np

from esdg.routing.rider.patterns import Patterns
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import kernel

_SAMPLES = 64
"""So many stops are followed at once, each as one bit of a word."""
_MOST_PASSES = 16
"""A pass follows at least one more ride, and few journeys have more than so many."""


def share_reached_by_rides(patterns: Patterns, stops: int) -> float:
    """Return the mean share of the stops to which rides alone lead from a sample of them, at whatever times."""
    sample = np.arange(_SAMPLES) * stops // _SAMPLES
    reached_from = np.zeros(stops, np.uint64)
    np.bitwise_or.at(reached_from, sample, 1 << np.arange(_SAMPLES, dtype=np.uint64))
    _spread(patterns.first_call, patterns.stop, reached_from)
    return float(np.unpackbits(reached_from.view(np.uint8)).mean())


@kernel
def _spread(first_call: Indexes, stop: Indexes, reached_from: Array) -> None:
    """Hand each stop's bits on along the patterns, until no stop gains any or the passes run out."""
    for _ in range(_MOST_PASSES):
        has_grown = False
        for pattern in range(len(first_call) - 1):
            aboard = np.uint64(0)
            for call in range(first_call[pattern], first_call[pattern + 1]):
                aboard |= reached_from[stop[call]]
                has_grown |= aboard != reached_from[stop[call]]
                reached_from[stop[call]] = aboard
        if not has_grown:
            return
