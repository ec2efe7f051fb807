"""What a map shows, whatever it is drawn as.

Values to colours, in a few bands. The outer ones are open, so that a few extreme values squeeze nothing.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.isochrones import Polygons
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


VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
MISSING = "#d9d9d9"
SAME = "#ffffff"
_BETTER, _WORSE = ("#c6dbef", "#6baed6", "#1361a9"), ("#fdd0a2", "#fd8d3c", "#b83c02")
_BLUES = ("#d3e5f7", "#a3cbeb", "#62a6db", "#2678c2", "#0a4a9c")
_ORANGES = ("#fee0c0", "#fdbb7d", "#fd8d3c", "#e0560a", "#a33403")
GAINED, LOST = "#041f4a", "#4d1500"
DISTINCT = ("#0077bb", "#ee7733", "#117733", "#cc3311", "#aa4499", "#33bbee", "#999933", "#332288", "#ee3377")
"""For things without an order. They are from Paul Tol's schemes."""
OVER_ZONES = ("#e6007e", "#000000", "#ff7f00", "#8c510a", "#00c8ff")
"""For the edges of isochrones, which must stand out from every colour of `VIRIDIS`."""
NEW_LINE = "#d7191c"
WALK = "#222222"
_BAND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 720, 1440)

Band = tuple[str, str]
"""A colour and its label."""


class Scale(NamedTuple):
    bands: list[Band]
    """In the legend's order."""
    band: list[int | None]
    """Per value. A missing one has none."""


def sequential(values: Sequence[float | None], are_seconds: bool) -> Scale:
    """Bright is quick, or many."""
    known = [value for value in values if value is not None] or [0]
    unit, name = (60, " min") if are_seconds else (1, "")
    low, high = min(0, *known) / unit, np.percentile(known, 95) / unit
    width = _width((high if high > low else max(known) / unit) - low, len(VIRIDIS), are_seconds, known)
    edges = [width * (low // width + band) for band in range(len(VIRIDIS))]
    labels = [f"{shown(one)} to {shown(other)}{name}" for one, other in pairwise(edges)]
    bands = zip(VIRIDIS[:: 1 if are_seconds else -1], [*labels, f"over {shown(edges[-1])}{name}"], strict=True)
    return Scale(list(bands), [None if value is None else bisect_left(edges[1:], value / unit) for value in values])


def diverging(values: Sequence[float | None], are_seconds: bool, growing: bool = False) -> Scale:
    """Blue is quicker, or more. The bands are equally wide, or `growing` threefold from each to the next."""
    sizes = [abs(value) for value in values if value] or [0]
    unit, name, less, more = (60, " min", "quicker", "slower") if are_seconds else (1, "", "fewer", "more")
    sides: Sequence[Sequence[str]]
    if growing:
        edges, sides = _growing_edges(sizes, unit), (_ORANGES, _BLUES)
    else:
        width = _width(np.percentile(sizes, 90) / unit, len(_BETTER), are_seconds, sizes)
        edges, sides = [width, 2 * width], (_WORSE, _BETTER)
    inner = [f"{shown(one)} to {shown(other)}" for one, other in pairwise(edges)]
    labels = [f"up to {shown(edges[0])}", *inner, f"over {shown(edges[-1])}"]
    below, above = (
        [(colour, f"{label}{name} {word}") for colour, label in zip(colours, labels, strict=True)]
        for colours, word in zip(sides[:: -1 if are_seconds else 1], (less, more), strict=True)
    )

    def band(value: float) -> int:
        return len(below) + int(np.sign(value)) * (1 + bisect_left(edges, abs(value) / unit))

    return Scale([*below[::-1], (SAME, "no change"), *above], [None if v is None else band(v) for v in values])


def _growing_edges(sizes: Sequence[float], unit: int) -> list[float]:
    """Return four neighbours among 1, 3, 10, 30 and so on, of which the last is below the greatest few sizes."""
    top = np.percentile(sizes, 98) / unit or 1
    last = math.ceil(2 * math.log10(top) - 1e-9) - 1
    if all(size % 1 == 0 for size in sizes):
        last = max(last, 3)  # so that the first is at least 1
    return [float(f"{3 if step % 2 else 1}e{step // 2}") for step in range(last - 3, last + 1)]


def distinct(number: int) -> str:
    return DISTINCT[number % len(DISTINCT)]


def shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _width(span: float, bands: int, in_minutes: bool, values: Sequence[float]) -> float:
    """Return the least round number of which so many bands cover the span."""
    if in_minutes:
        return next((width for width in _BAND_MINUTES if width * bands >= span), _BAND_MINUTES[-1])
    least = max(span / bands, all(value % 1 == 0 for value in values)) or 1
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(step * power for step in (1, 2, 3, 4, 5, 10) if step * power >= least))
