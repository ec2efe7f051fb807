"""The colour and the text that a map of values gives to each place, for plain values and for changes."""

from typing import NamedTuple

import numpy as np

from esdg.planning.maps import colours, scales
from esdg.planning.maps.colours import Band
from esdg.planning.tables.measures import Change, Measure
from esdg.support.arrays import Array

Column = list[float | None]


class Shading(NamedTuple):
    """How each place of a map is drawn."""

    bands: list[Band]
    legend: list[Band]
    texts: list[str]
    """What a page shows on hovering."""


def as_column(numbers: Array) -> Column:
    """Return some numbers as a list with None for NaN. They are integers if all of them can be."""
    are_whole = not ((numbers % 1 > 0) | (abs(numbers) > 2**53)).any()
    kind = int if are_whole else float
    return [None if np.isnan(number) else kind(number) for number in numbers]


def percents(change: Change) -> Array:
    """Return each change in percent of the size of the value before it. It is NaN for a change from 0."""
    assert change.before is not None
    sizes = np.where(change.before == 0, np.nan, abs(change.before))
    return np.where(change.amounts == 0, 0, 100 * change.amounts / sizes)


def shade_values(numbers: Array, measure: Measure, breaks: list[float] | None) -> Shading:
    """Return the shading of values that are not known as changes. Negative values or breaks get a change's scale."""
    if (numbers < 0).any() or (breaks and breaks[0] < 0):
        return shade_change(Change(numbers), measure, False, breaks)
    values = as_column(numbers)
    missing = (colours.MISSING, _text(None, measure))
    bands, legend = scales.sequential(values, measure.is_seconds, breaks).shade([missing] * len(values))
    return Shading(bands, legend, [_text(value, measure) for value in values])


def shade_change(change: Change, measure: Measure, relative: bool, breaks: list[float] | None) -> Shading:
    """Return the shading of a change, or if it is `relative` that of its percentages."""
    amounts = as_column(change.amounts)
    in_percent = as_column(percents(change)) if relative else [None] * len(amounts)
    if relative:
        scale = scales.diverging(in_percent, measure.is_time, "%", breaks)
    elif measure.is_seconds:
        scale = scales.diverging(as_column(change.amounts / 60), measure.is_time, " min", breaks)
    else:
        scale = scales.diverging(amounts, measure.is_time, "", breaks)

    fallbacks = [(colours.MISSING, "no value") if each is None else _from_zero(each, measure) for each in amounts]
    texts = [_change_text(amount, percent, measure) for amount, percent in zip(amounts, in_percent, strict=True)]
    if change.after is not None and change.before is not None:
        for row, (after, before) in enumerate(zip(as_column(change.after), as_column(change.before), strict=True)):
            if after is None or before is None:
                fallbacks[row] = _without_both(after, before, measure)
            both = f"{_text(after, measure)}, against {_text(before, measure)}"
            texts[row] = f"{both} ({texts[row]})" if amounts[row] else both
    return Shading(*scale.shade(fallbacks), texts)


def _from_zero(amount: float, measure: Measure) -> Band:
    """Return the band of a change that has no percentage, as the value before it was 0."""
    is_gain = (amount > 0) != measure.is_time
    colour = colours.GAIN_FROM_ZERO if is_gain else colours.LOSS_FROM_ZERO
    return colour, f"{'up' if amount > 0 else 'down'} from 0{' min' if measure.is_seconds else ''}"


def _without_both(after: float | None, before: float | None, measure: Measure) -> Band:
    """Return the band of a place that lacks the value after a change, or the one before it, or both."""
    if after is not None:
        return colours.GAINED, "newly reached" if measure.is_time else "no value before"
    if before is not None:
        return colours.LOST, "no longer reached" if measure.is_time else "no value after"
    return colours.MISSING, _text(None, measure)


def _change_text(amount: float | None, percent: float | None, measure: Measure) -> str:
    """Return a change as a page shows it on hovering, with its sign."""
    if not amount:
        return "no value" if amount is None else "no change"
    sign = "+" if amount > 0 else ""
    text = sign + _text(amount, measure)
    return f"{text}, {sign}{_number(percent, 3)}%" if percent else text


def _text(value: float | None, measure: Measure) -> str:
    """Return a value as a page shows it on hovering. From 60 on, seconds are shown as minutes."""
    if value is None:
        return "not reached" if measure.is_time else "no value"
    if not measure.is_seconds:
        return _number(value)
    if 0 < abs(value) < 60:
        return f"{_number(value)} s"
    return f"{value / 60:.0f} min"


def _number(value: float, digits: int = 4) -> str:
    """Return a number to so many significant digits, or whole if it has as many before its point."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
