"""Finding the right answers to a list of queries on a city.

A problem's judges are built-in algorithms whose searches share no code. The right answers are those on which two judges
agree. A judge that was not timed is run for the purpose.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from esdg.benchmark.harness.conditions import conditions_for
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.paired_timing import time_entrants
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.workload import Pass, Workload
from esdg.benchmark.problems import Problem
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError


class Verdict(NamedTuple):
    """Two judges that agree, and their answers."""

    first: str
    second: str
    answers: Array


def ask_judges(
    problem: Problem,
    track: Track,
    list_name: str,
    workload: Workload,
    recorded: Mapping[str, Array],
    timeout_seconds: float | None,
) -> Verdict:
    """Return the verdict of the first two judges that agree, or raise an EsdgError if no two do.

    The judges whose answers are `recorded` come first. The others are run from the quickest on, each within the time
    limit, or else within its track's.
    """
    judges = problem.judges[track.name]
    in_order = [name for name in judges if name in recorded]
    in_order += [name for name in reversed(judges) if name not in recorded]
    timeout_seconds = timeout_seconds or track.timeout_seconds(len(workload.source))
    earlier: dict[str, Array] = {}
    cause = "no two built-in algorithms agree"
    for judge in in_order:
        try:
            answers = recorded[judge] if judge in recorded else _run(judge, track, list_name, workload, timeout_seconds)
        except EsdgError as error:
            cause = f"no two built-in algorithms agree, and {error}"
            continue
        for other, others_answers in earlier.items():
            if np.array_equal(others_answers, answers):
                return Verdict(other, judge, answers)
        earlier[judge] = answers
    raise EsdgError(cause)


def _run(judge: str, track: Track, list_name: str, workload: Workload, timeout_seconds: float) -> Array:
    with conditions_for(track.instance(), timeout_seconds) as conditions:
        conditions = conditions._replace(window=list_name == "window")
        (result,) = time_entrants([Entrant.built_in(judge)], conditions, Pass(workload))
    return result.answers
