"""Running a function in a forked process, so that it leaves no state behind and its crash spares the caller."""

import multiprocessing
import signal
import traceback
from collections.abc import Callable
from typing import TypeVar

from esdg.benchmark.watching import Allowance, watch
from esdg.support.errors import EsdgError, cause_of

Value = TypeVar("Value")


def isolated(function: Callable[[], Value], allowance: Allowance | None = None) -> Value:
    """Return what the function returns. Whatever else becomes of it is an EsdgError."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        receiver.close()
        try:
            sender.send((function(), None))
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            sender.send((None, cause_of(error)))

    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    sender.close()
    try:
        if allowance and any(allowance):
            watch(child.pid or 0, receiver.poll, allowance)
        value, cause = receiver.recv()
    except EsdgError as error:
        value, cause = None, str(error)
    except (EOFError, OSError):
        child.join()
        status = child.exitcode or 0
        value, cause = None, f"its process died ({signal.strsignal(-status) if status < 0 else f'status {status}'})"
    receiver.close()
    child.join()
    if cause is not None:
        raise EsdgError(cause)
    return value
