"""Every algorithm, by name. The workflow, the verification and the report all follow this list."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from esdg.benchmark import rider_entries
from esdg.benchmark import rider_entries as pair_entries
from esdg.benchmark.baselines import (
    connection_scan,
    dijkstra,
    profile_scan,
    raptor,
    raptor_pairs,
    stream,
    trg,
    trip_based,
)
from esdg.benchmark.problems import EAT, FPD, PAIR, PARETO, PROFILE, Problem
from esdg.routing.contracted import batch, board_search, fpd_sweep
from esdg.routing.paper import esdg_search, naive
from esdg.support.errors import EsdgError, quoted

Kernel = Callable[..., int]
"""kernel(data, source, ready, answer) fills a row that arrives UNREACHED, and returns its node count."""


@dataclass(frozen=True)
class Algorithm:
    name: str
    problem: Problem
    prepare: Callable[..., Any]
    """prepare(instance) returns the kernel's data, outside the timer. It sees no query."""
    kernel: Kernel | None
    """A batch algorithm has none: its prepare(instance, threads) returns a function like `batch.Batch`."""
    summary: str = ""
    """What it is, in a line for the report."""
    budgeted: bool = False
    """Whether it may be stopped when its time is up. Its data then has a `deadline`."""
    tracks: tuple[str, ...] = ("paper",)
    """The models in which the pipeline measures it."""
    needs_trips: bool = False
    window: tuple[Callable[..., Any], Kernel | None] | None = None
    """`prepare` and `kernel` for the departure window. Without them, it is asked for each departure in turn."""
    traced: Kernel | None = None
    """The kernel again, for sampling. Its data comes with an array, in which it says which `Step` it is at."""
    cut_off: Kernel | None = None
    """The kernel again, for trips of up to some length. Its data comes with those seconds."""


def _baseline(name: str, problem: Problem, prepare: Any, kernel: Kernel, summary: str, **more: Any) -> list[Algorithm]:
    """Return it on every connection, and on the pruned ones."""
    whole = Algorithm(name, problem, lambda graphs: prepare(graphs.connections, graphs.stops), kernel, summary, **more)
    pruned = replace(
        whole,
        name=f"{name}-pruned",
        prepare=lambda graphs: prepare(graphs.links.connections(), graphs.stops),
        summary=f"{name} without the connections that another on the same link beats",
    )
    return [whole, pruned]


_BITS = partial(esdg_search.prepare, mark=np.uint64, nodes_per_mark=64)
_BYTES = partial(esdg_search.prepare, mark=np.uint8)
_STARTS = partial(esdg_search.prepare, mark=np.int32)
_STREAM = "the edge stream of Wu et al.: one pass over the connections in order of time"
_TRG = "a search of the time-respecting graph of Gheibi et al."
_strong = partial(Algorithm, tracks=("paper", "rider"), needs_trips=True)
_rider = partial(Algorithm, tracks=("rider",))

_EARLIEST_ARRIVAL = [
    *_baseline("eat-stream", EAT, stream.prepare_eat, stream.earliest_arrival, _STREAM),
    *_baseline("eat-trg", EAT, trg.prepare, trg.earliest_arrival, _TRG, traced=trg.earliest_arrival_traced),
    Algorithm(
        "eat-naive",
        EAT,
        naive.prepare,
        naive.earliest_arrival,
        "the paper's Algorithm 1: a search of the ESDG from each departure",
        budgeted=True,
    ),
    Algorithm("eat-esdg", EAT, _BITS, esdg_search.earliest_arrival, "the paper's Algorithm 2: one search of the ESDG"),
    Algorithm(
        "eat-esdg-noskip",
        EAT,
        _BITS,
        esdg_search.earliest_arrival_unskipped,
        "Algorithm 2, also following the nodes that improve no stop",
    ),
    Algorithm(
        "eat-esdg-nobits", EAT, _BYTES, esdg_search.earliest_arrival, "Algorithm 2, marking visits with bytes, not bits"
    ),
    Algorithm(
        "eat-fast",
        EAT,
        board_search.prepare,
        board_search.earliest_arrival,
        "our search among junctions, with the stops between them filled in afterwards",
    ),
    Algorithm("eat-batch", EAT, batch.prepare_eat, None, "our kernel for many queries at once, in vector lanes"),
    _strong(
        "eat-csa",
        EAT,
        connection_scan.prepare,
        connection_scan.earliest_arrival,
        "connection scan, by Dibbelt et al.: the edge stream, ended once nothing can improve",
    ),
    _strong(
        "eat-raptor",
        EAT,
        raptor.prepare,
        raptor.earliest_arrival,
        "RAPTOR, by Delling et al.: a scan of the lines for each further ride",
        window=(raptor.prepare_window, raptor.median_travel_time),
    ),
    _rider(
        "eat-rider",
        EAT,
        rider_entries.prepare,
        rider_entries.earliest,
        "the search that answers esdg's own users, with rules and walks",
        window=(rider_entries.prepare_window, rider_entries.earliest),
    ),
    _rider(
        "eat-rider-batch",
        EAT,
        rider_entries.earliest_batch,
        None,
        "eat-rider from each source, on the threads that a matrix uses",
        window=(rider_entries.window_batch, None),
    ),
]
_FASTEST_DURATION = [
    *_baseline("fpd-stream", FPD, stream.prepare_fpd, stream.fastest_duration, _STREAM),
    *_baseline("fpd-trg", FPD, trg.prepare, trg.fastest_duration, _TRG),
    Algorithm(
        "fpd-naive",
        FPD,
        naive.prepare,
        naive.fastest_duration,
        "the paper's Algorithm 3: a search of the ESDG from each departure",
        budgeted=True,
    ),
    Algorithm(
        "fpd-esdg",
        FPD,
        _STARTS,
        esdg_search.fastest_duration,
        "the paper's Algorithm 4: searches of the ESDG from the latest departure back, which share their marks",
        cut_off=esdg_search.fastest_duration_cut_off,
    ),
    Algorithm(
        "fpd-fast",
        FPD,
        fpd_sweep.prepare,
        fpd_sweep.fastest_duration,
        "our sweep over the rides between junctions, in order of time",
    ),
    Algorithm("fpd-batch", FPD, batch.prepare_fpd, None, "fpd-fast for many sources at once, in vector lanes"),
    _strong("fpd-raptor", FPD, raptor.prepare, raptor.fastest_duration, "RAPTOR's range search, by Delling et al."),
    _rider(
        "fpd-rider",
        FPD,
        rider_entries.prepare,
        rider_entries.fastest,
        "eat-rider's search from each start of the day, latest first",
    ),
    _rider(
        "fpd-rider-esdg",
        FPD,
        rider_entries.prepare_esdg,
        rider_entries.fastest_by_sweep,
        "our sweep over the ESDG of the rider's model, which answers esdg's own users",
    ),
    _rider(
        "fpd-rider-batch", FPD, rider_entries.fastest_batch, None, "fpd-rider-esdg for many sources, in vector lanes"
    ),
]
_PAIR = [
    _rider(
        "pair-dijkstra",
        PAIR,
        dijkstra.prepare,
        dijkstra.pair,
        "time-dependent Dijkstra on the realistic model of Pyrga et al., ended at the target",
    ),
    _rider("pair-csa", PAIR, connection_scan.prepare_pair, connection_scan.pair, "eat-csa, ended at the target"),
    _rider("pair-raptor", PAIR, raptor_pairs.prepare, raptor_pairs.pair, "eat-raptor, pruned by the target's arrival"),
    _rider(
        "pair-tb",
        PAIR,
        trip_based.prepare,
        trip_based.pair,
        "trip-based routing, by Witt: a search over vehicles, with the changes between them found beforehand",
    ),
    _rider(
        "pair-rider",
        PAIR,
        pair_entries.prepare_pairs,
        pair_entries.pair,
        "eat-rider's search, led to the target by landmarks, which finds the journeys of esdg's own users",
    ),
]
_PARETO = [
    _rider(
        "pareto-raptor",
        PARETO,
        raptor_pairs.prepare_pareto,
        raptor_pairs.pareto,
        "pair-raptor, noting each round's arrival",
    ),
    _rider("pareto-tb", PARETO, trip_based.prepare_counting, trip_based.pareto, "pair-tb, noting each round's arrival"),
    _rider("pareto-rider", PARETO, pair_entries.prepare_rounds, pair_entries.pareto, "pair-rider, one ride at a time"),
]
_PROFILE = [
    _rider(
        "profile-csa",
        PROFILE,
        profile_scan.prepare,
        profile_scan.profile,
        "profile connection scan, by Dibbelt et al.: one pass backwards, with a list of journeys for each stop",
    ),
    _rider(
        "profile-raptor",
        PROFILE,
        raptor_pairs.prepare_profile,
        raptor_pairs.profile,
        "RAPTOR's range search, by Delling et al.: pair-raptor from each start, latest first",
    ),
    _rider(
        "profile-rider",
        PROFILE,
        pair_entries.prepare_pairs,
        pair_entries.profile,
        "pair-rider from each start, latest first",
    ),
]
ALGORITHMS = {each.name: each for each in (*_EARLIEST_ARRIVAL, *_FASTEST_DURATION, *_PAIR, *_PARETO, *_PROFILE)}


def find(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise EsdgError(f"unknown algorithm {quoted(name)}. Choose from {', '.join(ALGORITHMS)}.")
    return ALGORITHMS[name]
