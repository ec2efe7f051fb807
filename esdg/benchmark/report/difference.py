"""`esdg diff`: what changed between two runs, beyond the noise. docs/reference/method.md gives the tests.

A run is a results folder or its summary. Where algorithms took turns in both runs, their times are *paired*, and the
machine's speed can be left out. Any other time is compared as it is, with a wider margin.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import Estimate, Shape
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.measured_run import ListKey, MeasuredRun, rivals_with_anchor
from esdg.benchmark.report.summary import Summary

_LEAST_MARGIN = 0.1
_MOST_MARGIN = 0.5
_PAIRED_MARGIN = 0.15
_FEWEST_TIMES = 8
"""The noise is estimated from the scatter of the times only if there are this many."""
_FEWEST_QUERIES = 8
"""A list that a budget cut to fewer queries than this has too unsteady a time to compare."""
_COSTS = {"preparation_s": ("preparation s", 2, 0.05), "memory_mb": ("memory MB", 1.25, 5)}
"""Each cost has a name in the output, and has changed if it moved by both a factor and an amount."""
COLUMNS = [*ListKey._fields, "figure", "old", "new", "ratio"]


class Difference:
    """The comparison of two runs. `changes` is the table of what changed, with the COLUMNS.

    `margin` is the share by which a time may move between runs that differ in nothing. By default it is estimated.
    """

    def __init__(self, old: Path, new: Path, margin: float | None = None) -> None:
        self._old = _read_run(old)
        self._new = _read_run(new)
        self._is_margin_given = margin is not None

        in_both = [key for key in self._old.lists if key in self._new.lists]
        self._other_input = sorted(self._places_with_other_input() & {key.place for key in in_both})
        self._compared = [key for key in in_both if key.place not in self._other_input]
        self._shapes = {key: self._shared_shape(key) for key in self._compared}
        self._disturbed = [key for key in self._compared if self._is_disturbed(key)]
        self._too_short = [key for key in self._compared if self._is_too_short(key)]

        steady = [key for key in self._compared if key not in self._disturbed + self._too_short]
        self._means = {key: self._mean_times(key) for key in steady}
        self._ratios = {key: new_ms.over(old_ms) for key, (old_ms, new_ms) in self._means.items()}
        self._paired_ratios = self._ratios_without_drift()
        self._margin = self._estimated_margin() if margin is None else margin
        is_one_processor = self._old.provenance("cpu") == self._new.provenance("cpu")
        paired_margin = _PAIRED_MARGIN if is_one_processor else _MOST_MARGIN
        self._paired_margin = paired_margin if margin is None else margin
        self._changed_times = {*self._changed_plain_times(), *self._changed_paired_times()}

        rows = [(*key, *change) for key in self._compared for change in self._changes(key)]
        self.changes = pd.DataFrame(rows, columns=COLUMNS)

    def text(self) -> str:
        """Return what `esdg diff` prints."""
        lines = [*self._provenance_lines(), *self._instance_lines(), *self._left_out_lines(), *self._margin_lines()]
        if len(self.changes):
            lines += ["", self.changes.to_string(index=False, float_format=figure)]
        else:
            lines.append("Nothing changed beyond the noise." if self._compared else "Nothing to compare.")
        return "\n".join(lines)

    def _places_with_other_input(self) -> set[tuple[str, str]]:
        return {place for place, sizes in self._old.sizes.items() if self._new.sizes.get(place, sizes) != sizes}

    def _shared_shape(self, key: ListKey) -> Shape:
        """Return how many repetitions and queries both runs finished."""
        repetitions, queries = np.minimum(self._old.shape(key), self._new.shape(key))
        return repetitions, queries

    def _is_disturbed(self, key: ListKey) -> bool:
        return self._old.is_disturbed(key) or self._new.is_disturbed(key)

    def _is_too_short(self, key: ListKey) -> bool:
        asked = self._old.lists[key].get("queries", 0)
        return bool(np.prod(self._shapes[key]) < min(_FEWEST_QUERIES, asked))

    def _is_edited(self, key: ListKey) -> bool:
        return bool(self._old.lists[key]["code"] != self._new.lists[key]["code"])

    def _mean_times(self, key: ListKey) -> list[Estimate]:
        return [run.mean_ms(key, self._shapes[key]) for run in (self._old, self._new)]

    def _ratios_without_drift(self) -> dict[ListKey, Estimate]:
        """Return new over old times without the machine's drift, wherever the times are paired."""
        ratios: dict[ListKey, Estimate] = {}
        if self._old.took_turns and self._new.took_turns:
            for keys, anchor in rivals_with_anchor({key: self._old.lists[key] for key in self._ratios}):
                ratios |= self._ratios_among_rivals(keys, anchor)
        return ratios

    def _ratios_among_rivals(self, keys: list[ListKey], anchor: ListKey) -> dict[ListKey, Estimate]:
        """Return new over old times for the algorithms of one list, taking it that their median has not moved.

        The turns tell only how the times moved against that of the anchor. The median is over the algorithms whose code
        is unchanged, if there are any. The anchor's plain time breaks a tie.
        """
        moves = {}
        for key in keys:
            before, after = (run.time_over(key, anchor, self._shapes[key]) for run in (self._old, self._new))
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

    def _changed_plain_times(self) -> Iterator[ListKey]:
        for key, ratio in self._ratios.items():
            if key not in self._paired_ratios and _is_beyond(ratio, self._margin):
                yield key

    def _changed_paired_times(self) -> Iterator[ListKey]:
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

    def _changes(self, key: ListKey) -> Iterator[tuple[str, float, float, float]]:
        """Yield the name, the old value, the new value and the ratio of each of a list's figures that has changed."""
        if key in self._changed_times:
            old_ms, new_ms = self._means[key]
            ratio = self._paired_ratios.get(key) or self._ratios[key]
            yield "mean ms", old_ms.value, new_ms.value, ratio.value
        _, queries = self._shapes[key]
        old, new = (run.work(key, queries) for run in (self._old, self._new))
        if old.queries_digest == new.queries_digest and old.nodes > 0 and abs(new.nodes / old.nodes - 1) > 0.01:
            yield "mean nodes", old.nodes, new.nodes, new.nodes / old.nodes
        if self._old.lists[key] and self._new.lists[key]:
            for cost, (name, factor, amount) in _COSTS.items():
                before = _least_cost(self._old, key, cost)
                after = _least_cost(self._new, key, cost)
                smaller, larger = sorted([before, after])
                if larger > max(factor * smaller, amount + smaller):
                    yield name, before, after, after / max(before, 1e-6)

    def _provenance_lines(self) -> Iterator[str]:
        for field in ("commit", "cpu", "packages"):
            old = self._old.provenance(field)
            new = self._new.provenance(field)
            yield f"{field}: {old}" if old == new else f"{field}: {old}, then {new}"

    def _instance_lines(self) -> Iterator[str]:
        old = self._old.instances
        new = self._new.instances
        in_both = sorted(old.keys() & new.keys())
        if same := [city for city in in_both if old[city] == new[city]]:
            yield f"The instances are the same: {', '.join(same)}."
        if other := [f"{city} ({old[city][:12]}, then {new[city][:12]})" for city in in_both if city not in same]:
            yield f"The instances differ in their timetable, problems or queries: {', '.join(other)}."

    def _left_out_lines(self) -> Iterator[str]:
        for results, other, word in ((self._old, self._new, "old"), (self._new, self._old, "new")):
            if names := set(_lacking(results, other)):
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


def _read_run(path: Path) -> MeasuredRun | Summary:
    return Summary(path) if path.suffix == ".json" else MeasuredRun(path)


def _lacking(run: MeasuredRun | Summary, other: MeasuredRun | Summary) -> Iterator[str]:
    """Yield what the other run lacks of a run: a whole city, a whole algorithm, or else an algorithm on a city."""
    cities = {key.city for key in other.lists}
    algorithms = {key.algorithm for key in other.lists}
    for key in run.lists.keys() - other.lists.keys():
        if key.city not in cities:
            yield key.city
        else:
            yield _key_text(key) if key.algorithm in algorithms else key.algorithm


def _least_cost(run: MeasuredRun | Summary, key: ListKey, cost: str) -> float:
    """Return the least of an algorithm's costs over its lists and repetitions. Other work only ever adds to one."""
    own = [facts for other, facts in run.lists.items() if other.algorithm == key.algorithm and other.place == key.place]
    return min(float(np.min(facts[cost])) for facts in own)


def _is_beyond(ratio: Estimate, margin: float) -> bool:
    """Return whether a ratio's whole interval lies more than the margin away from 1."""
    low, high = ratio.interval
    return low > 1 + margin or high < 1 / (1 + margin)


def _log_deviation(ratios: Iterable[Estimate]) -> float:
    """Return a robust standard deviation of the ratios' logarithms, from their median absolute deviation."""
    logs = np.log([ratio.value for ratio in ratios])
    return float(1.4826 * np.median(abs(logs - np.median(logs))))


def _key_text(key: ListKey) -> str:
    return f"{key.algorithm} on {_place_text(*key.place)}"


def _place_text(city: str, track: str) -> str:
    return f"{city} (rider's track)" if track == "rider" else city
