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
        self._process, self._compiling = psutil.Process(), 0
        self._others = self._in_use()
        """The megabytes that are not the code's."""

    @contextmanager
    def counting(self) -> Iterator[None]:
        """Add a block."""
        with event.install_listener("numba:compiler_lock", self):
            self._resume()
            yield
            self._pause()

    def leave_out(self, megabytes: float) -> None:
        """Take account of memory that the harness has taken since."""
        self._others += megabytes

    def on_start(self, _: event.Event) -> None:
        self._compiling += 1
        if self._compiling == 1:
            self._pause()
            self._others -= self._in_use()

    def on_end(self, _: event.Event) -> None:
        self._compiling -= 1
        if self._compiling == 0:
            self._others += self._in_use()
            self._resume()

    def _in_use(self) -> float:
        memory.give_back_what_is_free()
        return memory.held(self._process)

    def _resume(self) -> None:
        memory.forget_the_peak()
        self._began = time.perf_counter()

    def _pause(self) -> None:
        self.seconds += time.perf_counter() - self._began
        self.megabytes = max(self.megabytes, memory.peak(self._process) - self._others)
