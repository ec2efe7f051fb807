"""What changed between two results folders, beyond the noise. docs/pipeline.md gives the tests."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.harness.measurement import RESULTS_VERSION
from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate, links
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.study import City
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

_KEYS = ["city", "track", "algorithm", "ready_times"]
COLUMNS = [*_KEYS, "figure", "old", "new", "ratio"]
_LEAST_MARGIN, _MOST_MARGIN, _ENOUGH_TIMES = 0.1, 0.5, 8
_PAIRED_MARGIN = 0.15
_FEWEST_QUERIES = 8
"""A budget can leave a list fewer. Its time is then too unsteady to compare."""
_PAIRED_SINCE = 4
"""The first version of the results in which algorithms took turns."""
_OWN_DAY_SINCE = 6
"""The first in which the rider's track had a timetable of its own."""
_COSTS = {"preparation_s": ("preparation s", 2, 0.05), "memory_mb": ("memory MB", 1.25, 5)}
"""A cost has changed by this factor and this amount."""

_Key = tuple[str, ...]


class _Results(NamedTuple):
    lists: dict[_Key, pd.DataFrame]
    mark: dict[str, Any]

    @classmethod
    def of(cls, folder: Path) -> "_Results":
        """Version 1 had one repetition, and version 2 one track."""
        path = folder / "measurements.parquet"
        mark = parquet_mark(path) if path.is_file() else {}
        if mark.get("format") != "all measurements":
            raise EsdgError(f"{folder} is no results folder: it lacks the measurements.parquet beside a report.html")
        if mark["version"] > RESULTS_VERSION:
            raise EsdgError(f"{path} has the newer format version {mark['version']}. Upgrade esdg to read it.")
        rows = pd.read_parquet(path)
        added = {"repetition": 1, "disturbed": False, "track": "paper"}
        rows = rows.assign(**{name: value for name, value in added.items() if name not in rows})
        return cls(dict(iter(rows.groupby(_KEYS, sort=False))), mark)

    def inputs(self) -> dict[_Key, dict[str, int]]:
        """Return the sizes of each city in each track. Before version 6, both tracks had the same timetable."""
        by_city = self.mark.get("inputs", {})
        if self.mark["version"] < _OWN_DAY_SINCE:
            by_city = {city: {"paper": sizes | {"footpaths": 0}, "rider": sizes} for city, sizes in by_city.items()}
        return {(city, track): sizes for city, tracks in by_city.items() for track, sizes in tracks.items()}

    def provenance(self, key: str) -> str:
        found = {each.get(key, "unknown") for timings in self.mark.get("runs", {}).values() for each in timings}
        return " and ".join(sorted(found)) or "unknown"

    def costs(self, key: _Key) -> dict[str, Any]:
        own = [each for each in self.mark["runs"][key[0]] if (each.get("track"), each["algorithm"]) == key[1:3]]
        return own[0]["lists"][key[3]] if own else {}

    def least(self, key: _Key, cost: str) -> float:
        """Return the least of an algorithm's costs over its lists and repetitions. Other work only ever adds to one."""
        return min(float(np.min(self.costs(other)[cost])) for other in self.lists if other[:3] == key[:3])

    def city(self, name: str, track: str) -> City:
        """Return as much of it as its ratios need."""
        timings = {each["algorithm"]: each for each in self.mark["runs"][name] if each["track"] == track}
        rows = pd.concat(rows for key, rows in self.lists.items() if key[:2] == (name, track))
        return City(name, name, "none", {}, {}, timings, rows)


class Difference:
    def __init__(self, old: Path, new: Path, margin: float | None = None) -> None:
        """`margin` is the share by which a time may move between runs that differ in nothing."""
        self._old, self._new = sides = _Results.of(old), _Results.of(new)
        inputs = [side.inputs() for side in sides]
        in_both = [key for key in self._old.lists if key in self._new.lists]
        differing = {key for key, sizes in inputs[0].items() if inputs[1].get(key, sizes) != sizes}
        self._other_input = sorted(differing & {key[:2] for key in in_both})
        self._shared = [key for key in in_both if key[:2] not in differing]
        self._disturbed = [key for key in self._shared if any(s.lists[key]["disturbed"].any() for s in sides)]
        self._ms = {key: self._tables(key, "ms") for key in self._shared}
        self._too_few = [key for key in self._shared if self._is_cut_too_short(key)]
        self._means = {key: self._mean_times(key) for key in self._shared if key not in self._disturbed + self._too_few}
        self._ratios = {key: new.over(old) for key, (old, new) in self._means.items()}
        is_one_machine = self._old.provenance("cpu") == self._new.provenance("cpu")
        have_turns = all(side.mark["version"] >= _PAIRED_SINCE for side in sides)
        self._paired = dict(self._at_equal_speed()) if is_one_machine and have_turns else {}
        self._margin = self._noise() if margin is None else margin
        self._paired_margin = _PAIRED_MARGIN if margin is None else margin
        self._slower_or_quicker = {
            *(
                key
                for key, ratio in self._ratios.items()
                if key not in self._paired and _is_beyond(ratio, self._margin)
            ),
            *self._changed_in_turns(is_margin_given=margin is not None),
        }
        self.changes = pd.DataFrame(
            [(*key, *row) for key in self._shared for row in self._changes(key)], columns=COLUMNS
        )

    def _noise(self) -> float:
        """Intervals miss what lasts longer than a job. Most algorithms move alike, so their scatter shows it."""
        if len(self._ratios) < _ENOUGH_TIMES:
            return _MOST_MARGIN
        return float(np.clip(np.expm1(3 * _deviation(self._ratios.values())), _LEAST_MARGIN, _MOST_MARGIN))

    def _is_cut_too_short(self, key: _Key) -> bool:
        asked = self._old.costs(key).get("queries", 0)
        return bool(self._ms[key][0].size < min(_FEWEST_QUERIES, asked))

    def _is_edited(self, key: _Key) -> bool:
        return bool(self._old.costs(key)["code"] != self._new.costs(key)["code"])

    def _changed_in_turns(self, is_margin_given: bool) -> Iterator[_Key]:
        """Among hundreds of lists, some move far by chance. So an algorithm is judged by all its lists together.

        One whose code is the same must also stand out from the scatter. A single list has to move very far.
        """
        by_algorithm: dict[_Key, list[_Key]] = {}
        for key in self._paired:
            by_algorithm.setdefault(key[1:3], []).append(key)
        deviation = _deviation(self._paired.values()) if self._paired else 0
        for keys in by_algorithm.values():
            together = estimates.across([self._paired[key] for key in keys], estimates.geometric_mean)
            stands_out = abs(np.log(together.value)) > 4 * deviation / np.sqrt(len(keys))
            if _is_beyond(together, self._paired_margin) and (
                stands_out or is_margin_given or self._is_edited(keys[0])
            ):
                yield from keys
            alone = self._paired_margin if is_margin_given else _MOST_MARGIN
            yield from (key for key in keys if _is_beyond(self._paired[key], alone))

    def _tables(self, key: _Key, column: str) -> list[np.ndarray]:
        """Return old and new values by repetition and query, as far as both finished."""
        both = [s.lists[key].pivot(index="repetition", columns="query", values=column) for s in (self._old, self._new)]
        whole = [table.dropna().to_numpy(float) for table in both]
        return [table[: min(map(len, whole)), : min(each.shape[1] for each in whole)] for table in whole]

    def _mean_times(self, key: _Key) -> list[Estimate]:
        return [estimates.resampled_mean(np.maximum(table, 1e-6), key[0]) for table in self._ms[key]]

    def _at_equal_speed(self) -> Iterator[tuple[_Key, Estimate]]:
        """Yield new over old times without the machine's drift, wherever algorithms took turns in both runs."""
        for (city, track), keys in groupby(sorted(self._ratios), lambda key: key[:2]):
            views, lists = [side.city(city, track) for side in (self._old, self._new)], dict[Any, list[_Key]]()
            for key in keys:
                lists.setdefault((views[0].problem_of(key[2]), key[3]), []).append(key)
            for rivals in lists.values():
                yield from self._beside_its_rivals(rivals, views)

    def _beside_its_rivals(self, keys: list[_Key], views: list[City]) -> Iterator[tuple[_Key, Estimate]]:
        """Turns tell how the times on one list moved against each other. Their median is taken not to have moved.

        Only algorithms whose code is unchanged have a say in that, if there are any. A tie goes by the plain times.
        """
        references = [self._old.costs(key)["reference"] for key in keys]
        anchor, moves = max(keys, key=lambda key: references.count(key[2])), {}
        for key in keys:
            pair, shape = (key[2], anchor[2], key[3]), self._ms[key][0].shape
            old, new = (estimates.speedup(view, *pair, most=shape) if links(view, *pair) else None for view in views)
            if old and new:
                moves[key] = new.over(old)
        if len(moves) < 2:
            return
        unchanged = [key for key in moves if not self._is_edited(key)]
        votes = [moves[key].value for key in unchanged or moves]
        if len(votes) % 2 == 0:
            votes.append(1 / self._ratios[anchor].value)
        yield from ((key, move.times(1 / np.median(votes))) for key, move in moves.items())

    def _changes(self, key: _Key) -> Iterator[tuple[str, float, float, float]]:
        if key in self._slower_or_quicker:
            old_ms, new_ms = self._means[key]
            yield "mean ms", old_ms.value, new_ms.value, (self._paired.get(key) or self._ratios[key]).value
        if all((old == new).all() for old, new in (self._tables(key, column) for column in ("source", "ready"))):
            old, new = self._tables(key, "nodes")
            if old.size and old.mean() > 0 and abs(new.mean() / old.mean() - 1) > 0.01:
                yield "mean nodes", old.mean(), new.mean(), new.mean() / old.mean()
        costs = self._old.costs(key), self._new.costs(key)
        for field, (name, factor, amount) in _COSTS.items() if all(costs) else ():
            before, after = (side.least(key, field) for side in (self._old, self._new))
            if max(before, after) > max(factor * min(before, after), amount + min(before, after)):
                yield name, before, after, after / max(before, 1e-6)

    def text(self) -> str:
        lines = []
        for key in ("commit", "cpu", "packages"):
            old, new = self._old.provenance(key), self._new.provenance(key)
            lines.append(f"{key}: {old}" + f", then {new}" * (old != new))
        for side, other, word in ((self._old, self._new, "old"), (self._new, self._old, "new")):
            cities = {key[0] for key in other.lists}
            if alone := {_named(key) if key[0] in cities else key[0] for key in side.lists.keys() - other.lists.keys()}:
                lines.append(f"Only in the {word} results: {', '.join(sorted(alone))}.")
        if self._other_input:
            lines.append(f"Not compared, as the input differs: {', '.join(map(_place, self._other_input))}.")
        if self._disturbed:
            lines.append(f"Times not compared, as disturbed: {', '.join(sorted(set(map(_named, self._disturbed))))}.")
        if self._too_few:
            names = ", ".join(sorted({key[2] for key in self._too_few}))
            lines.append(f"Times not compared, as they have under {_FEWEST_QUERIES} queries: some lists of {names}.")
        if self._ratios:
            typical = figure(float(np.median([ratio.value for ratio in self._ratios.values()])))
            lines.append(f"Of {len(self._ratios)} times, the median is {typical} times as long as before.")
        if self._paired:
            lines.append(
                f"{len(self._paired)} were taken in turns, so their ratios leave out the machine's drift. An algorithm "
                f"has changed if the 95% interval of its lists together is more than {self._paired_margin:.0%} away."
            )
        if len(self._paired) < len(self._ratios):
            which = "Any other time" if self._paired else "A time"
            lines.append(f"{which} has changed if its whole 95% interval is more than {self._margin:.0%} away.")
        if not len(self.changes):
            return "\n".join([*lines, "Nothing changed beyond the noise." if self._shared else "Nothing to compare."])
        return "\n".join([*lines, "", self.changes.to_string(index=False, float_format=figure)])


def _is_beyond(ratio: Estimate, margin: float) -> bool:
    low, high = ratio.interval
    return low > 1 + margin or high < 1 / (1 + margin)


def _deviation(ratios: Iterable[Estimate]) -> float:
    """Return a robust standard deviation of their logarithms."""
    moves = np.log([ratio.value for ratio in ratios])
    return float(1.4826 * np.median(abs(moves - np.median(moves))))


def _named(key: _Key) -> str:
    return f"{key[2]} on {_place(key)}"


def _place(key: _Key) -> str:
    return key[0] + " (rider's track)" * (key[1] == "rider")
