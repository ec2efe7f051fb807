"""Verifying a city's timings, and finding out which algorithm is wrong when they disagree."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from esdg.benchmark.harness.measurement import RESULTS_VERSION, Key, Timings
from esdg.benchmark.harness.repetitions import Track
from esdg.benchmark.harness.verify import difference
from esdg.benchmark.harness.workload import Pass, Workload
from esdg.benchmark.problems import PROBLEMS, Problem
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.tabular import write_table


def verify_timings(
    paths: Sequence[str], tracks: Mapping[str, Track], timeout_seconds: float | None, mark: dict[str, Any], output: str
) -> None:
    """Write the measurements of the algorithms whose every answer is right, and why each of the others has none.

    The file's metadata also gets the `mark`. A judge that has to be run gets the time limit, or else its track's.
    """
    timings = {file.facts["algorithm"]: file for file in map(Timings, map(Path, paths))}
    failures = {name: file.facts["failure"] for name, file in timings.items() if "failure" in file.facts}
    for problem in PROBLEMS.values():
        own = {name: file for name, file in timings.items() if file.facts["problem"] == problem.key}
        for repetition in sorted({key for file in own.values() for key in file.distinct_repetitions()}):
            if present := {n: file for n, file in own.items() if n not in failures and repetition in file.repetitions}:
                failures |= _wrong(problem, present, repetition, tracks[repetition[0]], timeout_seconds)
    passed = {name: file for name, file in timings.items() if name not in failures}
    rows = pd.concat({name: file.rows for name, file in timings.items()}, names=["algorithm"]).reset_index(0)
    mark = mark | {"format": "measurements", "version": RESULTS_VERSION, "failures": failures}
    mark["runs"] = [file.facts for file in passed.values()]
    write_table([rows[rows["algorithm"].isin(passed)]], output, mark)


def _wrong(
    problem: Problem, timings: Mapping[str, Timings], repetition: Key, track: Track, timeout_seconds: float | None
) -> dict[str, str]:
    """Return a cause for each algorithm that is wrong in this repetition.

    If two have finished it, one of them ours, and none differs, all are right. Otherwise, the
    right answers are those on which two of the problem's judges agree.
    """
    answers = {name: file.answers(repetition) for name, file in timings.items()}
    longest = max(answers, key=lambda name: len(answers[name]))
    rows = timings[longest].repetitions[repetition]
    workload = Workload(*(rows[field].to_numpy().copy() for field in ("source", "ready", "target")))
    differ = partial(difference, problem, workload)
    whole = {name: each for name, each in answers.items() if len(each) == len(rows)}
    ours = {name: each for name, each in whole.items() if not timings[name].facts["plugin"]}
    if ours and len(whole) > 1 and not any(differ(each, answers[longest]) for each in answers.values()):
        return {}
    _, kind, number = repetition
    where = f"repetition {number} of the {kind} list" + " in the rider's track" * (track.name == "rider")
    ask = partial(_answer, track, kind, workload, timeout_seconds or track.timeout_seconds(len(rows)))
    heard: dict[str, Array] = {}
    for judge, right in _opinions(problem.judges[track.name], ours, ask):
        if first := next((name for name, each in heard.items() if not differ(each, right)), None):
            found = {n: differ(right, each, track.contents.stops["stop_id"]) for n, each in answers.items()}
            return {
                name: f"{name} is wrong in {where}: {first} and {name} disagree on {what}; {judge} agrees with {first}"
                for name, what in found.items()
                if what
            }
        heard[judge] = right
    return {name: f"{name} cannot be verified in {where}: no two built-in algorithms agree" for name in answers}


def _opinions(
    judges: Sequence[str], recorded: Mapping[str, Array], ask: Callable[[str], Array]
) -> Iterator[tuple[str, Array]]:
    """Yield the judges' answers: first those at hand, and then the others', from the quickest on."""
    yield from ((name, recorded[name]) for name in judges if name in recorded)
    for name in reversed(judges):
        if name not in recorded:
            with suppress(EsdgError):
                yield name, ask(name)


def _answer(track: Track, kind: str, workload: Workload, timeout_seconds: float, name: str) -> Array:
    from esdg.benchmark.harness.arena import arena_for
    from esdg.benchmark.harness.entrant import Entrant
    from esdg.benchmark.harness.paired_timing import time_entrants

    with arena_for(track.instance(), timeout_seconds) as arena:
        (result,) = time_entrants([Entrant.built_in(name)], arena._replace(window=kind == "window"), Pass(workload))
    return result.answers
