"""A finished run, read back from the measurements.parquet of its results folder, in any version of that file.

`esdg diff` asks it for the figures of each list of queries. A `Summary` keeps these, and answers the same calls.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xxhash import xxh3_64_hexdigest

from esdg.benchmark.harness.measurement import NO_NUMBER, RESULTS_VERSION
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate, Shape
from esdg.benchmark.report.study import City
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

_RIDERS_DAY_SINCE = 6
"""The first version of the results in which the rider's track had a timetable of its own."""
_IN_OLDER_VERSIONS = {"repetition": 1, "disturbed": False, "track": "paper", "target": NO_NUMBER}
"""The value of each column in the versions that lack it."""


class ListKey(NamedTuple):
    """One algorithm's measurement of one list of queries."""

    city: str
    track: str
    algorithm: str
    ready_times: str

    @property
    def place(self) -> tuple[str, str]:
        return self.city, self.track


class Work(NamedTuple):
    """The mean count of nodes on some queries, and a digest of those queries."""

    nodes: float
    queries_digest: str


class MeasuredRun:
    """The measurements of one results folder."""

    def __init__(self, folder: Path) -> None:
        path = folder / "measurements.parquet"
        self._mark = parquet_mark(path) if path.is_file() else {}
        if self._mark.get("format") != "all measurements":
            raise EsdgError(f"{folder} is no results folder: it lacks the measurements.parquet beside a report.html")
        if self._mark["version"] > RESULTS_VERSION:
            raise EsdgError(f"{path} has the newer format version {self._mark['version']}. Upgrade esdg to read it.")
        rows = pd.read_parquet(path)
        rows = rows.assign(**{name: value for name, value in _IN_OLDER_VERSIONS.items() if name not in rows})
        self._rows = {ListKey(*key): group for key, group in rows.groupby(list(ListKey._fields), sort=False)}
        self._cities = {place: self._city(place, group) for place, group in rows.groupby(["city", "track"])}

        self.lists = {key: self._list_facts(key) for key in self._rows}
        """What the timing job noted of each list, with its "problem". In the oldest versions that is nothing."""
        self.took_turns = "reference_ms" in rows
        """Whether each algorithm took turns with a reference."""
        self.sizes = self._sizes()
        """The sizes of each timetable, by city and track."""
        self.instances: dict[str, str] = self._mark.get("instances", {})
        """The digest of each city's frozen instance."""

    def provenance(self, field: str) -> str:
        """Return the values that the timing jobs noted for a field such as "cpu", as one text."""
        found = {job.get(field, "unknown") for jobs in self._mark.get("runs", {}).values() for job in jobs}
        return " and ".join(sorted(found)) or "unknown"

    def shape(self, key: ListKey) -> Shape:
        """Return how many repetitions of a list were finished, and how many queries each has."""
        repetitions, queries = self._times(key).shape
        return repetitions, queries

    def is_disturbed(self, key: ListKey) -> bool:
        return bool(self._rows[key]["disturbed"].any())

    def mean_ms(self, key: ListKey, shape: Shape) -> Estimate:
        """Return a list's mean time in the first repetitions and queries."""
        repetitions, queries = shape
        return estimates.resampled_mean(np.maximum(self._times(key)[:repetitions, :queries], 1e-6), key.city)

    def time_over(self, key: ListKey, rival: ListKey, shape: Shape) -> Estimate | None:
        """Return a list's time over a rival's in the first repetitions and queries, or None if no turns link them."""
        city = self._cities[key.place]
        pair = key.algorithm, rival.algorithm, key.ready_times
        return estimates.speedup(city, *pair, most=shape) if estimates.paths_to_shared_reference(city, *pair) else None

    def work(self, key: ListKey, queries: int) -> Work:
        """Return the work on so many queries of a list's first repetition."""
        rows = self._rows[key]
        first = rows[rows["repetition"] == 1][:queries]
        asked = first[["source", "ready", "target"]].to_numpy("<i8")
        return Work(float(first["nodes"].mean()), xxh3_64_hexdigest(asked.tobytes()))

    def _times(self, key: ListKey) -> Array:
        """Return a list's times by repetition and query, without a repetition that ran out of time."""
        rows = self._rows[key]
        queries = rows["query"].max()
        return rows["ms"].to_numpy(float)[: len(rows) // queries * queries].reshape(-1, queries)

    def _city(self, place: tuple[Any, ...], rows: pd.DataFrame) -> City:
        """Return a city in one track, with only the fields that speed-ups need."""
        name, track = place
        timings = {job["algorithm"]: job for job in self._mark["runs"][name] if job.get("track") == track}
        return City(name, name, "none", {}, {}, timings, rows)

    def _list_facts(self, key: ListKey) -> dict[str, Any]:
        job = self._cities[key.place].timings.get(key.algorithm)
        return job["lists"][key.ready_times] | {"problem": job.get("problem")} if job else {}

    def _sizes(self) -> dict[tuple[str, str], dict[str, int]]:
        by_city = self._mark.get("inputs", {})
        if self._mark["version"] < _RIDERS_DAY_SINCE:
            by_city = {city: {"paper": sizes | {"footpaths": 0}, "rider": sizes} for city, sizes in by_city.items()}
        return {(city, track): sizes for city, tracks in by_city.items() for track, sizes in tracks.items()}


def rivals_with_anchor(lists: Mapping[ListKey, Mapping[str, Any]]) -> Iterator[tuple[list[ListKey], ListKey]]:
    """Yield each group of lists that have the same queries, with its *anchor*: that of the most common reference."""
    groups = defaultdict(list)
    for key in sorted(lists):
        groups[key.place, lists[key]["problem"], key.ready_times].append(key)
    for keys in groups.values():
        references = [lists[key]["reference"] for key in keys]
        yield keys, max(keys, key=lambda key: references.count(key.algorithm))
