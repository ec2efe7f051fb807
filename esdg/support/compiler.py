"""Shortcuts through numba's compiler, for this package's own functions alone.

numba optimises each function and turns it into machine code, and does both again for its copy in each caller, so a
function five calls deep is compiled six times. Here that happens once, in the kernel that Python calls.

This uses private names of numba. Should they change, numba's own compiler takes over, and tests/support/test_jit.py
says so.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import numba
from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler import Compiler
from numba.extending import register_jitable


def kernel_compiler(*arguments: Any) -> Any:
    """Return the compiler for a function that Python may call."""
    return _KernelCompiler(*arguments) if _shortcuts_work() else Compiler(*arguments)


def inner_compiler(*arguments: Any) -> Any:
    """Return the compiler for a function that only compiled code calls."""
    return _InnerCompiler(*arguments) if _shortcuts_work() else Compiler(*arguments)


@cache
def _shortcuts_work() -> bool:
    """Return whether the installed numba compiles a small example correctly with the two compilers below."""

    def doubled(number: int) -> int:
        return 2 * number

    try:
        register_jitable(no_cfunc_wrapper=True, pipeline_class=_InnerCompiler, _nrt=False, error_model="numpy")(doubled)
        example = numba.njit(no_cfunc_wrapper=True, pipeline_class=_KernelCompiler)(lambda number: doubled(number) + 1)
        return bool(example(20) == 41)
    except Exception:  # a private name that has changed can raise anything
        return False


class _KernelCompiler(Compiler):
    """numba's compiler, with a `_KernelLibrary` for its output and with Python's garbage collector paused."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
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

    def compile_extra(self, function: Callable[..., Any]) -> Any:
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
