"""A timetable with all that is built on it, either in memory or mapped from a file."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from esdg.algorithms.contracted.layouts import Layouts
from esdg.algorithms.paper.dependency import count_dependencies
from esdg.algorithms.paper.graphs import LAYOUT_VERSION, Graphs
from esdg.support import geography
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike
from esdg.support.tabular import Table
from esdg.support.times import DAY
from esdg.timetable import stored
from esdg.timetable.changes import Changes, offers_changes
from esdg.timetable.connections import Array, Times
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.network_file import NetworkFile, write_file
from esdg.timetable.service_hours import service_hours
from esdg.timetable.tables import Timetable
from esdg.timetable.vehicles import Vehicles
from esdg.walking.ground import Ground, Spots

if TYPE_CHECKING:
    from esdg.walking.streets import Streets

_COUNTS = ("stops", "connections", "nodes", "dependencies")
_ABOUT: dict[str, Any] = {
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
    "unix_zero": None,
    "span": None,
}
_CHANGING = ("changes", "min_change", "footpaths", "unused_changes")


class Extract(NamedTuple):
    name: str
    streets: "Streets"


class BuiltNetwork:
    def __init__(
        self,
        source: Timetable | NetworkFile,
        changes: Changes | None = None,
        min_change: int = 0,
        streets: Extract | None = None,
    ) -> None:
        self._source, self.changes, self.min_change = source, changes, min_change
        if isinstance(source, Timetable):
            if min_change > DAY:
                raise EsdgError("the least time for a change must be at most 24 hours")
            self.graphs = Graphs(source.stop_count, source.connections)
            self.ground, self._extract = Ground(streets and streets.streets), streets and streets.name
            self.footpaths = (
                changes.footpaths(source, self.ground, self.stop_spots)
                if changes
                else Footpaths.none(source.stop_count)
            )
            return
        try:
            self.changes = Changes(**source.facts["changes"]) if source.facts["changes"] else None
        except (KeyError, TypeError, EsdgError) as error:
            raise source.damaged("its header is malformed") from error
        self.min_change = source.facts.get("min_change", 0)
        numbers = [self.min_change, *map(source.facts.get, _COUNTS)]
        if not all(isinstance(number, int) and number >= 0 for number in numbers) or self.min_change > DAY:
            raise source.damaged("its header is malformed")
        self.graphs = Graphs(source.facts["stops"], source)

    @classmethod
    def open(cls, path: PathLike) -> "BuiltNetwork":
        return cls(NetworkFile(path))

    @cached_property
    def about(self) -> dict[str, Any]:
        """What is known without building a graph."""
        if isinstance(self._source, NetworkFile):
            known = {
                key: value for key, value in self._source.facts.items() if key not in (*_COUNTS, "layout", "plain")
            }
            return _ABOUT | known | {"min_change": self.min_change}
        changing = (
            asdict(self.changes) if self.changes else None,
            self.min_change,
            len(self.footpaths.stop),
            not self.changes and offers_changes(self._source),
        )
        about = _ABOUT | self._source.about | dict(zip(_CHANGING, changing, strict=True))
        if streets := self.ground.streets:
            outside = int(self.stop_spots.outside.sum())
            about["streets"] = {"source": self._extract, "segments": len(streets.one), "stops_outside": outside}
        return about

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What `esdg info` shows."""
        if isinstance(self._source, NetworkFile):
            return {key: self._source.facts[key] for key in _COUNTS} | self.about
        graphs = self.graphs
        counts = graphs.stops, self.connection_count, graphs.nodes, count_dependencies(graphs.links)
        return dict(zip(_COUNTS, counts, strict=True)) | self.about

    @property
    def connection_count(self) -> int:
        source = self._source
        return source.facts["connections"] if isinstance(source, NetworkFile) else len(source.connections.origin)

    @cached_property
    def stops(self) -> Table:
        return self._source.stops if isinstance(self._source, Timetable) else stored.load_stops(self._source)

    @cached_property
    def footpaths(self) -> Footpaths:
        assert isinstance(self._source, NetworkFile)  # a timetable's are worked out at once, as that can fail
        return stored.load_footpaths(self._source)

    @cached_property
    def ground(self) -> Ground:
        assert isinstance(self._source, NetworkFile)
        return Ground(stored.load_streets(self._source))

    @cached_property
    def stop_positions(self) -> Array:
        """In metres, of the stops that have one. Unlike `stop_spots`, this reads no streets."""
        points = geography.points(*(self.stops[axis][: self.graphs.stops] for axis in ("lat", "lon")))
        return points[~np.isnan(points[:, 0])]

    @cached_property
    def stop_spots(self) -> Spots:
        return self.ground.spots(*(self.stops[axis][: self.graphs.stops] for axis in ("lat", "lon")))

    @cached_property
    def vehicles(self) -> Vehicles:
        if isinstance(self._source, Timetable):
            return self._source.vehicles
        return stored.load_vehicles(self._source, self.graphs.connections)

    @cached_property
    def timetable(self) -> Timetable:
        if isinstance(self._source, Timetable):
            return self._source
        about = {key: value for key, value in self.about.items() if key not in (*_CHANGING, "streets")}
        return stored.load_timetable(self._source, self.stops, self.graphs.connections, self.vehicles, about)

    @cached_property
    def is_plain(self) -> bool:
        """Whether the rider's model agrees with the paper's here, as long as no rides are counted."""
        if isinstance(self._source, NetworkFile):
            return bool(self._source.facts.get("plain", not self.about.get("footpaths")))
        changing = self.min_change or len(self.footpaths.stop) or len(self.footpaths.same_stop)
        return not (changing or len(self.vehicles.restriction)) and self.vehicles.go_on_in_place(
            self.graphs.connections
        )

    @cached_property
    def has_cheap_graphs(self) -> bool:
        """Whether the derived graphs are worth building unasked. If not, the rider's search answers every question."""
        layout = self._source.facts.get("layout", 0) if isinstance(self._source, NetworkFile) else 0
        return layout is not None and (layout == LAYOUT_VERSION or Layouts.of(self.graphs).are_cheap)

    @cached_property
    def service_hours(self) -> Times:
        found = stored.load_service_hours(self._source) if isinstance(self._source, NetworkFile) else None
        return service_hours(self.graphs.connections) if found is None else found

    def save(self, path: PathLike) -> None:
        facts = self.facts | {"layout": LAYOUT_VERSION if self.has_cheap_graphs else None, "plain": self.is_plain}
        sections = stored.sections(self.timetable, self.footpaths, self.service_hours)
        derived = self.graphs.sections() | Layouts.of(self.graphs).sections() if self.has_cheap_graphs else {}
        write_file(path, facts, sections | stored.street_sections(self.ground.streets) | derived)
