"""An object in a forked process of its own: it leaves no state behind, and its crash spares the caller.

Waiting for another process, and stopping it when it hangs or takes too much memory.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import psutil

from esdg.benchmark.harness import resources
from esdg.support.errors import EsdgError, cause_of

SLACK = 0.05
"""The share of its time by which the end of a process may be noticed late."""
_SHORTEST_WAIT, _LONGEST_WAIT = 0.0005, 0.05


class Allowance(NamedTuple):
    """For one process with its children."""

    timeout_seconds: float
    memory_mb: float | None = None
    advice: str = "Raise its timeout_seconds in the config, or --peer-seconds in esdg compare"
    """How a user gives it more time."""


def watch(pid: int, has_ended: Callable[[float], bool], allowance: Allowance, spent: float = 0) -> float:
    """Return the most megabytes that the process and its children held, if the allowance limits that.

    has_ended(seconds) may wait that long. The process has `spent` some of its seconds before. Whatever ends the
    wait early kills it and its children.
    """
    began, most, root = time.perf_counter() - spent, 0.0, psutil.Process(pid)
    try:
        while True:
            seconds = time.perf_counter() - began
            if seconds > allowance.timeout_seconds:
                limit = f"{allowance.timeout_seconds:,g} s"
                raise EsdgError(f"it did not finish within {limit}, loading included. {allowance.advice}.")
            if not allowance.memory_mb:
                wait = _LONGEST_WAIT
            else:
                with suppress(psutil.Error):
                    most = max(most, sum(map(resources.peak, [root, *root.children(recursive=True)])))
                if most > allowance.memory_mb:
                    raise EsdgError(f"it took more than the {allowance.memory_mb:,.0f} MB of memory that it is allowed")
                wait = min(max(SLACK * seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
            if has_ended(wait):
                return most
    except BaseException:
        with suppress(psutil.Error):
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()
        raise


class Isolated:
    """The process, and any that it starts, run only during a call. They end with the `with` block, or with us."""

    def __init__(self, served: object, allowance: Allowance) -> None:
        self._served, self._allowance, self._spent = served, allowance, 0.0

    def __enter__(self) -> "Isolated":
        self._pipe, other_end = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(target=self._serve, args=[other_end])
        self._process.start()
        other_end.close()
        self._pid = self._process.pid or 0
        os.setpgid(self._pid, self._pid)
        # However we end, even by SIGKILL, this shell's input closes, and it kills the process group.
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -s KILL -- -{self._pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        return self

    def __exit__(self, *error: object) -> None:
        self._signal(signal.SIGKILL)
        with self._guard:
            self._guard.kill()
        self._pipe.close()
        self._process.join()

    def call(self, method: str, *arguments: Any) -> Any:
        """Return what the object's method returns. Whatever else becomes of it is an EsdgError."""
        began = time.perf_counter()
        try:
            self._signal(signal.SIGCONT)
            self._pipe.send((method, arguments))
            watch(self._pid, self._has_replied, self._allowance, self._spent)
            value, cause = self._pipe.recv()
        except (EOFError, OSError):
            self._signal(signal.SIGKILL)
            self._process.join()
            status = self._process.exitcode or 0
            how = signal.strsignal(-status) if status < 0 else f"status {status}"
            raise EsdgError(f"its process died ({how})") from None
        self._signal(signal.SIGSTOP)
        self._spent += time.perf_counter() - began
        if cause is not None:
            raise EsdgError(cause)
        return value

    def _has_replied(self, wait: float) -> bool:
        if self._pipe.poll(wait):
            return True
        if not self._process.is_alive():  # its children may keep the pipe open
            raise EOFError
        return False

    def _signal(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):  # it has ended
            os.killpg(self._pid, number)

    def _serve(self, pipe: Connection) -> None:
        self._pipe.close()
        while True:
            method, arguments = pipe.recv()
            reply: tuple[Any, str | None]
            try:
                reply = getattr(self._served, method)(*arguments), None
            except (Exception, SystemExit) as error:
                if not isinstance(error, EsdgError):
                    traceback.print_exc()
                reply = None, cause_of(error)
            sys.stdout.flush()
            pipe.send(reply)
