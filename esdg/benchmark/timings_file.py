"""The timings file: one algorithm's times, node counts and answers on one city, in a row group for each repetition."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esdg.benchmark.measurement import Measurement
from esdg.benchmark.workload import Workload
from esdg.support.files import replacing
from esdg.support.tabular import parquet_mark
from esdg.timetable.connections import Array

RESULTS_VERSION = 3
COLUMNS = ["ready_times", "query", "source", "ready", "ms", "nodes", "repetition", "disturbed", "track"]

Key = tuple[str, str, int]
"""Of a repetition: its track, its list and its number."""


class Timed(NamedTuple):
    track: str
    ready_times: str
    repetition: int
    workload: Workload
    result: Measurement


def write_timings(path: Path, facts: dict[str, Any], repetitions: Sequence[Timed], stops: int) -> None:
    """Write the queries that were finished."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = [pa.string(), *[pa.int64()] * 3, pa.float64(), pa.float64(), pa.int64(), pa.bool_(), pa.string()]
    mark = json.dumps({"format": "run", "version": RESULTS_VERSION, "run": facts})
    schema = pa.schema([*zip(COLUMNS, kinds, strict=True), ("answers", pa.list_(pa.int32(), stops))], {"esdg": mark})
    with replacing(path) as temporary, pq.ParquetWriter(temporary, schema, compression="zstd") as writer:
        for timed in repetitions:
            if rows := len(timed.result.ms):
                writer.write_table(pa.Table.from_arrays(_columns(timed, schema.types), schema=schema), rows)


def _columns(timed: Timed, kinds: Sequence[Any]) -> list[Any]:
    """Arrays are made from buffers because `pyarrow.array` loads pandas, which takes longer than most runs."""
    import pyarrow as pa

    def array(kind: Any, size: int, *buffers: Any, children: Any = None) -> Any:
        return pa.Array.from_buffers(kind, size, [None, *map(pa.py_buffer, buffers)], children=children)

    def repeated(word: str) -> Any:
        return array(pa.string(), rows, np.arange(rows + 1, dtype=np.int32) * len(word), word.encode() * rows)

    result, rows = timed.result, len(timed.result.ms)
    asked = np.arange(1, rows + 1), *timed.workload.first(rows)
    numbers = [*asked, result.ms, result.nodes, np.full(rows, timed.repetition)]
    return [
        repeated(timed.ready_times),
        *(array(kind, rows, values) for kind, values in zip(kinds[1:-3], numbers, strict=True)),
        array(pa.bool_(), rows, bytes([255 * result.disturbed]) * rows),
        repeated(timed.track),
        array(kinds[-1], rows, children=[array(pa.int32(), result.answers.size, result.answers)]),
    ]


class Timings:
    """An open timings file. Answers are read one repetition at a time."""

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet as pq

        self._file = pq.ParquetFile(path)
        self.facts: dict[str, Any] = parquet_mark(path)["run"]
        self.rows = self._file.read(COLUMNS).to_pandas()
        self.repetitions = dict(iter(self.rows.groupby(["track", "ready_times", "repetition"], sort=False)))

    def answers(self, repetition: Key) -> Array:
        group = self._file.read_row_group(list(self.repetitions).index(repetition), ["answers"])
        column = group["answers"].combine_chunks()
        return column.flatten().to_numpy().reshape(len(column), column.type.list_size)
