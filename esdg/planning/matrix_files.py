"""A matrix as a folder with a parquet file for each block, in which a run resumes. See docs/large-studies.md.

A matrix as the tables of one file, worked out here or on a cluster.
"""

import json
import re
from collections.abc import Generator
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

from esdg.planning import cluster as fingerprints
from esdg.planning.cluster import Cluster
from esdg.planning.matrices import Matrix, Rows, joined
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import PathLike, check_writable, head, write_text
from esdg.support.tabular import parquet_mark, write_table

_FORMAT, VERSION = "matrix folder", 1
_MANIFEST, _FINISHED = "_matrix.json", "_SUCCESS"
_PART = re.compile(r"part-(\d{6})\.parquet")
_ADVICE = "so it was left alone. Choose another folder, or delete this one first."


def check_folder(path: PathLike) -> None:
    """Refuse, before any work, a path that cannot be written or that holds anything but the parts of a matrix."""
    folder = Path(path)
    check_writable(folder / _MANIFEST, None)
    if folder.is_dir():
        _parts_in(folder)


def write_folder(matrix: Matrix, path: PathLike, cluster: Cluster | None = None) -> None:
    """Write the parts that the folder lacks, and then the file which says that it is finished."""
    folder, missing = _resumed(matrix, Path(path).absolute())
    matrix.note_longer_walk()
    if cluster:
        list(cluster.map(folder.write, matrix, missing))
    else:
        for sources in _stretches(missing):  # one query for many blocks keeps every thread busy
            folder.write(matrix, sources)
    write_text(folder.path / _FINISHED, "")


class _Folder(NamedTuple):
    path: Path
    manifest: dict[str, Any]
    """Says whose parts these are. Each part carries it too, with its own number."""

    def write(self, matrix: Matrix, sources: range) -> None:
        """Write the parts of some blocks that follow one another."""
        if _read_manifest(self.path) != self.manifest:
            raise EsdgError(
                f"{self.path / _MANIFEST} is missing or has changed. Every worker must find the folder at this path, "
                "and no other question may be written to it."
            )
        size = self.manifest["block_size"]
        for number, parts in groupby(matrix.parts(matrix.reached, sources), lambda part: part[0] // size):
            tables = map(matrix.table, matrix.rows(parts))
            write_table(tables, self.path / f"part-{number:06}.parquet", self.manifest | {"part": number})


def _resumed(matrix: Matrix, folder: Path) -> tuple[_Folder, list[range]]:
    """Check all that the folder holds, and only then make it ready. Return it with the blocks that it lacks."""
    network, question = fingerprints.of_network(matrix.instance.contents), fingerprints.of_question(matrix)
    manifest: dict[str, Any] = {"format": _FORMAT, "version": VERSION, "network": network, "question": question}
    parts = _parts_in(folder) if folder.is_dir() else {}
    marks = {folder / _MANIFEST: _read_manifest(folder)} | {path: _read_mark(path) for path in parts}
    found = {path: mark for path, mark in marks.items() if mark is not None}
    for path, mark in found.items():
        _check_same(path, mark, manifest)
        manifest.setdefault("block_size", mark["block_size"])
        if (mark["block_size"], mark.get("part")) != (manifest["block_size"], parts.get(path)):
            raise EsdgError(f"{path} holds another block than its name says, {_ADVICE}")
    manifest["block_size"] = manifest.get("block_size") or matrix.block_size
    blocks, done = matrix.blocks(manifest["block_size"]), {parts.get(path) for path in found}
    if parts and (not found or max(parts.values()) >= len(blocks)):
        raise EsdgError(f"{folder} holds {quoted(max(parts).name)}, which is no part of this matrix, {_ADVICE}")
    manifest["parts"] = len(blocks)
    if missing := [block for number, block in enumerate(blocks) if number not in done]:
        (folder / _FINISHED).unlink(missing_ok=True)
    for path in parts.keys() - found.keys():  # those that were cut short
        path.unlink()
    write_text(folder / _MANIFEST, json.dumps(manifest, indent=2) + "\n")
    return _Folder(folder, manifest), missing


def _parts_in(folder: Path) -> dict[Path, int]:
    """Return the parts with their numbers. Readers skip the names that start with _ or a dot, and no others."""
    parts = {}
    for path in sorted(folder.iterdir()):
        if (named := _PART.fullmatch(path.name)) and path.is_file():
            parts[path] = int(named[1])
        elif not path.name.startswith(("_", ".")):
            raise EsdgError(f"{folder} holds {quoted(path.name)}, which is no part of a matrix, {_ADVICE}")
    return parts


def _read_manifest(folder: Path) -> Any:
    """Return the manifest, which is empty if it is unreadable, or None if there is none."""
    try:
        return json.loads((folder / _MANIFEST).read_bytes())
    except FileNotFoundError:
        return None
    except ValueError:
        return {}


def _read_mark(part: Path) -> dict[str, Any] | None:
    """Return what a part says of itself, or None if it was cut short, as by a copy that was stopped."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if mark := parquet_mark(part):
        return mark
    try:
        pq.read_metadata(part)
    except (pa.ArrowException, OSError):
        return None if b"PAR1".startswith(head(part, 4)) else {}
    return {}


def _check_same(path: Path, mark: Any, manifest: dict[str, Any]) -> None:
    """Refuse a manifest or a part that is not ours, or that is of another network or question."""
    holder = path.parent if path.name == _MANIFEST else path
    try:
        if mark["format"] == _FORMAT and mark["version"] > VERSION:
            raise EsdgError(
                f"{holder} has the newer format version {mark['version']}, and this esdg reads up to {VERSION}. "
                "Upgrade esdg, or choose another folder."
            )
        is_ours = mark["format"] == _FORMAT and mark["block_size"] >= LANES and mark["block_size"] % LANES == 0
        is_same_network = mark["network"] == manifest["network"]
        differences = fingerprints.differences(mark["question"], manifest["question"])
    except (KeyError, TypeError, AttributeError):
        is_ours = False
    if not is_ours:
        raise EsdgError(f"{path} is damaged, or no part of a matrix, {_ADVICE}")
    if not is_same_network:
        raise EsdgError(f"{holder} holds the matrix of another network, {_ADVICE}")
    if differences:
        raise EsdgError(f"{holder} holds the matrix of another question ({'; '.join(differences)}), {_ADVICE}")


def _stretches(blocks: list[range]) -> list[range]:
    """Join the blocks that follow one another."""
    joined: list[range] = []
    for block in blocks:
        follows = joined and joined[-1].stop == block.start
        joined.append(range(joined.pop().start, block.stop) if follows else block)
    return joined


def tables(matrix: Matrix, cluster: Cluster | None = None) -> Generator[Any, None, None]:
    """Yield the rows as Arrow tables. The next are computed while one is written, until this is closed."""
    if cluster:
        matrix.note_longer_walk()
        blocks = cluster.map(_rows_of, matrix, matrix.blocks(), 4 * matrix.block_size * matrix.cells_of_a_source)
        found = joined(chain.from_iterable(blocks))
    else:
        found = matrix.rows(matrix.noted_parts(matrix.reached))
    for rows in found:
        yield matrix.table(rows)


def _rows_of(matrix: Matrix, sources: range) -> list[Rows]:
    return list(matrix.rows(matrix.parts(matrix.reached, sources)))
