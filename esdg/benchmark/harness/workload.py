"""Lists of queries: drawing them from a seed, and reading and writing them in the format of the paper's authors."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esdg.feeds.edge_text import read_counted
from esdg.feeds.limits import Limits
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.support.files import write_text
from esdg.support.times import LATEST

Span = Sequence[int]
"""A range of times, as its first and its last."""
READY_TIMES: dict[str, Span] = {"paper": (0, 100), "daytime": (6 * 3600, 20 * 3600)}
"""The range from which the ready times of each list are drawn."""


class Workload(NamedTuple):
    """A list of queries, as columns. In each, someone is at a source stop and ready to leave at a time."""

    source: Array
    ready: Array
    target: Array | None = None
    dijkstra_rank: Array | None = None
    """Each target's Dijkstra rank, if the targets were chosen by that: see target_lists.py."""

    @property
    def rows(self) -> list[tuple[int, ...]]:
        """Each query as a kernel takes it: the source, the target if there is one, and the ready time."""
        columns = [column.tolist() for column in (self.source, self.target, self.ready) if column is not None]
        return list(zip(*columns, strict=True))

    def first(self, count: int) -> "Workload":
        return self.take(slice(count))

    def take(self, rows: Array | slice) -> "Workload":
        return Workload._make(None if column is None else column[rows] for column in self)

    def split(self, most: int) -> list["Workload"]:
        """Return the list in up to so many parts, none of them empty."""
        return [self.take(rows) for rows in self.rows_of_parts(most)]

    def rows_of_parts(self, most: int) -> list[Array]:
        """Return the row numbers of each part that `split` makes."""
        count = len(self.source)
        return np.array_split(np.arange(count), min(most, count))

    def distinct(self, fields: Sequence[str]) -> tuple["Workload", Array]:
        """Return the list without queries that repeat another in these fields, and each query's row in that list."""
        numbers: dict[tuple[int, ...], int] = {}
        keys = zip(*(getattr(self, field).tolist() for field in fields), strict=True)
        asked_as = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        _, first_rows = np.unique(asked_as, return_index=True)
        return self.take(first_rows), asked_as


NO_QUERIES = Workload(*np.zeros((3, 0), np.int64))


class Pass(NamedTuple):
    """What one pass over a list needs: the queries to time, and others to warm up on."""

    timed: Workload
    warm_up: Workload = NO_QUERIES


def random_workload(stops: int, count: int, ready: Span, seed: int) -> Workload:
    """Return uniform queries. The sources depend on the seed alone, and a longer list extends a shorter one."""
    draws = np.random.default_rng(seed).random((count, 2))
    times = ready[0] + draws[:, 1] * (ready[1] - ready[0] + 1)
    return Workload((draws[:, 0] * stops).astype(np.int64), times.astype(np.int64))


def write_workload(workload: Workload, path: Path) -> None:
    """Write the number of queries, and then a line for each."""
    lines = "".join(" ".join(map(str, row)) + "\n" for row in workload.rows)
    write_text(path, f"{len(workload.source)}\n{lines}")


def read_workload(path: Path, stops: int, has_target: bool = False) -> Workload:
    """Return the queries of a file that `write_workload` could have written, for a network of so many stops."""
    fields = "source target ready" if has_target else "source ready"
    _, rows = read_counted(path, "queries", fields, Limits())
    source, *target, ready = rows.T.copy()
    if not len(source):
        raise EsdgError(f"{path} holds no query")
    for stop in (source, *target):
        wrong = np.flatnonzero(stop >= stops)
        if len(wrong):
            raise EsdgError(f"{path} query {wrong[0] + 1}: no stop {stop[wrong[0]]} (stops are 0 to {stops - 1})")
    wrong = np.flatnonzero(ready > LATEST)
    if len(wrong):
        raise EsdgError(f"{path} query {wrong[0] + 1}: the ready time is past the largest time, {LATEST:,}")
    return Workload(source, ready, *target)
