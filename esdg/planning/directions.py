"""The directions in which routes run, and the order, the kinds and the hours of their vehicles.

A feed's direction_id tells the two directions of one route apart. Where it is missing they are inferred from the order
of the stops. So it is between routes of one name, as some feeds give each trip or each variant a route of its own.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, groupby, pairwise
from typing import NamedTuple

import numpy as np

from esdg.planning.windows import window_of
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.times import DAY
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import ends, starts
from esdg.timetable.through_hops import is_through_hop

_SHORTEST_PAUSE = 2 * 3600
"""Only a gap between vehicles that is longer than this can be a pause in service."""
_GAPS_IN_A_PAUSE = 3
"""Except for a line's night, a pause is over so many times as long as its usual gap."""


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

    def split(self, group: Array) -> list["Direction"]:
        """Return the vehicles of each group, such as a section or a pattern. Those of the group -1 are left out."""
        return [self.take(group == each) for each in np.unique(group[group >= 0])]

    def in_windows(self, windows: Array) -> list["Direction"]:
        """Return the vehicles that start in each of some daily windows, for the windows that have any."""
        return self.split(window_of(self.start, windows))

    def stretches(self) -> list["Direction"]:
        """Cut each section wherever its service pauses: for its night, or for far longer than between most vehicles.

        A line's night is the longest part of the 24 hours in which it never runs. For a night bus that is the day.
        """
        return [stretch for section in self.split(self.section) for stretch in section._between_pauses()]

    def _between_pauses(self) -> list["Direction"]:
        gaps = np.diff(self.time)
        if not gaps.any():
            return [self]
        clock = np.unique(self.time % DAY)
        last_before_night = clock[np.diff(clock, append=clock[0] + DAY).argmax()]
        spans_night = np.diff((self.time - last_before_night - 1) // DAY) > 0
        is_unusual = gaps > _GAPS_IN_A_PAUSE * low_median(gaps[gaps > 0])
        pauses = np.flatnonzero((gaps > _SHORTEST_PAUSE) & (spans_night | is_unusual))
        return list(map(self.take, np.split(np.arange(len(self.time)), pauses + 1)))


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
    for variants in _variants_by_line(timetable, np.flatnonzero(chosen & ~is_through_hop(timetable))):
        groups = _by_direction(variants)
        for number, group in zip(_numbers(groups), groups, strict=True):
            patterns = [
                (section, pattern, _time_on_the_line(timetable, pattern, patterns[0], start))
                for section, patterns in enumerate(_sections(_patterns(group)))
                for pattern in patterns
            ]
            sizes = [len(time) for _, _, time in patterns]
            vehicles = np.concatenate([pattern.vehicles for _, pattern, _ in patterns])
            direction = Direction(
                number,
                vehicles,
                section=np.repeat([section for section, _, _ in patterns], sizes),
                pattern=np.repeat(np.arange(len(patterns)), sizes),
                start=start[vehicles],
                end=end[vehicles],
                time=np.concatenate([time for _, _, time in patterns]),
            )
            direction = direction.take(np.lexsort((vehicles, direction.time)))
            yield direction.take(direction.time >= 0)


@dataclass
class _Variant:
    """The vehicles of one route and direction_id that call at the same stations, by the same rules."""

    route: str
    direction_id: str
    stations: tuple[int, ...]
    """A stop that belongs to no station counts as one."""
    rules: bytes
    ends: Array
    """The first and the last stop, as points in metres."""
    vehicles: list[int]

    @property
    def hops(self) -> int:
        return (len(self.stations) - 1) * len(self.vehicles)

    @cached_property
    def distinct_stations(self) -> set[int]:
        return set(self.stations)

    def agreement(self, other: "_Variant") -> int:
        """Return 1 if two variants go the same way, -1 if they go opposite ways, and 0 if they have little in common.

        They are compared by their steps from one shared station to the next, which also suits a ring. The two ways of a
        route may share one-way streets, so variants are opposite too if each starts about where the other ends.
        """
        ends_apart = geography.metres(self.ends, other.ends).sum()
        swapped_ends_apart = geography.metres(self.ends, other.ends[::-1]).sum()
        if 2 * swapped_ends_apart < ends_apart:
            return -1
        shared = self.distinct_stations & other.distinct_stations
        if 3 * len(shared) < min(len(self.distinct_stations), len(other.distinct_stations)):
            return 0
        steps = self._steps(shared)
        other_steps = other._steps(shared)
        reversed_steps = {(after, before) for before, after in steps}
        return int(np.sign(len(other_steps & steps) - len(other_steps & reversed_steps - steps)))

    def _steps(self, shared: set[int]) -> set[tuple[int, int]]:
        """Return each pair of the `shared` stations that the variant calls at one after the other."""
        calls = [station for station, _ in groupby(each for each in self.stations if each in shared)]
        return set(pairwise(calls))


def _variants_by_line(timetable: Timetable, vehicles: Array) -> list[list[_Variant]]:
    """Return the variants of some vehicles, by the name and the type of their routes. The busiest variant is first."""
    hops = timetable.connections
    trips = timetable.trips
    stops = timetable.stops
    first = timetable.vehicles.first.tolist()
    trip_of_vehicle = timetable.vehicles.trip.tolist()
    restriction = timetable.vehicles.restrictions(len(hops.origin))
    blank = [""] * len(trips["trip_id"])
    direction_ids = trips.get("direction", blank)
    route_types = trips.get("route_type", blank)
    station_ids = [parent or stop_id for parent, stop_id in zip(stops["parent"], stops["stop_id"], strict=True)]
    _, station = np.unique(station_ids, return_inverse=True)
    points = geography.points(stops["lat"], stops["lon"])

    lines: dict[tuple[str, str], dict[tuple[str, str, bytes, bytes], _Variant]] = defaultdict(dict)
    for vehicle in vehicles.tolist():
        trip = trip_of_vehicle[vehicle]
        route = trips["route_id"][trip]
        rows = slice(first[vehicle], first[vehicle + 1])
        calls = np.append(hops.origin[rows.start], hops.destination[rows])
        rules = restriction[rows].tobytes()
        variants = lines[trips["route_name"][trip] or route, route_types[trip]]
        key = route, direction_ids[trip], station[calls].tobytes(), rules
        if key not in variants:
            stations = tuple(station[calls].tolist())
            variants[key] = _Variant(route, direction_ids[trip], stations, rules, points[calls[[0, -1]]], [])
        variants[key].vehicles.append(vehicle)
    return [sorted(variants.values(), key=lambda variant: -variant.hops) for variants in lines.values()]


def _by_direction(variants: list[_Variant]) -> list[list[_Variant]]:
    """Group the variants of one line by direction. Each group starts with its busiest variant."""
    groups: list[list[_Variant]] = []
    for together in sorted(_by_direction_id(variants), key=lambda together: not together[0].direction_id):
        new = together[0]
        other_ids = {(new.route, each) for each in "01" if new.direction_id not in ("", each)}
        open_groups = [group for group in groups if other_ids.isdisjoint((v.route, v.direction_id) for v in group)]
        # Agreeing with a group's main variant counts for more than agreeing with a rare one.
        fitting = [group for group in open_groups if group[0].agreement(new) > 0]
        fitting = fitting or [group for group in open_groups if _agrees_with_some(group, new)]
        if fitting:
            fitting[0] += together
        else:
            groups.append(together)
    return groups


def _agrees_with_some(group: list[_Variant], new: _Variant) -> bool:
    """Return whether a variant goes the same way as one of a group, and not against the group's main variant."""
    return group[0].agreement(new) >= 0 and any(variant.agreement(new) > 0 for variant in group)


def _by_direction_id(variants: list[_Variant]) -> list[list[_Variant]]:
    """Group the variants that have one route and one direction_id. Any other variant is a group by itself.

    Some feeds write the same direction_id for both ways of a route. It then counts as missing.
    """
    by_id: dict[tuple[str, str], list[_Variant]] = defaultdict(list)
    for variant in variants:
        by_id[variant.route, variant.direction_id].append(variant)
    groups = []
    for (route, direction_id), together in by_id.items():
        has_both_ids = (route, "0") in by_id and (route, "1") in by_id
        if direction_id and (has_both_ids or all(together[0].agreement(each) >= 0 for each in together)):
            groups.append(together)
        else:
            groups += [[variant] for variant in together]
    return groups


def _numbers(groups: list[list[_Variant]]) -> list[int]:
    """Return a number for each direction of a line, which differs between the directions of any one route."""
    taken: set[tuple[str, int]] = set()
    numbers = []
    for group in groups:
        routes = {variant.route for variant in group}
        choices = chain([int(group[0].direction_id or 0)], count())
        number = next(each for each in choices if taken.isdisjoint((route, each) for route in routes))
        taken.update((route, number) for route in routes)
        numbers.append(number)
    return numbers


class _Pattern(NamedTuple):
    """The vehicles of a direction that call at the same stations by the same rules, whatever their routes."""

    stations: tuple[int, ...]
    vehicles: Array

    @property
    def calls(self) -> list[tuple[str, int]]:
        """Each station that the pattern leaves, and each at which it arrives."""
        return [("leaves", each) for each in self.stations[:-1]] + [("arrives", each) for each in self.stations[1:]]


def _patterns(variants: list[_Variant]) -> list[_Pattern]:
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
