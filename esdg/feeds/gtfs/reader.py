"""A whole feed to the connections of some days."""

from functools import cached_property

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.gtfs import archive as tables
from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.calendar import Calendar, iso, read_calendar, read_zone
from esdg.feeds.gtfs.stops import read_stops, repair_stops
from esdg.feeds.gtfs.transfers import continuations, read_pathways, read_transfers
from esdg.feeds.gtfs.trips import read_calls
from esdg.feeds.gtfs.vehicles import Periods, connect, expand, join, once, read_periods, repeated
from esdg.feeds.notes import ADVICE, describe
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, check_trip_end
from esdg.timetable.model import TRIP_COLUMNS, Days, Timetable
from esdg.timetable.transfers import Pathways

_NOTABLE = 0.1
"""The share of a feed's hops that must be repeats for a warning."""
_MOST_DAYS_APART = 2
"""How far one date can start from itself in another time zone."""


class Schedule:
    """A feed's trips on all its days. Several feeds are all read this far before their day is chosen."""

    def __init__(self, archive: Archive, frequencies: bool) -> None:
        self._archive, self._notes, self._frequencies = archive, archive.reading.notes, frequencies
        (self._stops, overlong), self._trips = read_stops(archive), tables.read_trips(archive)
        trip_ids = self._trips["trip_id"].tolist()
        self._calls, usable = read_calls(archive, trip_ids, self._stops["stop_id"].tolist())
        repair_stops(self._stops, overlong, self._calls, usable, self._notes)
        self._periods = (
            read_periods(archive, self._calls, usable, trip_ids) if frequencies else once(np.flatnonzero(usable))
        )
        self._notes.add_total()
        if not len(self._periods.trip):
            raise self._no_connection()
        self.zone = read_zone(archive)

    @cached_property
    def load(self) -> tuple[Array, Array]:
        """The days with service, and the number of hops on each."""
        unlisted = self._trips["service_id"][np.unique(self._periods.trip[~self._calendar.listed[self._service]])]
        self._notes.warn_of("unknown_service", unlisted, lambda name: f"service {quoted(name)} in trips.txt")
        days, hops = self._days
        if not len(days):
            raise EsdgError("the calendars give no trip a day of service. --date all takes every trip regardless.")
        return days, hops

    def timetable(self, span: Days, every_trip: bool) -> Timetable:
        """Return the timetable of some days, or with `every_trip` all of them laid on the first."""
        archive, notes, stops, calls = self._archive, self._notes, self._stops, self._calls
        days, hops = self._days if every_trip else self.load
        typical = int(days[np.argsort(hops)[len(days) // 2]]) if len(days) else None
        self._warn_of_repeats(None if every_trip else span.first, typical)
        try:
            periods = self._on_one_day(span) if every_trip else self._on_days(span)
            check_trip_end(periods.ends(calls).max())
        except EsdgError as error:
            advice = [describe(warning) for warning in notes.warnings if warning["kind"] in ADVICE]
            raise EsdgError("; ".join([str(error), *advice])) from None
        departures, (transfers, linked) = expand(periods), read_transfers(archive, self._trips)
        onward = continuations(departures, calls, self._trips, stops, linked)
        connections, vehicles, headways = connect(calls, departures, onward, self._trips["trip_id"])
        if not len(connections.origin):
            raise self._no_connection()
        served = np.zeros(len(stops), bool)
        served[connections.origin] = served[connections.destination] = True
        number = (np.cumsum(served) - 1).astype(np.uint32)
        connections.origin[:] = number[connections.origin]
        connections.destination[:] = number[connections.destination]
        running, row_of_trip = np.unique(vehicles.trip, return_inverse=True)
        timetable = Timetable(
            stop_count=int(served.sum()),
            stops=tables.as_table(pd.concat([stops[served], stops[~served]])),
            connections=connections,
            vehicles=vehicles._replace(trip=row_of_trip.astype(np.uint32)),
            trips=tables.as_table(self._trips.iloc[running][[*TRIP_COLUMNS, "route_type"]]),
            transfers=transfers,
            pathways=read_pathways(archive, stops["stop_id"].tolist()),
            about={
                "date": "all" if every_trip else iso(span.first),
                "days": span.count,
                "time_zone": span.zone and span.zone.key,
                "service_dates": [iso(days[0]), iso(days[-1])] if len(days) else None,
                "frequencies": self._frequencies,
                "synthetic": tables.is_synthetic(archive),
                "warnings": notes.warnings,
                "not_modelled": notes.not_modelled,
                "rules_read": True,
                "headways_read": True,
            },
            headways=headways,
        )
        pathless, ids = Pathways(timetable).pathless_stops(), timetable.stops["stop_id"]
        notes.warn_of("pathless_platform", pathless, lambda stop: f"stop {quoted(ids[stop])}")
        return timetable

    def _no_connection(self) -> EsdgError:
        reasons = "".join(f"; {describe(warning)}" for warning in self._notes.warnings)
        return EsdgError(f"the feed has no connection: no trip in stop_times.txt links two stops{reasons}")

    @cached_property
    def _calendar(self) -> Calendar:
        return read_calendar(self._archive, delimited.Codes(self._trips["service_id"].unique()))

    @cached_property
    def _service(self) -> Array:
        """Each period's service. Services are numbered in the order in which the trips first name them."""
        return pd.factorize(self._trips["service_id"])[0][self._periods.trip]

    @cached_property
    def _days(self) -> tuple[Array, Array]:
        """Like `load`, for the date "all", which needs no calendar: a missing or faulty one has no days."""
        try:
            calendar = self._calendar
        except EsdgError:
            return np.zeros(0, np.int64), np.zeros(0)
        return calendar.load(np.bincount(self._service, self._periods.hops(self._calls), len(calendar.listed)))

    def _warn_of_repeats(self, day: int | None, typical: int | None) -> None:
        """Compare the day's trips with each other.

        The date "all" lays different days on one by design. There the trips of a day of median load are
        compared with each other, and the rest only with those of their own service.
        """
        periods, group = self._periods, self._service
        if day is not None:
            periods = periods.take(self._calendar.running(day)[group])
            group = np.zeros_like(periods.trip)
        elif typical is not None:
            group = np.where(self._calendar.running(typical)[group], -1, group)
        repeats, hops, frequent = repeated(self._calls, periods, group), periods.hops(self._calls), periods.headway > 0
        for kind, rows in (("repeated_frequencies", repeats & frequent), ("copied_trips", repeats & ~frequent)):
            if hops[rows].sum() > _NOTABLE * hops.sum():
                trips = self._trips["trip_id"][np.unique(periods.trip[rows])]
                self._notes.warn_of(kind, trips, lambda trip: f"trip {quoted(trip)}")

    def _check_size(self, periods: Periods, hops: float) -> float:
        hops += periods.hops(self._calls).sum()
        name = "frequencies.txt" if periods.headway.any() else "stop_times.txt"
        self._archive.reading.limits.check_connections(hops, name)
        return hops

    def _on_one_day(self, span: Days) -> Periods:
        """Return every period. Only the trips of one service are known to share a day."""
        periods = self._periods.on(self._service, span.start(0, self.zone))
        self._check_size(periods, 0)
        return periods.on(0, -(periods.begins(self._calls).clip(max=0) // DAY) * DAY)

    def _on_days(self, span: Days) -> Periods:
        """Return the periods of those service days, and those of others that reach into them."""
        calendar, service, (days, _), calls = self._calendar, self._service, self._days, self._calls
        begins, ends = self._periods.begins(calls), self._periods.ends(calls)
        parts, hops = [self._periods.take(np.zeros(0, int))], 0.0
        for later in range(-(ends.max() // DAY) - _MOST_DAYS_APART, span.count + _MOST_DAYS_APART):
            start = span.start(later, self.zone)
            inside = (ends + start >= 0) & ((later < span.count) | (begins + start < span.start(span.count)))
            if inside.any():
                inside &= calendar.running(span.first + later)[service]
                parts.append(self._periods.take(inside).on(later, start))
                hops = self._check_size(parts[-1], hops)
        found, lasts = join(parts), f"runs from {iso(days[0])} to {iso(days[-1])}"
        last_hop = calls.departure[calls.first[found.trip + 1] - 2] + found.shift
        if not (last_hop + (found.vehicles - 1) * found.headway >= 0).any():
            nearest = iso(days[np.argmin(abs(days - span.first))])
            raise EsdgError(
                f"no service on {iso(span.first)}. The feed {lasts}; its nearest day with service is {nearest}."
            )
        if not (found.day >= 0).any():
            self._notes.warn("only_night_service", 1, f"{iso(span.first)}; the feed {lasts}")
        elif (past := span.first + span.count - 1 - days[-1]) > 0:
            self._notes.warn("past_the_feed", past, f"{iso(days[-1] + 1)}; the feed {lasts}")
        return found
