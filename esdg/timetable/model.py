"""A timetable as it was read, before any graph is built from it: its tables, its rules and its service days."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_type_hints
from zoneinfo import ZoneInfo

from esdg.support.tabular import Table
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Headways, Vehicles

TRIP_COLUMNS = ("trip_id", "route_id", "route_name", "headsign")
STATION = 1
"""The location_type of a station."""
ENTRANCE = 2
"""The location_type of a station's entrance."""
BOARDING_AREA = 4
"""The location_type of a part of a platform."""
PARTS_OF_PARENT = (ENTRANCE, 3, BOARDING_AREA)
"""The location_types that are only a part of their parent: an entrance, a point in a station, and a boarding area."""
STATION_METRES = 1000
"""Stops further apart than this are not taken for one place unless the feed is clear about it."""
NIGHT = 4 * 3600
"""A network also holds the trips that start before this time on the day after its last."""
MOST_DAYS = 366
"""The most service days that one network can cover."""
_LAST_DAY = datetime.date.max.toordinal()


class Transfer(NamedTuple):
    """A rule of transfers.txt on changing vehicles."""

    from_stop_id: str
    to_stop_id: str
    seconds: int | None
    """The least time for the change, or None if the rule gives none."""
    possible: bool
    from_route_id: str = ""
    to_route_id: str = ""
    from_trip_id: str = ""
    to_trip_id: str = ""
    since: int = 0
    until: int = LATEST
    """The rule holds for changes from the vehicles that start from `since` to `until`."""

    @property
    def is_specific(self) -> bool:
        """Whether the rule is route- or trip-specific, and so does not hold for every vehicle at its stops."""
        return bool(self.from_route_id or self.to_route_id or self.from_trip_id or self.to_trip_id)


class Pathway(NamedTuple):
    """A link of pathways.txt, in one direction."""

    from_stop_id: str
    to_stop_id: str
    seconds: float | None
    """The time that it takes, or None if the feed gives none."""
    metres: float | None
    """The link's length, or None if the feed gives none."""


class EditedRoute(NamedTuple):
    """A route that one scenario has changed or removed."""

    route_id: str
    route_name: str
    removed: bool
    lost_links: list[list[str]]
    """The ids of each two stops between which it no longer runs."""


@dataclass
class Timetable:
    """The stops, the connections and the vehicles of a source, with the rules that it publishes for changing."""

    stop_count: int
    """How many stops have service. They are the first rows of `stops`, and a stop's number is its row."""
    stops: Table
    """The table of stops has the columns stop_id, stop_name, lat, lon, parent, and maybe location_type and on_street.

    The last is true for a stop that is reached from the street, and not through its station.
    """
    connections: Connections
    """Where vehicles are known, the connections come vehicle by vehicle, each in riding order."""
    vehicles: Vehicles = field(default_factory=Vehicles)
    trips: Table = field(default_factory=dict)
    """The table of trips has the TRIP_COLUMNS, and from a feed also route_type and direction, as text.

    The direction is the feed's direction_id: "0", "1" or "".
    """
    transfers: Table = field(default_factory=dict)
    """The table of rules has the fields of `Transfer`. Those with a default may be missing."""
    pathways: Table = field(default_factory=dict)
    """The table of pathways has the fields of `Pathway`."""
    about: dict[str, Any] = field(default_factory=dict)
    """The facts that `esdg info` gives about the source: the date, the warnings and so on."""
    headways: Headways = field(default_factory=Headways)
    edited_routes: Table = field(default_factory=dict)
    """The routes that edits have changed or removed, for maps. The table has the fields of `EditedRoute`."""

    @property
    def has_positions(self) -> bool:
        """Whether any stop with service has a position."""
        return any(lat is not None for lat in self.stops["lat"][: self.stop_count])

    def each_transfer(self) -> list[Transfer]:
        return _records(Transfer, self.transfers)

    def each_pathway(self) -> list[Pathway]:
        return _records(Pathway, self.pathways)

    def each_edited_route(self) -> list[EditedRoute]:
        return _records(EditedRoute, self.edited_routes)


def _records(kind: Any, table: Table) -> list[Any]:
    return [kind(*row) for row in zip(*table.values(), strict=True)]


def bare_stops(ids: Sequence[str]) -> Table:
    """Return the table of stops of which only the ids are known."""
    count = len(ids)
    return {
        "stop_id": list(ids),
        "stop_name": list(ids),
        "lat": [None] * count,
        "lon": [None] * count,
        "parent": [""] * count,
    }


def platforms_by_station(stops: Table, count: int) -> dict[str, list[int]]:
    """Return the stops with service of each parent station, by the station's id. They are the first `count` rows."""
    platforms: dict[str, list[int]] = {}
    for stop, parent in enumerate(stops["parent"][:count]):
        if parent:
            platforms.setdefault(parent, []).append(stop)
    return platforms


def check_stops(stops: Table, count: int) -> None:
    """Raise ValueError unless a stored table has the columns and types of `Timetable.stops`."""
    position = (float, int, type(None))
    kinds: dict[str, Any] = {
        "stop_id": str,
        "stop_name": str,
        "lat": position,
        "lon": position,
        "parent": str,
    }
    for name, kind in kinds.items():
        column = stops[name]
        has_all_rows = count <= len(column) == len(stops["stop_id"])
        if not has_all_rows or not all(isinstance(value, kind) for value in column):
            raise ValueError(f"the stops' {name} is malformed")


def check_rules(transfers: Table, pathways: Table) -> None:
    """Raise ValueError or TypeError unless each stored table is empty, or has the columns and types of its record."""
    for kind, table in ((Transfer, transfers), (Pathway, pathways)):
        types = get_type_hints(kind).values()
        for record in _records(kind, table):
            has_negative = any(isinstance(value, int | float) and value < 0 for value in record)
            if has_negative or not all(map(isinstance, record, types)):
                raise ValueError(f"the {kind.__name__.lower()}s are malformed")


@dataclass(frozen=True)
class Days:
    """The service days of a network, and the time zone of its clock.

    GTFS counts a day's times from twelve hours before noon, which a clock change moves. Without a zone, each day lasts
    24 hours.
    """

    first: int
    """The first day, as `datetime.date.toordinal` numbers it."""
    count: int
    zone: ZoneInfo | None

    def start(self, later: int, zone: ZoneInfo | None = None) -> int:
        """Return the seconds from the start of the first day to that of the day `later` days on.

        That later day is taken in `zone`, which is by default the network's.
        """
        day = self.first + later
        return later * DAY + _utc_offset(self.first, self.zone) - _utc_offset(day, zone or self.zone)


def _utc_offset(day: int, zone: ZoneInfo | None) -> int:
    """Return how many seconds a zone is ahead of UTC at noon on a day."""
    noon = datetime.datetime.fromordinal(min(max(day, 1), _LAST_DAY)).replace(hour=12, tzinfo=zone)
    return int((noon.utcoffset() or datetime.timedelta()).total_seconds())
