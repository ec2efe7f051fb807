"""The time and memory that code in this process takes, without asking it. What numba's compiler takes is left out.

How much memory a process holds, as the operating system sees it. In megabytes.

Noticing that other work had the processor during a measurement.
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


def held(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def peak(process: psutil.Process) -> float:
    """Return the most that it has held. Only Linux keeps that; elsewhere this is what it holds now."""
    with suppress(OSError):
        if found := re.search(r"^VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text(), re.MULTILINE):
            return int(found[1]) * 1024 / 1e6
    return held(process)


def forget_the_peak() -> None:
    with suppress(OSError):  # only Linux keeps one
        Path("/proc/self/clear_refs").write_bytes(b"5")


def give_back_what_is_free() -> None:
    """Free memory that this process still holds could be used again unseen."""
    with suppress(AttributeError):  # only glibc can
        ctypes.CDLL(None).malloc_trim(0)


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
        give_back_what_is_free()
        return held(self._process)

    def _resume(self) -> None:
        forget_the_peak()
        self._began = time.perf_counter()

    def _pause(self) -> None:
        self.seconds += time.perf_counter() - self._began
        self.megabytes = max(self.megabytes, peak(self._process) - self._others)


_ATTEMPTS = 3
_TOLERATED_SHARE = 0.05
_RESOLUTION = 20e-6


class Stopwatch:
    """Times a block by the wall clock, and finds for how much of that this process was not running."""

    seconds: float
    busy: float
    """The processor time of all the threads together."""
    lost: float

    def __enter__(self) -> "Stopwatch":
        self._cpu, self._wall = time.process_time(), time.perf_counter()
        return self

    def __exit__(self, *error: object) -> None:
        self.seconds = time.perf_counter() - self._wall
        self.busy = time.process_time() - self._cpu
        self.lost = max(0.0, self.seconds - self.busy)


def is_noticeable(lost: float, figure: float) -> bool:
    """Return whether so many lost seconds could have changed a figure of so many seconds noticeably."""
    return bool(lost > max(_TOLERATED_SHARE * figure, _RESOLUTION))


class _Result(Protocol):
    @property
    def disturbed(self) -> bool: ...


Result = TypeVar("Result", bound=_Result)


def attempts(measure: Callable[[], Result]) -> list[Result]:
    """Measure again after a disturbance. The last attempt is the one to keep, and may still be disturbed."""
    made = [measure()]
    while made[-1].disturbed and len(made) < _ATTEMPTS:
        made.append(measure())
    return made
