"""A guard on numba's cache of machine code, so that stale or damaged code is compiled again and never run.

It uses private names of numba. Should they change, numba's own cache stays, and tests/support/test_jit.py says so.
"""

from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

from esdg.support.imports import digest


def guard_cache(dispatcher: Any, *called: Any) -> None:
    """Make a function's cache safe to rely on: any trouble with it then costs a compilation, and no more.

    The code is kept until any source file that the function can use changes. numba watches only the function's own.
    """
    with suppress(AttributeError):
        files = [Path(each.py_func.__code__.co_filename) for each in (dispatcher, *called)]
        kept = dispatcher._cache
        kept._cache_file = _LabelledFiles(kept._cache_file, _source_digest(*files))
        kept._guard_against_spurious_io_errors = partial(suppress, OSError)  # a full disk, for one


_source_digest = cache(digest)


class _LabelledFiles:
    """One function's cache files, with a label in each that says what it was compiled from and for.

    numba writes its index before the code. After a failed write, or two at once, the index names the wrong code.
    """

    def __init__(self, files: Any, source_digest: str) -> None:
        self._files = files
        self._label = numba.__version__, source_digest
        files._source_stamp = source_digest

    def load(self, key: Any) -> Any:
        try:
            entry = self._files.load(key)
        except Exception:  # unpickling a damaged file can raise anything
            return None
        return entry[2] if entry and entry[:2] == (self._label, key) else None

    def save(self, key: Any, code: Any) -> None:
        try:
            self._files.load(key)
        except Exception:
            self.flush()  # a damaged index cannot be added to
        self._files.save(key, (self._label, key, code))

    def flush(self) -> None:
        self._files.flush()
