"""The walks at the two ends of a journey, for the engines that find only where riders board and alight."""

from typing import NamedTuple

import numpy as np

from esdg.algorithms.query import OWN, Places
from esdg.support.arrays import group_offsets, owners, ranges, stable_order
from esdg.support.jit import compiled
from esdg.timetable.connections import Array
from esdg.timetable.footpaths import Footpaths


def with_walks(places: Places, footpaths: Footpaths) -> Places:
    """Return the places with a further row for each footpath from a stop of their own."""
    place, own = owners(places.first), places.lead == OWN
    begin, end = footpaths.first_path[:-1][places.stop[own]], footpaths.first_path[1:][places.stop[own]]
    paths = ranges(begin, end - begin)
    place = np.append(place, np.repeat(place[own], end - begin))
    stop, lead = np.append(places.stop, footpaths.stop[paths]), np.append(places.lead, footpaths.seconds[paths])
    return _grouped(place, places.size, stop, lead)


def _grouped(group: Array, groups: int, stop: Array, lead: Array) -> Places:
    order = stable_order(group)
    return Places(group_offsets(group[order], groups), stop[order], lead[order])


class Targets(NamedTuple):
    near: Places
    """The stops at which one may alight for each target, and the seconds from there. No lead is OWN."""
    by_stop: Places
    """The targets as they were given, inside out: for each stop, the targets that have it, with its leads."""

    @classmethod
    def of(cls, places: Places, reversed_footpaths: Footpaths) -> "Targets":
        near, stops = with_walks(places, reversed_footpaths), len(reversed_footpaths.first_path) - 1
        by_stop = _grouped(places.stop, stops, owners(places.first), places.lead)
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
