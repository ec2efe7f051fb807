"""Drawing a map's picture as a PNG, with fonts that have the letters of the user's words."""

import math
import textwrap
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from esdg.planning import notes
from esdg.planning.isochrones import Polygons
from esdg.planning.maps import colours
from esdg.planning.maps.picture import Picture
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import quoted

_Style = dict[str, Any]
"""Keyword arguments that tell matplotlib how something looks."""

_SETTINGS: Any = {
    "font.size": 11,
    "text.parse_math": False,  # a name with dollar signs stays text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "hatch.linewidth": 0.5,
}
_MARKER: _Style = {"markeredgecolor": "#333333", "markeredgewidth": 0.4, "linestyle": ""}
_PLAIN_LINES: list[_Style] = [{"color": "#808080", "linewidth": 0.4}]
_LINES_OVER_ZONES: list[_Style] = [
    {"color": "white", "linewidth": 1, "alpha": 0.35},
    {"color": "#222222", "linewidth": 0.3, "alpha": 0.55},
]
"""A dark line drawn on a light one, which shows on a zone of any colour."""
_NEW_LINES: list[_Style] = [{"color": "white", "linewidth": 3.2}, {"color": colours.NEW_LINE, "linewidth": 1.8}]
_WHITE_RIM = [withStroke(linewidth=2.2, foreground="white")]
"""An effect that sets a mark off from zones of any colour."""
_POINTS_PER_PIXEL = 0.75


def draw(picture: Picture, path: Path) -> None:
    """Write a picture to a PNG file."""
    words = "".join([picture.title, picture.subtitle, *(key.label for key in picture.keys)])
    with rc_context(_SETTINGS | {"font.family": font_families(words)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # `font_families` has warned already
        figure = Figure((9, 8), layout="constrained")
        plot = figure.subplots()
        place_keys = _draw_places(plot, picture)
        area_keys = _draw_areas(plot, picture)
        line_keys = _draw_network(plot, picture)
        stroke_keys = _draw_strokes(plot, picture)
        origin_keys = _draw_origins(plot, picture)
        _frame(plot, picture.box)
        _wrap(plot.set_title(picture.subtitle, fontsize=10), 0.68 * figure.bbox.width, lines=8)
        _wrap(figure.suptitle(picture.title), 0.92 * figure.bbox.width, lines=4)
        keys = place_keys + area_keys + stroke_keys + line_keys + origin_keys
        if stroke_keys:  # their labels are too long to stand beside the map
            figure.legend(handles=keys, loc="outside lower center", ncols=2)
        else:
            figure.legend(handles=keys, loc="outside right center")
        figure.savefig(path, format="png", dpi=130, metadata={"Software": "esdg"})


def font_families(words: str) -> list[str]:
    """Return the default font, and then installed fonts with the letters of `words` that it lacks.

    A warning names the letters that no font has.
    """
    families = list(FontProperties().get_family())
    letters = {letter for letter in words if letter.isprintable()}
    missing = _missing_letters(letters, findfont(FontProperties()))
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not missing:
            break
        if font.style != "normal" or font.name.startswith("Last Resort"):  # that font draws every letter as a box
            continue
        with suppress(OSError, RuntimeError):  # the font is gone, or is damaged
            still_missing = _missing_letters(missing, font.fname)
            if still_missing != missing:
                families.append(font.name)
                missing = still_missing
    if missing:
        listed = quoted("".join(sorted(missing, key=words.index)))
        notes.warn([f"matplotlib knows no font with {listed}, so the PNG shows boxes. A .html uses the browser's."])
    return families


def _missing_letters(letters: set[str], font_file: str) -> set[str]:
    font = FT2Font(font_file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _draw_places(plot: Any, picture: Picture) -> list[Any]:
    """Draw the zones and the dots, and return the legend's keys for their colours."""
    if picture.dots:
        lat, lon, _, shades, _ = zip(*picture.dots, strict=True)
        size = float(np.clip(45_000 / len(lat), 4, 60))
        plot.scatter(lon, lat, size, shades, edgecolors="#333333", linewidths=size / 100, zorder=3)
    if not picture.zones:
        return [Line2D([], [], marker="o", color=colour, label=label, **_MARKER) for colour, label in picture.legend]
    plot.set_facecolor("#eeeeee")  # so that a white zone stands out
    edge_width = float(np.clip(12 / math.sqrt(len(picture.zones)), 0.05, 0.6))
    keys = []
    for colour, label in picture.legend:
        hatch = "/////" if colour == colours.MISSING else None
        style: _Style = {"facecolor": colour, "edgecolor": "#b0b0b0", "alpha": 0.85, "hatch": hatch}
        outlines = [_outline(zone.polygons) for zone in picture.zones if zone.colour == colour]
        plot.add_collection(PathCollection(outlines, linewidth=edge_width, **style), autolim=False)
        keys.append(Patch(label=label, linewidth=0.6, **style))
    return keys


def _draw_areas(plot: Any, picture: Picture) -> list[Any]:
    """Draw the isochrones, and return the legend's keys for their colours."""
    fill: _Style = {"edgecolor": "#333333", "linewidth": 0.3, "alpha": 0.4 if picture.dots else 0.85}
    edge: _Style = {"fill": False, "linewidth": 0.8, "zorder": 3.5}
    for area in picture.areas:
        outline = _outline(area.polygons)
        if picture.zones:
            plot.add_artist(PathPatch(outline, edgecolor=area.colour, path_effects=_WHITE_RIM, **edge))
            continue
        plot.add_artist(PathPatch(outline, facecolor=area.colour, **fill))
        if picture.dots:  # they would hide the area's edge, so it is drawn again above them
            plot.add_artist(PathPatch(outline, **edge))
    if picture.zones:
        return [Patch(fill=False, edgecolor=colour, linewidth=1.5, label=text) for colour, text in picture.area_legend]
    return [Patch(facecolor=colour, label=label, **fill) for colour, label in picture.area_legend]


def _outline(polygons: Polygons) -> Outline:
    """Return polygons as one path to fill. Holes stay empty, as they are wound the other way."""
    rings = (Outline(ring, closed=True) for polygon in polygons for ring in polygon)
    return Outline.make_compound_path(*rings)


def _draw_network(plot: Any, picture: Picture) -> list[Any]:
    """Draw the network's lines, with those that a scenario added on top, and return the legend's keys for them."""
    styles = _LINES_OVER_ZONES if picture.zones else _PLAIN_LINES
    keys = [_draw_lines(plot, picture.lines, "lines, stop to stop", styles)]
    if len(picture.new_lines):
        keys.append(_draw_lines(plot, picture.new_lines, "added line", _NEW_LINES))
    return keys


def _draw_lines(plot: Any, lines: Array, label: str, styles: list[_Style]) -> Line2D:
    """Draw some lines once in each style, one over the other, and return the legend's key for them."""
    segments = list(lines[:, :, ::-1])
    for style in styles:
        plot.add_collection(LineCollection(segments, zorder=2, capstyle="round", **style), autolim=False)
    return Line2D([], [], label=label, **styles[-1])


def _draw_strokes(plot: Any, picture: Picture) -> list[Any]:
    """Draw the strokes, with a small circle at both ends of each, and return the legend's keys for them."""
    if strokes := picture.drawn_strokes:
        dashes: list[Any] = [(0, (1, 0.8)) if stroke.dotted else "-" for stroke in strokes]
        lines = LineCollection(
            [stroke.corners for stroke in strokes],
            colors=[stroke.colour for stroke in strokes],
            linewidths=[stroke.width * _POINTS_PER_PIXEL for stroke in strokes],
            linestyles=dashes,
            zorder=2.5,
        )
        plot.add_collection(lines, autolim=False)
        ends = np.vstack([stroke.corners[[0, -1]] for stroke in strokes])
        plot.plot(*ends.T, marker="o", markersize=4, color="white", zorder=3, **_MARKER)
    return [
        Line2D([], [], color=colour, label=textwrap.fill(label, 45), linewidth=2, linestyle=":" if dotted else "-")
        for colour, label, dotted in picture.keys
    ]


def _draw_origins(plot: Any, picture: Picture) -> list[Any]:
    """Draw a star at each origin, and return the legend's key for the stars."""
    if not picture.origins:
        return []
    size = float(np.clip(50 / math.sqrt(len(picture.origins)), 6, 16))
    star: _Style = {"marker": "*", "markersize": size, "color": "#d7191c", "zorder": 4}
    if picture.zones:
        star["path_effects"] = _WHITE_RIM
    lat, lon = np.transpose(picture.origins)
    return list(plot.plot(lon, lat, label=picture.origin_label, **star, **_MARKER))


def _frame(plot: Any, box: Array) -> None:
    """Fit the axes around a picture's box, equally scaled in both directions, and add a scale bar."""
    (south, west), (north, east) = box.tolist()
    lon_scale = max(0.05, math.cos(math.radians((south + north) / 2)))  # a degree of longitude, in those of latitude
    span = max(north - south, (east - west) * lon_scale, 0.005)
    margin = span / 25
    plot.update_datalim([(west - margin / lon_scale, south - margin), (east + margin / lon_scale, north + margin)])
    plot.margins(0)
    plot.autoscale_view()
    plot.set_aspect(1 / lon_scale, adjustable="datalim")
    plot.add_artist(_scale_bar(plot, span, lon_scale))
    plot.set(xlabel="longitude", ylabel="latitude")
    plot.locator_params("x", nbins=6)
    plot.ticklabel_format(useOffset=False)


def _scale_bar(plot: Any, span: float, lon_scale: float) -> AnchoredSizeBar:
    """Return a scale bar of a round length, at most a quarter of a map that spans `span` degrees of latitude."""
    longest = span * geography.DEGREE / 4
    power = 10 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    label = f"{metres // 1000:,} km" if metres >= 1000 else f"{metres} m"
    degrees = metres / geography.DEGREE / lon_scale
    return AnchoredSizeBar(plot.transData, degrees, label, "lower left", 0.4, size_vertical=span / 300)


def _wrap(text: Text, pixels: float, lines: int) -> None:
    """Break a text into at most `lines` lines that are at most `pixels` wide, and cut off what is left."""
    words = " ".join(text.get_text().split())
    letters = min(len(words), 200) or 1
    while True:
        wrapped = textwrap.fill(words, letters, max_lines=lines, placeholder="…")
        text.set_text(wrapped)
        width = text.get_window_extent().width
        if width <= pixels or letters == 1:
            return
        longest_line = max(map(len, wrapped.splitlines()))
        letters = max(1, int(longest_line * pixels / width))
