"""Changes between stops: by transfers.txt, by pathways, within a station, and on foot. docs/guide.md has the model."""

from dataclasses import dataclass
from itertools import islice, permutations, product

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array, changes, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY
from esdg.timetable.footpaths import FORBIDDEN, MOST_FOOTPATHS, TOO_MANY, Footpaths
from esdg.timetable.model import Timetable
from esdg.timetable.transfers import ANY, BY_PATHWAYS, IN_STATION, ON_FOOT, UNSTATED, Groups, Pathways, published
from esdg.timetable.twins import ParticularRules, Twins
from esdg.walking.ground import Ground, Spots

_LONGEST_DETOUR = 2000
"""The metres up to which streets are followed between the two stops of a rule that gives no time."""


@dataclass(frozen=True)
class Changes:
    """Its methods pass changes as rows of origin, destination, rank and seconds."""

    walk: float
    """In metres. At 0, only stations, pathways and transfers.txt count."""
    walk_speed: float
    change_time: int

    def __post_init__(self) -> None:
        if not (self.walk >= 0 and 0 < self.walk_speed < np.inf):
            raise EsdgError("the walk must be 0 metres or more, and the walking speed more than 0 metres a second")
        if not (self.walk / self.walk_speed <= DAY and 0 <= self.change_time <= DAY):
            raise EsdgError("a walk or a change must take between no time and 24 hours")

    def walking_time(self, metres: Array) -> Array:
        return np.ceil(metres / self.walk_speed).astype(np.int64)

    def footpaths(self, timetable: Timetable, ground: Ground, stops: Spots, min_change: int) -> tuple[Footpaths, Twins]:
        """Return the footpaths between the stops and their twins, and those twins."""
        ruled = self._published(timetable, groups := Groups(timetable))
        by_pathways, on_foot = self._by_pathways(timetable), self._on_foot(ground, stops)
        unstated = ruled[:, 3] == UNSTATED
        ruled[unstated, 3] = self._of_unstated(ruled[unstated], by_pathways, on_foot, ground, stops)

        particular = (ruled[:, 4:] != ANY).any(axis=1)
        general = _decided(timetable.stop_count, np.vstack([ruled[~particular, :4], by_pathways, on_foot]))
        if not particular.any():
            return general, Twins()
        return ParticularRules(timetable, groups, ruled[particular]).added_to(general, min_change)

    def _published(self, timetable: Timetable, groups: Groups) -> Array:
        """Return the changes by transfers.txt and in stations. Two more columns hold the groups that each is for."""
        rules = list(published(timetable, groups))
        if sum(each.pairs for each in rules) > MOST_FOOTPATHS:
            largest = max(rules, key=lambda each: each.pairs)
            raise EsdgError(
                f"stations and transfers.txt {TOO_MANY}: {quoted(largest.name)} is the parent_station "
                f"of {len(largest.origins):,} stops. Correct stops.txt, or leave out --transfers and --walk."
            )
        each_change = (
            (one, other, rank, self.change_time if rank == IN_STATION else seconds, *named)
            for _, origins, destinations, rank, seconds, named in rules
            for one, other in product(origins, destinations)
            if one != other or rank != IN_STATION
        )
        return np.fromiter(each_change, np.dtype((np.int64, 6)))

    def _by_pathways(self, timetable: Timetable) -> Array:
        """Return the changes along pathways. Those that a station's pathways lack are forbidden."""
        pathways = Pathways(timetable)
        found = islice(pathways.changes(self.walk_speed, self.change_time), MOST_FOOTPATHS + 1)
        lacking = (pair for stops in pathways.stations.values() for pair in permutations(stops, 2))
        seconds = dict.fromkeys(lacking, FORBIDDEN) | {(one, other): time for one, other, time in found}
        if len(seconds) > MOST_FOOTPATHS:
            raise EsdgError(f"pathways.txt {TOO_MANY}. Leave out that file, or --transfers and --walk.")
        rows = ((*pair, BY_PATHWAYS, min(time, FORBIDDEN)) for pair, time in seconds.items())
        return np.fromiter(rows, np.dtype((np.int64, 4)))

    def _on_foot(self, ground: Ground, stops: Spots) -> Array:
        """Return the walks of up to `walk` metres."""
        if not self.walk:
            return np.zeros((0, 4), np.int64)
        if not (known := len(stops.bands.row)):
            raise EsdgError("walking needs the stops' positions, and this feed has none")
        if (walks := ground.walks(stops, stops, self.walk, MOST_FOOTPATHS + known)) is None:
            raise EsdgError(f"--walk {self.walk:g} {TOO_MANY}. Choose a shorter walk, in metres.")
        seconds = self.walking_time(walks.metres)
        return np.column_stack([*walks[:2], np.full_like(seconds, ON_FOOT), seconds])[walks.one != walks.other]

    def _of_unstated(self, rules: Array, by_pathways: Array, on_foot: Array, ground: Ground, stops: Spots) -> Array:
        """Return the seconds of rules that give none: the pathways', or else `change_time` or the walk's if longer."""
        one, other = rules.T[:2]
        walking = _seconds_between(one, other, on_foot)
        far = (walking == UNSTATED) & (one != other)
        walking[far] = self._beyond_the_walk(one[far], other[far], ground, stops)
        inside = _seconds_between(one, other, by_pathways)
        return np.where(inside != UNSTATED, inside, walking.clip(self.change_time, FORBIDDEN)) * (one != other)

    def _beyond_the_walk(self, one: Array, other: Array, ground: Ground, stops: Spots) -> Array:
        """Return the seconds along the streets, or else in a straight line. Without positions they are 0."""
        seconds = self.walking_time(np.nan_to_num(geography.metres(stops.point[one], stops.point[other])))
        if ground.terrain is None or not len(one):
            return seconds
        starts, ends = np.unique(one), np.unique(other)
        walks = ground.walks(stops.take(starts), stops.take(ends), _LONGEST_DETOUR)
        assert walks
        rows = np.column_stack([starts[walks.one], ends[walks.other], self.walking_time(walks.metres)])
        return np.maximum(seconds, _seconds_between(one, other, rows))


def _seconds_between(one: Array, other: Array, rows: Array) -> Array:
    """Return for each two stops the last column of the row that starts with them, or UNSTATED."""
    wanted, keys = one << 32 | other, rows[:, 0] << 32 | rows[:, 1]
    found = np.isin(keys, wanted)
    seconds = dict(zip(keys[found].tolist(), rows[found, -1].tolist(), strict=True))
    return np.array([seconds.get(key, UNSTATED) for key in wanted.tolist()], np.int64)


def _decided(stops: int, rows: Array) -> Footpaths:
    """Keep the change of the lowest rank between each two stops. Among equals, the strictest counts."""
    rows = rows[stable_order(*rows.T[:3], FORBIDDEN - rows[:, 3])]
    origin, destination, _, seconds = rows[changes(*rows.T[:2])].T
    return Footpaths.of_changes(stops, origin, destination, seconds)
