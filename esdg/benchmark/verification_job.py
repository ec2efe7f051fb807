"""Verifying all of a city's timings against each other, and finding out which algorithm is wrong when they disagree.

A disagreement is settled by the problem's judges: built-in algorithms whose searches share no code. The right answers
are those on which two judges agree. A judge that was not timed is run for the purpose.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.measurement import RESULTS_VERSION, RepetitionKey, TimingsFile
from esdg.benchmark.harness.paired_timing import time_entrants
from esdg.benchmark.harness.tracks import Track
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
    files = [TimingsFile(Path(path)) for path in paths]
    timings = {file.facts["algorithm"]: file for file in files}
    failures = {name: file.facts["failure"] for name, file in timings.items() if "failure" in file.facts}
    for problem in PROBLEMS.values():
        own = {name: file for name, file in timings.items() if file.facts["problem"] == problem.key}
        for key in sorted({key for file in own.values() for key in file.distinct_repetitions()}):
            present = {name: file for name, file in own.items() if name not in failures and key in file.repetitions}
            if present:
                failures |= _find_wrong(problem, present, key, tracks[key.track], timeout_seconds)

    passed = {name: file for name, file in timings.items() if name not in failures}
    rows = pd.concat({name: file.rows for name, file in timings.items()}, names=["algorithm"]).reset_index(0)
    mark = mark | {"format": "measurements", "version": RESULTS_VERSION, "failures": failures}
    mark["runs"] = [file.facts for file in passed.values()]
    write_table([rows[rows["algorithm"].isin(passed)]], output, mark)


def _find_wrong(
    problem: Problem,
    timings: Mapping[str, TimingsFile],
    key: RepetitionKey,
    track: Track,
    timeout_seconds: float | None,
) -> dict[str, str]:
    """Return a cause for each algorithm that is wrong in one repetition.

    If two have finished it, one of them ours, and none differs, all are right. Otherwise the judges decide.
    """
    answers = {name: file.answers(key) for name, file in timings.items()}
    most_complete = max(answers, key=lambda name: len(answers[name]))
    rows = timings[most_complete].repetitions[key]
    workload = Workload(*(rows[field].to_numpy().copy() for field in ("source", "ready", "target")))
    finished = {name: own for name, own in answers.items() if len(own) == len(rows)}
    ours = {name: own for name, own in finished.items() if not timings[name].facts["plugin"]}
    all_agree = not any(difference(problem, workload, own, answers[most_complete]) for own in answers.values())
    if ours and len(finished) > 1 and all_agree:
        return {}

    where = f"repetition {key.number} of the {key.list_name} list"
    if track.name == "rider":
        where += " in the rider's track"
    run = partial(_run_judge, track, key.list_name, workload, timeout_seconds or track.timeout_seconds(len(rows)))
    agreement = _first_agreement(problem, workload, _judges_answers(problem.judges[track.name], ours, run))
    if agreement is None:
        return {name: f"{name} cannot be verified in {where}: no two built-in algorithms agree" for name in answers}
    first, second, right = agreement
    causes = {}
    for name, own in answers.items():
        if what := difference(problem, workload, right, own, track.contents.stops["stop_id"]):
            evidence = f"{first} and {name} disagree on {what}; {second} agrees with {first}"
            causes[name] = f"{name} is wrong in {where}: {evidence}"
    return causes


def _first_agreement(
    problem: Problem, workload: Workload, judged: Iterator[tuple[str, Array]]
) -> tuple[str, str, Array] | None:
    """Return the first two judges that agree, and their answers. No further judge is asked."""
    earlier: dict[str, Array] = {}
    for judge, answers in judged:
        for other, others_answers in earlier.items():
            if not difference(problem, workload, others_answers, answers):
                return other, judge, answers
        earlier[judge] = answers
    return None


def _judges_answers(
    judges: Sequence[str], recorded: Mapping[str, Array], run: Callable[[str], Array]
) -> Iterator[tuple[str, Array]]:
    """Yield the judges with their answers: first those that are recorded, and then the others, from the quickest on."""
    yield from ((name, recorded[name]) for name in judges if name in recorded)
    for name in reversed(judges):
        if name not in recorded:
            with suppress(EsdgError):
                yield name, run(name)


def _run_judge(track: Track, list_name: str, workload: Workload, timeout_seconds: float, name: str) -> Array:
    with conditions_for(track.instance(), timeout_seconds) as conditions:
        conditions = conditions._replace(window=list_name == "window")
        (result,) = time_entrants([Entrant.built_in(name)], conditions, Pass(workload))
    return result.answers
