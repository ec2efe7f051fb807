"""How this package's loops are compiled.

Making numba's cache of machine code safe to rely on: any trouble with it costs a compilation, and no more.

numba has no public way to do this. Should its private names change, its own cache stays, and the tests say so.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from esdg.support.imports import digest


def guard(dispatcher: Any, *called: Any) -> None:
    """Take charge of the cache of a function compiled with `cache=True`. `called` are any that it does not import.

    The code is kept until a source that it can use changes. numba watches only a function's own file.
    """
    with suppress(AttributeError):
        kept, files = dispatcher._cache, [Path(f.py_func.__code__.co_filename) for f in (dispatcher, *called)]
        kept._cache_file = _Labelled(kept._cache_file, _stamp(*files))
        kept._guard_against_spurious_io_errors = partial(suppress, OSError)  # a full disk, for one


_stamp = cache(digest)


class _Labelled:
    """One function's cache files, with a label in each that says what it was compiled from and for.

    numba writes its index before the code. After a failed write, or two at once, it names the wrong code.
    """

    def __init__(self, files: Any, stamp: str) -> None:
        self._files, self._label = files, (numba.__version__, stamp)
        files._source_stamp = stamp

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


Compiled = Callable[..., Any]

index = np.uintp
"""Casts a computed position to unsigned, which spares numba's test for negative indexes."""


def compiled(function: Compiled, *called: Compiled) -> Compiled:
    """Compile on first use, and keep the code on disk. `called` are compiled callees that its file does not import."""
    return _cached(function, *called)


def kernel(function: Compiled) -> Compiled:
    """Like `compiled`, for a function that allocates nothing and so can skip reference counting."""
    return _cached(function, _nrt=False, error_model="numpy")


def inlined(function: Compiled) -> Compiled:
    """Like `kernel`, and merged into each caller: passing a graph's arrays costs more than a short call."""
    return _cached(function, _nrt=False, error_model="numpy", forceinline=True)


def inner(function: Compiled) -> Compiled:
    """Like `inlined`, for compiled callers only.

    It compiles several times as quickly: it has no entry from Python, and no version for each constant argument.
    It must return no array to a `compiled` function, which would release a reference that nobody counted.
    """
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


def inner_call(function: Compiled) -> Compiled:
    """Like `inner`, for a function that is too long or too rarely needed to be merged into its callers."""
    return register_jitable(_nrt=False, error_model="numpy")(function)


def _cached(function: Compiled, *called: Compiled, **options: Any) -> Compiled:
    try:
        dispatcher = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True, **options)(function)
    guard(dispatcher, *called)
    return dispatcher
