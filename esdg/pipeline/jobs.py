"""The frame around every script: its log, its line of progress, and the record of its failure.

A failed step leaves a file in CITY/failures. The file stays until that step succeeds, in whichever run.
"""

import atexit
import fcntl
import gc
import json
import os
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from xxhash import xxh3_64_hexdigest

from esdg.support.errors import EsdgError, cause_of
from esdg.support.files import write_text

RUN_PID = "ESDG_RUN_PID"
"""The environment variable by which a run tells its jobs which process it is."""
_KILLED = "the step was stopped before it could say why, perhaps for lack of memory or time. Try fewer --cores."


@contextmanager
def job(snakemake: Any, alone: bool = False) -> Iterator[Callable[[str], None]]:
    """Run a script's body, and give it a function that prints to both the user and the log.

    Standard error goes to the log only. With `alone`, no other job of the run shares the machine.
    """
    config = snakemake.config
    city = snakemake.wildcards.get("city", "")
    log = Path(snakemake.log[0])
    step = log.stem
    log.parent.mkdir(parents=True, exist_ok=True)

    def record(cause: str) -> None:
        if city:
            record_failure(config, city, step, cause, is_algorithm=bool(snakemake.wildcards.get("algorithm")))

    _exit_with_the_run()
    with Path(config["results"], f".{socket.gethostname()}.lock").open("a+") as lock, log.open("w") as log_file:
        # Local runs already give a timing job every core. The lock keeps it alone under any executor.
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        began = time.perf_counter()
        console = os.fdopen(os.dup(2), "w")
        os.dup2(log_file.fileno(), 2)

        def say(message: str) -> None:
            for stream in (sys.stderr, console):
                stream.write(f"{message}\n")  # in one write, so that no other job's line gets into it
                stream.flush()

        record(_KILLED)  # a killed job cannot record anything, so this stands until the job says otherwise
        gc.freeze()
        gc.enable()
        try:
            yield say
        except Exception as error:
            if not isinstance(error, EsdgError | MemoryError):
                traceback.print_exc()
            record(cause_of(error))
            say(f"Error ({log}): {cause_of(error)}")
            sys.exit(1)
        (_failures_folder(config, city) / f"{step}.json").unlink(missing_ok=True)
        name = f"{city}: {step}" if city else step
        say(f"{name} took {time.perf_counter() - began:.1f} s")
        gc.freeze()  # otherwise Python would search every object for cycles as it exits


def _exit_with_the_run() -> None:
    """Check each second whether the run that started this job was killed. Left alive, the job holds up the next run."""

    def run_is_an_ancestor() -> bool:
        return os.environ.get(RUN_PID) in [str(process.pid) for process in psutil.Process().parents()]

    def check(*_: object) -> None:
        if not run_is_an_ancestor():
            sys.exit("The run has ended.")

    if run_is_an_ancestor():  # on a cluster it is not
        signal.signal(signal.SIGALRM, check)
        signal.setitimer(signal.ITIMER_REAL, 1, 1)
        atexit.register(signal.setitimer, signal.ITIMER_REAL, 0)


def record_failure(config: Mapping[str, Any], city: str, step: str, cause: str, is_algorithm: bool) -> None:
    """Write why one of a city's steps failed. A timing job's step has the name of its algorithm."""
    record = {"version": 1, "cause": cause, "is_algorithm": is_algorithm, "entry": _entry_digest(config, city)}
    write_text(_failures_folder(config, city) / f"{step}.json", json.dumps(record, indent=1) + "\n")


def recorded_failures(config: Mapping[str, Any], city: str, algorithms: Collection[str]) -> dict[str, str]:
    """Return the cause of each of a city's failures, by step.

    A failure no longer counts once the city's entry in the config has changed, or its algorithm has left the config.
    """
    causes = {}
    for path in sorted(_failures_folder(config, city).glob("*.json")):
        record = json.loads(path.read_bytes())
        still_exists = path.stem in algorithms or not record["is_algorithm"]
        if still_exists and record["entry"] == _entry_digest(config, city):
            causes[path.stem] = record["cause"]
    return causes


def _failures_folder(config: Mapping[str, Any], city: str) -> Path:
    return Path(config["results"], city, "failures")


def _entry_digest(config: Mapping[str, Any], city: str) -> str:
    return xxh3_64_hexdigest(json.dumps(config["feeds"][city], sort_keys=True).encode())
