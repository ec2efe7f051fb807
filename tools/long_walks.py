"""Time long walks and draws beside a release whose walks were short, and which took no draws unless asked.

python -m tools.long_walks -h
"""

import tempfile
from pathlib import Path
from random import Random
from typing import Any
from zlib import crc32

import click
import pandas as pd

from tools.driver import Call, Job, call, compare, start
from tools.inputs import COPIES, read_points, scattered

_FILE = click.Path(exists=True, path_type=Path)
_SHORT = 400
_AN_HOUR = 4500
"""The metres of that release's usual walk, and those of an hour's."""
_JOURNEYS = 40


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=_FILE)
@click.option("--points", type=_FILE, required=True)
@click.option("--between", nargs=2, required=True, metavar="HH:MM HH:MM")
@click.option("--date", metavar="YYYY-MM-DD")
@click.option("--streets", type=_FILE, help="With streets, time long walks. Without, time draws.")
@click.option("--rounds", default=5, type=click.IntRange(min=1))
def main(
    python: str, feeds: tuple[Path, ...], points: Path, between: tuple[str, str], rounds: int, **build: Any
) -> None:
    """Print how many times as long this esdg takes as the one in PYTHON, on one thread."""
    table = read_points(points).assign(count=1)
    questions = _questions(table, between)
    with (
        tempfile.TemporaryDirectory(prefix="esdg-") as scratch,
        start("this esdg", network=Path(scratch, "ours")) as ours,
        start(f"the esdg of {python}", python=python, network=Path(scratch, "theirs")) as theirs,
    ):
        for side in (ours, theirs):
            side.run(call("build", feeds, walk=_SHORT, **build))
        jobs = []
        for title, question in questions.items():
            as_before = _with(question, access=_SHORT)
            is_over_a_window = "between" in question[2]
            without_draws = _with(as_before, draws=0) if is_over_a_window else as_before
            jobs.append(Job(f"{title}, with the same limits", without_draws, as_before))
            if build["streets"]:
                jobs.append(
                    Job(f"{title}, with an hour's walk", _with(question, access=_AN_HOUR), as_before, "unrelated")
                )
            elif is_over_a_window:
                jobs.append(_job_with_draws(title, as_before))
        compare(ours, theirs, jobs, rounds)
        if build["streets"]:
            compare(ours, ours, _jobs_of_journeys(table, between), rounds)
            with start("esdg on more points", network=Path(scratch, "ours")) as larger:
                compare(larger, ours, _jobs_of_more_points(table, between, Path(scratch, "matrix.parquet")), rounds=1)


def _questions(points: pd.DataFrame, between: tuple[str, str]) -> dict[str, Call]:
    """Return the questions among all the points, by title."""
    return {
        "medians": call("matrix", points, points, between=between, percentiles=50, threads=1),
        "at one time": call("matrix", points, points, at=between[0], threads=1),
        "within 45 minutes": call("accessibility", points, None, "count", 45, between=between, threads=1),
    }


def _with(question: Call, **more: Any) -> Call:
    method, arguments, options = question
    return method, arguments, options | more


def _job_with_draws(title: str, question: Call) -> Job:
    def drawn(rng: Random) -> list[Call]:
        # Each job and round has a seed of its own, as a network keeps its last draws.
        return [_with(question, seed=rng.getrandbits(32) + crc32(title.encode()))]

    return Job(f"{title}, with the default draws", drawn, question, "unrelated")


def _jobs_of_journeys(points: pd.DataFrame, between: tuple[str, str]) -> list[Job]:
    """Return jobs that time the slowest of some journeys between two positions, by default and with a short walk."""
    positions = points[["lat", "lon"]].to_numpy().tolist()

    def job(title: str, **when: Any) -> Job:
        def by_default(rng: Random) -> list[Call]:
            pairs = [rng.choices(positions, k=2) for _ in range(_JOURNEYS)]
            return [call("journey", *("{},{}".format(*end) for end in pair), **when) for pair in pairs]

        def with_a_short_walk(rng: Random) -> list[Call]:
            return [_with(journey, access=_SHORT) for journey in by_default(rng)]

        return Job(
            f"the slowest journey {title}, against a short walk", by_default, with_a_short_walk, "unrelated", max
        )

    return [job("at a time", at=between[0]), job("by a time", by=between[1]), job("of the day")]


def _jobs_of_more_points(points: pd.DataFrame, between: tuple[str, str], output: Path) -> list[Job]:
    """Return jobs that ask among more points, with every default, against the same among the given ones."""
    more = scattered(points)

    def job(title: str, method: str, *before: Any, **options: Any) -> Job:
        larger, smaller = (call(method, *before, each, each, **options, threads=1) for each in (more, points))
        return Job(f"{title}, with {COPIES**2} times the pairs", larger, smaller, "unrelated", memory=True)

    return [
        job("medians to a file", "write_matrix", output, between=between, percentiles=50),
        job("at one time to a file", "write_matrix", output, at=between[0]),
        job("within 45 minutes", "accessibility", opportunities="count", minutes=45, between=between),
    ]


if __name__ == "__main__":
    main()
