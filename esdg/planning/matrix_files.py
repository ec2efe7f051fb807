"""A matrix on disk: as the tables of one file, or as a folder in which a run resumes.

Either is worked out here or on a cluster. A folder has a parquet file for each block of sources, a manifest that says
which network and question they answer, and at last a file that marks it finished. Each parquet file carries the
manifest too, with its own number. docs/reference/formats.md describes the folder.
"""

import json
import re
from collections.abc import Generator
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.cluster import Cluster, digest_of, network_fingerprint
from esdg.planning.ends import Ends
from esdg.planning.matrices import PART_SIZE, Matrix, Rows, in_batches
from esdg.planning.request import EXPLANATIONS, short_time
from esdg.routing.query import OWN
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import PathLike, check_writable, head, write_text
from esdg.support.tabular import parquet_mark, write_table

VERSION = 1
_FORMAT = "matrix folder"
_MANIFEST = "_matrix.json"
_FINISHED = "_SUCCESS"
_BLOCK_FILE = re.compile(r"part-(\d{6})\.parquet")
_ADVICE = "so it was left alone. Choose another folder, or delete this one first."


def tables(matrix: Matrix, cluster: Cluster | None = None) -> Generator[Any, None, None]:
    """Yield a matrix's rows as Arrow tables. The next are computed while one is written, until this is closed."""
    if cluster:
        bytes_in_a_block = 4 * matrix.block_size * matrix.cells_of_a_source
        blocks = cluster.map(_rows_of_block, matrix, matrix.blocks(), bytes_in_a_block)
        batches = in_batches(chain.from_iterable(blocks))
    else:
        batches = matrix.rows(matrix.parts(matrix.reached_pairs))
    for batch in batches:
        yield matrix.table(batch)


def _rows_of_block(matrix: Matrix, sources: range) -> list[Rows]:
    """Return the rows of one block. This is a worker's task."""
    return list(matrix.rows(matrix.parts(matrix.reached_pairs, sources)))


def check_folder(path: PathLike) -> None:
    """Refuse, before any work, a path that cannot be written or that holds anything but the files of a matrix."""
    folder = Path(path)
    check_writable(folder / _MANIFEST, None)
    if folder.is_dir():
        _block_files(folder)


def write_folder(matrix: Matrix, path: PathLike, cluster: Cluster | None = None) -> None:
    """Write the blocks that a folder lacks, and then the file which says that it is finished."""
    folder, missing = _resume(matrix, Path(path).absolute())
    if cluster:
        list(cluster.map(folder.write, matrix, missing))
    else:
        for sources in _join_neighbours(missing):  # one query for many blocks keeps every thread busy
            folder.write(matrix, sources)
    write_text(folder.path / _FINISHED, "")


class _Folder(NamedTuple):
    """A folder that is ready for the blocks of the matrix which its manifest describes."""

    path: Path
    manifest: dict[str, Any]

    def write(self, matrix: Matrix, sources: range) -> None:
        """Write a file for each of some consecutive blocks. With a cluster, this is a worker's task."""
        if _read_manifest(self.path) != self.manifest:
            raise EsdgError(
                f"{self.path / _MANIFEST} is missing or has changed. Every worker must find the folder at this path, "
                "and no other question may be written to it."
            )
        block_size = self.manifest["block_size"]
        parts = matrix.parts(matrix.reached_pairs, sources)
        for number, parts_of_block in groupby(parts, lambda part: part.sources.start // block_size):
            block_tables = map(matrix.table, matrix.rows(parts_of_block))
            write_table(block_tables, self.path / f"part-{number:06}.parquet", self.manifest | {"part": number})


def _join_neighbours(blocks: list[range]) -> list[range]:
    """Join the blocks that follow one another."""
    joined: list[range] = []
    for block in blocks:
        if joined and joined[-1].stop == block.start:
            joined[-1] = range(joined[-1].start, block.stop)
        else:
            joined.append(block)
    return joined


def _resume(matrix: Matrix, folder: Path) -> tuple[_Folder, list[range]]:
    """Check all that a folder holds, and only then make it ready. Return it with the blocks that it lacks."""
    manifest: dict[str, Any] = {
        "format": _FORMAT,
        "version": VERSION,
        "network": network_fingerprint(matrix.instance.contents),
        "question": _question_fingerprint(matrix),
    }
    number_of = _block_files(folder) if folder.is_dir() else {}
    marks = {folder / _MANIFEST: _read_manifest(folder)} | {path: _read_mark(path) for path in number_of}
    intact = {path: mark for path, mark in marks.items() if mark is not None}
    for path, mark in intact.items():
        _check_mark(path, mark, manifest)
        manifest.setdefault("block_size", mark["block_size"])  # a run goes on with the blocks that it began with
        if mark["block_size"] != manifest["block_size"] or mark.get("part") != number_of.get(path):
            raise EsdgError(f"{path} holds another block than its name says, {_ADVICE}")
    if not intact:
        manifest["block_size"] = matrix.block_size
    blocks = matrix.blocks(manifest["block_size"])
    if number_of and (not intact or max(number_of.values()) >= len(blocks)):
        raise EsdgError(f"{folder} holds {quoted(max(number_of).name)}, which is no part of this matrix, {_ADVICE}")
    manifest["parts"] = len(blocks)

    done = {number for path, number in number_of.items() if path in intact}
    missing = [block for number, block in enumerate(blocks) if number not in done]
    if missing:
        (folder / _FINISHED).unlink(missing_ok=True)
    for cut_short in number_of.keys() - intact.keys():
        cut_short.unlink()
    write_text(folder / _MANIFEST, json.dumps(manifest, indent=2) + "\n")
    return _Folder(folder, manifest), missing


def _block_files(folder: Path) -> dict[Path, int]:
    """Return the files of a folder's blocks, with their numbers. Refuse any other file that a reader would load.

    Readers of parquet folders skip the names that start with _ or a dot, and no others.
    """
    number_of = {}
    for path in sorted(folder.iterdir()):
        named = _BLOCK_FILE.fullmatch(path.name)
        if named and path.is_file():
            number_of[path] = int(named[1])
        elif not path.name.startswith(("_", ".")):
            raise EsdgError(f"{folder} holds {quoted(path.name)}, which is no part of a matrix, {_ADVICE}")
    return number_of


def _read_manifest(folder: Path) -> Any:
    """Return a folder's manifest, which is empty if it is unreadable, or None if there is none."""
    try:
        return json.loads((folder / _MANIFEST).read_bytes())
    except FileNotFoundError:
        return None
    except ValueError:
        return {}


def _read_mark(file: Path) -> dict[str, Any] | None:
    """Return the copy of the manifest in a block's file, which is empty if the file is not ours.

    Return None for a parquet file that was cut short, as by a copy that was stopped.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    if mark := parquet_mark(file):
        return mark
    try:
        pq.read_metadata(file)
    except (pa.ArrowException, OSError):
        return None if b"PAR1".startswith(head(file, 4)) else {}
    return {}


def _check_mark(path: Path, mark: Any, manifest: dict[str, Any]) -> None:
    """Refuse a stored manifest, or a block's copy of one, that is not ours or is of another network or question."""
    holder = path.parent if path.name == _MANIFEST else path
    try:
        if mark["format"] == _FORMAT and mark["version"] > VERSION:
            raise EsdgError(
                f"{holder} has the newer format version {mark['version']}, and this esdg reads up to {VERSION}. "
                "Upgrade esdg, or choose another folder."
            )
        is_ours = mark["format"] == _FORMAT and mark["block_size"] >= PART_SIZE and mark["block_size"] % PART_SIZE == 0
        is_same_network = mark["network"] == manifest["network"]
        changes = _differences(mark["question"], manifest["question"])
    except (KeyError, TypeError, AttributeError):
        is_ours = False
    if not is_ours:
        raise EsdgError(f"{path} is damaged, or no part of a matrix, {_ADVICE}")
    if not is_same_network:
        raise EsdgError(f"{holder} holds the matrix of another network, {_ADVICE}")
    if changes:
        raise EsdgError(f"{holder} holds the matrix of another question ({'; '.join(changes)}), {_ADVICE}")


def _question_fingerprint(matrix: Matrix) -> dict[str, Any]:
    """Return, as JSON would hold it, each option that bears on a matrix's rows, and digests of its ends.

    Two spellings of one question get the same fingerprint. A change here would keep earlier folders from resuming.
    """
    request = matrix.request
    query = matrix.query
    access = matrix.origins.access or matrix.destinations.access
    draws = int(request.draws or query.draws)
    window = (query.times[0], query.times[-1]) if query.times else query.window
    in_one_spelling = {
        "at": None if request.at is None else short_time(window[0]),
        "by": None if request.by is None else short_time(window[0]),
        "between": None if request.between is None else " to ".join(map(short_time, window)),
        "percentiles": request.percents,
        "step": short_time(request.step_seconds) if request.percents else None,
        "draws": draws or None,
        "seed": int(request.seed or 0) if draws else None,
        "max_duration": None if request.max_duration is None else short_time(query.longest),
        "max_rides": None if request.max_rides is None else query.max_rides,
        "access": float(access.metres) if access else None,
        "breakdown": bool(request.breakdown),
    }
    options = {name: getattr(request, name) for name in EXPLANATIONS if name != "threads"} | in_one_spelling
    return {
        "options": {name: value for name, value in options.items() if value is not None},
        "origins": _ends_fingerprint(matrix.origins),
        "destinations": _ends_fingerprint(matrix.destinations),
    }


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Say in words how two questions' fingerprints differ. The `old` one is "there", and the `new` one is "here"."""
    found = []
    for name in old["options"] | new["options"]:
        there = old["options"].get(name, "not given")
        here = new["options"].get(name, "not given")
        if there != here:
            found.append(f"{name} is {there} there and {here} here")
    for side in ("origins", "destinations"):
        there = old[side]
        here = new[side]
        if there["count"] != here["count"]:
            found.append(f"there are {there['count']:,} {side} there and {here['count']:,} here")
        elif there["ids"] != here["ids"]:
            found.append(f"the {side} have other ids, or another order")
        elif there["places"] != here["places"]:
            found.append(f"the {side} have other positions")
    return found


def _ends_fingerprint(ends: Ends) -> dict[str, Any]:
    """Return the number of some origins or destinations, a digest of their ids, and one of where they are."""
    ids = ends.ids if isinstance(ends.ids, list) else ends.ids.tolist()
    own_stops = ends.places.stop[ends.places.access_time == OWN]
    # Positions count only to the millimetre, as their last digits depend on how a file was saved.
    millimetres = np.rint(1000 * ends.spots.point) if ends.spots else np.zeros(0)
    places = [array.astype(np.int64) for array in (own_stops, ends.positioned, millimetres)]
    return {"count": len(ids), "ids": digest_of(ids), "places": digest_of([], places)}
