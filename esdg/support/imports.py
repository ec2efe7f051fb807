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
    imports = [path for path in _possible_imports(text, file.parent) if path.is_file()]
    return _Source(xxh3_64_hexdigest(text), imports)


def _possible_imports(text: bytes, folder: Path) -> Iterator[Path]:
    """Yield the file that each name in the text's import statements would be in, if that name were a module."""
    for origin, names in _IMPORT.findall(text):
        parent = origin.decode()
        for name in ["", *re.findall(r"[\w.]+", names.decode(errors="ignore"))]:
            module = f"{parent}.{name}".strip(".")
            if module.startswith("esdg."):
                yield _ROOT / f"{module.replace('.', '/')}.py"
            elif module.isidentifier() and not folder.is_relative_to(_ROOT / "esdg"):
                yield folder / f"{module}.py"
