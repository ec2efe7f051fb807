"""A frozen instance's manifest, and the digests in it.

A digest covers the values of a table, and not the bytes of its file, which change with the version of pyarrow.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from esdg.support.errors import EsdgError
from esdg.support.files import write_text

FOLDER = "instance"
"""The name of the instance's folder among a city's results."""
MARK = {"format": "instance", "version": 1}


def table_digest(table: pa.Table) -> str:
    """Return the SHA-256 of each column's name and values."""
    digest = hashlib.sha256()
    for name, column in zip(table.column_names, table.columns, strict=True):
        digest.update(f"{name}\n".encode())
        for part in _bytes_of(column.combine_chunks()):
            digest.update(part)
    return digest.hexdigest()


def _bytes_of(values: pa.Array) -> Iterator[bytes]:
    """Yield values as little-endian bytes. Texts and lists give all their lengths first, and then their content."""
    if pa.types.is_string(values.type):
        yield from _bytes_of(pc.binary_length(values))
        yield "".join(values.to_pylist()).encode()
    elif pa.types.is_list(values.type):
        yield from _bytes_of(pc.list_value_length(values))
        yield from _bytes_of(values.flatten())
    else:
        if pa.types.is_floating(values.type):
            values = values.fill_null(float("inf"))  # NaN would not do, as processors differ in its bits
        numbers = values.to_numpy(zero_copy_only=False)
        yield numbers.astype(numbers.dtype.newbyteorder("<"), copy=False).tobytes()


def joint_digest(digests: Mapping[str, str]) -> str:
    """Return one digest for several tables, given the digest of each by its path in the instance."""
    lines = "".join(f"{path} {digests[path]}\n" for path in sorted(digests))
    return hashlib.sha256(lines.encode()).hexdigest()


def write_manifest(folder: Path, digests: Mapping[str, str], about: Mapping[str, Any]) -> None:
    """Write the manifest, which completes an instance. `digests` has each table's by its path."""
    manifest = {**MARK, "digest": joint_digest(digests), **about, "tables": dict(sorted(digests.items()))}
    write_text(folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of the instance in a folder."""
    return read_marked(folder / "manifest.json", MARK)


def read_marked(path: Path, mark: Mapping[str, Any]) -> dict[str, Any]:
    """Return the members of a JSON file. Refuse one that lacks the mark's format, or has a newer version."""
    try:
        members = json.loads(path.read_bytes())
        is_ours = members["format"] == mark["format"]
        is_newer = members["version"] > mark["version"]
    except (FileNotFoundError, NotADirectoryError):
        raise EsdgError(f"there is no file {path}") from None
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
        raise EsdgError(f"{path} is damaged, or is not a file of esdg's")
    if is_newer:
        raise EsdgError(f"{path} has the newer format version {members['version']}. Upgrade esdg.")
    return dict(members)


def digest_of_city(city: Path) -> str | None:
    """Return the digest of the instance among a city's results, or None if they have none."""
    try:
        return str(read_manifest(city / FOLDER)["digest"])
    except EsdgError:
        return None
