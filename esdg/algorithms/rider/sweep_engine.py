"""The engine that sweeps the rider's ESDG, for a block of sources at a time or for one's fastest durations."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from esdg.algorithms.engine import USUAL_TRIP, Engine, Estimate, Solver, connections_between
from esdg.algorithms.instance import Instance
from esdg.algorithms.query import NO_LIMIT, Places, Query, mirrored
from esdg.algorithms.rider import sweep_answers
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.on_foot import add_walks_without_a_ride, with_walks
from esdg.algorithms.rider.search_engine import SEARCH
from esdg.algorithms.rider.sweep import EXACT, LANES, MOST_RIDES, Course, Room, sweep_many, sweep_one
from esdg.support.arrays import group_offsets, owners, sort_rows
from esdg.support.lanes import FAR
from esdg.support.times import LATEST
from esdg.timetable.connections import Array

_MOST_LOGGED = 3_000_000
_MOST_BYTES = 800e6
_SHORT = 2**16 - 1
"""A 16-bit lane holds less than this."""
_FEW = 6
"""For fewer sources than this, a sweep for each is quicker than one for all."""


def _estimate(instance: Instance, query: Query) -> Estimate | None:
    times, sources, targets = query.times, query.sources.size, query.width(instance.stops)
    if (times and sources == 1) or not 0 < query.max_rides or MOST_RIDES < query.max_rides < NO_LIMIT:
        return None
    if times and (len(times) >= _SHORT or times[-1] - times[0] >= 2**20):
        return None
    first, last = (times[0], times[-1]) if times else query.window
    trip, layers = min(query.longest, USUAL_TRIP), 1 if query.max_rides == NO_LIMIT else query.max_rides
    nodes = connections_between(instance, *((first - trip, last) if query.backwards else (first, last + trip)))
    memory = 2 * LANES * (6 * layers * instance.stops + (nodes + instance.stops * len(times) / 2 if times else 0))
    if memory > _MOST_BYTES or (times and nodes > _MOST_LOGGED):
        return None
    walks = len(query.targets.stop) + len(instance.footpaths.stop) * targets / instance.stops * query.targets.are_stops
    sweeping, reading = 80e-9 * nodes * min(layers, 1 + layers / 2), (60e-9 + 5e-9 * len(times)) * (walks + 8 * targets)
    alone = sources < _FEW and not times
    seconds = sources * 0.3 * (sweeping + reading) if alone else -(-sources // LANES) * (sweeping + reading + 1e-3)
    model = RiderModel.of(instance, query.backwards)
    if not model.has_esdg(query.max_rides):
        seconds += 2e-6 * instance.connection_count
        searches = SEARCH.estimate(instance, query)
        if (searches and searches.seconds < seconds) or not model.has_cheap_esdg(query.max_rides):
            return None
    return Estimate(seconds, 1 if alone else LANES, memory)


def _solver(instance: Instance, query: Query, halt: Array) -> Solver:
    if len(query.times) > 1:
        return _Percentiles(instance, query, halt, LANES)
    return Durations(instance, query, halt, 1 if query.sources.size < _FEW and not query.times else LANES)


class _Sweeper:
    """One thread's sweeps for a query."""

    def __init__(self, instance: Instance, query: Query, halt: Array, lanes: int) -> None:
        self._instance, self._query, self._halt, self._lanes = instance, query, halt, lanes
        self._model = RiderModel.of(instance, query.backwards)
        self._esdg, self._targets = self._model.esdg(query.max_rides), self._model.targets(query.targets)
        times = mirrored(query.times) if query.backwards else query.times
        window, departures = (times[0], times[-1]) if times else query.window, self._esdg.nodes["departure"][:-1]
        begin, end = bisect_left(departures, window[0]), bisect_right(departures, window[1] + query.longest_possible)
        rides = 0 if query.max_rides == NO_LIMIT else query.max_rides
        self._course = Course(begin, end, window, times.step if times else 0, rides, LATEST)

        cells, calls, layers = int(self._esdg.cells[0]), len(self._esdg.calls), max(rides, 1)
        logged, kind = (
            min(2 * (end - begin), _MOST_LOGGED) if len(times) > 1 else 0,
            np.uint32 if lanes == 1 else np.uint16,
        )
        self._room = Room(
            gathered=_aligned(layers * cells, lanes, kind),
            best=_aligned(layers * calls, lanes, kind),
            filled=np.empty(cells, np.uint32),
            boardable=np.empty(calls, np.uint8),
            leads=_aligned(instance.stops + 1, lanes, np.int32),
            durations=_aligned(0 if times else instance.stops + 1, lanes, kind),
            arrivals=_aligned(instance.stops + 1 if len(times) == 1 else 0, lanes, np.uint32),
            log=np.empty((logged, 2), np.int32),
            logged=_aligned(logged, lanes, kind),
        )

    def _sweep(self, sources: Places) -> int:
        """Sweep from sources that come with their walks. Return what the kernel does."""
        room, sweep = self._room, sweep_one if self._lanes == 1 else sweep_many
        if not sources.size:
            return sweep(self._esdg, self._course._replace(end=0), room, self._halt)
        for rows in (room.gathered, room.best, room.filled):
            rows.fill(0)
        leads, is_near = sources.lead.clip(min=0), np.zeros(len(room.leads), np.uint8)
        room.leads.fill(FAR)
        np.minimum.at(room.leads.reshape(-1), sources.stop * self._lanes + owners(sources.first), leads)
        is_near[sources.stop] = 1
        is_near.take(self._esdg.calls["entry"], out=room.boardable)
        course = self._course._replace(last_boarding=self._course.window[1] + int(leads.max(initial=0)))
        return sweep(self._esdg, course, room, self._halt)


class Durations(_Sweeper):
    """Solves for fastest trips or for one time, with up to `lanes` sources in a block: 1 or LANES."""

    def __call__(self, sources: Places, out: Array) -> None:
        query, walked, (near, by_stop) = self._query, with_walks(sources, self._model.footpaths), self._targets
        longest, alighted = query.longest_possible, self._room.arrivals if query.times else self._room.durations
        alighted.fill(np.iinfo(alighted.dtype).max)
        self._sweep(walked)
        if self._lanes == 1:
            sweep_answers.durations_of_one(alighted, near, longest, out)
        else:
            greatest = sweep_answers.durations_of_many(alighted, near, longest, out)
            for lane in np.flatnonzero((greatest[: len(out)].clip(max=longest) >= EXACT) & (not query.times)).tolist():
                Durations(self._instance, query, self._halt, 1)(sources.part(lane, lane + 1), out[lane : lane + 1])
        add_walks_without_a_ride(walked, by_stop, longest, out)


class _Percentiles(_Sweeper):
    """Solves for a window of departures. If the log overflows, the search takes over."""

    def __init__(self, instance: Instance, query: Query, halt: Array, lanes: int) -> None:
        super().__init__(instance, query, halt, lanes)
        self._tables = sweep_answers.Tables.of(self._targets.near, self._model.slot)
        self._rooms: dict[Any, Array] = {}

    def __call__(self, sources: Places, out: Array) -> None:
        query, walked, opening = self._query, with_walks(sources, self._model.footpaths), self._course.window[0]
        if (size := self._sweep(walked)) < 0:
            SEARCH.solver(self._instance, query, self._halt)(sources, out)
            return
        (stop, arrival), longest = self._room.log[:size].T, query.longest_possible
        latest = int(arrival.max(initial=0))
        stop, before_latest, entry = sort_rows(stop, latest - arrival, np.arange(size, dtype=np.uint32))
        log = sweep_answers.Log(
            group_offsets(stop, self._instance.stops), entry, latest - before_latest, self._room.logged
        )

        span = self._course.window[1] - opening
        kind = np.uint16 if min(latest + self._tables.longest_walk, span + longest) < _SHORT else np.uint32
        if kind not in self._rooms:
            self._rooms[kind] = _aligned(self._tables.count * (len(query.times) + 1), sweep_answers.PAIRS, kind)
        room = self._rooms[kind].reshape(self._tables.count, len(query.times) + 1, -1)
        ranks = np.array(query.ranks)
        sweep_answers.travel_times(log, self._tables, room, self._course.step, ranks, longest, self._halt, out)
        add_walks_without_a_ride(walked, self._targets.by_stop, longest, out)


def _aligned(rows: int, lanes: int, kind: Any) -> Array:
    """Return uninitialised rows that start at a cache line."""
    size = rows * lanes * np.dtype(kind).itemsize
    room = np.empty(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(kind).reshape(rows, lanes)


_KNOWS = frozenset({"times", "backwards", "ranks", "window", "longest", "max_rides"})
SWEEP = Engine("sweep", _KNOWS, _estimate, _solver)
