"""Reading temporal edge lists as SNAP and KONECT publish them. docs/reference/formats.md states the rules."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esdg.feeds.edge_text import PACKED_ENDINGS, read_rows
from esdg.feeds.limits import Limits
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.model import Timetable, bare_stops

_DURATION = 1
"""The seconds that every edge takes, as in Wu et al.'s experiments: a path cannot take two edges of one instant."""
_EARLIEST_UNIX = 10**8
"""The smallest number that is taken for a Unix time. It lies in 1973."""
_MOST_HEAD_LINES = 100
_NUMBER = r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?"
_NAMES_AFTER_NODES = r"(?i)((w|weight|rating|sign) )?(t|ts|\S*(time|unix|date)\S*)"
"""What a header may call the columns after the source and the destination: maybe a weight, and then a time."""


class _Head(NamedTuple):
    """The start of a file, up to and including its first edge."""

    lines: int
    """The number of lines before the first edge."""
    konect: list[str]
    """The words of KONECT's first line, such as sym and unweighted."""
    names: list[str]
    """The names of the columns, if there is a header."""
    first_edge: list[str]
    separator: str | None
    """A comma, or None for white space."""

    @property
    def has_times(self) -> bool:
        """Whether the rows are edges with times.

        In KONECT's files, a third column is a weight. Without KONECT's line or a header, four columns could as well be
        connections, so there the last must look like a Unix time and the third must not.
        """
        fields = self.first_edge
        if len(fields) not in (3, 4) or not all(re.fullmatch(_NUMBER, field) for field in fields):
            return False
        if self.konect:
            return len(fields) == 4
        if self.names:
            return len(self.names) == len(fields) and bool(re.fullmatch(_NAMES_AFTER_NODES, " ".join(self.names[2:])))
        return len(fields) == 3 or float(fields[2]) < _EARLIEST_UNIX <= float(fields[3])


def read_temporal(path: Path, ending: str, blocks: Iterator[str], limits: Limits) -> Timetable | None:
    """Read a temporal edge list, whose text is in `blocks`. Return None if the file is not meant as one.

    A packed file is meant as one, and so is a .txt with comments, since the format of the paper's authors has none.
    """
    start = next(blocks, "")
    head = _read_head(start)
    if not head.has_times:
        has_comments = head.lines > (1 if head.names else 0)
        if ending not in PACKED_ENDINGS and not (ending == ".txt" and has_comments):
            return None
        raise EsdgError(
            f"{path} line {head.lines + 1}: {quoted(' '.join(head.first_edge))} is no edge with a time. Expected "
            '"source destination time", or as in KONECT "source destination weight time".'
        )
    fields = {"source": "i8", "destination": "i8", "weight": "f8", "time": "f8"}
    if len(head.first_edge) == 3:
        del fields["weight"]
    body = chain(start.split("\n", head.lines)[-1:], blocks)
    rows = read_rows(str(path), body, head.lines + 1, fields, limits, comments=("#", "%"), delimiter=head.separator)
    if "dynamic" in head.konect:
        rows = rows[rows["weight"] > 0]  # the others remove an edge
    if not (len(rows) and np.isfinite(rows["time"]).all()):
        raise EsdgError(f"{path} holds no edge, or a time that is no number")

    zero = int(rows["time"].min() // DAY * DAY)
    times = np.floor(rows["time"])
    if times.max() - zero + _DURATION > LATEST or abs(zero) > 10 * LATEST:
        raise EsdgError(
            f"{path}: its times, from {times.min():.0f} to {times.max():.0f}, must be seconds that span at most "
            "31 years. If they are milliseconds, divide them by 1,000."
        )
    times -= zero
    ids, origin, destination = _number_nodes(rows, bipartite="bip" in head.konect)
    if {"sym", "bip"} & set(head.konect):  # every edge goes both ways
        origin, destination = np.hstack([[origin, destination], [destination, origin]])
        times = np.tile(times, 2)
    limits.check_connections(len(times), str(path))
    about = {"unix_zero": zero, "span": [int(times.min()), int(times.max())]}
    connections = Connections.of(origin, destination, times, times + _DURATION)
    return Timetable(len(ids), bare_stops(ids), connections, about=about)


def _read_head(start: str) -> _Head:
    """Read past comments, blank lines and at most one header, to the first edge."""
    konect: list[str] = []
    names: list[str] = []
    fields: list[str] = []
    lines = start.removesuffix("\n").split("\n", _MOST_HEAD_LINES)[:_MOST_HEAD_LINES]
    for number, line in enumerate(lines):
        fields = line.replace(",", " ").split()
        if line.startswith("%"):
            konect = konect or ["%", *line[1:].split()]
        elif fields and not line.startswith("#"):
            if names or re.fullmatch(_NUMBER, fields[0]):
                return _Head(number, konect, names, fields, "," if "," in line else None)
            names = fields
    return _Head(len(lines), konect, names, fields, None)


def _number_nodes(rows: Array, bipartite: bool) -> tuple[list[str], Array, Array]:
    """Return the nodes' ids in order, and each edge's two nodes. Each side of a bipartite graph has ids of its own."""
    if not bipartite:
        ids, number = np.unique(np.append(rows["source"], rows["destination"]), return_inverse=True)
        return list(map(str, ids)), number[: len(rows)], number[len(rows) :]
    left, origin = np.unique(rows["source"], return_inverse=True)
    right, destination = np.unique(rows["destination"], return_inverse=True)
    return [f"left {node}" for node in left] + [f"right {node}" for node in right], origin, destination + len(left)
