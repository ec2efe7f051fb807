"""Compiling the built-in algorithms ahead of their timing, or loading them if numba's cache has them."""

import traceback
from collections.abc import Sequence

from esdg.algorithms.contracted.layouts import Layouts
from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import ALGORITHMS
from esdg.benchmark.timing import Timer


def compile_algorithms(names: Sequence[str], window: bool = False) -> None:
    """Without names, compile what builds the graphs. An algorithm that does not compile fails when it is timed."""
    instance = Instance.smallest()
    if not names:
        instance.sections()
        Layouts.of(instance).sections()
    for name in names:
        try:
            Timer(ALGORITHMS[name], instance, window=window).prepare()
        except Exception:
            traceback.print_exc()
