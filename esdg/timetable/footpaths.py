"""Walks between stops. A journey may take one before its first ride and one after each ride."""

from typing import NamedTuple

import numpy as np

from esdg.support.arrays import Array, Indexes, Times, all_below, group_offsets, is_offsets, owners, sort_rows
from esdg.support.times import DAY

FORBIDDEN = DAY + 1
"""The seconds of a change that nobody may make. Every possible change is shorter."""
MOST_FOOTPATHS = 20_000_000
"""A network that would have more footpaths than this is refused."""
TOO_MANY = f"would make more than the limit of {MOST_FOOTPATHS:,} footpaths"


class Footpaths(NamedTuple):
    """The walks between stops, grouped by the stop that they leave, and the time to change within each stop."""

    first_path: Indexes
    """Per stop: where the walks from it start."""
    stop: Indexes
    """Per walk: the stop at which it ends."""
    seconds: Times
    same_stop: Times = np.zeros(0, np.int32)
    """Per stop: how long it takes to change vehicles there. Empty if that takes no time anywhere."""

    @classmethod
    def of(cls, stops: int, origin: Array, destination: Array, seconds: Array) -> "Footpaths":
        """Return the footpaths among `stops` stops, given walks in any order."""
        origin, destination, seconds = sort_rows(origin, destination, seconds)
        return cls(group_offsets(origin, stops), destination.astype(np.uint32), seconds.astype(np.int32))

    @classmethod
    def of_changes(cls, stops: int, origin: Array, destination: Array, seconds: Array) -> "Footpaths":
        """Return the footpaths for a list of changes, of which some may stay within one stop or be FORBIDDEN."""
        here = origin == destination
        same_stop = np.zeros(stops, np.int32)
        same_stop[origin[here]] = seconds[here]
        walk = ~here & (seconds < FORBIDDEN)
        walks = cls.of(stops, origin[walk], destination[walk], seconds[walk])
        return walks._replace(same_stop=same_stop) if same_stop.any() else walks

    @classmethod
    def none(cls, stops: int) -> "Footpaths":
        """Return the footpaths of a network in which nobody walks."""
        return cls.of(stops, *np.zeros((3, 0), np.int64))

    def reversed(self) -> "Footpaths":
        """Return the footpaths with every walk turned round, for searching backwards."""
        walks = Footpaths.of(len(self.first_path) - 1, self.stop, owners(self.first_path), self.seconds)
        return walks._replace(same_stop=self.same_stop)

    def change_times(self, min_change: int) -> Times:
        """Return how long it takes to change vehicles at each stop."""
        stated = self.same_stop if len(self.same_stop) else np.zeros(len(self.first_path) - 1, np.int32)
        return np.maximum(stated, min_change)

    def changes(self, min_change: int) -> tuple[Indexes, Indexes, Times]:
        """Return every possible change: the stop where one alights, the stop where one boards, and its seconds."""
        times = self.change_times(min_change)
        here = np.flatnonzero(times < FORBIDDEN).astype(np.uint32)
        seconds = np.append(np.maximum(self.seconds, min_change), times[here])
        return np.append(owners(self.first_path), here), np.append(self.stop, here), seconds

    def leaving(self, stop: int) -> dict[int, int]:
        """Return the seconds to each stop that is one walk from this one."""
        paths = slice(*self.first_path[stop : stop + 2])
        return dict(zip(self.stop[paths].tolist(), self.seconds[paths].tolist(), strict=True))

    def between(self, one: int, other: int) -> int:
        """Return the seconds of a change, which may stay at one stop, or FORBIDDEN."""
        if one != other:
            return self.leaving(one).get(other, FORBIDDEN)
        return int(self.same_stop[one]) if len(self.same_stop) else 0

    def is_safe(self, stops: int) -> bool:
        """Return whether the arrays fit together and fit `stops` stops, so that no kernel reads out of bounds."""
        return (
            is_offsets(self.first_path, stops, len(self.stop))
            and len(self.seconds) == len(self.stop)
            and all_below(self.stop, stops)
            and all_below(self.seconds.view(np.uint32), FORBIDDEN)
            and len(self.same_stop) in (0, stops)
            and all_below(self.same_stop.view(np.uint32), FORBIDDEN + 1)
        )
