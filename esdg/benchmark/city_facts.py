"""What the report says about a city besides times.

That is its stops' degrees, the share of chain edges in a search of its TRG, and the paper's applications: how many
stops a source covers in some time, and when it is best to set out.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from esdg.benchmark.baselines.stream import Fronts, best_starts, prepare_fpd
from esdg.benchmark.baselines.trg import build_trg
from esdg.benchmark.harness.measurement import RESULTS_VERSION
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.workload import Workload, read_workload
from esdg.routing.contracted import board_search
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.paper.graphs import Graphs
from esdg.routing.query import share_of
from esdg.routing.threads import Workers
from esdg.support.arrays import Array, owners
from esdg.support.files import write_text
from esdg.timetable.connections import UNREACHED, Connections
from esdg.timetable.contents import Contents

WITHIN_HOURS = (0.5, 1, 2, 4)
COVER_PERCENTS = (10, 25, 50, 75, 90)
_MOST_SOURCES = 100


def record_facts(track: Track, record: str, causes: Mapping[str, Any], path: str, threads: int) -> None:
    """Write a city's facts as JSON, with the records of where its feed and its queries came from."""
    stops = track.contents.stop_count
    paper = read_workload(Path(track.queries.paper), stops)
    daytime = read_workload(Path(track.queries.daytime), stops)
    facts = {
        "version": RESULTS_VERSION,
        "causes": causes,
        **_facts(track.contents, paper, daytime, threads),
        "feed": json.loads(Path(record).read_text()),
        "queries": track.queries.how_drawn(),
    }
    write_text(path, json.dumps(facts, indent=1) + "\n")


def _facts(contents: Contents, paper: Workload, daytime: Workload, threads: int) -> dict[str, Any]:
    graphs = Instance.of(contents)
    at_midnight, by_day = chain_shares(graphs, graphs.connections, paper, daytime)
    pruned, like_for_like = chain_shares(graphs, graphs.links.connections(), paper, daytime)
    temporal = np.bincount(graphs.connections.origin, minlength=graphs.stops)
    static = np.diff(graphs.links.first_link)
    return {
        **NetworkInstance(contents).facts,
        "junctions": len(Layouts.of(graphs).corridors.first_corridor) - 1,
        "temporal_degree": {"max": int(temporal.max()), "mean": float(temporal.mean())},
        "static_degree": {"max": int(static.max()), "mean": float(static.mean())},
        "chain_share": {"paper": at_midnight, "pruned": pruned, "daytime": by_day, "like_for_like": like_for_like},
        **_applications(graphs, paper.first(_MOST_SOURCES), threads),
    }


def chain_shares(graphs: Graphs, connections: Connections, *workloads: Workload) -> Iterator[float | None]:
    """Yield for each workload the share of chain edges among the edges that TRG's earliest-arrival searches follow.

    A search visits exactly the nodes at or after each stop's earliest arrival, so they can be
    counted without putting a counter into the timed kernel.
    """
    trg = build_trg(connections, graphs.stops)
    search = board_search.prepare(graphs)
    stop_and_time = owners(trg.first_node).astype(np.int64) << 32 | trg.time
    end = trg.first_node[1:]
    for workload in workloads:
        chains = hops = 0
        for source, ready in workload.rows:
            arrival = np.full(graphs.stops, UNREACHED, np.int32)
            board_search.earliest_arrival(search, source, ready, arrival)
            first = np.searchsorted(stop_and_time, np.arange(graphs.stops) << 32 | arrival)
            chains += int(np.maximum(end - first - 1, 0).sum())
            hops += int((trg.first_hop[end] - trg.first_hop[first]).sum())
        yield chains / (chains + hops) if hops else None


def _applications(graphs: Graphs, workload: Workload, threads: int) -> dict[str, Any]:
    """Return each source's coverage, and for each hour of the day how many fastest journeys start in it."""

    def from_source(state: Fronts, source: int) -> tuple[Array, Array]:
        duration, start = np.empty((2, graphs.stops), np.int32)
        best_starts(state, source, duration, start)
        return duration, start

    shared = prepare_fpd(graphs.links.connections(), graphs.stops)
    for_threads = [Fronts(shared.edges, shared.fronts.copy(), np.empty_like(shared.journeys)) for _ in range(threads)]
    by_hour = np.zeros(24, np.int64)
    sources = []
    for duration, start in Workers(for_threads).map(from_source, workload.source.tolist()):
        by_hour += np.bincount(start[start != UNREACHED] // 3600 % 24, minlength=24)
        sources.append(_coverage(duration))
    return {"best_starts": by_hour.tolist(), "sources": sources}


def _coverage(duration: Array) -> dict[str, Any]:
    """Return how many stops one source reaches in some hours, and how long it needs for some shares of them."""
    ranked = np.sort(duration[duration != UNREACHED]).tolist()
    seconds_to_cover = {}
    for percent in COVER_PERCENTS:
        count = share_of(len(duration), percent)
        seconds_to_cover[str(percent)] = ranked[count - 1] if count <= len(ranked) else None
    return {
        "reached": len(ranked),
        "farthest_s": ranked[-1],
        "within": {str(hours): int((duration <= 3600 * hours).sum()) for hours in WITHIN_HOURS},
        "cover_s": seconds_to_cover,
    }
