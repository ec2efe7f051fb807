"""A picture as a PNG."""

import math
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from esdg.maps.picture import Picture, Stroke
from esdg.report.style import drawing
from esdg.support import geography

_RIM: dict[str, Any] = {"markeredgecolor": "#333333", "markeredgewidth": 0.4, "linestyle": ""}
_LINE: dict[str, Any] = {"color": "#808080", "linewidth": 0.4}
_BELOW = {"loc": "outside lower center", "ncols": 2}
"""Where a legend with the keys of strokes goes, as their labels are long."""
_POINTS_PER_PIXEL = 0.75


def draw(picture: Picture, path: Path) -> None:
    (south, west), (north, east) = picture.box.tolist()
    squeeze = max(0.05, math.cos(math.radians((south + north) / 2)))
    margin = max(north - south, (east - west) * squeeze, 0.005) / 25
    with drawing():
        figure = Figure((9, 8), layout="constrained")
        plot = figure.subplots()
        keys: list[Any] = [Line2D([], [], marker="o", color=c, label=label, **_RIM) for c, label in picture.legend]
        for area in picture.areas:
            look: dict[str, Any] = {"facecolor": area.colour, "edgecolor": "#333333", "linewidth": 0.3}
            look["alpha"] = 0.4 if picture.dots else 0.85
            rings = [Outline(ring, closed=True) for polygon in area.polygons for ring in polygon]
            outline = Outline.make_compound_path(*rings)
            plot.add_artist(PathPatch(outline, **look))
            if picture.dots:  # which would hide it
                plot.add_artist(PathPatch(outline, fill=False, linewidth=0.8, zorder=3.5))
            keys.insert(len(picture.legend), Patch(label=area.text, **look))
        plot.add_collection(LineCollection(list(picture.lines[:, :, ::-1]), zorder=2, **_LINE), autolim=False)
        _draw_strokes(plot, picture.drawn)
        for colour, label, dotted in picture.keys:
            style: Any = ":" if dotted else "-"
            keys.append(Line2D([], [], color=colour, label=fill(label, 45), linewidth=2, linestyle=style))
        keys.append(Line2D([], [], label="lines, stop to stop", **_LINE))
        if picture.dots:
            lat, lon, _, colours, _ = zip(*picture.dots, strict=True)
            size = float(np.clip(45_000 / len(lat), 4, 60))
            plot.scatter(lon, lat, size, colours, edgecolors="#333333", linewidths=size / 100, zorder=3)
        if picture.origin:
            star: dict[str, Any] = {"marker": "*", "markersize": 16, "color": "#d7191c", "zorder": 4}
            keys += plot.plot(*picture.origin[::-1], label=picture.origin_label, **star, **_RIM)
        plot.update_datalim([(west - margin / squeeze, south - margin), (east + margin / squeeze, north + margin)])
        plot.margins(0)
        plot.autoscale_view()
        plot.set_aspect(1 / squeeze, adjustable="datalim")
        plot.add_artist(_scale_bar(plot, 25 * margin, squeeze))
        plot.set(xlabel="longitude", ylabel="latitude")
        plot.ticklabel_format(useOffset=False)
        plot.set_title(fill(picture.subtitle, 90), fontsize=10)
        figure.suptitle(fill(picture.title, 80))
        place: dict[str, Any] = _BELOW if picture.keys else {"loc": "outside right upper"}
        figure.legend(handles=keys, **place)
        figure.savefig(path, format="png", dpi=130, metadata={"Software": "esdg"})


def _draw_strokes(plot: Any, strokes: list[Stroke]) -> None:
    """Draw the strokes, with a small circle at both ends of each."""
    if strokes:
        corners, _, colours, widths, dotted, _ = zip(*strokes, strict=True)
        look: dict[str, Any] = {"colors": colours, "linewidths": np.multiply(widths, _POINTS_PER_PIXEL)}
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
