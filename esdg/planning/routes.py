"""The service of routes in figures: how many trips each direction has, when, how long they take and how far apart."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from esdg.feeds.selection import mode_of
from esdg.planning.columns import time_columns
from esdg.planning.directions import Direction, directions, low_median
from esdg.planning.windows import daily_windows, window_of
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import Table
from esdg.support.times import DAY
from esdg.timetable.connections import UNREACHED
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import joined

_NAMES = "route_id", "route_name", "mode", "direction_id", "from_stop_name", "to_stop_name"
_TIMES = "first_departure", "last_departure", "running_time", "headway"


class Figures(NamedTuple):
    """The service of some vehicles of one direction."""

    trips: int
    first_departure: int
    last_departure: int
    running_time: int
    """The median of the seconds from a trip's first stop to its last."""
    headway: int | None
    """The median of the seconds between trips, without the pauses in service."""

    @classmethod
    def of(cls, direction: Direction, window: tuple[int, int] | None, about: dict[str, Any]) -> "Figures | None":
        """Return the figures of the vehicles that start within a daily window, or of all. None means no vehicle."""
        stretches = direction.stretches()
        if window:
            windows = daily_windows(window, about)
            rows = [window_of(each.start, windows) for each in stretches]
            stretches = [
                each.take(row == day)
                for each, row in zip(stretches, rows, strict=True)
                for day in np.unique(row[row >= 0])
            ]
        stretches = _without_repeated_night([each for each in stretches if len(each.start)], about)
        if not stretches:
            return None
        start = np.concatenate([each.start for each in stretches])
        end = np.concatenate([each.end for each in stretches])
        gaps = np.concatenate([np.diff(np.unique(each.time)) for each in stretches])
        headway = low_median(gaps) if len(gaps) else None
        return cls(len(start), int(start.min()), int(start.max()), low_median(end - start), headway)


def _without_repeated_night(stretches: list[Direction], about: dict[str, Any]) -> list[Direction]:
    """Return the vehicles of as many times 24 hours as a network has days. It has the night both before and after.

    Those hours begin with one of the stretches: the one that makes them fullest, and of equals the last.
    """
    if about["date"] in (None, "all") or not stretches:
        return stretches
    length = about["days"] * DAY
    time = np.concatenate([each.time for each in stretches])
    beginnings = [each.time[0] for each in reversed(stretches)]
    first = max(beginnings, key=lambda beginning: ((time >= beginning) & (time < beginning + length)).sum())
    return [each.take(each.time < first + length) for each in stretches if first <= each.time[0] < first + length]


def routes(timetable: Timetable, about: dict[str, Any], window: tuple[int, int] | None) -> Table:
    """Return a row for each route and direction that has a trip, or one that starts within a daily window."""
    if not len(timetable.vehicles.trip):
        raise EsdgError("this network has no routes. Build it from the feed.")
    trips = timetable.trips
    route_of_trip = np.array(trips["route_id"], object)
    rows = []
    for direction in directions(timetable, np.ones(len(timetable.vehicles.trip), bool)):
        trip = timetable.vehicles.trip[direction.vehicles]
        for route, example in dict(zip(route_of_trip[trip], trip.tolist(), strict=True)).items():
            of_route = direction.take(route_of_trip[trip] == route)
            figures = Figures.of(of_route, window, about)
            mode = mode_of(trips["route_type"][example]) if "route_type" in trips else None
            names = route, trips["route_name"][example], mode, direction.number, *_usual_ends(timetable, of_route)
            if figures:
                rows.append(dict(zip(_NAMES, names, strict=True)) | figures._asdict())
    rows.sort(key=lambda row: (row["route_id"], row["direction_id"]))
    table = {name: [row[name] for row in rows] for name in (*_NAMES, "trips")}
    times = {name: [UNREACHED if row[name] is None else row[name] for row in rows] for name in _TIMES}
    return table | time_columns(**times)


def _usual_ends(timetable: Timetable, direction: Direction) -> tuple[str, str]:
    """Return the names of the first and the last stop that most of a direction's vehicles have."""
    first = timetable.vehicles.first
    names = timetable.stops["stop_name"]
    origins = timetable.connections.origin[first[direction.vehicles]]
    destinations = timetable.connections.destination[first[direction.vehicles + 1] - 1]
    ends = Counter((names[one], names[other]) for one, other in zip(origins, destinations, strict=True))
    return ends.most_common(1)[0][0]


class Comparison(NamedTuple):
    """The service of one direction before and after an edit. Routes of one name that run together count as one."""

    route: str
    to_stop_name: str
    before: Figures | None
    after: Figures | None


def compared(
    before: Timetable, after: Timetable, route_ids: set[str], window: tuple[int, int] | None
) -> Iterator[Comparison]:
    """Yield the service of each direction of some routes in two timetables. The second has all the first's rows."""
    both = joined([before, after])
    trips = both.trips
    is_chosen: Array = np.array([route in route_ids for route in trips["route_id"]])
    for direction in directions(both, is_chosen[both.vehicles.trip]):
        is_old = direction.vehicles < len(before.vehicles.trip)
        old = Figures.of(direction.take(is_old), window, before.about)
        new = Figures.of(direction.take(~is_old), window, before.about)
        trip = both.vehicles.trip[direction.vehicles[0]]
        _, last_stop = _usual_ends(both, direction)
        if old or new:
            yield Comparison(trips["route_name"][trip] or trips["route_id"][trip], last_stop, old, new)
