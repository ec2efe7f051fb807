"""Following continuations, for RAPTOR and Dijkstra.

Whoever can board a vehicle can also wait for a later one of its pattern, which may continue as something else. Who
stayed aboard cannot. So the continuations are followed one by one, and each at most once in a query.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.instance import Instance
from esdg.algorithms.rider.graph import Continuations, needed_continuations
from esdg.algorithms.rider.patterns import Patterns
from esdg.support.arrays import Array, Indexes, Times, owners
from esdg.support.jit import index, inner


class Staying(NamedTuple):
    onward: Continuations
    pattern: Indexes
    start: Times
    """Per continuation: those of the vehicle that it leads to."""
    none_from: Indexes
    """Per pattern: the vehicle from which on none continues. Empty if no vehicle does."""
    followed_from: Indexes
    """Per pattern: the vehicle from which on all continuations have been followed."""
    is_followed: Array
    found: Indexes

    @classmethod
    def of(cls, instance: Instance, patterns: Patterns, counting: bool = False) -> "Staying":
        """Unless one is `counting` rides, the continuations that a change can replace are left out."""
        onward = needed_continuations(patterns, instance.footpaths.change_times(instance.min_change), counting)
        count = len(onward.vehicle)
        none_from = np.zeros(len(patterns.first_call) - 1 if count else 0, np.uint32)
        if count:
            ending = owners(onward.first)
            np.maximum.at(none_from, patterns.pattern_of(ending), ending + 1)
        leads_to = patterns.pattern_of(onward.vehicle).astype(np.uint32), patterns.start[onward.vehicle]
        return cls(onward, *leads_to, none_from, none_from.copy(), np.zeros(count, bool), np.zeros(count, np.uint32))


@inner
def forget_followed(staying: Staying) -> None:
    staying.is_followed.fill(False)
    for pattern in range(index(len(staying.none_from))):
        staying.followed_from[pattern] = staying.none_from[pattern]


@inner
def followed_from(staying: Staying, pattern: int) -> int:
    """Return the vehicle of a pattern before which there may be something to `follow`."""
    return int64(staying.followed_from[index(pattern)]) if len(staying.followed_from) else int64(0)


@inner
def follow(staying: Staying, pattern: int, vehicle: int, bound: int) -> int:
    """List in `found` the new continuations, starting before `bound`, for one who can board. Return their number."""
    count, at = _find(staying, vehicle, int64(staying.followed_from[index(pattern)]), bound, int64(0)), int64(0)
    staying.followed_from[index(pattern)] = vehicle
    while at < count:
        vehicle = int64(staying.onward.vehicle[staying.found[index(at)]])
        count, at = _find(staying, vehicle, vehicle + 1, bound, count), at + 1
    return count


@inner
def _find(staying: Staying, begin: int, end: int, bound: int, count: int) -> int:
    for link in range(staying.onward.first[index(begin)], staying.onward.first[index(end)]):
        if not staying.is_followed[link] and staying.start[link] < bound:
            staying.is_followed[link], staying.found[index(count)], count = True, link, count + 1
    return count
