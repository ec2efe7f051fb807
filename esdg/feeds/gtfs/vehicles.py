"""Turning trips into the vehicles that run them, and vehicles into connections.

A trip runs in one or more periods: once, or at a headway from frequencies.txt. Periods take little memory, so they are
used to choose a feed's days, check its size and find repeated service. Only then are they expanded into vehicles.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import int64

from esdg.feeds import delimited
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.trips import Calls
from esdg.support.arrays import Array, Indexes, offsets, ranges, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.jit import kernel
from esdg.support.times import DAY, LATEST, format_time, parse_time
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, Headways, Vehicles, line_number

_MOST_COMPARED = 10_000_000
"""The most vehicles that `repeated_periods` compares. Beyond this, only the start of each period counts."""


class Periods(NamedTuple):
    """The periods of some trips. In each, a `trip` runs `vehicles` times, `headway` seconds apart."""

    trip: Array
    shift: Array
    """The seconds by which the first vehicle runs later than stop_times.txt says."""
    headway: Array
    """The seconds between vehicles, or 0 for a trip that runs once."""
    vehicles: Array
    day: Array
    """A number that tells service days apart."""
    span: Array
    """The seconds from the period's start to its end, or 0 if its times are exact."""

    @classmethod
    def once(cls, trips: Array) -> "Periods":
        """Return the periods in which each of some trips runs once, as stop_times.txt says."""
        zeros = np.zeros_like(trips)
        return cls(trips, shift=zeros, headway=zeros, vehicles=np.ones_like(trips), day=zeros, span=zeros)

    @classmethod
    def concatenate(cls, parts: list["Periods"]) -> "Periods":
        return cls(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    def take(self, rows: Array) -> "Periods":
        return Periods(*(column[rows] for column in self))

    def moved(self, days: Array | int, seconds: Array | int) -> "Periods":
        """Return the periods on a service day that is so many `days` later, and starts so many `seconds` later."""
        return self._replace(shift=self.shift + seconds, day=self.day + days)

    def starting_before(self, calls: Calls, time: int) -> "Periods":
        """Return the periods with only the vehicles that leave their first stop before a time."""
        in_time = -((self.first_departures(calls) - time) // np.maximum(self.headway, 1))  # rounded up
        return self._replace(vehicles=np.minimum(self.vehicles, in_time)).take(in_time > 0)

    def hop_counts(self, calls: Calls) -> Array:
        """Return how many hops each period holds, as floats, which cannot overflow."""
        return self.vehicles * (np.diff(calls.first)[self.trip] - 1.0)

    def first_departures(self, calls: Calls) -> Array:
        """Return when each period's first vehicle leaves its first stop."""
        return calls.departure[calls.first[self.trip]] + self.shift

    def last_departures(self, calls: Calls) -> Array:
        """Return when each period's last vehicle starts its last hop."""
        return calls.departure[calls.first[self.trip + 1] - 2] + self.shift + (self.vehicles - 1) * self.headway

    def last_arrivals(self, calls: Calls) -> Array:
        """Return when each period's last vehicle arrives at its last stop."""
        return calls.arrival[calls.first[self.trip + 1] - 1] + self.shift + (self.vehicles - 1) * self.headway


class Departures(NamedTuple):
    """A row for each vehicle: its `trip`, the seconds by which it runs later than stop_times.txt says, and its day."""

    trip: Indexes
    shift: Array
    day: Array
    headway: Array
    """The headway, or 0 for a vehicle whose times are exact."""
    slack: Array
    """The smallest delay that would make the vehicle leave after its period has ended, capped at the headway."""
    line: Indexes
    """The number that the vehicles with one phase share, as in `Headways`."""


class ThroughHops(NamedTuple):
    """The hops that lead from the last stop of each vehicle `before` to the first stop of the vehicle `after` it."""

    before: Indexes
    after: Indexes
    hops: Connections
    restriction: Array


def read_periods(archive: Archive, calls: Calls, usable: Array, trip_ids: list[str]) -> Periods:
    """Return the periods of the usable trips. A trip that frequencies.txt does not name runs once."""
    notes = archive.notes
    columns = {
        "trip_id": Column(),
        "start_time": Column(parse_time, np.int64),
        "end_time": Column(parse_time, np.int64),
        "headway_secs": Column(delimited.seconds, int),
        "exact_times": Column(delimited.flag, bool, required=False),
    }
    rows = archive.read("frequencies.txt", columns).columns
    notes.check_references("frequencies.txt", "trip_id", rows["trip_id"], "trips.txt", trip_ids)
    rows["trip_id"] = pd.Index(trip_ids).get_indexer(rows["trip_id"])
    table = np.column_stack([rows[name] for name in columns])
    _, distinct_rows = np.unique(table[:, :-1], axis=0, return_index=True)
    table = table[distinct_rows]
    table = table[table[:, 0] >= 0]  # without unknown trips
    trip, start, end, headway, is_exact = table[usable[table[:, 0]]].T

    def warn(kind: str, faulty: Array) -> None:
        notes.warn_of(kind, faulty, lambda trip: f"trip {quoted(trip_ids[trip])} in frequencies.txt")

    wraps = start - end > DAY // 2
    warn("frequency_wrap", trip[wraps])
    end = end + DAY * wraps
    with_only_empty_periods = np.setdiff1d(trip, trip[end > start])
    dropped = np.union1d(trip[(headway == 0) | (end < start)], with_only_empty_periods)
    warn("bad_frequency", dropped)
    is_kept = ~np.isin(trip, dropped)
    warn("empty_period", trip[is_kept & (end == start)])

    frequent = Periods(
        trip,
        shift=start - calls.departure[calls.first[trip]],
        headway=headway,
        vehicles=-((start - end) // np.maximum(headway, 1)),  # rounded up
        day=np.zeros_like(trip),
        span=np.where(is_exact, 0, end - start),
    ).take(is_kept & (end > start))
    too_late = frequent.trip[frequent.last_arrivals(calls) > LATEST]
    if len(too_late):
        raise EsdgError(
            f"frequencies.txt: trip {quoted(trip_ids[too_late[0]])} runs past the largest time, {format_time(LATEST)}"
        )
    return Periods.concatenate([Periods.once(np.setdiff1d(np.flatnonzero(usable), trip)), frequent])


def line_numbers(calls: Calls, periods: Periods, trips: pd.DataFrame, group: Array) -> Indexes:
    """Return each trip's number for `Headways.line`, which is 0 if its times are exact in all the periods.

    A line is all the periods of one `group` whose trips have the same stops, and a route of the same name. So it makes
    no difference whether a feed writes a line as one trip, with a trip for each period, or several times over. The
    number comes from the id of the line's first trip on the first service day on which it runs.
    """
    has_phase = periods.span > 0
    line = np.zeros(len(trips), np.uint32)
    if not has_phase.any():
        return line
    day = periods.day[has_phase]
    by_day = np.lexsort((periods.trip[has_phase], abs(day), day < 0))  # the days before the network's first come last
    frequent, first_row = np.unique(periods.trip[has_phase][by_day], return_index=True)
    route, _ = pd.factorize(trips["route_name"].where(trips["route_name"] != "", trips["route_id"]))
    key = _hashed(group[frequent], route[frequent], _hashed_trips(calls, frequent, np.zeros(len(frequent), bool)))
    in_order = first_row.argsort()
    first_trip = pd.Series(frequent[in_order]).groupby(key[in_order]).transform("first")
    line[frequent[in_order]] = [line_number(trip_id) for trip_id in trips["trip_id"].iloc[first_trip]]
    return line


def expand(periods: Periods, line_of_trip: Indexes) -> Departures:
    """Return the vehicles of some periods, in order of trip."""
    periods = periods.take(stable_order(periods.trip))
    by_vehicle = Periods._make(np.repeat(column, periods.vehicles) for column in periods)
    after_first = ranges(np.zeros_like(periods.vehicles), periods.vehicles) * by_vehicle.headway
    headway = np.where(by_vehicle.span > 0, by_vehicle.headway, 0)
    slack = (by_vehicle.span - after_first).clip(0, headway)
    trip = by_vehicle.trip.astype(np.uint32)
    return Departures(trip, by_vehicle.shift + after_first, by_vehicle.day, headway, slack, line_of_trip[trip])


def connect(
    calls: Calls, departures: Departures, continuations: Array, through: ThroughHops
) -> tuple[Connections, Vehicles, Headways]:
    """Return the connections, the vehicles that make any, and their headways. The through hops come last.

    `continuations` has two rows of vehicles: each in the first goes on as the one below it.
    """
    trip_vehicles = len(departures.trip)
    through_vehicles = trip_vehicles + np.arange(len(through.before))
    most_hops = int((np.diff(calls.first)[departures.trip] - 1).sum()) + len(through_vehicles)
    hops = Connections.of(*(np.empty(most_hops, dtype) for dtype in (np.uint32, np.uint32, np.int32, np.int32)))
    restriction = np.empty(most_hops, np.uint8)
    first_hop = np.zeros(trip_vehicles + len(through_vehicles) + 1, np.uint32)
    _write_hops(calls, departures.trip, departures.shift, hops, restriction, first_hop)

    # A through hop has the trip and the phase of the vehicle before it.
    departures = Departures._make(np.append(column, column[through.before]) for column in departures)
    first_hop[trip_vehicles:] = first_hop[trip_vehicles] + np.arange(len(through_vehicles) + 1)
    for column, values in zip(hops, through.hops, strict=True):
        column[first_hop[through_vehicles]] = values
    restriction[first_hop[through_vehicles]] = through.restriction
    continuations = np.hstack([continuations, [through.before, through_vehicles], [through_vehicles, through.after]])
    continuations = continuations[:, stable_order(continuations[0])]

    hop_count = first_hop[-1]
    restriction = restriction[:hop_count]
    if not restriction.any():
        restriction = np.zeros(0, np.uint8)

    has_hops = np.diff(first_hop) > 0
    new_number = np.cumsum(has_hops) - 1
    continuations = continuations[:, has_hops[continuations].all(axis=0)]
    from_vehicle, to_vehicle = new_number[continuations].astype(np.uint32, order="C")
    first_hop = first_hop[np.append(has_hops, True)]
    vehicles = Vehicles(first_hop, departures.trip[has_hops], restriction, from_vehicle, to_vehicle)
    headways = Headways.of(departures.headway[has_hops], departures.slack[has_hops], departures.line[has_hops])
    return hops.take(slice(hop_count)), vehicles, headways


@kernel
def _write_hops(
    calls: Calls, trip: Indexes, shift: Array, hops: Connections, restriction: Array, first_hop: Indexes
) -> None:
    """Fill in each vehicle's `hops`, their `restriction`, and where they start. `first_hop[0]` must be 0.

    Hops that leave before midnight are skipped, and so are those from a stop to itself. Calls in a row at one stop
    thus become one, which forbids only what all of them forbid.
    """
    count = 0
    for vehicle in range(len(trip)):
        boarding = NO_BOARDING
        for row in range(int64(calls.first[trip[vehicle]]), int64(calls.first[trip[vehicle] + 1]) - 1):
            departure = calls.departure[row] + shift[vehicle]
            boarding &= calls.restriction[row]
            alighting = calls.restriction[row + 1] & NO_ALIGHTING
            if calls.stop[row] == calls.stop[row + 1]:
                if count > first_hop[vehicle]:
                    restriction[count - 1] &= NO_BOARDING | alighting
                continue
            if departure >= 0:
                hops.origin[count] = calls.stop[row]
                hops.destination[count] = calls.stop[row + 1]
                hops.departure[count] = departure
                hops.arrival[count] = calls.arrival[row + 1] + shift[vehicle]
                restriction[count] = boarding | alighting
                count += 1
            boarding = NO_BOARDING
        first_hop[vehicle + 1] = count


def repeated_periods(calls: Calls, periods: Periods, group: Array) -> Array:
    """Return a mask of the periods that repeat the service of another in their `group`. The original is not in it.

    A period with a headway repeats others with the same stops if most of its vehicles leave at the very times of
    theirs. A trip that runs once repeats one with the same stops and times.

    Trips are first compared by their first and last calls, and only those that agree have all their calls read.
    """
    first_call = calls.first[periods.trip]
    last_call = calls.first[periods.trip + 1] - 1
    runs_once = periods.headway == 0
    start = periods.first_departures(calls)
    end = calls.arrival[last_call]
    rough_key = _hashed(
        group, runs_once, calls.stop[first_call], calls.stop[last_call], start * runs_once, end * runs_once
    )
    rows = np.flatnonzero(pd.Index(rough_key).duplicated(keep=False))
    rows = rows[np.lexsort((start[rows], -periods.vehicles[rows]))]  # of two, the longer period is the original
    is_repeat = np.zeros(len(group), bool)
    if len(rows):
        candidates = periods.take(rows)
        key = _hashed(rough_key[rows], _hashed_trips(calls, candidates.trip, runs_once[rows]))
        vehicles = np.minimum(candidates.vehicles, 1 + _MOST_COMPARED // len(rows))
        period = np.repeat(np.arange(len(rows)), vehicles)
        departure = start[rows][period] + ranges(np.zeros_like(vehicles), vehicles) * candidates.headway[period]
        is_repeated_vehicle = pd.Index(_hashed(key[period], departure)).duplicated()
        is_repeat[rows] = 2 * np.bincount(period, is_repeated_vehicle) > vehicles
    return is_repeat


def _hashed_trips(calls: Calls, trips: Array, with_times: Array) -> Array:
    """Return a hash of each trip's stops in order, and of its times too where the mask `with_times` says so."""
    sizes = np.diff(calls.first)[trips]
    rows = ranges(calls.first[trips], sizes)
    is_timed = np.repeat(with_times, sizes)
    position = rows - np.repeat(calls.first[trips], sizes)
    by_call = _hashed(position, calls.stop[rows], calls.arrival[rows] * is_timed, calls.departure[rows] * is_timed)
    return np.add.reduceat(by_call, offsets(sizes)[:-1])


def _hashed(*columns: Array) -> Array:
    """Return a 64-bit hash of each row of some columns."""
    return pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns)), copy=False), index=False).to_numpy()
