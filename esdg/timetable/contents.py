"""What a network holds: a timetable, its changes and its streets, either in memory or in a file."""

# mypy takes a cached_property for read-only, and so refuses one in the place of an attribute.
# mypy: disable-error-code="override"

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from esdg.support import geography
from esdg.support.arguments import WALK_SPEED
from esdg.support.arrays import Array, Times
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.support.tabular import Table
from esdg.support.times import DAY
from esdg.timetable import network_file
from esdg.timetable.changes import Changes
from esdg.timetable.connections import Connections, service_hours
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.model import Timetable
from esdg.timetable.network_file import NetworkFile, write_file
from esdg.timetable.twins import Twins
from esdg.timetable.vehicles import Headways, Vehicles
from esdg.walking.ground import Ground, Spots

if TYPE_CHECKING:
    from esdg.walking.streets import Terrain

SIZES = ("stops", "connections", "nodes", "dependencies")
"""The names of the counts in a file's header."""
_OF_GRAPHS = ("layout", "rider_layout", "plain")
"""The header's facts about the derived graphs. They are no part of `about`."""
_OF_WALKING = ("changes", "min_change", "footpaths", "walk_speed", "streets", "unused_changes")
"""The facts in `about` that come from the options of a build. Only older files have the last."""
_DEFAULT_ABOUT: dict[str, Any] = {
    "source": "",
    "date": None,
    "days": 1,
    "time_zone": None,
    "service_dates": None,
    "frequencies": True,
    "synthetic": False,
    "warnings": [],
    "not_modelled": [],
    "rules_read": False,
    "headways_read": False,
    "unix_zero": None,
    "span": None,
}


class Extract(NamedTuple):
    """The streets of an OpenStreetMap file, and that file's name."""

    name: str
    terrain: "Terrain"


class Contents(ABC):
    """Everything that a network holds, except the graphs that algorithms derive from it."""

    source: Connections | NetworkFile
    """The connections, or the file that holds them and perhaps graphs derived from them."""
    stop_count: int
    """How many stops have service. They are the first rows of `stops`."""
    connection_count: int
    changes: Changes | None
    """The options for changing between stops, or None if the network allows no such changes."""
    min_change: int
    """The least number of seconds for any change of vehicles."""
    walk_speed: float
    """The speed of every walk, in metres a second. Without changes, one still walks from and to positions."""
    timetable: Timetable
    stops: Table
    connections: Connections
    vehicles: Vehicles
    headways: Headways
    twins: Twins
    footpaths: Footpaths
    """The footpaths among the stops with service and their twins."""
    ground: Ground

    @cached_property
    @abstractmethod
    def about(self) -> dict[str, Any]:
        """The facts that `esdg info` shows, without the sizes."""

    @cached_property
    def service_hours(self) -> Times:
        """The first departure and the last arrival of each stretch of service, in turn."""
        return service_hours(self.connections)

    @cached_property
    def stop_degrees(self) -> tuple[Array, Array]:
        """The latitude and the longitude of each stop with service, or NaN."""
        lat = np.array(self.stops["lat"][: self.stop_count], float)
        lon = np.array(self.stops["lon"][: self.stop_count], float)
        return lat, lon

    @cached_property
    def stop_positions(self) -> Array:
        """The stops that have a position, as points in metres. Unlike `stop_spots`, this reads no streets."""
        points = geography.points(*self.stop_degrees)
        return points[~np.isnan(points[:, 0])]

    @cached_property
    def stop_box(self) -> tuple[Array, Array]:
        """The least and the greatest x, y and z of `stop_positions`."""
        return self.stop_positions.min(axis=0, initial=np.inf), self.stop_positions.max(axis=0, initial=-np.inf)

    @cached_property
    def stop_spots(self) -> Spots:
        """Where each stop with service lies, and where it joins the streets."""
        return self.ground.spots(*self.stop_degrees)

    def write(self, path: PathLike, facts: Mapping[str, Any], derived: Mapping[str, Array]) -> None:
        """Write a network file with `facts` as its header, and the `derived` sections after these contents."""
        sections = network_file.sections(self.timetable, self.footpaths, self.twins, self.service_hours)
        sections |= network_file.street_sections(self.ground.terrain)
        write_file(path, facts, {**sections, **derived})


class MemoryContents(Contents):
    """The contents of a network that was just built. Its footpaths are worked out at once, as that can fail."""

    def __init__(
        self,
        timetable: Timetable,
        changes: Changes | None = None,
        min_change: int = 0,
        extract: Extract | None = None,
        walk_speed: float = WALK_SPEED,
    ) -> None:
        if min_change > DAY:
            raise EsdgError("the least time for a change must be at most 24 hours")
        self.timetable = timetable
        self.changes = changes
        self.min_change = min_change
        self.walk_speed = changes.walk_speed if changes else walk_speed
        self._extract = extract
        self.stop_count = timetable.stop_count
        self.stops = timetable.stops
        self.vehicles = timetable.vehicles
        self.headways = timetable.headways
        self.source = self.connections = timetable.connections
        self.connection_count = len(self.connections.origin)
        self.ground = Ground(extract.terrain if extract else None)
        self.footpaths = Footpaths.none(self.stop_count)
        self.twins = Twins()
        if changes:
            self.footpaths, self.twins = changes.footpaths(timetable, self.ground, self.stop_spots, min_change)

    @cached_property
    def about(self) -> dict[str, Any]:
        walk_ends = self.footpaths.stop[: self.footpaths.first_path[self.stop_count]]
        walking: dict[str, Any] = {
            "changes": asdict(self.changes) if self.changes else None,
            "min_change": self.min_change,
            "footpaths": int((walk_ends < self.stop_count).sum()),  # those from or to twins do not count
        }
        if not self.changes and self.walk_speed != WALK_SPEED:
            walking["walk_speed"] = self.walk_speed
        if self._extract:
            walking["streets"] = {
                "source": self._extract.name,
                "segments": len(self._extract.terrain.streets.one),
                "stops_outside": int(self.stop_spots.outside.sum()),
            }
        return _DEFAULT_ABOUT | self.timetable.about | walking


class FileContents(Contents):
    """The contents of a memory-mapped network file. Each part is read and checked when it is first needed."""

    source: NetworkFile

    def __init__(self, path: PathLike) -> None:
        self.source = file = NetworkFile(path)
        try:
            self.changes = Changes(**file.facts["changes"]) if file.facts["changes"] else None
            self.walk_speed = (self.changes or Changes(0, file.facts.get("walk_speed", WALK_SPEED), 0)).walk_speed
        except (KeyError, TypeError, EsdgError) as error:
            raise file.damaged("its header is malformed") from error
        self.min_change = file.facts.get("min_change", 0)
        numbers = [self.min_change, *map(file.facts.get, SIZES)]
        if not all(isinstance(number, int) and number >= 0 for number in numbers) or self.min_change > DAY:
            raise file.damaged("its header is malformed")
        self.stop_count = file.facts["stops"]
        self.connection_count = file.facts["connections"]

    @cached_property
    def about(self) -> dict[str, Any]:
        known = {key: value for key, value in self.source.facts.items() if key not in (*SIZES, *_OF_GRAPHS)}
        return _DEFAULT_ABOUT | known | {"min_change": self.min_change}

    @cached_property
    def timetable(self) -> Timetable:
        about = {key: value for key, value in self.about.items() if key not in _OF_WALKING}
        tables = network_file.load_tables(self.source, self.vehicles)
        edited_routes = network_file.load_edited_routes(self.source)
        return Timetable(
            self.stop_count, self.stops, self.connections, self.vehicles, *tables, about, self.headways, edited_routes
        )

    @cached_property
    def stops(self) -> Table:
        return network_file.load_stops(self.source)

    @cached_property
    def connections(self) -> Connections:
        return network_file.load_connections(self.source)

    @cached_property
    def vehicles(self) -> Vehicles:
        return network_file.load_vehicles(self.source, self.connections)

    @cached_property
    def headways(self) -> Headways:
        return network_file.load_headways(self.source, lambda: self.vehicles)

    @cached_property
    def twins(self) -> Twins:
        return network_file.load_twins(self.source)

    @cached_property
    def footpaths(self) -> Footpaths:
        return network_file.load_footpaths(self.source, self.twins)

    @cached_property
    def ground(self) -> Ground:
        return Ground(network_file.load_streets(self.source))

    @cached_property
    def service_hours(self) -> Times:
        found = network_file.load_service_hours(self.source)
        return service_hours(self.connections) if found is None else found
