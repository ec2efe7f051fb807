"""A picture: the dots, areas and lines that a map shows, whichever file it is written to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esdg.planning import notes
from esdg.planning.isochrones import Polygons
from esdg.planning.maps.colours import Band
from esdg.planning.maps.lines import Highlight, edited_lines, network_lines
from esdg.planning.request import Request, parse_moment, parse_window, short_time
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents

_GEOJSON_VERSION = 1
_MANY_DOTS = 1000


class Dot(NamedTuple):
    """A stop or a point. A page shows its `text` on hovering, and GeoJSON holds its `properties`."""

    lat: float
    lon: float
    text: str
    colour: str
    properties: dict[str, Any]


class Area(NamedTuple):
    """A zone or an isochrone."""

    polygons: Polygons
    text: str
    colour: str
    properties: dict[str, Any]


class Stroke(NamedTuple):
    """A line on the map, such as a leg of a journey."""

    corners: Array
    """The line's corners, as rows of longitude and latitude. With fewer than two, there is nothing to draw."""
    text: str
    colour: str
    width: float
    dotted: bool
    properties: dict[str, Any]


class Key(NamedTuple):
    """An entry of the legend that says what the strokes of one colour mean."""

    colour: str
    label: str
    dotted: bool = False


@dataclass
class Picture:
    """The layers of a map over one network, with its title and legend."""

    contents: Contents
    title: str
    facts: list[str]
    """The phrases that make up the subtitle. Empty ones are left out."""
    legend: list[Band] = field(default_factory=list)
    """The colours of the zones and dots, with their labels."""
    legend_title: str = ""
    """What those colours measure, where their labels do not say it."""
    zones: list[Area] = field(default_factory=list)
    """The user's polygons, which lie under everything else."""
    dots: list[Dot] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    """The isochrones, with later ones on top. Over zones, only their edges are drawn."""
    area_legend: list[Band] = field(default_factory=list)
    strokes: Iterable[Stroke] = ()
    """The legs of journeys: a list, or an iterator if they are only to be streamed into one GeoJSON file."""
    keys: list[Key] = field(default_factory=list)
    origins: list[tuple[float, float]] = field(default_factory=list)
    origin_label: str = "origin"
    shows_every_stop: bool = False
    """Whether the dots are the stops with service. The frame then takes in the removed routes too."""

    @property
    def has_places(self) -> bool:
        return bool(self.dots or self.zones)

    def add_place(self, dot: Dot, outline: Polygons | None) -> None:
        """Add a dot to the map, or, given an outline, the zone that the dot stands for."""
        if outline:
            self.zones.append(Area(outline, dot.text, dot.colour, dot.properties))
        else:
            self.dots.append(dot)

    def retitle(self, title: str) -> None:
        """Put a user's title at the top. The generated title says what is shown, so it opens the subtitle."""
        self.facts.insert(0, self.title)
        self.title = title.encode(errors="replace").decode()  # a shell can pass bytes that are no text

    @property
    def description(self) -> str:
        return " · ".join(filter(None, self.facts))

    @property
    def credit(self) -> str:
        return "walks on streets © OpenStreetMap contributors" if "streets" in self.contents.about else ""

    @property
    def subtitle(self) -> str:
        return " · ".join(filter(None, [self.description, self.credit]))

    @cached_property
    def box(self) -> Array:
        """The south-west and the north-east corner of what the map must show, each as latitude and longitude.

        Isochrones count only on a map without dots or zones, and the network's lines only on an empty one.
        """
        areas = self.zones if self.has_places else self.areas
        rings = [np.array(polygon[0])[:, ::-1] for area in areas for polygon in area.polygons]
        strokes = [stroke.corners[:, ::-1] for stroke in self.drawn_strokes]
        dots = np.reshape([(dot.lat, dot.lon) for dot in self.dots] + self.origins, (-1, 2))
        routes = [path for each in self.highlights for path in each.paths] if self.shows_every_stop else []
        positions = np.vstack([dots, *rings, *strokes, *routes])
        if not len(positions):
            positions = self.lines.reshape(-1, 2)
        return np.array([positions.min(axis=0), positions.max(axis=0)])

    @property
    def drawn_strokes(self) -> list[Stroke]:
        """The strokes with enough corners to make a line."""
        return [stroke for stroke in self.strokes if len(stroke.corners) > 1]

    @cached_property
    def lines(self) -> Array:
        """The network's lines: the latitude and longitude of both stops of each pair that a hop joins."""
        return network_lines(self.contents)

    @cached_property
    def highlights(self) -> list[Highlight]:
        """The routes that edits have touched, from the bottom up. Among journeys, only removed ones are shown."""
        return [each for each in edited_lines(self.contents) if each.is_removed or not self.strokes]

    @property
    def highlights_cover_dots(self) -> bool:
        """Whether the edited routes lie on top of the dots, as so many dots would hide them."""
        return len(self.dots) > _MANY_DOTS

    def features(self) -> dict[str, Any]:
        """Return the picture as a GeoJSON FeatureCollection."""
        return self.geojson_header | {"features": list(self.each_feature())}

    @property
    def geojson_header(self) -> dict[str, Any]:
        """The members of the picture's FeatureCollection, without its features."""
        name = ". ".join(filter(None, [self.title, self.subtitle]))
        return {"type": "FeatureCollection", "generator": "esdg", "version": _GEOJSON_VERSION, "name": name}

    def each_feature(self) -> Iterator[dict[str, Any]]:
        """Yield a GeoJSON feature for each zone, isochrone, stroke and dot."""
        for area in [*self.zones, *self.areas]:
            yield _feature("MultiPolygon", area.polygons, area.properties | {"fill": area.colour})
        for stroke in self.strokes:
            kind = "LineString" if len(stroke.corners) > 1 else None
            yield _feature(kind, stroke.corners.tolist(), stroke.properties | {"stroke": stroke.colour})
        for dot in self.dots:
            yield _feature("Point", [dot.lon, dot.lat], dot.properties | {"marker-color": dot.colour})


def check_drawable(contents: Contents) -> None:
    """Refuse to map a network in which no stop has a position."""
    if not len(contents.stop_positions):
        raise EsdgError("a map needs the stops' positions, and this network has none")


def warn_of_stops_left_off(count: int) -> None:
    """Warn that so many stops are not drawn for want of a position, if there are any."""
    if count:
        notes.warn([f"stops without a position are left off the map: {count:,}"])


def time_of_travel(request: Request, contents: Contents, trips: str = "Fastest trip") -> str:
    """Return the subtitle's phrase for when one travels. `trips` names what a window or the whole day gives."""
    if request.at is not None:
        return f"Ready at {short_time(parse_moment(request.at, contents))}"
    if request.by is not None:
        return f"Arriving by {short_time(parse_moment(request.by, contents))}"
    if request.between is None:
        return f"{trips} of the day"
    window = " and ".join(map(short_time, parse_window(request.between, contents)))
    if request.percents is None:
        return f"{trips} leaving between {window}"
    (percent,) = request.percents
    measure = "Median" if percent == 50 else f"Percentile {percent:g}"
    return f"{measure} when ready between {window}"


def _feature(kind: str | None, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates} if kind else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}
