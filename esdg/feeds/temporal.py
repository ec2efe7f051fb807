"""Temporal edge lists as SNAP and KONECT publish them. docs/formats.md says how they are read."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from esdg.feeds.edge_text import PACKED, read_rows
from esdg.feeds.limits import Limits
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import Connections
from esdg.timetable.model import Timetable, bare_stops

_DURATION = 1
"""Of every edge, as in Wu et al.'s experiments: a path cannot take two edges of one instant."""
_EARLIEST_UNIX = 10**8
_LONGEST_HEAD = 100
_NUMBER = r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?"
_LAST_NAMES = r"(?i)((w|weight|rating|sign) )?(t|ts|\S*(time|unix|date)\S*)"


class _Head(NamedTuple):
    lines: int
    """Before the first edge."""
    konect: list[str]
    """The words of KONECT's first line, such as sym and unweighted."""
    names: list[str]
    first: list[str]
    separator: str | None

    @property
    def has_times(self) -> bool:
        """A third column is KONECT's weight. Without KONECT's line or names, four could as well be connections."""
        if len(self.first) not in (3, 4) or not all(re.fullmatch(_NUMBER, field) for field in self.first):
            return False
        if self.konect:
            return len(self.first) == 4
        if self.names:
            return len(self.names) == len(self.first) and bool(re.fullmatch(_LAST_NAMES, " ".join(self.names[2:])))
        return len(self.first) == 3 or float(self.first[2]) < _EARLIEST_UNIX <= float(self.first[3])


def read_temporal(path: Path, ending: str, blocks: Iterator[str], limits: Limits) -> Timetable | None:
    """Read the file's text from `blocks`. Return None if it is not meant as such a list.

    A file with comments is meant as one, since the authors' format has none.
    """
    head = _head(start := next(blocks, ""))
    if not head.has_times:
        if ending not in PACKED and not (ending == ".txt" and head.lines > bool(head.names)):
            return None
        raise EsdgError(
            f"{path} line {head.lines + 1}: {quoted(' '.join(head.first))} is no edge with a time. Expected "
            '"source destination time", or as in KONECT "source destination weight time".'
        )
    kinds = {"source": "i8", "destination": "i8"} | dict.fromkeys(["weight", "time"][4 - len(head.first) :], "f8")
    body = chain(start.split("\n", head.lines)[-1:], blocks)
    rows = read_rows(str(path), body, head.lines + 1, kinds, limits, comments=("#", "%"), delimiter=head.separator)
    if "dynamic" in head.konect:
        rows = rows[rows["weight"] > 0]  # the others remove an edge
    if not (len(rows) and np.isfinite(rows["time"]).all()):
        raise EsdgError(f"{path} holds no edge, or a time that is no number")
    zero, times = int(rows["time"].min() // DAY * DAY), np.floor(rows["time"])
    if times.max() - zero + _DURATION > LATEST or abs(zero) > 10 * LATEST:
        raise EsdgError(
            f"{path}: its times, from {times.min():.0f} to {times.max():.0f}, must be seconds that span at most "
            "31 years. If they are milliseconds, divide them by 1,000."
        )
    ids, origin, destination = _numbered(rows, bipartite="bip" in head.konect)
    times -= zero
    if {"sym", "bip"} & set(head.konect):
        origin, destination, times = np.append(origin, destination), np.append(destination, origin), np.tile(times, 2)
    limits.check_connections(len(times), str(path))
    about = {"unix_zero": zero, "span": [int(times.min()), int(times.max())]}
    connections = Connections.of(origin, destination, times, times + _DURATION)
    return Timetable(len(ids), bare_stops(ids), connections, about=about)


def _head(start: str) -> _Head:
    konect, names, lines, fields = list[str](), list[str](), 0, list[str]()
    for line in start.removesuffix("\n").split("\n", _LONGEST_HEAD)[:_LONGEST_HEAD]:
        fields = line.replace(",", " ").split()
        if line.startswith("%"):
            konect = konect or ["%", *line[1:].split()]
        elif fields and not line.startswith("#"):
            if names or re.fullmatch(_NUMBER, fields[0]):
                return _Head(lines, konect, names, fields, "," if "," in line else None)
            names = fields
        lines += 1
    return _Head(lines, konect, names, fields, None)


def _numbered(rows: Array, bipartite: bool) -> tuple[list[str], Array, Array]:
    """Number the nodes in order of id. Each side of a bipartite graph counts its ids for itself."""
    if not bipartite:
        ids, number = np.unique(np.append(rows["source"], rows["destination"]), return_inverse=True)
        return list(map(str, ids)), number[: len(rows)], number[len(rows) :]
    left, origin = np.unique(rows["source"], return_inverse=True)
    right, destination = np.unique(rows["destination"], return_inverse=True)
    return [f"left {node}" for node in left] + [f"right {node}" for node in right], origin, destination + len(left)
