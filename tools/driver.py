"""The driver for timing whole calls: two sides take turns over a list of jobs, and their ratios are printed.

A side is an engine, such as some release of esdg or another library, in a process of its own that runs worker.py.
A job is what the two sides are to do, as calls of their engines' methods.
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
_CLOSE_SECONDS = 120
"""Travel times that differ by at most this much agree."""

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
    """What two sides do in each round, and how their times and answers are compared."""

    title: str
    calls: Calls
    against: Calls | None = None
    """What the second side does, if not the same as the first."""
    answers: Literal["equal", "close", "unrelated"] = "equal"
    """What is expected of the sides' answers. Those that are "close" are travel times, compared pair by pair."""
    time: Callable[[list[float]], float] = statistics.mean
    """The function that makes a round's time from those of its calls."""
    memory: bool = False
    """Whether to print the peak memory too."""

    def calls_of(self, side: int, round_number: int) -> list[Call]:
        """Return the calls of side 0 or 1 in one round."""
        calls = self.against if side == 1 and self.against else self.calls
        return calls(Random(round_number)) if callable(calls) else [calls]


class Outcome(NamedTuple):
    """What a side reports of one call."""

    seconds: float
    megabytes: float
    """The peak memory of a command, or else that of the side's process so far."""
    rows: int = 0
    total: float = 0
    """The sum of the answer's last column of numbers. With `rows`, it tells whether two sides agree."""


class Side(NamedTuple):
    """A running worker, which makes the calls that it is sent."""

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
    """Run one of worker.py's engines with some settings. After the block, it and all that it started are gone.

    The worker ignores PYTHONPATH and the current folder, so it gets the esdg that is installed in that Python.
    """
    worker = str(Path(__file__).with_name("worker.py"))
    command = [python, "-I", worker, engine, json.dumps(settings, default=_encoded)]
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
    """Return a frame or a path in a form that JSON holds."""
    return {"frame": value.to_dict("list")} if isinstance(value, pd.DataFrame) else os.fspath(value)


class _Round(NamedTuple):
    """Both sides' outcomes in one round of a job, and what there is to say about their answers."""

    first: list[Outcome]
    second: list[Outcome]
    remark: str


def compare(first: Side, second: Side, jobs: Sequence[Job], rounds: int = 3) -> dict[str, list[float]]:
    """Print each job's cost on the first side against the second, and return by title each round's ratio of times.

    A shared machine changes speed over minutes, so the sides do a job straight after one another. Which of them
    starts alternates, and the jobs are shuffled. The two may be one side.
    """
    for number, side in enumerate((first, second)):
        if side.engine in ("esdg", "commands"):  # numba compiles or loads its kernels in a round that is not counted
            side.run(*(each for job in jobs for each in job.calls_of(number, 0)))
    results: list[list[_Round]] = [[] for _ in jobs]
    for round_number in range(1, rounds + 1):
        for at in Random(round_number).sample(range(len(jobs)), len(jobs)):
            results[at].append(_run_round((first, second), jobs[at], round_number))
    return {job.title: _report(job, result) for job, result in zip(jobs, results, strict=True)}


def _run_round(sides: tuple[Side, Side], job: Job, round_number: int) -> _Round:
    outcomes = {}
    remark = ""
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        files = [Path(scratch, "first.csv"), Path(scratch, "second.csv")]
        for side in (0, 1) if round_number % 2 else (1, 0):
            answers = files[side] if job.answers == "close" else None
            outcomes[side] = sides[side].run(*job.calls_of(side, round_number), answers=answers)
        if job.answers == "close":
            remark = _agreement(files, sides[0].name, sides[1].name)
        elif job.answers == "equal" and _digests(outcomes[0]) != _digests(outcomes[1]):
            remark = "The answers differ."
    return _Round(outcomes[0], outcomes[1], remark)


def _digests(outcomes: Sequence[Outcome]) -> list[tuple[int, float]]:
    return [(outcome.rows, outcome.total) for outcome in outcomes]


def _agreement(files: list[Path], first_name: str, second_name: str) -> str:
    """Describe how far two files of travel times agree."""
    tables = (pd.read_csv(file, converters={"from_id": str, "to_id": str}) for file in files)
    first, second = (table.set_index(["from_id", "to_id"])["seconds"].dropna() for table in tables)
    gap = (second - first).dropna()
    close = (abs(gap) <= _CLOSE_SECONDS).mean()
    quicker = (gap < -_CLOSE_SECONDS).mean()
    slower = (gap > _CLOSE_SECONDS).mean()
    return (
        f"{len(gap):,} pairs in both, {len(first) - len(gap):,} in {first_name} alone, {len(second) - len(gap):,} in "
        f"{second_name} alone. Of those in both, {close:.1%} are within {_CLOSE_SECONDS} s, "
        f"{quicker:.1%} are quicker in {second_name}, and {slower:.1%} slower."
    )


def _report(job: Job, rounds: list[_Round]) -> list[float]:
    """Print a job's figures, and return its ratios of times."""

    def print_line(unit: str, figure: Callable[[list[Outcome]], float]) -> list[float]:
        first = [figure(each.first) for each in rounds]
        second = [figure(each.second) for each in rounds]
        ratios = [one / other for one, other in zip(first, second, strict=True)]
        click.echo(f"  {spread(first)} {unit} against {spread(second)} {unit}, ratio {spread(ratios)}")
        return ratios

    click.echo(job.title)
    ratios = print_line("ms", lambda outcomes: 1e3 * job.time([outcome.seconds for outcome in outcomes]))
    if job.memory:
        print_line("MB", lambda outcomes: max(outcome.megabytes for outcome in outcomes))
    for remark in dict.fromkeys(each.remark for each in rounds if each.remark):
        click.echo(f"  {remark}")
    return ratios


def spread(values: Sequence[float]) -> str:
    """Return the median of some values, and in brackets the least and the greatest."""
    return f"{statistics.median(values):,.2f} ({min(values):,.2f} to {max(values):,.2f})"
