"""Running a program in any language. It takes EDGES QUERIES ARGUMENTS, and writes what `esdg bench` writes.

The text that `esdg bench` writes, and that a program under the benchmark must write.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from signal import strsignal
from typing import Any

import numpy as np
import psutil

from esdg.benchmark.harness import peer_program
from esdg.benchmark.harness.arena import Arena
from esdg.benchmark.harness.entrant import LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.processes import SLACK, Allowance, watch
from esdg.benchmark.harness.workload import Workload, write_workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head, replacing
from esdg.timetable.connections import UNREACHED


def heading(facts: Mapping[str, Any], build_seconds: float) -> str:
    return (
        f"# stops {facts['stops']} edges {facts['connections']} nodes {facts['nodes']} "
        f"dependencies {facts['dependencies']} build_s {build_seconds:.3f}\nalgorithm\tms\tnodes\treached\tsum"
    )


def row(name: str, result: Measurement) -> str:
    reached = result.answers != UNREACHED
    ms, nodes = (values.mean() if len(values) else np.nan for values in (result.ms, result.nodes))
    total = result.answers.sum(dtype=np.int64, where=reached)
    return f"{name}\t{ms:.6f}\t{nodes:.1f}\t{reached.sum()}\t{total}"


def holds_answers(path: Path) -> bool:
    return bool(re.fullmatch(rb"[-\d \n]*", head(path)))


def write_answers(answers: Array, path: Path) -> None:
    with replacing(path, holds_answers) as temporary:
        np.savetxt(temporary, np.where(answers == UNREACHED, -1, answers), "%d")


def find_row(printed: str, name: str) -> tuple[str, float, float]:
    """Return the algorithm, milliseconds and nodes of the table's row of that name, or else of its only row."""
    lines = [line.split() for line in printed.splitlines() if line.strip() and not line.startswith("#")]
    heads = [at for at, fields in enumerate(lines) if fields[:2] == ["algorithm", "ms"]]
    rows = lines[heads[0] + 1 :] if heads else lines
    rows = [fields for fields in rows if fields[0] == name] or rows
    if len(rows) != 1:
        raise EsdgError(f"its table has {len(rows)} rows, and must have one, or one named {name}")
    try:
        ms, nodes = map(float, rows[0][1:3])
    except ValueError:
        raise EsdgError(f'it printed {quoted(" ".join(rows[0]))}, which is not "algorithm ms nodes"') from None
    if not 0 < ms < np.inf:
        raise EsdgError(f"it reports {ms:g} ms a query, which must be more than 0. Print more digits.")
    return rows[0][0], ms, nodes


def read_answers(path: Path, stops: int) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):  # of an empty file
            answers = np.loadtxt(path, np.int32, ndmin=2)
    except OSError:
        raise EsdgError(f"it wrote no {quoted(path.name)} into the folder that ANSWERS names") from None
    except ValueError as error:
        raise EsdgError(f"its answers are not rows of whole numbers ({quoted(error, 120)})") from None
    if len(answers) and answers.shape[1] != stops:
        raise EsdgError(f"a line of its answers has {answers.shape[1]:,} values, but there are {stops:,} stops")
    answers[answers == -1] = UNREACHED
    return answers


_MOST_PRINTED = 10**8
_STARTING_SECONDS = 0.01


class ProgramRunner:
    """A program times its own queries, as only it can leave out its loading. All else is measured from outside."""

    def __init__(self, entrant: Entrant, arena: Arena) -> None:
        self._entrant, self._stops, self._edges = entrant, arena.instance.stops, arena.edges(entrant.pruned)
        # -I keeps the script's own folder, with its modules' plain names, off the path.
        self._command = [entrant.path, "-I", peer_program.__file__] if entrant.kind == LIBRARY else [entrant.path]
        self._allowance = Allowance(entrant.timeout_seconds, entrant.memory_mb or psutil.virtual_memory().total / 2e6)
        self._megabytes = self._seconds = self._cores = 0.0

    def take_turn(self, timed: Workload, warm_up: Workload) -> Measurement:
        self._one_query, count = timed.first(1), len(timed.source)
        with tempfile.TemporaryDirectory(dir=self._edges.parent) as scratch:
            folder = Path(scratch)
            write_workload(timed, folder / "queries")
            write_workload(warm_up, folder / "warm-up")
            busy, began = _children_seconds(), time.perf_counter()
            printed = self._execute(folder)
            self._seconds, busy = time.perf_counter() - began, _children_seconds() - busy
            own, ms, nodes = find_row(printed, self._entrant.name)
            answers = read_answers(folder / f"{own}.txt", self._stops)
        if ms * len(answers) > 1e3 * self._seconds:
            raise EsdgError(f"it reports {ms:g} ms a query, which is longer than it ran. Is that a mean, and in ms?")
        if len(answers) > count or len(answers) < (1 if self._entrant.budgeted else count):
            raise EsdgError(f"it wrote {len(answers):,} lines of answers for {count:,} queries")
        self._cores = max(self._cores, busy / self._seconds)
        # Its queries are taken to have lost the same share of their time as the whole call.
        lost_ms = ms * len(answers) * max(0, 1 - SLACK - (busy + _STARTING_SECONDS) / self._seconds)
        return Measurement(np.full(len(answers), ms), np.full(len(answers), nodes), answers, lost_ms, printed)

    def costs(self) -> Costs:
        """Its preparation is the time that it takes over a list of one query, less that query."""
        ms = self.take_turn(self._one_query, self._one_query.first(0)).ms.sum()
        return Costs(self._seconds - ms / 1e3, self._megabytes, self._cores, {})

    def _execute(self, folder: Path) -> str:
        """Return what it printed."""
        command = [*self._command, str(self._edges), str(folder / "queries"), *self._entrant.arguments]
        environment = os.environ | {"ANSWERS": str(folder), "WARM_UP": str(folder / "warm-up")}
        out, err = folder / "stdout", folder / "stderr"
        try:
            with out.open("wb") as one, err.open("wb") as other:
                process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=one, stderr=other)
        except OSError as error:
            raise EsdgError(f"{command[0]} cannot be started: {error.strerror}") from None

        def has_ended(wait: float) -> bool:
            time.sleep(wait)
            if out.stat().st_size + err.stat().st_size > _MOST_PRINTED:
                raise EsdgError(f"it printed more than {_MOST_PRINTED // 10**6} MB")
            return process.poll() is not None

        with process:
            self._megabytes = max(self._megabytes, watch(process.pid, has_ended, self._allowance))
        if status := process.returncode:
            complaints = err.read_text(errors="replace").strip()
            how = f"died ({strsignal(-status)})" if status < 0 else f"failed with status {status}"
            said = f": {quoted(complaints.splitlines()[-1], 200)}" if complaints else ""
            print(complaints[-10_000:], file=sys.stderr)
            raise EsdgError(f"{command[0]} {how}{said}")
        return out.read_text(errors="replace")


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
