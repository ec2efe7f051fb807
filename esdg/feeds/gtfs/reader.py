"""Reading a whole GTFS feed, and making the timetable of some of its days."""

from functools import cached_property, partial

import numpy as np
import pandas as pd

from esdg.feeds.delimited import Codes
from esdg.feeds.gtfs.archive import Archive, as_table
from esdg.feeds.gtfs.calendar import Calendar, iso, read_calendar, read_zone
from esdg.feeds.gtfs.continuations import find_continuations, find_through_hops
from esdg.feeds.gtfs.dated_rules import on_their_days, with_starts
from esdg.feeds.gtfs.stops import read_stops, repair_stops
from esdg.feeds.gtfs.transfers import read_pathways, read_transfers
from esdg.feeds.gtfs.trips import read_calls, read_trips
from esdg.feeds.gtfs.vehicles import Periods, connect, expand, line_numbers, read_periods, repeated_periods
from esdg.feeds.notes import ADVICE, describe_warning
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.support.times import DAY, LATEST, check_trip_end
from esdg.timetable.model import NIGHT, TRIP_COLUMNS, Days, Timetable, Transfer
from esdg.timetable.pathways import Pathways

_NOTABLE_REPEATS = 0.1
"""The share of a feed's hops that must be repeats for a warning."""
_MOST_DAYS_APART = 2
"""The most days by which one date can start earlier or later in another time zone."""


class GtfsFeed:
    """A feed's trips on all its days. Feeds that are merged are each read into one before their days are chosen."""

    def __init__(self, archive: Archive, frequencies: bool) -> None:
        self._archive = archive
        self._notes = archive.notes
        self._frequencies = frequencies
        self._stops, overlong = read_stops(archive)
        self._trips = read_trips(archive)
        trip_ids = self._trips["trip_id"].tolist()
        self._calls, usable = read_calls(archive, trip_ids, self._stops["stop_id"].tolist())
        repair_stops(self._stops, overlong, self._calls, usable, self._notes)
        if frequencies:
            self._periods = read_periods(archive, self._calls, usable, trip_ids)
        else:
            self._periods = Periods.once(np.flatnonzero(usable))
        self._notes.add_total_dropped()
        if not len(self._periods.trip):
            raise self._no_connection_error()
        self.zone = read_zone(archive)

    @cached_property
    def daily_hops(self) -> tuple[Array, Array]:
        """The days with service, and the number of hops on each. A feed without any such day is refused."""
        is_unlisted = ~self._calendar.is_listed[self._service_of_period]
        services = self._trips["service_id"][np.unique(self._periods.trip[is_unlisted])]
        self._notes.warn_of("unknown_service", services, lambda name: f"service {quoted(name)} in trips.txt")
        days, hops = self._daily_hops_if_any
        if not len(days):
            raise EsdgError("the calendars give no trip a day of service. --date all takes every trip regardless.")
        return days, hops

    def timetable(self, span: Days, every_trip: bool, own_hops_only: bool) -> Timetable:
        """Return the timetable of some days, or with `every_trip` that of all trips laid on the first of those days.

        With `own_hops_only`, it has no trips of the following night, and no through hops.
        """
        archive = self._archive
        notes = self._notes
        stops = self._stops
        days, hops = self._daily_hops_if_any if every_trip else self.daily_hops
        median_day = int(days[np.argsort(hops)[len(days) // 2]]) if len(days) else None
        self._warn_of_repeats(None if every_trip else span.first, median_day)
        try:
            periods = self._all_periods_on_one_day(span) if every_trip else self._periods_of_days(span, own_hops_only)
            check_trip_end(periods.last_arrivals(self._calls).max())
        except EsdgError as error:
            advice = [describe_warning(warning) for warning in notes.warnings if warning["kind"] in ADVICE]
            raise EsdgError("; ".join([str(error), *advice])) from None

        line_group = self._service_of_trip if every_trip else np.zeros(len(self._trips), int)
        departures = expand(periods, line_numbers(self._calls, periods, self._trips, line_group))
        transfers, in_seat_rules = self._rules(span, periods, every_trip)
        continuations = find_continuations(departures, self._calls, self._trips, stops, in_seat_rules)
        with_through_hops = continuations[:, :0] if own_hops_only else continuations
        through_hops = find_through_hops(departures, self._calls, with_through_hops)
        connections, vehicles, headways = connect(self._calls, departures, continuations, through_hops)
        if not len(connections.origin):
            raise self._no_connection_error()

        # The timetable numbers only the stops with service, and keeps only the trips that run.
        is_served = np.zeros(len(stops), bool)
        is_served[connections.origin] = True
        is_served[connections.destination] = True
        stop_number = (np.cumsum(is_served) - 1).astype(np.uint32)
        connections.origin[:] = stop_number[connections.origin]
        connections.destination[:] = stop_number[connections.destination]
        running_trips, trip_of_vehicle = np.unique(vehicles.trip, return_inverse=True)
        timetable = Timetable(
            stop_count=int(is_served.sum()),
            stops=as_table(pd.concat([stops[is_served], stops[~is_served]])),
            connections=connections,
            vehicles=vehicles._replace(trip=trip_of_vehicle.astype(np.uint32)),
            trips=as_table(self._trips.iloc[running_trips][[*TRIP_COLUMNS, "route_type", "direction"]]),
            transfers=transfers,
            pathways=read_pathways(archive, stops["stop_id"].tolist()),
            about={
                "date": "all" if every_trip else iso(span.first),
                "days": span.count,
                "time_zone": span.zone and span.zone.key,
                "service_dates": [iso(days[0]), iso(days[-1])] if len(days) else None,
                "frequencies": self._frequencies,
                "synthetic": archive.is_synthetic(),
                "warnings": notes.warnings,
                "not_modelled": notes.not_modelled,
                "rules_read": True,
                "headways_read": True,
            },
            headways=headways,
        )
        if not own_hops_only:
            timetable.about["night_until"] = span.start(span.count) + NIGHT
        pathless = Pathways(timetable).pathless_stops()
        notes.warn_of("pathless_platform", pathless, lambda stop: f"stop {quoted(timetable.stops['stop_id'][stop])}")
        return timetable

    @cached_property
    def _calendar(self) -> Calendar:
        return read_calendar(self._archive, Codes(self._trips["service_id"].unique()))

    @cached_property
    def _service_of_trip(self) -> Array:
        """Each trip's service. Services are numbered in the order in which the trips first name them."""
        service_of_trip, _ = pd.factorize(self._trips["service_id"])
        return service_of_trip

    @cached_property
    def _service_of_period(self) -> Array:
        return self._service_of_trip[self._periods.trip]

    @cached_property
    def _daily_hops_if_any(self) -> tuple[Array, Array]:
        """The days with service and their hops. A missing or faulty calendar gives none, as "all" needs no calendar."""
        try:
            calendar = self._calendar
        except EsdgError:
            return np.zeros(0, np.int64), np.zeros(0)
        hops_of_period = self._periods.hop_counts(self._calls)
        return calendar.daily_totals(np.bincount(self._service_of_period, hops_of_period, len(calendar.is_listed)))

    def _all_periods_on_one_day(self, span: Days) -> Periods:
        """Return every period, laid on one day.

        Only the trips of one service are known to run on the same day, so each service gets its own `Periods.day`.
        """
        periods = self._periods.moved(self._service_of_period, span.start(0, self.zone))
        self._check_size(periods, 0)
        days_before_midnight = -(periods.first_departures(self._calls).clip(max=0) // DAY)
        return periods.moved(0, days_before_midnight * DAY)

    def _periods_of_days(self, span: Days, without_night: bool) -> Periods:
        """Return the periods of some service days, those of other days that reach into them, and the following night's.

        The night ends by the network's clock or by the feed's own, whichever is later.
        """
        begins = self._periods.first_departures(self._calls)
        ends = self._periods.last_arrivals(self._calls)
        midnight = span.start(span.count)
        morning = max(midnight, span.start(span.count, self.zone)) + NIGHT
        parts = [self._periods.take(np.zeros(0, int))]
        hops = 0.0
        for day in range(-(ends.max() // DAY) - _MOST_DAYS_APART, span.count + _MOST_DAYS_APART):
            start = span.start(day, self.zone)
            is_inside = ends + start >= 0
            if day >= span.count:
                is_inside &= begins + start < (midnight if without_night else morning)
            if is_inside.any():
                is_inside &= self._calendar.running(span.first + day)[self._service_of_period]
                part = self._periods.take(is_inside).moved(day, start)
                if day >= span.count and not without_night:
                    part = part.starting_before(self._calls, morning)
                parts.append(part)
                hops = self._check_size(part, hops)
        periods = Periods.concatenate(parts)
        is_next_night = (periods.day >= span.count) & (periods.first_departures(self._calls) >= midnight)
        self._check_service(periods.take(~is_next_night), span)
        return periods

    def _rules(self, span: Days, periods: Periods, every_trip: bool) -> tuple[Table, pd.DataFrame]:
        """Return `Timetable.transfers` and the in-seat rules that hold for some periods. With `every_trip`, all do."""
        rules, in_seat_rules = read_transfers(self._archive, self._trips)
        services = [*rules["service_id"], *in_seat_rules["service_id"]]
        if every_trip or not any(services):
            rules = rules.assign(since=0, until=LATEST)
            in_seat_rules = in_seat_rules.assign(day=np.nan)
        else:
            calendar = self._calendar
            listed = calendar.ids[calendar.is_listed]
            self._notes.check_references("transfers.txt", "service_id", services, "the calendar", listed)
            days = np.unique(periods.day)
            in_seat_rules = on_their_days(in_seat_rules, calendar, span.first, days)
            rules = on_their_days(rules, calendar, span.first, days)
            rules = with_starts(rules, self._hours_of_trips(), periods, partial(span.start, zone=self.zone))
        return as_table(rules[list(Transfer._fields)]), in_seat_rules

    def _hours_of_trips(self) -> pd.DataFrame:
        """Return each trip's id, `first` departure and `last` arrival. A trip that was dropped has NaN for both."""
        periods = self._periods
        first = pd.Series(periods.first_departures(self._calls)).groupby(periods.trip).min()
        last = pd.Series(periods.last_arrivals(self._calls)).groupby(periods.trip).max()
        return self._trips[["trip_id"]].assign(first=first, last=last)

    def _check_size(self, periods: Periods, hops_so_far: float) -> float:
        """Return `hops_so_far` plus the hops of some more periods. Refuse a total that exceeds the limit."""
        hops = hops_so_far + periods.hop_counts(self._calls).sum()
        file = "frequencies.txt" if periods.headway.any() else "stop_times.txt"
        self._archive.reading.limits.check_connections(hops, file)
        return hops

    def _check_service(self, periods: Periods, span: Days) -> None:
        """Refuse days whose periods hold no hop. Warn of days with only the night's service, or after the feed ends."""
        days, _ = self._daily_hops_if_any
        validity = f"runs from {iso(days[0])} to {iso(days[-1])}"
        if not (periods.last_departures(self._calls) >= 0).any():
            nearest = iso(days[np.argmin(abs(days - span.first))])
            raise EsdgError(
                f"no service on {iso(span.first)}. The feed {validity}; its nearest day with service is {nearest}."
            )
        days_past_the_end = span.first + span.count - 1 - days[-1]
        if not (periods.day >= 0).any():
            self._notes.warn("only_night_service", 1, f"{iso(span.first)}; the feed {validity}")
        elif days_past_the_end > 0:
            self._notes.warn("past_the_feed", days_past_the_end, f"{iso(days[-1] + 1)}; the feed {validity}")

    def _warn_of_repeats(self, day: int | None, median_day: int | None) -> None:
        """Warn if many of a day's trips repeat each other.

        The date "all", for which `day` is None, lays different days on one by design. There the trips of the day with
        the median number of hops are compared with each other, and the rest only with those of their own service.
        """
        periods = self._periods
        service = self._service_of_period
        if day is not None:
            periods = periods.take(self._calendar.running(day)[service])
            group = np.zeros_like(periods.trip)
        elif median_day is not None:
            group = np.where(self._calendar.running(median_day)[service], -1, service)
        else:
            group = service
        is_repeat = repeated_periods(self._calls, periods, group)
        hops = periods.hop_counts(self._calls)
        has_headway = periods.headway > 0
        for kind, rows in (
            ("repeated_frequencies", is_repeat & has_headway),
            ("copied_trips", is_repeat & ~has_headway),
        ):
            if hops[rows].sum() > _NOTABLE_REPEATS * hops.sum():
                trips = self._trips["trip_id"][np.unique(periods.trip[rows])]
                self._notes.warn_of(kind, trips, lambda trip: f"trip {quoted(trip)}")

    def _no_connection_error(self) -> EsdgError:
        reasons = "".join(f"; {describe_warning(warning)}" for warning in self._notes.warnings)
        return EsdgError(f"the feed has no connection: no trip in stop_times.txt links two stops{reasons}")
