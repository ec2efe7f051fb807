"""When a feed's services run: on which days, and in which time zone.

Days are proleptic ordinals, as `date.toordinal` gives them.
"""

import datetime
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass
class Calendar:
    """The days of each service, from calendar.txt and calendar_dates.txt. Services go by number."""

    ids: Array
    """Each service's id."""
    is_listed: Array
    """A mask of the services that either file names."""
    weekly: pd.DataFrame
    """Rows in which a `service` runs on one `weekday`, every seventh day from `first` to `last`. None overlap."""
    exceptions: pd.DataFrame
    """Rows that say whether a `service` `runs` on a `day`. There is at most one for a service and day."""

    def running(self, day: int) -> Array:
        """Return a mask of the services that run on a day."""
        weekly = self.weekly
        exceptions = self.exceptions[self.exceptions["day"] == day]
        runs = np.zeros_like(self.is_listed)
        covers_day = (weekly["weekday"] == _weekday(day)) & (weekly["first"] <= day) & (day <= weekly["last"])
        runs[weekly["service"][covers_day]] = True
        runs[exceptions["service"]] = exceptions["runs"]
        return runs

    def daily_totals(self, weight: Array) -> tuple[Array, Array]:
        """Return the days with service, and on each the total `weight` of the services that run."""
        weekly = self.weekly
        exceptions = self.exceptions
        days = np.concatenate([weekly["first"], weekly["last"], exceptions["day"]])
        if not len(days):
            return days, days
        start = days.min()

        # A weekly row steps the total up on its first day, and down a week after its last. Each weekday sums its steps.
        steps = np.zeros(((days.max() - start) // 7 + 2) * 7)
        np.add.at(steps, weekly["first"] - start, weight[weekly["service"]])
        np.add.at(steps, weekly["last"] + 7 - start, -weight[weekly["service"]])
        total = steps.reshape(-1, 7).cumsum(axis=0).ravel()

        # An exception counts only where it differs from the weekly rows.
        pairs = exceptions.assign(weekday=_weekday(exceptions["day"])).reset_index().merge(weekly)
        runs_anyway = exceptions.index.isin(pairs["index"][pairs["day"].between(pairs["first"], pairs["last"])])
        change = exceptions["runs"].to_numpy(int) - runs_anyway
        np.add.at(total, exceptions["day"] - start, change * weight[exceptions["service"]])
        served = np.flatnonzero(total > 0)
        return served + start, total[served]


def read_calendar(archive: Archive, services: delimited.Codes) -> Calendar:
    """Read both calendar files. `services` gains the ids that no trip uses."""
    if not {"calendar.txt", "calendar_dates.txt"} & archive.files.keys():
        raise EsdgError("the feed has no calendar.txt and no calendar_dates.txt. Only --date all works without.")
    service = Column(services.__getitem__, np.int64)
    day = Column(delimited.day, np.int64)
    weekdays = dict.fromkeys(WEEKDAYS, Column(delimited.flag, bool))
    rows = archive.read("calendar.txt", {"service_id": service, "start_date": day, "end_date": day, **weekdays}).columns
    added = Column(lambda text: delimited.flag(text, no=2), bool)
    dates = archive.read("calendar_dates.txt", {"service_id": service, "date": day, "exception_type": added}).columns
    is_listed = np.zeros(len(services), bool)
    is_listed[rows["service_id"]] = True
    is_listed[dates["service_id"]] = True
    exceptions = pd.DataFrame({"service": dates["service_id"], "day": dates["date"], "runs": dates["exception_type"]})
    # A date that is both added and removed counts as removed.
    exceptions = exceptions.groupby(["service", "day"], as_index=False)["runs"].min()
    return Calendar(np.array(list(services), object), is_listed, _weekly(rows), exceptions)


def read_zone(archive: Archive) -> ZoneInfo | None:
    """Return the first agency's time zone, or None if it is missing or unknown. GTFS requires all to have the same."""
    names = []
    try:
        names = archive.values("agency.txt", "agency_timezone")
        return ZoneInfo(names[0]) if names else None
    except (KeyError, ValueError, OSError) as error:
        archive.notes.warn("unknown_zone", 1, f"{quoted(names[0])} in agency.txt" if names else str(error))
        return None


def iso(day: int) -> str:
    """Return a day as YYYY-MM-DD."""
    return datetime.date.fromordinal(int(day)).isoformat()


def _weekly(rows: dict[str, Array]) -> pd.DataFrame:
    """Return `Calendar.weekly`, given the rows of calendar.txt."""
    row, weekday = np.nonzero(np.column_stack([rows[name] for name in WEEKDAYS]))
    start = rows["start_date"][row]
    end = rows["end_date"][row]
    first = start + (weekday - _weekday(start)) % 7
    last = end - (_weekday(end) - weekday) % 7
    weekly = pd.DataFrame({"service": rows["service_id"][row], "weekday": weekday, "first": first, "last": last})
    weekly = weekly.sort_values("first")
    # Rows of one service that overlap are cut back, so that no day counts twice.
    keys = [weekly["service"], weekly["weekday"]]
    covered_until = weekly["last"].groupby(keys).cummax().groupby(keys).shift(fill_value=-7)
    weekly["first"] = np.maximum(weekly["first"], covered_until + 7)
    return weekly[weekly["first"] <= weekly["last"]]


def _weekday(day: Array | int) -> Array | int:
    """Return 0 for a Monday, and so on."""
    return (day - 1) % 7
