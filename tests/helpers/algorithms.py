"""Selections from the registry."""

from esdg.benchmark.registry import ALGORITHMS

TO_EVERY_STOP = [name for name, algorithm in ALGORITHMS.items() if not algorithm.problem.has_target]
