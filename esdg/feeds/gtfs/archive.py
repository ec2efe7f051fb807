"""Finding a feed's files in a zip or a folder.

What the small files of a feed share, and its trips and routes.
"""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from esdg.feeds import delimited
from esdg.feeds.delimited import Column, Rows, read_columns
from esdg.feeds.notes import Notes
from esdg.feeds.text import Reading, TextFile
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head
from esdg.support.tabular import Table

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


SYNTHETIC_PUBLISHER = "esdg synthetic timetable generator"
ID, TEXT = Column(delimited.identifier), Column(required=False)
CONTINUOUS = dict.fromkeys(
    ("continuous_pickup", "continuous_drop_off"), Column(lambda text: delimited.choice(text or "1") != 1, bool, False)
)
"""The columns of routes.txt and stop_times.txt that let riders on or off between stops."""


def read_trips(archive: Archive) -> pd.DataFrame:
    """Return the trips in order of id, with their routes' names and types."""
    columns = {"trip_id": ID, "service_id": Column(), "route_id": TEXT, "trip_headsign": TEXT, "block_id": TEXT}
    trips = by_id("trips.txt", archive.read("trips.txt", columns).columns, archive.reading.notes, ignoring="block_id")
    if trips.empty:
        raise EsdgError("trips.txt has no rows, so the feed has no connection")
    described = dict.fromkeys(("route_short_name", "route_long_name", "route_type"), TEXT)
    routes = archive.read("routes.txt", {"route_id": Column(), **described, **CONTINUOUS}).columns
    for name in CONTINUOUS:
        archive.reading.notes.ignore(name, trips["route_id"].isin(routes["route_id"][routes.pop(name)]).any())
    names = {route: (short or long, kind) for route, short, long, kind in zip(*routes.values(), strict=True)}
    if "routes.txt" in archive.files:
        archive.reading.notes.check_references("trips.txt", "route_id", trips["route_id"].tolist(), "routes.txt", names)
    trips[["route_name", "route_type"]] = [names.get(route, ("", "")) for route in trips["route_id"].tolist()]
    return trips.rename(columns={"trip_headsign": "headsign"})


def read_rules(archive: Archive, name: str, columns: dict[str, Column]) -> pd.DataFrame:
    """Return the rows of a file that no connection depends on, so that a fault in it is only a warning."""
    try:
        return pd.DataFrame(archive.read(name, columns).columns)
    except EsdgError as error:
        if archive.reading.notes.strict:
            raise
        archive.reading.notes.warn("unread_transfers", 1, str(error))
        return pd.DataFrame({key: np.zeros(0, column.dtype) for key, column in columns.items()})


def is_synthetic(archive: Archive) -> bool:
    with suppress(EsdgError):  # a feed can do without this file
        return SYNTHETIC_PUBLISHER in mentioned(archive, "feed_info.txt", "feed_publisher_name")
    return False


def mentioned(archive: Archive, name: str, column: str) -> list[str]:
    return list(filter(None, archive.read(name, {column: TEXT}, archive.reading.for_ascii()).columns[column].tolist()))


def as_table(frame: pd.DataFrame) -> Table:
    return {str(name): column.astype(object).where(column.notna(), None).tolist() for name, column in frame.items()}


def by_id(name: str, rows: dict[str, Array], notes: Notes, ignoring: str) -> pd.DataFrame:
    """Return a row for each id, in order. Rows that differ only in the column `ignoring` are the same."""
    key = next(iter(rows))
    frame = pd.DataFrame(rows).drop_duplicates([column for column in rows if column != ignoring])
    repeated = frame[key].duplicated()
    notes.warn_of("repeated_id", frame[key][repeated], lambda text: f"{key} {quoted(text)} in {name}")
    return frame[~repeated].sort_values(key, ignore_index=True)
