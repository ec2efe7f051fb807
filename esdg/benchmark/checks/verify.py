"""Comparing algorithms' answers, on every query and stop."""

from collections.abc import Sequence

import numpy as np

from esdg.benchmark.workload import Workload
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.connections import UNREACHED, Array


class Verifier:
    """Holds the most complete answers to one problem so far, and compares every newcomer with them."""

    def __init__(self, stop_ids: Sequence[str] = ()) -> None:
        self._stop_ids, self._name, self._answers = stop_ids, "", np.zeros((0, 0), np.int32)

    def check(self, name: str, workload: Workload, answers: Array) -> None:
        """Take answers to the first queries of one list, the same list in every call."""
        if self._name and (where := difference(workload, answers, self._answers, self._stop_ids)):
            raise EsdgError(f"{name} and {self._name} disagree on {where}")
        if len(answers) > len(self._answers):
            self._name, self._answers = name, answers


def check_alike(name: str, workload: Workload, earlier: Array, later: Array) -> None:
    """Refuse two passes of one algorithm over the same queries that gave different answers."""
    if where := difference(workload, later, earlier):
        raise EsdgError(f"two passes of {name} disagree on {where}")


def difference(workload: Workload, one: Array, other: Array, stop_ids: Sequence[str] = ()) -> str | None:
    """Describe the first answer that differs, among the queries that both have finished."""
    shared = min(len(one), len(other))
    differs = one[:shared] != other[:shared]
    if not differs.any():
        return None
    query, stop = divmod(int(np.argmax(differs)), differs.shape[1])
    named = f" (id {quoted(stop_ids[stop])})" if stop_ids else ""
    return (
        f"query {query + 1} (source {workload.source[query]}, ready {workload.ready[query]}) at stop {stop}{named}: "
        f"{_shown(one[query, stop])} against {_shown(other[query, stop])}"
    )


def _shown(value: int) -> str:
    return "unreachable" if value == UNREACHED else str(value)
