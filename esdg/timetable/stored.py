"""A timetable in the network file. docs/formats.md lists the sections."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from esdg.support.arrays import Array
from esdg.support.checks import below
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.headways import Headways
from esdg.timetable.network_file import NetworkFile, Stored
from esdg.timetable.tables import Timetable, check_stops
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import Vehicles

if TYPE_CHECKING:
    from esdg.walking.streets import Terrain

_CONNECTIONS = Stored("connections", Connections, {"departure": np.int32, "arrival": np.int32})
_VEHICLES = Stored(
    "vehicles", Vehicles, {"restriction": np.uint8}, since_2=("restriction", "from_vehicle", "to_vehicle")
)
_FOOTPATHS = Stored("footpaths", Footpaths, {"seconds": np.int32, "same_stop": np.int32}, since_2=("same_stop",))
_TWINS = Stored("twins", Twins)
_HEADWAYS = Stored("headways", Headways, {"seconds": np.int32, "slack": np.int32})


def sections(timetable: Timetable, footpaths: Footpaths, twins: Twins, service_hours: Array) -> dict[str, Array]:
    tables = {name: _encoded(getattr(timetable, name)) for name in ("stops", "trips", "transfers", "pathways")}
    arrays = _CONNECTIONS.sections(timetable.connections) | _VEHICLES.sections(timetable.vehicles)
    arrays |= _HEADWAYS.sections(timetable.headways)
    return arrays | _FOOTPATHS.sections(footpaths) | _TWINS.sections(twins) | tables | {"service_hours": service_hours}


def street_sections(terrain: "Terrain | None") -> dict[str, Array]:
    if terrain is None:
        return {}
    arrays = _lines("streets").sections(terrain.streets) | {"streets/land_first": terrain.land_first}
    return arrays if terrain.obstacles is None else arrays | _lines("obstacles").sections(terrain.obstacles)


def load_streets(file: NetworkFile) -> "Terrain | None":
    from esdg.walking.streets import Lines, Terrain

    def are_sound(streets: Lines) -> bool:
        return len(streets.one) > 0 and streets.is_safe()

    if not file.facts.get("streets"):
        return None
    if "streets/kind" not in file:  # as in version 3, where all streets are alike
        lat, lon = (file.section(f"streets/{axis}", np.int32) for axis in ("lat", "lon"))
        one, other = (file.section(f"streets/{end}", np.uint32) for end in ("one", "other"))
        if not are_sound(streets := Lines(lat, lon, one, other, np.zeros(len(one), np.uint8))):
            raise file.damaged("its streets arrays do not fit together")
        return Terrain(streets)
    obstacles = _lines("obstacles").load(file, Lines.is_safe) if "obstacles/kind" in file else None
    return Terrain(_lines("streets").load(file, are_sound), obstacles, file.section("streets/land_first", np.uint32))


def _lines(name: str) -> Stored:
    from esdg.walking.streets import Lines

    return Stored(name, Lines, {"lat": np.int32, "lon": np.int32, "kind": np.uint8})


def load_connections(file: NetworkFile) -> Connections:
    def are_sound(connections: Connections) -> bool:
        return (
            {len(column) for column in connections} == {file.facts["connections"]}
            and all(below(column, file.facts["stops"]) for column in connections[:2])
            and all(below(column.view(np.uint32), LATEST + 1) for column in connections[2:])
            and bool((connections.departure <= connections.arrival).all())
        )

    return _CONNECTIONS.load(file, are_sound)


def load_vehicles(file: NetworkFile, connections: Connections) -> Vehicles:
    return _VEHICLES.load(file, lambda vehicles: vehicles.is_safe(connections))


def load_headways(file: NetworkFile, vehicles: Callable[[], Vehicles]) -> Headways:
    """The vehicles are asked for only if any has a headway."""
    if "headways/seconds" not in file:
        return Headways()
    return _HEADWAYS.load(file, lambda found: not any(map(len, found)) or found.is_safe(len(vehicles().trip)))


def load_twins(file: NetworkFile) -> Twins:
    sizes = file.facts["stops"], file.facts["connections"]
    return _TWINS.load(file, lambda twins: twins.is_safe(*sizes)) if "twins/stop" in file else Twins()


def load_footpaths(file: NetworkFile, twins: Twins) -> Footpaths:
    return _FOOTPATHS.load(file, lambda footpaths: footpaths.is_safe(file.facts["stops"] + len(twins.stop)))


def load_service_hours(file: NetworkFile) -> Array | None:
    if "service_hours" not in file:
        return None
    if len(hours := file.section("service_hours", np.int32)) % 2 or not len(hours):
        raise file.damaged("its hours of service are malformed")
    return hours


def load_stops(file: NetworkFile) -> Table:
    return _table(file, "stops", lambda stops: check_stops(stops, file.facts["stops"]))


def load_tables(file: NetworkFile, vehicles: Vehicles) -> tuple[Table, Table, Table]:
    """Return the tables of trips, transfers and pathways, which no search needs."""
    trips = _table(file, "trips")
    if not below(vehicles.trip, len(trips.get("trip_id", []))):
        raise file.damaged("its vehicles do not fit its trips")
    return trips, _table(file, "transfers"), _table(file, "pathways") if "pathways" in file else {}


def _encoded(table: Table) -> Array:
    return np.frombuffer(json.dumps(table, separators=(",", ":")).encode(), np.uint8)


def _table(file: NetworkFile, name: str, check: Callable[[Table], None] | None = None) -> Table:
    text = file.section(name, np.uint8).tobytes()
    try:
        table = dict(json.loads(text))
        if len({len(list(column)) for column in table.values()}) > 1:
            raise ValueError("columns of unequal length")
        if check:
            check(table)
    except (ValueError, KeyError, TypeError) as error:
        raise file.damaged(f"its table of {name} is malformed") from error
    return table
