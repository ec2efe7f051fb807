"""Drawing a map's picture as a PNG, an SVG or a PDF, with fonts that have the letters of the user's words."""

import io
import math
import re
import textwrap
import warnings
from contextlib import suppress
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
from esdg.planning.maps.lines import layers
from esdg.planning.maps.picture import Picture
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import quoted

_Style = dict[str, Any]
"""Keyword arguments that tell matplotlib how something looks."""

_SETTINGS: Any = {
    "font.size": 11,
    "text.parse_math": False,  # a name with dollar signs stays text
    "text.usetex": False,
    "svg.fonttype": "none",  # text stays text, which an editor can change
    "svg.hashsalt": "esdg",  # so that the same map gives the same file
    "pdf.fonttype": 42,  # TrueType, as publishers ask
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.fontsize": 10,
    "legend.title_fontsize": 10,
    "hatch.linewidth": 0.5,
}
_MARKER: _Style = {"markeredgecolor": "#333333", "markeredgewidth": 0.4, "linestyle": ""}
_PLAIN_LINES: list[_Style] = [{"color": "#808080", "linewidth": 0.4}]
_LINES_OVER_ZONES: list[_Style] = [
    {"color": "white", "linewidth": 1, "alpha": 0.35},
    {"color": "#222222", "linewidth": 0.3, "alpha": 0.55},
]
"""A dark line drawn on a light one, which shows on a zone of any colour."""
_WHITE_RIM = [withStroke(linewidth=2.2, foreground="white")]
"""An effect that sets a mark off from zones of any colour."""
_CREDIT: _Style = {"ha": "right", "va": "bottom", "size": 7, "bbox": {"color": "white", "alpha": 0.7, "pad": 1}}
_DASHES: Any = (0, (4, 2.5))
_POINTS_PER_PIXEL = 0.75
_LEGEND_LETTERS = 26
"""The most letters in a line of the legend beside the map."""
_MOST_SPACED_KEYS = 28
"""A legend with more keys fits beside the map only without space between them."""
_NO_TEXT = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
"""The characters that XML forbids, and that no font draws."""


def draw(picture: Picture, file_format: str, metadata: dict[str, Any]) -> bytes:
    """Return a picture as the content of a file in the format png, svg or pdf."""
    settings = _SETTINGS
    if file_format == "svg":  # its viewer finds the letters, and may lack matplotlib's font
        settings = settings | {"font.family": "sans-serif"}
    else:
        labels = [key.label for key in picture.keys] + [highlight.label for highlight in picture.highlights]
        settings = settings | {"font.family": font_families("".join([picture.title, picture.subtitle, *labels]))}
    with rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # `font_families` has warned already
        figure = Figure((9, 8), layout="constrained")
        plot = figure.subplots()
        place_keys = _draw_places(plot, picture)
        area_keys = _draw_areas(plot, picture)
        line_keys = _draw_network(plot, picture) + _draw_highlights(plot, picture)
        stroke_keys = _draw_strokes(plot, picture)
        origin_keys = _draw_origins(plot, picture)
        plot.text(0.995, 0.005, picture.credit, transform=plot.transAxes, **_CREDIT)
        _wrap(plot.set_title(picture.description, fontsize=10), 0.62 * figure.bbox.width, lines=8)
        _wrap(figure.suptitle(picture.title), 0.92 * figure.bbox.width, lines=4)
        keys = place_keys + area_keys + stroke_keys + line_keys + origin_keys
        if stroke_keys:  # their labels are too long to stand beside the map
            figure.legend(handles=keys, loc="outside lower center", ncols=2)
        else:
            title = _label(picture.legend_title, _LEGEND_LETTERS)
            spacing = 0.5 if len(keys) <= _MOST_SPACED_KEYS else 0
            figure.legend(handles=keys, title=title, loc="outside right center", labelspacing=spacing, alignment="left")
        _frame(plot, picture.box)
        content = io.BytesIO()
        figure.savefig(content, format=file_format, dpi=130, metadata=metadata)
    return content.getvalue()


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
        notes.warn([f"matplotlib knows no font with {listed}, so the picture shows boxes. A .html or .svg may not."])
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
    """Draw the network's lines, and return the legend's key for them.

    They are one path, which keeps a vector file small, and a street of many lines no darker than others.
    """
    styles = _LINES_OVER_ZONES if picture.zones else _PLAIN_LINES
    corners = picture.lines[:, :, ::-1].reshape(-1, 2)
    outline = Outline(corners, np.resize([Outline.MOVETO, Outline.LINETO], len(corners)))
    for style in styles:
        plot.add_artist(PathPatch(outline, fill=False, zorder=2, capstyle="round", **style))
    return [Line2D([], [], label="lines, stop to stop", **styles[-1])]


def _draw_highlights(plot: Any, picture: Picture) -> list[Any]:
    """Draw the routes that edits have touched, and return the legend's keys for them."""
    if not picture.highlights:
        return []
    looks = [(path, layer) for layer in layers(picture.highlights) for path in layer.paths]
    lines = LineCollection(
        [path[:, ::-1] for path, _ in looks],
        colors=[layer.colour for _, layer in looks],
        linewidths=[layer.width * _POINTS_PER_PIXEL for _, layer in looks],
        linestyles=[_DASHES if layer.dashed else "-" for _, layer in looks],
        joinstyle="round",
        zorder=3.2 if picture.highlights_cover_dots else 2.2,
    )
    plot.add_collection(lines, autolim=False)
    keys = []
    for _, label, colour, width, is_removed in picture.highlights:
        style: _Style = {"linewidth": max(1, width * _POINTS_PER_PIXEL), "linestyle": _DASHES if is_removed else "-"}
        keys.append(Line2D([], [], color=colour, label=_label(label, _LEGEND_LETTERS), **style))
    return keys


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
        Line2D([], [], color=colour, label=_label(label, 45), linewidth=2, linestyle=":" if dotted else "-")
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
    bottom = south - 2 * margin  # which leaves room for the scale bar
    plot.update_datalim([(west - margin / lon_scale, bottom), (east + margin / lon_scale, north + margin)])
    plot.margins(0)
    plot.autoscale_view()
    plot.add_artist(_scale_bar(plot, span, lon_scale))
    plot.set(xlabel="longitude", ylabel="latitude")
    plot.locator_params("x", nbins=6)
    plot.ticklabel_format(useOffset=False)
    plot.figure.get_layout_engine().execute(plot.figure)  # first, or the limits widen for a shape that the axes lose
    plot.set_aspect(1 / lon_scale, adjustable="datalim")


def _scale_bar(plot: Any, span: float, lon_scale: float) -> AnchoredSizeBar:
    """Return a scale bar of a round length, at most a quarter of a map that spans `span` degrees of latitude."""
    longest = span * geography.DEGREE / 4
    power = 10 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    label = f"{metres // 1000:,} km" if metres >= 1000 else f"{metres} m"
    degrees = metres / geography.DEGREE / lon_scale
    return AnchoredSizeBar(plot.transData, degrees, label, "lower left", 0.4, size_vertical=span / 300)


def _label(text: str, letters: int) -> str:
    """Return a user's text for the legend, in a few lines of at most so many letters."""
    return textwrap.fill(_in_one_line(text), letters, max_lines=4, placeholder="…")


def _in_one_line(text: str) -> str:
    return _NO_TEXT.sub("\N{REPLACEMENT CHARACTER}", " ".join(text.split()))


def _wrap(text: Text, pixels: float, lines: int) -> None:
    """Break a text into at most `lines` lines that are at most `pixels` wide, and cut off what is left."""
    words = _in_one_line(text.get_text())
    letters = min(len(words), 200) or 1
    while True:
        wrapped = textwrap.fill(words, letters, max_lines=lines, placeholder="…")
        text.set_text(wrapped)
        width = text.get_window_extent().width
        if width <= pixels or letters == 1:
            return
        longest_line = max(map(len, wrapped.splitlines()))
        letters = max(1, int(longest_line * pixels / width))
