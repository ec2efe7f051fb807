"""Comparing algorithms' answers, on every query and in every number.

Two algorithms are compared on the queries that both have finished, which are the first of their list.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.problems import Problem
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import UNREACHED

Answers = tuple[str, Array]
"""Whose answers they are, and a row for each query."""


class Verifier:
    """The most complete answers to one list of queries so far, with which all further answers are compared."""

    def __init__(self, problem: Problem, stop_ids: Sequence[str] = ()) -> None:
        self._problem = problem
        self._stop_ids = stop_ids
        self._known: Answers | None = None

    def check(self, name: str, workload: Workload, answers: Array) -> None:
        """Refuse an algorithm's answers if they differ. They may be those to the list's first queries only."""
        known = self._known
        if known and (where := difference(self._problem, workload, (name, answers), known, self._stop_ids)):
            raise EsdgError(f"{name} and {known[0]} disagree on {where}")
        if not known or len(answers) > len(known[1]):
            self._known = name, answers


class Place(NamedTuple):
    """The place of a number among the answers to a list. The row is its query's."""

    row: int
    column: int


class UnsteadyError(EsdgError):
    """Two passes of one algorithm over the same queries gave different answers, first in the query of this row."""

    def __init__(self, message: str, workload: Workload, row: int) -> None:
        super().__init__(message)
        self.workload = workload
        self.row = row


def check_alike(name: str, problem: Problem, workload: Workload, earlier: Array, later: Array) -> None:
    """Refuse two passes of one algorithm over the same queries that gave different answers."""
    if found := first_difference(earlier, later):
        where = difference(problem, workload, ("the later", later), ("the earlier", earlier))
        raise UnsteadyError(f"two passes of {name} disagree on {where}", workload, found.row)


def first_difference(one: Array, other: Array) -> Place | None:
    """Return the place of the first number that differs, or None if none does."""
    differs = _differs(one, other)
    return Place(*divmod(int(np.argmax(differs)), differs.shape[1])) if differs.any() else None


def count_differing(one: Array, other: Array) -> int:
    """Return the number of queries whose answers differ."""
    return int(_differs(one, other).any(axis=1).sum())


def _differs(one: Array, other: Array) -> Array:
    return one[: len(other)] != other[: len(one)]


def difference(
    problem: Problem, workload: Workload, one: Answers, other: Answers, stop_ids: Sequence[str] = ()
) -> str | None:
    """Describe the first answer that differs, with whose each value is. Return None if none differs."""

    def stop(number: int) -> str:
        return f"{number} (id {quoted(stop_ids[number])})" if stop_ids else str(number)

    found = first_difference(one[1], other[1])
    if not found:
        return None
    query, column = found
    if problem.has_target:
        source, target, ready = workload.rows[query]
        asked = f"source {stop(source)}, target {stop(target)}, ready {ready}"
        where = f" in entry {column // len(problem.entry) + 1}" if problem.most_entries > 1 else ""
    else:
        asked = f"source {workload.source[query]}, ready {workload.ready[query]}"
        where = f" at stop {stop(column)}"
    values = [f"{_shown(problem, answers[query], column)} by {name}" for name, answers in (one, other)]
    return f"query {query + 1} ({asked}){where}: {' against '.join(values)}"


def _shown(problem: Problem, answer: Array, column: int) -> str:
    """Return one number of an answer as text, or for a problem with a target the entry that holds it."""
    if not problem.has_target:
        return "unreachable" if answer[column] == UNREACHED else str(answer[column])
    values = answer.reshape(problem.most_entries, -1)[column // len(problem.entry)]
    if (values == UNREACHED).all():
        return "none"
    return " and ".join(f"{name} {value}" for name, value in zip(problem.entry, values, strict=True))
