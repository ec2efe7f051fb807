"""The job that writes a city's frozen instance, started from the plain values that Snakemake hands it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from esdg.benchmark.frozen.freezing import freeze
from esdg.benchmark.harness.measurement import TimingsFile
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.problems import PROBLEMS
from esdg.support.tabular import parquet_mark


def freeze_city(measurements: Path, params: Mapping[str, Any], timeout_seconds: float | None, folder: Path) -> None:
    """Write the instance of the problems that are selected, and of those whose earlier results are still valid.

    `params` has the `selected` problems, the `pair_count`, and under `tracks` what `Settings.posed` returns.
    """
    city = folder.parent
    runs = parquet_mark(measurements)["runs"]
    verified = [TimingsFile(city / "runs" / f"{run['algorithm']}.parquet") for run in runs]
    wanted = {*params["selected"], *(run["problem"] for run in runs)}
    posed = []
    for track, keys in params["tracks"].items():
        if problems := [PROBLEMS[key] for key in keys if key in wanted]:
            posed.append((Track.of(city, track), problems))
    freeze(posed, verified, params["pair_count"], timeout_seconds, folder)
