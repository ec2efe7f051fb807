"""Users' times on one network's clock."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.support.errors import EsdgError, quoted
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
        held = about["date"] + f" and {about['days'] - 1} more" * (about["days"] > 1)
        raise EsdgError(f"{quoted(value)} is not in this network's service day, {held}. Build another --date.")
    return seconds


def window(between: Any, contents: Contents) -> tuple[int, int]:
    if not isinstance(between, tuple | list) or len(between) != 2:
        raise EsdgError(f'{quoted(between)} is not a window (expected two times, such as ("07:00", "09:00"))')
    earliest, latest = (moment(each, contents) for each in between)
    if latest < earliest:
        raise EsdgError(f"the window ends at {format_time(latest)}, before it starts. After midnight, write 25:00.")
    return earliest, latest


def shown(seconds: int) -> str:
    return format_time(seconds).removesuffix(":00")
