"""The files of a GTFS feed: finding them in a zip or a folder, and reading their rows."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column, Rows, read_columns
from esdg.feeds.notes import Notes
from esdg.feeds.text import Reading, TextFile
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head
from esdg.support.tabular import Table

SYNTHETIC_PUBLISHER = "esdg synthetic timetable generator"
"""The feed_publisher_name by which a generated feed is known."""
ID = Column(delimited.identifier)
"""A required column of ids, none of which may be blank."""
TEXT = Column(required=False)
"""An optional column of any text."""

# What zipfile and its decompressors raise on damaged, encrypted or exotic archives.
_UNREADABLE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, UnicodeError)
_REQUIRED = ("stop_times.txt", "trips.txt", "stops.txt")
"""The files that a feed must have. A demand-responsive one may have locations.geojson in the place of stops.txt."""
_DEEPEST_FOLDER = 4


@dataclass
class Archive:
    """The files of one open feed."""

    files: dict[str, TextFile]
    """Each file, by its name in lower case."""
    reading: Reading

    @property
    def notes(self) -> Notes:
        return self.reading.notes

    def read(self, name: str, columns: Mapping[str, Column], reading: Reading | None = None) -> Rows:
        """Return some columns of a file. A file that is absent has no rows."""
        file = self.files.get(name, TextFile(name, 0, io.BytesIO))
        try:
            return read_columns(file, columns, reading or self.reading)
        except EsdgError:
            raise
        except (*_UNREADABLE, ValueError) as error:
            cause = "it is encrypted" if "encrypted" in str(error) else error
            advice = ""
            if isinstance(error, RuntimeError):  # zipfile lacks the password or the method of compression
                advice = ". Unpack the zip with another program, and give the folder."
            raise EsdgError(f"{file.name} cannot be unpacked or read ({cause}){advice}") from error

    def values(self, name: str, column: str) -> list[str]:
        """Return the cells of one column that are not blank. The column is expected to hold plain ASCII."""
        cells = self.read(name, {column: TEXT}, self.reading.for_ascii()).columns[column]
        return [cell for cell in cells.tolist() if cell]

    def is_synthetic(self) -> bool:
        """Return whether our own generator wrote the feed."""
        with suppress(EsdgError):  # a feed can do without this file
            return SYNTHETIC_PUBLISHER in self.values("feed_info.txt", "feed_publisher_name")
        return False


@contextmanager
def open_archive(path: Path, reading: Reading) -> Iterator[Archive]:
    """Open the one feed in a zip or a folder, which may lie in a subfolder. Refuse one that is too large."""
    limits = reading.limits
    with ExitStack() as stack:
        found = _files_in_folder(path, path) if path.is_dir() else _files_in_zip(stack.enter_context(_open_zip(path)))
        files = _files_of_only_feed([file for file in found if not _is_clutter(file.name)])
        size = sum(file.size for name, file in files.items() if name.endswith(".txt"))
        if size > limits.max_unpacked_bytes:
            raise EsdgError(
                f"the feed unpacks to {size:,} bytes, over the limit of {limits.max_unpacked_bytes:,} "
                "(see --max-unpacked-bytes)"
            )
        yield Archive(files, reading)


def one_row_per_id(name: str, rows: dict[str, Array], notes: Notes, ignoring: list[str]) -> pd.DataFrame:
    """Return the first row with each id, in order of id. The id is the first column of `rows`, from the file `name`.

    A later row with that id gets a warning, unless it is a copy or differs only in the columns `ignoring`.
    """
    key = next(iter(rows))
    frame = pd.DataFrame(rows).drop_duplicates([column for column in rows if column not in ignoring])
    is_repeated = frame[key].duplicated()
    notes.warn_of("repeated_id", frame[key][is_repeated], lambda text: f"{key} {quoted(text)} in {name}")
    return frame[~is_repeated].sort_values(key, ignore_index=True)


def as_table(frame: pd.DataFrame) -> Table:
    """Return rows as a timetable keeps them: in plain lists, with None for a missing value."""
    return {str(name): column.astype(object).where(column.notna(), None).tolist() for name, column in frame.items()}


def _open_zip(path: Path) -> zipfile.ZipFile:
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


def _files_in_zip(archive: zipfile.ZipFile) -> Iterator[TextFile]:
    for member in archive.infolist():
        if not member.filename.endswith("/"):
            yield TextFile(member.filename.replace("\\", "/"), member.file_size, partial(archive.open, member))


def _files_in_folder(root: Path, folder: Path) -> Iterator[TextFile]:
    """Yield the files of a folder, and of its subfolders unless it holds a feed itself."""
    entries = [entry for entry in sorted(folder.iterdir()) if not _is_clutter(entry.name)]
    for entry in filter(Path.is_file, entries):
        yield TextFile.on_disk(entry, entry.relative_to(root).as_posix())
    is_feed = any(entry.name.lower() == "stop_times.txt" for entry in entries)
    if not is_feed and len(folder.relative_to(root).parts) < _DEEPEST_FOLDER:
        for entry in filter(Path.is_dir, entries):
            yield from _files_in_folder(root, entry)


def _is_clutter(name: str) -> bool:
    """Return whether a path is hidden, or lies in the folder that macOS adds to a zip."""
    return any(part.upper() == "__MACOSX" or (part.startswith(".") and part.strip(".")) for part in name.split("/"))


def _files_of_only_feed(found: list[TextFile]) -> dict[str, TextFile]:
    """Return the files in the feed's folder, by their names in lower case. Refuse a feed that lacks any it needs."""
    paths = [PurePosixPath(file.name) for file in found]
    folder = _folder_of_only_feed(paths)
    files: dict[str, TextFile] = {}
    for path, file in zip(paths, found, strict=True):
        if path.parent == folder:
            name = path.name.lower()
            if name in files:
                raise EsdgError(f"it holds two files named {quoted(name)}. Remove one.")
            files[name] = file
    required = _REQUIRED[:-1] if "locations.geojson" in files else _REQUIRED
    if missing := [name for name in required if name not in files]:
        raise EsdgError(f"the feed has no {' and no '.join(missing)}")
    return files


def _folder_of_only_feed(paths: list[PurePosixPath]) -> PurePosixPath:
    """Return the folder that holds a feed, given the paths of all files. Refuse none, and several."""
    for name in _REQUIRED:
        folders = sorted({path.parent for path in paths if path.name.lower() == name})
        if len(folders) > 1:
            names = ", ".join(map(quoted, folders[:5]))
            raise EsdgError(f"it holds several feeds, in the folders {names}. Unpack it and name one.")
        if folders:
            return folders[0]
    if zips := [quoted(path) for path in paths if path.suffix.lower() == ".zip"]:
        kind = "several feeds" if len(zips) > 1 else "a feed"
        raise EsdgError(f"it holds {kind} as zips ({', '.join(zips[:5])}). Unpack it and name one.")
    raise EsdgError(f"this is no GTFS feed: it {'has no stop_times.txt' if paths else 'is empty'}")
