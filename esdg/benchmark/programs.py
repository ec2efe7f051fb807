"""Timing a program in any language. It takes EDGES QUERIES ARGUMENTS, and writes what `esdg bench` writes."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from signal import strsignal
from typing import NamedTuple

import numpy as np
import psutil

from esdg.benchmark import listing
from esdg.benchmark.measurement import Measurement, Trial
from esdg.benchmark.repetitions import Repetition
from esdg.benchmark.watching import SLACK, Allowance, watch
from esdg.benchmark.workload import Workload, write_workload
from esdg.support.errors import EsdgError, quoted

_MOST_PRINTED = 10**8
_TOLERATED_SHARE, _RESOLUTION = 0.05 + SLACK, 0.01


class _Call(NamedTuple):
    result: Measurement
    seconds: float
    megabytes: float


@dataclass
class ProgramTimer:
    """A program times its own queries, as only it can leave out its loading. All else is measured from outside."""

    name: str
    command: Sequence[str]
    arguments: Sequence[str]
    edges: Path
    stops: int
    allowance: Allowance
    budgeted: bool = False
    """Whether it may answer the first queries only."""
    printed: str = ""
    """By the last call."""

    def trial(self, repetition: Repetition) -> Trial:
        """Its preparation is the time that it takes over a list of one query, less that query."""
        first = self._call(repetition.warm_up.first(1), repetition.warm_up.first(0))
        whole = self._call(*repetition)
        preparation = first.seconds - first.result.ms.sum() / 1e3
        return Trial(whole.result, preparation, max(first.megabytes, whole.megabytes))

    def quickest(self, workload: Workload) -> Measurement:
        return self._call(workload).result

    def _call(self, workload: Workload, warm_up: Workload | None = None) -> _Call:
        with tempfile.TemporaryDirectory(dir=self.edges.parent) as scratch:
            folder, count = Path(scratch), len(workload.source)
            write_workload(workload, folder / "queries")
            environment = os.environ | {"ANSWERS": scratch}
            if warm_up:
                write_workload(warm_up, folder / "warm-up")
                environment["WARM_UP"] = str(folder / "warm-up")
            busy, began = _children_seconds(), time.perf_counter()
            megabytes = self._execute(folder, environment)
            seconds, busy = time.perf_counter() - began, _children_seconds() - busy
            own, ms, nodes = listing.find_row(self.printed, self.name)
            answers = listing.read_answers(folder / f"{own}.txt", self.stops)
        if len(answers) > count or len(answers) < (1 if self.budgeted else count):
            raise EsdgError(f"it wrote {len(answers):,} lines of answers for {count:,} queries")
        if ms * len(answers) > 1e3 * seconds:
            raise EsdgError(f"it reports {ms:g} ms a query, which is longer than it ran. Is that a mean, and in ms?")
        disturbed = seconds - busy > _TOLERATED_SHARE * seconds + _RESOLUTION
        result = Measurement(self.name, np.full(len(answers), ms), np.full(len(answers), nodes), answers, disturbed)
        return _Call(result, seconds, megabytes)

    def _execute(self, folder: Path, environment: dict[str, str]) -> float:
        """Return its peak memory."""
        command = [*self.command, str(self.edges), str(folder / "queries"), *self.arguments]
        out, err = folder / "stdout", folder / "stderr"
        try:
            with out.open("wb") as one, err.open("wb") as other:
                process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=one, stderr=other)
        except OSError as error:
            raise EsdgError(f"{command[0]} cannot be started: {error.strerror}") from None

        def has_ended() -> bool:
            if out.stat().st_size + err.stat().st_size > _MOST_PRINTED:
                raise EsdgError(f"it printed more than {_MOST_PRINTED // 10**6} MB")
            return process.poll() is not None

        with process:
            megabytes = watch(process.pid, has_ended, self.allowance)
        self.printed, complaints = out.read_text(errors="replace"), err.read_text(errors="replace").strip()
        if status := process.returncode:
            how = f"died ({strsignal(-status)})" if status < 0 else f"failed with status {status}"
            said = f": {quoted(complaints.splitlines()[-1], 200)}" if complaints else ""
            print(complaints[-10_000:], file=sys.stderr)
            raise EsdgError(f"{command[0]} {how}{said}")
        return megabytes


def half_the_memory() -> float:
    return psutil.virtual_memory().total / 2e6


def _children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
