"""The names of columns in a Shapefile, whose .dbf keeps only ten bytes of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from esdg.support.arrays import Array

_LONGEST = 10


def cut_name(name: str, size: int = _LONGEST) -> str:
    """Return a name cut to `size` bytes, without a split letter or a space at its end."""
    return name.encode(errors="replace")[:size].decode(errors="ignore").rstrip()


def may_be_cut(name: str) -> bool:
    """Return whether a name is just as long as a Shapefile leaves a longer one."""
    return len(name.encode(errors="replace")) == _LONGEST


def cut_names(columns: Sequence[str]) -> list[str]:
    """Return what a Shapefile calls some columns. After a long NAME, NAME_before and NAME_change end in _b and _c."""

    def cut(name: str) -> str:
        stem, _, ending = name.rpartition("_")
        if ending in ("before", "change") and stem in columns and cut_name(f"{stem}_b") == cut_name(f"{stem}_c"):
            return f"{cut_name(stem, _LONGEST - 2).rstrip('_')}_{ending[0]}"
        return cut_name(name)

    return list(map(cut, columns))


def full_names(frame: pd.DataFrame) -> dict[Any, str]:
    """Return the full names of the columns NAME_before and NAME_change, by the names that `cut_names` gave them.

    Names as short as NAME_b and NAME_c may mean anything, so they count only if the change is NAME less NAME_before.
    """
    column_of = {str(column).lower(): column for column in frame.columns.drop_duplicates(keep=False)}
    found: dict[Any, str] = {}
    for column in column_of.values():
        names = [f"{column}_before", f"{column}_change"]
        _, before, change = (column_of.get(name.lower()) for name in cut_names([str(column), *names]))
        if before is None or column in (before, change) or names[0].lower() in column_of:
            continue
        if str(column).lower() == "nearest_id":  # which has no change
            found[before] = names[0]
        elif change is not None and _is_difference(frame[change], frame[column], frame[before]):
            found[before], found[change] = names
    return found


def _is_difference(change: pd.Series, after: pd.Series, before: pd.Series) -> bool:
    """Return whether each change is the value after it less the one before, and is blank where either of those is."""

    def numbers(cells: pd.Series) -> Array:
        return np.asarray(pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan))

    return np.allclose(numbers(change), numbers(after) - numbers(before), atol=1e-6, equal_nan=True)
