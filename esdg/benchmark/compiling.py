"""Filling numba's cache with the built-in algorithms, ahead of their timing."""

import traceback
from collections.abc import Sequence

from esdg.benchmark.experiments import variants_of
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.registry import find
from esdg.routing.contracted.layouts import Layouts
from esdg.routing.instance import Instance


def compile_algorithms(names: Sequence[str]) -> None:
    """Compile some algorithms and their timed loops, or without names the code that builds the graphs.

    An algorithm that does not compile stops nothing here. It fails again when it is timed.
    """
    instance = Instance.smallest()
    if not names:
        instance.sections()
        Layouts.of(instance).sections()
    for algorithm in map(find, names):
        for variant in (algorithm, *variants_of(algorithm)):
            try:
                Timer(variant, instance)
            except Exception:
                traceback.print_exc()
