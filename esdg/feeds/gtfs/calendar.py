"""Which services run on which days. Days are proleptic ordinals, as `date.toordinal` gives them.

The time zone of a feed's clock.
"""

import datetime
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive, mentioned
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass
class Calendar:
    listed: Array
    """Per service: whether either file names it."""
    weekly: pd.DataFrame
    """service, weekday, first, last: the service runs every seventh day from first to last."""
    exceptions: pd.DataFrame
    """service, day, runs: at most one row for a service and day."""

    def running(self, day: int) -> Array:
        """Return, per service, whether it runs on the day."""
        weekly, exceptions = self.weekly, self.exceptions[self.exceptions["day"] == day]
        runs = np.zeros_like(self.listed)
        today = (weekly["weekday"] == _weekday(day)) & (weekly["first"] <= day) & (day <= weekly["last"])
        runs[weekly["service"][today]] = True
        runs[exceptions["service"]] = exceptions["runs"]
        return runs

    def load(self, weight: Array) -> tuple[Array, Array]:
        """Return the days with service, and on each the total weight of the services that run."""
        weekly, exceptions = self.weekly, self.exceptions
        days = np.concatenate([weekly["first"], weekly["last"], exceptions["day"]])
        if not len(days):
            return days, days
        start = days.min()
        steps = np.zeros(((days.max() - start) // 7 + 2) * 7)
        np.add.at(steps, weekly["first"] - start, weight[weekly["service"]])
        np.add.at(steps, weekly["last"] + 7 - start, -weight[weekly["service"]])
        total = steps.reshape(-1, 7).cumsum(axis=0).ravel()
        pairs = exceptions.assign(weekday=_weekday(exceptions["day"])).reset_index().merge(weekly)
        usual = exceptions.index.isin(pairs["index"][pairs["day"].between(pairs["first"], pairs["last"])])
        change = exceptions["runs"].to_numpy(int) - usual
        np.add.at(total, exceptions["day"] - start, change * weight[exceptions["service"]])
        served = np.flatnonzero(total > 0)
        return served + start, total[served]


def read_calendar(archive: Archive, services: delimited.Codes) -> Calendar:
    """Read both calendar files. `services` gains the ids that no trip uses."""
    if not {"calendar.txt", "calendar_dates.txt"} & archive.files.keys():
        raise EsdgError("the feed has no calendar.txt and no calendar_dates.txt. Only --date all works without.")
    service, day = Column(services.__getitem__, np.int64), Column(delimited.day, np.int64)
    weekdays = dict.fromkeys(WEEKDAYS, Column(delimited.flag, bool))
    rows = archive.read("calendar.txt", {"service_id": service, "start_date": day, "end_date": day, **weekdays}).columns
    added = Column(lambda text: delimited.flag(text, no=2), bool)
    dates = archive.read("calendar_dates.txt", {"service_id": service, "date": day, "exception_type": added}).columns
    listed = np.zeros(len(services), bool)
    listed[rows["service_id"]] = listed[dates["service_id"]] = True
    exceptions = pd.DataFrame({"service": dates["service_id"], "day": dates["date"], "runs": dates["exception_type"]})
    # A date that is both added and removed counts as removed.
    exceptions = exceptions.groupby(["service", "day"], as_index=False)["runs"].min()
    return Calendar(listed, _weekly(rows), exceptions)


def iso(day: int) -> str:
    return datetime.date.fromordinal(int(day)).isoformat()


def _weekly(rows: dict[str, Array]) -> pd.DataFrame:
    row, weekday = np.nonzero(np.column_stack([rows[name] for name in WEEKDAYS]))
    start, end = rows["start_date"][row], rows["end_date"][row]
    first, last = start + (weekday - _weekday(start)) % 7, end - (_weekday(end) - weekday) % 7
    weekly = pd.DataFrame({"service": rows["service_id"][row], "weekday": weekday, "first": first, "last": last})
    weekly = weekly.sort_values("first")
    # Rows of one service that overlap are cut back, so that no day counts twice.
    keys = [weekly["service"], weekly["weekday"]]
    covered = weekly["last"].groupby(keys).cummax().groupby(keys).shift(fill_value=-7)
    weekly["first"] = np.maximum(weekly["first"], covered + 7)
    return weekly[weekly["first"] <= weekly["last"]]


def _weekday(day: Array | int) -> Array | int:
    return (day - 1) % 7


def read_zone(archive: Archive) -> ZoneInfo | None:
    """Return the first agency's zone. GTFS requires that all have the same."""
    names = []
    try:
        names = mentioned(archive, "agency.txt", "agency_timezone")
        return ZoneInfo(names[0]) if names else None
    except (KeyError, ValueError, OSError) as error:
        archive.reading.notes.warn("unknown_zone", 1, f"{quoted(names[0])} in agency.txt" if names else str(error))
        return None
