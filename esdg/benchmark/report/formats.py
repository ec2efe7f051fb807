"""Numbers and lists as text for people."""

import math
import numbers
from collections.abc import Iterable

import pandas as pd


def figure(value: object) -> str:
    """Return a number to three significant digits, a whole number in full, and a missing value as a dash."""
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if not isinstance(value, numbers.Real):
        return str(value)
    number = float(value)
    if math.isinf(number):
        return "never"  # a count of queries that is not reached
    if number.is_integer() or abs(number) >= 100:
        return f"{number:,.0f}"
    return f"{number:.{2 - math.floor(math.log10(abs(number)))}f}"


def interval(low: float, high: float) -> str:
    """Return an interval's two ends, with more than three digits where they would otherwise look the same."""
    if figure(low) != figure(high) or not low < high:
        return f"{figure(low)} to {figure(high)}"
    decimals = max(0, -math.floor(math.log10(high - low)))
    return f"{low:,.{decimals}f} to {high:,.{decimals}f}"


def duration(ms: float) -> str:
    """Return milliseconds in the unit that suits them."""
    if math.isnan(ms):
        return figure(ms)
    if ms < 1:
        return f"{figure(1000 * ms)} µs"
    return f"{figure(ms)} ms" if ms < 1000 else f"{figure(ms / 1000)} s"


def percentage(percent: float) -> str:
    """Return a percentage in whole numbers, or to two significant digits if it is below ten."""
    if math.isnan(percent):
        return figure(percent)
    return f"{percent:.0f}%" if percent >= 10 else f"{percent:.2g}%"


def counted(count: int, one: str, several: str) -> str:
    """Return a count with its noun or verb in the right number, such as "1 city" or "3 cities"."""
    return f"1 {one}" if count == 1 else f"{count} {several}"


def listed(words: Iterable[str]) -> str:
    """Return "a", "a and b", or "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"
