"""Noticing that other work had the processor during a measurement."""

import time
from collections.abc import Callable
from typing import Protocol, TypeVar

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
