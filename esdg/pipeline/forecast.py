"""What a run's steps will cost, from the size of each city.

The rates are those of the nine synthetic cities on a two-core virtual machine. A real city can take a fraction of its
forecast if its searches reach little of it, and more if its frequencies expand to many connections.

The memory and time that a job declares, from the size of its first input. Each retry asks for more.
"""

import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.repetitions import files_of
from esdg.benchmark.problems import EAT, FPD
from esdg.feeds.edge_text import PACKED
from esdg.pipeline.settings import Settings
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


class Step(NamedTuple):
    rule: str
    city: str = ""
    algorithm: str = ""
    """Or for a step that compiles, its family."""


class _Rate(NamedTuple):
    """What a step takes for each million connections."""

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
}
_ALONE = ("time_algorithm", "time_preprocessing", "survey", "report")
"""The rules whose jobs do not share the cores."""
_JOB_SECONDS = {"time_algorithm": 2, "compile": 3, "compile_tuned": 8, "report": 10}
"""What a job takes on the smallest city. Any other takes a second."""
_JOB_MB = 400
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
"""For each million connections, where that is far from the usual time for the algorithm's problem."""
_USUAL_QUERY_MS = {EAT.key: 0.5, FPD.key: 20}
_QUERY_WITH_A_TARGET_MS = 2

Sizes = Mapping[str, float]
"""The millions of connections of each city."""


def sizes(settings: Settings, steps: Sequence[Step], waiting: Sequence[Step]) -> Sizes:
    """Count a city's connections in its network once that is built, and until then estimate them from its feed."""
    found = {}
    for name in {step.city for step in steps if step.city}:
        city = settings.feeds[name]
        network, *_ = files_of(city.folder, "paper")
        file = city.feed_file if Step("network", name) in waiting else network
        with suppress(FileNotFoundError):
            found[name] = count_connections(Path(file)) / 1e6
    return found


def seconds(settings: Settings, steps: Sequence[Step], sizes: Sizes, cores: int) -> float:
    total = 0.0
    for step in steps:
        millions = sizes.get(step.city, 0)
        own = _JOB_SECONDS.get(step.rule, 1) + millions * _RATES.get(step.rule, _Rate()).seconds
        if step.rule == "time_algorithm":
            own += _query_seconds(settings, step, millions)
        total += own if step.rule in _ALONE else own / cores
    return total


def memory_gb(steps: Sequence[Step], sizes: Sizes, cores: int) -> float:
    """Return the most that is needed at once: by a timing job alone, or by a job of another city on each core."""
    alone, by_city = 0.0, dict[str, float]()
    for step in steps:
        megabytes = _JOB_MB + sizes.get(step.city, 0) * _RATES.get(step.rule, _Rate()).memory_mb
        if step.rule in _ALONE:
            alone = max(alone, megabytes)
        else:
            by_city[step.city] = max(by_city.get(step.city, 0), megabytes)
    return max(alone, sum(sorted(by_city.values())[-cores:])) / 1e3


def disk_gb(steps: Sequence[Step], sizes: Sizes) -> float:
    """Return what the steps will write, and at least a tenth."""
    return max(0.1, sum(sizes.get(step.city, 0) * _RATES.get(step.rule, _Rate()).disk_mb for step in steps) / 1e3)


def _query_seconds(settings: Settings, step: Step, millions: float) -> float:
    """Return the time of all the repetitions of all its lists."""
    entrant, effort = settings.entrants[step.algorithm], settings.effort(step.city, step.algorithm)
    queries = effort.get("pair_count") or settings.feeds[step.city].query_count
    once = max(queries * millions * _query_ms(entrant) / 1e3, 1e-3)
    each_list = once * max(1, min(effort["repetitions"], effort["repeat_seconds"] // once))
    if entrant.budgeted:
        each_list = min(each_list, effort["budget_seconds"])
    return each_list * sum(len(entrant.problem.lists[track]) for track in settings.tracks(step.city, step.algorithm))


def _query_ms(entrant: Entrant) -> float:
    if entrant.budgeted:
        return 1000
    return _QUERY_MS.get(entrant.name) or _USUAL_QUERY_MS.get(entrant.problem_key, _QUERY_WITH_A_TARGET_MS)
