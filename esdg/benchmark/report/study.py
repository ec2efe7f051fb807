"""Loading the cities' results, and saying why some are left out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.problems import PROBLEMS, Problem
from esdg.benchmark.report.published import PUBLISHED, Published
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

CLOSE = 1.5
"""Within this factor of the paper's stops and connections, an input stands for the paper's city."""

INPUTS = REAL, SYNTHETIC, TEMPORAL = "real cities", "synthetic cities", "temporal graphs"
"""No figure mixes two of these."""

_SEVERAL_CORES = 1.2
"""Seconds of processor time in a second. One thread can seem to take a little more than one."""

_OUTDATED = "measured with other code, another feed or other queries. Select it to measure it again."


class Entry(NamedTuple):
    """A city that the report must account for."""

    name: str
    label: str
    paper: str
    folder: str
    causes: Mapping[str, Any]
    """Those that its results must have been stamped with."""
    code: Mapping[str, str]
    """Today's digest of every algorithm that the config knows."""
    files: Sequence[Any] = ()
    """Empty for a selected city. For another, the state of its files, so that the report follows them."""
    failures: Mapping[str, str] = {}
    """The cause for each step or algorithm that has failed, in this run or an earlier one."""


@dataclass
class City:
    name: str
    label: str
    """Says so when the city is synthetic."""
    paper: str
    facts: dict[str, Any]
    preprocessing: dict[str, Any]
    timings: dict[str, dict[str, Any]]
    """By algorithm. This and the next two are of the paper's track."""
    measurements: pd.DataFrame
    not_applicable: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The same facts as in `timings`, with the reason under "not_applicable"."""
    rider: "City | None" = None
    """The same city in the rider's track, with the sizes and the date of that track's day."""

    @property
    def tracks(self) -> dict[str, "City"]:
        return {"paper": self} | ({"rider": self.rider} if self.rider else {})

    @property
    def inputs(self) -> str:
        """Which of the INPUTS it is."""
        return INPUTS[2 if self.facts.get("span") else self.is_synthetic]

    @property
    def is_synthetic(self) -> bool:
        return bool(self.facts["synthetic"])

    @property
    def published(self) -> Published | None:
        return PUBLISHED.get(self.paper)

    @property
    def scale(self) -> dict[str, float]:
        """Its stops and connections, as multiples of the paper's."""
        sizes = self.published.sizes[:2] if self.published else ()
        return {name: self.facts[name] / size for name, size in zip(("stops", "connections"), sizes, strict=False)}

    @property
    def distance(self) -> float:
        """The largest factor by which its size differs from the paper's."""
        return max((max(ratio, 1 / ratio) for ratio in self.scale.values()), default=np.inf)

    def values(self, algorithm: str, ready_times: str, column: str = "ms") -> Array:
        """Return a value for each query that the algorithm finished, in all repetitions."""
        return self._rows(algorithm, ready_times)[column].to_numpy()

    def by_repetition(self, algorithm: str, ready_times: str, column: str = "ms") -> Array:
        """Return the same with a row for each repetition, and NaN where the last ran out of time."""
        repetition, query = (self.values(algorithm, ready_times, key) for key in ("repetition", "query"))
        table = np.full((repetition.max(initial=0), query.max(initial=0)), np.nan)
        table[repetition - 1, query - 1] = self.values(algorithm, ready_times, column)
        return table

    def preparation(self, algorithm: str) -> float:
        """Return the median seconds over its repetitions. The window can need other data, and is left out."""
        return float(np.median([seconds for each in self._costs(algorithm) for seconds in each["preparation_s"]]))

    def memory(self, algorithm: str) -> float:
        return float(np.median([each["memory_mb"] for each in self._costs(algorithm)]))

    def _costs(self, algorithm: str) -> list[dict[str, Any]]:
        return [each for kind, each in self.timings[algorithm]["lists"].items() if kind != "window"]

    def has(self, *algorithms: str) -> bool:
        return all(algorithm in self.timings for algorithm in algorithms)

    def problem_of(self, algorithm: str) -> Problem:
        facts = self.timings.get(algorithm) or self.not_applicable[algorithm]
        return PROBLEMS[facts["problem"]]

    def algorithms(self, problem: Problem) -> list[str]:
        """Return those that were timed."""
        return [name for name, timed in self.timings.items() if timed["problem"] == problem.key]

    def reach(self, problem: Problem, ready_times: str) -> float:
        """Return the share of the stops that the median query reaches, from 0 to 1.

        With targets, it is the share of the queries that find a journey.
        """
        each = [self.values(name, ready_times, "reached") for name in self.algorithms(problem)]
        counts = max(each, key=len, default=np.zeros(0))
        if not len(counts):
            return np.nan
        return float(np.mean(counts > 0) if problem.has_target else np.median(counts) / self.facts["stops"])

    def uses_several_cores(self, algorithm: str) -> bool:
        return any(each["cores"] > _SEVERAL_CORES for each in self.timings[algorithm]["lists"].values())

    def list_facts(self, algorithm: str, ready_times: str) -> dict[str, Any]:
        """Return what its job noted of one list, or nothing if it was not timed on that."""
        return (
            self.timings[algorithm]["lists"].get(self._list(algorithm, ready_times), {}) if self.has(algorithm) else {}
        )

    def _list(self, algorithm: str, ready_times: str) -> str:
        """A problem without a ready time has one list, which serves for every protocol."""
        return ready_times if self.problem_of(algorithm).has_ready_time else "paper"

    def _rows(self, algorithm: str, ready_times: str) -> pd.DataFrame:
        rows = self._lists.get((algorithm, self._list(algorithm, ready_times))) if self.has(algorithm) else None
        return self.measurements[:0] if rows is None else rows

    @cached_property
    def _lists(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.measurements.groupby(["algorithm", "ready_times"])))


class Missing(NamedTuple):
    city: str
    cause: str
    algorithm: str = "all"


@dataclass
class Study:
    cities: list[City]
    missing: list[Missing] = field(default_factory=list)
    references: Sequence[str] = ()

    @property
    def real(self) -> list[City]:
        return self.of(REAL)

    def of(self, inputs: str) -> list[City]:
        return [city for city in self.cities if city.inputs == inputs]

    @property
    def replicas(self) -> list[City]:
        """The real cities that stand for one of the paper's, the closest first."""
        return sorted((city for city in self.real if city.distance <= CLOSE), key=lambda city: city.distance)

    @property
    def others(self) -> list[City]:
        return [city for city in self.real if city.distance > CLOSE]

    def algorithms(self, problem: Problem | None = None) -> list[str]:
        views = [view for city in self.cities for view in city.tracks.values()]
        names = (name for view in views for name in (view.algorithms(problem) if problem else view.timings))
        return list(dict.fromkeys(names))


def load_study(entries: Sequence[Entry], references: Sequence[str]) -> Study:
    study = Study([], references=references)
    for entry in entries:
        steps = {step: f"{step}: {cause}" for step, cause in entry.failures.items()}
        try:
            city, causes = _load(entry)
        except EsdgError as error:
            study.missing.append(Missing(entry.label, "; ".join(steps.values()) or str(error)))
            continue
        if city.label in [other.label for other in study.cities]:
            for view in city.tracks.values():
                view.label += f" [{entry.name}]"
        study.cities.append(city)
        study.missing += [Missing(city.label, cause, algorithm) for algorithm, cause in causes.items()]
        study.missing += [Missing(city.label, cause, "") for step, cause in steps.items() if step not in entry.code]
    study.cities.sort(key=lambda city: INPUTS.index(city.inputs))
    return study


def _load(entry: Entry) -> tuple[City, dict[str, str]]:
    """Return the city, and the cause for each algorithm that it lacks. One that the config has lost needs none."""
    folder, unfinished = Path(entry.folder), EsdgError("its run has not finished")
    try:
        facts = json.loads((folder / "survey.json").read_bytes())
        preprocessing = json.loads((folder / "preprocessing.json").read_bytes())
        measurements = pd.read_parquet(folder / "measurements.parquet")
    except FileNotFoundError:
        raise unfinished from None
    mark = parquet_mark(folder / "measurements.parquet")
    stamp = mark.get("causes", {})
    if not _includes(stamp, entry.causes):
        raise EsdgError(f"it was {_OUTDATED}") if entry.files else unfinished
    if "causes" not in facts or not _includes(stamp, facts["causes"]):
        raise unfinished
    known = {name: code for name, code in stamp["algorithms"].items() if name in entry.code}
    outdated = [name for name, code in known.items() if code != entry.code[name] or name in mark["outdated"]]
    causes = {name: f"{name} was {_OUTDATED}" for name in outdated}
    for name, cause in [*mark["failures"].items(), *entry.failures.items()]:
        if name in entry.code:
            causes[name] = cause if cause.startswith(name) else f"{name}: {cause}"
    timings = {each["algorithm"]: each for each in mark["runs"] if each["algorithm"] in known.keys() - causes.keys()}
    unmarked = facts["synthetic"] and "synthetic" not in entry.label.lower()
    label, rows = entry.label + " (synthetic)" * unmarked, measurements[measurements["algorithm"].isin(timings)]

    def view(track: str) -> City:
        own = {name: each for name, each in timings.items() if track in each["tracks"]}
        unfit = {name: own.pop(name) for name in list(own) if "not_applicable" in own[name]}
        for name, each in own.items():
            own[name] = each | {"lists": {e["ready_times"]: e for e in each["lists"] if e["track"] == track}}
        paper = "none" if facts["span"] else entry.paper
        own_facts = facts | mark["rider"] if track == "rider" else facts
        return City(entry.name, label, paper, own_facts, preprocessing, own, rows[rows["track"] == track], unfit)

    return replace(view("paper"), rider=view("rider") if "rider" in mark else None), causes


def _includes(whole: Mapping[str, Any], part: Mapping[str, Any]) -> bool:
    return all(whole.get(key) == value for key, value in part.items())
