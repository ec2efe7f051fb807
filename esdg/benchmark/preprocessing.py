"""How long each structure takes to build from the connections."""

import time
from collections.abc import Callable

from esdg.graphs.baselines import build_trg, edge_stream
from esdg.graphs.bundle import Graphs


def time_preprocessing(graphs: Graphs) -> dict[str, float]:
    """Return seconds by stage. The ESDG and the tuned layouts both start from the pruned connections."""
    _stages(Graphs(graphs.stops, graphs.connections.take(slice(2))))  # compiles
    return _stages(Graphs(graphs.stops, graphs.connections))


def _stages(graphs: Graphs) -> dict[str, float]:
    stages: dict[str, Callable[[], object]] = {
        "edge stream": lambda: edge_stream(graphs.connections),
        "TRG": lambda: build_trg(graphs.connections, graphs.stops),
        "pruning": lambda: graphs.links,
        "ESDG": lambda: graphs.dependencies,
        "tuned layouts": lambda: (graphs.boards, graphs.trails, graphs.program),
    }
    seconds = {}
    for name, build in stages.items():
        began = time.perf_counter()
        build()
        seconds[name] = time.perf_counter() - began
    return seconds
