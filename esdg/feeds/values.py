"""Parsers for single cells. Each error reads on from the column's name."""

import datetime
import math
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import count

from esdg.support.errors import EsdgError, quoted
from esdg.support.times import LATEST, parse_time

BLANK = -1

_WHOLE = re.compile(r"\+?(\d{1,18})(?:[.,]0{1,2})?", re.ASCII)  # spreadsheets may write 3 as 3.0


def identifier(text: str) -> str:
    if not text:
        raise EsdgError("is blank")
    return text


def whole(text: str) -> int:
    if not (match := _WHOLE.fullmatch(text)):
        raise EsdgError(f"{quoted(text)} is not a whole number of 0 or more")
    return int(match[1])


def seconds(text: str) -> int:
    if (value := whole(text)) > LATEST:
        raise EsdgError(f"{quoted(text)} is more than the largest time, {LATEST:,} seconds")
    return value


@lru_cache(maxsize=1 << 18)
def optional_time(text: str) -> int:
    return parse_time(text) if text else BLANK


def optional_number(text: str) -> float:
    """Return a decimal number, written with a point or a comma, or NaN for a blank or a word for one."""
    if text.upper() in ("", "NA", "N/A", "NULL"):
        return math.nan
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise EsdgError(f"{quoted(text)} is not a number") from None
    return value if math.isfinite(value) else math.nan


def choice(text: str) -> int:
    """Return the number of one of GTFS's options: 0 for a blank, and 255 for what is no such number."""
    match = _WHOLE.fullmatch(text or "0")
    return min(int(match[1]), 255) if match else 255


def flag(text: str, no: int = 0) -> bool:
    if choice(text) not in (1, no):
        raise EsdgError(f"{quoted(text)} is neither {min(1, no)} nor {max(1, no)}")
    return choice(text) == 1


def day(text: str) -> int:
    """Return the ordinal of a date written as 20260131 or 2026-01-31."""
    try:
        return datetime.date.fromisoformat(text).toordinal()
    except ValueError:
        raise EsdgError(f"{quoted(text)} is not a date (expected YYYY-MM-DD or YYYYMMDD)") from None


class Codes(dict[str, int]):
    """Numbers ids in the order in which they are first looked up."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        super().__init__(zip(known, count()))

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]
