"""Trips to vehicles, with frequencies.txt expanded, and vehicles to connections.

Finding service that a feed describes more than once.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column
from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.trips import Calls
from esdg.support.arrays import Array, Indexes, offsets, ranges, stable_order
from esdg.support.errors import EsdgError, quoted
from esdg.support.jit import compiled
from esdg.support.times import DAY, LATEST, format_time, parse_time
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING, NOT_EXACT, Headways, Vehicles, line_number


class Periods(NamedTuple):
    """A trip runs `vehicles` times, `headway` apart, the first `shift` later than stop_times.txt says."""

    trip: Array
    shift: Array
    headway: Array
    vehicles: Array
    day: Array
    """Tells service days apart."""
    span: Array
    """The seconds from the period's start to its end, or 0 if its times are exact."""

    def take(self, rows: Array) -> "Periods":
        return Periods(*(column[rows] for column in self))

    def hops(self, calls: Calls) -> Array:
        """Return how many hops each period holds, as floats, which cannot overflow."""
        return self.vehicles * (np.diff(calls.first)[self.trip] - 1.0)

    def on(self, day: Array | int, start: Array | int) -> "Periods":
        """Return these on a service day that starts at another time."""
        return self._replace(shift=self.shift + start, day=self.day + day)

    def begins(self, calls: Calls) -> Array:
        """Return when each period's first vehicle leaves."""
        return calls.departure[calls.first[self.trip]] + self.shift

    def ends(self, calls: Calls) -> Array:
        """Return when each period's last vehicle arrives."""
        last = calls.arrival[calls.first[self.trip + 1] - 1]
        return last + self.shift + (self.vehicles - 1) * self.headway


class Departures(NamedTuple):
    """Like `Periods`, with a row for each vehicle."""

    trip: Indexes
    shift: Array
    day: Array
    headway: Array
    slack: Array
    """These two are as in `Headways`."""


def read_periods(archive: Archive, calls: Calls, usable: Array, trip_ids: list[str]) -> Periods:
    """Return the periods of the usable trips. A trip that frequencies.txt does not name runs once."""
    notes, time, flag = (
        archive.reading.notes,
        Column(parse_time, np.int64),
        Column(delimited.flag, bool, required=False),
    )
    columns = {
        "trip_id": Column(),
        "start_time": time,
        "end_time": time,
        "headway_secs": Column(delimited.seconds, int),
    }
    rows = archive.read("frequencies.txt", columns | {"exact_times": flag}).columns
    notes.check_references("frequencies.txt", "trip_id", rows["trip_id"], "trips.txt", trip_ids)
    rows["trip_id"] = pd.Index(trip_ids).get_indexer(rows["trip_id"])
    notes.ignore(NOT_EXACT, not rows["exact_times"].all())
    table = np.column_stack([rows[name] for name in (*columns, "exact_times")])
    table = table[np.unique(table[:, :-1], axis=0, return_index=True)[1]]
    table = table[table[:, 0] >= 0]
    trip, start, end, headway, is_exact = table[usable[table[:, 0]]].T

    def warn(kind: str, faulty: Array) -> None:
        notes.warn_of(kind, faulty, lambda trip: f"trip {quoted(trip_ids[trip])} in frequencies.txt")

    wraps = start - end > DAY // 2
    warn("frequency_wrap", trip[wraps])
    end = end + DAY * wraps
    faulty = np.union1d(trip[(headway == 0) | (end < start)], np.setdiff1d(trip, trip[end > start]))
    warn("bad_frequency", faulty)
    warn("empty_period", trip[(end == start) & ~np.isin(trip, faulty)])
    shift = start - calls.departure[calls.first[trip]]
    vehicles, span = -((start - end) // np.maximum(headway, 1)), np.where(is_exact, 0, end - start)
    repeated = Periods(trip, shift, headway, vehicles, np.zeros_like(trip), span)
    repeated = repeated.take(~np.isin(trip, faulty) & (end > start))
    if len(late := repeated.trip[repeated.ends(calls) > LATEST]):
        raise EsdgError(
            f"frequencies.txt: trip {quoted(trip_ids[late[0]])} runs past the largest time, {format_time(LATEST)}"
        )
    return join([once(np.setdiff1d(np.flatnonzero(usable), trip)), repeated])


def once(trips: Array) -> Periods:
    """Return the periods in which each trip runs once, as stop_times.txt says."""
    zeros = np.zeros_like(trips)
    return Periods(trips, shift=zeros, headway=zeros, vehicles=np.ones_like(trips), day=zeros, span=zeros)


def join(parts: list[Periods]) -> Periods:
    return Periods(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def expand(periods: Periods) -> Departures:
    periods = periods.take(stable_order(periods.trip))
    each = Periods._make(np.repeat(column, periods.vehicles) for column in periods)
    later = ranges(np.zeros_like(periods.vehicles), periods.vehicles) * each.headway
    headway = each.headway * (each.span > 0)
    slack = (each.span - later).clip(0, headway)
    return Departures(each.trip.astype(np.uint32), each.shift + later, each.day, headway, slack)


def connect(
    calls: Calls, departures: Departures, continuations: Array, trip_ids: pd.Series
) -> tuple[Connections, Vehicles, Headways]:
    """Return the connections, and the vehicles that make any, with their headways. Each trip is a line of its own."""
    hops = int((np.diff(calls.first)[departures.trip] - 1).sum())
    room = Connections.of(*(np.empty(hops, kind) for kind in (np.uint32, np.uint32, np.int32, np.int32)))
    restriction = np.empty(hops, np.uint8)
    first = _write_hops(calls, departures.trip, departures.shift, room, restriction)
    moves, restriction = np.diff(first) > 0, restriction[: first[-1]]
    links = (np.cumsum(moves) - 1)[continuations[:, moves[continuations].all(axis=0)]].astype(np.uint32, order="C")
    restriction = restriction if restriction.any() else np.zeros(0, np.uint8)
    vehicles = Vehicles(first[np.append(moves, True)], departures.trip[moves], restriction, *links)
    line, frequent = np.zeros(len(trip_ids), np.uint32), np.unique(departures.trip[departures.headway > 0])
    line[frequent] = [line_number(trip_id) for trip_id in trip_ids.iloc[frequent]]
    headways = Headways.of(departures.headway[moves], departures.slack[moves], line[vehicles.trip])
    return room.take(slice(first[-1])), vehicles, headways


@compiled
def _write_hops(calls: Calls, trip: Indexes, shift: Array, out: Connections, restriction: Array) -> Indexes:
    """Write each vehicle's hops, but for those before midnight and those from a stop to itself.

    Calls in a row at one stop so become one, which forbids only what all of them do.
    """
    first = np.zeros(len(trip) + 1, np.uint32)
    count = 0
    for vehicle in range(len(trip)):
        boarding = NO_BOARDING
        for row in range(np.int64(calls.first[trip[vehicle]]), calls.first[trip[vehicle] + 1] - 1):
            departure, alighting = calls.departure[row] + shift[vehicle], calls.restriction[row + 1] & NO_ALIGHTING
            boarding &= calls.restriction[row]
            if calls.stop[row] == calls.stop[row + 1]:
                if count > first[vehicle]:
                    restriction[count - 1] &= NO_BOARDING | alighting
                continue
            if departure >= 0:
                out.origin[count], out.destination[count] = calls.stop[row], calls.stop[row + 1]
                out.departure[count], out.arrival[count] = departure, calls.arrival[row + 1] + shift[vehicle]
                restriction[count] = boarding | alighting
                count += 1
            boarding = NO_BOARDING
        first[vehicle + 1] = count
    return first


_MOST_VEHICLES = 10_000_000
"""How many are compared. A feed's size is not yet checked, so beyond this only the start of each period counts."""


def repeated(calls: Calls, periods: Periods, group: Array) -> Array:
    """Return, per period, whether it repeats another of its `group`. The original is not marked.

    A frequency period repeats others with the same stops if most of its vehicles leave at the very times of theirs.
    A trip that runs once repeats one with the same stops and times.

    Trips are first compared by their ends, and only those that agree have all their calls read.
    """
    begin, end = calls.first[periods.trip], calls.first[periods.trip + 1] - 1
    once, start = periods.headway == 0, calls.departure[begin] + periods.shift
    outline = _hashed(group, once, calls.stop[begin], calls.stop[end], start * once, calls.arrival[end] * once)
    rows = np.flatnonzero(pd.Index(outline).duplicated(keep=False))
    rows = rows[np.lexsort((start[rows], -periods.vehicles[rows]))]  # of two, the longer period is the original
    found = np.zeros(len(group), bool)
    if len(rows):
        alike = periods.take(rows)
        key = _hashed(outline[rows], _fingerprints(calls, alike.trip, once[rows]))
        vehicles = np.minimum(alike.vehicles, 1 + _MOST_VEHICLES // len(rows))
        period = np.repeat(np.arange(len(rows)), vehicles)
        leaves = start[rows][period] + ranges(np.zeros_like(vehicles), vehicles) * alike.headway[period]
        found[rows] = 2 * np.bincount(period, pd.Index(_hashed(key[period], leaves)).duplicated()) > vehicles
    return found


def _fingerprints(calls: Calls, trips: Array, timed: Array) -> Array:
    """Return a hash of each trip's stops in order, and of its times too where `timed`."""
    sizes = np.diff(calls.first)[trips]
    rows, timed = ranges(calls.first[trips], sizes), np.repeat(timed, sizes)
    position = rows - np.repeat(calls.first[trips], sizes)
    each = _hashed(position, calls.stop[rows], calls.arrival[rows] * timed, calls.departure[rows] * timed)
    return np.add.reduceat(each, offsets(sizes)[:-1])


def _hashed(*columns: Array) -> Array:
    """Return 64 bits a row, which differ where the rows do but for a negligible chance."""
    return pd.util.hash_pandas_object(pd.DataFrame(dict(enumerate(columns)), copy=False), index=False).to_numpy()
