"""Filling numba's cache with the built-in algorithms, ahead of their timing."""

import traceback
from collections.abc import Sequence

from esdg.benchmark.experiments import variants_of
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.registry import find
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.instance import Instance


def compile_algorithms(names: Sequence[str]) -> None:
    """Without names, compile what builds the graphs. An algorithm that does not compile fails when it is timed."""
    instance = Instance.smallest()
    if not names:
        instance.sections()
        Layouts.of(instance).sections()
    for algorithm in (each for name in names for each in (find(name), *variants_of(find(name)))):
        try:
            Timer(algorithm, instance)
        except Exception:
            traceback.print_exc()
