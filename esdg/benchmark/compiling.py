"""Compiling the built-in algorithms ahead of their timing, or loading them if numba's cache has them."""

import traceback
from collections.abc import Iterable

from esdg.algorithms.registry import ALGORITHMS
from esdg.benchmark.timing import Timer
from esdg.graphs.bundle import Graphs
from esdg.model import Connections


def compile_algorithms(names: Iterable[str]) -> None:
    """Compile the graphs' builders too. An algorithm that does not compile is left to fail when it is timed."""
    graphs = Graphs(3, Connections.of([0, 1], [1, 2], [10, 20], [15, 25]))
    graphs.sections()
    for name in names:
        try:
            Timer(ALGORITHMS[name], graphs)
        except Exception:
            traceback.print_exc()
