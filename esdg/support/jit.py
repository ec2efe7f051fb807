"""How this package's loops are compiled by numba, and how their machine code is kept.

    decorator           Python may call it    may allocate    merged into its callers
    compiled            yes                   yes             no
    kernel              yes                   no              no
    inlined             yes                   no              yes
    inner_allocating    no                    yes             no
    inner_call          no                    no              no
    inner               no                    no              yes

The inner kinds compile several times as quickly as the others, so prefer them wherever Python is not a caller.

Below the decorators come the notice that is printed before compiling, shortcuts through numba's compiler, and a guard
on its cache. The last two use private names of numba, and only for the functions decorated here. Should those names
change, numba's own compiler and cache take over, and tests/support/test_jit.py says so.
"""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from esdg.support.imports import digest

Compiled = Callable[..., Any]

index = np.uintp
"""`index(position)` casts a computed position to unsigned, which spares numba's test for negative indexes."""

_NO_ALLOCATION = {"_nrt": False, "error_model": "numpy"}
"""The options by which numba leaves out reference counting, and the test for division by zero."""


def compiled(function: Compiled, *called: Compiled) -> Compiled:
    """Compile a function on first use, and keep its machine code on disk.

    `called` are any compiled functions that it calls though its file does not import them.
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
        dispatcher = jit(cache=True, pipeline_class=partial(_kernel_compiler, _COMPILING))(function)
    except RuntimeError:  # no folder can be written to
        return jit(pipeline_class=partial(_kernel_compiler, _COMPILING_EVERY_RUN))(function)
    _guard_cache(dispatcher, *called)
    return dispatcher


def _callable_from_compiled_code(function: Compiled, **options: Any) -> Compiled:
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=_inner_compiler, **options)(function)


def _kernel_compiler(notice: str, *arguments: Any) -> Any:
    """Return the compiler for a function that Python may call. numba asks for one only if its cache has no code."""
    _Notice.give(notice)
    return _KernelCompiler(*arguments) if _shortcuts_work() else Compiler(*arguments)


def _inner_compiler(*arguments: Any) -> Any:
    """Return the compiler for a function that only compiled code calls."""
    return _InnerCompiler(*arguments) if _shortcuts_work() else Compiler(*arguments)


# The notice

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


# The shortcuts
#
# numba optimises each function and turns it into machine code, and does both again for its copy in each caller, so a
# function five calls deep is compiled six times. Here that happens once, in the kernel that Python calls.


@cache
def _shortcuts_work() -> bool:
    """Return whether the installed numba compiles a small example correctly with the two compilers below."""

    def doubled(number: int) -> int:
        return 2 * number

    try:
        register_jitable(no_cfunc_wrapper=True, pipeline_class=_InnerCompiler, **_NO_ALLOCATION)(doubled)
        example = numba.njit(no_cfunc_wrapper=True, pipeline_class=_KernelCompiler)(lambda number: doubled(number) + 1)
        return bool(example(20) == 41)
    except Exception:  # a private name that has changed can raise anything
        return False


class _KernelCompiler(Compiler):
    """numba's compiler, with a `_KernelLibrary` for its output and with Python's garbage collector paused."""

    def compile_extra(self, function: Compiled) -> Any:
        library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        was_collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and few are garbage until it has finished
        try:
            result = super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
        for environment in result._find_referenced_environments():  # or `print` would fail in an inner function
            library.codegen.set_env(environment.env_name, environment)
        return result


class _InnerCompiler(Compiler):
    """numba's compiler, ending with LLVM code for the callers to link, and run once for each set of argument types.

    numba itself would compile the function again for each set of options that its callers have.
    """

    results: ClassVar[dict[Any, Any]] = {}

    def compile_extra(self, function: Compiled) -> Any:
        state = self.state
        state.flags.no_compile = True
        key = function, tuple(state.args), state.flags.copy()
        if key not in self.results:
            state.library = _InnerLibrary(state.targetctx.codegen(), function.__qualname__)
            result = super().compile_extra(function)
            # numba looks a callee up by its entry point, which must be some built-in function of its own.
            entry_point = object().__dir__
            state.targetctx.insert_user_function(entry_point, result.fndesc, [result.library])
            self.results[key] = result._replace(entry_point=entry_point)
        return self.results[key]._replace(metadata={})  # numba notes its timings there, and only once


_Library: Any = getattr(codegen, "JITCodeLibrary", object)


class _InnerLibrary(_Library):
    """The LLVM code of an inner function. It is simplified, but neither fully optimised nor made into machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    """The LLVM code of a function that Python may call, with that of all its callees."""

    def add_ir_module(self, module: Any) -> None:
        """Add code. The wrapper that unpacks Python's arguments is long and runs once a call, so it gets `optnone`."""
        if module.name == "wrapper":
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        """Optimise the code, after dropping the arguments that inner functions do not use.

        numba passes a tuple of arrays as seven arguments for each array, and a callee reads few of them. LLVM may drop
        the rest only from functions with internal linkage. It would also merge each such function into its only caller,
        against the purpose of `inner_call`, so the callees have their usual linkage while they are optimised.
        """
        inner_names = {result.fndesc.llvm_func_name for result in _InnerCompiler.results.values()}
        callees = {
            function.name
            for function in self._final_module.functions
            if function.name in inner_names and function.linkage == llvm.Linkage.linkonce_odr
        }
        self._set_linkage(callees, llvm.Linkage.internal)
        passes = llvm.create_new_module_pass_manager()
        passes.add_dead_arg_elimination_pass()
        passes.add_always_inliner_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        self._set_linkage(callees, llvm.Linkage.linkonce_odr)
        super()._optimize_final_module()
        self._set_linkage(callees, llvm.Linkage.internal)  # another kernel's copy may have kept other arguments

    def _set_linkage(self, names: set[str], linkage: Any) -> None:
        for function in self._final_module.functions:
            if function.name in names:
                function.linkage = linkage


# The cache


def _guard_cache(dispatcher: Any, *called: Any) -> None:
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
