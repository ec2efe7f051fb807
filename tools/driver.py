"""Two sides taking turns over a list of jobs, and what is printed of that.

One side of a comparison: an engine in a process of its own, which makes the calls that it is sent.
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


Calls = Call | Callable[[Random], list[Call]]
"""One call, or a function that draws a round's calls. Both sides draw the same numbers, and each round new ones."""
_CLOSE = 120
"""Travel times that differ by at most this many seconds agree."""


class Job(NamedTuple):
    title: str
    calls: Calls
    against: Calls | None = None
    """What the second side does, if not the same as the first."""
    answers: Literal["equal", "close", "unrelated"] = "equal"
    """What is expected of the sides' answers. Those that are "close" are travel times, compared pair by pair."""
    time: Callable[[list[float]], float] = statistics.mean
    """Makes a round's time from those of its calls."""
    memory: bool = False
    """Whether to print the peak memory too."""

    def calls_of(self, side: int, round_number: int) -> list[Call]:
        calls = (self.calls, self.against or self.calls)[side]
        return calls(Random(round_number)) if callable(calls) else [calls]


class _Round(NamedTuple):
    outcomes: tuple[list[Outcome], list[Outcome]]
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
            results[at].append(_take_turns((first, second), jobs[at], round_number))
    return {job.title: _report(job, result) for job, result in zip(jobs, results, strict=True)}


def spread(values: Sequence[float]) -> str:
    """Return the median, and in brackets the least and the greatest."""
    return f"{statistics.median(values):,.2f} ({min(values):,.2f} to {max(values):,.2f})"


def _take_turns(sides: tuple[Side, Side], job: Job, round_number: int) -> _Round:
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        files, outcomes, remark = [Path(scratch, "first.csv"), Path(scratch, "second.csv")], {}, ""
        for side in (0, 1) if round_number % 2 else (1, 0):
            answers = files[side] if job.answers == "close" else None
            outcomes[side] = sides[side].run(*job.calls_of(side, round_number), answers=answers)
        digests = [[(outcome.rows, outcome.total) for outcome in outcomes[side]] for side in (0, 1)]
        if job.answers == "close":
            remark = _agreement(files, sides[0].name, sides[1].name)
        elif job.answers == "equal" and digests[0] != digests[1]:
            remark = "The answers differ."
    return _Round((outcomes[0], outcomes[1]), remark)


def _agreement(files: list[Path], first_name: str, second_name: str) -> str:
    tables = (pd.read_csv(file, converters={"from_id": str, "to_id": str}) for file in files)
    first, second = (table.set_index(["from_id", "to_id"])["seconds"].dropna() for table in tables)
    gap = (second - first).dropna()
    return (
        f"{len(gap):,} pairs in both, {len(first) - len(gap):,} in {first_name} alone, {len(second) - len(gap):,} in "
        f"{second_name} alone. Of those in both, {(abs(gap) <= _CLOSE).mean():.1%} are within {_CLOSE} s, "
        f"{(gap < -_CLOSE).mean():.1%} are quicker in {second_name}, and {(gap > _CLOSE).mean():.1%} slower."
    )


def _report(job: Job, rounds: list[_Round]) -> list[float]:
    """Print a job's figures, and return its ratios of times."""

    def line(unit: str, figure: Callable[[list[Outcome]], float]) -> list[float]:
        first, second = ([figure(each.outcomes[side]) for each in rounds] for side in (0, 1))
        ratios = [one / other for one, other in zip(first, second, strict=True)]
        click.echo(f"  {spread(first)} {unit} against {spread(second)} {unit}, ratio {spread(ratios)}")
        return ratios

    click.echo(job.title)
    ratios = line("ms", lambda outcomes: 1e3 * job.time([outcome.seconds for outcome in outcomes]))
    if job.memory:
        line("MB", lambda outcomes: max(outcome.megabytes for outcome in outcomes))
    for remark in dict.fromkeys(each.remark for each in rounds if each.remark):
        click.echo(f"  {remark}")
    return ratios
