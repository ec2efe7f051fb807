"""The service of routes in figures: how many trips each direction has, when, how long they take and how far apart."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from esdg.feeds.selection import mode_of
from esdg.planning.columns import time_columns
from esdg.planning.directions import Direction, directions, low_median
from esdg.planning.windows import daily_windows
from esdg.support.errors import EsdgError
from esdg.support.tabular import Table
from esdg.support.times import DAY
from esdg.timetable.connections import UNREACHED
from esdg.timetable.model import NIGHT, Timetable
from esdg.timetable.reshaping import joined, vehicles_of

_NAMES = "route_id", "route_name", "mode", "direction_id", "from_stop_name", "to_stop_name"
_TIMES = "first_departure", "last_departure", "running_time", "headway"
_NEARLY_ALL = 0.9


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
            stretches = [day for stretch in stretches for day in stretch.in_windows(windows)]
        if not stretches:
            return None
        if about["date"] not in (None, "all"):
            stretches = _with_one_night(stretches, about["days"] * DAY)
        start = np.concatenate([each.start for each in stretches])
        end = np.concatenate([each.end for each in stretches])
        gaps = np.concatenate([each.gaps for each in stretches])
        headway = low_median(gaps) if len(gaps) else None
        return cls(len(start), int(start.min()), int(start.max()), low_median(end - start), headway)


def _with_one_night(stretches: list[Direction], length: int) -> list[Direction]:
    """Return the vehicles of `length` seconds, as a network holds the night both before and after its days.

    The night before is the stretches of which most starts before NIGHT. It is left out, unless the night after has
    far fewer of the line's trips.
    """

    def from_the_first(some: list[Direction]) -> list[Direction]:
        end = min((each.time[0] for each in some), default=0) + length
        return [each.take(each.time < end) for each in some if each.time[0] < end]

    def trips(some: list[Direction]) -> int:
        return sum(len(each.time) for each in some)

    with_night_before = from_the_first(stretches)
    with_night_after = from_the_first([each for each in stretches if low_median(each.time) >= NIGHT])
    return with_night_after if trips(with_night_after) >= _NEARLY_ALL * trips(with_night_before) else with_night_before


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
    for direction in directions(both, vehicles_of(both, route_ids)):
        is_old = direction.vehicles < len(before.vehicles.trip)
        old = Figures.of(direction.take(is_old), window, before.about)
        new = Figures.of(direction.take(~is_old), window, before.about)
        trip = both.vehicles.trip[direction.vehicles[0]]
        _, last_stop = _usual_ends(both, direction)
        if old or new:
            yield Comparison(trips["route_name"][trip] or trips["route_id"][trip], last_stop, old, new)
