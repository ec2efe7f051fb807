"""The timings file: one algorithm's times, node counts and answers on one city, in a row group for each repetition.

What timing an entrant gives.

The machine and the code behind a measurement.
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


class Measurement(NamedTuple):
    """A row for each query that was finished. A batch's queries share its time and nodes evenly."""

    ms: Array
    nodes: Array
    answers: Array
    lost_ms: float = 0
    """For how much of that time other work had the processor."""
    printed: str = ""
    """By a program."""

    @classmethod
    def joined(cls, turns: Sequence["Measurement"]) -> "Measurement":
        """Return the turns of one pass as a whole."""
        ms, nodes, answers = (np.concatenate([turn[column] for turn in turns]) for column in range(3))
        return cls(ms, nodes, answers, sum(turn.lost_ms for turn in turns), turns[-1].printed)

    @property
    def disturbed(self) -> bool:
        return is_noticeable(self.lost_ms / 1e3, np.nansum(self.ms) / 1e3)

    @property
    def reached(self) -> Array:
        """For each query, how many numbers of its answer are not UNREACHED. Without a target, each is a stop."""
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


RESULTS_VERSION = 6
COLUMNS = [
    *("ready_times", "query", "source", "ready", "ms", "nodes"),
    *("repetition", "disturbed", "track", "reference_ms", "reached", "target", "dijkstra_rank"),
]
NONE = -1
"""In place of a target or a Dijkstra rank."""

Key = tuple[str, str, int]
"""Of a repetition: its track, its list and its number."""


class Timed(NamedTuple):
    """One repetition of one list."""

    track: str
    ready_times: str
    repetition: int
    workload: Workload
    result: Measurement
    reference: Measurement
    """In the same turns, with NaN for the queries that it was not asked. An algorithm that was timed alone has its own
    result again."""


def write_timings(path: Path, facts: dict[str, Any], repetitions: Sequence[Timed]) -> None:
    """Write the queries that were finished. The tracks' answers may differ in length, as their stops do."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = {"ready_times": pa.string(), "track": pa.string(), "disturbed": pa.bool_()}
    kinds |= dict.fromkeys(["ms", "nodes", "reference_ms"], pa.float64())
    fields = [*((name, kinds.get(name, pa.int64())) for name in COLUMNS), ("answers", pa.large_list(pa.int32()))]
    schema = pa.schema(fields, {"esdg": json.dumps({"format": "run", "version": RESULTS_VERSION, "run": facts})})
    with replacing(path) as temporary, pq.ParquetWriter(temporary, schema, compression="zstd") as writer:
        for timed in repetitions:
            if rows := len(timed.result.ms):
                columns = _columns(timed)
                arrays = [_array(field.type, rows, columns[field.name]) for field in schema]
                writer.write_table(pa.Table.from_arrays(arrays, schema=schema), rows)


def _columns(timed: Timed) -> dict[str, Any]:
    result, rows = timed.result, len(timed.result.ms)
    asked = timed.workload.first(rows)._asdict()
    return {
        **{"track": timed.track, "ready_times": timed.ready_times, "repetition": np.full(rows, timed.repetition)},
        "query": np.arange(1, rows + 1),
        **{name: np.full(rows, NONE) if column is None else column for name, column in asked.items()},
        **{"ms": result.ms, "reference_ms": timed.reference.ms[:rows], "nodes": result.nodes},
        "disturbed": result.disturbed or timed.reference.disturbed,
        "reached": result.reached,
        "answers": result.answers,
    }


def _array(kind: Any, rows: int, values: str | bool | Array) -> Any:
    """Return an Arrow array. It is made from buffers, as `pyarrow.array` loads pandas, which outlasts most jobs."""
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


class Timings:
    """An open timings file. Answers are read one repetition at a time."""

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(path)
        self.facts: dict[str, Any] = parquet_mark(path)["run"]
        self.rows = self._file.read(COLUMNS).to_pandas()
        self.repetitions = dict(iter(self.rows.groupby(["track", "ready_times", "repetition"], sort=False)))

    def distinct_repetitions(self) -> list[Key]:
        """Return those with queries of their own. The timing job has compared any other with the first."""
        repeated = {(each["track"], each["ready_times"]) for each in self.facts["lists"] if each["same_queries"]}
        return [key for key in self.repetitions if key[2] == 1 or key[:2] not in repeated]

    def answers(self, repetition: Key) -> Array:
        group = self._file.read_row_group(list(self.repetitions).index(repetition), ["answers"])
        column = group["answers"].combine_chunks()
        return column.flatten().to_numpy().reshape(len(column), -1)


_PACKAGES = ("esdg", "numba", "llvmlite", "numpy", "pandas", "pyarrow")


def provenance() -> dict[str, str]:
    versions = [f"Python {platform.python_version()}", *(f"{name} {_version(name)}" for name in _PACKAGES)]
    return {
        "host": platform.node(),
        "cpu": cpu(),
        "packages": ", ".join(versions),
        "commit": _commit(),
        "measured": datetime.datetime.now(datetime.UTC).date().isoformat(),
    }


def cpu() -> str:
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
