"""The pipeline's run files: one algorithm's times, node counts and answers on one city."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from esdg.algorithms.registry import Algorithm
from esdg.benchmark.provenance import peak_megabytes, provenance
from esdg.benchmark.timing import Timer
from esdg.benchmark.verify import Verifier
from esdg.benchmark.workload import Workload
from esdg.files import replacing
from esdg.graphs.bundle import Graphs
from esdg.tabular import parquet_mark, write_table

_VERSION = 1


def record_run(
    algorithm: Algorithm, graphs: Graphs, workloads: Mapping[str, Workload], budget: float | None, path: Path
) -> None:
    timer = Timer(algorithm, graphs, budget=budget)
    results = {kind: timer.measure(workload) for kind, workload in workloads.items()}
    facts = {
        "algorithm": algorithm.name,
        "queries": {kind: len(workload.source) for kind, workload in workloads.items()},
        "peak_mb": peak_megabytes(),
        "structure_mb": timer.structure_bytes / 1e6,
        **provenance(),
    }
    tables = []
    for kind, result in results.items():
        done = workloads[kind].first(len(result.ms))
        columns = {
            "ready_times": pa.array([kind] * len(result.ms), pa.string()),
            "query": np.arange(1, len(result.ms) + 1),
            **done._asdict(),
            "ms": result.ms,
            "nodes": result.nodes,
            "answers": pa.FixedSizeListArray.from_arrays(result.answers.ravel(), graphs.stops),
        }
        tables.append(pa.table(columns))
    mark = {"esdg": json.dumps({"format": "run", "version": _VERSION, "run": facts})}
    with replacing(path) as temporary:
        pq.write_table(pa.concat_tables(tables).replace_schema_metadata(mark), temporary, compression="zstd")


def verify_runs(paths: Sequence[Path], stop_ids: Sequence[str], output: Path) -> None:
    """Compare every run's answers with the others'. If all agree, write their measurements as one table."""
    verifiers: dict[str, Verifier] = {}
    frames, runs = [], []
    for path in paths:
        table, run = pq.read_table(path), parquet_mark(path)["run"]
        frame = table.drop_columns("answers").to_pandas()
        column = table["answers"].combine_chunks()
        answers = column.flatten().to_numpy().reshape(len(frame), column.type.list_size)
        for kind in run["queries"]:
            rows = (frame["ready_times"] == kind).to_numpy()
            workload = Workload(frame["source"].to_numpy()[rows], frame["ready"].to_numpy()[rows])
            verifier = verifiers.setdefault(kind, Verifier(stop_ids))
            verifier.check(run["algorithm"], workload, answers[rows])
        frame.insert(0, "algorithm", run["algorithm"])
        frames.append(frame)
        runs.append(run)
    mark = {"format": "measurements", "version": _VERSION, "runs": runs}
    write_table([pd.concat(frames)], output, mark)
