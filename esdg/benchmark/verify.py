"""Comparing algorithms' answers, on every query and stop."""

from collections.abc import Sequence

import numpy as np

from esdg.benchmark.workload import Workload
from esdg.errors import EsdgError, quoted
from esdg.model import UNREACHED, Array


class Verifier:
    """Holds each problem's most complete answers so far, and compares every newcomer with them."""

    def __init__(self, stop_ids: Sequence[str]) -> None:
        self._stop_ids = stop_ids
        self._reference: dict[str, tuple[str, Array]] = {}

    def check(self, name: str, workload: Workload, answers: Array) -> None:
        """Take answers to the first queries of one list, the same list in every call."""
        problem = name[:3]
        other, expected = self._reference.setdefault(problem, (name, answers))
        shared = min(len(answers), len(expected))
        differs = answers[:shared] != expected[:shared]
        if differs.any():
            query, stop = divmod(int(np.argmax(differs)), differs.shape[1])
            source, ready = workload.source[query], workload.ready[query]
            raise EsdgError(
                f"{name} and {other} disagree on query {query + 1} (source {source}, ready {ready}) at stop {stop} "
                f"(id {quoted(self._stop_ids[stop])}): {_shown(answers[query, stop])} against "
                f"{_shown(expected[query, stop])}"
            )
        if len(answers) > len(expected):
            self._reference[problem] = (name, answers)


def _shown(value: int) -> str:
    return "unreachable" if value == UNREACHED else str(value)
