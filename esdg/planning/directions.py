"""A line's directions: the order of each one's vehicles, their patterns, its sections, and its pauses in service.

Scenarios and the list of routes both see a line in this way. docs/reference/scenarios.md explains the words.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esdg.planning.variants import Variant, going_the_same_way
from esdg.planning.windows import window_of
from esdg.support.arrays import Array
from esdg.support.times import DAY
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import ends, starts
from esdg.timetable.through_hops import is_through_hop

_SHORTEST_NIGHT = 2 * 3600
_SHORTEST_PAUSE = 4 * 3600
"""A line's night, and any other pause in its service, is a gap between vehicles that is longer than these."""
_GAPS_IN_A_PAUSE = 3
"""Except for a line's night, a pause is also over so many times as long as its usual gap."""
_DEAD_OF_NIGHT = 3 * 3600


class Direction(NamedTuple):
    """The vehicles that go one way along a line, in order of `time`. Each array has an entry for each vehicle."""

    number: int
    """The direction_id of its main route, or else the lowest number that no other direction of the line has."""
    vehicles: Array
    section: Array
    """A number for each part of the line that has vehicles of its own, so that riders change between them."""
    pattern: Array
    """A number that vehicles share if they call at the same stations, by the same rules."""
    start: Array
    end: Array
    time: Array
    """When its section's main pattern would have to start, to meet a vehicle at the first station that they share.

    Vehicles that start at different stops are evenly spaced along the line if these times are.
    """

    def take(self, rows: Array) -> "Direction":
        """Return the direction with only some of its vehicles, which are given by a mask or by their rows."""
        return Direction(self.number, *(column[rows] for column in self[1:]))

    @property
    def gaps(self) -> Array:
        """The seconds from each time to the next. Vehicles that run at the same time count as one."""
        return np.diff(np.unique(self.time))

    @property
    def rows_by_pattern(self) -> list[Array]:
        """The rows of each pattern's vehicles."""
        return [np.flatnonzero(self.pattern == each) for each in np.unique(self.pattern)]

    def split(self, group: Array) -> list["Direction"]:
        """Return the vehicles of each group, such as a section or a window. Those of the group -1 are left out."""
        return [self.take(group == each) for each in np.unique(group[group >= 0])]

    def in_windows(self, windows: Array) -> list["Direction"]:
        """Return the vehicles that start in each of some daily windows, for the windows that have any."""
        return self.split(window_of(self.start, windows))

    def stretches(self) -> list["Direction"]:
        """Cut each section wherever its service pauses: for its night, or for far longer than between most vehicles.

        A line's night is the longest part of the 24 hours in which it never runs, which for a night bus is the day.
        A part that includes 03:00 counts double, as a line with few trips is more likely to run by day.
        """
        return [stretch for section in self.split(self.section) for stretch in section._between_pauses()]

    def _between_pauses(self) -> list["Direction"]:
        gaps = np.diff(self.time)
        if not gaps.any():
            return [self]
        clock = np.unique(self.time % DAY)
        around_the_clock = np.append(clock, clock[0] + DAY)
        idle = np.diff(around_the_clock) * np.where(_gaps_with(around_the_clock, _DEAD_OF_NIGHT), 2, 1)
        is_night = _gaps_with(self.time, clock[idle.argmax()] + 1)
        is_unusual = gaps > _GAPS_IN_A_PAUSE * low_median(gaps[gaps > 0])
        is_night |= is_unusual & _gaps_with(self.time, _DEAD_OF_NIGHT)
        pauses = np.flatnonzero((is_night & (gaps > _SHORTEST_NIGHT)) | (is_unusual & (gaps > _SHORTEST_PAUSE)))
        return list(map(self.take, np.split(np.arange(len(self.time)), pauses + 1)))


def _gaps_with(times: Array, time_of_day: int) -> Array:
    """Return a mask of the gaps between some rising times that include a time of day."""
    return np.asarray(np.diff((times - time_of_day) // DAY) > 0)


def low_median(values: Array) -> int:
    """Return the median of some whole numbers. Of two in the middle, the smaller is taken."""
    return int(np.sort(values)[(len(values) - 1) // 2])


def directions(timetable: Timetable, chosen: Array) -> Iterator[Direction]:
    """Yield the directions of the vehicles in the mask `chosen`, line by line.

    A network has only the last part of a trip that began before its first midnight. Such vehicles are left out, and so
    are through hops.
    """
    start = starts(timetable)
    end = ends(timetable)
    has_cut_trips = timetable.about.get("date") not in (None, "all")
    for number, variants in going_the_same_way(timetable, np.flatnonzero(chosen & ~is_through_hop(timetable))):
        sections = _sections(_patterns(variants))
        patterns = [pattern for section in sections for pattern in section]
        vehicles = np.concatenate([pattern.vehicles for pattern in patterns])
        pattern = np.repeat(np.arange(len(patterns)), [len(each.vehicles) for each in patterns])
        section = np.repeat(np.arange(len(sections)), list(map(len, sections)))[pattern]
        time = np.concatenate([_time_on_the_line(timetable, each, own[0], start) for own in sections for each in own])
        direction = Direction(number, vehicles, section, pattern, start[vehicles], end[vehicles], time)
        direction = direction.take(np.lexsort((vehicles, time)))
        yield direction.take(direction.time >= 0) if has_cut_trips else direction


class _Pattern(NamedTuple):
    """The vehicles of a direction that call at the same stations by the same rules, whatever their routes."""

    stations: tuple[int, ...]
    vehicles: Array

    @property
    def calls(self) -> list[tuple[str, int]]:
        """Each station that the pattern leaves, and each at which it arrives."""
        return [("leaves", each) for each in self.stations[:-1]] + [("arrives", each) for each in self.stations[1:]]


def _patterns(variants: list[Variant]) -> list[_Pattern]:
    """Return the patterns of a direction's variants. The main pattern, which makes the most hops, is first."""
    alike: dict[tuple[tuple[int, ...], bytes], list[int]] = defaultdict(list)
    for variant in variants:
        alike[variant.stations, variant.rules] += variant.vehicles
    patterns = [_Pattern(stations, np.array(vehicles)) for (stations, _), vehicles in alike.items()]
    return sorted(patterns, key=lambda pattern: -(len(pattern.stations) - 1) * len(pattern.vehicles))


def _sections(patterns: list[_Pattern]) -> list[list[_Pattern]]:
    """Group a direction's patterns by the part of the line that they serve, each group with its main pattern first.

    The patterns that make the busiest call are a section. Those that are left are grouped in the same way. Such a group
    is another section if it gives most of the service where it runs, and else only has short trips of the first.
    """
    every_load = _loads(patterns)
    sections: list[list[_Pattern]] = []
    while patterns:
        ((busiest, _),) = _loads(patterns).most_common(1)
        group = [pattern for pattern in patterns if busiest in pattern.calls]
        patterns = [pattern for pattern in patterns if busiest not in pattern.calls]
        load = _loads(group)
        if not sections or 2 * load.total() > sum(every_load[call] for call in load):
            sections.append(group)
        else:
            sections[0] += group
    return sections


def _loads(patterns: list[_Pattern]) -> Counter[tuple[str, int]]:
    """Return how many vehicles of some patterns make each call."""
    loads: Counter[tuple[str, int]] = Counter()
    for pattern in patterns:
        loads.update(dict.fromkeys(pattern.calls, len(pattern.vehicles)))
    return loads


def _time_on_the_line(timetable: Timetable, pattern: _Pattern, main: _Pattern, start: Array) -> Array:
    """Return `Direction.time` for the vehicles of one pattern. `start` has every vehicle's first departure."""
    shared = next((station for station in pattern.stations if station in main.stations), None)
    if shared is None:
        return np.asarray(start[pattern.vehicles])
    passes = _times_at(timetable, pattern, shared)
    main_passes = _times_at(timetable, main, shared)
    in_order = main_passes.argsort()
    main_takes = np.interp(passes, main_passes[in_order], (main_passes - start[main.vehicles])[in_order])
    return np.asarray(passes - main_takes.round().astype(np.int64))


def _times_at(timetable: Timetable, pattern: _Pattern, station: int) -> Array:
    """Return when each vehicle of a pattern first leaves a station, or arrives if it ends there."""
    call = pattern.stations.index(station)
    first_hop = timetable.vehicles.first[pattern.vehicles]
    if call == len(pattern.stations) - 1:
        return timetable.connections.arrival[first_hop + call - 1].astype(np.int64)
    return timetable.connections.departure[first_hop + call].astype(np.int64)
