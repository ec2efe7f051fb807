"""The values in a scenario, as people write them.

Each function converts one kind of value. It refuses one that is far more likely to be in another unit, such as minutes
for seconds, and its error says how to write what was meant. A unit, as in "5 min", leaves no doubt.
"""

import math
import numbers
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from esdg.planning.request import checked_window, short_time
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, parse_time

_Value = TypeVar("_Value")

Window = tuple[int, int]
"""The first and the last time at which a trip may start."""

_SHORTEST_HEADWAY = 30
_MINUTE = 60
_HOUR = 3600
_LONGEST_PLAIN_HEADWAY = 2 * _HOUR
"""A longer headway, such as "07:30", is taken for minutes and seconds."""
_SHORTEST_PLAIN_DWELL = 5
"""A dwell that is a smaller number is taken for minutes."""
_FASTEST_WALK = 3
"""From this many metres a second on, a walking speed is taken for one in km/h."""
_SHORTEST_WALK = 20
"""A longest walk of fewer metres than this is taken for one in kilometres or minutes."""
_SLOWEST_LINE = 3
FASTEST_LINE = 600
"""The speed of a new line lies between these two, in km/h."""
_FIRST_BARE_TIME = 3000
"""A window in plain numbers below this is taken for one in hours, in minutes, or in the form 700 for 07:00."""

_NUMBER = r"(\d{1,9}(?:[.,]\d{1,2}|\.\d+)?)\s*"
_WITH_UNITS = re.compile(
    rf"(?:{_NUMBER}(?:hours?|hrs?|h)\s*)?(?:{_NUMBER}(?:minutes?|mins?)\s*)?(?:{_NUMBER}(?:seconds?|secs?|s))?",
    re.IGNORECASE,
)
_TWO_PARTS = re.compile(r"\s*\d+:\d\d\s*", re.ASCII)
_SHARE = re.compile(r"\s*1\s*/\s*([1-9]\d{0,8})\s*", re.ASCII)


def one_or_more(given: Any) -> list[Any]:
    return [given] if isinstance(given, Mapping) else list(listed(given))


def several(convert: Callable[[Any], _Value]) -> Callable[[Any], list[_Value]]:
    """Return a function that converts one value or a list of them, which must not be empty."""

    def each(given: Any) -> list[_Value]:
        values = list(map(convert, one_or_more(given)))
        if not values:
            raise EsdgError("the list is empty")
        return values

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
    if not _is_number(value) or not math.isfinite(value):
        raise EsdgError(f"{quoted(value)} is not a number (expected one without quotes or a unit, such as 1.5)")
    return float(value)


def positive(value: Any) -> float:
    if amount(value) <= 0:
        raise EsdgError(f"it must be above 0, not {value}")
    return float(value)


def walk(value: Any) -> float:
    """Return the longest walk, in metres."""
    metres = amount(value)
    if 0 < metres < _SHORTEST_WALK:
        raise EsdgError(f"{metres:g} would be metres. For {metres:g} km, write {1000 * metres:g}.")
    return metres


def walk_speed(value: Any) -> float:
    """Return a walking speed, in metres a second."""
    speed = amount(value)
    if speed >= _FASTEST_WALK:
        raise EsdgError(f"{speed:g} would be metres a second. For {speed:g} km/h, write {speed / 3.6:.2f}.")
    return speed


def speed_kmh(value: Any) -> float:
    """Return the speed of a new line, in km/h."""
    speed = positive(value)
    if not _SLOWEST_LINE <= speed <= FASTEST_LINE:
        raise EsdgError(
            f"{speed:g} is no line's speed in km/h (expected {_SLOWEST_LINE} to {FASTEST_LINE}, such as 25)"
        )
    return speed


def frequency(value: Any) -> Fraction:
    """Return by how much a line's trips are multiplied: a whole number, or one over a whole number."""
    if isinstance(value, str) and (share := _SHARE.fullmatch(value)):
        return Fraction(1, int(share[1]))
    if _is_number(value) and 1e-9 < value < 1e9:
        nearest = Fraction(round(value)) if value >= 1 else Fraction(1, round(1 / value))
        is_rounded_share = value < 1 and abs(value / nearest - 1) < 0.021  # as 0.33 and 0.17 are
        if value == nearest or is_rounded_share:
            return nearest
    raise EsdgError(
        f'{quoted(value)} is neither a whole number, such as 2 for twice the trips, nor a share such as "1/3". '
        'For a trip every so many minutes, write headway = "10 min", say.'
    )


def headway(value: Any) -> int:
    seconds = _duration(value, least_number=_MINUTE + 1, longest_clock=_LONGEST_PLAIN_HEADWAY)
    if not _SHORTEST_HEADWAY <= seconds <= DAY:
        advice = f' For {seconds} minutes, write "{seconds} min".' if 0 < seconds < _SHORTEST_HEADWAY else ""
        raise EsdgError(f"{quoted(value)} is not a headway (expected {_SHORTEST_HEADWAY} s to 24 h).{advice}")
    return seconds


def dwell(value: Any) -> int:
    """Return the seconds for which a vehicle stands at a stop."""
    return _duration(value, least_number=_SHORTEST_PLAIN_DWELL, longest_clock=9 * _MINUTE)


def change_time(value: Any) -> int:
    """Return the seconds that a change of vehicles takes."""
    return _duration(value, least_number=11, longest_clock=29 * _MINUTE)


def time_at_stop(value: Any) -> int:
    """Return one of a new line's `times`. Whether they fit the distances is checked once the stops are known."""
    return _duration(value, least_number=_MINUTE, longest_clock=math.inf)


def window(given: Any) -> Window:
    written = one_or_more(given)
    times = list(map(_time_of_day, written))
    if len(times) != 2:
        raise EsdgError(f'{quoted(given)} is not a window (expected two times, such as ["07:00", "09:00"])')
    if 0 < max(filter(_is_number, written), default=0) < _FIRST_BARE_TIME:
        first, last = map(_meant_time, written)
        raise EsdgError(f'plain numbers would be seconds. Write times of day, such as ["{first}", "{last}"].')
    return checked_window(*times)


def written_headway(seconds: int) -> str:
    """Return a headway in a form that `headway` accepts."""
    return short_time(seconds) if seconds <= _LONGEST_PLAIN_HEADWAY else in_words(seconds)


def written_dwell(seconds: int) -> int | str:
    """Return a dwell in a form that `dwell` accepts."""
    return seconds if seconds >= _SHORTEST_PLAIN_DWELL else in_words(seconds)


def _meant_time(value: Any) -> str:
    """Return the time of day that a value most likely stands for, such as "07:30" for 730."""
    if not _is_number(value):
        return short_time(_time_of_day(value))
    hours, minutes = (value, 0) if value < 100 else divmod(value, 100)
    return short_time(hours * _HOUR + minutes * _MINUTE)


def _time_of_day(value: Any) -> int:
    if isinstance(value, bool):
        raise EsdgError(f"{quoted(value)} is not a time (expected HH:MM or HH:MM:SS)")
    return parse_time(value)


def _duration(value: Any, least_number: int, longest_clock: float) -> int:
    """Return the seconds of a text with units, of a time such as "00:05", or of a plain number of seconds.

    A plain number below `least_number` may mean minutes, and a time in two parts above `longest_clock` may mean
    minutes and seconds. Both are refused.
    """
    if isinstance(value, str) and (match := _WITH_UNITS.fullmatch(value.strip())) and any(match.groups()):
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
        return parse_time(round(hours * _HOUR + minutes * _MINUTE + seconds))
    if _is_number(value) and 0 < value < least_number:
        raise EsdgError(f'{value:g} would be seconds. Write the unit, as in "{value:g} min".')
    try:
        found = _time_of_day(value)
    except EsdgError:
        raise EsdgError(
            f'{quoted(value)} is not a duration (expected one such as "5 min", "30 s" or "00:05")'
        ) from None
    if isinstance(value, str) and _TWO_PARTS.fullmatch(value) and found > longest_clock:
        raise EsdgError(
            f'{quoted(value)} would be hours and minutes. Write "{in_words(found // _MINUTE)}", '
            f'or if you do mean that, "{in_words(found)}".'
        )
    return found


def in_words(seconds: int) -> str:
    """Return a duration with units, such as "7 min 30 s"."""
    parts = {"h": seconds // _HOUR, "min": seconds // _MINUTE % 60, "s": seconds % _MINUTE}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or "0 s"


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)
