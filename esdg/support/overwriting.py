"""Noticing that a file which is mapped into memory has been overwritten in place, as `cp` does.

The mapping then shows the new bytes, which nobody has checked, and reading past the new end kills the process. So all
work on a mapped file goes between two checks. The first keeps it from starting, and the second discards a result that
may come from both files. Each takes two system calls.

It is the open file that is looked at, and not its path. So it may be renamed, linked, deleted or replaced by a rename.
"""

import os
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import IO, Any, TypeVar

from esdg.support.errors import EsdgError

_Item = TypeVar("_Item")
_HEAD = 64
"""So many bytes at a file's start are compared, as a copy may have the same size and time of modification."""


class Watch:
    """A watch on an open file whose first bytes hold a checksum of the rest. Without a file, it never objects."""

    def __init__(self, file: IO[bytes] | None = None) -> None:
        self._descriptor = -1
        self._has_seen_a_change = False
        if file:
            self._name = file.name
            self._descriptor = os.dup(file.fileno())
            weakref.finalize(self, os.close, self._descriptor)
            self._first_state = self._state()

    def __reduce__(self) -> Any:
        """Pickle as a watch without a file, since a pickle holds copies of the mapped bytes."""
        return Watch, ()

    def is_overwritten(self) -> bool:
        """Return whether the file has changed. That lasts, as what was read from it meanwhile may have been kept."""
        if self._descriptor >= 0 and self._state() != self._first_state:
            self._has_seen_a_change = True
        return self._has_seen_a_change

    def check(self) -> None:
        """Raise an error if the file has changed. It takes the place of any other error, which the change explains."""
        if self.is_overwritten():
            raise EsdgError(
                f"{self._name} has been overwritten since it was opened. Load it again. "
                "To replace a file that is in use, rename the new one over it, as `mv` does."
            ) from None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Check the file before and after a block that reads it, and before that block finishes any output."""
        self.check()
        token = _BEING_READ.set(self)
        try:
            yield
        finally:
            _BEING_READ.reset(token)
            self.check()

    def call(self, function: Callable[..., _Item], /, *arguments: Any, **keywords: Any) -> _Item:
        """Call a function as in a block of `reading`, but without the time that a context manager takes."""
        self.check()
        token = _BEING_READ.set(self)
        try:
            return function(*arguments, **keywords)
        finally:
            _BEING_READ.reset(token)
            self.check()

    def each(self, items: Generator[_Item, None, None]) -> Generator[_Item, None, None]:
        """Yield the items of a generator that reads the file, with each of its steps between two checks."""
        with closing(items):
            while True:
                try:
                    item = self.call(next, items)
                except StopIteration:
                    return
                yield item

    def _state(self) -> tuple[int, int, bytes] | None:
        """Return the file's size, time of modification and first bytes, or None if its server no longer has it."""
        try:
            status = os.fstat(self._descriptor)
            return status.st_size, status.st_mtime_ns, os.pread(self._descriptor, _HEAD, 0)
        except OSError:
            return None


_BEING_READ: ContextVar[Watch] = ContextVar("being_read")


def check_file_being_read() -> None:
    """Within a block of `Watch.reading`, check its file. Call this just before an output gets its final name."""
    if watch := _BEING_READ.get(None):
        watch.check()
