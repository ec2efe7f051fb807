"""Writing a map's picture as a page, a figure, GeoJSON or a GeoPackage, and showing it in a notebook."""

import html
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xxhash import xxh3_64_hexdigest

from esdg.planning import notes
from esdg.planning.isochrones import Polygons
from esdg.planning.maps import colours
from esdg.planning.maps.lines import layers
from esdg.planning.maps.picture import Area, Picture
from esdg.support import arguments, geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note
from esdg.support.files import IsOurs, PathLike, check_writable, head, replacing
from esdg.support.tabular import Table, as_frame

_MOST_CORNERS = 300_000
"""The most corners that a page's polygons keep. Census zones can have millions, which no screen shows."""
_TOLERANCES = (1, 3, 10, 30, 100, 300, 1000)
"""The metres by which simplifying may move an edge. The smallest that leaves few enough corners is taken."""
_SHARE_OF_A_RING = 0.05
"""An edge moves by no more than this share of its ring's width or height, so small zones keep their shapes."""
_MARKS = {
    ".png": b"Software\0esdg",
    ".geojson": b'{"type": "FeatureCollection", "generator": "esdg"',
    ".html": b'<meta name="generator" content="esdg map">',
}
"""The bytes by which a file of each ending is known as a map of ours, which may be replaced."""
_VECTORS = (".svg", ".pdf")
"""People finish such pictures in an editor, which keeps their metadata. So their mark is a checksum of the file."""
_UNSEALED = "esdg map 0000000000000000"
_SEAL = re.compile(rb"esdg map [0-9a-f]{16}")

Page = Callable[[], str]
"""A function that returns a map as HTML, so that the page is only made if someone looks at it."""


def check_paths(paths: Sequence[PathLike]) -> None:
    """Refuse a path to which no map can be written."""
    for path in paths:
        ending = _ending(path)
        if ending == ".gpkg":
            from esdg.planning.tables.writing import check_features_path

            check_features_path(path, "map", None)
        elif ending in (*_MARKS, *_VECTORS):
            check_writable(path, _is_earlier_map(ending))
        else:
            raise EsdgError(f"{path}: the name must end in .html, .png, .svg, .pdf, .geojson or .gpkg")


def note_unused_background(tiles: str, credit: str | None) -> None:
    """Tell a user who chose a background that it has no effect, as no page is written."""
    chosen = {"--tiles": tiles != arguments.TILES, "--tiles-credit": credit}
    notes.warn([notes.no_effect(name, "without a file that ends in .html") for name in chosen if chosen[name]], Note)


def _ending(path: PathLike) -> str:
    return Path(path).suffix.lower()


def _is_earlier_map(ending: str) -> IsOurs:
    if ending in _VECTORS:
        return lambda old: _is_sealed(old.read_bytes())
    return lambda old: _MARKS[ending] in head(old)


def _sealed(content: bytes) -> bytes:
    """Return a file's content with its checksum in its mark. The length stays, so a PDF's offsets still hold."""
    unsealed = _SEAL.sub(_UNSEALED.encode(), content, 1)
    return _SEAL.sub(f"esdg map {xxh3_64_hexdigest(unsealed)}".encode(), unsealed, 1)


def _is_sealed(content: bytes) -> bool:
    return bool(_SEAL.search(content)) and content == _sealed(content)


@dataclass(frozen=True)
class Output:
    """The files that a map goes to, with the background and the title that the user chose. It checks them at once."""

    paths: Sequence[PathLike]
    tiles: str
    credit: str | None
    title: str | None = None

    def __post_init__(self) -> None:
        check_paths(self.paths)
        if self.paths and not any(_ending(path) == ".html" for path in self.paths):
            note_unused_background(self.tiles, self.credit)
        elif self.credit and not self.tiles:
            notes.warn([notes.no_effect("--tiles-credit", "without tiles")], Note)

    @property
    def is_one_geojson(self) -> bool:
        return [_ending(path) for path in self.paths] == [".geojson"]

    def write(self, picture: Picture) -> Page:
        """Give the picture its title, write it to each file, and return its page."""
        if self.title is not None:
            picture.retitle(str(self.title))
        for path in self.paths:
            if _ending(path) == ".gpkg":
                _write_geopackage(picture, path)
            else:
                self._write_file(picture, path)
        return partial(self._page, picture)

    def _write_file(self, picture: Picture, path: PathLike) -> None:
        ending = _ending(path)
        with replacing(path, _is_earlier_map(ending)) as temporary:
            if ending == ".html":
                temporary.write_bytes(self._page(picture).encode())
            elif ending == ".geojson":
                _write_geojson(picture, temporary)
            else:
                temporary.write_bytes(_figure(picture, ending))

    def _page(self, picture: Picture) -> str:
        from esdg.support.pages import render

        data = {
            "dots": [(dot.lat, dot.lon, dot.text, dot.colour) for dot in picture.dots],
            "zones": _for_a_page(picture.zones),
            "areas": _for_a_page(picture.areas),
            "missing": colours.MISSING,
            "same": colours.SAME,
            "strokes": [
                (stroke.corners[:, ::-1].round(6).tolist(), stroke.text, stroke.colour, stroke.width, stroke.dotted)
                for stroke in picture.drawn_strokes
            ],
            "lines": picture.lines.round(5).tolist(),
            "edited": [
                ([path.round(5).tolist() for path in paths], colour, 1, width, dashed)
                for paths, colour, width, dashed in layers(picture.highlights)
            ],
            "editedOnTop": picture.highlights_cover_dots,
            "box": picture.box.tolist(),
            "origins": picture.origins,
            "tiles": self.tiles,
            "credit": self.credit,
            "isOpenFreeMap": self.tiles == arguments.TILES,
        }
        return render("esdg.planning.maps", "map.html", picture=picture, data=data)


def _figure(picture: Picture, ending: str) -> bytes:
    """Return a picture as a PNG, an SVG or a PDF, with the mark of a map of ours."""
    from esdg.planning.maps.figure import draw

    if ending == ".png":
        return draw(picture, "png", {"Software": "esdg"})
    no_date = {"Date" if ending == ".svg" else "CreationDate": None}  # so that the same map gives the same file
    return _sealed(draw(picture, ending.removeprefix("."), {"Creator": _UNSEALED} | no_date))


def _for_a_page(areas: list[Area]) -> list[tuple[Any, str, str]]:
    """Return the rings, the text and the colour of each area, as the page's script reads them."""
    outlines = page_rings([area.polygons for area in areas])
    return [(rings, area.text, area.colour) for rings, area in zip(outlines, areas, strict=True)]


def page_rings(areas: list[Polygons]) -> list[list[list[list[float]]]]:
    """Return the rings of each area, simplified if a page would otherwise have too many corners.

    A position is inside an area if it is inside an odd number of its rings.
    """
    rings = [np.array(ring) for area in areas for polygon in area for ring in polygon]
    if sum(map(len, rings)) > _MOST_CORNERS:
        rings = _simplified(rings)
    rounded = (ring.round(6).tolist() for ring in rings)
    ring_counts = [sum(map(len, area)) for area in areas]
    return [list(islice(rounded, count)) for count in ring_counts]


def _simplified(rings: list[Array]) -> list[Array]:
    import shapely

    lines = np.array([shapely.linestrings(ring) for ring in rings])
    west, south, east, north = shapely.bounds(lines).T
    largest_move = _SHARE_OF_A_RING * np.minimum(east - west, north - south)
    for metres in _TOLERANCES:
        tolerance = np.minimum(metres / geography.DEGREE, largest_move)
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= _MOST_CORNERS:
            break
    return [shapely.get_coordinates(line) for line in lines]


def _write_geojson(picture: Picture, path: Path) -> None:
    """Write a picture's features one at a time, so that they need not all be in memory."""
    to_json = partial(json.dumps, ensure_ascii=False)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(to_json(picture.geojson_header).removesuffix("}") + ', "features": [')
        for number, feature in enumerate(picture.each_feature()):
            if number:
                file.write(", ")
            file.write(to_json(feature))
        file.write("]}")


def _write_geopackage(picture: Picture, path: PathLike) -> None:
    from shapely.geometry import shape

    from esdg.planning.tables.writing import write_features

    features = list(picture.each_feature())
    properties = pd.DataFrame([feature["properties"] for feature in features], dtype=object)
    # With a blank among them, integers would be converted by way of floats, which round long ids.
    frame = pd.DataFrame(
        {name: cells.dropna().convert_dtypes() for name, cells in properties.items()}, properties.index
    )
    shapes = [shape(feature["geometry"]) if feature["geometry"] else None for feature in features]
    write_features(frame, shapes, path, "map")


class MapFrame(pd.DataFrame):
    """The table behind a map, which a notebook shows as the map. Frames derived from it are plain DataFrames."""

    _page: Page | None = None

    @classmethod
    def of(cls, table: Table, page: Page) -> "MapFrame":
        frame = cls(as_frame(table))
        frame._page = page
        return frame

    def __reduce__(self) -> Any:
        return pd.DataFrame(self).__reduce__()

    def _repr_html_(self) -> str | None:
        return _inline(self._page()) if self._page else super()._repr_html_()


class MapFeatures(dict[str, Any]):
    """A GeoJSON FeatureCollection, which a notebook shows as the map."""

    def __init__(self, features: dict[str, Any], page: Page) -> None:
        super().__init__(features)
        self._page = page

    def __reduce__(self) -> Any:
        return dict, (dict(self),)

    def _repr_html_(self) -> str:
        return _inline(self._page())


def _inline(page: str) -> str:
    """Return a page inside a sandboxed frame, for a notebook's cell."""
    frame = 'title="map" sandbox="allow-scripts allow-popups" style="width: 100%; height: 620px; border: 0"'
    return f'<iframe {frame} srcdoc="{html.escape(page)}"></iframe>'
