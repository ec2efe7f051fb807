"""Windows that hold on every day of a network, as those of a scenario's edits and of a list of routes do."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.support.arrays import Array
from esdg.support.times import DAY
from esdg.timetable.model import NIGHT, Days

_LATEST_EVENING = DAY + NIGHT
"""A window that starts later than this belongs to a later day, and so has no part in the network's first night."""


def daily_windows(window: tuple[int, int], about: dict[str, Any]) -> Array:
    """Return a window on each of a network's days, and in the nights before and after them, as rows of two times.

    The first may start before 0. Windows of the days that would overlap are joined into one.
    """
    if about["date"] in (None, "all"):
        return np.array([window])
    zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else None
    days = Days(datetime.date.fromisoformat(about["date"]).toordinal(), about["days"], zone)
    windows = np.add.outer(list(map(days.start, range(days.count + 1))), window)
    windows[-1, 1] = min(windows[-1, 1], about.get("night_until", 0) - 1)
    windows = windows[windows[:, 0] <= windows[:, 1]]
    if (windows[1:, 0] <= windows[:-1, 1]).any():
        windows = np.array([[windows.min(), windows.max()]])
    day_before = np.add(days.start(-1), window).clip(max=window[0] - 1)
    if day_before[1] >= 0 and window[0] < _LATEST_EVENING:
        return np.vstack([day_before, windows])
    return windows


def window_of(times: Array, windows: Array) -> Array:
    """Return for each time the row of the window that holds it, or -1."""
    row = windows[:, 0].searchsorted(times, "right") - 1
    return np.where(times <= windows[row, 1], row, -1)
