"""Loading a results folder: the cities that finished, and why the others did not."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from esdg.model import Array
from esdg.report.published import PUBLISHED, Published
from esdg.tabular import parquet_mark

_KILLED = "the step was stopped before it could say why, perhaps for lack of memory or time"


@dataclass
class City:
    name: str
    label: str
    """Says so when the city is synthetic."""
    published: Published | None
    survey: dict[str, Any]
    preprocessing: dict[str, float]
    runs: dict[str, dict[str, Any]]
    """By algorithm."""
    measurements: pd.DataFrame

    @property
    def is_synthetic(self) -> bool:
        return bool(self.survey["synthetic"])

    def values(self, algorithm: str, ready_times: str, column: str = "ms") -> Array:
        """Return a value for each query that the algorithm finished. FPD has no ready time, so one list serves."""
        rows, kind = self.measurements, ready_times if algorithm.startswith("eat") else "paper"
        return rows[column].to_numpy()[(rows["algorithm"] == algorithm) & (rows["ready_times"] == kind)]

    def has(self, *algorithms: str) -> bool:
        return all(algorithm in self.runs for algorithm in algorithms)


@dataclass
class Study:
    cities: list[City]
    missing: dict[str, str]
    """The cause, by label."""

    @property
    def real(self) -> list[City]:
        return [city for city in self.cities if not city.is_synthetic]

    def algorithms(self, problem: str = "") -> list[str]:
        return list(dict.fromkeys(name for city in self.cities for name in city.runs if name.startswith(problem)))


def load_study(results: Path, wanted: Sequence[str], names: Mapping[str, Mapping[str, str]]) -> Study:
    """Load the wanted cities, and every other that has been run in this folder."""
    study = Study([], {})
    for name in sorted({*wanted, *(logs.parent.name for logs in results.glob("*/logs"))}):
        folder, naming = results / name, names.get(name, {"label": name, "paper": name})
        if cause := _why_missing(folder):
            study.missing[naming["label"]] = cause
            continue
        survey = json.loads((folder / "survey.json").read_text())
        unmarked = survey["synthetic"] and "synthetic" not in naming["label"].lower()
        city = City(
            name=name,
            label=naming["label"] + " (synthetic)" * unmarked,
            published=PUBLISHED.get(naming["paper"]),
            survey=survey,
            preprocessing=json.loads((folder / "preprocessing.json").read_text())["seconds"],
            runs={run["algorithm"]: run for run in parquet_mark(folder / "measurements.parquet")["runs"]},
            measurements=pd.read_parquet(folder / "measurements.parquet"),
        )
        if city.label in [other.label for other in study.cities]:
            city.label += f" [{name}]"
        study.cities.append(city)
    study.cities.sort(key=lambda city: city.is_synthetic)
    return study


def _why_missing(folder: Path) -> str | None:
    """Return why a city has no current results. Those from before a step that has since failed do not count."""
    verified = folder / "measurements.parquet"
    since = verified.stat().st_mtime if verified.exists() else 0
    causes = []
    for log in sorted(folder.glob("logs/*.log")):
        last = ["", *log.read_text(errors="replace").splitlines()][-1]
        if last != "Done" and (log.stat().st_mtime >= since or log.stem == "survey"):
            causes.append(f"{log.stem}: {last.removeprefix('Error: ') if last.startswith('Error: ') else _KILLED}")
    if causes:
        return "; ".join(causes)
    inputs = [*folder.glob("feed.*"), *folder.glob("queries/*.txt"), *folder.glob("network.esdg")]
    is_whole = all((folder / name).exists() for name in ("survey.json", "preprocessing.json"))
    if not (since and is_whole and all(path.stat().st_mtime <= since for path in inputs)):
        return "its run has not finished"
    return None
