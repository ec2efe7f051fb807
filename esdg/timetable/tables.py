"""A timetable as it was read, before any graph is built from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from esdg.support.tabular import Table
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Vehicles

TRIP_COLUMNS = ("trip_id", "route_id", "route_name", "headsign")
STATION, PARTS_OF_PARENT = 1, (2, 3, 4)
"""Values of location_type. The others are for an entrance, a point inside a station, and a boarding area."""
STATION_METRES = 1000
"""Stops further apart than this are not taken for one place unless the feed is clear about it."""
PARTICULAR_TRANSFERS = "transfers between particular routes or trips"
"""An entry of `about["not_modelled"]`."""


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
    """from_stop_id, to_stop_id, seconds (None if not given), possible."""
    about: dict[str, Any] = field(default_factory=dict)
    """What `esdg info` says of its source: the date, the warnings and so on."""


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


def check_transfers(transfers: Table) -> None:
    """Raise ValueError unless a stored table is empty, or has the columns and types of `Timetable.transfers`."""
    for one, other, seconds, _ in zip(*transfers.values(), strict=True):
        if (
            not (isinstance(one, str) and isinstance(other, str) and isinstance(seconds or 0, int))
            or (seconds or 0) < 0
        ):
            raise ValueError("the transfers are malformed")
