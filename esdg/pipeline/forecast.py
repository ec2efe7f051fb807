"""What the pipeline's jobs will cost, estimated from the number of each city's connections.

There are two estimates. The *forecast* of a whole run is for the user, and aims to be right. Its rates are those of the
nine synthetic cities on a two-core virtual machine. A real city can take a fraction of its forecast if its searches
reach little of it, and more if its frequencies expand to many connections. The *resources* that a job declares are for
a cluster's scheduler, and have room to spare.
"""

import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.tracks import files_of
from esdg.benchmark.problems import EAT, FPD
from esdg.feeds.edge_text import PACKED_ENDINGS
from esdg.pipeline.settings import Settings
from esdg.pipeline.sources import SEVERAL_FEEDS
from esdg.support.errors import EsdgError
from esdg.timetable.network_file import NetworkFile

Sizes = Mapping[str, float]
"""The size of each city, in millions of connections."""


class Job(NamedTuple):
    """One of Snakemake's jobs."""

    rule: str
    city: str = ""
    algorithm: str = ""
    """The algorithm that the job times, or the family that it compiles."""


class _Rate(NamedTuple):
    """What a rule's job takes for each million connections."""

    seconds: float = 0
    memory_mb: float = 0
    disk_mb: float = 0


_RATES = {
    "connections": _Rate(seconds=1.3, memory_mb=80, disk_mb=7),
    "network": _Rate(seconds=0.8, memory_mb=115, disk_mb=58),
    "export_esdg": _Rate(seconds=0.1, memory_mb=30, disk_mb=15),
    "rider_network": _Rate(seconds=2, memory_mb=110, disk_mb=30),
    "survey": _Rate(seconds=1, memory_mb=70),
    "time_preprocessing": _Rate(seconds=0.4, memory_mb=80),
    "time_algorithm": _Rate(seconds=0.25, memory_mb=100, disk_mb=0.6),
    "verify": _Rate(seconds=0.2, memory_mb=20),
    "instance": _Rate(seconds=0.4, memory_mb=50, disk_mb=7),
}
_RULES_THAT_RUN_ALONE = ("time_algorithm", "time_preprocessing", "survey", "report")
_FIXED_SECONDS = {"time_algorithm": 2, "compile": 3, "compile_tuned": 8, "report": 10}
"""A rule's job takes this long however small the city. The job of any other rule takes a second."""
_FIXED_MB = 400
_USUAL_QUERY_MS = {EAT.key: 0.5, FPD.key: 20}
"""A query's milliseconds for each million connections, by problem."""
_QUERY_WITH_A_TARGET_MS = 2
_BUDGETED_QUERY_MS = 1000
_QUERY_MS = {
    "eat-stream": 2,
    "eat-stream-pruned": 1.3,
    "eat-trg": 9,
    "eat-trg-pruned": 6,
    "eat-esdg-noskip": 13,
    "fpd-stream": 13,
    "fpd-stream-pruned": 10,
    "fpd-raptor": 45,
    "fpd-fast": 1.5,
    "fpd-batch": 0.2,
}
"""A query's milliseconds for each million connections, for the algorithms that are far from their problem's usual."""
_PREPARATION_SECONDS = {"pair-flags": 25, "profile-flags": 25}
"""The seconds for each million connections, for the algorithms that take long to prepare."""


def city_sizes(settings: Settings, jobs: Sequence[Job], waiting: Sequence[Job]) -> Sizes:
    """Count each city's connections in its network once that is built, and until then estimate them from its feed."""
    sizes = {}
    for name in {job.city for job in jobs if job.city}:
        city = settings.feeds[name]
        network, *_ = files_of(city.folder, "paper")
        file = city.feed_file if Job("network", name) in waiting else network
        with suppress(FileNotFoundError):
            sizes[name] = _count_connections(Path(file)) / 1e6
    return sizes


def expected_seconds(settings: Settings, jobs: Sequence[Job], sizes: Sizes, cores: int) -> float:
    """Return the wall-clock time of these jobs together."""
    total = 0.0
    for job in jobs:
        millions = sizes.get(job.city, 0)
        seconds = _FIXED_SECONDS.get(job.rule, 1) + millions * _rate(job).seconds
        if job.rule == "time_algorithm":
            seconds += millions * _PREPARATION_SECONDS.get(job.algorithm, 0)
            seconds += _query_seconds(settings, job, millions)
        total += seconds if job.rule in _RULES_THAT_RUN_ALONE else seconds / cores
    return total


def expected_memory_gb(jobs: Sequence[Job], sizes: Sizes, cores: int) -> float:
    """Return the most memory that is needed at once: by a timing job alone, or by another city's job on each core."""
    alone = 0.0
    by_city: dict[str, float] = {}
    for job in jobs:
        megabytes = _FIXED_MB + sizes.get(job.city, 0) * _rate(job).memory_mb
        if job.rule in _RULES_THAT_RUN_ALONE:
            alone = max(alone, megabytes)
        else:
            by_city[job.city] = max(by_city.get(job.city, 0), megabytes)
    side_by_side = sum(sorted(by_city.values())[-cores:])
    return max(alone, side_by_side) / 1e3


def expected_disk_gb(jobs: Sequence[Job], sizes: Sizes) -> float:
    """Return how much the jobs will write, and at least a tenth of a gigabyte."""
    megabytes = sum(sizes.get(job.city, 0) * _rate(job).disk_mb for job in jobs)
    return max(0.1, megabytes / 1e3)


def _rate(job: Job) -> _Rate:
    return _RATES.get(job.rule, _Rate())


def _query_seconds(settings: Settings, job: Job, millions: float) -> float:
    """Return the time of a timing job's queries, over all repetitions of all its lists."""
    entrant = settings.entrants[job.algorithm]
    effort = settings.effort(job.city, job.algorithm)
    queries = effort.get("pair_count") or settings.feeds[job.city].query_count
    one_repetition = max(queries * millions * _query_ms(entrant) / 1e3, 1e-3)
    repetitions = max(1, min(effort["repetitions"], effort["repeat_seconds"] // one_repetition))
    one_list = one_repetition * repetitions
    if entrant.budgeted:
        one_list = min(one_list, effort["budget_seconds"])
    lists = sum(len(entrant.problem.lists[track]) for track in settings.tracks(job.city, job.algorithm))
    return one_list * lists


def _query_ms(entrant: Entrant) -> float:
    if entrant.budgeted:
        return _BUDGETED_QUERY_MS
    return _QUERY_MS.get(entrant.name) or _USUAL_QUERY_MS.get(entrant.problem_key, _QUERY_WITH_A_TARGET_MS)


_BASE_MB = 1000
_BASE_MINUTES = 5


class Resources(NamedTuple):
    """The memory and time that a job declares for each million connections of its input. Each retry asks for more."""

    megabytes: float
    minutes: float

    def mem_mb(self, file: str, attempt: int) -> int:
        return attempt * math.ceil(_BASE_MB + self.megabytes * _count_connections(Path(file)) / 1e6)

    def runtime(self, file: str, attempt: int) -> int:
        return attempt * math.ceil(_BASE_MINUTES + self.minutes * _count_connections(Path(file)) / 1e6)


BUILDING = Resources(megabytes=200, minutes=0.5)
READING = Resources(megabytes=20, minutes=0.1)


def searching_resources(query_count: int) -> Resources:
    """Return the resources of a job that answers queries.

    The slowest baseline and its reference set the time, and the answers that are kept add to the memory.
    """
    hundreds = max(1, query_count / 100)
    return Resources(megabytes=220 + 20 * hundreds, minutes=3 * hundreds)


_GTFS_ROW_BYTES = 50
_EDGE_ROW_BYTES = 20
_COMPRESSION_RATIO = 8


def _count_connections(path: Path) -> float:
    """Estimate the connections in a feed, an edge file or a network, without expanding a feed's frequencies.

    A damaged file counts as empty, and is left for its job to report. A file that is not there yet raises
    FileNotFoundError, upon which Snakemake asks again later.
    """
    size = path.stat().st_size
    try:
        if path.suffix == ".zip":
            return _count_stop_times(path, size)
        if path.suffix == ".parquet":
            import pyarrow.parquet as pq

            return pq.read_metadata(path).num_rows
        if path.suffix == ".esdg":
            return NetworkFile(path).facts["connections"]
    except (EsdgError, zipfile.BadZipFile, OSError, ValueError, RuntimeError, zlib.error, EOFError):
        return 0
    if path.suffix in PACKED_ENDINGS:
        size *= _COMPRESSION_RATIO
    return size / _EDGE_ROW_BYTES


def _count_stop_times(path: Path, size: int) -> float:
    """Estimate the rows of stop_times.txt in a zip of `size` bytes, which is one feed or holds several."""
    with zipfile.ZipFile(path) as archive:
        if archive.comment == SEVERAL_FEEDS:
            return size * _COMPRESSION_RATIO / _GTFS_ROW_BYTES
        files = [file for file in archive.infolist() if file.filename.lower().endswith("stop_times.txt")]
        return sum(file.file_size / _row_bytes(archive, file) for file in files)


def _row_bytes(archive: zipfile.ZipFile, file: zipfile.ZipInfo) -> float:
    """Return the mean length of a file's first rows."""
    with archive.open(file) as text:
        start = text.read(1 << 18)
    return len(start) / start.count(b"\n") if b"\n" in start else _GTFS_ROW_BYTES
