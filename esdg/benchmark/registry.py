"""Every built-in algorithm, by name. The workflow, the verification and the report all follow this list.

This is the only way from the harness to an algorithm's code, and the pipeline's digests of the harness do not follow
this file's imports. So an edit to one algorithm does not outdate the timings of the others.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from esdg.benchmark import pair_entries, rider_entries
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
from esdg.benchmark.problems import EAT, FPD, PAIR, PARETO, PROFILE, Algorithm, Kernel, Problem
from esdg.routing.contracted import batch, board_search, fpd_sweep
from esdg.routing.paper import esdg_search, naive
from esdg.routing.rider.flags import search as flag_search
from esdg.support.errors import EsdgError, quoted


def _whole_and_pruned(
    name: str, problem: Problem, prepare: Any, kernel: Kernel, summary: str, **more: Any
) -> list[Algorithm]:
    """Return one of the paper's baselines twice: on every connection, and on the pruned ones."""
    whole = Algorithm(name, problem, lambda graphs: prepare(graphs.connections, graphs.stops), kernel, summary, **more)
    pruned = replace(
        whole,
        name=f"{name}-pruned",
        prepare=lambda graphs: prepare(graphs.links.connections(), graphs.stops),
        summary=f"{name} without the connections that another on the same link beats",
    )
    return [whole, pruned]


_esdg_with_bits = partial(esdg_search.prepare, mark=np.uint64, nodes_per_mark=64)
_esdg_with_bytes = partial(esdg_search.prepare, mark=np.uint8)
_esdg_with_starts = partial(esdg_search.prepare, mark=np.int32)
_STREAM = "the edge stream of Wu et al.: one pass over the connections in order of time"
_TRG = "a search of the time-respecting graph of Gheibi et al."
_in_both_tracks = partial(Algorithm, tracks=("paper", "rider"), needs_trips=True)
_in_riders_track = partial(Algorithm, tracks=("rider",))

_EARLIEST_ARRIVAL = [
    *_whole_and_pruned("eat-stream", EAT, stream.prepare_eat, stream.earliest_arrival, _STREAM),
    *_whole_and_pruned(
        "eat-trg",
        EAT,
        trg.prepare,
        trg.earliest_arrival,
        _TRG,
        traced=trg.earliest_arrival_traced,
        traced_steps=trg.Step,
    ),
    Algorithm(
        "eat-naive",
        EAT,
        naive.prepare,
        naive.earliest_arrival,
        "the paper's Algorithm 1: a search of the ESDG from each departure",
        budgeted=True,
    ),
    Algorithm(
        "eat-esdg",
        EAT,
        _esdg_with_bits,
        esdg_search.earliest_arrival,
        "the paper's Algorithm 2: one search of the ESDG",
    ),
    Algorithm(
        "eat-esdg-noskip",
        EAT,
        _esdg_with_bits,
        esdg_search.earliest_arrival_unskipped,
        "Algorithm 2, also following the nodes that improve no stop",
    ),
    Algorithm(
        "eat-esdg-nobits",
        EAT,
        _esdg_with_bytes,
        esdg_search.earliest_arrival,
        "Algorithm 2, marking visits with bytes, not bits",
    ),
    Algorithm(
        "eat-fast",
        EAT,
        board_search.prepare,
        board_search.earliest_arrival,
        "our search among junctions, with the stops between them filled in afterwards",
    ),
    Algorithm("eat-batch", EAT, batch.prepare_eat, None, "our kernel for many queries at once, in vector lanes"),
    _in_both_tracks(
        "eat-csa",
        EAT,
        connection_scan.prepare,
        connection_scan.earliest_arrival,
        "connection scan, by Dibbelt et al.: the edge stream, ended once nothing can improve",
    ),
    _in_both_tracks(
        "eat-raptor",
        EAT,
        raptor.prepare,
        raptor.earliest_arrival,
        "RAPTOR, by Delling et al.: a scan of the lines for each further ride",
        window=(raptor.prepare_window, raptor.median_travel_time),
    ),
    _in_riders_track(
        "eat-rider",
        EAT,
        rider_entries.prepare_search,
        rider_entries.earliest_by_search,
        "the search that answers esdg's own users, with rules and walks",
        window=(rider_entries.prepare_window, rider_entries.earliest_by_search),
    ),
    _in_riders_track(
        "eat-rider-batch",
        EAT,
        rider_entries.prepare_earliest_batch,
        None,
        "eat-rider from each source, on the threads that a matrix uses",
        window=(rider_entries.prepare_window_batch, None),
    ),
]
_FASTEST_DURATION = [
    *_whole_and_pruned("fpd-stream", FPD, stream.prepare_fpd, stream.fastest_duration, _STREAM),
    *_whole_and_pruned("fpd-trg", FPD, trg.prepare, trg.fastest_duration, _TRG),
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
        _esdg_with_starts,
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
    _in_both_tracks(
        "fpd-raptor", FPD, raptor.prepare, raptor.fastest_duration, "RAPTOR's range search, by Delling et al."
    ),
    _in_riders_track(
        "fpd-rider",
        FPD,
        rider_entries.prepare_search,
        rider_entries.fastest_by_search,
        "eat-rider's search from each start of the day, latest first",
    ),
    _in_riders_track(
        "fpd-rider-esdg",
        FPD,
        rider_entries.prepare_sweep,
        rider_entries.fastest_by_sweep,
        "our sweep over the ESDG of the rider's model, which answers esdg's own users",
    ),
    _in_riders_track(
        "fpd-rider-batch",
        FPD,
        rider_entries.prepare_fastest_batch,
        None,
        "fpd-rider-esdg for many sources, in vector lanes",
    ),
]
_PAIR = [
    _in_riders_track(
        "pair-dijkstra",
        PAIR,
        dijkstra.prepare,
        dijkstra.pair,
        "time-dependent Dijkstra on the realistic model of Pyrga et al., ended at the target",
    ),
    _in_riders_track(
        "pair-csa", PAIR, connection_scan.prepare_pair, connection_scan.pair, "eat-csa, ended at the target"
    ),
    _in_riders_track(
        "pair-raptor", PAIR, raptor_pairs.prepare, raptor_pairs.pair, "eat-raptor, pruned by the target's arrival"
    ),
    _in_riders_track(
        "pair-tb",
        PAIR,
        trip_based.prepare,
        trip_based.pair,
        "trip-based routing, by Witt: a search over vehicles, with the changes between them found beforehand",
    ),
    _in_riders_track(
        "pair-rider",
        PAIR,
        pair_entries.prepare,
        pair_entries.pair,
        "eat-rider's search, led to the target by landmarks, which finds the journeys of esdg's own users",
    ),
    _in_riders_track(
        "pair-flags",
        PAIR,
        flag_search.prepare,
        flag_search.pair,
        "our arc flags on the rider's ESDG: a search of only the edges that lead towards the target's region",
    ),
]
_PARETO = [
    _in_riders_track(
        "pareto-raptor",
        PARETO,
        raptor_pairs.prepare_pareto,
        raptor_pairs.pareto,
        "pair-raptor, noting each round's arrival",
    ),
    _in_riders_track(
        "pareto-tb", PARETO, trip_based.prepare_counting, trip_based.pareto, "pair-tb, noting each round's arrival"
    ),
    _in_riders_track(
        "pareto-rider", PARETO, pair_entries.prepare_pareto, pair_entries.pareto, "pair-rider, one ride at a time"
    ),
]
_PROFILE = [
    _in_riders_track(
        "profile-csa",
        PROFILE,
        profile_scan.prepare,
        profile_scan.profile,
        "profile connection scan, by Dibbelt et al.: one pass backwards, with a list of journeys for each stop",
    ),
    _in_riders_track(
        "profile-raptor",
        PROFILE,
        raptor_pairs.prepare_profile,
        raptor_pairs.profile,
        "RAPTOR's range search, by Delling et al.: pair-raptor from each start, latest first",
    ),
    _in_riders_track(
        "profile-rider",
        PROFILE,
        pair_entries.prepare,
        pair_entries.profile,
        "pair-rider from each start, latest first",
    ),
    _in_riders_track(
        "profile-flags", PROFILE, flag_search.prepare, flag_search.profile, "pair-flags from each start, latest first"
    ),
]
ALGORITHMS = {each.name: each for each in (*_EARLIEST_ARRIVAL, *_FASTEST_DURATION, *_PAIR, *_PARETO, *_PROFILE)}


def find(name: str) -> Algorithm:
    """Return the algorithm of a name, or raise an EsdgError that lists the choices."""
    if name not in ALGORITHMS:
        raise EsdgError(f"unknown algorithm {quoted(name)}. Choose from {', '.join(ALGORITHMS)}.")
    return ALGORITHMS[name]
