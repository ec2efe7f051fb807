"""The colours of maps, and the scales that sort values into a few coloured bands.

A scale's outer bands are open-ended, so that a few extreme values do not squeeze the others into one colour.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
DISTINCT = ("#0077bb", "#ee7733", "#117733", "#cc3311", "#aa4499", "#33bbee", "#999933", "#332288", "#ee3377")
"""Colours for things without an order, such as routes. They are from Paul Tol's schemes."""
OVER_ZONES = ("#e6007e", "#000000", "#ff7f00", "#8c510a", "#00c8ff")
"""Colours for the edges of isochrones, which must stand out from every colour of `VIRIDIS`."""
MISSING = "#d9d9d9"
SAME = "#ffffff"
GAINED = "#041f4a"
LOST = "#4d1500"
NEW_LINE = "#d7191c"
WALK = "#222222"

_THREE_BLUES = ("#c6dbef", "#6baed6", "#1361a9")
_THREE_ORANGES = ("#fdd0a2", "#fd8d3c", "#b83c02")
_FIVE_BLUES = ("#d3e5f7", "#a3cbeb", "#62a6db", "#2678c2", "#0a4a9c")
_FIVE_ORANGES = ("#fee0c0", "#fdbb7d", "#fd8d3c", "#e0560a", "#a33403")
_BAND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 720, 1440)

Band = tuple[str, str]
"""A colour and its label in the legend."""


class Scale(NamedTuple):
    """Some values, sorted into bands."""

    bands: list[Band]
    """The bands, in the legend's order."""
    band: list[int | None]
    """The index of each value's band, or None for a missing value."""


def sequential(values: Sequence[float | None], are_seconds: bool) -> Scale:
    """Return a scale of equally wide bands, on which short times or large amounts are bright."""
    known = [value for value in values if value is not None] or [0]
    unit = 60 if are_seconds else 1
    suffix = " min" if are_seconds else ""
    low = min(0, *known) / unit
    high = float(np.percentile(known, 95)) / unit
    if high <= low:
        high = max(known) / unit
    width = _band_width(high - low, len(VIRIDIS), are_seconds, known)
    edges = [width * (low // width + band) for band in range(len(VIRIDIS))]
    labels = [f"{format_number(start)} to {format_number(end)}{suffix}" for start, end in pairwise(edges)]
    labels.append(f"over {format_number(edges[-1])}{suffix}")
    palette = VIRIDIS if are_seconds else VIRIDIS[::-1]
    band = [None if value is None else bisect_left(edges[1:], value / unit) for value in values]
    return Scale(list(zip(palette, labels, strict=True)), band)


def diverging(values: Sequence[float | None], are_seconds: bool, growing: bool = False) -> Scale:
    """Return a scale of differences, on which quicker or more is blue and the opposite is orange.

    The bands are equally wide, or with `growing` each is about three times as wide as the one before.
    """
    sizes = [abs(value) for value in values if value] or [0]
    unit = 60 if are_seconds else 1
    better: Sequence[str] = _FIVE_BLUES if growing else _THREE_BLUES
    worse: Sequence[str] = _FIVE_ORANGES if growing else _THREE_ORANGES
    if growing:
        edges = _growing_edges(sizes, unit)
    else:
        width = _band_width(np.percentile(sizes, 90) / unit, len(better), are_seconds, sizes)
        edges = [width, 2 * width]
    if are_seconds:
        below = _one_side(edges, better, "min quicker")
        above = _one_side(edges, worse, "min slower")
    else:
        below = _one_side(edges, worse, "fewer")
        above = _one_side(edges, better, "more")

    def band_of(value: float) -> int:
        steps_from_zero = 1 + bisect_left(edges, abs(value) / unit)
        return len(below) + int(np.sign(value)) * steps_from_zero

    bands = [*below[::-1], (SAME, "no change"), *above]
    return Scale(bands, [None if value is None else band_of(value) for value in values])


def distinct(number: int) -> str:
    """Return the colour of a numbered thing without an order. The colours repeat once all are used."""
    return DISTINCT[number % len(DISTINCT)]


def format_number(value: float) -> str:
    """Return a number as a legend shows it: whole from 1,000 on, and below that to four significant digits."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _one_side(edges: list[float], palette: Sequence[str], words: str) -> list[Band]:
    """Return a diverging scale's bands on one side of zero, from the smallest differences to the largest."""
    labels = [f"up to {format_number(edges[0])}"]
    labels += [f"{format_number(start)} to {format_number(end)}" for start, end in pairwise(edges)]
    labels.append(f"over {format_number(edges[-1])}")
    return [(colour, f"{label} {words}") for colour, label in zip(palette, labels, strict=True)]


def _growing_edges(sizes: Sequence[float], unit: int) -> list[float]:
    """Return four successive numbers of the series 1, 3, 10, 30..., the last of them just below the largest sizes."""
    top = np.percentile(sizes, 98) / unit or 1
    last = math.ceil(2 * math.log10(top) - 1e-9) - 1
    if _are_whole(sizes):
        last = max(last, 3)  # so that the first edge is at least 1
    return [float(f"{3 if step % 2 else 1}e{step // 2}") for step in range(last - 3, last + 1)]


def _band_width(span: float, bands: int, in_minutes: bool, values: Sequence[float]) -> float:
    """Return the smallest round width with which `bands` bands cover `span`."""
    if in_minutes:
        return next((width for width in _BAND_MINUTES if width * bands >= span), _BAND_MINUTES[-1])
    least = span / bands
    if _are_whole(values) or not least:
        least = max(least, 1)
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(step * power for step in (1, 2, 3, 4, 5, 10) if step * power >= least))


def _are_whole(values: Sequence[float]) -> bool:
    return all(value % 1 == 0 for value in values)
