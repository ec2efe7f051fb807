"""The values in one table of a scenario, each checked as it is taken. An error names the key."""

import difflib
import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, naming, quoted
from esdg.support.times import parse_time

_Value = TypeVar("_Value")


class Fields:
    """A table that may have only the `known` keys. `advice` says what to do about some others."""

    def __init__(self, table: Any, known: Collection[str], advice: Mapping[str, str] | None = None) -> None:
        if not isinstance(table, Mapping):
            raise EsdgError(f"{quoted(table)} is not a table of keys and values (expected some of {', '.join(known)})")
        for key in table:
            if key not in known:
                nearest = difflib.get_close_matches(str(key).lower(), known, 1)
                guess = f"Is {quoted(nearest[0])} meant? " if nearest else ""
                help_ = (advice or {}).get(key, f"{guess}The keys here are {', '.join(known)}.")
                raise EsdgError(f"unknown key {quoted(key)}. {help_}")
        self._table = table

    def __contains__(self, key: str) -> bool:
        return self._table.get(key) is not None

    def need(self, key: str, convert: Callable[[Any], _Value]) -> _Value:
        if key not in self:
            raise EsdgError(f"{key} is missing")
        with naming(key):
            return convert(self._table[key])

    def get(self, key: str, convert: Callable[[Any], _Value]) -> _Value | None:
        return self.need(key, convert) if key in self else None


def one_or_more(given: Any) -> list[Any]:
    return [given] if isinstance(given, Mapping) else list(listed(given))


def several(convert: Callable[[Any], _Value]) -> Callable[[Any], list[_Value]]:
    """Return a function that converts one value or a list of them, which must not be empty."""

    def each(given: Any) -> list[_Value]:
        if not (found := list(map(convert, one_or_more(given)))):
            raise EsdgError("the list is empty")
        return found

    return each


def text(value: Any) -> str:
    """Return a name or an id, which may be written as a whole number."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral) or not str(value).strip():
        raise EsdgError(f"{quoted(value)} is not a name or an id (expected text in quotes)")
    return str(value)


def flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise EsdgError(f"{quoted(value)} is neither true nor false, which have no quotes")
    return bool(value)


def amount(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise EsdgError(f"{quoted(value)} is not a number (expected one without quotes, such as 1.5)")
    return float(value)


def positive(value: Any) -> float:
    if amount(value) <= 0:
        raise EsdgError(f"it must be above 0, not {value}")
    return float(value)


def seconds(value: Any) -> int:
    if isinstance(value, bool):
        raise EsdgError(f"{quoted(value)} is not a time (expected HH:MM or HH:MM:SS)")
    return parse_time(value)


def unmistakable_seconds(value: Any) -> int:
    """Like `seconds`, but refuse a small number, with which its writer may well mean minutes or hours."""
    if 0 < (found := seconds(value)) < 60 and isinstance(value, numbers.Integral):
        raise EsdgError(f'{found} would be seconds. Write "{found:02}:00" for hours, or "00:{found:02}" for minutes.')
    return found
