"""The network file: named byte sections behind a JSON header, opened by mapping. See docs/formats.md."""

import json
import mmap
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh3_64_intdigest as checksum

from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, head, replacing

VERSION = 5

_MAGIC = b"ESDGNET\n"
_PREFIX = struct.Struct("<8sQQQ")  # magic, version, size of the header, its checksum
_ALIGNMENT = 64


def is_network(path: Path) -> bool:
    return head(path, len(_MAGIC)) == _MAGIC


def write_file(path: PathLike, facts: Mapping[str, Any], sections: Mapping[str, Array]) -> None:
    contents = {name: np.ascontiguousarray(array).view(np.uint8) for name, array in sections.items()}
    table, at = {}, 0
    for name, content in contents.items():
        table[name] = [at, len(content), checksum(content.data)]
        at = _aligned(at + len(content))
    header = json.dumps({"facts": facts, "sections": table, "size": at}).encode()
    with replacing(path, is_network) as temporary, temporary.open("wb") as file:
        prefix = _PREFIX.pack(_MAGIC, VERSION, len(header), checksum(header))
        for piece in (memoryview(prefix + header), *(content.data for content in contents.values())):
            file.write(piece)
            file.write(bytes(_aligned(len(piece)) - len(piece)))


class NetworkFile:
    """An open file. Only its header has been read; a section is checked when it is asked for."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        try:
            if self.path.is_dir() or not is_network(self.path):
                raise EsdgError(f"{path} is not an esdg network, or a damaged one. `esdg build` makes one.")
            with self.path.open("rb") as file:
                # Copy-on-write, so that mapped and built arrays have one type and share compiled code.
                self._bytes = np.frombuffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY), np.uint8)
        except OSError as error:
            raise EsdgError(f"cannot read {path}: {error.strerror}") from error
        if len(self._bytes) < _PREFIX.size:
            raise self.damaged("it is cut short")
        _, version, size, expected = _PREFIX.unpack_from(self._bytes.data)
        self.version: int = version
        if version > VERSION:
            raise EsdgError(
                f"{path} has the newer format version {version}, and this esdg reads up to {VERSION}. "
                "Upgrade esdg, or build the network again."
            )
        header = self._bytes[_PREFIX.size : _PREFIX.size + size].tobytes()
        self._start = _aligned(_PREFIX.size + size)
        if version < 1 or checksum(header) != expected:
            raise self.damaged("its header fails its checksum")
        self.digest = f"{expected:016x}"
        """It covers the whole file, as the header holds each section's checksum."""
        try:
            parsed = json.loads(header)
            self.facts: dict[str, Any] = dict(parsed["facts"])
            self._table = {name: (int(a), int(b), int(c)) for name, (a, b, c) in parsed["sections"].items()}
            whole = self._start + parsed["size"]
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise self.damaged("its header is malformed") from error
        if len(self._bytes) != whole:
            raise self.damaged(f"it has {len(self._bytes):,} bytes in place of {whole:,}")

    def __contains__(self, section: str) -> bool:
        return section in self._table

    def section(self, name: str, dtype: Any) -> Array:
        if name not in self._table:
            raise self.damaged(f"it lacks {name}")
        at, size, expected = self._table[name]
        content = self._bytes[self._start + at : self._start + at + size]
        if at % _ALIGNMENT or size % np.dtype(dtype).itemsize or checksum(content.data) != expected:
            raise self.damaged(f"{name} fails its checksum")
        return content.view(dtype)

    def damaged(self, cause: str) -> EsdgError:
        return EsdgError(f"{self.path} is damaged: {cause}. Build it again.")


class Stored(NamedTuple):
    """How a named tuple of arrays lies in the file: a section NAME/FIELD for each."""

    name: str
    kind: Any
    dtypes: Mapping[str, Any] = {}
    """Of the fields that are not uint32."""
    renamed: Mapping[str, str] = {}
    """The fields that have another name in the file."""
    since_2: tuple[str, ...] = ()
    """The fields that version 1 lacks. There they take their defaults."""

    def sections(self, arrays: Any) -> dict[str, Array]:
        return {self._section(field): array for field, array in arrays._asdict().items()}

    def load(self, file: NetworkFile, is_safe: Callable[[Any], bool]) -> Any:
        fields = [field for field in self.kind._fields if file.version >= 2 or field not in self.since_2]
        arrays = self.kind(**{f: file.section(self._section(f), self.dtypes.get(f, np.uint32)) for f in fields})
        if not is_safe(arrays):
            raise file.damaged(f"its {self.name} arrays do not fit together")
        return arrays

    def _section(self, field: str) -> str:
        return f"{self.name}/{self.renamed.get(field, field)}"


def _aligned(position: int) -> int:
    return -(-position // _ALIGNMENT) * _ALIGNMENT
