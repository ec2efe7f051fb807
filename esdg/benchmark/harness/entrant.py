"""An entrant: a built-in algorithm, a Python file, a shared library or a program, as something that can be timed.

Users' algorithms in C, C++ or Rust, behind include/esdg.h.

Users' algorithms in Python files. docs/plugins.md gives the contract.

The timetable as users' algorithms get it. These records are public, and so stay apart from our own.
"""

import ctypes
import importlib.util
import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from numba import int32, uint32

from esdg.benchmark.problems import PROBLEMS, Problem
from esdg.benchmark.registry import Algorithm, find
from esdg.routing.instance import Instance
from esdg.routing.query import Queries
from esdg.support.arrays import Array, Indexes, Times, owners, stable_order
from esdg.support.errors import EsdgError
from esdg.support.jit import kernel
from esdg.support.machine import call_c
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING

BUILT_IN, FILE, SHARED_LIBRARY, PROGRAM, LIBRARY = "built-in", "file", "shared_library", "program", "library"
PLUGIN_SECONDS = 600


@dataclass(frozen=True)
class Entrant:
    """Its fields are plain values, so that Snakemake can hand them to a job. docs/plugins.md explains most of them."""

    name: str
    problem_key: str
    kind: str
    path: str = ""
    """Of its file. For another library, of the Python that has it."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    arguments: Sequence[str] = ()
    needs: Sequence[str] = ()
    files: Sequence[str] = ()
    """Those whose change calls for a new measurement."""
    tracks: Sequence[str] = ("paper",)
    pruned: bool = False
    batch: bool = False
    """Whether it is given a whole list of queries at once."""
    threads: int = 1
    """For a built-in batch."""
    budgeted: bool = False
    """Whether it may answer only the first queries of a list."""
    timeout_seconds: float = PLUGIN_SECONDS
    """For a plugin. A built-in algorithm's follows the timetable, and so is the `Arena`'s."""
    memory_mb: float | None = None

    @classmethod
    def built_in(cls, name: str, threads: int = 1) -> "Entrant":
        algorithm = find(name)
        return cls(
            name,
            algorithm.problem.key,
            BUILT_IN,
            needs=["vehicles"] if algorithm.needs_trips else [],
            tracks=algorithm.tracks,
            batch=algorithm.kernel is None,
            threads=threads,
            budgeted=algorithm.budgeted,
        )

    @property
    def problem(self) -> Problem:
        return PROBLEMS[self.problem_key]

    @property
    def times_itself(self) -> bool:
        return self.kind in (PROGRAM, LIBRARY)

    def tracks_in(self, has_changes: bool) -> list[str]:
        """Return its tracks in a city. Without walks or transfers, only problems with a target get the rider's."""
        return [track for track in self.tracks if track == "paper" or has_changes or self.problem.has_target]

    def why_not_applicable(self, instance: Instance) -> str | None:
        if "vehicles" in self.needs and not instance.has_trips:
            return "the input has no trips"
        if "positions" in self.needs and not instance.has_positions:
            return "the input has no positions"
        return None

    def load(self) -> Algorithm:
        """Return what our timed loop runs. Loading a user's code runs it, so do that in a process of its own."""
        if self.kind == FILE:
            pass

            return load_file(self)
        if self.kind == SHARED_LIBRARY:
            pass

            return load_shared_library(self)
        return find(self.name)


class PluginVehicles(NamedTuple):
    vehicle: Indexes
    can_board: Array
    can_alight: Array
    from_vehicle: Indexes
    to_vehicle: Indexes


class PluginFootpaths(NamedTuple):
    first: Indexes
    stop: Indexes
    seconds: Times
    change_seconds: Times


class PluginPositions(NamedTuple):
    lat: Array
    lon: Array


def inputs_for(instance: Instance, needs: Sequence[str], pruned: bool) -> tuple[Connections, dict[str, Any]]:
    """Return the connections in order of departure and then arrival, and a record for each need."""
    edges = instance.links.connections() if pruned else instance.connections
    order = stable_order(edges.departure, edges.arrival)
    return edges.take(order), {need: NEEDS[need](instance, order) for need in needs}


def _vehicles(instance: Instance, order: Indexes) -> PluginVehicles:
    own = instance.vehicles
    barred = own.restrictions(len(order))[order]
    allowed = barred & NO_BOARDING == 0, barred & NO_ALIGHTING == 0
    return PluginVehicles(owners(own.first)[order], *allowed, own.from_vehicle.copy(), own.to_vehicle.copy())


def _footpaths(instance: Instance, order: Indexes) -> PluginFootpaths:
    paths = instance.footpaths
    return PluginFootpaths(paths.first_path.copy(), paths.stop.copy(), paths.seconds.copy(), paths.change_times(0))


def _positions(instance: Instance, order: Indexes) -> PluginPositions:
    return PluginPositions(instance.positions.lat.copy(), instance.positions.lon.copy())


NEEDS = {"vehicles": _vehicles, "footpaths": _footpaths, "positions": _positions}


_ARRAYS = {
    "connections": ("origin", "destination", "departure", "arrival"),
    "vehicles": ("vehicle", "can_board", "can_alight", "from_vehicle", "to_vehicle"),
    "footpaths": ("first_path", "path_stop", "path_seconds", "change_seconds"),
    "positions": ("lat", "lon"),
}
"""The header's names for the arrays of each record in `inputs.py`."""


class _Timetable(ctypes.Structure):
    """`esdg_timetable` of the header. Compiled libraries depend on its layout, so fields may only be appended."""

    _fields_ = (
        *((count, ctypes.c_uint32) for count in ("stops", "connections", "vehicles", "continuations")),
        *((name, ctypes.c_void_p) for names in _ARRAYS.values() for name in names),
    )


def load_shared_library(entrant: Entrant) -> Algorithm:
    try:
        library = ctypes.CDLL(str(Path(entrant.path).absolute()))
    except OSError as error:
        raise EsdgError(f"{entrant.path} cannot be loaded as a shared library ({error})") from None

    def function(name: str, result: Any, *arguments: Any) -> Any:
        if not hasattr(library, name):
            raise EsdgError(f'{entrant.path} exports no function {name}(). Include esdg.h, or declare it extern "C".')
        return ctypes.CFUNCTYPE(result, *arguments)((name, library))

    call, in_c = ("esdg_pair_query", pair_query_in_c) if entrant.problem.has_target else ("esdg_query", query_in_c)
    pointer, call = ctypes.c_void_p, "esdg_batch" if entrant.batch else call
    prepare_in_c = function("esdg_prepare", pointer, ctypes.c_char_p, pointer, pointer)
    answer_in_c = function(call, ctypes.c_int64, pointer, ctypes.c_uint32, pointer, pointer, pointer)
    lent: list[Any] = []  # the library may keep pointers into these

    def prepare(instance: Instance) -> tuple[int, int]:
        connections, needed = inputs_for(instance, entrant.needs, entrant.pruned)
        timetable = _timetable(instance, {"connections": connections} | needed)
        parameters = _parameters(entrant.parameters)
        lent.extend([connections, needed, timetable, parameters])
        if not (data := prepare_in_c(entrant.problem.key.encode(), ctypes.addressof(timetable), parameters)):
            raise EsdgError(f"esdg_prepare() of {entrant.path} returned NULL, and so refused its problem or parameters")
        return ctypes.cast(answer_in_c, pointer).value or 0, data

    def prepare_batch(instance: Instance, threads: int) -> Any:
        _, data = prepare(instance)

        def batch(queries: Queries, answers: Array) -> int:
            addresses = (array.ctypes.data for array in (queries.stop, queries.time, answers))
            return int(answer_in_c(data, len(queries.stop), *addresses))

        return batch

    if entrant.batch:
        return Algorithm(entrant.name, entrant.problem, prepare_batch, None)
    return Algorithm(entrant.name, entrant.problem, prepare, in_c)


@kernel
def query_in_c(addresses: tuple[int, int], source: int, ready: int, answer: Times) -> int:
    """Call a library's `esdg_query` on its data, straight from the compiled loop."""
    return call_c(addresses[0], addresses[1], (uint32(source), int32(ready)), answer)


@kernel
def pair_query_in_c(addresses: tuple[int, int], source: int, target: int, ready: int, answer: Times) -> int:
    """Call a library's `esdg_pair_query` likewise."""
    return call_c(addresses[0], addresses[1], (uint32(source), uint32(target), int32(ready)), answer)


def _timetable(instance: Instance, records: Mapping[str, Any]) -> _Timetable:
    timetable = _Timetable(stops=instance.stops, connections=len(records["connections"].origin))
    if "vehicles" in records:
        timetable.vehicles, timetable.continuations = len(instance.vehicles.trip), len(instance.vehicles.to_vehicle)
    for key, record in records.items():
        for name, array in zip(_ARRAYS[key], record, strict=True):
            setattr(timetable, name, array.ctypes.data)
    return timetable


def _parameters(parameters: Mapping[str, Any]) -> Any:
    """Return names and values in turn, and then NULL. A value that is no text is given as JSON."""
    texts = [t for name, v in parameters.items() for t in (name, v if isinstance(v, str) else json.dumps(v))]
    return (ctypes.c_char_p * (len(texts) + 1))(*(text.encode() for text in texts))


def load_file(entrant: Entrant) -> Algorithm:
    path = Path(entrant.path)
    spec = importlib.util.spec_from_file_location(f"esdg_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise EsdgError(f"{path}: a plugin is a Python file, with a name that ends in .py")
    sys.path.append(str(path.absolute().parent))  # for the modules beside it
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for function in ("prepare", "batch" if entrant.batch else "query"):
        if not callable(getattr(module, function, None)):
            raise EsdgError(f"{path} defines no function {function}()")

    def prepare(instance: Instance) -> Any:
        connections, needed = inputs_for(instance, entrant.needs, entrant.pruned)
        return module.prepare(instance.stops, connections, **needed, **entrant.parameters)

    def prepare_batch(instance: Instance, threads: int) -> Any:
        data = prepare(instance)

        def batch(queries: Queries, answers: Array) -> int:
            return int(module.batch(data, queries.stop, queries.time, answers))

        return batch

    if entrant.batch:
        return Algorithm(entrant.name, entrant.problem, prepare_batch, None)
    return Algorithm(entrant.name, entrant.problem, prepare, module.query)
