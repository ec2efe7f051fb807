"""Multiplying a line's trips, or thinning them out. Unlike a headway, this leaves the trips that stay as they are."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from esdg.feeds.limits import Limits
from esdg.planning.directions import Direction, low_median
from esdg.planning.scenarios.headway import Service, check_copies, nearest
from esdg.planning.scenarios.values import in_words
from esdg.planning.windows import window_of
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.model import Timetable
from esdg.timetable.reshaping import copies, joined, rows_of, with_vehicles
from esdg.timetable.vehicles import Headways

_CLOSEST_TRIPS = 10
"""A frequency that would bring most trips within fewer seconds of each other is taken for a headway."""
_LONGEST_GAP = 2 * 3600
_MOST_TURNS = 4
"""A pattern's next vehicle is far off if it comes more than so many seconds and so many vehicles later."""
_TOGETHER = 0.1
"""A new vehicle runs together with an old one if only this share of its own new gap lies between them."""


def multiplied(timetable: Timetable, directions: Iterable[Direction], windows: Array | None, factor: int) -> Timetable:
    """Return the timetable with new vehicles, which come last, evenly between those of some directions.

    Each is a copy of a vehicle before it, and starts within the `windows` if there are any. A draw shifts it just as
    it shifts that vehicle, which is not at all if its times are exact.
    """
    stretches = [stretch for direction in directions for stretch in direction.stretches()]
    _check_factor(timetable, stretches, factor)
    models, start = Service.joined([_new_vehicles(stretch, factor) for stretch in stretches])
    is_wanted = start >= 0 if windows is None else window_of(start, windows) >= 0
    models = models[is_wanted]
    start = start[is_wanted]
    check_copies(timetable, models, start)
    added = replace(copies(timetable, models, start), headways=timetable.headways.take(models))
    return joined([timetable, _with_own_trips(added)])


def _check_factor(timetable: Timetable, stretches: list[Direction], factor: int) -> None:
    """Refuse a factor that cannot be meant, before any memory is spent on it."""
    gaps = np.concatenate([stretch.gaps for stretch in stretches])
    if len(gaps) and low_median(gaps) < _CLOSEST_TRIPS * factor:
        raise EsdgError(
            f"frequency: {factor} would multiply trips that run every {in_words(low_median(gaps))}. "
            f'For a trip every {factor} minutes or seconds, write headway = "{factor} min" or "{factor} s".'
        )
    hops = np.diff(timetable.vehicles.first)
    Limits().check_connections(sum(int(hops[each.vehicles].sum()) for each in stretches) * factor, "the new trips")


def _new_vehicles(stretch: Direction, factor: int) -> Service:
    """Return the vehicles that multiply one stretch of service, none of them after its last.

    Each pattern is multiplied by itself, so that an hourly express runs every half hour. A new vehicle that would run
    together with an old one, as when two branches take turns, runs in the gap before that one.
    """
    gaps = _gaps_to_fill(stretch)
    rows = np.repeat(np.flatnonzero(gaps), factor - 1)
    part = np.resize(np.arange(1, factor), len(rows))
    new_gap = gaps[rows] // factor
    times = stretch.time[rows] + gaps[rows] * part // factor

    old = np.unique(stretch.time)
    met = nearest(old, times)
    is_together = (abs(old[met] - times) <= _TOGETHER * new_gap) & (met > 0)
    gap_before = np.minimum(old[met] - old[met - 1], new_gap)
    times = np.where(is_together, old[met] - gap_before // 2, times)
    is_wanted = times < old[-1]
    return Service(stretch.vehicles[rows][is_wanted], (times + (stretch.start - stretch.time)[rows])[is_wanted])


def _gaps_to_fill(stretch: Direction) -> Array:
    """Return the seconds after each vehicle until the next of its pattern.

    Where that is far off, or there is none, the pattern's usual gap stands in, or else that of the commonest pattern.
    """
    gaps = np.zeros(len(stretch.time), np.int64)
    rows_by_pattern = stretch.rows_by_pattern
    for rows in rows_by_pattern:
        following = rows[np.minimum(stretch.time[rows].searchsorted(stretch.time[rows], "right"), len(rows) - 1)]
        own = stretch.time[following] - stretch.time[rows]
        gaps[rows] = np.where((own <= _LONGEST_GAP) | (following - rows <= _MOST_TURNS), own, 0)
    known = [gaps[rows][gaps[rows] > 0] for rows in rows_by_pattern]
    stand_in = max(known, key=len) if gaps.any() else stretch.gaps
    for rows, own in zip(rows_by_pattern, known, strict=True):
        if len(usual := own if len(own) else stand_in):
            gaps[rows[gaps[rows] == 0]] = low_median(usual)
    return gaps


def _with_own_trips(added: Timetable) -> Timetable:
    """Give the copies of each trip with exact times a trip of their own, as its rules were made for those times."""
    vehicles = added.vehicles
    is_exact = added.headways.in_full(len(vehicles.trip)).seconds == 0
    copied, copy_of = np.unique(vehicles.trip[is_exact], return_inverse=True)
    old_count = len(added.trips["trip_id"])
    trips = rows_of(added.trips, np.append(np.arange(old_count), copied))
    ids = trips["trip_id"]
    taken = set(ids)
    for row in range(old_count, len(ids)):
        while ids[row] in taken:
            ids[row] += "+"
        taken.add(ids[row])
    trip = vehicles.trip.copy()
    trip[is_exact] = old_count + copy_of
    return replace(added, trips=trips, vehicles=vehicles._replace(trip=trip))


def thinned(
    timetable: Timetable, directions: Iterable[Direction], picked: Array, every: int
) -> tuple[Timetable, Array]:
    """Return the timetable with only one in `every` of the picked vehicles of each pattern, and a mask of those kept.

    Patterns start their count where their first vehicle stands in line, so that those which take turns still do. A
    vehicle that has only a headway takes over the headways of those that go after it.
    """
    kept = np.ones(len(picked), bool)
    old = timetable.headways.in_full(len(picked))
    slack = old.slack.astype(np.int64)
    seconds = old.seconds.astype(np.int64)
    for direction in directions:
        for stretch in direction.take(picked[direction.vehicles]).stretches():
            for rows in stretch.rows_by_pattern:
                vehicles = stretch.vehicles[rows]
                staying = np.arange(-rows[0] % every, len(vehicles), every)
                kept[vehicles] = False
                kept[vehicles[staying]] = True
                seconds[vehicles] *= every
                slack[vehicles[staying]] = np.add.reduceat(slack[vehicles], staying)
    headways = Headways.of(seconds, np.minimum(slack, seconds), old.line)
    return with_vehicles(replace(timetable, headways=headways), kept), kept
