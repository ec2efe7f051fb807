"""Which source files a file can run, and a digest of them that changes when any does."""

import re
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

from xxhash import xxh3_64_hexdigest

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def digest(*files: Path, leaves: Collection[Path] = ()) -> str:
    """Cover the files and all that they import from this package or their own folder, but not through `leaves`."""
    found, waiting = set(), list(files)
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += [] if file in leaves else _read(file)[1]
    return xxh3_64_hexdigest("".join(sorted(_read(file)[0] for file in found)).encode())


def digest_of_bytes(file: Path) -> str:
    return xxh3_64_hexdigest(file.read_bytes())


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    """Imports are found by their look, as parsing every file would slow each command's start."""
    text = file.read_bytes()
    return xxh3_64_hexdigest(text), [path for path in _candidates(text, file.parent) if path.is_file()]


def _candidates(text: bytes, folder: Path) -> Iterator[Path]:
    for origin, names in _IMPORT.findall(text):
        parent = origin.decode()
        for name in ["", *re.findall(r"[\w.]+", names.decode(errors="ignore"))]:
            module = f"{parent}.{name}".strip(".")
            if module.startswith("esdg."):
                yield _ROOT / f"{module.replace('.', '/')}.py"
            elif module.isidentifier() and not folder.is_relative_to(_ROOT / "esdg"):
                yield folder / f"{module}.py"
