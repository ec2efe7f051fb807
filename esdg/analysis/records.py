"""The ids and the numbers in a user's table, by one set of rules for points and for values to draw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from esdg.analysis import notes
from esdg.analysis.no_data import no_data
from esdg.feeds import values
from esdg.feeds.decimals import decimal_marks, doubtful_mark
from esdg.feeds.sheets import OTHER_IDS, Sheet, ends_in_id, is_id, plain_name
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, Note, quoted


@dataclass(eq=False)
class Records:
    """A table with an id for each row."""

    sheet: Sheet
    key: Any
    """The column of the ids, or None if they are the sheet's labels."""
    ids: pd.Index

    @classmethod
    def of(cls, sheet: Sheet, key: Any = None) -> "Records":
        """Take the ids from the `id_column`, or else from the sheet's labels."""
        notes.warn([*sheet.warnings, *map(sheet.repeats, sheet.repeated)])
        if not len(sheet.frame):
            raise EsdgError(f"{sheet.name} has no rows")
        key = id_column(sheet, key)
        if (codes := _zone_codes(sheet, key)) is not None:
            key = codes
            notes.warn([f"{sheet.name} has no column id, so its zones go by {quoted(key)}"], Note)
        if key is None and sheet.labels is None:
            raise sheet.lacks("column id")
        if key is not None and key == sheet.row_numbers:
            notes.warn([f"{sheet.lacks('column id')} Its rows go by their numbers, unless you rename one to id."], Note)
        given = pd.Series(list(sheet.labels), dtype=object) if key is None else sheet.frame[key]
        if (blank := (given.isna() | (given.astype(object) == "")).to_numpy()).any():
            raise EsdgError(f"{sheet.name}: point {blank.argmax() + 1:,} of {len(blank):,} has no {key or 'id'}")
        ids = plain_ids(given)
        if (repeated := ids.duplicated()).any():
            raise EsdgError(
                f"{sheet.name}: the {key or 'id'} {quoted(ids[repeated.argmax()])} is repeated "
                f"({repeated.sum():,} of {len(ids):,} rows repeat one). Give each point an id of its own."
            )
        return cls(sheet, key, ids)

    @cached_property
    def outlines(self) -> list[Any] | None:
        """The coordinates of each row's GeoJSON MultiPolygon, or None for a point. It is None without any polygon."""
        if self.sheet.areas is None:
            return None
        from esdg.feeds.areas import outline

        return [None if area is None else outline(area) for area in self.sheet.areas]

    def numbers(self, column: Any, decimal_mark: str | None = None) -> Array:
        """Return a column's `numbers`. An error gives the id of its row."""
        return numbers(self.sheet, column, lambda row: f"{self.sheet.name}, id {quoted(self.ids[row])}", decimal_mark)

    def amounts(self, column: Any, blank_means: str) -> Array:
        """Return a column's numbers, with NaN for a blank and for a code for no data. A warning names such codes."""
        found = self.numbers(column, self._decimal_mark(column))
        sure, doubtful = no_data(found, column)
        for rows, verdict in (
            (sure, f"stands for no data and {blank_means}"),
            (doubtful, "is taken as it is. If it stands for no data, make it blank"),
        ):
            if rows.any():
                example = f"{self.name(int(rows.argmax()))} has {quoted(column)} {found[rows.argmax()]:.10g}"
                notes.warn([f"{example}, which {verdict} ({rows.sum():,} of {len(rows):,} rows)"])
        return np.where(sure, np.nan, found)

    def name(self, row: int) -> str:
        return f"{self.sheet.name}: id {quoted(self.ids[row])}"

    def _decimal_mark(self, column: Any) -> str:
        """Return the mark that the column shows, or else the positions, or else the other numbers; "" if in doubt."""
        sheet = self.sheet
        if not any(map(doubtful_mark, own := _texts(sheet.frame[column]))):
            return ""
        others = (cells for name, cells in sheet.frame.items() if name != self.key and not is_id(name))
        marks = (
            decimal_marks(own)
            or decimal_marks((text for name in sheet.position_columns for text in _texts(sheet.frame[name])), True)
            or decimal_marks(text for cells in others for text in _texts(cells))
            or {sheet.decimal_mark}
        )
        return marks.pop() if len(marks) == 1 else ""


def id_column(sheet: Sheet, key: Any = None) -> Any:
    """Return the column `key` if there is one, and else the first that is named like ids, or None."""
    named_so = filter(ends_in_id, sheet.frame.columns)
    return sheet.find([] if key is None else [key], ["id"], ["stop_id"], named_so, *OTHER_IDS)


def _zone_codes(sheet: Sheet, key: Any) -> Any:
    """Return the first column of distinct texts, such as a census's CD_SETOR, if `key` gives a file's zones no ids."""
    if key is None:
        has_ids = sheet.labels is not None
    else:
        has_ids = key != sheet.row_numbers and (plain_name(key) != "name" or sheet.frame[key].is_unique)
    if has_ids or sheet.areas is None:
        return None
    texts = ((name, cells) for name, cells in sheet.frame.items() if pd.api.types.is_string_dtype(cells))
    return next((name for name, cells in texts if cells.is_unique and cells.fillna("").ne("").all()), None)


def numbers(sheet: Sheet, column: Any, name: Callable[[int], str], decimal_mark: str | None = None) -> Array:
    """Return a column's numbers, with NaN for a blank. An error gives the `name` of its row.

    A number such as 1,375 is refused unless it has the `decimal_mark`. None is for columns that have no thousands.
    """
    cells = sheet.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        found = cells.to_numpy(float, na_value=np.nan)
        return np.where(np.isfinite(found), found, np.nan)
    codes, texts = pd.factorize(cells.astype(object).where(cells.notna(), "").map(str))
    parsed = np.empty(len(texts))
    for code, text in enumerate(text.strip() for text in texts):
        try:
            if decimal_mark is not None and doubtful_mark(text) not in ("", decimal_mark):
                raise EsdgError(
                    f"{quoted(text)} is ambiguous, as its mark may set off thousands or decimals. "
                    "Save numbers without separators of thousands, and decimals with two places or four."
                )
            parsed[code] = values.optional_number(text)
        except EsdgError as error:
            raise EsdgError(f"{name(int(np.argmax(codes == code)))}: {column} {error}") from None
    return parsed[codes]


def _texts(cells: pd.Series) -> set[str]:
    """Return a column's distinct texts. One that holds numbers as such has none."""
    return set() if pd.api.types.is_numeric_dtype(cells) else {str(cell).strip() for cell in cells}


def plain_ids(given: pd.Series) -> pd.Index:
    """Return whole numbers as they are, and anything else as text."""
    ids = pd.Index(given.tolist(), tupleize_cols=False)
    if ids.dtype.kind == "f" and (ids % 1 == 0).all():
        return ids.astype(np.int64)
    return ids if ids.dtype.kind in "iu" else pd.Index(list(map(str, ids.tolist())))
