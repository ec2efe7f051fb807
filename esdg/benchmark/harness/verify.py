"""Comparing algorithms' answers, on every query and in every number."""

from collections.abc import Sequence

import numpy as np

from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import Problem
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import UNREACHED


class Verifier:
    """The most complete answers to one list of queries so far, with which all further answers are compared."""

    def __init__(self, problem: Problem, stop_ids: Sequence[str] = ()) -> None:
        self._problem = problem
        self._stop_ids = stop_ids
        self._name = ""
        self._answers = np.zeros((0, 0), np.int32)

    def check(self, name: str, workload: Workload, answers: Array) -> None:
        """Refuse an algorithm's answers if they differ. They may be those to the list's first queries only."""
        where = self._name and difference(self._problem, workload, answers, self._answers, self._stop_ids)
        if where:
            raise EsdgError(f"{name} and {self._name} disagree on {where}")
        if len(answers) > len(self._answers):
            self._name = name
            self._answers = answers


def check_alike(name: str, problem: Problem, workload: Workload, earlier: Array, later: Array) -> None:
    """Refuse two passes of one algorithm over the same queries that gave different answers."""
    if where := difference(problem, workload, later, earlier):
        raise EsdgError(f"two passes of {name} disagree on {where}")


def difference(
    problem: Problem, workload: Workload, one: Array, other: Array, stop_ids: Sequence[str] = ()
) -> str | None:
    """Describe the first answer that differs, among the queries that both have finished. Return None if none does."""

    def stop(number: int) -> str:
        return f"{number} (id {quoted(stop_ids[number])})" if stop_ids else str(number)

    shared = min(len(one), len(other))
    differs = one[:shared] != other[:shared]
    if not differs.any():
        return None
    query, column = divmod(int(np.argmax(differs)), differs.shape[1])
    if not problem.has_target:
        asked = f"source {workload.source[query]}, ready {workload.ready[query]}"
        values = f"{_shown(one[query, column])} against {_shown(other[query, column])}"
        return f"query {query + 1} ({asked}) at stop {stop(column)}: {values}"
    source, target, ready = workload.rows[query]
    entry = column // len(problem.entry)
    where = f" in entry {entry + 1}" if problem.most_entries > 1 else ""
    entries = " against ".join(_shown_entry(problem, answers[query], entry) for answers in (one, other))
    return f"query {query + 1} (source {stop(source)}, target {stop(target)}, ready {ready}){where}: {entries}"


def _shown(value: int) -> str:
    return "unreachable" if value == UNREACHED else str(value)


def _shown_entry(problem: Problem, answer: Array, entry: int) -> str:
    values = answer.reshape(problem.most_entries, -1)[entry]
    if (values == UNREACHED).all():
        return "none"
    return " and ".join(f"{name} {value}" for name, value in zip(problem.entry, values, strict=True))
