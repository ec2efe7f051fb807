"""A timetable as it was read, before any graph is built from it.

When each service day starts. GTFS counts its times from twelve hours before noon, which a clock change moves.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_type_hints
from zoneinfo import ZoneInfo

from esdg.support.tabular import Table
from esdg.support.times import DAY
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Headways, Vehicles

TRIP_COLUMNS = ("trip_id", "route_id", "route_name", "headsign")
STATION, BOARDING_AREA = 1, 4
PARTS_OF_PARENT = (2, 3, BOARDING_AREA)
"""Values of location_type. The other two are for an entrance, and a point inside a station."""
STATION_METRES = 1000
"""Stops further apart than this are not taken for one place unless the feed is clear about it."""


class Transfer(NamedTuple):
    """A rule of transfers.txt on changing vehicles. It is particular if it names a route or a trip."""

    from_stop_id: str
    to_stop_id: str
    seconds: int | None
    """None if the rule gives no time."""
    possible: bool
    from_route_id: str = ""
    to_route_id: str = ""
    from_trip_id: str = ""
    to_trip_id: str = ""

    @property
    def is_particular(self) -> bool:
        return bool(self.from_route_id or self.to_route_id or self.from_trip_id or self.to_trip_id)


class Pathway(NamedTuple):
    """A link of pathways.txt, in one direction."""

    from_stop_id: str
    to_stop_id: str
    seconds: float | None
    metres: float | None
    """Either is None if the feed does not give it."""


@dataclass
class Timetable:
    stop_count: int
    """How many stops are numbered. They are the first rows of `stops`."""
    stops: Table
    """stop_id, stop_name, lat, lon, parent, and maybe location_type. Those without service follow the numbered ones."""
    connections: Connections
    """Vehicle by vehicle, each in riding order, where vehicles are known."""
    vehicles: Vehicles = field(default_factory=Vehicles)
    trips: Table = field(default_factory=dict)
    """Has the TRIP_COLUMNS, and from a feed also route_type, as text."""
    transfers: Table = field(default_factory=dict)
    """Has the columns of `Transfer`. Older files lack those with a default."""
    pathways: Table = field(default_factory=dict)
    """Has the columns of `Pathway`."""
    about: dict[str, Any] = field(default_factory=dict)
    """What `esdg info` says of its source: the date, the warnings and so on."""
    headways: Headways = field(default_factory=Headways)

    def each_transfer(self) -> list[Transfer]:
        return _records(Transfer, self.transfers)

    def each_pathway(self) -> list[Pathway]:
        return _records(Pathway, self.pathways)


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
    """Return the numbered stops of each parent station."""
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
        if not count <= len(column) == len(stops["stop_id"]) or not all(isinstance(v, kind) for v in column):
            raise ValueError(f"the stops' {name} is malformed")


def check_rules(transfers: Table, pathways: Table) -> None:
    """Raise ValueError or TypeError unless each stored table is empty, or has the columns and types of its record."""
    for kind, table in ((Transfer, transfers), (Pathway, pathways)):
        types = get_type_hints(kind).values()
        for record in _records(kind, table):
            if not all(map(isinstance, record, types)) or any(isinstance(v, int | float) and v < 0 for v in record):
                raise ValueError(f"the {kind.__name__.lower()}s are malformed")


MOST_DAYS = 366
_LAST_DAY = datetime.date.max.toordinal()


@dataclass(frozen=True)
class Days:
    """The service days of a network, and the zone of its clock. Without a zone, each day lasts 24 hours."""

    first: int
    count: int
    zone: ZoneInfo | None

    def start(self, later: int, zone: ZoneInfo | None = None) -> int:
        """Return when the day `later` days after the first starts in a zone, by default the network's."""
        day = self.first + later
        return later * DAY + _ahead(self.first, self.zone) - _ahead(day, zone or self.zone)


def _ahead(day: int, zone: ZoneInfo | None) -> int:
    """Return how many seconds a zone is ahead of UTC at noon."""
    noon = datetime.datetime.fromordinal(min(max(day, 1), _LAST_DAY)).replace(hour=12, tzinfo=zone)
    return int((noon.utcoffset() or datetime.timedelta()).total_seconds())
