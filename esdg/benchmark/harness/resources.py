"""Measuring the time and memory that code takes, as the operating system sees them. Memory is in megabytes.

A measurement is disturbed if other work had the processor for a noticeable part of it. It is then made again.
"""

import ctypes
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol, TypeVar

import psutil
from numba.core import event

_ATTEMPTS = 3
_TOLERATED_SHARE = 0.05
_RESOLUTION_SECONDS = 20e-6


class Stopwatch:
    """A context that times its block by the wall clock, and finds for how much of that this process was not running."""

    seconds: float
    busy: float
    """The processor time of all the threads together."""
    lost: float
    """The seconds for which none of them ran."""

    def __enter__(self) -> "Stopwatch":
        self._cpu = time.process_time()
        self._wall = time.perf_counter()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self._wall
        self.busy = time.process_time() - self._cpu
        self.lost = max(0.0, self.seconds - self.busy)


def is_noticeable(lost: float, figure: float) -> bool:
    """Return whether so many lost seconds could have changed a figure of so many seconds noticeably."""
    return bool(lost > max(_TOLERATED_SHARE * figure, _RESOLUTION_SECONDS))


class _Result(Protocol):
    @property
    def disturbed(self) -> bool: ...


Result = TypeVar("Result", bound=_Result)


def measure_until_undisturbed(measure: Callable[[], Result]) -> list[Result]:
    """Return the results of up to three attempts. The last is the one to keep, and may still be disturbed."""
    attempts = [measure()]
    while attempts[-1].disturbed and len(attempts) < _ATTEMPTS:
        attempts.append(measure())
    return attempts


class Footprint(event.Listener):
    """The time and the peak memory of some blocks of code in this process, without what numba's compiler takes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.megabytes = 0.0
        """The most that was held at once, beyond what the process held before."""
        self._process = psutil.Process()
        self._compiling = 0
        """How many compilations are under way, one inside another."""
        self._not_counted = self._in_use()
        """The megabytes that do not belong to the measured code."""

    @contextmanager
    def counting(self) -> Iterator[None]:
        """Add a block's time and memory to the footprint."""
        with event.install_listener("numba:compiler_lock", self):
            self._resume()
            yield
            self._pause()

    def leave_out(self, megabytes: float) -> None:
        """Leave out of the footprint some memory that the harness has taken for itself."""
        self._not_counted += megabytes

    def on_start(self, _: event.Event) -> None:
        """Stop counting, as numba begins to compile."""
        self._compiling += 1
        if self._compiling == 1:
            self._pause()
            self._not_counted -= self._in_use()

    def on_end(self, _: event.Event) -> None:
        """Go on counting, without the memory that the compiler has kept."""
        self._compiling -= 1
        if self._compiling == 0:
            self._not_counted += self._in_use()
            self._resume()

    def _in_use(self) -> float:
        # Free memory is given back first, as the measured code could use it again unseen. Only glibc can do that.
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
        return _resident_memory(self._process)

    def _resume(self) -> None:
        with suppress(OSError):  # resets the peak, which only Linux keeps
            Path("/proc/self/clear_refs").write_bytes(b"5")
        self._began = time.perf_counter()

    def _pause(self) -> None:
        self.seconds += time.perf_counter() - self._began
        self.megabytes = max(self.megabytes, peak_memory(self._process) - self._not_counted)


def peak_memory(process: psutil.Process) -> float:
    """Return the most memory that a process has held. Only Linux keeps that; elsewhere this is what it holds now."""
    with suppress(OSError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        if found := re.search(r"^VmHWM:\s*(\d+)", status, re.MULTILINE):
            return int(found[1]) * 1024 / 1e6
    return _resident_memory(process)


def _resident_memory(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6
