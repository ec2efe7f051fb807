"""The time and memory that code in this process takes, without asking it. What numba's compiler takes is left out."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import psutil
from numba.core import event

from esdg.benchmark.timing import memory


class Footprint(event.Listener):
    def __init__(self) -> None:
        self.seconds = self.megabytes = 0.0
        """`megabytes` is the most that was held at once, beyond what the process held before."""
        self._process, self._kept, self._compiling = psutil.Process(), 0.0, 0

    @contextmanager
    def counting(self) -> Iterator[None]:
        """Add a block."""
        with event.install_listener("numba:compiler_lock", self):
            self._resume()
            yield
            self._pause()

    def on_start(self, _: event.Event) -> None:
        self._compiling += 1
        if self._compiling == 1:
            self._pause()

    def on_end(self, _: event.Event) -> None:
        self._compiling -= 1
        if self._compiling == 0:
            self._resume()

    def _resume(self) -> None:
        memory.start_afresh()
        self._base, self._began = memory.held(self._process), time.perf_counter()

    def _pause(self) -> None:
        self.seconds += time.perf_counter() - self._began
        self.megabytes = max(self.megabytes, self._kept + memory.peak(self._process) - self._base)
        memory.start_afresh()
        self._kept += memory.held(self._process) - self._base
