"""Every algorithm, by name. The workflow, the verification and the report all follow this list."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from esdg.algorithms.baselines import connection_scan, raptor, stream, trg
from esdg.algorithms.contracted import batch, board_search, fpd_sweep
from esdg.algorithms.paper import esdg_search, naive
from esdg.algorithms.rider import entries
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import Connections


@dataclass(frozen=True)
class Algorithm:
    name: str
    """Starts with "eat-" or "fpd-", which says what it answers."""
    prepare: Callable[..., Any]
    """prepare(instance) returns the kernel's data, outside the timer. It sees no query."""
    kernel: Callable[..., int] | None
    """kernel(data, source, ready, answer) fills a row that arrives UNREACHED, and returns its node count.

    A batch algorithm has none: its prepare(instance, threads) returns a function like `batch.Batch`.
    """
    budgeted: bool = False
    """Whether it may be stopped when its time is up. Its data then has a `deadline`."""
    tracks: tuple[str, ...] = ("paper",)
    """The models in which the pipeline measures it."""
    needs_trips: bool = False
    window: tuple[Callable[..., Any], Callable[..., int] | None] | None = None
    """`prepare` and `kernel` for the departure window. Without them, it is asked for each departure in turn."""

    @property
    def problem(self) -> str:
        return self.name[:3]


def _baseline(name: str, prepare: Callable[[Connections, int], Any], kernel: Any) -> list[Algorithm]:
    return [
        Algorithm(name, lambda graphs: prepare(graphs.connections, graphs.stops), kernel),
        Algorithm(f"{name}-pruned", lambda graphs: prepare(graphs.links.connections(), graphs.stops), kernel),
    ]


_BITS = partial(esdg_search.prepare, mark=np.uint64, nodes_per_mark=64)
_BYTES = partial(esdg_search.prepare, mark=np.uint8)
_strong = partial(Algorithm, tracks=("paper", "rider"), needs_trips=True)
_rider = partial(Algorithm, tracks=("rider",))

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in [
        *_baseline("eat-stream", stream.prepare_eat, stream.earliest_arrival),
        *_baseline("eat-trg", trg.prepare, trg.earliest_arrival),
        Algorithm("eat-naive", naive.prepare, naive.earliest_arrival, budgeted=True),
        Algorithm("eat-esdg", _BITS, esdg_search.earliest_arrival),
        Algorithm("eat-esdg-noskip", _BITS, esdg_search.earliest_arrival_unskipped),
        Algorithm("eat-esdg-nobits", _BYTES, esdg_search.earliest_arrival),
        Algorithm("eat-fast", board_search.prepare, board_search.earliest_arrival),
        Algorithm("eat-batch", batch.prepare_eat, None),
        _strong("eat-csa", connection_scan.prepare, connection_scan.earliest_arrival),
        _strong(
            "eat-raptor",
            raptor.prepare,
            raptor.earliest_arrival,
            window=(raptor.prepare_window, raptor.median_travel_time),
        ),
        _rider("eat-rider", entries.prepare, entries.timed, window=(entries.prepare_window, entries.timed)),
        _rider("eat-rider-batch", entries.timed_batch, None, window=(entries.window_batch, None)),
        *_baseline("fpd-stream", stream.prepare_fpd, stream.fastest_duration),
        *_baseline("fpd-trg", trg.prepare, trg.fastest_duration),
        Algorithm("fpd-naive", naive.prepare, naive.fastest_duration, budgeted=True),
        Algorithm("fpd-esdg", partial(esdg_search.prepare, mark=np.int32), esdg_search.fastest_duration),
        Algorithm("fpd-fast", fpd_sweep.prepare, fpd_sweep.fastest_duration),
        Algorithm("fpd-batch", batch.prepare_fpd, None),
        _strong("fpd-raptor", raptor.prepare, raptor.fastest_duration),
        _rider("fpd-rider", entries.prepare, entries.fastest),
        _rider("fpd-rider-batch", entries.fastest_batch, None),
    ]
}


def find(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise EsdgError(f"unknown algorithm {quoted(name)}. Choose from {', '.join(ALGORITHMS)}.")
    return ALGORITHMS[name]
