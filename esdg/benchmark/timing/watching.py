"""Waiting for another process, and stopping it when it hangs or takes too much memory."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

from esdg.benchmark.timing import memory
from esdg.support.errors import EsdgError

SLACK = 0.05
"""The share of its time by which the end of a process may be noticed late."""
_SHORTEST_WAIT, _LONGEST_WAIT = 0.0005, 0.05


class Allowance(NamedTuple):
    """For one process with its children."""

    timeout_seconds: float
    memory_mb: float | None = None
    advice: str = "Raise its timeout_seconds in the config, or --peer-seconds in esdg compare"
    """How a user gives it more time."""


def watch(pid: int, has_ended: Callable[[float], bool], allowance: Allowance, spent: float = 0) -> float:
    """Return the most megabytes that the process and its children held, if the allowance limits that.

    has_ended(seconds) may wait that long. The process has `spent` some of its seconds before. Whatever ends the
    wait early kills it and its children.
    """
    began, most, root = time.perf_counter() - spent, 0.0, psutil.Process(pid)
    try:
        while True:
            seconds = time.perf_counter() - began
            if seconds > allowance.timeout_seconds:
                limit = f"{allowance.timeout_seconds:,g} s"
                raise EsdgError(f"it did not finish within {limit}, loading included. {allowance.advice}.")
            if not allowance.memory_mb:
                wait = _LONGEST_WAIT
            else:
                with suppress(psutil.Error):
                    most = max(most, sum(map(memory.peak, [root, *root.children(recursive=True)])))
                if most > allowance.memory_mb:
                    raise EsdgError(f"it took more than the {allowance.memory_mb:,.0f} MB of memory that it is allowed")
                wait = min(max(SLACK * seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
            if has_ended(wait):
                return most
    except BaseException:
        with suppress(psutil.Error):
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()
        raise
