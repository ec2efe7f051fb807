"""Timing the preprocessing: how long each algorithm's graph takes to build from the connections."""

import json
from collections.abc import Callable
from typing import NamedTuple

from esdg.benchmark.baselines.edge_stream import edge_stream
from esdg.benchmark.baselines.trg import build_trg
from esdg.benchmark.harness.measurement import RESULTS_VERSION
from esdg.benchmark.harness.resources import Stopwatch, is_noticeable, measure_until_undisturbed
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.paper.graphs import Graphs
from esdg.support.files import write_text
from esdg.timetable.connections import Connections


class _Stages(NamedTuple):
    """The seconds of each stage by its name, and whether other work had the processor during any."""

    seconds: dict[str, float]
    disturbed: bool


def record_preprocessing(graphs: Graphs, path: str) -> None:
    """Write the seconds of each stage. The ESDG and the contracted layouts both start from the pruned connections."""
    _stages(Graphs(graphs.stops, graphs.connections.take(slice(2))))  # compiles
    stages = measure_until_undisturbed(lambda: _stages(Graphs(graphs.stops, graphs.connections)))[-1]
    write_text(path, json.dumps({"version": RESULTS_VERSION} | stages._asdict(), indent=1) + "\n")


def build_seconds(graphs: Graphs, contracted: bool = False) -> float:
    """Return the time of pruning and then building the ESDG, or else the contracted layouts."""

    def build(connections: Connections) -> object:
        fresh = Graphs(graphs.stops, connections)
        return Layouts.of(fresh).sections() if contracted else fresh.dependencies

    build(graphs.connections.take(slice(2)))  # compiles
    with Stopwatch() as watch:
        build(graphs.connections)
    return watch.seconds


def _stages(graphs: Graphs) -> _Stages:
    """Time each stage once, on graphs of which nothing has been built yet."""
    stages: dict[str, Callable[[], object]] = {
        "edge stream": lambda: edge_stream(graphs.connections),
        "TRG": lambda: build_trg(graphs.connections, graphs.stops),
        "pruning": lambda: graphs.links,
        "ESDG": lambda: graphs.dependencies,
        "tuned layouts": lambda: Layouts.of(graphs).sections(),
    }
    seconds = {}
    disturbed = False
    for name, build in stages.items():
        with Stopwatch() as watch:
            build()
        seconds[name] = watch.seconds
        disturbed |= is_noticeable(watch.lost, watch.seconds)
    return _Stages(seconds, disturbed)
