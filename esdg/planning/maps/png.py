"""A picture as a PNG.

Users' words in a PNG: fonts that have their letters, and lines that fit.
"""

import math
import textwrap
from contextlib import suppress
from pathlib import Path
from textwrap import fill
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

from esdg.benchmark.report.charts import drawing
from esdg.planning import notes
from esdg.planning.isochrones import Polygons
from esdg.planning.maps import picture as colours
from esdg.planning.maps.picture import Picture, Stroke
from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import quoted


def font_families(words: str) -> list[str]:
    """Return the usual font, and then installed ones with the letters that it lacks. Warn of those that none has."""
    families = list(FontProperties().get_family())
    lacking = _lacking({c for c in words if c.isprintable()}, findfont(FontProperties()))
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if lacking and font.style == "normal" and not font.name.startswith("Last Resort"):  # whose letters are boxes
            with suppress(OSError, RuntimeError):  # the font is gone, or is damaged
                if (rest := _lacking(lacking, font.fname)) != lacking:
                    families, lacking = [*families, font.name], rest
    if lacking:
        letters = quoted("".join(sorted(lacking, key=words.index)))
        notes.warn([f"matplotlib knows no font with {letters}, so the PNG shows boxes. A .html uses the browser's."])
    return families


def _lacking(letters: set[str], file: str) -> set[str]:
    font = FT2Font(file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def fit(text: Text, pixels: float, lines: int) -> None:
    """Break a text into at most so many lines of so many pixels, and cut off what is left."""
    words = " ".join(text.get_text().split())
    letters = min(len(words), 200) or 1
    while True:
        text.set_text(textwrap.fill(words, letters, max_lines=lines, placeholder="…"))
        if (width := text.get_window_extent().width) <= pixels or letters == 1:
            return
        letters = max(1, int(max(map(len, text.get_text().splitlines())) * pixels / width))


_RIM: dict[str, Any] = {"markeredgecolor": "#333333", "markeredgewidth": 0.4, "linestyle": ""}
_Looks = list[dict[str, Any]]
_PLAIN: _Looks = [{"color": "#808080", "linewidth": 0.4}]
_OVER_ZONES: _Looks = [
    {"color": "white", "linewidth": 1, "alpha": 0.35},
    {"color": "#222222", "linewidth": 0.3, "alpha": 0.55},
]
"""Lines that are dark on light show on any colour."""
_NEW: _Looks = [{"color": "white", "linewidth": 3.2}, {"color": colours.NEW_LINE, "linewidth": 1.8}]
_BELOW = {"loc": "outside lower center", "ncols": 2}
"""Where a legend with the keys of strokes goes, as their labels are long."""
_POINTS_PER_PIXEL = 0.75
_CASING = [withStroke(linewidth=2.2, foreground="white")]
"""A white rim, which sets a mark off from zones of any colour."""


def draw(picture: Picture, path: Path) -> None:
    (south, west), (north, east) = picture.box.tolist()
    squeeze = max(0.05, math.cos(math.radians((south + north) / 2)))
    margin = max(north - south, (east - west) * squeeze, 0.005) / 25
    words = "".join([picture.title, picture.subtitle, *(key.label for key in picture.keys)])
    with drawing(), rc_context({"font.family": font_families(words), "hatch.linewidth": 0.5}):
        figure = Figure((9, 8), layout="constrained")
        plot = figure.subplots()
        keys = _draw_places(plot, picture) + _draw_areas(plot, picture)
        line_keys = _draw_lines(plot, picture.lines, "lines, stop to stop", _OVER_ZONES if picture.zones else _PLAIN)
        line_keys += _draw_lines(plot, picture.new_lines, "added line", _NEW) if len(picture.new_lines) else []
        _draw_strokes(plot, picture.drawn)
        for colour, label, dotted in picture.keys:
            style: Any = ":" if dotted else "-"
            keys.append(Line2D([], [], color=colour, label=fill(label, 45), linewidth=2, linestyle=style))
        keys += line_keys
        if picture.origins:
            size = float(np.clip(50 / math.sqrt(len(picture.origins)), 6, 16))
            star: dict[str, Any] = {"marker": "*", "markersize": size, "color": "#d7191c", "zorder": 4}
            star |= {"path_effects": _CASING} if picture.zones else {}
            keys += plot.plot(*np.transpose(picture.origins)[::-1], label=picture.origin_label, **star, **_RIM)
        plot.update_datalim([(west - margin / squeeze, south - margin), (east + margin / squeeze, north + margin)])
        plot.margins(0)
        plot.autoscale_view()
        plot.set_aspect(1 / squeeze, adjustable="datalim")
        plot.add_artist(_scale_bar(plot, 25 * margin, squeeze))
        plot.set(xlabel="longitude", ylabel="latitude")
        plot.locator_params("x", nbins=6)
        plot.ticklabel_format(useOffset=False)
        fit(plot.set_title(picture.subtitle, fontsize=10), 0.68 * figure.bbox.width, 8)
        fit(figure.suptitle(picture.title), 0.92 * figure.bbox.width, 4)
        place: dict[str, Any] = _BELOW if picture.keys else {"loc": "outside right center"}
        figure.legend(handles=keys, **place)
        figure.savefig(path, format="png", dpi=130, metadata={"Software": "esdg"})


def _draw_lines(plot: Any, hops: Array, label: str, looks: _Looks) -> list[Any]:
    """Draw some of the network's lines in each look in turn, and return their key."""
    for look in looks:
        plot.add_collection(LineCollection(list(hops[:, :, ::-1]), zorder=2, capstyle="round", **look), autolim=False)
    return [Line2D([], [], label=label, **looks[-1])]


def _draw_places(plot: Any, picture: Picture) -> list[Any]:
    """Draw the zones and the dots, and return the keys of their colours."""
    if picture.dots:
        lat, lon, _, shades, _ = zip(*picture.dots, strict=True)
        size = float(np.clip(45_000 / len(lat), 4, 60))
        plot.scatter(lon, lat, size, shades, edgecolors="#333333", linewidths=size / 100, zorder=3)
    if not picture.zones:
        return [Line2D([], [], marker="o", color=colour, label=label, **_RIM) for colour, label in picture.legend]
    plot.set_facecolor("#eeeeee")  # from which a white zone stands out
    keys, rim = [], float(np.clip(12 / math.sqrt(len(picture.zones)), 0.05, 0.6))
    for colour, label in picture.legend:
        look: dict[str, Any] = {"facecolor": colour, "edgecolor": "#b0b0b0", "alpha": 0.85}
        look["hatch"] = "/////" if colour == colours.MISSING else None
        outlines = [_outline(zone.polygons) for zone in picture.zones if zone.colour == colour]
        plot.add_collection(PathCollection(outlines, linewidth=rim, **look), autolim=False)
        keys.append(Patch(label=label, linewidth=0.6, **look))
    return keys


def _draw_areas(plot: Any, picture: Picture) -> list[Any]:
    """Draw the isochrones, and return the keys of their colours."""
    fill_look: dict[str, Any] = {"edgecolor": "#333333", "linewidth": 0.3, "alpha": 0.4 if picture.dots else 0.85}
    edge_look: dict[str, Any] = {"fill": False, "linewidth": 0.8, "zorder": 3.5}
    for area in picture.areas:
        outline = _outline(area.polygons)
        if picture.zones:
            plot.add_artist(PathPatch(outline, edgecolor=area.colour, path_effects=_CASING, **edge_look))
            continue
        plot.add_artist(PathPatch(outline, facecolor=area.colour, **fill_look))
        if picture.dots:  # which would hide it
            plot.add_artist(PathPatch(outline, **edge_look))
    if picture.zones:
        return [Patch(fill=False, edgecolor=colour, linewidth=1.5, label=text) for colour, text in picture.area_legend]
    return [Patch(facecolor=colour, label=label, **fill_look) for colour, label in picture.area_legend]


def _outline(polygons: Polygons) -> Outline:
    """Return a path to fill. Holes stay empty as they are wound the other way."""
    return Outline.make_compound_path(*(Outline(ring, closed=True) for polygon in polygons for ring in polygon))


def _draw_strokes(plot: Any, strokes: list[Stroke]) -> None:
    """Draw the strokes, with a small circle at both ends of each."""
    if strokes:
        corners, _, shades, widths, dotted, _ = zip(*strokes, strict=True)
        look: dict[str, Any] = {"colors": shades, "linewidths": np.multiply(widths, _POINTS_PER_PIXEL)}
        styles: list[Any] = [(0, (1, 0.8)) if each else "-" for each in dotted]
        plot.add_collection(LineCollection(corners, linestyles=styles, zorder=2.5, **look), autolim=False)
        ends = np.vstack([each[[0, -1]] for each in corners])
        plot.plot(*ends.T, marker="o", markersize=4, color="white", zorder=3, **_RIM)


def _scale_bar(plot: Any, degrees: float, squeeze: float) -> AnchoredSizeBar:
    """Return one of a round length, up to a quarter of so many degrees of latitude."""
    power = 10 ** math.floor(math.log10(most := degrees * geography.DEGREE / 4))
    metres = max(step * power for step in (1, 2, 5) if step * power <= most)
    label = f"{metres // 1000:,} km" if metres >= 1000 else f"{metres} m"
    return AnchoredSizeBar(
        plot.transData, metres / geography.DEGREE / squeeze, label, "lower left", 0.4, size_vertical=degrees / 300
    )
