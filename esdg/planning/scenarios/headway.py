"""Running vehicles at a headway, in the place of a route's own vehicles or on a new line.

Each direction gets the headway. Its patterns, such as expresses, short trips and branches, share its departures as they
shared the old ones at that time of day.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esdg.feeds.limits import Limits
from esdg.planning.directions import Direction, low_median
from esdg.planning.scenarios.trips import without_vehicles
from esdg.planning.windows import window_of
from esdg.support.arrays import Array
from esdg.support.times import check_trip_end
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import copies, ends, joined, starts
from esdg.timetable.vehicles import Headways, line_number

_NEARBY = 2 * 3600
"""A pattern gets new vehicles only within so many seconds of its old ones, unless no pattern ran that near."""
_AROUND_A_SINGLE_TRIP = 1800
"""A pattern with one vehicle counts as running within so many seconds of it."""
_TRACE = 1e-5
"""A share below this is none."""


class Service(NamedTuple):
    """New vehicles that run at one headway, and so are all shifted alike by a draw."""

    models: Array
    """For each new vehicle, the old vehicle that it is a copy of."""
    starts: Array
    """For each new vehicle, its first departure."""

    @classmethod
    def joined(cls, services: Sequence["Service"]) -> "Service":
        """Return the vehicles of any number of services, one after the other."""
        empty = cls(np.zeros(0, int), np.zeros(0, int))
        return cls._make(map(np.concatenate, zip(empty, *services, strict=True)))


def with_headway(
    timetable: Timetable, directions: Iterable[Direction], windows: Array | None, headway: int, exact: bool
) -> tuple[Timetable, Array]:
    """Return the timetable with some directions at a headway, and a mask of the old vehicles that stay.

    The new vehicles come last.
    """
    stays = np.ones(len(timetable.vehicles.trip), bool)
    services = []
    for direction in directions:
        for old, window in _periods(direction, windows):
            stays[old.vehicles] = False
            services.append(_replacement(old, window, headway))
    added = timetable_of(services, timetable, headway, exact)
    return joined([without_vehicles(timetable, ~stays, windows), added]), stays


def _periods(direction: Direction, windows: Array | None) -> list[tuple[Direction, Array]]:
    """Return the groups of a direction's vehicles that a headway replaces, each with the window of the new ones.

    Without `windows`, the line keeps its hours. A vehicle that runs alone between two pauses then stays as it is.
    """
    if windows is None:
        stretches = [each for each in direction.stretches() if np.ptp(each.start)]
        return [(each, np.array([each.start.min(), each.start.max()])) for each in stretches]
    days = [day for section in direction.split(direction.section) for day in section.in_windows(windows)]
    return [(each, windows[window_of(each.start[:1], windows)[0]]) for each in days]


def _replacement(old: Direction, window: Array, headway: int) -> Service:
    """Return the service that takes the place of some vehicles.

    A new vehicle is a copy of the old one of its pattern that ran nearest to its time. One that starts further along
    the line than most starts that much later, so that it keeps the headway where the two run together.
    """
    offset = old.start - old.time
    offset -= low_median(offset)
    time = old.start - offset
    first, last = window
    slots = _grid(first + (-offset.max() // headway) * headway, last - offset.min(), headway)
    rows_by_pattern = old.rows_by_pattern
    turns = _turns(_shares([time[rows] for rows in rows_by_pattern], slots, headway))
    model = np.zeros(len(slots), int)
    for turn, rows in enumerate(rows_by_pattern):
        model[turns == turn] = rows[nearest(time[rows], slots[turns == turn])]
    start = slots + offset[model]

    # Slots reach beyond the window, for the patterns that start earlier or later. The furthest go unused.
    usable = np.flatnonzero((start >= max(first, 0)) & (start <= last))
    beyond_the_window = abs(slots - slots.clip(first, last))[usable]
    used = np.sort(usable[beyond_the_window.argsort(kind="stable")[: len(departures(window, headway))]])
    return Service(old.vehicles[model[used]], start[used])


def _shares(old_times: list[Array], slots: Array, headway: int) -> Array:
    """Return each pattern's share of each of some departures, given the times of its old vehicles.

    A pattern first gets as many vehicles as it had at that time, as far as the headway allows. Any further ones are
    shared as the old ones of the hours nearby were.
    """
    had = []
    nearby = []
    for times in old_times:
        slot = np.rint((times - slots[0]) / headway).astype(int).clip(0, len(slots) - 1)
        counts = np.bincount(slot, minlength=len(slots))
        usual_gap = low_median(np.diff(times)) if len(times) > 1 else _AROUND_A_SINGLE_TRIP
        had.append(_smoothed(counts, min(usual_gap, _NEARBY) / headway))
        nearby.append(_smoothed(counts, _NEARBY / headway) + _TRACE**2 * len(times))
    spare = np.maximum(1 - np.sum(had, axis=0), 0)
    shares = had + spare * np.divide(nearby, np.sum(nearby, axis=0))
    return np.asarray(shares / shares.sum(axis=0))


def _smoothed(counts: Array, reach: float) -> Array:
    """Return counts that are each spread over their neighbours, less and less up to a distance of `reach`.

    What would fall beyond either end comes back from it, so that the sum stays.
    """
    steps = int(reach)
    weights = 1 - abs(np.arange(-steps, steps + 1)) / max(reach, 1)
    return np.convolve(np.pad(counts, steps, "symmetric"), weights / weights.sum(), "valid")


def _turns(shares: Array) -> Array:
    """Return the pattern of each departure, which of those that run then is the furthest behind its shares."""
    owed = np.zeros(len(shares))
    turns = []
    for share in shares.T:
        owed += share
        turns.append(np.where(share > _TRACE, owed, -np.inf).argmax())
        owed[turns[-1]] -= 1
    return np.array(turns)


def nearest(rising: Array, times: Array) -> Array:
    """Return for each of some `times` the row of the nearest of the `rising` ones."""
    return ((rising[:-1] + rising[1:]) / 2).searchsorted(times)


def departures(window: Array, headway: int) -> Array:
    """Return a window's first time, and a time every headway after it, up to and including the window's last.

    Times before the network's first midnight are left out.
    """
    times = _grid(window[0], window[1], headway)
    return times[times >= 0]


def _grid(first: int, last: int, headway: int) -> Array:
    Limits().check_connections((last - first) / headway, "the headway")
    return np.arange(first, last + 1, headway)


def timetable_of(services: list[Service], timetable: Timetable, headway: int, exact: bool) -> Timetable:
    """Return a timetable with only the services' new vehicles, whose models are in `timetable`."""
    services = [service for service in services if len(service.models)]
    models, start = Service.joined(services)
    check_copies(timetable, models, start)
    lines = [_line_of(timetable, service.models[0]) for service in services]
    line = np.repeat(lines, [len(service.models) for service in services])
    seconds = np.full(len(start), 0 if exact else headway)
    return replace(copies(timetable, models, start), headways=Headways.of(seconds, seconds, line))


def check_copies(timetable: Timetable, models: Array, start: Array) -> None:
    """Refuse copies of some vehicles, each from its `start`, that would be too many or end too late."""
    new_hops = np.diff(timetable.vehicles.first)[models].sum()
    Limits().check_connections(len(timetable.connections.origin) + new_hops, "the new trips")
    running_time = ends(timetable) - starts(timetable)
    check_trip_end((start + running_time[models]).max(initial=0))


def _line_of(timetable: Timetable, model: int) -> int:
    """Return the line number for the copies of a vehicle: its own if it has a headway, and else that of its trip."""
    headways = timetable.headways
    if len(headways.seconds) and headways.seconds[model]:
        return int(headways.line[model])
    return line_number(timetable.trips["trip_id"][timetable.vehicles.trip[model]])
