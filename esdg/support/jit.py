"""How this package's loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from esdg.support.code_cache import guard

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
