"""An object in a forked process of its own: it leaves no state behind, and its crash spares the caller."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from esdg.benchmark.timing.watching import Allowance, watch
from esdg.support.errors import EsdgError, cause_of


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
