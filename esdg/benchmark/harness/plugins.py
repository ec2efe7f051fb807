"""Loading a plugin, a user's algorithm in a Python file or a shared library, as an `Algorithm` like our own.

docs/reference/plugins.md gives the contract, and include/esdg.h gives it for C, C++ and Rust. The records in which a
plugin gets the timetable are public, and so are kept separate from esdg's internal ones.
"""

import ctypes
import importlib.util
import json
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import int32, int64, njit, uint32
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.extending import is_jitted
from xxhash import xxh3_64_hexdigest

from esdg.benchmark.problems import Algorithm, Batch, Problem
from esdg.routing.instance import Instance
from esdg.routing.query import Queries
from esdg.support.arrays import Array, Indexes, Times, owners, stable_order
from esdg.support.errors import EsdgError
from esdg.support.imports import digest_of_bytes
from esdg.support.jit import kernel
from esdg.support.machine import call_c
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


class Plugin(NamedTuple):
    """The fields of an `Entrant` that say how to load and call a plugin."""

    name: str
    problem: Problem
    path: str
    parameters: Mapping[str, Any]
    needs: Sequence[str]
    pruned: bool
    batch: bool


# What every plugin gets


class PluginVehicles(NamedTuple):
    """Each connection's vehicle and rules, and then the pairs of vehicles of which one continues as the other."""

    vehicle: Indexes
    can_board: Array
    can_alight: Array
    from_vehicle: Indexes
    to_vehicle: Indexes


class PluginFootpaths(NamedTuple):
    """The walks from each stop, and the seconds that a change at the same stop takes."""

    first: Indexes
    stop: Indexes
    seconds: Times
    change_seconds: Times


class PluginPositions(NamedTuple):
    """Each stop's position in degrees, or NaN."""

    lat: Array
    lon: Array


def inputs_for(instance: Instance, needs: Sequence[str], pruned: bool) -> tuple[Connections, dict[str, Any]]:
    """Return the connections in order of departure and then arrival, and a record for each need."""
    edges = instance.links.connections() if pruned else instance.connections
    order = stable_order(edges.departure, edges.arrival)
    return edges.take(order), {need: NEEDS[need](instance, order) for need in needs}


def _vehicles(instance: Instance, order: Indexes) -> PluginVehicles:
    vehicles = instance.vehicles
    barred = vehicles.restrictions(len(order))[order]
    return PluginVehicles(
        vehicle=owners(vehicles.first)[order],
        can_board=barred & NO_BOARDING == 0,
        can_alight=barred & NO_ALIGHTING == 0,
        from_vehicle=vehicles.from_vehicle.copy(),
        to_vehicle=vehicles.to_vehicle.copy(),
    )


def _footpaths(instance: Instance, order: Indexes) -> PluginFootpaths:
    paths = instance.footpaths
    return PluginFootpaths(paths.first_path.copy(), paths.stop.copy(), paths.seconds.copy(), paths.change_times(0))


def _positions(instance: Instance, order: Indexes) -> PluginPositions:
    return PluginPositions(instance.positions.lat.copy(), instance.positions.lon.copy())


NEEDS = {"vehicles": _vehicles, "footpaths": _footpaths, "positions": _positions}
"""What a plugin can ask for, with the function that makes each record from an instance and its connections' order."""


# Python files


def load_python_file(plugin: Plugin) -> Algorithm:
    """Run a user's Python file, and return the algorithm that its functions make up."""
    path = Path(plugin.path)
    spec = importlib.util.spec_from_file_location(f"esdg_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise EsdgError(f"{path}: a plugin is a Python file, with a name that ends in .py")
    sys.path.append(str(path.absolute().parent))  # for the modules beside it
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    spec.loader.exec_module(module)
    for function in ("prepare", "batch" if plugin.batch else "query"):
        if not callable(getattr(module, function, None)):
            raise EsdgError(f"{path} defines no function {function}()")

    def prepare(instance: Instance) -> Any:
        connections, needed = inputs_for(instance, plugin.needs, plugin.pruned)
        return module.prepare(instance.stops, connections, **needed, **plugin.parameters)

    def prepare_batch(instance: Instance, threads: int) -> Batch:
        data = prepare(instance)

        def batch(queries: Queries, answers: Array) -> int:
            return int(module.batch(data, queries.stop, queries.time, answers))

        return batch

    if plugin.batch:
        return Algorithm(plugin.name, plugin.problem, prepare_batch, None)
    query = _as_kernel(module.query, plugin.problem) if is_jitted(module.query) else module.query
    return Algorithm(plugin.name, plugin.problem, prepare, query)


def _as_kernel(query: Any, problem: Problem) -> Any:
    """Return a user's compiled function with a kernel's types, whichever it declares or returns itself."""

    def to_every_stop(data: Any, source: int, ready: int, answer: Times) -> int:
        return int64(query(data, source, ready, answer))

    def to_target(data: Any, source: int, target: int, ready: int, answer: Times) -> int:
        return int64(query(data, source, target, ready, answer))

    function: Any = to_target if problem.has_target else to_every_stop
    function.serves_plugin = True
    return njit(nogil=True, no_cfunc_wrapper=True)(function)


def users_files(modules: Iterable[str]) -> dict[str, str]:
    """Return a digest of each module's file, unless it is part of Python, of an installed package or of esdg."""
    ours = str(Path(__file__).parents[2])
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), ours]
    names = (getattr(sys.modules[module], "__file__", None) for module in modules)
    digests = {}
    for file in sorted({Path(name).absolute() for name in names if name}):
        if file.is_file() and not any(map(file.is_relative_to, installed)):
            digests[str(file)] = digest_of_bytes(file)
    return digests


def keep_compiled_code(folder: Path) -> None:
    """Make this process keep what numba compiles for a plugin in a folder, so that the next process only loads it.

    That covers the user's functions, and those of ours that are marked with `serves_plugin`. The folder must last no
    longer than their source. numba's own `cache=True` will not do: it misses a change to another file, and to a
    global, which it compiles in as a constant. A plugin may well set one in `prepare`. numba has no public way to cache
    otherwise, so this patches its internals.
    """
    compile_anew = Dispatcher.compile

    def compile_once(dispatcher: Any, signature: Any) -> Any:
        function = dispatcher.py_func
        is_plugins = getattr(function, "serves_plugin", False) or _is_the_users(function)
        if is_plugins and type(dispatcher._cache) is not _PluginCache:
            usual_folder = config.CACHE_DIR
            config.CACHE_DIR = str(folder)
            dispatcher._cache = _PluginCache(function)
            config.CACHE_DIR = usual_folder
        return compile_anew(dispatcher, signature)

    Dispatcher.compile = compile_once


class _PluginCache(FunctionCache):
    """numba's cache, with a key that covers all that is compiled into a function."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple(), xxh3_64_hexdigest(b"".join(_compiled_in(self._py_func, set())))


def _is_the_users(function: Any) -> bool:
    package = (function.__module__ or "").partition(".")[0]
    return package not in ("esdg", "numba", "numpy") and Path(function.__code__.co_filename).is_file()


_CONSTANT_TYPES = (int, float, complex, str, bytes, tuple, np.generic, np.ndarray, type(None))


def _compiled_in(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """Yield what tells a function's machine code from another's: its own code, its constants, and its callees'."""
    seen.add(function)
    code = function.__code__
    yield f"{code.co_filename} {code.co_firstlineno}".encode() + code.co_code
    for value in _outer_values(function):
        callee = value.py_func if is_jitted(value) else value
        if isinstance(callee, FunctionType) and _is_the_users(callee) and callee not in seen:
            yield from _compiled_in(callee, seen)
        elif isinstance(value, _CONSTANT_TYPES):
            yield pickle.dumps(tuple(value) if isinstance(value, tuple) else value)


def _outer_values(function: Any) -> Iterator[Any]:
    """Yield what a function may read from its globals, from the modules among those, and from its closure."""
    names = sorted(_names(function.__code__))
    own = function.__globals__
    of_modules = [vars(own[name]) for name in names if isinstance(own.get(name), ModuleType)]
    for scope in (own, *of_modules):
        yield from (scope[name] for name in names if name in scope)
    yield from (cell.cell_contents for cell in function.__closure__ or ())


def _names(code: CodeType) -> set[str]:
    """Return the global and attribute names that some code uses, also in its inner functions."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names(constant)
    return names


# Shared libraries

_C_NAMES = {
    "connections": ("origin", "destination", "departure", "arrival"),
    "vehicles": ("vehicle", "can_board", "can_alight", "from_vehicle", "to_vehicle"),
    "footpaths": ("first_path", "path_stop", "path_seconds", "change_seconds"),
    "positions": ("lat", "lon"),
}
"""The header's names for the arrays of each record that `inputs_for` returns."""


class _CTimetable(ctypes.Structure):
    """The header's `esdg_timetable`. Compiled libraries depend on its layout, so fields may only be appended."""

    _fields_ = (
        *((count, ctypes.c_uint32) for count in ("stops", "connections", "vehicles", "continuations")),
        *((name, ctypes.c_void_p) for names in _C_NAMES.values() for name in names),
    )


def load_shared_library(plugin: Plugin) -> Algorithm:
    """Open a user's shared library, and return the algorithm that its functions make up."""
    try:
        library = ctypes.CDLL(str(Path(plugin.path).absolute()))
    except OSError as error:
        raise EsdgError(f"{plugin.path} cannot be loaded as a shared library ({error})") from None

    def exported(name: str, result: Any, *arguments: Any) -> Any:
        if not hasattr(library, name):
            raise EsdgError(f'{plugin.path} exports no function {name}(). Include esdg.h, or declare it extern "C".')
        return ctypes.CFUNCTYPE(result, *arguments)((name, library))

    pointer = ctypes.c_void_p
    prepare_in_c = exported("esdg_prepare", pointer, ctypes.c_char_p, pointer, pointer)
    lent: list[Any] = []  # the library may keep pointers into these

    def prepare(instance: Instance) -> int:
        connections, needed = inputs_for(instance, plugin.needs, plugin.pruned)
        timetable = _c_timetable(instance, {"connections": connections} | needed)
        parameters = _c_parameters(plugin.parameters)
        lent.extend([connections, needed, timetable, parameters])
        data = prepare_in_c(plugin.problem.key.encode(), ctypes.addressof(timetable), parameters)
        if not data:
            raise EsdgError(f"esdg_prepare() of {plugin.path} returned NULL, and so refused its problem or parameters")
        return data

    if not plugin.batch:
        has_target = plugin.problem.has_target
        function = exported("esdg_pair_query" if has_target else "esdg_query", ctypes.c_int64)
        address = ctypes.cast(function, pointer).value
        query = _pair_query_in_c if has_target else _query_in_c
        return Algorithm(plugin.name, plugin.problem, lambda instance: (address, prepare(instance)), query)

    batch_in_c = exported("esdg_batch", ctypes.c_int64, pointer, ctypes.c_uint32, pointer, pointer, pointer)

    def prepare_batch(instance: Instance, threads: int) -> Batch:
        data = prepare(instance)

        def batch(queries: Queries, answers: Array) -> int:
            addresses = (array.ctypes.data for array in (queries.stop, queries.time, answers))
            return int(batch_in_c(data, len(queries.stop), *addresses))

        return batch

    return Algorithm(plugin.name, plugin.problem, prepare_batch, None)


@kernel
def _query_in_c(addresses: tuple[int, int], source: int, ready: int, answer: Times) -> int:
    """Call a library's `esdg_query` without a detour through Python."""
    function, data = addresses
    return call_c(function, data, (uint32(source), int32(ready)), answer)


@kernel
def _pair_query_in_c(addresses: tuple[int, int], source: int, target: int, ready: int, answer: Times) -> int:
    """Call a library's `esdg_pair_query` without a detour through Python."""
    function, data = addresses
    return call_c(function, data, (uint32(source), uint32(target), int32(ready)), answer)


def _c_timetable(instance: Instance, records: Mapping[str, Any]) -> _CTimetable:
    timetable = _CTimetable(stops=instance.stops, connections=len(records["connections"].origin))
    if "vehicles" in records:
        timetable.vehicles = len(instance.vehicles.trip)
        timetable.continuations = len(instance.vehicles.to_vehicle)
    for key, record in records.items():
        for name, array in zip(_C_NAMES[key], record, strict=True):
            setattr(timetable, name, array.ctypes.data)
    return timetable


def _c_parameters(parameters: Mapping[str, Any]) -> Any:
    """Return an array of names and values in turn, and then NULL. A value that is no text is given as JSON."""
    texts = []
    for name, value in parameters.items():
        texts += [name, value if isinstance(value, str) else json.dumps(value)]
    array_type = ctypes.c_char_p * (len(texts) + 1)
    return array_type(*(text.encode() for text in texts))
