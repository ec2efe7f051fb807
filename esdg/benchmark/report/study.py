"""The results of all cities as one `Study`, from which the whole report is made.

Loading checks each city's results against their causes: the feed, the settings and the code that they follow from (see
pipeline/causes.py). It notes why a city or an algorithm is left out.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.frozen.manifest import digest_of_city
from esdg.benchmark.problems import PROBLEMS, Problem
from esdg.benchmark.report.published import PUBLISHED, Published
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

REPLICA_FACTOR = 1.5
"""An input stands for one of the paper's cities if its stops and connections are within this factor of the paper's."""

REAL = "real cities"
SYNTHETIC = "synthetic cities"
TEMPORAL = "temporal graphs"
INPUTS = (REAL, SYNTHETIC, TEMPORAL)
"""The kinds of input. No figure in the report mixes two of them."""

_SEVERAL_CORES = 1.2
"""An algorithm uses several cores above this many processor seconds a second. One thread can seem to take over 1."""
_OUTDATED = "measured with other code, another feed or other queries. Select it to measure it again."
_UNFINISHED = "its run has not finished"


@dataclass
class City:
    """One city's results in one track. The paper's track is the main one, and holds the rider's as `rider`."""

    name: str
    label: str
    """The name that the report shows. A synthetic city's says that it is synthetic."""
    paper: str
    """The name of the paper's city to show beside it, which need not be one that the paper has."""
    facts: dict[str, Any]
    """The content of survey.json: sizes, degrees, coverage, and where the feed came from."""
    preprocessing: dict[str, Any]
    timings: dict[str, dict[str, Any]]
    """What each algorithm's timing job noted, by algorithm. Under "lists" is an entry for each list of queries."""
    measurements: pd.DataFrame
    """A row for each algorithm, list, repetition and query."""
    not_applicable: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The job's notes for each algorithm that cannot run on this input, with the reason under "not_applicable"."""
    rider: "City | None" = None
    """The city in the rider's track, with the sizes and the date of that track's day."""
    digest: str | None = None
    """The digest of the city's frozen instance. Results of older releases have none."""

    @property
    def tracks(self) -> dict[str, "City"]:
        """The city in each of its tracks, by the track's name."""
        return {"paper": self} | ({"rider": self.rider} if self.rider else {})

    @property
    def inputs(self) -> str:
        """The kind of input that the city is, as one of INPUTS."""
        if self.facts.get("span"):
            return TEMPORAL
        return SYNTHETIC if self.is_synthetic else REAL

    @property
    def is_synthetic(self) -> bool:
        return bool(self.facts["synthetic"])

    @property
    def published(self) -> Published | None:
        """The paper's figures for this city, if it has any."""
        return PUBLISHED.get(self.paper)

    @property
    def size_ratios(self) -> dict[str, float]:
        """The city's stops and connections as multiples of the paper's, or nothing if the paper lacks the city."""
        if not self.published:
            return {}
        stops, connections, _ = self.published.sizes
        return {"stops": self.facts["stops"] / stops, "connections": self.facts["connections"] / connections}

    @property
    def size_mismatch(self) -> float:
        """The largest factor by which the city's size differs from the paper's, in either direction."""
        return max((max(ratio, 1 / ratio) for ratio in self.size_ratios.values()), default=np.inf)

    def has(self, *algorithms: str) -> bool:
        """Return whether all these algorithms were timed on the city."""
        return all(algorithm in self.timings for algorithm in algorithms)

    def algorithms(self, problem: Problem) -> list[str]:
        """Return the algorithms of a problem that were timed on the city."""
        return [name for name, timed in self.timings.items() if timed["problem"] == problem.key]

    def problem_of(self, algorithm: str) -> Problem:
        facts = self.timings.get(algorithm) or self.not_applicable[algorithm]
        return PROBLEMS[facts["problem"]]

    def values(self, algorithm: str, ready_times: str, column: str = "ms") -> Array:
        """Return a value for each query of the list `ready_times` that the algorithm finished, in all repetitions."""
        return self._rows(algorithm, ready_times)[column].to_numpy()

    def by_repetition(self, algorithm: str, ready_times: str, column: str = "ms") -> Array:
        """Return a table of values by repetition and query, with NaN where the last repetition ran out of time."""
        repetition = self.values(algorithm, ready_times, "repetition")
        query = self.values(algorithm, ready_times, "query")
        table = np.full((repetition.max(initial=0), query.max(initial=0)), np.nan)
        table[repetition - 1, query - 1] = self.values(algorithm, ready_times, column)
        return table

    def list_facts(self, algorithm: str, ready_times: str) -> dict[str, Any]:
        """Return what an algorithm's job noted of one list of queries, or nothing if it was not timed on that list."""
        if not self.has(algorithm):
            return {}
        return self.timings[algorithm]["lists"].get(self._list_name(algorithm, ready_times), {})

    def preparation(self, algorithm: str) -> float:
        """Return the median seconds that an algorithm took to prepare, over its repetitions."""
        return float(np.median([seconds for each in self._costs(algorithm) for seconds in each["preparation_s"]]))

    def memory(self, algorithm: str) -> float:
        """Return the median megabytes that an algorithm took, over its lists."""
        return float(np.median([each["memory_mb"] for each in self._costs(algorithm)]))

    def uses_several_cores(self, algorithm: str) -> bool:
        return any(each["cores"] > _SEVERAL_CORES for each in self.timings[algorithm]["lists"].values())

    def reach(self, problem: Problem, ready_times: str) -> float:
        """Return the share of the stops that the median query reaches, from 0 to 1.

        For a problem with a target, it is the share of the queries that find a journey.
        """
        by_algorithm = [self.values(name, ready_times, "reached") for name in self.algorithms(problem)]
        reached = max(by_algorithm, key=len, default=np.zeros(0))
        if not len(reached):
            return np.nan
        return float(np.mean(reached > 0) if problem.has_target else np.median(reached) / self.facts["stops"])

    def _costs(self, algorithm: str) -> list[dict[str, Any]]:
        """Return the notes on each of an algorithm's lists but the window, for which it may prepare other data."""
        return [facts for name, facts in self.timings[algorithm]["lists"].items() if name != "window"]

    def _list_name(self, algorithm: str, ready_times: str) -> str:
        """Return the list that serves for `ready_times`. A problem without a ready time has only one."""
        return ready_times if self.problem_of(algorithm).has_ready_time else "paper"

    def _rows(self, algorithm: str, ready_times: str) -> pd.DataFrame:
        if self.has(algorithm):
            key = algorithm, self._list_name(algorithm, ready_times)
            if key in self._rows_by_list:
                return self._rows_by_list[key]
        return self.measurements[:0]

    @cached_property
    def _rows_by_list(self) -> dict[Any, pd.DataFrame]:
        return dict(iter(self.measurements.groupby(["algorithm", "ready_times"])))


class Missing(NamedTuple):
    """A city, or one algorithm on a city, that the report lacks."""

    city: str
    cause: str
    algorithm: str = "all"


@dataclass
class Study:
    """The cities that have results, what is missing, and the config's references in order of preference."""

    cities: list[City]
    missing: list[Missing] = field(default_factory=list)
    references: Sequence[str] = ()

    def cities_of(self, inputs: str) -> list[City]:
        """Return the cities of one of the kinds in INPUTS."""
        return [city for city in self.cities if city.inputs == inputs]

    @property
    def real(self) -> list[City]:
        return self.cities_of(REAL)

    @property
    def replicas(self) -> list[City]:
        """The real cities that stand for one of the paper's, the closest in size first."""
        close = [city for city in self.real if city.size_mismatch <= REPLICA_FACTOR]
        return sorted(close, key=lambda city: city.size_mismatch)

    @property
    def other_real(self) -> list[City]:
        """The real cities that stand for none of the paper's."""
        return [city for city in self.real if city.size_mismatch > REPLICA_FACTOR]

    @property
    def in_every_track(self) -> list[City]:
        """Every city, once for each of its tracks."""
        return [in_track for city in self.cities for in_track in city.tracks.values()]

    def algorithms(self, problem: Problem | None = None) -> list[str]:
        """Return the algorithms that were timed anywhere, by default those of all problems."""
        names: list[str] = []
        for city in self.in_every_track:
            names += city.algorithms(problem) if problem else city.timings
        return list(dict.fromkeys(names))


class CityEntry(NamedTuple):
    """A city that the report must account for, as the pipeline describes it."""

    name: str
    label: str
    paper: str
    folder: str
    causes: Mapping[str, Any]
    """The digest and the settings that the city's stored results must match."""
    code: Mapping[str, str]
    """Today's digest of every algorithm that the config knows."""
    files: Sequence[Any] = ()
    """The size and time of each result file of a city that is not selected. A selected city has none."""
    failures: Mapping[str, str] = {}
    """Why each step or algorithm has failed, in this run or an earlier one."""


def load_study(entries: Sequence[CityEntry], references: Sequence[str]) -> Study:
    """Load the cities' results, and note the cause for each city, step and algorithm that has none."""
    study = Study([], references=references)
    for entry in entries:
        failures = {step: f"{step}: {cause}" for step, cause in entry.failures.items()}
        try:
            city, lacking = _load_city(entry)
        except EsdgError as error:
            study.missing.append(Missing(entry.label, "; ".join(failures.values()) or str(error)))
            continue
        if city.label in [other.label for other in study.cities]:
            for in_track in city.tracks.values():
                in_track.label += f" [{entry.name}]"
        study.cities.append(city)
        study.missing += [Missing(city.label, cause, algorithm) for algorithm, cause in lacking.items()]
        study.missing += [Missing(city.label, cause, "") for step, cause in failures.items() if step not in entry.code]
    study.cities.sort(key=lambda city: INPUTS.index(city.inputs))
    return study


def _load_city(entry: CityEntry) -> tuple[City, dict[str, str]]:
    """Return the city and the cause for each algorithm that it lacks, or raise an EsdgError that says why not."""
    folder = Path(entry.folder)
    try:
        facts = json.loads((folder / "survey.json").read_bytes())
        preprocessing = json.loads((folder / "preprocessing.json").read_bytes())
        measurements = pd.read_parquet(folder / "measurements.parquet")
    except FileNotFoundError:
        raise EsdgError(_UNFINISHED) from None
    mark = parquet_mark(folder / "measurements.parquet")
    stamp = mark.get("causes", {})
    if not _includes(stamp, entry.causes):
        raise EsdgError(f"it was {_OUTDATED}" if entry.files else _UNFINISHED)
    if "causes" not in facts or not _includes(stamp, facts["causes"]):
        raise EsdgError(_UNFINISHED)

    lacking = _lacking_algorithms(entry, mark)
    valid = (stamp["algorithms"].keys() & entry.code.keys()) - lacking.keys()
    jobs = {job["algorithm"]: job for job in mark["runs"] if job["algorithm"] in valid}
    rows = measurements[measurements["algorithm"].isin(jobs)]
    label = entry.label
    if facts["synthetic"] and "synthetic" not in label.lower():
        label += " (synthetic)"
    paper = "none" if facts["span"] else entry.paper

    def in_track(track: str, track_facts: dict[str, Any]) -> City:
        timings, not_applicable = _jobs_in_track(jobs, track)
        track_rows = rows[rows["track"] == track]
        return City(entry.name, label, paper, track_facts, preprocessing, timings, track_rows, not_applicable)

    city = in_track("paper", facts)
    city.digest = digest_of_city(folder)
    if "rider" in mark:
        city.rider = in_track("rider", facts | mark["rider"])
    return city, lacking


def _lacking_algorithms(entry: CityEntry, mark: Mapping[str, Any]) -> dict[str, str]:
    """Return the cause for each algorithm that is outdated or has failed. One that has left the config needs none."""
    causes = {}
    for name, code in mark["causes"]["algorithms"].items():
        if name in entry.code and (code != entry.code[name] or name in mark["outdated"]):
            causes[name] = f"{name} was {_OUTDATED}"
    for name, cause in [*mark["failures"].items(), *entry.failures.items()]:
        if name in entry.code:
            causes[name] = cause if cause.startswith(name) else f"{name}: {cause}"
    return causes


def _jobs_in_track(jobs: Mapping[str, dict[str, Any]], track: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a city's `timings` and `not_applicable` in one track, from the notes of all its timing jobs."""
    timings = {}
    not_applicable = {}
    for name, job in jobs.items():
        if track not in job["tracks"]:
            continue
        if "not_applicable" in job:
            not_applicable[name] = job
        else:
            lists = {facts["ready_times"]: facts for facts in job["lists"] if facts["track"] == track}
            timings[name] = job | {"lists": lists}
    return timings, not_applicable


def _includes(whole: Mapping[str, Any], part: Mapping[str, Any]) -> bool:
    return all(whole.get(key) == value for key, value in part.items())
