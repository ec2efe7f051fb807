"""The scales that sort a map's values into a few coloured bands.

A scale's outer bands are open-ended, so that a few extreme values do not squeeze the others into one colour. A value on
a limit is in the band below it, and a change on a limit is in the band nearer to 0.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.maps import colours
from esdg.planning.maps.colours import Band
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, number

Values = Sequence[float | None]

_MOST_BREAKS = 20
_BAND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 720, 1440)
_NO_CHANGE = (colours.SAME, "no change")


class Scale(NamedTuple):
    """Some values, sorted into bands."""

    bands: list[Band]
    """The bands, in the legend's order."""
    band: list[int | None]
    """The index of each value's band, or None for a missing value."""
    is_fixed: bool
    """Whether the user chose the limits. The legend then lists every band, and so is the same for any values."""

    def shade(self, fallbacks: Sequence[Band]) -> tuple[list[Band], list[Band]]:
        """Return each value's band, and the legend. A missing value takes its band from `fallbacks`."""
        shades = [
            fallback if band is None else self.bands[band] for band, fallback in zip(self.band, fallbacks, strict=True)
        ]
        used = set(shades)
        legend = [band for band in self.bands if self.is_fixed or band in used or band == _NO_CHANGE]
        return shades, legend + sorted(used.difference(self.bands))


def parse_breaks(given: Any) -> list[float] | None:
    """Return the limits between bands that a user has given, as one number or several, or None for none."""
    if given is None:
        return None
    breaks = [number(each, "each of the breaks") + 0.0 for each in listed(given)]  # adding 0 turns -0 into 0
    if not 1 <= len(breaks) <= _MOST_BREAKS:
        raise EsdgError(f"give from 1 to {_MOST_BREAKS} breaks, not {len(breaks)}")
    for limit in breaks:
        if not math.isfinite(limit):
            raise EsdgError(f"a break must be a finite number, not {limit}. The outer classes have no end anyway.")
    for low, high in pairwise(breaks):
        if low >= high:
            raise EsdgError(
                f"the breaks must rise, but {high:.15g} follows {low:.15g}. "
                "Write them without separators of thousands, as in 500,1000,5000."
            )
    return breaks


def sequential(values: Values, are_seconds: bool, breaks: list[float] | None = None) -> Scale:
    """Return a scale for values from 0 up, on which short times or large amounts are bright.

    Without `breaks`, the bands are equally wide.
    """
    unit = " min" if are_seconds else ""
    if are_seconds:
        values = [None if each is None else each / 60 for each in values]
    limits = breaks or _equal_limits([value for value in values if value is not None] or [0], are_seconds)
    labels = _labels(limits, bool(breaks))
    if not breaks:
        labels[0] = f"0 {labels[0].removeprefix('up ')}"
    palette = colours.ramp(colours.VIRIDIS if are_seconds else colours.VIRIDIS[::-1], len(labels))
    bands = [(colour, label + unit) for colour, label in zip(palette, labels, strict=True)]
    return Scale(bands, [None if value is None else bisect_left(limits, value) for value in values], bool(breaks))


def diverging(changes: Values, of_times: bool, unit: str = "", breaks: list[float] | None = None) -> Scale:
    """Return a scale of changes, on which quicker or more is blue, the opposite is orange, and only 0 is white.

    Without `breaks`, each band is three times as wide as the one before, or twice with a `unit`, such as "%".
    Breaks that all lie on one side of 0 hold for the other side too.
    """
    if breaks:
        falls = [-limit for limit in reversed(breaks) if limit < 0]
        rises = [limit for limit in breaks if limit > 0]
        falls, rises = falls or rises, rises or falls
    else:
        falls = rises = _growing_limits([abs(change) for change in changes if change] or [1], bool(unit))

    def side(limits: list[float], palette: Sequence[str], word: str) -> list[Band]:
        shades = colours.ramp(palette, 1 + max(len(falls), len(rises)))
        labels = [f"{label}{unit} {word}" for label in _labels(limits, bool(breaks))] if limits else [word]
        return list(zip(shades, labels, strict=False))

    below = side(falls, colours.GAINS, "quicker") if of_times else side(falls, colours.LOSSES, "fewer")
    above = side(rises, colours.LOSSES, "slower") if of_times else side(rises, colours.GAINS, "more")

    def band_of(change: float) -> int:
        size = float(f"{abs(change):.12g}")  # which keeps 0.4 less 0.3 on a limit of 0.1
        if change < 0:
            return len(below) - 1 - bisect_left(falls, size)
        if change > 0:
            return len(below) + 1 + bisect_left(rises, size)
        return len(below)

    band = [None if change is None else band_of(change) for change in changes]
    return Scale([*below[::-1], _NO_CHANGE, *above], band, bool(breaks))


def _labels(limits: list[float], are_breaks: bool) -> list[str]:
    """Return the label of each band that some limits divide. A user's breaks are thresholds, so "over" is spelt out."""
    texts = [f"{limit:,.15g}" for limit in limits]
    between = [f"{'over ' if are_breaks else ''}{start} to {end}" for start, end in pairwise(texts)]
    return [f"up to {texts[0]}", *between, f"over {texts[-1]}"]


def _equal_limits(values: Sequence[float], in_minutes: bool) -> list[float]:
    """Return multiples of the smallest round width with which the bands cover all but the largest values."""
    count = len(colours.VIRIDIS)
    least = (float(np.percentile(values, 95)) or max(values)) / count
    if in_minutes:
        width: float = next((width for width in _BAND_MINUTES if width >= least), _BAND_MINUTES[-1])
    else:
        least = max(least, 1) if _are_whole(values) else least
        power = 10.0 ** math.floor(math.log10(least))
        width = next(step * power for step in (1, 2, 3, 4, 5, 10) if step * power >= least)
    return [float(f"{width * band:.3g}" if width < 1 else width * band) for band in range(1, count)]


def _growing_limits(sizes: Sequence[float], doubling: bool) -> list[float]:
    """Return four successive numbers of the series 1, 3, 10, 30..., the last of them just below the largest sizes.

    With `doubling` the series is 1, 2, 5, 10..., which suits minutes and percentages.
    """
    digits = (1, 2, 5) if doubling else (1, 3)
    last = math.ceil(len(digits) * math.log10(np.percentile(sizes, 98)) - 1e-9) - 1
    if doubling or _are_whole(sizes):
        last = max(last, 3)  # so that the first limit is at least 1
    return [float(f"{digits[step % len(digits)]}e{step // len(digits)}") for step in range(last - 3, last + 1)]


def _are_whole(values: Sequence[float]) -> bool:
    return all(value % 1 == 0 for value in values)
