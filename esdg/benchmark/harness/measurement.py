"""What timing an entrant gives, and the timings file that stores it.

A timings file holds one algorithm's times, node counts and answers on one city, in a row group for each repetition.
Its metadata has the facts of the run, among them the machine and the code. pyarrow is imported only when a file is
written or read, so that the processes which are timed do not hold it.
"""

import datetime
import json
import platform
import re
import subprocess
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.harness.resources import is_noticeable
from esdg.benchmark.harness.workload import Workload
from esdg.support.arrays import Array
from esdg.support.files import replacing
from esdg.support.tabular import parquet_mark
from esdg.timetable.connections import UNREACHED

RESULTS_VERSION = 6
COLUMNS = [
    "ready_times",  # the name of the list of queries
    "query",
    "source",
    "ready",
    "ms",
    "nodes",
    "repetition",
    "disturbed",
    "track",
    "reference_ms",
    "reached",
    "target",
    "dijkstra_rank",
]
NO_NUMBER = -1
"""The value of a target or a Dijkstra rank that a query does not have."""
_PACKAGES = ("esdg", "numba", "llvmlite", "numpy", "pandas", "pyarrow")


class Measurement(NamedTuple):
    """The time, the node count and the answer of each query that an entrant finished.

    The queries of a batch share its time and nodes evenly.
    """

    ms: Array
    nodes: Array
    answers: Array
    lost_ms: float = 0
    """The part of the queries' time during which other work had the processor."""
    printed: str = ""
    """What the entrant printed, if it is a program."""

    @classmethod
    def joined(cls, parts: Sequence["Measurement"]) -> "Measurement":
        """Return the measurements of the parts of a list as one."""
        return cls(
            ms=np.concatenate([part.ms for part in parts]),
            nodes=np.concatenate([part.nodes for part in parts]),
            answers=np.concatenate([part.answers for part in parts]),
            lost_ms=sum(part.lost_ms for part in parts),
            printed=parts[-1].printed,
        )

    @property
    def disturbed(self) -> bool:
        """Whether other work had the processor for long enough to change the times."""
        return is_noticeable(self.lost_ms / 1e3, np.nansum(self.ms) / 1e3)

    @property
    def reached(self) -> Array:
        """How many numbers of each query's answer are not UNREACHED. Without a target, each number is a stop."""
        return (self.answers != UNREACHED).sum(axis=1, dtype=np.int64)

    def take(self, rows: Array | slice) -> "Measurement":
        return self._replace(ms=self.ms[rows], nodes=self.nodes[rows], answers=self.answers[rows])


class Costs(NamedTuple):
    """What an entrant's process took besides the queries' time."""

    preparation_s: float
    memory_mb: float
    cores: float
    """The seconds of processor time that it used in a second of its turns."""
    imported: dict[str, str]
    """A digest of each of the user's own modules that it loaded, by path."""


class RepetitionKey(NamedTuple):
    """What tells one repetition of a timings file from the others."""

    track: str
    list_name: str
    number: int


class TimedList(NamedTuple):
    """One repetition of one list of queries, with its measurements."""

    track: str
    list_name: str
    repetition: int
    workload: Workload
    result: Measurement
    reference: Measurement
    """The reference's times in the same turns, with NaN for the queries that it was not asked. An algorithm that was
    timed alone has its own result here again."""


def write_timings(path: Path, facts: dict[str, Any], repetitions: Sequence[TimedList]) -> None:
    """Write the queries that were finished. The tracks' answers may differ in length, as their stops do."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = dict.fromkeys(COLUMNS, pa.int64())
    types |= dict.fromkeys(["ms", "nodes", "reference_ms"], pa.float64())
    types |= dict.fromkeys(["ready_times", "track"], pa.string())
    types |= {"disturbed": pa.bool_(), "answers": pa.large_list(pa.int32())}
    mark = {"format": "run", "version": RESULTS_VERSION, "run": facts}
    schema = pa.schema(types.items(), {"esdg": json.dumps(mark)})
    with replacing(path) as temporary, pq.ParquetWriter(temporary, schema, compression="zstd") as writer:
        for timed in repetitions:
            if rows := len(timed.result.ms):
                columns = _columns(timed)
                arrays = [_array(field.type, rows, columns[field.name]) for field in schema]
                writer.write_table(pa.Table.from_arrays(arrays, schema=schema), rows)


def _columns(timed: TimedList) -> dict[str, Any]:
    """Return one repetition's columns. A text or a truth value stands for all its rows."""
    result = timed.result
    rows = len(result.ms)
    columns = {
        "track": timed.track,
        "ready_times": timed.list_name,
        "repetition": np.full(rows, timed.repetition),
        "query": np.arange(1, rows + 1),
        "ms": result.ms,
        "reference_ms": timed.reference.ms[:rows],
        "nodes": result.nodes,
        "disturbed": result.disturbed or timed.reference.disturbed,
        "reached": result.reached,
        "answers": result.answers,
    }
    for name, column in timed.workload.first(rows)._asdict().items():
        columns[name] = np.full(rows, NO_NUMBER) if column is None else column
    return columns


def _array(kind: Any, rows: int, values: str | bool | Array) -> Any:
    """Return an Arrow array. It is made from buffers, as `pyarrow.array` imports pandas, which is slow."""
    import pyarrow as pa

    if isinstance(values, str):
        buffers: list[Any] = [np.arange(rows + 1, dtype=np.int32) * len(values), values.encode() * rows]
    elif isinstance(values, bool):
        buffers = [np.packbits(np.full(rows, values), bitorder="little")]
    elif values.ndim == 2:
        offsets = pa.py_buffer(np.arange(rows + 1, dtype=np.int64) * values.shape[1])
        numbers = _array(pa.int32(), values.size, values.ravel())
        return pa.Array.from_buffers(kind, rows, [None, offsets], children=[numbers])
    else:
        buffers = [np.ascontiguousarray(values)]
    return pa.Array.from_buffers(kind, rows, [None, *map(pa.py_buffer, buffers)])


class TimingsFile:
    """An open timings file. Answers are read one repetition at a time."""

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(path)
        self.facts: dict[str, Any] = parquet_mark(path)["run"]
        self.rows = self._file.read(COLUMNS).to_pandas()
        groups = self.rows.groupby(["track", "ready_times", "repetition"], sort=False)
        self.repetitions = {RepetitionKey(*key): rows for key, rows in groups}

    def distinct_repetitions(self) -> list[RepetitionKey]:
        """Return the repetitions with queries of their own. The timing job has compared any other with the first."""
        repeated = {(each["track"], each["ready_times"]) for each in self.facts["lists"] if each["same_queries"]}
        return [key for key in self.repetitions if key.number == 1 or (key.track, key.list_name) not in repeated]

    def workload(self, repetition: RepetitionKey) -> Workload:
        """Return the queries of a repetition that the algorithm finished."""
        rows = self.repetitions[repetition]
        source, ready, target = (rows[field].to_numpy().copy() for field in ("source", "ready", "target"))
        return Workload(source, ready, None if target[0] == NO_NUMBER else target)

    def answers(self, repetition: RepetitionKey) -> Array:
        group = self._file.read_row_group(list(self.repetitions).index(repetition), ["answers"])
        column = group["answers"].combine_chunks()
        return column.flatten().to_numpy().reshape(len(column), -1)


def provenance() -> dict[str, str]:
    """Return the machine, the versions and the date that a measurement is stamped with."""
    versions = [f"Python {platform.python_version()}", *(f"{name} {_version(name)}" for name in _PACKAGES)]
    return {
        "host": platform.node(),
        "cpu": _processor(),
        "packages": ", ".join(versions),
        "commit": _commit(),
        "measured": datetime.datetime.now(datetime.UTC).date().isoformat(),
    }


def _processor() -> str:
    from llvmlite.binding import get_host_cpu_name

    listed = Path("/proc/cpuinfo")
    model = listed.exists() and re.search(r"^model name\s*:\s*(.*)", listed.read_text(), re.MULTILINE)
    return f"{model[1] if model else platform.machine()} ({get_host_cpu_name()})"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _commit() -> str:
    root = Path(__file__).parents[3]
    command = ["git", "-C", str(root), "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
    try:
        return subprocess.check_output(command, text=True).strip() if (root / ".git").exists() else "unknown"
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
