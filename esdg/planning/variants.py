"""Telling which vehicles go the same way along a line.

A feed's direction_id tells a route's two directions apart. Where it is missing, they are inferred from the order of the
stops. That order also shows which routes of one name are one line, as some feeds give each trip a route of its own.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, groupby, pairwise

import numpy as np

from esdg.support import geography
from esdg.support.arrays import Array
from esdg.timetable.model import Timetable


@dataclass
class Variant:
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

    def agreement(self, other: "Variant") -> int:
        """Return a score above 0 if two variants go the same way, below 0 if they go opposite ways, and else 0.

        They are compared by their steps from one shared station to the next, which also suits a ring. A step that is
        made both ways, as on the way out to a loop, counts only if the others do not decide. The two ways of a route
        may share one-way streets, so variants are opposite too if each starts about where the other ends.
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
        return len(other_steps & steps) - len(other_steps & reversed_steps) or len(other_steps & steps)

    def _steps(self, shared: set[int]) -> set[tuple[int, int]]:
        """Return each pair of the `shared` stations that the variant calls at one after the other."""
        calls = [station for station, _ in groupby(each for each in self.stations if each in shared)]
        return set(pairwise(calls))


def going_the_same_way(timetable: Timetable, vehicles: Array) -> Iterator[tuple[int, list[Variant]]]:
    """Yield the number and the variants of each direction that some vehicles have, line by line."""
    for variants in _variants_by_line(timetable, vehicles):
        groups = _by_direction(variants)
        yield from zip(_numbers(groups), groups, strict=True)


def _variants_by_line(timetable: Timetable, vehicles: Array) -> list[list[Variant]]:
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

    lines: dict[tuple[str, str], dict[tuple[str, str, bytes, bytes], Variant]] = defaultdict(dict)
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
            variants[key] = Variant(route, direction_ids[trip], stations, rules, points[calls[[0, -1]]], [])
        variants[key].vehicles.append(vehicle)
    return [sorted(variants.values(), key=lambda variant: -variant.hops) for variants in lines.values()]


def _by_direction(variants: list[Variant]) -> list[list[Variant]]:
    """Group the variants of one line by direction. Two that have different values of direction_id are never joined."""
    groups: list[list[Variant]] = []
    for together in sorted(_by_direction_id(variants), key=lambda together: not together[0].direction_id):
        new = together[0]
        open_groups = [group for group in groups if new.direction_id in ("", group[0].direction_id)]
        open_groups.sort(key=lambda group: group[0].stations)  # so that a tie does not depend on the numbers of trips
        scores = [_agreement_with_group(group, new) for group in open_groups]
        if max(scores, default=(0, 0)) > (0, 0):
            open_groups[scores.index(max(scores))] += together
        else:
            groups.append(together)
    return groups


def _agreement_with_group(group: list[Variant], new: Variant) -> tuple[int, int]:
    """Return a variant's agreement with a group's main variant, and where that is 0 its best with any other."""
    with_main = group[0].agreement(new)
    return with_main, 0 if with_main else max(variant.agreement(new) for variant in group)


def _by_direction_id(variants: list[Variant]) -> list[list[Variant]]:
    """Group the variants that have one route and one direction_id. Any other variant is a group by itself.

    Some feeds write the same direction_id for both ways of a route. It then counts as missing.
    """
    by_id: dict[tuple[str, str], list[Variant]] = defaultdict(list)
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


def _numbers(groups: list[list[Variant]]) -> list[int]:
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
