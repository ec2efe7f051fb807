"""Users' times and durations, as seconds on one network's clock."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, number, quoted
from esdg.support.times import DAY, format_time, parse_time
from esdg.timetable.contents import Contents


def moment(value: Any, contents: Contents) -> int:
    """Return the seconds of a time of day, or of a datetime on one of the network's days."""
    if isinstance(value, np.datetime64):
        value = value.astype("M8[s]").item()
    if not isinstance(value, datetime.datetime) or value != value:  # pandas' NaT is a datetime
        return parse_time(value)
    about = contents.about
    zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else datetime.UTC
    if about["unix_zero"] is None and about["date"] in (None, "all"):
        raise EsdgError(f"{quoted(value)} has a date, and this network has none. Give a time, such as 08:00.")
    if not value.tzinfo or not (about["time_zone"] or about["span"]):
        value = datetime.datetime.combine(value.date(), value.time(), zone)
    if about["span"]:
        return parse_time(int(value.timestamp() - about["unix_zero"]))
    noon = datetime.datetime.fromisoformat(about["date"]).replace(hour=12, tzinfo=zone)
    seconds = int(value.timestamp() - noon.timestamp() + DAY // 2)
    later = (value.astimezone(zone).date() - noon.date()).days
    if seconds < 0 or (later >= about["days"] and seconds > contents.service_hours[-1]):
        held = f"{about['date']} and {about['days'] - 1} more" if about["days"] > 1 else about["date"]
        raise EsdgError(f"{quoted(value)} is not in this network's service day, {held}. Build another --date.")
    return seconds


def window(between: Any, contents: Contents) -> tuple[int, int]:
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise EsdgError(f'{quoted(between)} is not a window (expected two times, such as ("07:00", "09:00"))')
    return in_order(*(moment(each, contents) for each in between))


def in_order(earliest: int, latest: int) -> tuple[int, int]:
    """Return the two ends of a window, unless it ends before it starts."""
    if latest < earliest:
        raise EsdgError(f"the window ends at {format_time(latest)}, before it starts. After midnight, write 25:00.")
    return earliest, latest


def shown(seconds: int) -> str:
    return format_time(seconds).removesuffix(":00")


def cutoffs(minutes: Any) -> list[float]:
    """Return some minutes in rising order, each once, and whole ones as integers."""
    found = sorted({number(each, "the minutes") for each in listed(minutes)})
    if not (found and all(0 < each < 1e7 for each in found)):
        raise EsdgError(f"the minutes must be one or more numbers above 0, such as 30,45, not {quoted(minutes)}")
    return [int(each) if each.is_integer() else each for each in found]


def seconds_within(minutes: float) -> int:
    return int(round(60 * minutes, 6))
