"""What a map shows, whatever it is drawn as."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.analysis.isochrones import Polygons
from esdg.support.arrays import Array, changes, owners, sort_rows
from esdg.support.errors import EsdgError
from esdg.timetable.connections import Connections
from esdg.timetable.contents import Contents

_VERSION = 1


class Dot(NamedTuple):
    lat: float
    lon: float
    text: str
    colour: str
    properties: dict[str, Any]


class Area(NamedTuple):
    polygons: Polygons
    text: str
    colour: str
    properties: dict[str, Any]


class Stroke(NamedTuple):
    """A line on the map, such as a leg of a journey."""

    corners: Array
    """Rows of longitude and latitude. With fewer than two, there is nothing to draw."""
    text: str
    colour: str
    width: float
    dotted: bool
    properties: dict[str, Any]


class Key(NamedTuple):
    """What the strokes of one look mean."""

    colour: str
    label: str
    dotted: bool = False


def check_drawable(contents: Contents) -> None:
    if not len(contents.stop_positions):
        raise EsdgError("a map needs the stops' positions, and this network has none")


@dataclass
class Picture:
    contents: Contents
    title: str
    facts: list[str]
    legend: list[tuple[str, str]] = field(default_factory=list)
    """The colours of the zones and dots, and their labels."""
    zones: list[Area] = field(default_factory=list)
    """Users' polygons, which lie under everything else."""
    dots: list[Dot] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    """Isochrones, of which only the edges are drawn over zones. Later dots and areas lie on top."""
    area_legend: list[tuple[str, str]] = field(default_factory=list)
    strokes: Iterable[Stroke] = ()
    """A list, unless they are only to be written as GeoJSON."""
    keys: list[Key] = field(default_factory=list)
    origins: list[tuple[float, float]] = field(default_factory=list)
    origin_label: str = "origin"

    @property
    def has_places(self) -> bool:
        return bool(self.dots or self.zones)

    def add_place(self, dot: Dot, outline: Polygons | None) -> None:
        """Add a dot, or with an outline the zone that it stands for."""
        if outline:
            self.zones.append(Area(outline, dot.text, dot.colour, dot.properties))
        else:
            self.dots.append(dot)

    def retitle(self, title: str) -> None:
        """Put a user's title at the top. The picture's own says what is shown, so it becomes the first fact."""
        self.facts.insert(0, self.title)
        self.title = title.encode(errors="replace").decode()  # a shell can pass bytes that are no text

    @property
    def subtitle(self) -> str:
        credit = "walks on streets © OpenStreetMap contributors" if "streets" in self.contents.about else ""
        return " · ".join(filter(None, [*self.facts, credit]))

    @cached_property
    def box(self) -> Array:
        """The least and the greatest latitude and longitude of the zones, dots and strokes, or else of the areas."""
        areas = self.zones if self.has_places else self.areas
        rings = [np.array(polygon[0])[:, ::-1] for area in areas for polygon in area.polygons]
        positions = np.reshape([dot[:2] for dot in self.dots] + self.origins, (-1, 2))
        if not len(seen := np.vstack([positions, *rings, *(stroke.corners[:, ::-1] for stroke in self.drawn)])):
            seen = self.lines.reshape(-1, 2)
        return np.array([seen.min(axis=0), seen.max(axis=0)])

    @property
    def drawn(self) -> list[Stroke]:
        """The strokes that have a line."""
        return [stroke for stroke in self.strokes if len(stroke.corners) > 1]

    @cached_property
    def lines(self) -> Array:
        """The latitude and longitude of both ends of each hop that some vehicle makes, in either direction."""
        return self._hops(self.contents.connections)

    @cached_property
    def new_lines(self) -> Array:
        """Those of the `lines` that belong to routes which a scenario has added. A map of legs picks out none."""
        contents = self.contents
        added = {edit["add"] for edit in contents.about.get("edits", []) if "add" in edit}
        if self.strokes or not added:
            return self.lines[:0]
        is_added = np.array([route in added for route in contents.timetable.trips["route_id"]])
        return self._hops(contents.connections.take(is_added[contents.vehicles.trip][owners(contents.vehicles.first)]))

    def _hops(self, edges: Connections) -> Array:
        stops = self.contents.stops
        one, other = sort_rows(np.minimum(*edges[:2]), np.maximum(*edges[:2]))
        ends = np.array([stops["lat"], stops["lon"]], float).T[np.column_stack([one, other])[changes(one, other)]]
        return ends[~np.isnan(ends).any(axis=(1, 2))]

    def features(self) -> dict[str, Any]:
        """Return a GeoJSON FeatureCollection."""
        return self.collection | {"features": list(self.each_feature())}

    @property
    def collection(self) -> dict[str, Any]:
        """The members of the FeatureCollection but for its features."""
        name = ". ".join(filter(None, [self.title, self.subtitle]))
        return {"type": "FeatureCollection", "generator": "esdg", "version": _VERSION, "name": name}

    def each_feature(self) -> Iterator[dict[str, Any]]:
        def feature(kind: str | None, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
            geometry = kind and {"type": kind, "coordinates": coordinates}
            return {"type": "Feature", "geometry": geometry, "properties": properties}

        for area in [*self.zones, *self.areas]:
            yield feature("MultiPolygon", area.polygons, area.properties | {"fill": area.colour})
        for stroke in self.strokes:
            kind = "LineString" if len(stroke.corners) > 1 else None
            yield feature(kind, stroke.corners.tolist(), stroke.properties | {"stroke": stroke.colour})
        for dot in self.dots:
            yield feature("Point", [dot.lon, dot.lat], dot.properties | {"marker-color": dot.colour})
