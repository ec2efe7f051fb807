"""Running vehicles at a headway, in the place of a route's own vehicles or on a new line.

Each direction gets the headway. Its patterns, such as expresses, short trips and branches, share its departures as they
shared the old ones.
"""

from collections.abc import Iterable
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

_WIDEST_SPREAD = 2 * 3600
"""The new departures that stand for one old one are spread over at most so many seconds."""


class Service(NamedTuple):
    """New vehicles that run at one headway, and so are all shifted alike by a draw."""

    models: Array
    """For each new vehicle, the old vehicle that it is a copy of."""
    starts: Array
    """For each new vehicle, its first departure."""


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
    the line than the main pattern starts that much later, so that it keeps the headway where the two run together.
    """
    slots = departures(window, headway)
    pattern = _mixed_patterns(old, len(slots))
    model = np.zeros(len(slots), int)
    for each in np.unique(pattern):
        rows = np.flatnonzero(old.pattern == each)
        model[pattern == each] = rows[_nearest(old.time[rows], slots[pattern == each])]
    # A start that falls outside the window comes in again at its other end.
    after_first = slots - slots[:1] + (old.start - old.time)[model]
    start = slots[:1] + after_first % (len(slots) * headway)
    return Service(old.vehicles[model], np.minimum(start, window[1]))


def _mixed_patterns(old: Direction, count: int) -> Array:
    """Return the patterns of `count` departures, in order.

    Each pattern keeps its share, and its place among the others. So patterns that took turns still do, and one that
    ran only early on still does. For that order, a pattern's new departures are spread around its old ones.
    """
    patterns, trips = np.unique(old.pattern, return_counts=True)
    quotas, remainders = np.divmod(trips * count, trips.sum())
    quotas[np.argsort(-remainders, kind="stable")[: count - quotas.sum()]] += 1
    due = []
    for vehicles, quota in zip(old.split(old.pattern), quotas, strict=True):
        gaps = np.diff(vehicles.time) if len(vehicles.time) > 1 else np.array([np.ptp(old.time) + 1])
        spread = np.clip(low_median(gaps), 1, _WIDEST_SPREAD)
        rows, fraction = np.divmod((np.arange(quota) + 0.5) * len(vehicles.time) / max(quota, 1), 1)
        due.append(vehicles.time[rows.astype(int)] + (fraction - 0.5) * spread)
    return np.repeat(patterns, quotas)[np.argsort(np.concatenate(due), kind="stable")]


def _nearest(rising: Array, times: Array) -> Array:
    """Return for each of some `times` the row of the nearest of the `rising` ones."""
    return ((rising[:-1] + rising[1:]) / 2).searchsorted(times)


def departures(window: Array, headway: int) -> Array:
    """Return a window's first time, and a time every headway after it, up to and including the window's last.

    Times before the network's first midnight are left out.
    """
    first, last = window
    Limits().check_connections((last - first) / headway, "the headway")
    times = np.arange(first, last + 1, headway)
    return times[times >= 0]


def timetable_of(services: list[Service], timetable: Timetable, headway: int, exact: bool) -> Timetable:
    """Return a timetable with only the services' new vehicles, whose models are in `timetable`."""
    services = [service for service in services if len(service.models)]
    nothing = np.zeros(0, int)
    models = np.concatenate([nothing, *(service.models for service in services)])
    start = np.concatenate([nothing, *(service.starts for service in services)])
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
