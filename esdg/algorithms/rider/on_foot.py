"""The walks at the two ends of a journey, for the engines that find only where riders board and alight."""

from typing import NamedTuple

import numpy as np
from numba import int64

from esdg.algorithms.query import OWN, Places
from esdg.support.arrays import Array, group_offsets, owners, stable_order
from esdg.support.jit import compiled
from esdg.timetable.footpaths import Footpaths


@compiled
def with_walks(places: Places, footpaths: Footpaths) -> Places:
    """Return the places with a further row for each footpath from a stop of their own."""
    size = len(places.stop)
    for at, stop in enumerate(places.stop):
        size += (places.lead[at] == OWN) * int64(footpaths.first_path[stop + 1] - footpaths.first_path[stop])
    walked, size = (
        Places(np.empty(len(places.first), np.uint32), np.empty(size, np.uint32), np.empty(size, np.int32)),
        0,
    )
    for place in range(len(places.first) - 1):
        walked.first[place] = size
        for at in range(places.first[place], places.first[place + 1]):
            stop = places.stop[at]
            walked.stop[size], walked.lead[size], size = stop, places.lead[at], size + 1
            if places.lead[at] == OWN:
                for path in range(footpaths.first_path[stop], footpaths.first_path[stop + 1]):
                    walked.stop[size], walked.lead[size], size = footpaths.stop[path], footpaths.seconds[path], size + 1
    walked.first[-1] = size
    return walked


class Targets(NamedTuple):
    near: Places
    """The stops at which one may alight for each target, and the seconds from there. No lead is OWN."""
    by_stop: Places
    """The targets as they were given, inside out: for each stop, the targets that have it, with its leads."""

    @classmethod
    def of(cls, places: Places, reversed_footpaths: Footpaths) -> "Targets":
        near, stops = with_walks(places, reversed_footpaths), len(reversed_footpaths.first_path) - 1
        order = stable_order(places.stop)
        by_stop = Places(group_offsets(places.stop[order], stops), owners(places.first)[order], places.lead[order])
        return cls(near._replace(lead=near.lead.clip(min=0)), by_stop)


@compiled
def add_walks_without_a_ride(sources: Places, by_stop: Places, longest: int, out: Array) -> None:
    """Lower each answer to the one walk between its ends, if either is a stop. `sources` come `with_walks`."""
    for source in range(len(out)):
        for row in range(sources.first[source], sources.first[source + 1]):
            stop, lead = sources.stop[row], sources.lead[row]
            for at in range(by_stop.first[stop], by_stop.first[stop + 1]):
                target, seconds = by_stop.stop[at], max(lead, 0) + max(by_stop.lead[at], 0)
                if min(lead, by_stop.lead[at]) == OWN and seconds <= longest:
                    for column in range(out.shape[1]):
                        out[source, column, target] = min(out[source, column, target], seconds)
