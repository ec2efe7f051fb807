"""The driver for timing whole calls: one side does a job in rounds, or two sides take turns at it.

A side is an engine, such as some release of esdg or another library, in a process of its own that runs worker.py.
A job is what the sides are to do, as calls of their engines' methods.
"""

import json
import os
import signal
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from subprocess import PIPE, Popen
from typing import Any, Literal, NamedTuple

import click
import pandas as pd

ESDG = (sys.executable, "-m", "esdg")
CLOSE_SECONDS = 120
"""Travel times that differ by at most this much agree."""
_ENOUGH_SECONDS = 2
"""A job that has been timed for this long gets no further round."""

Call = tuple[str, tuple[Any, ...], dict[str, Any]]
"""The name of a method, its arguments and its keyword arguments."""
Calls = Call | Callable[[Random], list[Call]]
"""One call, or a function that draws a round's calls. Both sides draw the same numbers, and each round new ones."""


def call(method: str, *arguments: Any, **options: Any) -> Call:
    """Describe a call as one would make it. Arguments may be frames, paths, or anything that JSON holds."""
    return method, arguments, options


def esdg_command(*arguments: object) -> Call:
    """Describe a run of this checkout's `esdg` command, for the engine `commands`."""
    return call("run", *ESDG, *map(str, arguments))


class Job(NamedTuple):
    """What the sides do in each round, and how their answers are compared."""

    title: str
    calls: Calls
    against: Calls | None = None
    """What the second side does, if not the same as the first."""
    answers: Literal["equal", "close", "unrelated"] = "unrelated"
    """What is expected of the sides' answers. Those that are "close" are travel times, compared pair by pair."""
    rounds: int = 5
    """The most rounds that are counted."""
    warms_up: bool = True
    """Whether a round that is not counted comes first, in which numba compiles or loads its kernels."""

    def calls_of(self, side: int, round_number: int) -> list[Call]:
        """Return the calls of side 0 or 1 in one round."""
        calls = self.against if side == 1 and self.against else self.calls
        return calls(Random(round_number)) if callable(calls) else [calls]


class Outcome(NamedTuple):
    """What a side reports of one call. Of a round's calls to a library, only the last has more than its time."""

    seconds: float
    megabytes: float = 0
    """The peak memory of a command, or else that of the side's process so far."""
    rows: int = 0
    total: float = 0
    """The sum of the answer's last column of numbers. With `rows`, it tells whether two sides agree."""


class Side(NamedTuple):
    """A running worker, which makes the calls that it is sent."""

    name: str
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
def start(name: str, engine: str = "esdg", python: Path | None = None, **settings: Any) -> Iterator[Side]:
    """Run one of worker.py's engines with some settings. After the block, it and all that it started are gone.

    Another `python` ignores PYTHONPATH and the current folder, so it gets the esdg that is installed there.
    """
    worker = str(Path(__file__).with_name("worker.py"))
    interpreter = [str(python), "-I"] if python else [sys.executable, "-P"]
    command = [*interpreter, worker, engine, json.dumps(settings, default=_encoded)]
    try:
        process = Popen(command, stdin=PIPE, stdout=PIPE, text=True, start_new_session=True)
    except OSError as error:
        raise click.ClickException(f"{name} cannot start {python}: {error.strerror}") from None
    try:
        side = Side(name, process)
        side.run()  # waits for the engine, so that making it disturbs no other side's time
        yield side
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def _encoded(value: Any) -> Any:
    """Return a frame or a path in a form that JSON holds."""
    return {"frame": value.to_dict("list")} if isinstance(value, pd.DataFrame) else os.fspath(value)


def measure(job: Job, *sides: Side) -> dict[str, Any]:
    """Return the mean seconds of the first side's calls in the median round, and the peak memory.

    With a second side, add its seconds, their ratio to the first side's, and how the answers compare. A shared machine
    changes speed over minutes, so the two do a round straight after one another, and take it in turns to start. They
    may be one side.
    """
    if job.warms_up:
        for number, side in enumerate(sides):
            side.run(*job.calls_of(number, 0))
    seconds: list[list[float]] = [[] for _ in sides]
    found: dict[str, Any] = {"job": job.title}
    spent = 0.0
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        files = [Path(scratch, "first.csv"), Path(scratch, "second.csv")]
        for round_number in range(1, job.rounds + 1):
            outcomes = {}
            for at in sorted(range(len(sides)), reverse=round_number % 2 == 0):
                answers = files[at] if job.answers == "close" else None
                outcomes[at] = sides[at].run(*job.calls_of(at, round_number), answers=answers)
                seconds[at].append(statistics.mean(outcome.seconds for outcome in outcomes[at]))
                spent += sum(outcome.seconds for outcome in outcomes[at])
            if job.answers == "equal" and _digests(outcomes[0]) != _digests(outcomes[1]):
                raise click.ClickException(f"{job.title}: the answers of the two sides differ")
            if spent > _ENOUGH_SECONDS:
                break
        if job.answers == "close":
            found |= _agreement(files)
    found["rounds"] = len(seconds[0])
    found["seconds"] = statistics.median(seconds[0])
    found["megabytes"] = max(outcome.megabytes for outcome in outcomes[0])
    if len(sides) == 2:
        found["other_seconds"] = statistics.median(seconds[1])
        found["ratio"] = statistics.median(other / own for own, other in zip(*seconds, strict=True))
    return found


def _digests(outcomes: Sequence[Outcome]) -> list[tuple[int, float]]:
    return [(outcome.rows, outcome.total) for outcome in outcomes]


def _agreement(files: list[Path]) -> dict[str, int]:
    """Count the pairs in each of two files of travel times, and those in both by how the first file's time compares."""
    tables = (pd.read_csv(file, converters={"from_id": str, "to_id": str}) for file in files)
    first, second = (table.set_index(["from_id", "to_id"])["seconds"].dropna() for table in tables)
    gap = (first - second).dropna()
    return {
        "pairs": len(first),
        "other_pairs": len(second),
        "close": int((abs(gap) <= CLOSE_SECONDS).sum()),
        "quicker": int((gap < -CLOSE_SECONDS).sum()),
        "slower": int((gap > CLOSE_SECONDS).sum()),
    }
