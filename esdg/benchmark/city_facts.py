"""What the report says about a city besides times: degrees, chain edges, and the paper's applications."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from esdg.benchmark.baselines import stream
from esdg.benchmark.baselines.stream import best_starts
from esdg.benchmark.baselines.trg import build_trg
from esdg.benchmark.harness.measurement import RESULTS_VERSION
from esdg.benchmark.harness.repetitions import Track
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
    """Write them, with the records of where the feed and the queries came from."""
    contents, queries = track.contents, track.queries
    paper, daytime = (read_workload(Path(file), contents.stop_count) for file in (queries.paper, queries.daytime))
    facts = {"version": RESULTS_VERSION, "causes": causes} | _facts(contents, paper, daytime, threads)
    facts |= {key: json.loads(Path(file).read_text()) for key, file in (("feed", record), ("queries", queries.drawing))}
    write_text(path, json.dumps(facts, indent=1) + "\n")


def _facts(contents: Contents, paper: Workload, daytime: Workload, threads: int) -> dict[str, Any]:
    graphs = Instance.of(contents)
    at_midnight, by_day = chain_shares(graphs, graphs.connections, paper, daytime)
    pruned, like_for_like = chain_shares(graphs, graphs.links.connections(), paper, daytime)
    temporal, static = (
        np.bincount(graphs.connections.origin, minlength=graphs.stops),
        np.diff(graphs.links.first_link),
    )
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
    trg, search = build_trg(connections, graphs.stops), board_search.prepare(graphs)
    keys, end = owners(trg.first_node).astype(np.int64) << 32 | trg.time, trg.first_node[1:]
    for workload in workloads:
        chains = hops = 0
        for source, ready in workload.rows:
            arrival = np.full(graphs.stops, UNREACHED, np.int32)
            board_search.earliest_arrival(search, source, ready, arrival)
            first = np.searchsorted(keys, np.arange(graphs.stops) << 32 | arrival)
            chains += int(np.maximum(end - first - 1, 0).sum())
            hops += int((trg.first_hop[end] - trg.first_hop[first]).sum())
        yield chains / (chains + hops) if hops else None


def _applications(graphs: Graphs, workload: Workload, threads: int) -> dict[str, Any]:
    """Return a value per source for each application, and how often each hour holds the best start."""

    def from_source(state: stream.Fronts, source: int) -> tuple[Array, Array]:
        duration, start = np.empty((2, graphs.stops), np.int32)
        best_starts(state, source, duration, start)
        return duration, start

    state = stream.prepare_fpd(graphs.links.connections(), graphs.stops)
    states = [
        state._replace(fronts=state.fronts.copy(), journeys=np.empty_like(state.journeys)) for _ in range(threads)
    ]
    starts, sources = np.zeros(24, np.int64), []
    for duration, start in Workers(states).map(from_source, workload.source.tolist()):
        starts += np.bincount(start[start != UNREACHED] // 3600 % 24, minlength=24)
        sources.append(_coverage(duration))
    return {"best_starts": starts.tolist(), "sources": sources}


def _coverage(duration: Array) -> dict[str, Any]:
    """Return how many stops one source reaches in some hours, and how long it needs for some shares of them."""
    ranked = np.sort(duration[duration != UNREACHED]).tolist()
    needed = [share_of(len(duration), percent) for percent in COVER_PERCENTS]
    return {
        "reached": len(ranked),
        "farthest_s": ranked[-1],
        "within": {str(hours): int((duration <= 3600 * hours).sum()) for hours in WITHIN_HOURS},
        "cover_s": {
            str(percent): ranked[count - 1] if count <= len(ranked) else None
            for percent, count in zip(COVER_PERCENTS, needed, strict=True)
        },
    }
