"""The ids in a user's table, with every digit that they have, and how they join those of another table.

A float holds whole numbers of up to 15 or 16 digits. The ids of H3's and S2's cells and of some censuses are longer, so
programs that take them for floats change them. Such a changed id would join a result to the wrong place, or to none.
"""

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from esdg.planning import notes
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

ID_ADVICE = "To choose the column of ids, give --id, or in Python rename it to id."

_EXACT = 2**53
"""A float holds every whole number below this one."""
_EXACT_IN_32_BITS = 2**24
_WRITTEN_FLOAT = re.compile(r"-?(?:\d(?:[.,]\d+)?[eE]\+0?(?:1[1-9]|[23]\d)|[1-9]\d{16,}[.,]0+)")
"""A long whole number as it is written once it has been a float. Spreadsheets write 5.22137E+11 from 12 digits on."""
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:\.0+)?")
_SPREADSHEET_DIGITS = 15
"""A spreadsheet keeps this many digits of a number, and writes zeros for the rest."""
_TELLING_ZEROS = 3
"""So many zeros in place of those further digits, in all ids together, are unlikely to be chance."""
_ADVICE = "Take the ids from their source again, and keep them as text."


def plain_ids(cells: pd.Series, column: str, of_stops: bool = False) -> pd.Index:
    """Return ids as integers if all are stored as whole numbers, and else as text. Refuse any that has lost digits.

    Messages call the ids `column`. If they are those `of_stops`, any text passes, as a feed may have written it so.
    """
    ids = cells.tolist()
    limit = _EXACT_IN_32_BITS if np.asarray(cells).dtype == np.float32 else _EXACT
    for each in ids:
        if isinstance(each, float) and abs(each) >= limit:
            fault = "is stored as a floating-point number, which cannot hold all the digits of so long an id"
            raise EsdgError(f"{column} {quoted(each)} {fault}. {_ADVICE}")
        if isinstance(each, str) and not of_stops and (cause := lost_digits(each)):
            raise EsdgError(f"{column} {quoted(each)} cannot be used.{cause}")
    are_whole = all(map(_is_whole, ids))
    ids = list(map(int if are_whole else str, ids))
    if not of_stops:
        _warn_of_zeros(list(map(str, ids)), column)
    index = pd.Index(ids)
    return index if index.dtype.kind in "iu" else pd.Index(list(map(str, ids)))


def lost_digits(text: Any) -> str:
    """Return sentences to add to an error about an id that was written as a rounded number, and "" for any other."""
    if not _WRITTEN_FLOAT.fullmatch(str(text)):
        return ""
    return f" A spreadsheet or another program has taken that id for a number, and lost its last digits. {_ADVICE}"


def join_ids(ids: pd.Index, table: str, known: pd.Index, source: str) -> Array:
    """Return the position of each of a `table`'s ids among the `known` ids of a `source`. Refuse one that it lacks.

    Ids that are stored as numbers have lost any leading zeros, so 7 finds 007, unless that makes two ids alike.
    """
    has_numbers = ids.dtype.kind in "iu" or known.dtype.kind in "iu"
    go_by_number = has_numbers and all(each.map(_unpadded).nunique() == each.nunique() for each in (ids, known))
    spelling = _unpadded if go_by_number else str
    positions = known.map(spelling).get_indexer(ids.map(spelling))
    unknown = ids[positions < 0].unique()
    if len(unknown):
        raise EsdgError(
            f"{source} lacks {len(unknown):,} of the {ids.nunique():,} ids in {table}, such as {quoted(unknown[0])}."
            f"{lost_digits(unknown[0])} Its own are like {quoted(known[0])}. {ID_ADVICE}"
        )
    return np.asarray(positions)


def rounded_columns(frame: pd.DataFrame) -> list[Any]:
    """Return the names of the columns of floats that a reader may have made by rounding long integers."""
    return [name for name, cells in frame.items() if cells.dtype == np.float64 and (cells.abs() >= _EXACT).any()]


def _unpadded(cell: Any) -> str:
    """Return an id as text, and a whole number in its shortest form. So 007, 7.0 and 7 all give "7"."""
    text = str(cell)
    match = _WHOLE_NUMBER.fullmatch(text)
    return match[1] if match else text


def _is_whole(cell: Any) -> bool:
    if isinstance(cell, float):
        return cell.is_integer()
    return isinstance(cell, Integral) and not isinstance(cell, bool)


def _warn_of_zeros(ids: list[str], column: str) -> None:
    """Warn if all long ids end as a spreadsheet's numbers do. They may also be codes that are padded with zeros."""
    long_ids = [each for each in ids if len(each) > _SPREADSHEET_DIGITS and each.isdigit()]
    endings = "".join(each[_SPREADSHEET_DIGITS:] for each in long_ids)
    if len(endings) >= _TELLING_ZEROS and not endings.strip("0"):
        fault = f"has only zeros after its {_SPREADSHEET_DIGITS}th digit, as have all such ids"
        notes.warn([f"{column} {quoted(long_ids[0])} {fault}. A spreadsheet may have lost their last digits."])
