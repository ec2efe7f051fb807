"""An edit's times are those of a day, and hold on each of a network's days."""

import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from esdg.scenarios.scenario import Window
from esdg.support.arrays import Array
from esdg.support.times import DAY
from esdg.timetable.days import Days


def daily(window: Window, about: dict[str, Any]) -> Array:
    """Return rows of the window's first and last time on each day. Those that would overlap are one."""
    later = [0]
    if about["days"] > 1:
        zone = ZoneInfo(about["time_zone"]) if about["time_zone"] else None
        days = Days(datetime.date.fromisoformat(about["date"]).toordinal(), about["days"], zone)
        later = list(map(days.start, range(days.count)))
    if window[1] - window[0] >= np.diff(later).min(initial=DAY):
        return np.array([[window[0], later[-1] + window[1]]])
    return np.add.outer(later, window)


def window_of(times: Array, windows: Array) -> Array:
    """Return for each time the row of the window that holds it, or -1."""
    row = windows[:, 0].searchsorted(times, "right") - 1
    return np.where(times <= windows[row, 1], row, -1)
