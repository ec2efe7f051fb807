"""The memory and time that a job declares, from the size of its first input. Each retry asks for more."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

from esdg.feeds.endings import PACKED
from esdg.pipeline.sources import SEVERAL_FEEDS
from esdg.support.errors import EsdgError
from esdg.timetable.network_file import NetworkFile

_BASE_MB, _BASE_MINUTES = 1000, 5
_GTFS_ROW_BYTES, _EDGE_ROW_BYTES = 50, 20
_PACKING = 8


class Needs(NamedTuple):
    """For each million connections."""

    megabytes: float
    minutes: float

    def mem_mb(self, file: str, attempt: int) -> int:
        return attempt * math.ceil(_BASE_MB + self.megabytes * count_connections(Path(file)) / 1e6)

    def runtime(self, file: str, attempt: int) -> int:
        return attempt * math.ceil(_BASE_MINUTES + self.minutes * count_connections(Path(file)) / 1e6)


BUILDING = Needs(megabytes=200, minutes=0.5)
READING = Needs(megabytes=20, minutes=0.1)


def of_searching(query_count: int) -> Needs:
    """The slowest baseline and its reference set the time, and the answers that are kept add to the memory."""
    hundreds = max(1, query_count / 100)
    return Needs(megabytes=220 + 20 * hundreds, minutes=3 * hundreds)


def count_connections(path: Path) -> float:
    """Return an estimate, for a feed without its frequencies. A damaged file is left for its job to report.

    A file that is not there yet raises FileNotFoundError, upon which Snakemake asks again later.
    """
    size = path.stat().st_size * (_PACKING if path.suffix in PACKED else 1)
    try:
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                calls = [file for file in archive.infolist() if file.filename.lower().endswith("stop_times.txt")]
                packed = size * _PACKING * (archive.comment == SEVERAL_FEEDS)
                return packed / _GTFS_ROW_BYTES or sum(file.file_size / _row_bytes(archive, file) for file in calls)
        if path.suffix == ".parquet":
            import pyarrow.parquet as pq

            return pq.read_metadata(path).num_rows
        return NetworkFile(path).facts["connections"] if path.suffix == ".esdg" else size / _EDGE_ROW_BYTES
    except (EsdgError, zipfile.BadZipFile, OSError, ValueError, RuntimeError, zlib.error, EOFError):
        return 0


def _row_bytes(archive: zipfile.ZipFile, file: zipfile.ZipInfo) -> float:
    """Return the mean length of the first rows."""
    with archive.open(file) as text:
        start = text.read(1 << 18)
    return len(start) / start.count(b"\n") if b"\n" in start else _GTFS_ROW_BYTES
