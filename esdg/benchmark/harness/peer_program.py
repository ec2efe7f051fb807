"""A peer, which is another Python library for temporal graphs, as a program that the benchmark can run.

Its arguments are EDGES QUERIES PROBLEM LIBRARY. Without any, it lists the peers that import. It runs in whichever
Python has the peer, and so needs only Python 3.10 and nothing of esdg.
"""

import importlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

Solver = tuple[Callable[[int, int], Any], Callable[[Any], dict[int, int]]]
"""A query, which is timed, and a function that reads the answer at each stop from the query's result."""
_FOREVER = 2**40
_ENOUGH_SECONDS = 2.0
_PASSES = 3


def _rows(path: Path) -> Iterator[tuple[int, ...]]:
    """Yield the numbers on each line of a file after the first."""
    with path.open() as file:
        next(file)
        yield from (tuple(map(int, line.split())) for line in file)


def _tglib(tglib: Any, edges: Path, problem: str, as_lists: bool) -> Solver:
    headless = Path(os.environ["ANSWERS"], "tglib.txt")
    headless.write_text(edges.read_text().partition("\n")[2])
    stream = tglib.load_ordered_edge_list(str(headless))
    number = dict(stream.getNodeMap().items())
    graph = tglib.to_incident_lists(stream) if as_lists else stream
    function = {"eat": tglib.earliest_arrival_times, "fpd": tglib.minimum_durations}[problem]

    def query(source: int, ready: int) -> Any:
        return function(graph, number[source], (ready, _FOREVER)) if source in number else []

    def read(row: Any) -> dict[int, int]:
        return {stop: row[at] for stop, at in number.items() if len(row) and row[at] < _FOREVER}

    return query, read


def _stretched(edges: Path) -> Iterator[tuple[int, int, int, int]]:
    """Yield the connections for a library that needs a departure to be strictly after an arrival.

    A departure at t becomes 4t + 1, and an arrival 4t, or 4t + 2 if the hop takes no time.
    """
    for origin, destination, departure, duration in _rows(edges):
        yield origin, destination, 4 * departure + 1, 4 * (departure + duration) + 2 * (duration == 0)


def _reticula(reticula: Any, edges: Path, problem: str) -> Solver:
    kinds = reticula.int64, reticula.int64
    network = reticula.directed_delayed_temporal_network[kinds](edges=list(_stretched(edges)))
    adjacency = reticula.temporal_adjacency.simple[reticula.directed_delayed_temporal_edge[kinds]]()

    def read(cluster: Any) -> dict[int, int]:
        return {stop: next(iter(spans))[0] // 4 for stop, spans in cluster.interval_sets().items()}

    return lambda source, ready: reticula.out_cluster(network, adjacency, source, 4 * ready), read


def _raphtory(raphtory: Any, edges: Path, problem: str) -> Solver:
    """Return Raphtory's solver. Its edges take no time, so each connection becomes a node between two edges."""
    graph = raphtory.Graph()
    stops = int(edges.read_text().split(maxsplit=1)[0])
    for stop in range(stops):
        graph.add_node(0, stop)
    for node, (origin, destination, departure, arrival) in enumerate(_stretched(edges), stops):
        graph.add_edge(departure, origin, node)
        graph.add_edge(arrival, node, destination)
    reachable = importlib.import_module("raphtory.algorithms").temporally_reachable_nodes

    def read(state: Any) -> dict[int, int]:
        histories = {stop: state.get(stop)["reachable_nodes"] for stop in range(stops)}
        return {stop: min(visit["0"] for visit in history) // 4 for stop, history in histories.items() if history}

    return lambda source, ready: reachable(graph, 10**6, 4 * ready, [source]), read


PEERS = {"tglib": "tglib-python", "reticula": "reticula", "raphtory": "raphtory"}
"""The name under which each peer's module is installed."""
_LIBRARIES: dict[str, tuple[str, Callable[..., Solver], tuple[str, ...]]] = {
    "tglib-stream": ("tglib", partial(_tglib, as_lists=False), ("eat", "fpd")),
    "tglib-lists": ("tglib", partial(_tglib, as_lists=True), ("eat", "fpd")),
    "reticula": ("reticula", _reticula, ("eat",)),
    "raphtory": ("raphtory", _raphtory, ("eat",)),
}
"""The choices of the config's `library`, each with its module, its solver, and the problems that it solves."""


def libraries(problem: str, module: str | None = None) -> list[str]:
    """Return the choices of `library` that solve a problem, of one module or of any."""
    return [name for name, (own, _, solved) in _LIBRARIES.items() if problem in solved and module in (own, None)]


def _installed() -> dict[str, str]:
    """Return the version of each peer that imports."""
    versions = {}
    for name, distribution in PEERS.items():
        try:
            importlib.import_module(name)
            versions[name] = metadata.version(distribution)
        except (ImportError, SyntaxError):  # some wheels install under a Python that cannot import them
            continue
    return versions


def _measure(solver: Solver, queries: list[tuple[int, int]], stops: int, path: Path) -> float:
    """Write the answers of the queries that fit into the time, and return the quickest pass's mean milliseconds."""
    query, read = solver
    total = 0.0
    means: list[float] = []
    with path.open("w") as file:
        while len(means) < _PASSES and total < _ENOUGH_SECONDS:
            is_first_pass = not means
            spent: list[float] = []
            for source, ready in queries:
                if is_first_pass and sum(spent) >= _ENOUGH_SECONDS:
                    break
                began = time.perf_counter()
                result = query(source, ready)
                spent.append(time.perf_counter() - began)
                if is_first_pass:
                    answer = read(result) | {source: ready}
                    print(*(answer.get(stop, -1) for stop in range(stops)), file=file)
            queries = queries[: len(spent)]
            total += sum(spent)
            means.append(1e3 * sum(spent) / len(spent))
    return min(means)


def main(edges: Path, queries: Path, problem: str, library: str) -> None:
    """Time a library, write its answers into the folder that ANSWERS names, and print its row of the table."""
    with edges.open() as file:
        stops = int(file.readline().split()[0])
    module, solver_for, _ = _LIBRARIES[library]
    asked = [(source, ready if problem == "eat" else 0) for source, ready in _rows(queries)]
    solver = solver_for(importlib.import_module(module), edges, problem)
    ms = _measure(solver, asked, stops, Path(os.environ["ANSWERS"], f"{library}.txt"))
    print(f"algorithm\tms\tnodes\n{library}\t{ms:.9f}\t0")


if __name__ == "__main__":
    if sys.argv[1:]:
        main(Path(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    else:
        print(json.dumps(_installed()))
