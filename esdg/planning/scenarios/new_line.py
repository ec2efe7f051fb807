"""The edit that adds a line through old and new stops."""

from dataclasses import replace
from typing import Any

import numpy as np

from esdg.feeds.selection import MODES
from esdg.planning.places import PlaceFinder, check_positions
from esdg.planning.scenarios.headway import Service, departures, timetable_of
from esdg.planning.scenarios.scenario import NewLine, NewStop
from esdg.planning.scenarios.values import FASTEST_LINE, in_words
from esdg.planning.windows import daily_windows
from esdg.support import geography
from esdg.support.arrays import Array, offsets
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import check_trip_end
from esdg.timetable.connections import Connections
from esdg.timetable.contents import Contents
from esdg.timetable.model import PARTS_OF_PARENT, STATION, Timetable
from esdg.timetable.reshaping import joined
from esdg.timetable.vehicles import Headways, Vehicles

_FAR_METRES = 10_000
"""A new stop further than this from all others may lack a minus."""
_CRAWLING_KMH = 2
_LONG_CRAWL = 1800
"""A line that is slower than that, for more than so many seconds, has minutes and seconds for hours and minutes."""


def with_line(timetable: Timetable, line: NewLine, finder: PlaceFinder) -> Timetable:
    """Return the timetable with a further route, whose id and name are `line.add`. It has a trip for each way."""
    if line.add in timetable.trips["route_id"]:
        raise EsdgError(f"a route has the id {quoted(line.add)} already. Give the new line another name.")
    stops = timetable.stops
    trips = timetable.trips
    calls: list[int] = []
    for number, given in enumerate(line.stops, 1):
        stops, row = _with_stop(stops, given, f"{line.add} {number}", finder)
        if calls and row == calls[-1]:
            raise EsdgError(f"the stop {quoted(stops['stop_id'][row])} comes twice in a row")
        calls.append(row)
    riding = _riding_times(line, stops, calls)
    ways = [(calls, riding)]
    if not line.one_way:
        ways.append((calls[::-1], riding[::-1]))
    route_type = str(MODES.get(line.mode, [line.mode])[0])
    route = {"route_id": line.add, "route_name": line.add, "route_type": route_type}
    for number, (way, _) in enumerate(ways, 1):
        trip_id = f"{line.add}-{number}"
        if trip_id in timetable.trips["trip_id"]:
            raise EsdgError(f"a trip has the id {quoted(trip_id)} already. Give the new line another name.")
        headsign = stops["stop_name"][way[-1]]
        trips = _with_row(trips, route | {"trip_id": trip_id, "headsign": headsign, "direction": str(number - 1)})

    # Each way gets one vehicle that starts at 00:00, as the model of which the line's vehicles are copies.
    hops = [_hops(way, seconds, line.dwell) for way, seconds in ways]
    trip = np.arange(len(timetable.trips["trip_id"]), len(trips["trip_id"]), dtype=np.uint32)
    models = replace(
        timetable,
        stops=stops,
        trips=trips,
        connections=Connections.of(*map(np.concatenate, zip(*hops, strict=True))),
        vehicles=Vehicles(offsets(np.full(len(ways), len(riding))), trip),
        headways=Headways(),
    )
    windows = daily_windows(line.between, timetable.about)
    start = np.concatenate([departures(window, line.headway) for window in windows])
    services = [Service(np.full(len(start), model), start) for model in range(len(ways))]
    return joined([timetable, timetable_of(services, models, line.headway, line.exact)])


def _with_stop(stops: Table, given: str | NewStop, label: str, finder: PlaceFinder) -> tuple[Table, int]:
    """Return the stops, with the given one added if it is new, and its row. `label` names a new stop without a name."""
    ids = stops["stop_id"]
    if isinstance(given, str):
        if given in ids and _is_a_platform(stops, ids.index(given)):  # it need not have service yet
            return stops, ids.index(given)
        end = finder.find(given)
        if not end.position:
            return stops, end.stops[0]
        given = NewStop(None, None, *end.position)
    stop_id = given.id or given.name or label
    if stop_id in ids:
        row = ids.index(stop_id)
        if (stops["lat"][row], stops["lon"][row]) == (given.lat, given.lon):
            return stops, row
        raise EsdgError(
            f"another stop has the id {quoted(stop_id)}. To call there, give that alone, or else another id."
        )
    if len(finder.contents.stop_positions):
        lat, lon = np.array([[given.lat], [given.lon]])
        check_positions(finder.contents, lat, lon, lambda _: f"the stop {quoted(stop_id)}")
        _check_signs(finder.contents, given, stop_id)
    row_of_stop = {"stop_id": stop_id, "stop_name": given.name or stop_id, "lat": given.lat, "lon": given.lon}
    return _with_row(stops, row_of_stop | {"parent": "", "location_type": 0, "on_street": False}), len(ids)


def _check_signs(contents: Contents, stop: NewStop, stop_id: str) -> None:
    """Refuse a new stop that lies far from all others, and would lie near them with other signs."""
    lat = np.array([1, -1, 1, -1]) * stop.lat
    lon = np.array([1, 1, -1, -1]) * stop.lon
    metres = [geography.metres(point, contents.stop_positions).min() for point in geography.points(lat, lon)]
    nearest = int(np.argmin(metres))
    if metres[0] > max(_FAR_METRES, 10 * metres[nearest]):
        raise EsdgError(
            f"the stop {quoted(stop_id)} lies {metres[0] / 1000:,.0f} km from all others. South and west have a minus, "
            f"so write lat = {lat[nearest]}, lon = {lon[nearest]}."
        )


def _is_a_platform(stops: Table, row: int) -> bool:
    """Return whether vehicles can call at a stop, which rules out stations, entrances and the like."""
    kinds = stops.get("location_type")
    return stops["stop_id"][row] not in stops["parent"] and not (kinds and kinds[row] in (STATION, *PARTS_OF_PARENT))


def _with_row(table: Table, row: dict[str, Any]) -> Table:
    return {name: [*column, row[name]] for name, column in table.items()}


def _riding_times(line: NewLine, stops: Table, calls: list[int]) -> Array:
    """Return the seconds from each stop to the next: by the line's times, or in a straight line at its speed."""
    points = geography.points([stops["lat"][stop] for stop in calls], [stops["lon"][stop] for stop in calls])
    metres = geography.metres(points[:-1], points[1:])
    if line.times:
        seconds = line.times[-1] - line.times[0]
        if seconds > _LONG_CRAWL and 3.6 * metres.sum() / seconds < _CRAWLING_KMH:
            raise EsdgError(
                f"times: the line would take {in_words(seconds)} for {metres.sum() / 1000:.1f} km. "
                '"04:30" means hours and minutes. For minutes and seconds, write "4 min 30 s".'
            )
        if seconds < 60 * len(metres) and 3.6 * metres.sum() > FASTEST_LINE * seconds:
            raise EsdgError(
                f"times: the line would take {in_words(seconds)} for {metres.sum() / 1000:.1f} km. "
                'Plain numbers are seconds. Write the unit, as in "4 min", or a time such as "07:04".'
            )
        return np.diff(line.times)
    assert line.speed_kmh
    if unplaced := [stops["stop_id"][stop] for stop in calls if stops["lat"][stop] is None]:
        raise EsdgError(f"the stop {quoted(unplaced[0])} has no position. Give times in the place of speed_kmh.")
    return np.floor(metres * 3.6 / line.speed_kmh + 0.5)


def _hops(calls: list[int], riding: Array, dwell: int) -> tuple[Any, ...]:
    """Return the columns of the connections of a vehicle that starts at 00:00."""
    arrival = np.cumsum(riding + dwell) - dwell
    check_trip_end(arrival[-1])
    return calls[:-1], calls[1:], arrival - riding, arrival
