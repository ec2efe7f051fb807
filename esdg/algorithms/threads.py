"""Answering a query with many sources, a few at a time on each of several threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

import numpy as np

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.query import MOST_SOURCES, NO_LIMIT, Query
from esdg.algorithms.rider import window_search
from esdg.algorithms.solving import solver_for, sweeps_window
from esdg.timetable.connections import Array
from esdg.walking import pieces

_Part = TypeVar("_Part")
MOST_CELLS = 200_000_000
"""The most travel times that one thread may need at once."""
_CELLS_IN_WORK = 60_000_000
_CELLS_AHEAD = 8_000_000
_CELLS_IN_A_PART = 1_000_000


def every_core() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cells_of(query: Query, stops: int) -> int:
    """Return how many travel times one thread needs at once."""
    if sweeps_window(query, stops):
        return stops * len(query.times) + MOST_SOURCES * query.columns * query.targets.size
    return (stops if window_search.suits(query, stops) else query.width(stops)) * (len(query.times) or MOST_SOURCES)


def solve_all(
    built: BuiltNetwork, query: Query, threads: int | None, finish: Callable[[int, Array], _Part]
) -> Generator[tuple[int, _Part], None, None]:
    """Yield, in order, how many sources are done and finish(first source, answers) for the last few.

    The threads work a little ahead, and stop within moments when this is closed or interrupted.
    """
    sources, width, halt = query.sources.size, query.width(built.graphs.stops), np.zeros(1, np.uint8)
    threads = max(1, min(threads or every_core(), _CELLS_IN_WORK // cells_of(query, built.graphs.stops)))
    size = MOST_SOURCES if sweeps_window(query, built.graphs.stops) else _part_size(query, width, threads)
    # The first call compiles, which only the main thread could be interrupted in.
    spare, local = [solver_for(built, query, halt)], threading.local()
    if sources > 1:
        spare[0](query.sources.part(0, 0), np.empty((0, query.columns, width), np.int32))

    def part(begin: int) -> tuple[int, _Part]:
        if not hasattr(local, "solver"):
            local.solver = spare.pop() if begin == 0 else solver_for(built, query, halt)
        places = query.sources.part(begin, begin + size)
        seconds = np.empty((places.size, query.columns, width), np.int32)
        local.solver(places, seconds)
        return begin + places.size, finish(begin, seconds)

    if sources == 1:
        yield part(0)
        return
    with ThreadPoolExecutor(threads, initializer=pieces.watch, initargs=(halt,)) as pool:
        try:
            futures = (pool.submit(part, begin) for begin in range(0, sources, size))
            ahead = deque(islice(futures, max(2 * threads, _CELLS_AHEAD // (size * query.columns * width))))
            while ahead:
                yield ahead.popleft().result()
                ahead.extend(islice(futures, 1))
        finally:
            halt[0] = 1
            pool.shutdown(cancel_futures=True)


def _part_size(query: Query, width: int, threads: int) -> int:
    """A sweep costs the same however many lanes it fills. Searches come in smaller parts, long ones smallest."""
    searches = MOST_SOURCES // 2
    if len(query.times) <= 1 and query.max_rides == NO_LIMIT:
        return searches if query.times else MOST_SOURCES
    return max(1, min(searches, query.sources.size // (8 * threads), _CELLS_IN_A_PART // (query.columns * width)))
