"""The ids and the numbers in a user's table, by one set of rules for points and for values to draw.

Two things can make a number mean something else than it seems to. The mark in 1,375 may set off thousands or decimals,
so such a number is read only where the table shows which. And -9999 may be a code for "no data".
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from esdg.feeds.delimited import optional_number
from esdg.planning import notes
from esdg.planning.tables.ids import ID_ADVICE, plain_ids
from esdg.planning.tables.reading import OTHER_IDS, Sheet, ends_in_id, is_id, plain_name
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted

_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d?\d?([.,])\d\d\d(?:[.,]\d*)*")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")

# The numbers that commonly stand for "no data".
_NEGATIVE_CODES = -np.array(
    [
        *(int(digit * count) for digit in "6789" for count in range(3, 13)),
        *(222222222, 333333333, 555555555),  # of the United States' census
        *(998, 9997, 9998, 99998, 999.9, 999.99, 9999.9, 9999.99, 99999.9),
        *(2**15 - 1, 2**15, 2**31, 2**63),  # the least integers, as rasters use them
    ],
    np.float32,
)
_NINES = [10**digits - 1 for digits in range(4, 13)]
_POSITIVE_CODES = np.array([*_NINES, 2**15 - 1, 2**16 - 1, 2**31, 2**32], np.float32)
_SMALL_CODES = (-1, -9, -77, -88, -98, -99)
_ABSURD = 1e30
"""Rasters and netCDF mark gaps with numbers near the limits of a float, such as -3.4e38 and 9.97e36."""
_SIGNED_NAME = re.compile(r"change|chg|diff|delta|growth|gain|loss|balance|(?<![a-z])net(?![a-z])")
"""A column with such a name is expected to have negative numbers."""


@dataclass(eq=False)
class Records:
    """A table with an id for each row."""

    sheet: Sheet
    key: Any
    """The column of the ids, or None if they are the sheet's labels."""
    ids: pd.Index

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Records":
        """Take the ids from the `id_column`, or else from the sheet's labels. Refuse blank and repeated ids."""
        records = Records.with_repeats(sheet, key)
        records.refuse_repeats(records.ids.duplicated())
        return records

    @staticmethod
    def with_repeats(sheet: Sheet, key: Any = None) -> "Records":
        """Take the ids as `of` does, but let several rows have the same."""
        notes.warn([*sheet.warnings, *map(sheet.describe_repeat, sheet.repeated_names)])
        if not len(sheet.frame):
            raise EsdgError(f"{sheet.name} has no rows")
        key = id_column(sheet, key)
        if (codes := _column_of_zone_codes(sheet, key)) is not None:
            key = codes
            notes.warn([f"{sheet.name} has no column id, so its zones go by {quoted(key)}. {ID_ADVICE}"], Note)
        if key is None and sheet.labels is None:
            raise sheet.lacks("column id", ID_ADVICE)
        if key is not None and key == sheet.row_numbers and sheet.chosen_id is None:
            notes.warn([f"{sheet.lacks('column id')} Its rows go by their numbers. {ID_ADVICE}"], Note)

        cells = pd.Series(list(sheet.labels), dtype=object) if key is None else sheet.frame[key]
        blank = blank_cells(cells)
        if blank.any():
            point = f"point {blank.argmax() + 1:,} of {len(blank):,}"
            raise EsdgError(f"{sheet.name}: {point} has no {key or 'id'}. {ID_ADVICE}")
        ids = plain_ids(cells, f"{sheet.name}: the {key or 'id'}", of_stops=plain_name(key).endswith("stop_id"))
        return Records(sheet, key, ids)

    def refuse_repeats(self, repeated: Array) -> None:
        """Raise an error if a mask marks any row as repeating the id of an earlier one."""
        if repeated.any():
            raise EsdgError(
                f"{self.sheet.name}: the {self.key or 'id'} {quoted(self.ids[repeated.argmax()])} is repeated "
                f"({repeated.sum():,} of {len(self.ids):,} rows repeat one). Give each point an id of its own. "
                f"{ID_ADVICE}"
            )

    @cached_property
    def outlines(self) -> list[Any] | None:
        """The coordinates of each row's GeoJSON MultiPolygon, or None for a point. It is None without any polygon."""
        if self.sheet.areas is None:
            return None
        from esdg.planning.tables.geometry import outline

        return [None if area is None else outline(area) for area in self.sheet.areas]

    def numbers(self, column: Any, decimal_mark: str | None = None) -> Array:
        """Return a column's numbers, as the function `numbers` does. An error gives the id of its row."""
        return numbers(self.sheet, column, lambda row: f"{self.sheet.name}, id {quoted(self.ids[row])}", decimal_mark)

    def amounts(self, column: Any, blank_means: str, are_summed: bool = False) -> Array:
        """Return a column's numbers, with NaN for a blank and for a code for no data.

        A warning names such codes. `blank_means` ends its sentence, as in "counts as 0". If the numbers `are_summed`,
        a negative one that may be a code is refused, as it could not be seen in the sums.
        """
        values = self.numbers(column, self.decimal_mark(column))
        sure, doubtful = no_data(values, column)

        def example(rows: Array, verdict: str) -> str:
            row = int(rows.argmax())
            count = f"{rows.sum():,} of {len(rows):,} rows"
            return f"{self.name(row)} has {quoted(column)} {values[row]:.10g}, which {verdict} ({count})"

        if are_summed and (negative := doubtful & (values < 0)).any():
            raise EsdgError(
                f"{example(negative, 'is no count, and may stand for no data')}. If so, make it blank. "
                f"If the column holds differences, give it a name such as {quoted(f'{column}_change')}."
            )
        if sure.any():
            notes.warn([example(sure, f"stands for no data and {blank_means}")])
        if doubtful.any():
            notes.warn([example(doubtful, "is taken as it is. If it stands for no data, make it blank")])
        return np.where(sure, np.nan, values)

    def opportunities(self, name: Any) -> Array:
        """Return a column of numbers to sum, in which a blank or a code for no data counts as 0."""
        column = self.sheet.column(name)
        amounts = self.amounts(column, "counts as 0", are_summed=True)
        blank = np.isnan(self.numbers(column))
        if blank.any():
            count = f"{blank.sum():,} of {len(blank):,} points have no {quoted(name)}"
            notes.warn([f"{count}, which counts as 0 (for example {quoted(self.ids[blank.argmax()])})"])
        return np.nan_to_num(amounts)

    def name(self, row: int) -> str:
        """Return how a message refers to a row."""
        return f"{self.sheet.name}: id {quoted(self.ids[row])}"

    def decimal_mark(self, column: Any) -> str:
        """Return the decimal mark that the column shows, or else the positions, or else the other columns.

        Return "" if the table leaves it in doubt, or if no number of the column depends on it.
        """
        sheet = self.sheet
        texts = _distinct_texts(sheet.frame[column])
        if not any(map(_ambiguous_mark, texts)):
            return ""
        marks = _decimal_marks(texts)
        if not marks:
            positions = (text for name in sheet.position_columns for text in _distinct_texts(sheet.frame[name]))
            marks = _decimal_marks(positions, are_degrees=True)
        if not marks:
            others = (cells for name, cells in sheet.frame.items() if name != self.key and not is_id(name))
            marks = _decimal_marks(text for cells in others for text in _distinct_texts(cells))
        if not marks:
            return sheet.decimal_mark
        return marks.pop() if len(marks) == 1 else ""


def id_column(sheet: Sheet, key: Any = None) -> Any:
    """Return the column that the user chose, or else `key`, or else the first that is named like ids, or None."""
    if sheet.chosen_id is not None:
        return sheet.chosen_id
    asked_for = [] if key is None else [key]
    like_ids = [name for name in sheet.frame.columns if ends_in_id(name) and plain_name(name) != "nearest_id"]
    try:
        return sheet.find(asked_for, ["id"], ["stop_id"], like_ids, *OTHER_IDS)
    except EsdgError as error:
        raise EsdgError(f"{error} {ID_ADVICE}") from None


def blank_cells(cells: pd.Series) -> Array:
    """Return a mask of the cells that are missing or empty."""
    return (cells.isna() | (cells.astype(object) == "")).to_numpy()


def numbers(sheet: Sheet, column: Any, name: Callable[[int], str], decimal_mark: str | None = None) -> Array:
    """Return a column's numbers, with NaN for a blank. An error gives the `name` of its row.

    A number such as 1,375 is refused unless its mark is the `decimal_mark`. With None, any mark is a decimal one,
    which suits columns that have no thousands.
    """
    cells = sheet.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(values), values, np.nan)
    codes, texts = pd.factorize(cells.astype(object).where(cells.notna(), "").map(str))
    parsed = np.empty(len(texts))
    for code, text in enumerate(map(str.strip, texts)):
        try:
            if decimal_mark is not None and _ambiguous_mark(text) not in ("", decimal_mark):
                raise EsdgError(
                    f"{quoted(text)} is ambiguous, as its mark may set off thousands or decimals. "
                    "Save numbers without separators of thousands, and decimals with two places or four."
                )
            parsed[code] = optional_number(text)
        except EsdgError as error:
            row = int(np.argmax(codes == code))
            raise EsdgError(f"{name(row)}: {column} {error}") from None
    return parsed[codes]


def no_data(values: Array, name: Any) -> tuple[Array, Array]:
    """Return a mask of the values that are codes for "no data", and one of those that may be codes or may be meant.

    A code must stand out: as a negative number among counts, or by its size. A column is not one of counts if it has
    other negative numbers, or a `name` such as job_change.
    """
    is_absurd = abs(values) > _ABSURD
    values = np.where(is_absurd, np.nan, values)
    single_precision = values.astype(np.float32)  # a code may have been stored so
    is_negative_code = np.isin(single_precision, _NEGATIVE_CODES)
    is_positive_code = np.isin(single_precision, _POSITIVE_CODES)
    ordinary = values[~(is_negative_code | is_positive_code | np.isnan(values))]
    negatives = ordinary[(ordinary < 0) & ~np.isin(ordinary, _SMALL_CODES)]
    may_be_counts = not _SIGNED_NAME.search(str(name).lower())
    are_counts = may_be_counts and not len(negatives)
    stands_out = abs(values) > 10 * abs(ordinary).max(initial=0)

    sure = is_absurd | (is_negative_code & (stands_out | are_counts))
    doubtful = np.isin(values, _SMALL_CODES) & are_counts
    if len(ordinary):
        doubtful |= is_positive_code & stands_out
    # Any number may be a code if it is the only one below 0, and recurs or dwarfs the rest.
    if may_be_counts and len(np.unique(negatives)) == 1:
        recurs = len(negatives) > 2
        dwarfs_the_rest = -negatives[0] > 100 * ordinary.max() > 0
        if recurs or dwarfs_the_rest:
            doubtful |= (values < 0) & ~sure
    return sure, doubtful


def _column_of_zone_codes(sheet: Sheet, key: Any) -> Any:
    """Return a column of distinct texts, such as a census's CD_SETOR, for zones to which `key` gives no real ids.

    Return None if there is no such column, or no need for one.
    """
    if key is None:
        has_ids = sheet.labels is not None
    else:
        has_ids = key != sheet.row_numbers and (plain_name(key) != "name" or sheet.frame[key].is_unique)
    if has_ids or sheet.chosen_id is not None or sheet.areas is None:
        return None
    for name, cells in sheet.frame.items():
        if pd.api.types.is_string_dtype(cells) and cells.is_unique and not blank_cells(cells).any():
            return name
    return None


def _ambiguous_mark(text: str) -> str:
    """Return the first mark of a number such as 1,375 or 13.067, which could set off thousands. Else return ""."""
    match = _MAYBE_THOUSANDS.fullmatch(text)
    return match[1] if match else ""


def _decimal_marks(texts: Iterable[str], are_degrees: bool = False) -> set[str]:
    """Return the marks that can only be decimal ones, as in 12,5 or 0.250. Degrees have no thousands."""
    matches = (_DECIMAL.fullmatch(text) for text in texts if are_degrees or not _ambiguous_mark(text))
    return {match[1] for match in matches if match}


def _distinct_texts(cells: pd.Series) -> set[str]:
    """Return a column's distinct texts. A column that is stored as numbers has none."""
    return set() if pd.api.types.is_numeric_dtype(cells) else {str(cell).strip() for cell in cells}
