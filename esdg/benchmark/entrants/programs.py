"""Running a program in any language. It takes EDGES QUERIES ARGUMENTS, and writes what `esdg bench` writes."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from signal import strsignal

import numpy as np
import psutil

from esdg.benchmark import listing
from esdg.benchmark.entrants import peer_program
from esdg.benchmark.entrants.entrant import LIBRARY, Entrant
from esdg.benchmark.timing.arena import Arena
from esdg.benchmark.timing.measurement import Costs, Measurement
from esdg.benchmark.timing.watching import SLACK, Allowance, watch
from esdg.benchmark.workload import Workload, write_workload
from esdg.support.errors import EsdgError, quoted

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
            own, ms, nodes = listing.find_row(printed, self._entrant.name)
            answers = listing.read_answers(folder / f"{own}.txt", self._stops)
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
