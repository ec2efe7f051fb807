"""The sweep's solver for a window of departures. It sweeps each draw, and reads the ranks that are asked for."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from esdg.routing.draws import drawn_instances
from esdg.routing.engine import Solver, has_many_walks
from esdg.routing.instance import Instance
from esdg.routing.query import Places, Query
from esdg.routing.ranks import PAIRS
from esdg.routing.rider.model import RiderModel, add_walks_without_a_ride, with_walks
from esdg.routing.rider.sweep.arrival_log import ArrivalLog
from esdg.routing.rider.sweep.cutoffs import Tally, count_departures, write_cutoffs
from esdg.routing.rider.sweep.kernel import sweep
from esdg.routing.rider.sweep.percentiles import TargetGroup, TravelTimeTables, add_travel_times
from esdg.routing.rider.sweep.setup import new_workspace, sweep_task
from esdg.support.arrays import Array, Indexes
from esdg.support.jit import kernel
from esdg.timetable.connections import UNREACHED

TOP_OF_16_BITS = 2**16 - 1
"""A 16-bit lane holds only values below this, be they seconds, the numbers of departures, or counts of rows."""
POOLED_ROWS = 500_000
"""With draws, the tables of a group of targets may have so many rows together."""
_FEW_CUTOFFS = 6
"""For up to so many cutoffs, counting the departures within each is quicker than ranking their travel times."""


class LogOverflowError(Exception):
    """A sweep has found more arrivals than its log can hold."""


def only_counts(query: Query) -> bool:
    """Return whether a query is answered by counting departures, and not by ranking their travel times."""
    return 0 < len(query.cutoffs) <= _FEW_CUTOFFS


def window_solver(instance: Instance, query: Query, halt: Array) -> Solver:
    """Return a solver for a window of departures, which may raise LogOverflowError."""
    model = RiderModel.of(instance, query.backwards)
    targets = model.targets(query)
    nearest = np.zeros(targets.last_walks.size, np.uint32)
    _find_nearest_stops(targets.last_walks, nearest)
    in_order = np.argsort(model.place_on_the_map[nearest], kind="stable")
    sweeps = _Sweeps(instance, query, targets.last_walks, halt)
    solve_by_rides = sweeps.counter(in_order) if only_counts(query) else sweeps.ranker(in_order)

    def solve(sources: Places, out: Array) -> None:
        walked = with_walks(sources, model.footpaths)
        solve_by_rides(walked, out)
        add_walks_without_a_ride(walked, targets.by_stop, query.longest_possible, out)

    return solve


class _Sweeps:
    """One thread's sweeps of all timetables of a query, and the two ways to read their logs."""

    def __init__(self, instance: Instance, query: Query, last_walks: Places, halt: Array) -> None:
        self._query = query
        self._halt = halt
        self._ranks = np.array(query.ranks)
        self._stops = instance.stops
        self._last_walks = last_walks
        timetables = drawn_instances(instance, query)
        self._esdgs = [RiderModel.of(each, query.backwards).esdg(query.max_rides) for each in timetables]
        self._tasks = [sweep_task(esdg, query) for esdg in self._esdgs]
        self._work = new_workspace(self._esdgs, query, instance.stops, keeps_logs=not only_counts(query))

    def _logs(self, sources: Places) -> Iterator[ArrivalLog]:
        """Sweep each timetable, and yield its log. If the query only counts, the next overwrites it."""
        work = self._work
        for esdg, task in zip(self._esdgs, self._tasks, strict=True):
            size = sweep(esdg, task, work, sources, self._halt)
            if size < 0:
                raise LogOverflowError
            skips_walks = has_many_walks(self._last_walks)
            yield ArrivalLog.of(work.log[:size], work.logged_starts, self._stops, task.step, skips_walks)
            if not only_counts(self._query):
                work = work._replace(log=work.log[size:], logged_starts=work.logged_starts[size:])

    def counter(self, targets: Array) -> Solver:
        """Return a solver for the journeys with a ride, which gives each rank the first cutoff that holds it."""
        query = self._query
        cutoffs = np.minimum(query.cutoffs, query.longest_possible)
        tally = Tally.of(self._last_walks, targets, cutoffs, len(query.times), self._work.logged_starts.dtype)

        def solve(sources: Places, out: Array) -> None:
            tally.counts.fill(0)
            for log in self._logs(sources):
                count_departures(log, tally, self._halt)
            write_cutoffs(tally, self._ranks, out)

        return solve

    def ranker(self, targets: Array) -> Solver:
        """Return a solver for the journeys with a ride, which gives each rank its travel time.

        Tables have 16 bits, but for the targets whose stops have arrivals too late for that, as in the following night.
        """
        times = self._query.times
        stops = self._stops
        last_walks = self._last_walks
        too_late = TOP_OF_16_BITS - int(last_walks.access_time.max(initial=0))
        if len(self._esdgs) * len(times) >= TOP_OF_16_BITS:  # ranking counts the rows in a lane
            too_late = 0
        elif times[-1] - times[0] + self._query.longest_possible < TOP_OF_16_BITS:
            too_late = UNREACHED

        all_groups = self._groups(targets)

        @cache
        def tables(dtype: type) -> TravelTimeTables:
            table_count = min(self._group_size, len(targets)) if len(self._esdgs) > 1 else 1
            return TravelTimeTables.of(last_walks, stops, table_count, len(times), len(self._esdgs), dtype)

        def solve(sources: Places, out: Array) -> None:
            logs = list(self._logs(sources))
            is_late = np.zeros(stops + 1, bool)
            for log in logs:
                is_late[log.stops_with_arrivals_from(too_late)] = True
            if not is_late.any():
                self._read_tables(logs, all_groups, tables(np.uint16), out)
                return
            needs_32_bits = np.zeros(len(targets), bool)
            _mark_targets_of(last_walks, is_late, needs_32_bits)
            for dtype, chosen in ((np.uint16, ~needs_32_bits), (np.uint32, needs_32_bits)):
                self._read_tables(logs, self._groups(targets[chosen[targets]]), tables(dtype), out)

        return solve

    @property
    def _group_size(self) -> int:
        """The most targets that are read together. With draws, each of them needs a table of its own."""
        if len(self._esdgs) == 1:
            return self._last_walks.size
        return max(1, POOLED_ROWS // (len(self._esdgs) * len(self._query.times)))

    def _groups(self, targets: Array) -> list[TargetGroup]:
        size = self._group_size
        shares = [targets[first : first + size] for first in range(0, len(targets), size)]
        return [TargetGroup.of(self._last_walks, share, self._stops) for share in shares]

    def _read_tables(
        self, logs: list[ArrivalLog], groups: list[TargetGroup], tables: TravelTimeTables, out: Array
    ) -> None:
        """Write the ranks of some groups of targets, from the logs of all timetables."""
        longest = self._query.longest_possible
        first_lanes = range(0, max(len(out), 1), PAIRS)  # an empty block must compile the kernel too
        for lane, group, log in product(first_lanes, groups, logs):
            add_travel_times(log, group, tables, lane, self._ranks, log is logs[-1], longest, self._halt, out)


@kernel
def _mark_targets_of(last_walks: Places, is_chosen: Array, is_marked: Array) -> None:
    """Mark each target that has a last walk from a stop which `is_chosen`."""
    for target in range(len(is_marked)):
        for walk in range(last_walks.first[target], last_walks.first[target + 1]):
            is_marked[target] |= is_chosen[last_walks.stop[walk]]


@kernel
def _find_nearest_stops(last_walks: Places, nearest: Indexes) -> None:
    """Write for each target that has a last walk the stop from which the shortest one starts."""
    for target in range(len(nearest)):
        shortest = last_walks.first[target]
        for walk in range(last_walks.first[target], last_walks.first[target + 1]):
            if last_walks.access_time[walk] <= last_walks.access_time[shortest]:
                shortest = walk
                nearest[target] = last_walks.stop[walk]
