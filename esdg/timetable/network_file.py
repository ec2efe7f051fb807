"""A timetable in the network file. docs/formats.md lists the sections.

The network file: named byte sections behind a JSON header, opened by mapping. See docs/formats.md.
"""

import json
import mmap
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest as checksum

from esdg.support.arrays import Array, below
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, head, replacing
from esdg.support.tabular import Table
from esdg.support.times import LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.model import Timetable, check_stops
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import Headways, Vehicles

VERSION = 5

_MAGIC = b"ESDGNET\n"
_PREFIX = struct.Struct("<8sQQQ")  # magic, version, size of the header, its checksum
_ALIGNMENT = 64


def is_network(path: Path) -> bool:
    return head(path, len(_MAGIC)) == _MAGIC


def write_file(path: PathLike, facts: Mapping[str, Any], sections: Mapping[str, Array]) -> None:
    contents = {name: np.ascontiguousarray(array).view(np.uint8) for name, array in sections.items()}
    table, at = {}, 0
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
    """An open file. Only its header has been read; a section is checked when it is asked for."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        try:
            if self.path.is_dir() or not is_network(self.path):
                raise EsdgError(f"{path} is not an esdg network, or a damaged one. `esdg build` makes one.")
            with self.path.open("rb") as file:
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
        """It covers the whole file, as the header holds each section's checksum."""
        try:
            parsed = json.loads(header)
            self.facts: dict[str, Any] = dict(parsed["facts"])
            self._table = {name: (int(a), int(b), int(c)) for name, (a, b, c) in parsed["sections"].items()}
            whole = self._start + parsed["size"]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self.damaged("its header is malformed") from error
        if len(self._bytes) != whole:
            raise self.damaged(f"it has {len(self._bytes):,} bytes in place of {whole:,}")

    def __contains__(self, section: str) -> bool:
        return section in self._table

    def section(self, name: str, dtype: Any) -> Array:
        if name not in self._table:
            raise self.damaged(f"it lacks {name}")
        at, size, expected = self._table[name]
        content = self._bytes[self._start + at : self._start + at + size]
        if at % _ALIGNMENT or size % np.dtype(dtype).itemsize or checksum(content.data) != expected:
            raise self.damaged(f"{name} fails its checksum")
        return content.view(dtype)

    def damaged(self, cause: str) -> EsdgError:
        return EsdgError(f"{self.path} is damaged: {cause}. Build it again.")


class Stored(NamedTuple):
    """How a named tuple of arrays lies in the file: a section NAME/FIELD for each."""

    name: str
    kind: Any
    dtypes: Mapping[str, Any] = {}
    """Of the fields that are not uint32."""
    renamed: Mapping[str, str] = {}
    """The fields that have another name in the file."""
    since_2: tuple[str, ...] = ()
    """The fields that version 1 lacks. There they take their defaults."""

    def sections(self, arrays: Any) -> dict[str, Array]:
        return {self._section(field): array for field, array in arrays._asdict().items()}

    def load(self, file: NetworkFile, is_safe: Callable[[Any], bool]) -> Any:
        fields = [field for field in self.kind._fields if file.version >= 2 or field not in self.since_2]
        arrays = self.kind(**{f: file.section(self._section(f), self.dtypes.get(f, np.uint32)) for f in fields})
        if not is_safe(arrays):
            raise file.damaged(f"its {self.name} arrays do not fit together")
        return arrays

    def _section(self, field: str) -> str:
        return f"{self.name}/{self.renamed.get(field, field)}"


def _aligned(position: int) -> int:
    return -(-position // _ALIGNMENT) * _ALIGNMENT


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
