"""Reading and writing times of day, which are held as whole seconds after the service day's midnight."""

import datetime
import numbers
import re
from typing import Any

from esdg.support.errors import EsdgError, quoted

DAY = 86_400
LATEST = 999_999_999
"""The largest time. It lies far enough below 2**30 that the kernels' 32-bit sums cannot overflow."""

Time = str | int | datetime.time | datetime.timedelta | datetime.datetime
"""The forms in which users may give a time."""
Between = tuple[Time, Time] | None
"""The first and the last time of a window, if there is one."""

_CLOCK = re.compile(r"(\d{1,12}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def parse_time(value: Any) -> int:
    """Return the seconds of "08:00", "8:00:30" or "25:10", of a time or timedelta, or of an integer."""
    match = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if match:
        seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    elif isinstance(value, datetime.time):
        seconds = value.hour * 3600 + value.minute * 60 + value.second
    elif isinstance(value, datetime.timedelta):
        seconds = int(value.total_seconds())
    elif getattr(value, "shape", None) == () and value.dtype.kind == "m":  # numpy's timedelta
        seconds = int(value.astype("m8[s]").astype(int))
    elif isinstance(value, numbers.Integral):
        seconds = int(value)
    else:
        raise EsdgError(f"{quoted(value)} is not a time (expected HH:MM or HH:MM:SS)")
    if not 0 <= seconds <= LATEST:
        raise EsdgError(f"{quoted(value)} is not a time between 00:00:00 and {format_time(LATEST)}")
    return seconds


def check_trip_end(seconds: float, subject: str = "a trip") -> None:
    """Refuse a trip that ends after the largest time."""
    if seconds > LATEST:
        raise EsdgError(f"{subject} runs past the largest time, {format_time(LATEST)}")


def format_time(seconds: int) -> str:
    """Return HH:MM:SS, with hours past 24 after midnight."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
