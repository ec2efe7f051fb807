"""What a sweep needs for a query beside the graph: its task, and its workspace."""

from bisect import bisect_left, bisect_right

import numpy as np

from esdg.routing.query import NO_LIMIT, Query, mirrored
from esdg.routing.rider.esdg import RiderEsdg
from esdg.routing.rider.graph import aligned_array
from esdg.routing.rider.sweep.kernel import LANES, SweepTask, SweepWorkspace

MOST_LOGGED = 3_000_000
"""A sweep's log holds at most so many arrivals."""


def sweep_task(esdg: RiderEsdg, query: Query) -> SweepTask:
    """Return what a sweep of this graph has to do for a query."""
    times = mirrored(query.times) if query.backwards else query.times
    window = (times[0], times[-1]) if times else query.window
    longest = query.longest_possible
    departures = esdg.nodes["departure"][:-1]
    return SweepTask(
        begin=bisect_left(departures, window[0]),
        end=bisect_right(departures, window[1] + longest),
        window=window,
        step=times.step if times else 0,
        max_rides=0 if query.max_rides == NO_LIMIT else query.max_rides,
        longest=longest,
    )


def new_workspace(esdgs: list[RiderEsdg], query: Query, stops: int, keeps_logs: bool = False) -> SweepWorkspace:
    """Return the workspace in which one thread sweeps each of these graphs in turn.

    If it `keeps_logs`, it has room for the logs of them all.
    """
    tasks = [sweep_task(esdg, query) for esdg in esdgs]
    layers = max(tasks[0].max_rides, 1)
    cells = max(int(esdg.cells[0]) for esdg in esdgs)
    calls = max(len(esdg.calls) for esdg in esdgs)
    stop_rows = stops + 1  # the last stands for where nobody may board or alight
    log_rows = 0
    if len(query.times) > 1:
        log_sizes = [min(2 * (task.end - task.begin), MOST_LOGGED) for task in tasks]
        log_rows = sum(log_sizes) if keeps_logs else max(log_sizes)
    starts = type_of_starts(query)
    return SweepWorkspace(
        gathered=aligned_array((layers * cells, LANES), starts),
        best=aligned_array((layers * calls, LANES), starts),
        filled_layers=np.empty(cells, np.uint32),
        boardable=np.empty(calls, np.uint8),
        is_near=np.empty(stop_rows, np.uint8),
        access=aligned_array((stop_rows, LANES), np.int32),
        durations=aligned_array((0 if query.times else stop_rows, LANES), np.uint16),
        arrivals=aligned_array((stop_rows if len(query.times) == 1 else 0, LANES), np.uint32),
        log=np.empty((log_rows, 2), np.int32),
        logged_starts=aligned_array((log_rows, LANES), starts),
    )


def type_of_starts(query: Query) -> type:
    """Return the type of a sweep's lanes. With times, a start is the number of a departure, which may fit a byte."""
    return np.uint8 if 0 < len(query.times) < 2**8 else np.uint16
