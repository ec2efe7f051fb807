"""Users' algorithms in C, C++ or Rust, behind include/esdg.h."""

import ctypes
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numba import int32, uint32

from esdg.algorithms.contracted.queries import Queries
from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm
from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.entrants.inputs import inputs_for
from esdg.support.arrays import Array, Times
from esdg.support.errors import EsdgError
from esdg.support.jit import kernel
from esdg.support.machine import call_c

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
