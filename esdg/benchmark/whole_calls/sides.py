"""One side of a comparison: an engine in a process of its own, which makes the calls that it is sent."""

import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import PIPE, Popen
from typing import Any, NamedTuple

import click
import pandas as pd

Call = tuple[str, tuple[Any, ...], dict[str, Any]]
ESDG = (sys.executable, "-m", "esdg")


def call(method: str, *arguments: Any, **options: Any) -> Call:
    """Describe a call as one would make it. Arguments may be frames, paths, or anything that JSON holds."""
    return method, arguments, options


def esdg_command(*arguments: object) -> Call:
    """Describe a run of this esdg, for the engine `commands`."""
    return call("run", *ESDG, *map(str, arguments))


class Outcome(NamedTuple):
    """What a side reports of one call."""

    seconds: float
    megabytes: float
    """The peak of a command, or else that of the side's process so far."""
    rows: int = 0
    total: float = 0
    """The sum of the answer's last column of numbers. With `rows`, it tells whether two sides agree."""


class Side(NamedTuple):
    name: str
    engine: str
    process: Popen[str]

    def run(self, *calls: Call, answers: Path | None = None) -> list[Outcome]:
        """Make the calls. With `answers`, also write the last one's travel times to that CSV file."""
        assert self.process.stdin and self.process.stdout
        try:
            print(json.dumps([calls, answers], default=_encoded), file=self.process.stdin, flush=True)
            return [Outcome(**fields) for fields in json.loads(self.process.stdout.readline())]
        except (BrokenPipeError, json.JSONDecodeError):
            when = f"in {calls[0][0]}" if calls else "to start"
            raise click.ClickException(f"{self.name} failed {when}. Anything that it said is above.") from None


@contextmanager
def start(name: str, engine: str = "esdg", python: str = sys.executable, **settings: Any) -> Iterator[Side]:
    """Run one of worker.py's engines with those `settings`. After the block, it and all that it started are gone."""
    command = [python, "-I", str(Path(__file__).with_name("worker.py")), engine, json.dumps(settings, default=_encoded)]
    try:
        process = Popen(command, stdin=PIPE, stdout=PIPE, text=True, start_new_session=True)
    except OSError as error:
        raise click.ClickException(f"{name} cannot start {python}: {error.strerror}") from None
    try:
        side = Side(name, engine, process)
        side.run()  # waits for the engine, so that making it disturbs no other side's time
        yield side
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def _encoded(value: Any) -> Any:
    return {"frame": value.to_dict("list")} if isinstance(value, pd.DataFrame) else os.fspath(value)
