"""Running an entrant's code in a forked process, so that it leaves no state behind and its crash spares the caller.

The caller waits for it, and stops it if it hangs or takes too much memory.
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

from esdg.benchmark.harness.resources import peak_memory
from esdg.support.errors import EsdgError, cause_of

SLACK = 0.05
"""How late the end of a process may be noticed, as a share of the time that it has run."""
_SHORTEST_WAIT = 0.0005
_LONGEST_WAIT = 0.05


class ProcessLimits(NamedTuple):
    """The time and memory that one process may take, together with its children."""

    timeout_seconds: float
    memory_mb: float | None = None
    advice: str = "Raise its timeout_seconds in the config, or --peer-seconds in esdg compare"
    """How a user gives it more time."""


class IsolatedProcess:
    """A forked process that holds a copy of an object, and calls its methods on request.

    The process, and any that it starts, run only during a call. They end with the `with` block, or with the caller.
    """

    def __init__(self, served: object, limits: ProcessLimits) -> None:
        self._served = served
        self._limits = limits
        self._spent = 0.0

    def __enter__(self) -> "IsolatedProcess":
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
        """Return what the object's method returns. If the call fails in any way, raise an EsdgError."""
        began = time.perf_counter()
        try:
            self._signal(signal.SIGCONT)
            self._pipe.send((method, arguments))
            watch(self._pid, self._has_replied, self._limits, self._spent)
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
        """Answer calls for ever, in the forked process. A reply is a value and None, or None and a failure's cause."""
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


def watch(pid: int, has_ended: Callable[[float], bool], limits: ProcessLimits, spent: float = 0) -> float:
    """Wait for a process. Return the most megabytes that it and its children held, or 0 without a memory limit.

    has_ended(seconds) may wait that long. `spent` is how much of its time limit the process has already used. If a
    limit or any exception ends the wait, the process and its children are killed.
    """
    began = time.perf_counter() - spent
    root = psutil.Process(pid)
    most = 0.0
    try:
        while True:
            seconds = time.perf_counter() - began
            if seconds > limits.timeout_seconds:
                limit = f"{limits.timeout_seconds:,g} s"
                raise EsdgError(f"it did not finish within {limit}, loading included. {limits.advice}.")
            wait = _LONGEST_WAIT
            if limits.memory_mb:
                with suppress(psutil.Error):
                    most = max(most, sum(map(peak_memory, _with_children(root))))
                if most > limits.memory_mb:
                    raise EsdgError(f"it took more than the {limits.memory_mb:,.0f} MB of memory that it is allowed")
                wait = min(max(SLACK * seconds, _SHORTEST_WAIT), _LONGEST_WAIT)
            if has_ended(wait):
                return most
    except BaseException:
        with suppress(psutil.Error):
            for process in _with_children(root):
                with suppress(psutil.Error):
                    process.kill()
        raise


def _with_children(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children(recursive=True)]
