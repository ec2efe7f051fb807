"""Temporal edge lists as SNAP and KONECT publish them. docs/formats.md says how they are read."""

import gzip
import io
import re
import tarfile
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np

from esdg.feeds.endings import PACKED
from esdg.feeds.limits import Limits
from esdg.support.errors import EsdgError, quoted
from esdg.support.times import DAY, LATEST
from esdg.timetable.connections import Array, Connections
from esdg.timetable.tables import Timetable, bare_stops

_DURATION = 1
"""Of every edge, as in Wu et al.'s experiments: a path cannot take two edges of one instant."""
_EARLIEST_UNIX = 10**8
_LONGEST_LINE, _LONGEST_HEAD = 1000, 100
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


def is_temporal(path: Path, ending: str) -> bool:
    """Return whether a file is meant as such a list. The authors' format has no comments."""
    if ending in PACKED:
        return True
    with _opened(path, ending) as file:
        head = _head(file)
    return head.has_times or (ending == ".txt" and head.lines > bool(head.names))


def read_temporal(path: Path, ending: str, limits: Limits) -> Timetable:
    with _opened(path, ending) as file:
        head = _head(file)
        if not head.has_times:
            raise EsdgError(
                f"{path} line {head.lines + 1}: {quoted(' '.join(head.first))} is no edge with a time. Expected "
                '"source destination time", or as in KONECT "source destination weight time".'
            )
        file.seek(0)
        rows = _rows(path, file, head, limits)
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


@contextmanager
def _opened(path: Path, ending: str) -> Iterator[IO[str]]:
    try:
        with ExitStack() as stack:
            raw: Any
            if ending == ".bz2":
                archive = stack.enter_context(tarfile.open(path))
                lists = [each for each in archive if each.isfile() and PurePosixPath(each.name).name.startswith("out.")]
                if len(lists) != 1:
                    raise EsdgError(f"{path} holds {len(lists)} files named out.*, and KONECT's archives have one")
                raw = archive.extractfile(lists[0])
            else:
                raw = stack.enter_context((gzip.open if ending == ".gz" else open)(path, "rb"))
            yield io.TextIOWrapper(raw, "utf-8-sig", "replace")
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise EsdgError(f"{path} cannot be unpacked ({quoted(str(error).splitlines()[0], 100)})") from None


def _head(file: IO[str]) -> _Head:
    konect, names, lines, fields = list[str](), list[str](), 0, list[str]()
    for line in islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _LONGEST_HEAD):
        fields = line.replace(",", " ").split()
        if line.startswith("%"):
            konect = konect or ["%", *line[1:].split()]
        elif fields and not line.startswith("#"):
            if names or re.fullmatch(_NUMBER, fields[0]):
                return _Head(lines, konect, names, fields, "," if "," in line else None)
            names = fields
        lines += 1
    return _Head(lines, konect, names, fields, None)


def _rows(path: Path, file: IO[str], head: _Head, limits: Limits) -> Array:
    kind = [("source", "i8"), ("destination", "i8"), *[("weight", "f8")] * (len(head.first) - 3), ("time", "f8")]
    number, line = 0, ""

    def lines() -> Iterator[str]:
        nonlocal number, line
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if number > head.lines and line.strip():
                if number > limits.max_connections:
                    limits.check_connections(number - head.lines, str(path), "rows")
                yield line

    try:
        with warnings.catch_warnings(action="ignore"):
            return np.loadtxt(lines(), kind, ("#", "%"), head.separator, ndmin=1)
    except EsdgError:
        raise
    except ValueError:
        expected = " ".join(name for name, _ in kind)
        raise EsdgError(f'{path} line {number}: {quoted(line.strip())} is not "{expected}" in numbers') from None


def _numbered(rows: Array, bipartite: bool) -> tuple[list[str], Array, Array]:
    """Number the nodes in order of id. Each side of a bipartite graph counts its ids for itself."""
    if not bipartite:
        ids, number = np.unique(np.append(rows["source"], rows["destination"]), return_inverse=True)
        return list(map(str, ids)), number[: len(rows)], number[len(rows) :]
    left, origin = np.unique(rows["source"], return_inverse=True)
    right, destination = np.unique(rows["destination"], return_inverse=True)
    return [f"left {node}" for node in left] + [f"right {node}" for node in right], origin, destination + len(left)
