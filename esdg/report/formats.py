"""Numbers as text for people."""

import math
import numbers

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
