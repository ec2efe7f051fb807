"""Verifying a city's timings, and finding out which algorithm is wrong when they disagree."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.instance import Instance
from esdg.benchmark.isolation import isolated
from esdg.benchmark.timings_file import RESULTS_VERSION, Key, Timings
from esdg.benchmark.verify import difference
from esdg.benchmark.workload import Workload
from esdg.support.errors import EsdgError
from esdg.support.tabular import write_table
from esdg.timetable.connections import Array

_PANELS = {
    ("paper", "eat"): ("stream", "trg", "esdg", "fast"),
    ("paper", "fpd"): ("stream", "trg", "esdg", "fast"),
    ("rider", "eat"): ("csa", "raptor", "rider"),
    ("rider", "fpd"): ("raptor", "rider", "rider-batch"),
}
"""Families with searches of their own, the quickest last. The paper's first two do not even share the pruning."""


def verify_timings(paths: Sequence[str], built: BuiltNetwork, causes: Mapping[str, Any], output: str) -> None:
    """Write the measurements of the algorithms whose every answer is right, and why each of the others has none."""
    timings = {file.facts["algorithm"]: file for file in map(Timings, map(Path, paths))}
    failures = {name: file.facts["failure"] for name, file in timings.items() if "failure" in file.facts}
    for problem, repetition in sorted({(name[:3], key) for name, file in timings.items() for key in file.repetitions}):
        standing = {name: file for name, file in timings.items() if name[:3] == problem and name not in failures}
        if present := {name: file for name, file in standing.items() if repetition in file.repetitions}:
            failures |= _wrong(present, repetition, built)
    passed = {name: file for name, file in timings.items() if name not in failures}
    rows = pd.concat({name: file.rows for name, file in timings.items()}, names=["algorithm"]).reset_index(0)
    mark = {"format": "measurements", "version": RESULTS_VERSION, "causes": causes, "failures": failures}
    mark["runs"] = [file.facts for file in passed.values()]
    write_table([rows[rows["algorithm"].isin(passed)]], output, mark)


def _wrong(timings: Mapping[str, Timings], repetition: Key, built: BuiltNetwork) -> dict[str, str]:
    """Return a cause for each algorithm that is wrong in this repetition.

    If two have finished it, one of them ours, and none differs, all are right. Otherwise, the
    right answers are those on which two of the panel agree.
    """
    answers = {name: file.answers(repetition) for name, file in timings.items()}
    longest = max(answers, key=lambda name: len(answers[name]))
    rows = timings[longest].repetitions[repetition]
    workload = Workload(rows["source"].to_numpy().copy(), rows["ready"].to_numpy().copy())
    whole = {name: each for name, each in answers.items() if len(each) == len(rows)}
    ours = {name: each for name, each in whole.items() if not timings[name].facts["plugin"]}
    if ours and len(whole) > 1 and not any(difference(workload, each, answers[longest]) for each in answers.values()):
        return {}
    track, kind, number = repetition
    where = f"repetition {number} of the {kind} list" + " in the rider's track" * (track == "rider")
    heard: dict[str, Array] = {}
    for judge, right in _opinions(longest[:3], ours, built, repetition, workload):
        if first := next((name for name, each in heard.items() if not difference(workload, each, right)), None):
            found = {n: difference(workload, right, each, built.stops["stop_id"]) for n, each in answers.items()}
            return {
                name: f"{name} is wrong in {where}: {first} and {name} disagree on {what}; {judge} agrees with {first}"
                for name, what in found.items()
                if what
            }
        heard[judge] = right
    return {name: f"{name} cannot be verified in {where}: no two built-in algorithms agree" for name in answers}


def _opinions(
    problem: str, recorded: Mapping[str, Array], built: BuiltNetwork, repetition: Key, workload: Workload
) -> Iterator[tuple[str, Array]]:
    """Yield the panel's answers: first those at hand, and then the others', from the quickest on."""
    panel = [f"{problem}-{family}" for family in _PANELS[repetition[0], problem]]
    yield from ((name, recorded[name]) for name in panel if name in recorded)
    for name in reversed(panel):
        if name not in recorded:
            with suppress(EsdgError):
                yield name, isolated(partial(_answer, name, built, repetition, workload))


def _answer(name: str, built: BuiltNetwork, repetition: Key, workload: Workload) -> Array:
    from esdg.algorithms.registry import find
    from esdg.benchmark.timing import Timer

    track, kind, _ = repetition
    return Timer(find(name), Instance.of(built, track), window=kind == "window").measure(workload).answers
