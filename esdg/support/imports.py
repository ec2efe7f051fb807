"""Digests of source files with their imports, so that stored work is redone when any of that code changes."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
"""Matches an import statement. Parsing every file instead would slow the start of each command."""


def digest(*files: Path, leaves: Collection[Path] = ()) -> str:
    """Return a digest of source files and of all that they import, even indirectly, from esdg or their own folder.

    The imports of the files in `leaves` are not followed.
    """
    found = set()
    waiting = list(files)
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            if file not in leaves:
                waiting += _read(file).imports
    digests = sorted(_read(file).digest for file in found)
    return xxh3_64_hexdigest("".join(digests).encode())


def digest_of_bytes(file: Path) -> str:
    """Return a digest of one file as it is now, without following its imports."""
    return xxh3_64_hexdigest(file.read_bytes())


class _Source(NamedTuple):
    """The digest of one source file's text, and the files that it imports directly."""

    digest: str
    imports: list[Path]


@cache
def _read(file: Path) -> _Source:
    text = file.read_bytes()
    return _Source(xxh3_64_hexdigest(text), list(_imported_files(text, file.parent)))


def _imported_files(text: bytes, folder: Path) -> Iterator[Path]:
    """Yield the files that the import statements in a text name. `folder` is where the text's own file lies."""
    beside = None if folder.is_relative_to(_ROOT / "esdg") else folder
    for origin, names in _IMPORT.findall(text):
        parent = origin.decode()
        if file := _file_of(parent, beside):
            yield file  # the names are then this file's, and no modules
            continue
        for name in re.findall(r"[\w.]+", names.decode(errors="ignore")):
            if file := _file_of(f"{parent}.{name}".strip("."), beside):
                yield file


@cache
def _file_of(module: str, beside: Path | None) -> Path | None:
    """Return the file of a module of esdg, or of one in the folder `beside`. Return None for any other name."""
    if module.startswith("esdg."):
        file = _ROOT / f"{module.replace('.', '/')}.py"
    elif beside and module.isidentifier():
        file = beside / f"{module}.py"
    else:
        return None
    return file if file.is_file() else None
