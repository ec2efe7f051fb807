"""Verifying all of a city's timings against each other, and finding out which algorithm is wrong when they disagree."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.frozen.replay import WrongAnswer
from esdg.benchmark.harness.measurement import RESULTS_VERSION, RepetitionKey, TimingsFile
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.harness.verify import difference, first_difference
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.judging import ask_judges
from esdg.benchmark.problems import PROBLEMS, Problem
from esdg.support.errors import EsdgError
from esdg.support.tabular import write_table


class Verification(NamedTuple):
    """The verification of one city."""

    tracks: Mapping[str, Track]
    timeout_seconds: float | None
    """The time limit for a judge that has to be run. By default it is that of its track."""
    save: Callable[[str, WrongAnswer], str]
    """save(algorithm, wrong_answer) keeps a wrong answer, and returns the command that replays it."""

    def run(self, paths: Sequence[str], mark: dict[str, Any], output: str) -> None:
        """Write the measurements of the algorithms whose every answer is right, and why each of the others has none.

        The file's metadata also gets the `mark`.
        """
        files = [TimingsFile(Path(path)) for path in paths]
        timings = {file.facts["algorithm"]: file for file in files}
        failures = {name: self._failure(file.facts) for name, file in timings.items() if "failure" in file.facts}
        for problem in PROBLEMS.values():
            own = {name: file for name, file in timings.items() if file.facts["problem"] == problem.key}
            for key in sorted({key for file in own.values() for key in file.distinct_repetitions()}):
                present = {name: file for name, file in own.items() if name not in failures and key in file.repetitions}
                if present:
                    failures |= self._find_wrong(problem, present, key)

        passed = {name: file for name, file in timings.items() if name not in failures}
        rows = pd.concat({name: file.rows for name, file in timings.items()}, names=["algorithm"]).reset_index(0)
        mark = mark | {"format": "measurements", "version": RESULTS_VERSION, "failures": failures}
        mark["runs"] = [file.facts for file in passed.values()]
        write_table([rows[rows["algorithm"].isin(passed)]], output, mark)

    def _failure(self, facts: Mapping[str, Any]) -> str:
        """Return why a timing job failed. If two passes differed, one was wrong, so the query is saved."""
        if unsteady := facts.get("unsteady"):
            track = self.tracks[unsteady["track"]]
            list_name = unsteady["list"]
            workload = Workload(**{field: np.array(column) for field, column in unsteady["queries"].items()})
            with suppress(EsdgError):  # the judges cannot say what is right
                verdict = ask_judges(PROBLEMS[facts["problem"]], track, list_name, workload, {}, self.timeout_seconds)
                wrong = WrongAnswer(track, list_name, workload, unsteady["row"], verdict.answers)
                return f"{facts['failure']}. Replay it with: {self.save(facts['algorithm'], wrong)}"
        return str(facts["failure"])

    def _find_wrong(self, problem: Problem, timings: Mapping[str, TimingsFile], key: RepetitionKey) -> dict[str, str]:
        """Return a cause for each algorithm that is wrong in one repetition.

        If two have finished it, one of them ours, and none differs, all are right. Otherwise the judges decide.
        """
        answers = {name: file.answers(key) for name, file in timings.items()}
        most_complete = max(answers, key=lambda name: len(answers[name]))
        workload = timings[most_complete].workload(key)
        finished = {name: own for name, own in answers.items() if len(own) == len(workload.source)}
        ours = {name: own for name, own in finished.items() if not timings[name].facts["plugin"]}
        all_agree = not any(first_difference(own, answers[most_complete]) for own in answers.values())
        if ours and len(finished) > 1 and all_agree:
            return {}

        track = self.tracks[key.track]
        where = f"repetition {key.number} of the {key.list_name} list"
        if track.name == "rider":
            where += " in the rider's track"
        try:
            first, second, right = ask_judges(problem, track, key.list_name, workload, ours, self.timeout_seconds)
        except EsdgError as error:
            return {name: f"{name} cannot be verified in {where}: {error}" for name in answers}
        causes = {}
        for name, own in answers.items():
            if found := first_difference(right, own):
                what = difference(problem, workload, (first, right), (name, own), track.contents.stops["stop_id"])
                answered = workload.first(len(own))  # a budget may have cut the list short
                command = self.save(name, WrongAnswer(track, key.list_name, answered, found.row, right[: len(own)]))
                evidence = f"{first} and {name} disagree on {what}; {second} agrees with {first}"
                causes[name] = f"{name} is wrong in {where}: {evidence}. Replay it with: {command}"
        return causes
