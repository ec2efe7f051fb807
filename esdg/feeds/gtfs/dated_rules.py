"""The rules of transfers.txt that have a service_id, and so hold only on that service's days.

The column is not in the GTFS reference. Switzerland's national feed has it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from esdg.feeds.gtfs.calendar import Calendar
from esdg.feeds.gtfs.vehicles import Periods
from esdg.support.arrays import Array, starts_of_runs
from esdg.support.times import DAY, LATEST

_NO_TRIP = -1
_LATEST_DAY_START = 11 * 3600
"""The day of a rule that names no trip starts by this time, so that it includes noon."""


def on_their_days(rules: pd.DataFrame, calendar: Calendar, first_day: int, days: Array) -> pd.DataFrame:
    """Return a row for each rule and each `day` on which it holds, of some `days` that count from `first_day`.

    A rule without a service_id keeps its one row, in which the day is NaN. Each row keeps its rule's index.
    """
    running = [
        pd.DataFrame({"service_id": calendar.ids[calendar.running(first_day + day)], "day": day}) for day in days
    ]
    always = pd.DataFrame({"service_id": [""], "day": np.nan})
    service_days = pd.concat(running).query("service_id != ''")
    return rules.join(pd.concat([always, service_days]).set_index("service_id"), on="service_id", how="inner")


def with_starts(
    rules: pd.DataFrame, trips: pd.DataFrame, periods: Periods, day_start: Callable[[int], int]
) -> pd.DataFrame:
    """Turn the rows of `on_their_days` into rules that have `since` and `until`, as `Transfer` has.

    A network does not know its vehicles' service days, so a rule's day becomes 24 hours around the times of the trip
    that it names, or else of all trips. `trips` has each one's trip_id, `first` departure and `last` arrival.
    `periods` are those of the network, whose days start at `day_start`.
    """
    dated = rules.dropna(subset="day").astype({"day": int}).reset_index(names="rule")
    named_trip = dated["from_trip_id"].where(dated["from_trip_id"] != "", dated["to_trip_id"])
    dated["trip"] = pd.Index(trips["trip_id"]).get_indexer(named_trip)
    held = pd.DataFrame({"trip": periods.trip, "day": periods.day}).drop_duplicates()
    held = pd.concat([held, held.assign(trip=_NO_TRIP).drop_duplicates()])
    dated = dated.merge(held).sort_values(["rule", "day"])  # without the days on which the network lacks the trip

    trip = dated["trip"].to_numpy()
    begins = _day_begins(trips["first"].to_numpy(), trips["last"].to_numpy())[trip]
    begins[trip == _NO_TRIP] = _day_begins(trips["first"].min(), trips["last"].max()).clip(0, _LATEST_DAY_START)
    day_starts = {day: day_start(day) for day in range(periods.day.min(), periods.day.max() + 2)}
    dated["since"] = (dated["day"].map(day_starts) + begins).clip(0, LATEST)
    dated["until"] = ((dated["day"] + 1).map(day_starts) + begins - 1).clip(upper=LATEST)
    holds_throughout = dated.groupby("rule")["day"].transform("size") == dated["trip"].map(held["trip"].value_counts())
    dated.loc[holds_throughout, ["since", "until"]] = 0, LATEST

    # Days in a row become one rule.
    run = np.cumsum(starts_of_runs(dated["rule"].to_numpy(), dated["day"].to_numpy() - np.arange(len(dated))))
    dated["until"] = dated.groupby(run)["until"].transform("max")
    dated = dated[starts_of_runs(run) & (dated["until"] >= 0)].set_index("rule")
    undated = rules[rules["day"].isna()].assign(since=0, until=LATEST)
    return pd.concat([undated, dated.astype({"since": int, "until": int})])


def _day_begins(first: Array, last: Array) -> Array:
    """Return the start of the 24 hours that are centred on two times, or `first` if those lie further apart."""
    return np.minimum(first, (first + last - DAY) // 2)
