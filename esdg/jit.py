"""How this package's loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from xxhash import xxh3_64_intdigest

Compiled = Callable[..., Any]

index = np.uintp
"""Casts a computed position to unsigned, which spares numba's test for negative indexes."""


def compiled(function: Compiled) -> Compiled:
    """Compile on first use, and keep the machine code on disk for later processes."""
    return _cached(function)


def kernel(function: Compiled) -> Compiled:
    """Like `compiled`, for a function that allocates nothing and so can skip reference counting."""
    return _cached(function, _nrt=False, error_model="numpy")


def inlined(function: Compiled) -> Compiled:
    """Like `kernel`, and merged into each caller: passing a graph's arrays costs more than a short call."""
    return _cached(function, _nrt=False, error_model="numpy", forceinline=True)


def _cached(function: Compiled, **options: Any) -> Compiled:
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True, **options)(function)
    # numba watches only a function's own file, so an edit to one that it calls would be missed.
    with suppress(AttributeError):
        dispatcher._cache._cache_file._source_stamp = _stamp(Path(function.__code__.co_filename).parent)
    return dispatcher


@cache
def _stamp(folder: Path) -> int:
    """Return a hash of the sources that a folder's compiled functions can use."""
    package = Path(__file__).parent
    shared = [package / name for name in ("jit.py", "machine.py", "model.py", "times.py")]
    files = sorted({*shared, *folder.glob("*.py"), *package.glob("graphs/*.py")})
    return xxh3_64_intdigest(b"".join(file.read_bytes() for file in files))
