"""The decorators by which this package's loops are compiled, and the notice that a user gets before the wait.

    decorator           Python may call it    may allocate    merged into its callers
    compiled            yes                   yes             no
    kernel              yes                   no              no
    inlined             yes                   no              yes
    inner_allocating    no                    yes             no
    inner_call          no                    no              no
    inner               no                    no              yes

The inner kinds compile several times as quickly as the others, so prefer them wherever Python is not a caller.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, ClassVar

import numba
import numpy as np
from numba.extending import register_jitable

from esdg.support.code_cache import guard_cache
from esdg.support.compiler import inner_compiler, kernel_compiler

Compiled = Callable[..., Any]

index = np.uintp
"""`index(position)` casts a computed position to unsigned, which spares numba's test for negative indexes."""

_NO_ALLOCATION = {"_nrt": False, "error_model": "numpy"}
"""The options by which numba leaves out reference counting, and the test for division by zero."""


def compiled(function: Compiled, *called: Compiled) -> Compiled:
    """Compile a function on first use, and keep its machine code on disk.

    `called` lists any compiled functions that it calls though its file does not import them, so that an edit to one of
    those also has it compiled again.
    """
    return _callable_from_python(function, *called)


def kernel(function: Compiled) -> Compiled:
    """Compile and keep a function that allocates nothing, and so can do without reference counting."""
    return _callable_from_python(function, **_NO_ALLOCATION)


def inlined(function: Compiled) -> Compiled:
    """Compile a `kernel` that is also merged into each compiled caller, as passing a graph costs more than its work."""
    return _callable_from_python(function, **_NO_ALLOCATION, forceinline=True)


def inner(function: Compiled) -> Compiled:
    """Make a function that allocates nothing available to compiled callers, and merge it into each of them.

    It must return no array to a `compiled` function, which would release a reference that nobody counted.
    """
    return _callable_from_compiled_code(function, **_NO_ALLOCATION, forceinline=True)


def inner_call(function: Compiled) -> Compiled:
    """Make an `inner` function that stays a call, because it is too long or too rarely needed to be merged.

    numba merges it all the same into a caller that is itself `inner` or `inlined`.
    """
    return _callable_from_compiled_code(function, **_NO_ALLOCATION)


def inner_allocating(function: Compiled) -> Compiled:
    """Make a function that may allocate arrays available to `compiled` callers."""
    return _callable_from_compiled_code(function, _nrt=True)


def _callable_from_python(function: Compiled, *called: Compiled, **options: Any) -> Compiled:
    jit = partial(numba.njit, nogil=True, no_cfunc_wrapper=True, **options)
    try:
        dispatcher = jit(cache=True, pipeline_class=partial(_announced_compiler, _COMPILING))(function)
    except RuntimeError:  # no folder can be written to
        return jit(pipeline_class=partial(_announced_compiler, _COMPILING_EVERY_RUN))(function)
    guard_cache(dispatcher, *called)
    return dispatcher


def _callable_from_compiled_code(function: Compiled, **options: Any) -> Compiled:
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=inner_compiler, **options)(function)


def _announced_compiler(notice: str, *arguments: Any) -> Any:
    """Give the notice, and return a kernel's compiler. numba asks for that only if its cache has no code."""
    _Notice.give(notice)
    return kernel_compiler(*arguments)


_COMPILING = "Compiling code that has not run here before, which takes a while. `esdg compile` does it all ahead."
_COMPILING_EVERY_RUN = (
    "Compiling, which takes a while in every run, as no cache folder can be written to. "
    "Set NUMBA_CACHE_DIR to one that can, and `esdg compile` does it all ahead."
)


@contextmanager
def quietly() -> Iterator[None]:
    """Compile without the notice on standard error while the block runs, in every thread of this process."""
    reason = object()
    _Notice.reasons_for_silence.add(reason)
    try:
        yield
    finally:
        _Notice.reasons_for_silence.remove(reason)


class _Notice:
    """The one line by which a process says that it is about to compile. It is no warning, as nothing is wrong."""

    was_given = False
    reasons_for_silence: ClassVar[set[object]] = set()

    @classmethod
    def give(cls, text: str) -> None:
        if cls.was_given or cls.reasons_for_silence or sys.stderr is None:
            return
        cls.was_given = True
        with suppress(OSError, ValueError):  # standard error may be full or closed
            print(text, file=sys.stderr, flush=True)
