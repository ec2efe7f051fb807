"""Finding a feed's files in a zip or a folder."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from esdg.feeds.delimited import Column, Rows, read_columns
from esdg.feeds.text import Reading, TextFile
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head

# What zipfile and its decompressors raise on damaged, encrypted or exotic archives.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, UnicodeError)
_REQUIRED = ("stop_times.txt", "trips.txt", "stops.txt")
"""A demand-responsive feed may have zones in the place of the last."""
_DEEPEST = 4


@dataclass
class Archive:
    files: dict[str, TextFile]
    """By lower-case name."""
    reading: Reading

    def read(self, name: str, columns: Mapping[str, Column], reading: Reading | None = None) -> Rows:
        """A file that is absent has no rows."""
        file = self.files.get(name, TextFile(name, 0, io.BytesIO))
        try:
            return read_columns(file, columns, reading or self.reading)
        except EsdgError:
            raise
        except (*_UNREADABLE, ValueError) as error:
            cause = "it is encrypted" if "encrypted" in str(error) else error
            advice = ". Unpack the zip with another program, and give the folder." * isinstance(error, RuntimeError)
            raise EsdgError(f"{file.name} cannot be unpacked or read ({cause}){advice}") from error


@contextmanager
def open_archive(path: Path, reading: Reading) -> Iterator[Archive]:
    limits = reading.limits
    with ExitStack() as stack:
        found = _folder(path, path) if path.is_dir() else _members(stack.enter_context(open_zip(path)))
        files = _one_feed([file for file in found if not _is_clutter(file.name)])
        size = sum(file.size for name, file in files.items() if name.endswith(".txt"))
        if size > limits.max_unpacked_bytes:
            raise EsdgError(
                f"the feed unpacks to {size:,} bytes, over the limit of {limits.max_unpacked_bytes:,} "
                "(see --max-unpacked-bytes)"
            )
        yield Archive(files, reading)


def open_zip(path: Path) -> zipfile.ZipFile:
    """Open a zip, or say what the file is instead."""
    start = head(path)
    try:
        return zipfile.ZipFile(path)
    except (*_UNREADABLE, ValueError):
        if not start:
            cause = "the file is empty"
        elif start.startswith(b"PK"):
            cause = "the zip is truncated or damaged. Download it again."
        elif start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            cause = "this is a web page (HTML), not a zip. The address may need a login or a key."
        else:
            cause = "this is not a zip file"
        raise EsdgError(cause) from None


def _members(archive: zipfile.ZipFile) -> Iterator[TextFile]:
    for member in (member for member in archive.infolist() if not member.filename.endswith("/")):
        yield TextFile(member.filename.replace("\\", "/"), member.file_size, partial(archive.open, member))


def _folder(root: Path, folder: Path) -> Iterator[TextFile]:
    """Yield the files of a folder, and of its subfolders unless it holds a feed itself."""
    entries = [entry for entry in sorted(folder.iterdir()) if not _is_clutter(entry.name)]
    yield from (TextFile.on_disk(entry, entry.relative_to(root).as_posix()) for entry in entries if entry.is_file())
    is_feed = any(entry.name.lower() == _REQUIRED[0] for entry in entries)
    if not is_feed and len(folder.relative_to(root).parts) < _DEEPEST:
        for entry in filter(Path.is_dir, entries):
            yield from _folder(root, entry)


def _is_clutter(name: str) -> bool:
    return any(p.upper() == "__MACOSX" or (p.startswith(".") and p.strip(".")) for p in name.split("/"))


def _one_feed(found: list[TextFile]) -> dict[str, TextFile]:
    paths = [PurePosixPath(file.name) for file in found]
    for marker in _REQUIRED:
        if folders := sorted({path.parent for path in paths if path.name.lower() == marker}):
            break
    else:
        if zips := [quoted(path) for path in paths if path.suffix.lower() == ".zip"]:
            kind = "several feeds" if len(zips) > 1 else "a feed"
            raise EsdgError(f"it holds {kind} as zips ({', '.join(zips[:5])}). Unpack it and name one.")
        raise EsdgError(f"this is no GTFS feed: it {'has no stop_times.txt' if found else 'is empty'}")
    if len(folders) > 1:
        names = ", ".join(map(quoted, folders[:5]))
        raise EsdgError(f"it holds several feeds, in the folders {names}. Unpack it and name one.")
    files: dict[str, TextFile] = {}
    for path, file in zip(paths, found, strict=True):
        if path.parent == folders[0] and files.setdefault(path.name.lower(), file) is not file:
            raise EsdgError(f"it holds two files named {quoted(path.name.lower())}. Remove one.")
    if missing := [name for name in _REQUIRED[: 3 - ("locations.geojson" in files)] if name not in files]:
        raise EsdgError(f"the feed has no {' and no '.join(missing)}")
    return files
