"""The colour and the text that a map of values gives to each place, for plain values and for changes."""

from typing import NamedTuple

from esdg.planning.maps import colours, scales
from esdg.planning.maps.colours import Band
from esdg.planning.maps.value_table import Column


class Shading(NamedTuple):
    """How each place of a map is drawn."""

    bands: list[Band]
    legend: list[Band]
    texts: list[str]
    """What a page shows on hovering."""


class Change(NamedTuple):
    """A change at each place, with the values after and before it if the tables give both."""

    amounts: Column
    after: Column | None = None
    before: Column | None = None

    @property
    def percents(self) -> Column:
        """Each change in percent of the size of the value before it. It is None for a change from 0."""
        assert self.before is not None
        return list(map(_percent, self.amounts, self.before))


def shade_values(values: Column, are_seconds: bool, breaks: list[float] | None) -> Shading:
    """Return the shading of values that are no changes."""
    missing = (colours.MISSING, _text(None, are_seconds))
    bands, legend = scales.sequential(values, are_seconds, breaks).shade([missing] * len(values))
    return Shading(bands, legend, [_text(value, are_seconds) for value in values])


def shade_change(change: Change, are_seconds: bool, relative: bool, breaks: list[float] | None) -> Shading:
    """Return the shading of a change, or if it is `relative` that of its percentages."""
    percents = change.percents if relative else [None] * len(change.amounts)
    scale = scales.diverging(percents if relative else change.amounts, are_seconds, relative, breaks)
    fallbacks = []
    texts = []
    for row, (amount, percent) in enumerate(zip(change.amounts, percents, strict=True)):
        text = _change_text(amount, percent, are_seconds)
        fallback = (colours.MISSING, "no value") if amount is None else _from_zero(amount, are_seconds)
        if change.after is not None and change.before is not None:
            after, before = change.after[row], change.before[row]
            if after is None or before is None:
                fallback = _without_both(after, before, are_seconds)
            both = f"{_text(after, are_seconds)}, against {_text(before, are_seconds)}"
            text = f"{both} ({text})" if amount else both
        fallbacks.append(fallback)
        texts.append(text)
    return Shading(*scale.shade(fallbacks), texts)


def _percent(amount: float | None, before: float | None) -> float | None:
    if not amount:
        return None if amount is None else 0.0
    # Rounding keeps a change from 0.3 to 0.33 on a limit of 10%.
    return float(f"{100 * amount / abs(before):.12g}") if before else None


def _from_zero(amount: float, are_seconds: bool) -> Band:
    """Return the band of a change that has no percentage, as the value before it was 0."""
    is_gain = (amount > 0) != are_seconds
    colour = colours.GAIN_FROM_ZERO if is_gain else colours.LOSS_FROM_ZERO
    return colour, f"{'up' if amount > 0 else 'down'} from 0{' min' if are_seconds else ''}"


def _without_both(after: float | None, before: float | None, are_seconds: bool) -> Band:
    """Return the band of a place that lacks the value after a change, or the one before it, or both."""
    if after is not None:
        return colours.GAINED, "newly reached" if are_seconds else "no value before"
    if before is not None:
        return colours.LOST, "no longer reached" if are_seconds else "no value after"
    return colours.MISSING, _text(None, are_seconds)


def _change_text(amount: float | None, percent: float | None, are_seconds: bool) -> str:
    """Return a change as a page shows it on hovering, with its sign."""
    if not amount:
        return "no value" if amount is None else "no change"
    sign = "+" if amount > 0 else ""
    text = sign + _text(amount, are_seconds)
    return f"{text}, {sign}{_number(percent, 3)}%" if percent else text


def _text(value: float | None, are_seconds: bool) -> str:
    """Return a value as a page shows it on hovering. Times of a minute or more are in minutes."""
    if value is None:
        return "not reached" if are_seconds else "no value"
    if not are_seconds:
        return _number(value)
    if 0 < abs(value) < 60:
        return f"{_number(value)} s"
    return f"{value / 60:.0f} min"


def _number(value: float, digits: int = 4) -> str:
    """Return a number to so many significant digits, or whole if it has as many before its point."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
