"""Handing the blocks of a matrix to the workers of a user's executor, which decides where and when each is done.

A worker needs the study: the matrix with the walks of its ends, and what to do with a block. That is large, and an
executor cannot send a thing to each worker once. So only the first tasks carry it, and each process keeps it. A later
task that meets a process without it comes back undone, and is submitted again with it.

Telling whether two runs ask the same question of the same network, however each was spelled or stored.
"""

import io
import json
import pickle
import secrets
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np
from xxhash import xxh3_128

from esdg.planning.ends import Ends
from esdg.planning.matrices import Matrix
from esdg.planning.request import EXPLANATIONS, shown
from esdg.routing.instance import NetworkInstance
from esdg.routing.query import OWN
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable import network_file
from esdg.timetable.contents import Contents, FileContents


def of_network(contents: Contents) -> str:
    """Return a digest of all that a network holds, without its derived graphs and the names of its sources."""
    sections = network_file.sections(contents.timetable, contents.footpaths, contents.twins, contents.service_hours)
    sections |= network_file.street_sections(contents.ground.terrain)
    changes = contents.changes and [float(each) for each in asdict(contents.changes).values()]
    held = {name: array for name, array in sorted(sections.items()) if array.size}  # a later format may add sections
    return _digest([changes, contents.min_change, list(held)], held.values())


def of_question(matrix: Matrix) -> dict[str, Any]:
    """Return, as JSON would hold it, each option that bears on the rows, and digests of the ends."""
    request, query = matrix.request, matrix.query
    walking, is_drawn = matrix.origins.walking or matrix.destinations.walking, bool(request.percents and request.draws)
    window = (query.times[0], query.times[-1]) if query.times else query.window
    spelled = {
        "at": None if request.at is None else shown(window[0]),
        "by": None if request.by is None else shown(window[0]),
        "between": None if request.between is None else " to ".join(map(shown, window)),
        "percentiles": request.percents,
        "step": shown(request.step_seconds) if request.percents else None,
        "draws": int(request.draws or 0) if is_drawn else None,
        "seed": int(request.seed or 0) if is_drawn else None,
        "max_duration": None if request.max_duration is None else shown(query.longest),
        "max_rides": None if request.max_rides is None else query.max_rides,
        "access": float(walking.walk) if walking else None,
        "breakdown": bool(request.breakdown),
    }
    options = {name: getattr(request, name) for name in EXPLANATIONS if name != "threads"} | spelled
    given = {name: value for name, value in options.items() if value is not None}
    return {"options": given, "origins": _of_ends(matrix.origins), "destinations": _of_ends(matrix.destinations)}


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Say how an `old` question differs from a `new` one."""
    found = []
    for name in old["options"] | new["options"]:
        there, here = (each["options"].get(name, "not given") for each in (old, new))
        if there != here:
            found.append(f"{name} is {there} there and {here} here")
    for side in ("origins", "destinations"):
        there, here = old[side], new[side]
        if there["count"] != here["count"]:
            found.append(f"there are {there['count']:,} {side} there and {here['count']:,} here")
        elif there["ids"] != here["ids"]:
            found.append(f"the {side} have other ids, or another order")
        elif there["places"] != here["places"]:
            found.append(f"the {side} have other positions")
    return found


def _of_ends(ends: Ends) -> dict[str, Any]:
    """Positions count to the millimetre, as their last digits depend on how a file was saved."""
    points = np.rint(1000 * ends.spots.point) if ends.spots else np.zeros(0)
    arrays = ends.places.stop[ends.places.lead == OWN], ends.positioned, points
    ids = ends.ids if isinstance(ends.ids, list) else ends.ids.tolist()
    return {"count": len(ids), "ids": _digest(ids), "places": _digest([], (each.astype(np.int64) for each in arrays))}


def _digest(values: list[Any], arrays: Iterable[Array] = ()) -> str:
    digest = xxh3_128(json.dumps(values, default=str).encode())
    for array in arrays:
        digest.update(xxh3_128(np.ascontiguousarray(array).view(np.uint8).data).digest())
    return digest.hexdigest()


_Result = TypeVar("_Result")
_MOST_TASKS, _MOST_BYTES = 1024, 2_000_000_000
"""How many blocks may be submitted and not yet handed on, and how large their results may be together."""
_FIRST_TASKS = 32
_KEPT = 2
"""How many networks and studies a process keeps, such as one before an edit and one after."""
_OPENING = Lock()
_studies: dict[str, tuple[Callable[[Matrix, range], Any], Matrix]] = {}


class _Study(NamedTuple):
    file: Path
    fingerprint: str
    pickled: bytes
    """The work and the matrix, without what they hold of the network."""


class Cluster(NamedTuple):
    executor: Executor
    file: Path
    """The absolute path of the saved network."""

    def map(
        self, work: Callable[[Matrix, range], _Result], matrix: Matrix, blocks: Sequence[range], size: int = 0
    ) -> Generator[_Result, None, None]:
        """Yield work(matrix, block) for each block, in order. A result takes at most `size` bytes.

        If a block fails, or this is closed or interrupted, the blocks that have not begun are cancelled.
        """
        pickled = _pickled((work, matrix.for_workers()), matrix.instance)
        study = _Study(self.file, of_network(matrix.instance.contents), pickled)
        key = secrets.token_hex(16)  # also keeps Dask from taking a task for one of an earlier call
        ahead, submitted = max(2, min(_MOST_TASKS, _MOST_BYTES // max(size, 1))), 0
        pending: dict[Future[list[Any]], int] = {}
        results: dict[int, _Result] = {}

        def submit(number: int, with_study: bool) -> None:
            pending[self.executor.submit(_do_block, key, blocks[number], study if with_study else None)] = number

        try:
            with matrix.progress(sum(map(len, blocks))) as bar:
                for due in range(len(blocks)):
                    while submitted < min(due + ahead, len(blocks)):
                        submit(submitted, submitted < _FIRST_TASKS)
                        submitted += 1
                    while due not in results:
                        for future in wait(pending, return_when=FIRST_COMPLETED).done:
                            number = pending.pop(future)
                            if done := future.result():
                                results[number] = done[0]
                                bar.update(len(blocks[number]))
                            else:
                                submit(number, with_study=True)
                    yield results.pop(due)
        finally:
            for future in pending:
                future.cancel()


def _do_block(key: str, block: range, study: _Study | None) -> list[Any]:
    """Return, in a worker, a list with the block's result, or an empty one if this process lacks the study."""
    with _OPENING:
        if key not in _studies:
            if study is None:
                return []
            work, matrix = _unpickled(study.pickled, _opened(study.file, study.fingerprint))
            matrix.prepare()
            _studies[key] = work, matrix
            for old in list(_studies)[:-_KEPT]:
                del _studies[old]
        work, matrix = _studies[key]
    return [work(matrix, block)]


@lru_cache(_KEPT)
def _opened(file: Path, fingerprint: str) -> NetworkInstance:
    try:
        contents = FileContents(file)
    except EsdgError as error:
        raise EsdgError(f"{str(error).rstrip('.')}. Every worker must find the network at this path.") from None
    if of_network(contents) != fingerprint:
        raise EsdgError(f"a worker finds another network in {file} than the one asked. Load or save it again.")
    return NetworkInstance(contents)


def _shared(instance: NetworkInstance) -> list[Any]:
    """Return what a matrix holds of its network. A pickle has only their numbers, and a worker puts in its own."""
    return [each for each in (instance, instance.contents, instance.contents.ground.neighbourhoods) if each]


def _pickled(value: Any, instance: NetworkInstance) -> bytes:
    numbers = {id(each): number for number, each in enumerate(_shared(instance))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, held: Any) -> int | None:
            return numbers.get(id(held))

    Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def _unpickled(pickled: bytes, instance: NetworkInstance) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return _shared(instance)[number]

    return Unpickler(io.BytesIO(pickled)).load()
