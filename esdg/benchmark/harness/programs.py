"""An entrant that is a program in any language, and the text in which it reports.

It is run with the arguments EDGES QUERIES ARGUMENTS. It prints the table that `esdg bench` prints, and writes its
answers in that command's format, into the folder that the environment variable ANSWERS names.
"""

import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from signal import strsignal

import numpy as np
import psutil

from esdg.benchmark.harness import peer_program
from esdg.benchmark.harness.conditions import Conditions
from esdg.benchmark.harness.entrant import LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Costs, Measurement
from esdg.benchmark.harness.processes import SLACK, ProcessLimits, watch
from esdg.benchmark.harness.workload import Workload, write_workload
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head, replacing
from esdg.timetable.connections import UNREACHED

_MOST_PRINTED_BYTES = 10**8
_STARTING_SECONDS = 0.01


class ProgramRunner:
    """The runner of an entrant that is a program. It offers the `take_turn` and `costs` of a `Runner`.

    A program times its own queries, as only it can leave out its loading. All else is measured from outside.
    """

    def __init__(self, entrant: Entrant, conditions: Conditions) -> None:
        self._entrant = entrant
        self._stops = conditions.instance.stops
        self._edge_file = conditions.edge_file(entrant.pruned)
        # -I keeps the script's own folder, with its modules' plain names, off the path.
        self._command = [entrant.path, "-I", peer_program.__file__] if entrant.kind == LIBRARY else [entrant.path]
        half_of_the_memory_mb = psutil.virtual_memory().total / 2e6
        self._limits = ProcessLimits(entrant.timeout_seconds, entrant.memory_mb or half_of_the_memory_mb)
        self._last_run_s = 0.0
        self._megabytes = 0.0
        self._cores = 0.0

    def take_turn(self, timed: Workload, warm_up: Workload, seconds: float = math.inf) -> Measurement:
        """Run the program once, on all the queries. `seconds` is ignored, as a program cannot be held to it."""
        self._one_query = timed.first(1)
        with tempfile.TemporaryDirectory(dir=self._edge_file.parent) as scratch:
            folder = Path(scratch)
            write_workload(timed, folder / "queries")
            write_workload(warm_up, folder / "warm-up")
            cpu_before = _ended_children_cpu_seconds()
            began = time.perf_counter()
            printed = self._execute(folder)
            run_s = time.perf_counter() - began
            cpu_s = _ended_children_cpu_seconds() - cpu_before
            name, ms, nodes = _find_row(printed, self._entrant.name)
            answers = read_answers(folder / f"{name}.txt", self._stops)

        asked = len(timed.source)
        answered = len(answers)
        if ms * answered > 1e3 * run_s:
            raise EsdgError(f"it reports {ms:g} ms a query, which is longer than it ran. Is that a mean, and in ms?")
        fewest = 1 if self._entrant.budgeted else asked
        if not fewest <= answered <= asked:
            raise EsdgError(f"it wrote {answered:,} lines of answers for {asked:,} queries")
        self._last_run_s = run_s
        self._cores = max(self._cores, cpu_s / run_s)
        # Its queries are taken to have lost the same share of their time as the whole run.
        lost_share = max(0, 1 - SLACK - (cpu_s + _STARTING_SECONDS) / run_s)
        lost_ms = lost_share * ms * answered
        return Measurement(np.full(answered, ms), np.full(answered, nodes), answers, lost_ms, printed)

    def costs(self) -> Costs:
        """Return the costs so far. The preparation is the time of a run with one query, less that query's."""
        ms = self.take_turn(self._one_query, self._one_query.first(0)).ms.sum()
        return Costs(self._last_run_s - ms / 1e3, self._megabytes, self._cores, {})

    def _execute(self, folder: Path) -> str:
        """Run the program on the queries in a folder, and return what it printed."""
        command = [*self._command, str(self._edge_file), str(folder / "queries"), *self._entrant.arguments]
        environment = os.environ | {"ANSWERS": str(folder), "WARM_UP": str(folder / "warm-up")}
        stdout = folder / "stdout"
        stderr = folder / "stderr"
        try:
            with stdout.open("wb") as out, stderr.open("wb") as err:
                process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=out, stderr=err)
        except OSError as error:
            raise EsdgError(f"{command[0]} cannot be started: {error.strerror}") from None

        def has_ended(wait: float) -> bool:
            time.sleep(wait)
            if stdout.stat().st_size + stderr.stat().st_size > _MOST_PRINTED_BYTES:
                raise EsdgError(f"it printed more than {_MOST_PRINTED_BYTES // 10**6} MB")
            return process.poll() is not None

        with process:
            self._megabytes = max(self._megabytes, watch(process.pid, has_ended, self._limits))
        if status := process.returncode:
            complaints = stderr.read_text(errors="replace").strip()
            how = f"died ({strsignal(-status)})" if status < 0 else f"failed with status {status}"
            said = f": {quoted(complaints.splitlines()[-1], 200)}" if complaints else ""
            print(complaints[-10_000:], file=sys.stderr)
            raise EsdgError(f"{command[0]} {how}{said}")
        return stdout.read_text(errors="replace")


def _ended_children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _find_row(printed: str, name: str) -> tuple[str, float, float]:
    """Return the algorithm, milliseconds and nodes of the table's row of that name, or else of its only row."""
    lines = [line.split() for line in printed.splitlines() if line.strip() and not line.startswith("#")]
    headings = [at for at, fields in enumerate(lines) if fields[:2] == ["algorithm", "ms"]]
    rows = lines[headings[0] + 1 :] if headings else lines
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
    """Return the rows of a file of answers, with UNREACHED for each -1."""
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


def holds_answers(path: Path) -> bool:
    """Return whether a file looks like one of answers, and so may be written over."""
    return bool(re.fullmatch(rb"[-\d \n]*", head(path)))


def write_answers(answers: Array, path: Path) -> None:
    """Write a line for each query, with -1 for UNREACHED."""
    with replacing(path, holds_answers) as temporary:
        np.savetxt(temporary, np.where(answers == UNREACHED, -1, answers), "%d")
