"""Handing the blocks of a matrix to the workers of a user's executor, which decides where and when each is done.

A worker needs the study: the matrix with the walks of its ends, and what to do with a block. That is large, and an
executor cannot send a thing to each worker once. So only the first tasks carry it, and each process keeps it. A later
task that meets a process without it comes back undone, and is submitted again with it. The network is not sent at all:
each worker opens its file, and checks by a fingerprint that it has found the same network.
"""

import io
import json
import pickle
import secrets
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from dataclasses import asdict, replace
from functools import lru_cache, partial
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import numpy as np
from xxhash import xxh3_128

from esdg.planning.matrices import PART_SIZE, Matrix, Part
from esdg.routing.instance import NetworkInstance
from esdg.routing.planner import Solved, prepare
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable import network_file
from esdg.timetable.contents import Contents, FileContents
from esdg.timetable.network_file import watch_of

_Result = TypeVar("_Result")
_MOST_TASKS = 1024
"""At most this many blocks are submitted and not yet handed on to the caller."""
_MOST_BYTES = 2_000_000_000
"""The results of the blocks that are not yet handed on may take this much memory together."""
_FIRST_TASKS = 32
"""The number of tasks that carry the study when they are first submitted."""
_KEPT = 2
"""A worker's process keeps this many networks and studies, such as one before an edit and one after."""
_OPENING = Lock()
_studies: dict[str, tuple[Callable[[Matrix, range], Any], Matrix]] = {}
"""The work and the matrix of each study that this worker's process keeps, by the study's key."""


class _Study(NamedTuple):
    """All that a worker needs, beside the range of a block's sources."""

    file: Path
    fingerprint: str
    """The fingerprint that the network in the file must have."""
    pickled: bytes
    """The pickled work and matrix, without the network's objects that they refer to."""


class Cluster(NamedTuple):
    """A user's executor, with the absolute path at which its workers find the saved network."""

    executor: Executor
    file: Path

    def map(
        self, work: Callable[[Matrix, range], _Result], matrix: Matrix, blocks: Sequence[range], result_bytes: int = 0
    ) -> Generator[_Result, None, None]:
        """Yield work(matrix, block) for each block, in order. A result takes at most `result_bytes`.

        If a block fails, or this generator is closed or interrupted, the blocks that have not begun are cancelled.
        """
        pickled = _pickle_without_network((work, matrix.for_workers()), matrix.instance)
        study = _Study(self.file, network_fingerprint(matrix.instance.contents), pickled)
        key = secrets.token_hex(16)  # also keeps Dask from taking a task for one of an earlier call
        ahead = max(2, min(_MOST_TASKS, _MOST_BYTES // max(result_bytes, 1)))
        pending: dict[Future[list[Any]], int] = {}
        results: dict[int, _Result] = {}

        def submit(number: int, with_study: bool) -> None:
            future = self.executor.submit(_do_block, key, blocks[number], study if with_study else None)
            pending[future] = number

        submitted = 0
        try:
            with matrix.progress(sum(map(len, blocks))) as bar:
                for due in range(len(blocks)):
                    while submitted < min(due + ahead, len(blocks)):
                        submit(submitted, with_study=submitted < _FIRST_TASKS)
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


def summarised(
    matrix: Matrix, summarise: Callable[[Solved], _Result], cluster: Cluster | None, bytes_in_a_part: int
) -> Generator[Part[_Result], None, None]:
    """Yield in order all the parts of a matrix, which a cluster's workers summarise, or without one this process."""
    if not cluster:
        yield from matrix.parts(summarise)
        return
    bytes_in_a_block = bytes_in_a_part * matrix.block_size // PART_SIZE
    with closing(cluster.map(partial(_parts_of_block, summarise), matrix, matrix.blocks(), bytes_in_a_block)) as blocks:
        for parts in blocks:
            yield from parts


def _parts_of_block(summarise: Callable[[Solved], _Result], matrix: Matrix, sources: range) -> list[Part[_Result]]:
    return list(matrix.parts(summarise, sources))


def _do_block(key: str, block: range, study: _Study | None) -> list[Any]:
    """Return, in a worker, a list with the block's result, or an empty one if this process lacks the study."""
    with _OPENING:
        if key not in _studies:
            if study is None:
                return []
            instance = _open_network(study.file, study.fingerprint)
            if watch_of(instance.source).is_overwritten():  # since an earlier study, perhaps with the same network
                _open_network.cache_clear()
                instance = _open_network(study.file, study.fingerprint)
            with watch_of(instance.source).reading():
                work, matrix = _unpickle_with_network(study.pickled, instance)
                prepare(instance, matrix.query, matrix.request.thread_count)
            _studies[key] = work, matrix
            for old in list(_studies)[:-_KEPT]:
                del _studies[old]
        work, matrix = _studies[key]
    with watch_of(matrix.instance.source).reading():
        return [work(matrix, block)]


@lru_cache(_KEPT)
def _open_network(file: Path, fingerprint: str) -> NetworkInstance:
    """Open a network in a worker. Refuse a file that is missing there, or that holds another network."""
    try:
        contents = FileContents(file)
    except EsdgError as error:
        raise EsdgError(f"{str(error).rstrip('.')}. Every worker must find the network at this path.") from None
    with contents.source.watch.reading():
        if network_fingerprint(contents) != fingerprint:
            raise EsdgError(f"a worker finds another network in {file} than the one asked. Load or save it again.")
    return NetworkInstance(contents)


def _network_objects(instance: NetworkInstance) -> list[Any]:
    """Return the network's objects that a matrix refers to. A pickle has only their indexes in this list."""
    return [each for each in (instance, instance.contents, instance.contents.ground.neighbourhoods) if each]


def _pickle_without_network(value: Any, instance: NetworkInstance) -> bytes:
    numbers = {id(each): number for number, each in enumerate(_network_objects(instance))}

    class Pickler(pickle.Pickler):
        def persistent_id(self, held: Any) -> int | None:
            return numbers.get(id(held))

    file = io.BytesIO()
    Pickler(file).dump(value)
    return file.getvalue()


def _unpickle_with_network(pickled: bytes, instance: NetworkInstance) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return _network_objects(instance)[number]

    return Unpickler(io.BytesIO(pickled)).load()


def network_fingerprint(contents: Contents) -> str:
    """Return a digest of all that a network holds, without its derived graphs and the names of its sources.

    A matrix's folder stores it too, so a change to what it covers would keep earlier folders from resuming. That is
    why it leaves out the trips' directions and the list of edited routes, on which no travel time depends.
    """
    trips = {name: column for name, column in contents.timetable.trips.items() if name != "direction"}
    timetable = replace(contents.timetable, trips=trips)
    sections = network_file.sections(timetable, contents.footpaths, contents.twins, contents.service_hours)
    del sections["edited_routes"]
    sections |= network_file.street_sections(contents.ground.terrain)
    filled = {name: array for name, array in sorted(sections.items()) if array.size}  # a later format may add sections
    changes = contents.about.get("walk_speed")  # which only a network without changes can have
    if contents.changes:
        changes = [float(value) for value in asdict(contents.changes).values()]
    return digest_of([changes, contents.min_change, list(filled)], filled.values())


def digest_of(values: list[Any], arrays: Iterable[Array] = ()) -> str:
    """Return a digest of some values that JSON can hold, and of the bytes of some arrays."""
    digest = xxh3_128(json.dumps(values, default=str).encode())
    for array in arrays:
        content = np.ascontiguousarray(array).view(np.uint8).data
        digest.update(xxh3_128(content).digest())
    return digest.hexdigest()
