"""`esdg diff`: what changed between two results folders, beyond the noise. docs/reference/method.md gives the tests.

Where algorithms took turns in both runs on the same processor, their times are *paired*, and the machine's drift can be
left out. Any other time is compared as it is, with a wider margin.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.harness.measurement import RESULTS_VERSION
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.study import City
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

_LEAST_MARGIN = 0.1
_MOST_MARGIN = 0.5
_PAIRED_MARGIN = 0.15
_FEWEST_TIMES = 8
"""The noise is estimated from the scatter of the times only if there are this many."""
_FEWEST_QUERIES = 8
"""A list that a budget cut to fewer queries than this has too unsteady a time to compare."""
_PAIRED_SINCE = 4
"""The first version of the results in which algorithms took turns."""
_RIDERS_DAY_SINCE = 6
"""The first version of the results in which the rider's track had a timetable of its own."""
_COSTS = {"preparation_s": ("preparation s", 2, 0.05), "memory_mb": ("memory MB", 1.25, 5)}
"""Each cost has a name in the output, and has changed if it moved by both a factor and an amount."""


class _Key(NamedTuple):
    """One algorithm's measurement of one list of queries."""

    city: str
    track: str
    algorithm: str
    ready_times: str

    @property
    def place(self) -> tuple[str, str]:
        return self.city, self.track


COLUMNS = [*_Key._fields, "figure", "old", "new", "ratio"]


class _Results(NamedTuple):
    """The measurements.parquet of one results folder, in any of its versions."""

    lists: dict[_Key, pd.DataFrame]
    mark: dict[str, Any]

    @classmethod
    def read(cls, folder: Path) -> "_Results":
        path = folder / "measurements.parquet"
        mark = parquet_mark(path) if path.is_file() else {}
        if mark.get("format") != "all measurements":
            raise EsdgError(f"{folder} is no results folder: it lacks the measurements.parquet beside a report.html")
        if mark["version"] > RESULTS_VERSION:
            raise EsdgError(f"{path} has the newer format version {mark['version']}. Upgrade esdg to read it.")
        rows = pd.read_parquet(path)
        # Version 1 had one repetition, and version 2 one track.
        defaults = {"repetition": 1, "disturbed": False, "track": "paper"}
        rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
        return cls({_Key(*key): group for key, group in rows.groupby(list(_Key._fields), sort=False)}, mark)

    def input_sizes(self) -> dict[tuple[str, str], dict[str, int]]:
        """Return the sizes of each timetable, by city and track. Before version 6, both tracks had the same one."""
        by_city = self.mark.get("inputs", {})
        if self.mark["version"] < _RIDERS_DAY_SINCE:
            by_city = {city: {"paper": sizes | {"footpaths": 0}, "rider": sizes} for city, sizes in by_city.items()}
        return {(city, track): sizes for city, tracks in by_city.items() for track, sizes in tracks.items()}

    def provenance(self, field: str) -> str:
        """Return the values that the timing jobs noted for a field such as "cpu", as one text."""
        found = {job.get(field, "unknown") for jobs in self.mark.get("runs", {}).values() for job in jobs}
        return " and ".join(sorted(found)) or "unknown"

    def list_facts(self, key: _Key) -> dict[str, Any]:
        """Return what the timing job noted of a list, which in the oldest versions is nothing."""
        for job in self.mark["runs"][key.city]:
            if job.get("track") == key.track and job["algorithm"] == key.algorithm:
                return job["lists"][key.ready_times]
        return {}

    def least_cost(self, key: _Key, cost: str) -> float:
        """Return the least of an algorithm's costs over its lists and repetitions. Other work only ever adds to one."""
        its_lists = [other for other in self.lists if other.place == key.place and other.algorithm == key.algorithm]
        return min(float(np.min(self.list_facts(other)[cost])) for other in its_lists)

    def city(self, name: str, track: str) -> City:
        """Return a city in one track, with only the fields that speed-ups need."""
        timings = {job["algorithm"]: job for job in self.mark["runs"][name] if job["track"] == track}
        rows = pd.concat(rows for key, rows in self.lists.items() if key.place == (name, track))
        return City(name, name, "none", {}, {}, timings, rows)

    def table(self, key: _Key, column: str) -> Array:
        """Return a list's values by repetition and query, without a repetition that ran out of time."""
        return self.lists[key].pivot(index="repetition", columns="query", values=column).dropna().to_numpy(float)


class Difference:
    """The comparison of two results folders. `changes` is the table of what changed, with the COLUMNS.

    `margin` is the share by which a time may move between runs that differ in nothing. By default it is estimated.
    """

    def __init__(self, old: Path, new: Path, margin: float | None = None) -> None:
        self._old = _Results.read(old)
        self._new = _Results.read(new)
        self._is_margin_given = margin is not None

        in_both = [key for key in self._old.lists if key in self._new.lists]
        self._other_input = sorted(self._places_with_other_input() & {key.place for key in in_both})
        self._compared = [key for key in in_both if key.place not in self._other_input]
        self._ms = {key: self._tables(key, "ms") for key in self._compared}
        self._disturbed = [key for key in self._compared if self._is_disturbed(key)]
        self._too_short = [key for key in self._compared if self._is_too_short(key)]

        steady = [key for key in self._compared if key not in self._disturbed + self._too_short]
        self._means = {key: self._mean_times(key) for key in steady}
        self._ratios = {key: new_ms.over(old_ms) for key, (old_ms, new_ms) in self._means.items()}
        self._paired_ratios = self._ratios_without_drift()
        self._margin = self._estimated_margin() if margin is None else margin
        self._paired_margin = _PAIRED_MARGIN if margin is None else margin
        self._changed_times = {*self._changed_plain_times(), *self._changed_paired_times()}

        rows = [(*key, *change) for key in self._compared for change in self._changes(key)]
        self.changes = pd.DataFrame(rows, columns=COLUMNS)

    def text(self) -> str:
        """Return what `esdg diff` prints."""
        lines = [*self._provenance_lines(), *self._left_out_lines(), *self._margin_lines()]
        if len(self.changes):
            lines += ["", self.changes.to_string(index=False, float_format=figure)]
        else:
            lines.append("Nothing changed beyond the noise." if self._compared else "Nothing to compare.")
        return "\n".join(lines)

    def _places_with_other_input(self) -> set[tuple[str, str]]:
        new_sizes = self._new.input_sizes()
        return {place for place, sizes in self._old.input_sizes().items() if new_sizes.get(place, sizes) != sizes}

    def _tables(self, key: _Key, column: str) -> tuple[Array, Array]:
        """Return the old and the new values by repetition and query, as far as both runs finished."""
        old = self._old.table(key, column)
        new = self._new.table(key, column)
        repetitions, queries = np.minimum(old.shape, new.shape)
        return old[:repetitions, :queries], new[:repetitions, :queries]

    def _is_disturbed(self, key: _Key) -> bool:
        return any(results.lists[key]["disturbed"].any() for results in (self._old, self._new))

    def _is_too_short(self, key: _Key) -> bool:
        asked = self._old.list_facts(key).get("queries", 0)
        return bool(self._ms[key][0].size < min(_FEWEST_QUERIES, asked))

    def _is_edited(self, key: _Key) -> bool:
        return bool(self._old.list_facts(key)["code"] != self._new.list_facts(key)["code"])

    def _mean_times(self, key: _Key) -> list[Estimate]:
        return [estimates.resampled_mean(np.maximum(table, 1e-6), key.city) for table in self._ms[key]]

    def _ratios_without_drift(self) -> dict[_Key, Estimate]:
        """Return new over old times without the machine's drift, wherever the times are paired."""
        is_one_machine = self._old.provenance("cpu") == self._new.provenance("cpu")
        if not is_one_machine or min(self._old.mark["version"], self._new.mark["version"]) < _PAIRED_SINCE:
            return {}
        ratios: dict[_Key, Estimate] = {}
        for place in sorted({key.place for key in self._ratios}):
            old = self._old.city(*place)
            new = self._new.city(*place)
            rivals = defaultdict(list)
            for key in sorted(self._ratios):
                if key.place == place:
                    rivals[old.problem_of(key.algorithm), key.ready_times].append(key)
            for keys in rivals.values():
                ratios |= self._ratios_among_rivals(keys, old, new)
        return ratios

    def _ratios_among_rivals(self, keys: list[_Key], old: City, new: City) -> dict[_Key, Estimate]:
        """Return new over old times for the algorithms of one list, taking it that their median has not moved.

        The turns tell only how the times moved against that of an anchor, the most common reference. The median is over
        the algorithms whose code is unchanged, if there are any. The anchor's plain time breaks a tie.
        """
        references = [self._old.list_facts(key)["reference"] for key in keys]
        anchor = max(keys, key=lambda key: references.count(key.algorithm))
        moves = {}
        for key in keys:
            pair = key.algorithm, anchor.algorithm, key.ready_times
            if not all(estimates.paths_to_shared_reference(city, *pair) for city in (old, new)):
                continue
            repetitions, queries = self._ms[key][0].shape
            before, after = (estimates.speedup(city, *pair, most=(repetitions, queries)) for city in (old, new))
            if before and after:
                moves[key] = after.over(before)
        if len(moves) < 2:
            return {}
        unchanged = [key for key in moves if not self._is_edited(key)]
        votes = [moves[key].value for key in unchanged or moves]
        if len(votes) % 2 == 0:
            votes.append(1 / self._ratios[anchor].value)
        return {key: move.times(1 / np.median(votes)) for key, move in moves.items()}

    def _estimated_margin(self) -> float:
        """Estimate the noise from the scatter of all plain times, as intervals miss drift that lasts a whole job."""
        if len(self._ratios) < _FEWEST_TIMES:
            return _MOST_MARGIN
        return float(np.clip(np.expm1(3 * _log_deviation(self._ratios.values())), _LEAST_MARGIN, _MOST_MARGIN))

    def _changed_plain_times(self) -> Iterator[_Key]:
        for key, ratio in self._ratios.items():
            if key not in self._paired_ratios and _is_beyond(ratio, self._margin):
                yield key

    def _changed_paired_times(self) -> Iterator[_Key]:
        """Yield the lists whose paired time has changed.

        Among hundreds of lists, some move far by chance. So an algorithm is judged by all its lists together. If its
        code is the same, it must also stand out from the scatter. A single list has to move very far.
        """
        if not self._paired_ratios:
            return
        by_algorithm = defaultdict(list)
        for key in self._paired_ratios:
            by_algorithm[key.track, key.algorithm].append(key)
        deviation = _log_deviation(self._paired_ratios.values())
        single_margin = self._paired_margin if self._is_margin_given else _MOST_MARGIN
        for keys in by_algorithm.values():
            together = estimates.combined([self._paired_ratios[key] for key in keys], estimates.geometric_mean)
            stands_out = abs(np.log(together.value)) > 4 * deviation / np.sqrt(len(keys))
            is_credible = stands_out or self._is_margin_given or self._is_edited(keys[0])
            if is_credible and _is_beyond(together, self._paired_margin):
                yield from keys
            yield from (key for key in keys if _is_beyond(self._paired_ratios[key], single_margin))

    def _changes(self, key: _Key) -> Iterator[tuple[str, float, float, float]]:
        """Yield the name, the old value, the new value and the ratio of each of a list's figures that has changed."""
        if key in self._changed_times:
            old_ms, new_ms = self._means[key]
            ratio = self._paired_ratios.get(key) or self._ratios[key]
            yield "mean ms", old_ms.value, new_ms.value, ratio.value
        has_same_queries = all(np.array_equal(*self._tables(key, column)) for column in ("source", "ready"))
        if has_same_queries:
            old, new = self._tables(key, "nodes")
            if old.size and old.mean() > 0 and abs(new.mean() / old.mean() - 1) > 0.01:
                yield "mean nodes", old.mean(), new.mean(), new.mean() / old.mean()
        if self._old.list_facts(key) and self._new.list_facts(key):
            for cost, (name, factor, amount) in _COSTS.items():
                before = self._old.least_cost(key, cost)
                after = self._new.least_cost(key, cost)
                smaller, larger = sorted([before, after])
                if larger > max(factor * smaller, amount + smaller):
                    yield name, before, after, after / max(before, 1e-6)

    def _provenance_lines(self) -> Iterator[str]:
        for field in ("commit", "cpu", "packages"):
            old = self._old.provenance(field)
            new = self._new.provenance(field)
            yield f"{field}: {old}" if old == new else f"{field}: {old}, then {new}"

    def _left_out_lines(self) -> Iterator[str]:
        for results, other, word in ((self._old, self._new, "old"), (self._new, self._old, "new")):
            other_cities = {key.city for key in other.lists}
            only_here = results.lists.keys() - other.lists.keys()
            if names := {_key_text(key) if key.city in other_cities else key.city for key in only_here}:
                yield f"Only in the {word} results: {', '.join(sorted(names))}."
        if self._other_input:
            places = ", ".join(_place_text(*place) for place in self._other_input)
            yield f"Not compared, as the input differs: {places}."
        if self._disturbed:
            disturbed = ", ".join(sorted({_key_text(key) for key in self._disturbed}))
            yield f"Times not compared, as disturbed: {disturbed}."
        if self._too_short:
            algorithms = ", ".join(sorted({key.algorithm for key in self._too_short}))
            yield f"Times not compared, as they have under {_FEWEST_QUERIES} queries: some lists of {algorithms}."

    def _margin_lines(self) -> Iterator[str]:
        if self._ratios:
            typical = figure(float(np.median([ratio.value for ratio in self._ratios.values()])))
            yield f"Of {len(self._ratios)} times, the median is {typical} times as long as before."
        if paired := len(self._paired_ratios):
            yield (
                f"{paired} were taken in turns, so their ratios leave out the machine's drift. An algorithm "
                f"has changed if the 95% interval of its lists together is more than {self._paired_margin:.0%} away."
            )
        if paired < len(self._ratios):
            which = "Any other time" if paired else "A time"
            yield f"{which} has changed if its whole 95% interval is more than {self._margin:.0%} away."


def _is_beyond(ratio: Estimate, margin: float) -> bool:
    """Return whether a ratio's whole interval lies more than the margin away from 1."""
    low, high = ratio.interval
    return low > 1 + margin or high < 1 / (1 + margin)


def _log_deviation(ratios: Iterable[Estimate]) -> float:
    """Return a robust standard deviation of the ratios' logarithms, from their median absolute deviation."""
    logs = np.log([ratio.value for ratio in ratios])
    return float(1.4826 * np.median(abs(logs - np.median(logs))))


def _key_text(key: _Key) -> str:
    return f"{key.algorithm} on {_place_text(*key.place)}"


def _place_text(city: str, track: str) -> str:
    return f"{city} (rider's track)" if track == "rider" else city
