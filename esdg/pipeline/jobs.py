"""What surrounds every script: its log, its line of progress, and the record of its failure.

The record of each of a city's steps that has failed. It stays until that step succeeds, in whichever run.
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


def note(config: Mapping[str, Any], city: str, step: str, cause: str, is_algorithm: bool) -> None:
    record = {"version": 1, "cause": cause, "is_algorithm": is_algorithm, "entry": _entry(config, city)}
    write_text(_folder(config, city) / f"{step}.json", json.dumps(record, indent=1) + "\n")


def forget(config: Mapping[str, Any], city: str, step: str) -> None:
    (_folder(config, city) / f"{step}.json").unlink(missing_ok=True)


def of_city(config: Mapping[str, Any], city: str, algorithms: Collection[str]) -> dict[str, str]:
    """Return the cause for each step, which may be an algorithm.

    A failure no longer counts once the city's entry in the config has changed, or its algorithm has left the config.
    """
    causes = {}
    for path in sorted(_folder(config, city).glob("*.json")):
        record = json.loads(path.read_bytes())
        if record["entry"] == _entry(config, city) and (path.stem in algorithms or not record["is_algorithm"]):
            causes[path.stem] = record["cause"]
    return causes


def _folder(config: Mapping[str, Any], city: str) -> Path:
    return Path(config["results"], city, "failures")


def _entry(config: Mapping[str, Any], city: str) -> str:
    return xxh3_64_hexdigest(json.dumps(config["feeds"][city], sort_keys=True).encode())


RUN_PID = "ESDG_RUN_PID"
"""The environment variable by which a run tells its jobs which process it is."""
_KILLED = "the step was stopped before it could say why, perhaps for lack of memory or time. Try fewer --cores."


@contextmanager
def job(snakemake: Any, alone: bool = False) -> Iterator[Callable[[str], None]]:
    """Yield a function that tells the user and the log. Standard error goes to the log only."""
    results, log, city = Path(snakemake.config["results"]), Path(snakemake.log[0]), snakemake.wildcards.get("city", "")
    log.parent.mkdir(parents=True, exist_ok=True)

    def note_failure(cause: str) -> None:
        if city:
            note(snakemake.config, city, log.stem, cause, bool(snakemake.wildcards.get("algorithm")))

    _end_with_the_run()
    with (results / f".{socket.gethostname()}.lock").open("a+") as lock, log.open("w") as file:
        # Local runs already give a timing job every core. The lock keeps it alone under any executor.
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX if alone else fcntl.LOCK_SH)
        console, began = os.fdopen(os.dup(2), "w"), time.perf_counter()
        os.dup2(file.fileno(), 2)

        def say(message: str) -> None:
            for stream in (sys.stderr, console):
                print(message, file=stream, flush=True)

        note_failure(_KILLED)
        gc.freeze()
        gc.enable()
        try:
            yield say
        except Exception as error:
            if not isinstance(error, EsdgError | MemoryError):
                traceback.print_exc()
            note_failure(cause_of(error))
            say(f"Error ({log}): {cause_of(error)}")
            sys.exit(1)
        forget(snakemake.config, city, log.stem)
        say(f"{city}{': ' * bool(city)}{log.stem} took {time.perf_counter() - began:.1f} s")
        gc.freeze()  # or Python would search every object for cycles as it exits


def _end_with_the_run() -> None:
    """Look each second whether the run that started this job was killed. The job would hold up the next run."""

    def is_our_ancestor() -> bool:
        return os.environ.get(RUN_PID) in [str(process.pid) for process in psutil.Process().parents()]

    def look(*_: object) -> None:
        if not is_our_ancestor():
            sys.exit("The run has ended.")

    if is_our_ancestor():  # on a cluster it is not
        signal.signal(signal.SIGALRM, look)
        signal.setitimer(signal.ITIMER_REAL, 1, 1)
        atexit.register(signal.setitimer, signal.ITIMER_REAL, 0)
