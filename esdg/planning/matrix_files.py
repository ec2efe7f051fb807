"""A matrix on disk: as the tables of one file, or as a folder in which a run resumes.

Either is worked out here or on a cluster. A folder has a parquet file for each block of sources, and a manifest that
says which network and question they answer. Each parquet file carries the manifest too, with its own number. Until all
are there, the folder also has a file on which readers of parquet fail. docs/reference/formats.md describes the folder.

Runs take turns, under a lock, to check a folder and write its manifest, so a second question meets the first one's
manifest and is refused. They write their blocks without the lock, as two runs of one question write the same rows.
"""

import fcntl
import json
import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from esdg.planning.block_files import can_keep, read_mark, write_block
from esdg.planning.cluster import Cluster, network_fingerprint
from esdg.planning.matrices import PART_SIZE, Matrix, Rows, in_batches
from esdg.planning.matrix_fingerprint import differences, question_fingerprint, way_to_resume, without_draws
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import PathLike, check_writable, explaining_failure, replacing, write_text

VERSION = 2
_FORMAT = "matrix folder"
_MANIFEST = "_matrix.json"
_LOCK = "_matrix.lock"
_FINISHED = "_SUCCESS"
_UNFINISHED = "UNFINISHED.parquet"
"""This file is not parquet, so readers fail on it. Its name comes before those of the blocks, so they do so at once."""
_NOTICE = "This matrix is unfinished. To finish it, run the same command or call again.\n"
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
    """Write the blocks that a folder lacks or that are damaged, and then mark it finished."""
    location = Path(path).absolute()
    with explaining_failure(path):
        _create(location)
        with _locked(location):
            folder, missing = _resume(matrix, location)
    if cluster:
        list(cluster.map(folder.write, matrix, missing))
    else:
        for sources in _join_neighbours(missing):  # one query for many blocks keeps every thread busy
            folder.write(matrix, sources)
    with explaining_failure(path), _locked(location):
        folder.finish()


class _Folder(NamedTuple):
    """A folder that is ready for the blocks of the matrix which its manifest describes."""

    path: Path
    manifest: dict[str, Any]

    def write(self, matrix: Matrix, sources: range) -> None:
        """Write a file for each of some consecutive blocks. With a cluster, this is a worker's task."""
        block_size = self.manifest["block_size"]
        parts = matrix.parts(matrix.reached_pairs, sources)
        for number, parts_of_block in groupby(parts, lambda part: part.sources.start // block_size):
            self._check_manifest()
            with replacing(self.path / f"part-{number:06}.parquet") as temporary:
                block_tables = map(matrix.table, matrix.rows(parts_of_block))
                write_block(block_tables, temporary, self.manifest | {"part": number})
                self._check_manifest()  # the folder may have been deleted meanwhile, and begun for another question

    def finish(self) -> None:
        """Mark the folder finished in one step, unless it is so already."""
        self._check_manifest()
        if len(_block_files(self.path)) < self.manifest["parts"]:
            raise EsdgError(f"a part of {self.path} was removed while the others were written. Ask again to resume.")
        notice = self.path / _UNFINISHED
        if notice.exists():
            notice.write_text("")
            notice.replace(self.path / _FINISHED)

    def _check_manifest(self) -> None:
        if _read_manifest(self.path) != self.manifest:
            raise EsdgError(
                f"{self.path / _MANIFEST} is missing or has changed. Every worker must find the folder at this path, "
                "and no other question may be written to it."
            )


def _create(folder: Path) -> None:
    """Create a folder if there is none. It is marked unfinished from the start, as an empty one reads as no rows."""
    if folder.is_dir():
        return
    target = folder.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".", dir=target.parent) as hidden:
        new = Path(hidden, target.name)
        new.mkdir()
        _mark_unfinished(new)
        try:
            new.rename(target)
        except OSError:
            if not target.is_dir():  # or else another run was quicker
                raise


def _mark_unfinished(folder: Path) -> None:
    (folder / _UNFINISHED).write_text(_NOTICE)
    (folder / _FINISHED).unlink(missing_ok=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process holds a folder's lock, and hold it. The system frees that of a dead run."""
    path = folder / _LOCK
    while True:
        with path.open("ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not _is_named(file.fileno(), path):  # the last holder has removed it
                continue
            try:
                yield
            finally:
                path.unlink(missing_ok=True)
                fcntl.flock(file, fcntl.LOCK_UN)  # closing is not enough if the process has forked meanwhile
            return


def _is_named(descriptor: int, path: Path) -> bool:
    """Return whether a path leads to an open file."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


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
        "question": question_fingerprint(matrix),
    }
    stored = _read_manifest(folder)
    if stored is not None:
        _check_mark(folder / _MANIFEST, stored, manifest, matrix)
        manifest["block_size"] = stored["block_size"]  # a run goes on with the blocks that it began with
    number_of = _block_files(folder)
    marks = {path: mark for path in number_of if (mark := read_mark(path)) is not None}
    for path, mark in marks.items():
        _check_mark(path, mark, manifest, matrix)
        manifest.setdefault("block_size", mark["block_size"])
        if mark["block_size"] != manifest["block_size"] or mark.get("part") != number_of[path]:
            raise EsdgError(f"{path} holds another block than its name says, {_ADVICE}")
    is_begun = "block_size" in manifest
    if not is_begun:
        manifest["block_size"] = matrix.block_size
    blocks = matrix.blocks(manifest["block_size"])
    if number_of and (not is_begun or max(number_of.values()) >= len(blocks)):
        raise EsdgError(f"{folder} holds {quoted(max(number_of).name)}, which is no part of this matrix, {_ADVICE}")
    manifest["parts"] = len(blocks)

    if len(marks) < len(blocks) or not (folder / _FINISHED).exists():
        _mark_unfinished(folder)  # without waiting for the next step, which can be slow
    done = {number_of[path] for path, mark in marks.items() if can_keep(path, mark, matrix)}
    missing = [block for number, block in enumerate(blocks) if number not in done]
    if missing:
        _mark_unfinished(folder)
    elif stored is not None:
        return _Folder(folder, stored), []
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
        elif path.name != _UNFINISHED and not path.name.startswith(("_", ".")):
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


def _check_mark(path: Path, mark: Any, manifest: dict[str, Any], matrix: Matrix) -> None:
    """Refuse a stored manifest, or a block's copy of one, that is not ours or is of another network or question."""
    holder = path.parent if path.name == _MANIFEST else path
    draws_do_nothing = not matrix.query.draws and matrix.request.draws != 0
    try:
        if mark["format"] == _FORMAT and mark["version"] > VERSION:
            raise EsdgError(
                f"{holder} has the newer format version {mark['version']}, and this esdg reads up to {VERSION}. "
                "Upgrade esdg, or choose another folder."
            )
        is_ours = mark["format"] == _FORMAT and mark["block_size"] >= PART_SIZE and mark["block_size"] % PART_SIZE == 0
        is_same_network = mark["network"] == manifest["network"]
        question = mark["question"]
        if mark["version"] == 1 and draws_do_nothing:  # that version lists the draws that were asked for
            question = without_draws(question)
        changes = differences(question, manifest["question"])
    except (KeyError, TypeError, AttributeError):
        is_ours = False
    if not is_ours:
        raise EsdgError(f"{path} is damaged, or no part of a matrix, {_ADVICE}")
    if not is_same_network:
        raise EsdgError(f"{holder} holds the matrix of another network, {_ADVICE}")
    if changes:
        fault = f"{holder} holds the matrix of another question ({'; '.join(changes)}), {_ADVICE}"
        way = way_to_resume(question, manifest["question"]) if holder != path else ""
        raise EsdgError(f"{fault} {way}".rstrip())
