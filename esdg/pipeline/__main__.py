"""Runs one step of the pipeline: python -m esdg.pipeline RESULTS LOG STEP ARGUMENT...

A step's log ends with "Done" or "Error: cause". One that ends with neither was killed.
"""

import fcntl
import os
import socket
import sys
import traceback
from contextlib import suppress
from pathlib import Path

from esdg.errors import EsdgError

_TIMED = ("time", "preprocessing")


def main(results: str, log: str, step: str, *arguments: str) -> int:
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    # Local runs already give a timing job every core. The lock keeps it alone under any executor.
    with Path(results, f".{socket.gethostname()}.lock").open("a+") as lock, Path(log).open("w") as file:
        with suppress(OSError):  # some cluster file systems have no locks
            fcntl.flock(lock, fcntl.LOCK_EX if step in _TIMED else fcntl.LOCK_SH)
        console = os.fdopen(os.dup(2), "w")
        os.dup2(file.fileno(), 2)
        print(f"Started {step}", file=sys.stderr, flush=True)
        try:
            from esdg.pipeline import steps

            steps.run(step, arguments, console)
        except EsdgError as error:
            cause = str(error)
        except MemoryError:
            cause = "out of memory"
        except Exception as error:  # a fault of ours or of a plugin, so the log keeps its traceback
            traceback.print_exc()
            cause = f"{type(error).__name__}: {error}"
        else:
            print("Done", file=sys.stderr, flush=True)
            return 0
        print(f"Error: {' '.join(cause.splitlines())}", file=sys.stderr, flush=True)
        print(f"Error ({log}): {cause}", file=console, flush=True)
        return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
