"""Times another library, in whichever Python has it: peer_worker.py [PEER EDGES QUERIES FOLDER].

Without arguments it lists the peers that import. It needs only Python 3.10, and nothing of esdg.
A solver returns a query and a function that reads its result. Only the query is timed.
"""

import importlib
import json
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

Solver = tuple[Callable[[int, int], Any], Callable[[Any], dict[int, int]]]
_FOREVER = 2**40
_ENOUGH_SECONDS = 2.0
_PASSES = 3


def _rows(path: Path) -> Iterator[tuple[int, ...]]:
    with path.open() as file:
        next(file)
        yield from (tuple(map(int, line.split())) for line in file)


def _tglib(tglib: Any, edges: Path, folder: Path) -> dict[str, Solver]:
    (folder / "tglib.txt").write_text(edges.read_text().partition("\n")[2])
    stream = tglib.load_ordered_edge_list(str(folder / "tglib.txt"))
    number = dict(stream.getNodeMap().items())

    def solver(function: Any, graph: Any) -> Solver:
        def query(source: int, ready: int) -> Any:
            return function(graph, number[source], (ready, _FOREVER)) if source in number else []

        return query, lambda row: {stop: row[at] for stop, at in number.items() if len(row) and row[at] < _FOREVER}

    graphs = {"stream": stream, "lists": tglib.to_incident_lists(stream)}
    functions = {"eat": tglib.earliest_arrival_times, "fpd": tglib.minimum_durations}
    return {f"{p}-{name}": solver(f, graph) for p, f in functions.items() for name, graph in graphs.items()}


# The next two need a departure strictly after an arrival. So a departure at t becomes 4t + 1, and
# an arrival 4t, or 4t + 2 if the hop takes no time.
def _stretched(edges: Path) -> Iterator[tuple[int, int, int, int]]:
    for origin, destination, departure, duration in _rows(edges):
        yield origin, destination, 4 * departure + 1, 4 * (departure + duration) + 2 * (duration == 0)


def _reticula(reticula: Any, edges: Path, folder: Path) -> dict[str, Solver]:
    kinds = reticula.int64, reticula.int64
    network = reticula.directed_delayed_temporal_network[kinds](edges=list(_stretched(edges)))
    adjacency = reticula.temporal_adjacency.simple[reticula.directed_delayed_temporal_edge[kinds]]()

    def read(cluster: Any) -> dict[int, int]:
        return {stop: next(iter(spans))[0] // 4 for stop, spans in cluster.interval_sets().items()}

    return {"eat-cluster": (lambda source, ready: reticula.out_cluster(network, adjacency, source, 4 * ready), read)}


def _raphtory(raphtory: Any, edges: Path, folder: Path) -> dict[str, Solver]:
    """Its edges take no time, so each connection becomes a node between two edges."""
    graph, stops = raphtory.Graph(), int(edges.read_text().split(maxsplit=1)[0])
    for stop in range(stops):
        graph.add_node(0, stop)
    for node, (origin, destination, departure, arrival) in enumerate(_stretched(edges), stops):
        graph.add_edge(departure, origin, node)
        graph.add_edge(arrival, node, destination)
    reachable = importlib.import_module("raphtory.algorithms").temporally_reachable_nodes

    def read(state: Any) -> dict[int, int]:
        histories = {stop: state.get(stop)["reachable_nodes"] for stop in range(stops)}
        return {stop: min(visit["0"] for visit in history) // 4 for stop, history in histories.items() if history}

    return {"eat-reachable": (lambda source, ready: reachable(graph, 10**6, 4 * ready, [source]), read)}


PEERS = {"tglib": ("tglib-python", _tglib), "reticula": ("reticula", _reticula), "raphtory": ("raphtory", _raphtory)}


def _installed() -> dict[str, str]:
    versions = {}
    for name, (distribution, _) in PEERS.items():
        try:
            importlib.import_module(name)
            versions[name] = metadata.version(distribution)
        except (ImportError, SyntaxError):  # some wheels install under a Python that cannot import them
            continue
    return versions


def _measure(name: str, solver: Solver, queries: list[tuple[int, ...]], stops: int, path: Path) -> list[float]:
    """Write the answers of the queries that fit into the time, and return each pass's mean milliseconds."""
    (query, read), total = solver, 0.0
    means: list[float] = []
    with path.open("w") as file:
        while len(means) < _PASSES and total < _ENOUGH_SECONDS:
            spent: list[float] = []
            for source, ready in queries:
                if not means and sum(spent) >= _ENOUGH_SECONDS:
                    break
                ready *= name.startswith("eat")
                began = time.perf_counter()
                result = query(source, ready)
                spent.append(time.perf_counter() - began)
                if not means:
                    answer = read(result) | {source: ready}
                    print(*(answer.get(stop, -1) for stop in range(stops)), file=file)
            queries, total = queries[: len(spent)], total + sum(spent)
            means.append(1e3 * sum(spent) / len(spent))
    return means


def _limit_memory() -> None:
    """Allow half of the machine's, so that a peer that needs too much fails alone."""
    half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    if soft == resource.RLIM_INFINITY or soft > half:
        resource.setrlimit(resource.RLIMIT_DATA, (half, hard))


def main(peer: str, *paths: str) -> dict[str, list[float]]:
    _limit_memory()
    edges, queries, folder = map(Path, paths)
    with edges.open() as file:
        stops = int(file.readline().split()[0])
    solvers = PEERS[peer][1](importlib.import_module(peer), edges, folder)
    return {name: _measure(name, s, list(_rows(queries)), stops, folder / f"{name}.txt") for name, s in solvers.items()}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:]) if sys.argv[1:] else _installed()))
