"""What the names of a table's columns tell: which hold times, and which a change and the values before and after it."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.planning.tables.reading import LONGEST_DBF_NAME, Sheet, plain_name

_SECONDS = re.compile(r"(p[\d.]+|.*(duration|arrival|departure|time|travel|wait).*)_s")
"""The names of the columns that are drawn as minutes: our own, and others that speak of time."""
_CHANGE_WORD = re.compile(r"change|chang|chan|chg|difference|diff|delta", re.IGNORECASE)
"""The words that name a change, also as a Shapefile cuts them."""
_CHANGE = re.compile(rf"(.+)[_ ](?:{_CHANGE_WORD.pattern})(_s)?", re.IGNORECASE)
"""The names of a change in something, such as jobs_change or wait_diff_s. The groups name what has changed."""
_BEFORE = re.compile(r"(.+)_(?:before|befor|befo)", re.IGNORECASE)


class Measure(NamedTuple):
    """Something that a table measures, such as jobs, with its columns. One that the table lacks is None."""

    name: str
    value: Any
    before: Any
    change: Any

    @classmethod
    def named(cls, sheet: Sheet, name: str) -> "Measure":
        """Return the measure with the columns NAME, NAME_before and NAME_change, or those as a Shapefile has them.

        Names as short as NAME_b and NAME_c may mean anything, so they count only if their numbers fit.
        """
        whole = cls(name, *(sheet.find([name + suffix]) for suffix in ("", "_before", "_change")))
        short = cls(name, *(sheet.find([each]) for each in _shapefile_names(name)))
        return short if None in whole and short.adds_up(sheet) else whole

    @classmethod
    def of(cls, sheet: Sheet, column: Any) -> "Measure":
        """Return the measure to which a column belongs."""
        for measure in compared(sheet):
            if column in measure[1:]:
                return measure
        if match := _CHANGE.fullmatch(str(column)):
            return cls.named(sheet, "".join(match.groups("")))._replace(change=column)
        if _CHANGE_WORD.fullmatch(str(column)):  # perhaps in a table that a map with --minus gave
            candidates = (cls(str(name), name, sheet.find(["minus"]), column) for name in sheet.frame.columns)
            return next((each for each in candidates if each.adds_up(sheet)), cls("the values", None, None, column))
        if match := _BEFORE.fullmatch(str(column)):
            return cls.named(sheet, match[1])._replace(before=column)
        return cls.named(sheet, str(column))._replace(value=column)

    def adds_up(self, sheet: Sheet) -> bool:
        """Return whether a table has all three columns, and each change is the value less the one before."""
        columns = self[1:]
        if None in columns or len(set(columns)) < len(columns):
            return False
        after, before, change = (
            pd.to_numeric(sheet.frame[column], errors="coerce").to_numpy(float, na_value=np.nan) for column in columns
        )
        return not np.isnan(after).all() and np.allclose(change, after - before, atol=1e-6, equal_nan=True)

    @property
    def is_seconds(self) -> bool:
        return bool(_SECONDS.fullmatch(plain_name(self.name)))

    def in_words(self, minutes: float | None, are_counts: bool) -> str:
        """Return what a title calls the measure, at a cutoff. Sums with fractions may come from a decay."""
        name = self.name
        if plain_name(name) == "duration_s":
            name = "travel time"
        elif match := re.fullmatch(r"p([\d.]+)_s", name):
            name = "median travel time" if match[1] == "50" else f"travel time at percentile {match[1]}"
        elif self.is_seconds:
            name = name[: -len("_s")]
        if minutes is None:
            return name
        return f"{name} within {minutes:g} minutes" if are_counts else f"access to {name} ({minutes:g} minutes)"


def compared(sheet: Sheet) -> list[Measure]:
    """Return the measures that a table compares with a baseline, which have all three columns."""
    repeated = sheet.repeated_names
    measures = [Measure.named(sheet, str(name)) for name in sheet.frame.columns if plain_name(name) not in repeated]
    return [measure for measure in measures if None not in measure]


def _shapefile_names(name: str) -> list[str]:
    """Return the names of a measure's columns in a Shapefile. After a long name, only _b and _c tell them apart."""

    def cut(text: str, size: int = LONGEST_DBF_NAME) -> str:
        return text.encode(errors="replace")[:size].decode(errors="ignore").rstrip()

    if cut(f"{name}_b") != cut(f"{name}_c"):
        return [cut(name), cut(f"{name}_before"), cut(f"{name}_change")]
    stem = cut(name, LONGEST_DBF_NAME - 2).rstrip("_")
    return [cut(name), f"{stem}_b", f"{stem}_c"]
