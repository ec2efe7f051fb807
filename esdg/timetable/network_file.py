"""The network file: named sections of bytes behind a JSON header, which is opened by memory mapping.

The container comes first here, and then how each part of a timetable is stored in it. Every section has a checksum.
Arrays are also checked against each other as they are loaded, because compiled code does not check its indexes.
docs/reference/formats.md lists the sections.
"""

import json
import mmap
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest as checksum

from esdg.support.arrays import Array, all_below
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, head, replacing
from esdg.support.overwriting import Watch
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.model import Timetable, check_stops
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import Headways, Vehicles
from esdg.walking.streets import Lines, Terrain

VERSION = 7
"""The format version that is written. Every earlier one can still be read."""

_MAGIC = b"ESDGNET\n"
_PREFIX = struct.Struct("<8sQQQ")  # magic, version, size of the header, its checksum
_ALIGNMENT = 64


def is_network(path: Path) -> bool:
    """Return whether a file starts as a network file does."""
    return head(path, len(_MAGIC)) == _MAGIC


def write_file(path: PathLike, facts: Mapping[str, Any], sections: Mapping[str, Array]) -> None:
    """Write a network file with `facts` in its header, and a section for each named array."""
    contents = {name: np.ascontiguousarray(array).view(np.uint8) for name, array in sections.items()}
    table = {}
    at = 0
    for name, content in contents.items():
        table[name] = [at, len(content), checksum(content.data)]
        at = _aligned(at + len(content))
    header = json.dumps({"facts": facts, "sections": table, "size": at}).encode()
    with replacing(path, is_network) as temporary, temporary.open("wb") as file:
        prefix = _PREFIX.pack(_MAGIC, VERSION, len(header), checksum(header))
        for piece in (memoryview(prefix + header), *(content.data for content in contents.values())):
            file.write(piece)
            file.write(bytes(_aligned(len(piece)) - len(piece)))


class NetworkFile:
    """An open network file. Only its header has been read, and a section is checked when it is asked for."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        try:
            if self.path.is_dir() or not is_network(self.path):
                raise EsdgError(f"{path} is not an esdg network, or a damaged one. `esdg build` makes one.")
            with self.path.open("rb") as file:
                self.watch = Watch(file)
                """The arrays from this file are views of it, and are only sound while it has not been overwritten."""
                # Copy-on-write, so that mapped and built arrays have one type and share compiled code.
                self._bytes = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
        except OSError as error:
            raise EsdgError(f"cannot read {path}: {error.strerror}") from error
        if len(self._bytes) < _PREFIX.size:
            raise self.damaged("it is cut short")
        _, version, size, expected = _PREFIX.unpack_from(self._bytes.data)
        self.version: int = version
        if version > VERSION:
            raise EsdgError(
                f"{path} has the newer format version {version}, and this esdg reads up to {VERSION}. "
                "Upgrade esdg, or build the network again."
            )
        header = self._bytes[_PREFIX.size : _PREFIX.size + size].tobytes()
        self._start = _aligned(_PREFIX.size + size)
        if version < 1 or checksum(header) != expected:
            raise self.damaged("its header fails its checksum")
        self.digest = f"{expected:016x}"
        """The header's checksum, which covers the whole file, as the header holds each section's checksum."""
        try:
            parsed = json.loads(header)
            self.facts: dict[str, Any] = dict(parsed["facts"])
            self._table = {}
            for name, (at, length, its_checksum) in parsed["sections"].items():
                self._table[name] = int(at), int(length), int(its_checksum)
            whole = self._start + parsed["size"]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self.damaged("its header is malformed") from error
        if len(self._bytes) != whole:
            raise self.damaged(f"it has {len(self._bytes):,} bytes in place of {whole:,}")

    def __contains__(self, section: str) -> bool:
        return section in self._table

    def section(self, name: str, dtype: Any) -> Array:
        """Return a section as an array of `dtype`, without copying it."""
        if name not in self._table:
            raise self.damaged(f"it lacks {name}")
        at, size, expected = self._table[name]
        content = self._bytes[self._start + at : self._start + at + size]
        if at % _ALIGNMENT or size % np.dtype(dtype).itemsize or checksum(content.data) != expected:
            raise self.damaged(f"{name} fails its checksum")
        return content.view(dtype)

    def damaged(self, cause: str) -> EsdgError:
        """Return the error to raise for this file when it is damaged."""
        return EsdgError(f"{self.path} is damaged: {cause}. Build it again.")


def watch_of(source: Connections | NetworkFile) -> Watch:
    """Return the watch on a network's file, or for a network in memory one that never objects."""
    return source.watch if isinstance(source, NetworkFile) else Watch()


class Stored(NamedTuple):
    """How a named tuple of arrays lies in the file: a section NAME/FIELD for each."""

    name: str
    kind: Any
    dtypes: Mapping[str, Any] = {}
    """The types of the fields that are not uint32."""
    renamed: Mapping[str, str] = {}
    """The fields that have another name in the file."""
    since_2: tuple[str, ...] = ()
    """The fields that version 1 lacks. There they take their defaults."""

    def sections(self, arrays: Any) -> dict[str, Array]:
        """Return the arrays of such a tuple by their names in the file."""
        return {self._section(field): array for field, array in arrays._asdict().items()}

    def load(self, file: NetworkFile, is_safe: Callable[[Any], bool]) -> Any:
        """Return the tuple from a file, which counts as damaged unless `is_safe` accepts the tuple."""
        fields = {}
        for field in self.kind._fields:
            if file.version >= 2 or field not in self.since_2:
                fields[field] = file.section(self._section(field), self.dtypes.get(field, np.uint32))
        arrays = self.kind(**fields)
        if not is_safe(arrays):
            raise file.damaged(f"its {self.name} arrays do not fit together")
        return arrays

    def _section(self, field: str) -> str:
        return f"{self.name}/{self.renamed.get(field, field)}"


def _aligned(position: int) -> int:
    return -(-position // _ALIGNMENT) * _ALIGNMENT


_CONNECTIONS = Stored("connections", Connections, {"departure": np.int32, "arrival": np.int32})
_VEHICLES = Stored(
    "vehicles", Vehicles, {"restriction": np.uint8}, since_2=("restriction", "from_vehicle", "to_vehicle")
)
_FOOTPATHS = Stored("footpaths", Footpaths, {"seconds": np.int32, "same_stop": np.int32}, since_2=("same_stop",))
_TWINS = Stored("twins", Twins)
_HEADWAYS = Stored("headways", Headways, {"seconds": np.int32, "slack": np.int32})


def sections(timetable: Timetable, footpaths: Footpaths, twins: Twins, service_hours: Array) -> dict[str, Array]:
    """Return the sections that store a timetable and its changes, by name."""
    return {
        **_CONNECTIONS.sections(timetable.connections),
        **_VEHICLES.sections(timetable.vehicles),
        **_HEADWAYS.sections(timetable.headways),
        **_FOOTPATHS.sections(footpaths),
        **_TWINS.sections(twins),
        "stops": _encoded(timetable.stops),
        "trips": _encoded(timetable.trips),
        "transfers": _encoded(timetable.transfers),
        "pathways": _encoded(timetable.pathways),
        "edited_routes": _encoded(timetable.edited_routes),
        "service_hours": service_hours,
    }


def street_sections(terrain: Terrain | None) -> dict[str, Array]:
    """Return the sections that store the streets and the obstacles, by name."""
    if terrain is None:
        return {}
    arrays = _stored_lines("streets").sections(terrain.streets)
    arrays["streets/land_first"] = terrain.land_first
    if terrain.obstacles is not None:
        arrays |= _stored_lines("obstacles").sections(terrain.obstacles)
    return arrays


def load_streets(file: NetworkFile) -> Terrain | None:
    """Return the streets and the obstacles of a file, or None if it was built without streets."""

    def are_sound(streets: Lines) -> bool:
        return len(streets.one) > 0 and streets.is_safe()

    if not file.facts.get("streets"):
        return None
    if "streets/kind" not in file:  # as in version 3, where all streets are alike
        lat = file.section("streets/lat", np.int32)
        lon = file.section("streets/lon", np.int32)
        one = file.section("streets/one", np.uint32)
        other = file.section("streets/other", np.uint32)
        streets = Lines(lat, lon, one, other, np.zeros(len(one), np.uint8))
        if not are_sound(streets):
            raise file.damaged("its streets arrays do not fit together")
        return Terrain(streets)
    obstacles = _stored_lines("obstacles").load(file, Lines.is_safe) if "obstacles/kind" in file else None
    return Terrain(
        _stored_lines("streets").load(file, are_sound), obstacles, file.section("streets/land_first", np.uint32)
    )


def _stored_lines(name: str) -> Stored:
    """Return how streets or obstacles are stored."""
    return Stored(name, Lines, {"lat": np.int32, "lon": np.int32, "kind": np.uint8})


def load_connections(file: NetworkFile) -> Connections:
    def are_sound(connections: Connections) -> bool:
        return (
            {len(column) for column in connections} == {file.facts["connections"]}
            and all(all_below(column, file.facts["stops"]) for column in connections[:2])
            and all(all_below(column.view(np.uint32), LATEST + 1) for column in connections[2:])
            and bool((connections.departure <= connections.arrival).all())
        )

    return _CONNECTIONS.load(file, are_sound)


def load_vehicles(file: NetworkFile, connections: Connections) -> Vehicles:
    return _VEHICLES.load(file, lambda vehicles: vehicles.is_safe(connections))


def load_headways(file: NetworkFile, vehicles: Callable[[], Vehicles]) -> Headways:
    """Return the headways of a file. To spare loading the vehicles, `vehicles` is called only if any has a headway."""
    if "headways/seconds" not in file:
        return Headways()

    def are_sound(headways: Headways) -> bool:
        is_empty = not any(map(len, headways))
        return is_empty or headways.is_safe(len(vehicles().trip))

    return _HEADWAYS.load(file, are_sound)


def load_twins(file: NetworkFile) -> Twins:
    if "twins/stop" not in file:
        return Twins()
    return _TWINS.load(file, lambda twins: twins.is_safe(file.facts["stops"], file.facts["connections"]))


def load_footpaths(file: NetworkFile, twins: Twins) -> Footpaths:
    return _FOOTPATHS.load(file, lambda footpaths: footpaths.is_safe(file.facts["stops"] + len(twins.stop)))


def load_service_hours(file: NetworkFile) -> Array | None:
    """Return the hours of service, or None for an older file that does not store them."""
    if "service_hours" not in file:
        return None
    hours = file.section("service_hours", np.int32)
    if len(hours) % 2 or not len(hours):
        raise file.damaged("its hours of service are malformed")
    return hours


def load_stops(file: NetworkFile) -> Table:
    return _load_table(file, "stops", lambda stops: check_stops(stops, file.facts["stops"]))


def load_tables(file: NetworkFile, vehicles: Vehicles) -> tuple[Table, Table, Table]:
    """Return the tables of trips, transfers and pathways, which no search needs."""
    trips = _load_table(file, "trips")
    if not all_below(vehicles.trip, len(trips.get("trip_id", []))):
        raise file.damaged("its vehicles do not fit its trips")
    transfers = _load_table(file, "transfers")
    pathways = _load_table(file, "pathways") if "pathways" in file else {}
    return trips, transfers, pathways


def load_edited_routes(file: NetworkFile) -> Table:
    """Return the table of the routes that edits have changed or removed, which is empty for an older file."""
    return _load_table(file, "edited_routes") if "edited_routes" in file else {}


def _encoded(table: Table) -> Array:
    return np.frombuffer(json.dumps(table, separators=(",", ":")).encode(), np.uint8)


def _load_table(file: NetworkFile, name: str, check: Callable[[Table], None] | None = None) -> Table:
    """Return a table that a section holds as JSON. `check` may refuse it by raising an error."""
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
