"""What a map shows, whatever it is drawn as."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.analysis.isochrones import Polygons
from esdg.support.arrays import changes, sort_rows
from esdg.timetable.connections import Array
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


@dataclass
class Picture:
    contents: Contents
    title: str
    facts: list[str]
    legend: list[tuple[str, str]] = field(default_factory=list)
    """The colours of the dots, and their labels."""
    dots: list[Dot] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    """Later dots and areas lie on top."""
    origin: tuple[float, float] | None = None
    origin_label: str = "origin"

    @property
    def subtitle(self) -> str:
        credit = "walks on streets © OpenStreetMap contributors" if "streets" in self.contents.about else ""
        return " · ".join(filter(None, [*self.facts, credit]))

    @property
    def box(self) -> Array:
        """The least and the greatest latitude and longitude of the dots, or else of the areas."""
        rings = [np.array(polygon[0])[:, ::-1] for area in self.areas for polygon in area.polygons if not self.dots]
        positions = np.reshape([dot[:2] for dot in self.dots] + ([self.origin] if self.origin else []), (-1, 2))
        if not len(seen := np.vstack([positions, *rings])):
            seen = self.lines.reshape(-1, 2)
        return np.array([seen.min(axis=0), seen.max(axis=0)])

    @cached_property
    def lines(self) -> Array:
        """The latitude and longitude of both ends of each hop that some vehicle makes, in either direction."""
        edges, stops = self.contents.connections, self.contents.stops
        one, other = sort_rows(np.minimum(*edges[:2]), np.maximum(*edges[:2]))
        ends = np.array([stops["lat"], stops["lon"]], float).T[np.column_stack([one, other])[changes(one, other)]]
        return ends[~np.isnan(ends).any(axis=(1, 2))]

    def features(self) -> dict[str, Any]:
        """Return a GeoJSON FeatureCollection."""
        shapes: list[Any] = [
            ("MultiPolygon", area.polygons, area.properties | {"fill": area.colour}) for area in self.areas
        ]
        shapes += [("Point", [dot.lon, dot.lat], dot.properties | {"marker-color": dot.colour}) for dot in self.dots]
        features = [
            {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, "properties": properties}
            for kind, coordinates, properties in shapes
        ]
        about = {"generator": "esdg", "version": _VERSION, "name": f"{self.title}. {self.subtitle}"}
        return {"type": "FeatureCollection", **about, "features": features}
