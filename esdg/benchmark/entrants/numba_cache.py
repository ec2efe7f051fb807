"""Keeping what numba compiles for a plugin, so that its next process only loads it.

numba's own `cache=True` will not do: it misses a change to another file, and to a global, which it compiles in as a
constant. A plugin may well set one in `prepare`. numba has no public way to cache otherwise, so this reaches inside.
"""

import pickle
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.extending import is_jitted
from xxhash import xxh3_64_hexdigest

_CONSTANTS = (int, float, complex, str, bytes, tuple, np.generic, np.ndarray, type(None))


class _Cache(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), xxh3_64_hexdigest(b"".join(_compiled_in(self._py_func, set())))


def keep_compiled_code(folder: Path) -> None:
    """From now on, this process keeps users' compiled functions in a folder that lasts no longer than their source."""
    compile_anew = Dispatcher.compile

    def compile_once(dispatcher: Any, signature: Any) -> Any:
        function = dispatcher.py_func
        if _is_the_users(getattr(function, "innermost", dispatcher).py_func) and type(dispatcher._cache) is not _Cache:
            usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
            dispatcher._cache, config.CACHE_DIR = _Cache(function), usual
        return compile_anew(dispatcher, signature)

    Dispatcher.compile = compile_once


def _is_the_users(function: Any) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package not in ("esdg", "numba", "numpy") and Path(function.__code__.co_filename).is_file()


def _compiled_in(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """Yield what tells a function's machine code from another's: its own code, its constants, and its callees'."""
    seen.add(function)
    yield f"{function.__code__.co_filename} {function.__code__.co_firstlineno}".encode() + function.__code__.co_code
    names, own = sorted(_names(function.__code__)), function.__globals__
    scopes = [own, *(vars(own[name]) for name in names if isinstance(own.get(name), ModuleType))]
    values = [scope[name] for scope in scopes for name in names if name in scope]
    for value in [*values, *(cell.cell_contents for cell in function.__closure__ or ())]:
        callee = value.py_func if is_jitted(value) else value
        if isinstance(callee, FunctionType) and _is_the_users(callee) and callee not in seen:
            yield from _compiled_in(callee, seen)
        elif isinstance(value, _CONSTANTS):
            yield pickle.dumps(tuple(value) if isinstance(value, tuple) else value)


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
