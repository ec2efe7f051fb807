"""Changes between stops: within a station, by transfers.txt, and on foot. docs/guide.md states the model."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from esdg.support.arrays import changes, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY
from esdg.timetable.connections import Array
from esdg.timetable.footpaths import FORBIDDEN, Footpaths
from esdg.timetable.tables import Timetable, platforms_by_station
from esdg.walking.ground import Ground, Spots

MOST_FOOTPATHS = 20_000_000
_TOO_MANY = f"would make more than the limit of {MOST_FOOTPATHS:,} footpaths"
_ON_FOOT, _STATION, _RULE = 4, 3, 0
"""Ranks, of which the lowest decides. A rule's rank rises by one for each end that is a station."""


@dataclass(frozen=True)
class Changes:
    walk: float
    """In metres. At 0, only stations and transfers.txt count."""
    walk_speed: float
    change_time: int

    def __post_init__(self) -> None:
        if not (self.walk >= 0 and 0 < self.walk_speed < np.inf):
            raise EsdgError("the walk must be 0 metres or more, and the walking speed more than 0 metres a second")
        if not (self.walk / self.walk_speed <= DAY and 0 <= self.change_time <= DAY):
            raise EsdgError("a walk or a change must take between no time and 24 hours")

    def walking_time(self, metres: Array) -> Array:
        return np.ceil(metres / self.walk_speed).astype(np.int64)

    def footpaths(self, timetable: Timetable, ground: Ground, stops: Spots) -> Footpaths:
        rows = np.vstack([self._by_the_feed(timetable), self._on_foot(ground, stops)])
        # Of rules with one rank, the strictest counts.
        rows = rows[stable_order(*rows.T[:3], FORBIDDEN - rows[:, 3])]
        origin, destination, _, seconds = rows[changes(*rows.T[:2])].T
        same_stop, here = np.zeros(timetable.stop_count, np.int32), origin == destination
        same_stop[origin[here]] = seconds[here]
        walk = ~here & (seconds < FORBIDDEN)
        walks = Footpaths.of(timetable.stop_count, origin[walk], destination[walk], seconds[walk])
        return walks._replace(same_stop=same_stop) if same_stop.any() else walks

    def _by_the_feed(self, timetable: Timetable) -> Array:
        """Return rows of origin, destination, rank and seconds."""
        published = list(_published(timetable))
        if sum(each.pairs for each in published) > MOST_FOOTPATHS:
            largest = max(published, key=lambda each: each.pairs)
            raise EsdgError(
                f"stations and transfers.txt {_TOO_MANY}: {quoted(largest.name)} is the parent_station "
                f"of {len(largest.origins):,} stops. Correct stops.txt, or leave out --transfers and --walk."
            )
        rows = (
            (one, other, rank, min(self.change_time * (one != other) if seconds is None else seconds, FORBIDDEN))
            for _, origins, destinations, rank, seconds in published
            for one, other in product(origins, destinations)
            if one != other or rank != _STATION
        )
        return np.fromiter(rows, np.dtype((np.int64, 4)))

    def _on_foot(self, ground: Ground, stops: Spots) -> Array:
        """Return such rows."""
        if not self.walk:
            return np.zeros((0, 4), np.int64)
        if not (known := len(stops.bands.row)):
            raise EsdgError("walking needs the stops' positions, and this feed has none")
        if (walks := ground.walks(stops, stops, self.walk, MOST_FOOTPATHS + known)) is None:
            raise EsdgError(f"--walk {self.walk:g} {_TOO_MANY}. Choose a shorter walk, in metres.")
        seconds = self.walking_time(walks.metres)
        return np.column_stack([*walks[:2], np.full_like(seconds, _ON_FOOT), seconds])[walks.one != walks.other]


class _Published(NamedTuple):
    """The changes within a station, or by one rule."""

    name: str
    origins: list[int]
    destinations: list[int]
    rank: int
    seconds: int | None
    """None where the feed does not say."""

    @property
    def pairs(self) -> int:
        return len(self.origins) * len(self.destinations)


def offers_changes(timetable: Timetable) -> bool:
    """Return whether stations or transfers.txt join any two stops."""
    possible = (each for each in _published(timetable) if each.pairs and (each.seconds or 0) < FORBIDDEN)
    return any(each.pairs > 1 or each.origins != each.destinations for each in possible)


def _published(timetable: Timetable) -> Iterator[_Published]:
    platforms = platforms_by_station(timetable.stops, timetable.stop_count)
    yield from (_Published(station, stops, stops, _STATION, None) for station, stops in platforms.items())
    number = {stop_id: stop for stop, stop_id in enumerate(timetable.stops["stop_id"][: timetable.stop_count])}
    for origin, destination, given, possible in zip(*timetable.transfers.values(), strict=True):
        one, other = ([number[end]] if end in number else platforms.get(end, []) for end in (origin, destination))
        rank = _RULE + (origin not in number) + (destination not in number)
        yield _Published(origin, one, other, rank, given if possible else FORBIDDEN)
