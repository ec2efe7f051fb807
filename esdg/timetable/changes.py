"""Deciding which changes between stops are possible, and how long each takes.

A change may come from a rule of transfers.txt, from pathways, from a shared station, or from a short walk. Each source
has a rank, and between two stops the lowest rank decides. docs/reference/journeys.md states the rules.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array, stable_order, starts_of_runs
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.footpaths import FORBIDDEN, MOST_FOOTPATHS, TOO_MANY, Footpaths
from esdg.timetable.model import Timetable
from esdg.timetable.pathways import Pathways
from esdg.timetable.transfers import (
    ANY,
    BY_PATHWAYS,
    IN_STATION,
    ON_FOOT,
    UNSTATED,
    PublishedChanges,
    VehicleGroups,
    published,
)
from esdg.timetable.twins import SpecificRules, Twins
from esdg.walking.ground import Ground, Spots

_LONGEST_DETOUR = 2000
"""Up to this many metres, streets are followed between the two stops of a rule that gives no time."""
_FIRST_NOON = DAY // 2
"""A first or last walk follows the rules that hold for a vehicle which starts at this time."""


@dataclass(frozen=True)
class Changes:
    """The options of a build for changing between stops, and the footpaths that follow from them.

    The private methods pass changes as rows of origin, destination, rank and seconds.
    """

    walk: float
    """The longest walk between two stops, in metres. At 0, only stations, pathways and transfers.txt count."""
    walk_speed: float
    """The walking speed, in metres a second."""
    change_time: int
    """The seconds that a change takes within a station. It is also the minimum where the feed gives no time."""

    def __post_init__(self) -> None:
        if not (self.walk >= 0 and 0 < self.walk_speed < np.inf):
            raise EsdgError("the walk must be 0 metres or more, and the walking speed more than 0 metres a second")
        if not (self.walk / self.walk_speed <= DAY and 0 <= self.change_time <= DAY):
            raise EsdgError("a walk or a change must take between no time and 24 hours")

    def walking_time(self, metres: Array) -> Array:
        """Return the seconds that it takes to walk some distances, rounded up, and at most FORBIDDEN."""
        return np.ceil(metres / self.walk_speed).clip(max=FORBIDDEN).astype(np.int64)

    def footpaths(self, timetable: Timetable, ground: Ground, stops: Spots, min_change: int) -> tuple[Footpaths, Twins]:
        """Return the footpaths of a timetable, and the twins that its rules for only some vehicles need."""
        groups = VehicleGroups(timetable)
        ruled = self._published(timetable, groups)
        by_pathways = self._by_pathways(timetable)
        on_foot = self._on_foot(ground, stops)
        unstated = ruled[:, 3] == UNSTATED
        ruled[unstated, 3] = self._unstated_seconds(ruled[unstated], by_pathways, on_foot, ground, stops)

        def decided(is_in_force: Array) -> Footpaths:
            return _decided(timetable.stop_count, np.vstack([ruled[is_in_force, :4], by_pathways, on_foot]))

        origin, destination, rank, _, left, boarded, since, until = ruled.T
        is_general = (left == ANY) & (boarded == ANY)
        is_dated = (since > 0) | (until < LATEST)
        first_and_last = decided(is_general & (since <= _FIRST_NOON) & (until >= _FIRST_NOON))
        if (is_general & ~is_dated).all():
            return first_and_last, Twins()
        usual = decided(is_general & ~is_dated) if (is_general & is_dated).any() else first_and_last
        # A dated rule overrides the usual change only if it outranks the rule behind that, so such rules go along.
        stops = origin << 32 | destination
        is_rival = (rank < BY_PATHWAYS) & np.isin(stops, stops[is_general & is_dated])
        specific = SpecificRules(timetable, groups, ruled[~is_general | is_rival])
        return specific.added_to(usual, first_and_last, min_change)

    def _published(self, timetable: Timetable, groups: VehicleGroups) -> Array:
        """Return the changes by transfers.txt and in stations, with four more columns: their `groups` and `starts`."""
        rules = list(published(timetable, groups))
        if sum(each.pairs for each in rules) > MOST_FOOTPATHS:
            largest = max(rules, key=lambda each: each.pairs)
            raise EsdgError(
                f"stations and transfers.txt {TOO_MANY}: {quoted(largest.name)} is the parent_station "
                f"of {len(largest.origins):,} stops. Correct stops.txt, or build with --no-transfers."
            )
        return np.fromiter(self._each_change(rules), np.dtype((np.int64, 8)))

    def _each_change(self, rules: list[PublishedChanges]) -> Iterator[tuple[int, ...]]:
        """Yield a row for each pair of stops that a rule or a station covers."""
        for rule in rules:
            in_station = rule.rank == IN_STATION
            seconds = self.change_time if in_station else rule.seconds
            for one, other in product(rule.origins, rule.destinations):
                if one != other or not in_station:
                    yield one, other, rule.rank, seconds, *rule.groups, *rule.starts

    def _by_pathways(self, timetable: Timetable) -> Array:
        """Return the changes along pathways. A change that depends on pathways, and has none, is forbidden."""
        pathways = Pathways(timetable)
        found = islice(pathways.changes(self.walk_speed, self.change_time), MOST_FOOTPATHS + 1)
        seconds = dict.fromkeys(pathways.dependent_pairs(), FORBIDDEN)
        for one, other, time in found:
            seconds[one, other] = time
        if len(seconds) > MOST_FOOTPATHS:
            raise EsdgError(f"pathways.txt {TOO_MANY}. Leave out that file, or build with --no-transfers.")
        rows = ((*pair, BY_PATHWAYS, min(time, FORBIDDEN)) for pair, time in seconds.items())
        return np.fromiter(rows, np.dtype((np.int64, 4)))

    def _on_foot(self, ground: Ground, stops: Spots) -> Array:
        """Return the walks of up to `walk` metres."""
        if not self.walk:
            return np.zeros((0, 4), np.int64)
        with_position = len(stops.bands.row)
        if not with_position:
            raise EsdgError("walking needs the stops' positions, and this feed has none")
        walks = ground.walks(stops, stops, self.walk, MOST_FOOTPATHS + with_position)  # each also finds itself
        if walks is None:
            raise EsdgError(f"--walk {self.walk:g} {TOO_MANY}. Choose a shorter walk, in metres.")
        seconds = self.walking_time(walks.metres)
        rows = np.column_stack([walks.one, walks.other, np.full_like(seconds, ON_FOOT), seconds])
        return rows[walks.one != walks.other]

    def _unstated_seconds(
        self, rules: Array, by_pathways: Array, on_foot: Array, ground: Ground, stops: Spots
    ) -> Array:
        """Return the seconds for rules that give no time.

        Such a change takes the time along pathways if there are any, and else the longer of the walk and `change_time`.
        At one and the same stop, it takes no time.
        """
        one, other = rules.T[:2]
        walking = _seconds_between(one, other, on_foot)
        far = (walking == UNSTATED) & (one != other)
        walking[far] = self._beyond_the_walk(one[far], other[far], ground, stops)
        inside = _seconds_between(one, other, by_pathways)
        seconds = np.where(inside != UNSTATED, inside, walking.clip(self.change_time, FORBIDDEN))
        return np.where(one == other, 0, seconds)

    def _beyond_the_walk(self, one: Array, other: Array, ground: Ground, stops: Spots) -> Array:
        """Return the seconds on foot between stops that no walk joins: along the streets, or else in a straight line.

        If a stop has no position, they are 0.
        """
        seconds = self.walking_time(np.nan_to_num(geography.metres(stops.point[one], stops.point[other])))
        if ground.terrain is None or not len(one):
            return seconds
        starts = np.unique(one)
        ends = np.unique(other)
        walks = ground.walks(stops.take(starts), stops.take(ends), _LONGEST_DETOUR)
        assert walks
        rows = np.column_stack([starts[walks.one], ends[walks.other], self.walking_time(walks.metres)])
        return np.maximum(seconds, _seconds_between(one, other, rows))


def _seconds_between(one: Array, other: Array, rows: Array) -> Array:
    """Look up the seconds from each stop of `one` to that of `other` in rows of changes. UNSTATED marks a miss."""
    wanted = one << 32 | other
    keys = rows[:, 0] << 32 | rows[:, 1]
    found = np.isin(keys, wanted)
    seconds = dict(zip(keys[found].tolist(), rows[found, -1].tolist(), strict=True))
    return np.array([seconds.get(key, UNSTATED) for key in wanted.tolist()], np.int64)


def _decided(stops: int, rows: Array) -> Footpaths:
    """Return footpaths with the change of the lowest rank between each two stops, and among equals the slowest."""
    rows = rows[stable_order(*rows.T[:3], FORBIDDEN - rows[:, 3])]
    is_first_of_its_pair = starts_of_runs(rows[:, 0], rows[:, 1])
    origin, destination, _, seconds = rows[is_first_of_its_pair].T
    return Footpaths.of_changes(stops, origin, destination, seconds)
